"""The one search for all of a graph's triangles. Importing it loads numba, which is slow."""

from __future__ import annotations

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.jit import inlined, kernel, unsigned


class Oriented(NamedTuple):
    """Each edge once, sorted by its tail. All point to their busier ends, or all away from those, so that no
    hub multiplies the paths. Node n is the tail of the edges from ``first[n]`` up to ``first[n + 1]``."""

    first: NDArray[np.int64]
    tail: NDArray[np.int32]
    head: NDArray[np.int32]

    @classmethod
    def of(cls, graph: EdgeList) -> Oriented:
        """The graph is undirected."""
        if graph in _made:
            return _made[graph]
        degrees, (a, b) = graph.degrees(), graph.edges.astype(np.int64).T
        is_upward = (degrees[a] << 32 | a) < (degrees[b] << 32 | b)
        pairs = np.sort(np.where(is_upward, a << 32 | b, b << 32 | a))
        return _made.setdefault(graph, cls.of_sorted(pairs >> 32, pairs & 0xFFFFFFFF, len(degrees)))

    @classmethod
    def of_sorted(cls, tails: NDArray[np.integer], heads: NDArray[np.integer], nodes: int) -> Oriented:
        first = np.append(0, np.cumsum(np.bincount(tails, minlength=nodes)))
        return cls(first, tails.astype(np.int32), heads.astype(np.int32))

    def partner_sums(self, each: NDArray[Any], limit: float = 2**62) -> NDArray[Any]:
        """For each edge, the sum of each column of ``each`` over its shared partners, up to ``limit``."""
        sums = np.zeros((len(self.head), each.shape[1]), each.dtype)
        _sum_over_partners(self, self._scratch(), np.ascontiguousarray(each), each.dtype.type(limit), sums)
        return sums

    def partners(self) -> NDArray[np.int64]:
        """Each edge's number of triangles."""
        return self.partner_sums(np.ones((len(self.first) - 1, 1), np.int64))[:, 0]

    def at_nodes(self, on_edges: NDArray[np.int64]) -> NDArray[np.float64]:
        """Each node's triangles, from those on each edge."""
        size = len(self.first) - 1
        return (np.bincount(self.tail, on_edges, size) + np.bincount(self.head, on_edges, size)) / 2

    def triangles(self, is_wanted: NDArray[np.bool_], most: int) -> NDArray[np.int64]:
        """The edges a-b, b-c and a-c of those with a wanted edge, of which there are at ``most`` so many."""
        found = np.empty((most, 3), np.int64)
        return found[: _list_triangles(self, self._scratch(), is_wanted, found)]

    def _scratch(self) -> NDArray[np.int32]:
        return np.full((2, len(self.first)), -1, np.int32)


_made: WeakKeyDictionary[EdgeList, Oriented] = WeakKeyDictionary()


@inlined
def _closing_edges(graph: Oriented, scratch: NDArray[np.int32], ab: int) -> int:
    """Lists in ``scratch[1]`` the edges b-c for which there is an edge a-c, which is ``scratch[0, c]``."""
    a, b, count = graph.tail[ab], unsigned(graph.head[ab]), 0
    if ab == graph.first[a]:
        for ac in range(ab, graph.first[a + 1]):
            scratch[0, unsigned(graph.head[ac])] = ac
    for bc in range(graph.first[b], graph.first[b + unsigned(1)]):
        scratch[1, unsigned(count)] = bc
        count += scratch[0, unsigned(graph.head[unsigned(bc)])] >= graph.first[a]
    return count


@kernel
def _sum_over_partners(
    graph: Oriented, scratch: NDArray[np.int32], each: NDArray[Any], limit: float, sums: NDArray[Any]
) -> None:
    for ab in range(len(graph.head)):
        a, b = unsigned(graph.tail[ab]), unsigned(graph.head[ab])
        for place in range(_closing_edges(graph, scratch, ab)):
            bc = unsigned(scratch[1, place])
            c = unsigned(graph.head[bc])
            ac = unsigned(scratch[0, c])
            for column in range(each.shape[1]):
                sums[ab, column] = min(sums[ab, column] + each[c, column], limit)
                sums[bc, column] = min(sums[bc, column] + each[a, column], limit)
                sums[ac, column] = min(sums[ac, column] + each[b, column], limit)


@kernel
def _list_triangles(
    graph: Oriented, scratch: NDArray[np.int32], is_wanted: NDArray[np.bool_], found: NDArray[np.int64]
) -> int:
    count = 0
    for ab in range(len(graph.head)):
        for place in range(_closing_edges(graph, scratch, ab)):
            bc = scratch[1, place]
            ac = scratch[0, graph.head[bc]]
            if is_wanted[ab] | is_wanted[bc] | is_wanted[ac]:
                found[count, 0], found[count, 1], found[count, 2] = ab, bc, ac
                count += 1
    return count
