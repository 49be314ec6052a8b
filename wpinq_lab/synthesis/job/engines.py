"""Which engine follows each measurement as the data moves, if any does, and why."""

from __future__ import annotations

from collections.abc import Mapping

from wpinq_lab.engine.explain import explain
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.synthesis.chains.protocol import EngineChoice
from wpinq_lab.synthesis.moves.walks import Walk

ENGINES = ("auto", "compiled", "dataflow")


def choose_engine(measurement: Observed, walks: Mapping[str, Walk], asked: object) -> EngineChoice:
    if not isinstance(asked, str) or asked not in ENGINES:
        raise QueryError(f"engine is one of {', '.join(map(repr, ENGINES))}, not {asked!r}")
    choice = EngineChoice(measurement, *_best_engine(measurement, walks))
    if isinstance(measurement.plan, Statistic):  # The dataflow engine has no operator for one.
        reason = f"only swaps follow a statistic, and {choice.reason}"
        return choice._replace(engine="none", reason=reason) if choice.engine == "dataflow" else choice
    if asked == "dataflow" and choice.engine != "none":
        return choice._replace(engine="dataflow", reason="asked for")
    if asked == "compiled" and choice.engine == "dataflow":
        raise QueryError(
            f"{measurement.name!r} cannot run compiled: {choice.reason}. With engine='auto' it uses dataflow."
        )
    return choice


def _best_engine(measurement: Observed, walks: Mapping[str, Walk]) -> tuple[str, str, bool]:
    read, explanation = list(sources(measurement.plan).values()), explain(measurement.plan)
    if explanation.engine == "none":
        return "none", explanation.reason, False
    if not any(source.name in walks for source in read):
        return "dataflow", "it reads no source that a walk moves", True
    if len(read) > 1:
        return "dataflow", "it reads several sources", False
    if read[0].kind != "graph":
        return "dataflow", "the compiled engine follows undirected graphs only", False
    walk = walks[read[0].name]
    if not walk.only_swaps:
        return "dataflow", f"the {type(walk).__name__} walk makes moves other than swaps", False
    if explanation.engine != "compiled":
        return "dataflow", explanation.reason, explanation.constant
    reason = "swaps do not change it" if explanation.constant else "it has a pattern form"
    return "compiled", reason, explanation.constant
