"""Capped sums: for each edge, a sum over its ends' common neighbours, of which only so much counts.

Paths known by their ends and intersected with the edges give such a sum. The cap makes it no count of
triangles, so each edge's sum is kept, and a swap shifts those of the edges that share a triangle with it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import (
    Adjacency,
    find_common,
    head,
    mark_neighbours,
    tail,
    twin,
)
from wpinq_lab.engine.compiled.kernels.tally import Tally, add
from wpinq_lab.jit import inlined, kernel, signed, unsigned

SLOT, CAP, SIGN = range(3)  # columns of CappedSums.settings


class CappedSums(NamedTuple):
    """One row per term."""

    settings: NDArray[np.int64]
    each: NDArray[np.int64]  # what a common neighbour adds, by node
    on_edge: NDArray[np.int64]  # by the lower of an edge's two arcs, and then by term


@inlined
def _shift(graph: Adjacency, capped: CappedSums, row: int, arc: int, amount: int) -> int:
    """Changes an edge's sum, and gives the change in the part that counts."""
    edge, cap = unsigned(min(arc, twin(graph, arc))), capped.settings[row, CAP]
    before = capped.on_edge[edge, row]
    capped.on_edge[edge, row] += amount
    return min(before + amount, cap) - min(before, cap)


@kernel
def shift_sums(graph: Adjacency, capped: CappedSums, changes: Tally, arc: int, sign: int) -> None:
    """Follows an edge that has just been added, or with a sign of -1 is about to be removed."""
    a, b = tail(graph, arc), head(graph, arc)
    if find_common(graph, a, b) == 0:
        return
    big, small = min(a, b), max(a, b)
    mark_neighbours(graph, small, True)
    corners = 0
    for side in range(graph.first[big], graph.first[big + 1]):
        graph.common[unsigned(corners)] = side
        corners += graph.mark[unsigned(head(graph, side))] != 0
    for row in range(len(capped.settings)):
        from_big, from_small = capped.each[row, unsigned(big)], capped.each[row, unsigned(small)]
        own = change = 0
        for i in range(corners):
            corner = head(graph, graph.common[i])
            own += capped.each[row, unsigned(corner)]
            change += _shift(graph, capped, row, signed(graph.common[i]), sign * from_small)
            change += _shift(graph, capped, row, graph.mark[unsigned(corner)] - 1, sign * from_big)
        change += _shift(graph, capped, row, arc, sign * own)
        add(changes, capped.settings[row, SLOT], capped.settings[row, SIGN] * change)
    mark_neighbours(graph, small, False)
