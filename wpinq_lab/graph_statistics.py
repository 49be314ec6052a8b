"""Exact figures of a graph that is public or synthetic, quickly enough for millions of edges."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, wraps
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_PATH_SOURCES, _OUTBREAKS = 512, 40
_PRESSURE = 4


def _figure(compute: Callable[[GraphStatistics], float]) -> cached_property[float]:
    """A property that is NaN for a graph with no edge."""
    return cached_property(wraps(compute)(lambda self: float(compute(self)) if self.edges else math.nan))


class GraphStatistics:
    """Each is worked out once, over the nodes with an edge. Only `edges` and `reciprocity` heed arcs."""

    def __init__(self, graph: EdgeList) -> None:
        self.graph, self.edges = graph, float(len(graph.edges))
        simple = graph.undirected()
        has_edge = simple.degrees() > 0
        self.simple = EdgeList(range(has_edge.sum()), (has_edge.cumsum(dtype=np.int32) - 1)[simple.edges])
        self.degrees = self.simple.degrees()

    @property
    def reciprocity(self) -> float | None:
        return 2 - 2 * len(self.simple.edges) / (self.edges or math.nan) if self.graph.directed else None

    @cached_property
    def _triangles_at_nodes(self) -> NDArray[np.float64]:
        from wpinq_lab.triangles import Oriented  # Here, as numba is slow to load.

        edges = Oriented.of(self.simple)
        return edges.at_nodes(edges.partners())

    @property
    def triangles(self) -> float:
        return float(self._triangles_at_nodes.sum() / 3)

    @_figure
    def assortativity(self) -> float:
        return assortativity(self.simple)

    @_figure
    def clustering(self) -> float:
        return (self._triangles_at_nodes / np.maximum(self.degrees * (self.degrees - 1) / 2, 1)).mean()

    @_figure
    def transitivity(self) -> float:
        return 3 * self.triangles / max(float(self.degrees @ (self.degrees - 1)) / 2, 1)

    @_figure
    def giant_component(self) -> float:
        return self._components(self.simple.edges).max()

    @_figure
    def outbreak_size(self) -> float:
        """Each edge transmits with the chance that gives one infection per case. With weights the chance is
        ``1 - exp(-rate * weight)``, where the rate times a node's mean total weight is 4."""
        edges, chance, rng = self.simple.edges, 1 / self.degrees.mean(), np.random.default_rng(0)
        if (weights := self.graph.edge_weights) is not None and weights.any():
            edges = (np.cumsum(self.graph.degrees() > 0, dtype=np.int32) - 1)[self.graph.edges]
            chance = -np.expm1(-_PRESSURE * len(self.degrees) / 2 / weights.sum() * weights)
        outbreaks = (self._components(edges[rng.random(len(edges)) < chance]) for _ in range(_OUTBREAKS))
        return float(np.mean([shares @ shares for shares in outbreaks]))

    @_figure
    def path_length(self) -> float:
        return self.mean_distance(_MOST_PATH_SOURCES)

    def mean_distance(self, sources: int) -> float:
        """Over the pairs that have a path, from a sample of the nodes."""
        pairs = self.pairs_by_distance(sources)
        return int(pairs @ np.arange(len(pairs))) / int(pairs.sum())

    def pairs_by_distance(self, sources: int) -> NDArray[np.int64]:
        """From so many nodes, spread over the degrees, to all that they reach. Each start has a bit."""
        size, matrix = len(self.degrees), self._matrix(self.simple.arcs())
        places = np.unique((np.arange(sources) * 2 + 1) * size // (2 * sources))
        starts, pairs = np.argsort(self.degrees, kind="stable")[places], np.zeros(size + 1, np.int64)
        for some in np.split(starts, range(64, len(starts), 64)):
            front, distance = np.zeros(size, np.uint64), 0
            front[some] = 1 << np.arange(len(some), dtype=np.uint64)
            seen = front.copy()
            while front.any():
                front, distance = (
                    np.bitwise_or.reduceat(front[matrix.indices], matrix.indptr[:-1]) & ~seen,
                    distance + 1,
                )
                seen |= front
                pairs[distance] += int(np.bitwise_count(front).sum())
        return np.trim_zeros(pairs, "b")

    def _components(self, edges: NDArray[np.int32]) -> NDArray[np.float64]:
        """Each one's share of the nodes."""
        from scipy.sparse.csgraph import connected_components

        return np.bincount(connected_components(self._matrix(edges), directed=False)[1]) / len(self.degrees)

    def _matrix(self, edges: NDArray[np.int32]) -> csr_array:
        from scipy.sparse import coo_array

        return coo_array((np.ones(len(edges)), edges.T), shape=(len(self.degrees),) * 2).tocsr()


def assortativity(graph: EdgeList) -> float:
    """The correlation, over arcs, of the tail's out-degree with the head's in-degree."""
    arcs = graph.arcs()
    if len(arcs) == 0:
        return math.nan
    tails, heads = (np.bincount(ends)[ends].astype(float) for ends in arcs.T)
    tails -= tails.mean()
    heads -= heads.mean()
    spread = math.sqrt((tails * tails).sum() * (heads * heads).sum())
    return float((tails * heads).sum() / spread) if spread else math.nan
