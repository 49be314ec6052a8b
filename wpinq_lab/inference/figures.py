"""Every figure's interval from a release, and when one is too wide to go by."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator, Sequence

import numpy as np

from wpinq_lab import graph_statistics
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.census.structure import structure_intervals
from wpinq_lab.inference.directions import is_directed, measured_pairs
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.mixing import homophily, measured_homophily
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.node_tables import node_tables
from wpinq_lab.measurements.observed import Observed

COUNTS = ("edges", "triangles")
# A figure is pinned down if its interval reaches no further than this to each side: for a count, as a share.
_TOLERANCES = {"edges": 0.05, "triangles": 0.1, "assortativity": 0.15, "clustering": 0.12}
_OTHER_TOLERANCE = 0.1
_DRAWS = 2000

# Notes, displays and `assess` all ask. Weak, as a live measurement keeps its secret in memory.
_known: weakref.WeakKeyDictionary[Observed, dict[tuple[weakref.ref[Observed], ...], dict[str, Interval]]]
_known = weakref.WeakKeyDictionary()


def intervals_of(measured: Sequence[Observed], progress: bool | None = False) -> dict[str, Interval]:
    """By figure. Empty unless the measurements read one graph, and tell its size."""
    known, key = _known.setdefault(measured[0], {}), tuple(map(weakref.ref, measured))
    if key not in known:
        known[key] = _intervals(measured, progress)
    return known[key]


def _intervals(measured: Sequence[Observed], progress: bool | None) -> dict[str, Interval]:
    read = {name: source.kind for m in measured for name, source in sources(m.plan).items()}
    if list(read.values()) not in (["graph"], ["digraph"]):
        return {}
    structure = structure_intervals(measured, progress)
    directions = _directions(measured, structure["edges"]) if structure and is_directed(measured) else {}
    return structure and structure | directions | dict(_homophily(measured))


def _directions(measured: Sequence[Observed], skeleton: Interval) -> dict[str, Interval]:
    """The number of arcs, and the share of them that are returned."""
    pairs = measured_pairs(measured)
    if pairs is None:
        edges = Interval.unmeasured(skeleton.low, 2 * skeleton.high)
        return {"edges": edges, "reciprocity": Interval.unmeasured(0, 1)}
    joined, mutual = np.random.default_rng(0).laplace(pairs[:2], pairs.scale, (_DRAWS, 2)).clip(0).T
    arcs = joined + mutual
    return {
        "edges": Interval.around(arcs, 0, math.inf),
        "reciprocity": Interval.around(2 * mutual / np.maximum(arcs, 1), 0, 1),
    }


def _homophily(measured: Sequence[Observed]) -> Iterator[tuple[str, Interval]]:
    for table in node_tables(measured).values():
        for column in table.columns:
            if estimate := measured_homophily(measured, table, column):
                yield f"homophily:{column}", Interval.normal(*estimate, -1, 1)


def measurable_figures(graph: EdgeList) -> dict[str, float]:
    """The exact values of those figures that a recipe can measure."""
    return graph_statistics.figures(graph) | homophily(graph)


def tolerance(name: str, interval: Interval) -> float:
    size = _TOLERANCES.get(name, _OTHER_TOLERANCE)
    return size * max(interval.value, 1) if name in COUNTS else size


def is_loose(name: str, interval: Interval) -> bool:
    """Whether the figure is measured, but too roughly to quote without its interval."""
    return interval.is_measured and interval.high - interval.low > 2 * max(
        tolerance(name, interval), name in COUNTS
    )


def is_missed(name: str, interval: Interval, value: float) -> bool:
    """Whether a graph's own value is outside the interval, and by enough to matter."""
    is_outside = value < interval.low or value > interval.high
    return is_outside and abs(value - interval.value) > tolerance(name, interval) / 2


def figure_text(name: str, value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:,.0f}" if name in COUNTS else f"{value:z.2f}"


def interval_text(name: str, interval: Interval) -> str:
    """Rounded outwards."""
    per_unit = 1 if name in COUNTS else 100
    low, high = math.floor(interval.low * per_unit + 1e-6), math.ceil(interval.high * per_unit - 1e-6)
    return f"{figure_text(name, low / per_unit)} to {figure_text(name, high / per_unit)}"
