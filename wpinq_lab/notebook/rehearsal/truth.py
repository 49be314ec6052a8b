"""The true graph behind a rehearsal's measurements. Real measurements lead nowhere from here."""

from __future__ import annotations

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from wpinq_lab import privacy
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graph_statistics import assortativity
from wpinq_lab.inference.figures import exact_figures
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.observed import Observed

_known: WeakKeyDictionary[EdgeList, dict[str, float]] = WeakKeyDictionary()


def true_graph(measured: Sequence[Observed]) -> EdgeList | None:
    """None unless all were measured on one graph, in a rehearsal that is still in this process."""
    origins = {(m.rehearsal_id, name) for m in measured for name in sources(m.plan)}
    if len(origins) != 1 or any(m.private for m in measured):
        return None
    rehearsal, name = origins.pop()
    data = None if rehearsal is None else privacy.rehearsal_data(rehearsal, name)
    return data if isinstance(data, EdgeList) else None


def statistics(graph: EdgeList) -> dict[str, float]:
    """As the trace counts them."""
    if graph not in _known:
        of_arcs = {"triangles": float("nan"), "assortativity": assortativity(graph)} if graph.directed else {}
        _known[graph] = exact_figures(graph) | of_arcs
    return _known[graph]
