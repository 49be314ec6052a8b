"""Which engine follows each measurement, and why."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from wpinq_lab.engine.compiled import explain
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import sources
from wpinq_lab.release.observed import Observed
from wpinq_lab.synthesis.moves.walks import Walk

ENGINES = ("auto", "compiled", "dataflow")


class Choice(NamedTuple):
    engine: str
    reason: str
    # No move of the walk can change the query.
    constant: bool


def choose_engine(measurement: Observed, walks: Mapping[str, Walk], asked: str) -> Choice:
    choice = _best_engine(measurement, walks)
    if asked == "dataflow":
        return Choice("dataflow", "asked for", choice.constant)
    if asked == "compiled" and choice.engine != "compiled":
        raise QueryError(
            f"{measurement.name!r} cannot run compiled: {choice.reason}. With engine='auto' it uses dataflow."
        )
    return choice


def _best_engine(measurement: Observed, walks: Mapping[str, Walk]) -> Choice:
    read = list(sources(measurement.plan).values())
    if not any(source.name in walks for source in read):
        return Choice("dataflow", "it reads no source that a walk moves", True)
    if len(read) > 1:
        return Choice("dataflow", "it reads several sources", False)
    if read[0].kind != "graph":
        return Choice("dataflow", "the compiled engine follows undirected graphs only", False)
    walk = walks[read[0].name]
    if not walk.only_swaps:
        return Choice("dataflow", f"the {type(walk).__name__} walk makes moves other than swaps", False)
    explanation = explain(measurement.plan)
    if explanation.engine != "compiled":
        return Choice("dataflow", explanation.reason, explanation.constant)
    reason = "swaps do not change it" if explanation.constant else "it has a pattern form"
    return Choice("compiled", reason, explanation.constant)
