"""Plans that have no price, and so are refused: when they are built, and again before any charge."""

from __future__ import annotations

from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Plan, Statistic


def check_allowed(plan: Plan) -> None:
    for below in plan.inputs:
        if isinstance(below, Statistic):
            raise QueryError(
                f"{below.name} is a statistic of the whole graph, so no operator can follow it. Measure it "
                "with noisy_total(spend=...), or with --spend in a %%wpinq cell. Nothing was charged."
            )
