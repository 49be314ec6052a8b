"""The one way to get the evidence of a graph, so that it is worked out once."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakValueDictionary

from wpinq_lab.errors import QueryError
from wpinq_lab.inference.degrees.lattice import TIE
from wpinq_lab.inference.of_queries import Evidence
from wpinq_lab.inference.persons.evidence import CappedEvidence
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.observed import Observed

__all__ = ["Evidence", "evidence_of", "graphs_in"]

# Held weakly, as a live measurement keeps its secret in memory.
_in_use: WeakValueDictionary[object, Evidence] = WeakValueDictionary()


def evidence_of(measured: Sequence[Observed], source: str | None = None, tie: float = TIE) -> Evidence:
    """From the measurements that read nothing but the graph ``source``.

    That defaults to the one graph that they read or, among several, to the one whose degrees they measure.
    """
    if source is None:
        names = graphs_in(measured)
        sized = [name for name in names if evidence_of(measured, name).has_degrees] if names[1:] else []
        if len(sized) > 1:
            raise QueryError(f"these are the degrees of several graphs ({', '.join(sized)}); pass one's")
        source = next(iter(sized + names), None)
    own = tuple(m for m in measured if list(sources(m.plan)) == [source])
    is_capped = any(each.max_ties and each.kind != "table" for m in own for each in sources(m.plan).values())
    return _in_use.setdefault((own, tie), (CappedEvidence if is_capped else Evidence)(own, tie=tie))


def graphs_in(measured: Sequence[Observed]) -> list[str]:
    return sorted({s.name for m in measured for s in sources(m.plan).values() if s.kind != "table"})
