"""Plans that have no price, and so are refused: when they are built, and again before any charge.

One whole person can have any number of ties, so no operator is stable on them. A filter is harmless if it
judges each tie by its own two ends: the kept ties of two neighbouring graphs then differ in one person too.
"""

from __future__ import annotations

from wpinq_lab.errors import PrivacyError, QueryError
from wpinq_lab.language.analysis.structure import functions, is_trusted, sources, walk
from wpinq_lab.language.expressions import ENDS, Expr, subexpressions
from wpinq_lab.language.plan import Plan, Source, Statistic, Where
from wpinq_lab.language.wording.describe import operator_name
from wpinq_lab.statistics.catalogue import statistic

_ALLOWED = (
    "With person='node' you can measure ties.where(...).noisy_total(spend=...), any query of ties.people, "
    "wl.mechanisms.capped_count and wl.measure_graph. Nothing was charged."
)


def whole_persons_ties(plan: Plan) -> Source | None:
    """The source, if the plan is the ties of a graph whose unit is a person, or a ``where`` of them."""
    while isinstance(plan, Where):
        plan = plan.input
    return plan if isinstance(plan, Source) and plan.max_ties and plan.kind != "table" else None


def as_counted(plan: Plan) -> Plan:
    """For such ties, their capped total. Any other plan stays as it is."""
    source = whole_persons_ties(plan)
    return statistic(plan, "capped_arcs", tails=source.max_ties, heads=source.max_ties) if source else plan


def check_allowed(plan: Plan) -> None:
    for below in plan.inputs:
        if isinstance(below, Statistic):
            raise QueryError(
                f"{below.name} is a statistic of the whole graph, so no operator can follow it. Measure it "
                "with noisy_total(spend=...), or with --spend in a %%wpinq cell. Nothing was charged."
            )
        if whole_persons_ties(below) and not isinstance(plan, Where | Statistic):
            raise PrivacyError(
                f"{operator_name(plan)} has no price where the unit is a whole person, who may have any "
                f"number of ties. {_ALLOWED}"
            )
    kinds = [sources(below) for below in plan.inputs]
    if kinds[1:] and any(kinds[1].get(name, source).kind != source.kind for name, source in kinds[0].items()):
        raise QueryError(
            "a graph and its .weighted cannot be combined in one query. For the ties alone, use "
            "weighted.select(lambda e: (e.src, e.dst))."
        )
    if any(_reads_others(function, plan) for function in functions(plan)):
        raise PrivacyError(
            "a secret node table can be read only at a tie's own ends, as in ties.where(lambda e: "
            f"ties.nodes[e.src].grade == 9): one person's row must not decide of other people. {_ALLOWED}"
        )
    if whole_persons_ties(plan) and is_trusted(plan):
        raise PrivacyError(f"trusted code could judge one tie by another, so it is refused here. {_ALLOWED}")


def _reads_others(function: object, plan: Plan) -> bool:
    parts = subexpressions(function) if isinstance(function, Expr) else ()
    source = whole_persons_ties(plan)
    return any(
        not (source and source.name == part.value.source and part.args[0] in ENDS)
        for part in parts
        if part.op == "attribute" and part.value.table.is_secret
    )


def check_measurable(plan: Plan) -> None:
    for node in walk(plan):
        check_allowed(node)
    if whole_persons_ties(plan):
        raise PrivacyError(f"a count of each tie has no price where the unit is a whole person. {_ALLOWED}")
