"""Whether a run grows its start, and at which measurements the growth aims."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from wpinq_lab.engine.explain import checked_form, explain
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.statistics.catalogue import DEFINITIONS
from wpinq_lab.synthesis.chains.building import all_in_kernels
from wpinq_lab.synthesis.chains.protocol import EngineChoice
from wpinq_lab.synthesis.moves.walks import Guided, Walk


def growth_targets(
    grow: object, choices: Collection[EngineChoice], walks: Mapping[str, Walk], has_seed: bool, is_free: bool
) -> list[Observed]:
    """Empty if the run does not grow. It ``is_free`` if it was given neither ``pow`` nor ``steps``."""
    if not (grow is None or isinstance(grow, bool)):
        raise QueryError(f"grow is True, False or None, not {grow!r}")
    if grow and not has_seed:
        raise QueryError(
            "grow=True makes one graph from its measured degrees. It cannot be used with start=, a table, "
            "several sources, or a chain that moves arcs."
        )
    if grow is False or not has_seed:
        return []
    targets = [choice.followed for choice in choices if _can_be_aimed_at(choice.followed)]
    if grow and not targets:
        raise QueryError(
            "grow=True has nothing to aim at, as the measurements tell only of degrees, attributes or "
            "directions. Measure triangles too, or leave grow out."
        )
    followed = [choice for choice in choices if choice.engine != "none"]
    is_guided = all_in_kernels(followed, walks) and all(type(walk) is Guided for walk in walks.values())
    return targets if grow or (is_free and is_guided and _is_worth_growing(targets)) else []


def with_what_fits_it(choice: EngineChoice, targets: Collection[Observed]) -> EngineChoice:
    """If no chain follows the measurement, its reason then says which other stage is fitted to it."""
    if choice.engine != "none":
        return choice
    if choice.followed in targets:
        stage = "growth aims at it"
    elif _can_be_aimed_at(choice.followed):
        stage = "nothing fits it, as this run does not grow"
    else:
        stage = "it shapes only a start that the run makes, or the directions and weights"
    return choice._replace(reason=f"{choice.reason}; {stage}")


def _can_be_aimed_at(measurement: Observed) -> bool:
    """A trial graph has the start's degrees, and as yet no attributes and no directions."""
    plan = measurement.plan
    if isinstance(plan, Statistic) and not DEFINITIONS[plan.name].is_aimed_at:
        return False
    is_undirected = [source.kind for source in sources(plan).values()] == ["graph"]
    return is_undirected and not (attributes(plan) or explain(plan).constant)


def _is_worth_growing(targets: Collection[Observed]) -> bool:
    """Swaps are slow to make triangles, and blind to statistics. But every trial must be quick to weigh."""
    forms = [checked_form(m.plan) for m in targets if explain(m.plan).engine != "none"]
    tabled = [form for form in forms if isinstance(form, Form) and form.reads_only_pairs]
    is_needed = len(forms) < len(targets) or any(form.reads_triangles for form in tabled)
    return is_needed and len(tabled) == len(forms)
