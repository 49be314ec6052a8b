"""The baseline for speed: a kernel that fits triangles by intersect under uniform swaps, and nothing else.

It has adjacency arrays and a stamp array for common neighbours, and shares no code with the package.
"""

from typing import NamedTuple

import networkx as nx
import numba
import numpy as np


class Graph(NamedTuple):
    first: np.ndarray
    neighbours: np.ndarray
    owner: np.ndarray
    inverse_degree: np.ndarray
    stamps: np.ndarray


def arrays_of(graph: nx.Graph) -> Graph:
    matrix = nx.to_scipy_sparse_array(graph, format="csr")
    degrees = np.diff(matrix.indptr)
    owner = np.arange(len(degrees), dtype=np.int32).repeat(degrees)
    stamps = np.zeros(len(degrees), np.int64)
    return Graph(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), owner, 1 / degrees, stamps)


@numba.njit(forceinline=True, _nrt=False)
def _place(graph: Graph, a: int, b: int) -> int:
    for place in range(graph.first[a], graph.first[a + 1]):
        if graph.neighbours[np.uint64(place)] == b:
            return place
    return -1


@numba.njit(forceinline=True, _nrt=False)
def _adjacent(graph: Graph, a: int, b: int) -> bool:
    if graph.inverse_degree[a] < graph.inverse_degree[b]:
        a, b = b, a
    return _place(graph, a, b) >= 0


@numba.njit(forceinline=True, _nrt=False)
def _triangle_weight(graph: Graph, a: int, b: int, stamp: int, gone: int) -> float:
    """Of the triangles on a-b, given that a's neighbours carry the stamp and that b has lost ``gone``."""
    inverse, weight = graph.inverse_degree, 0.0
    for place in range(graph.first[b], graph.first[b + 1]):
        c = graph.neighbours[np.uint64(place)]
        if graph.stamps[np.uint64(c)] == stamp and c != gone:
            weight += min(inverse[a], inverse[b]) + min(inverse[a], inverse[c]) + min(inverse[b], inverse[c])
    return weight


@numba.njit(forceinline=True, _nrt=False)
def _gain(graph: Graph, a: int, old: int, new: int, gone: int, stamp: int) -> float:
    """When a trades its neighbour ``old`` for ``new``. One stamping serves both edges."""
    for place in range(graph.first[a], graph.first[a + 1]):
        graph.stamps[np.uint64(graph.neighbours[np.uint64(place)])] = stamp
    graph.stamps[old] = 0
    return _triangle_weight(graph, a, new, stamp, gone) - _triangle_weight(graph, a, old, stamp, -1)


@numba.njit
def fit(graph: Graph, value: float, target: float, stiffness: float, steps: int) -> float:
    """Gives the query's value at the end."""
    np.random.seed(0)
    graph.stamps[:] = 0
    for step in range(1, steps + 1):
        ab, cd = int(np.random.random() * len(graph.owner)), int(np.random.random() * len(graph.owner))
        a, b, c, d = graph.owner[ab], graph.neighbours[ab], graph.owner[cd], graph.neighbours[cd]
        if a == d or c == b or _adjacent(graph, a, d) or _adjacent(graph, c, b):
            continue
        moved = value + _gain(graph, a, b, d, c, 2 * step) + _gain(graph, c, d, b, a, 2 * step + 1)
        rise = (abs(moved - target) - abs(value - target)) * stiffness
        if rise <= 0 or np.random.random() < np.exp(-rise):
            value = moved
            graph.neighbours[_place(graph, b, a)], graph.neighbours[_place(graph, d, c)] = c, a
            graph.neighbours[ab], graph.neighbours[cd] = d, b
    return value
