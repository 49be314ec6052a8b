"""Loads: for each edge, a sum over its ends' common neighbours, of which only so much counts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import (
    Adjacency,
    find_common,
    head,
    mark_neighbours,
    rank,
    tail,
    twin,
)
from wpinq_lab.engine.compiled.kernels.jit import inlined, kernel, signed, unsigned
from wpinq_lab.engine.compiled.kernels.tally import Tally, add

SLOT, CAP, SIGN = range(3)  # columns of Loads.settings


class Loads(NamedTuple):
    """One row per load term."""

    settings: NDArray[np.int64]
    each: NDArray[np.int64]  # what a common neighbour adds, by rank
    on_edge: NDArray[np.int64]  # by the lower of an edge's two arcs, and then by load term


@kernel
def sum_over_common(
    graph: Adjacency, arcs: NDArray[np.intp], each: NDArray[np.int64], limit: int, sums: NDArray[np.int64]
) -> None:
    for i in range(len(arcs)):
        total = 0
        for j in range(find_common(graph, tail(graph, arcs[i]), head(graph, arcs[i]))):
            total = min(total + each[rank(graph, graph.common[j])], limit)
        sums[i] = total


@inlined
def _shift(graph: Adjacency, loads: Loads, row: int, arc: int, amount: int) -> int:
    """Changes an edge's load, and gives the change in the part that counts."""
    edge, cap = unsigned(min(arc, twin(graph, arc))), loads.settings[row, CAP]
    before = loads.on_edge[edge, row]
    loads.on_edge[edge, row] += amount
    return min(before + amount, cap) - min(before, cap)


@kernel
def shift_loads(graph: Adjacency, loads: Loads, changes: Tally, arc: int, sign: int) -> None:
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
    for row in range(len(loads.settings)):
        from_big, from_small = loads.each[row, rank(graph, big)], loads.each[row, rank(graph, small)]
        own = change = 0
        for i in range(corners):
            corner = head(graph, graph.common[i])
            own += loads.each[row, rank(graph, corner)]
            change += _shift(graph, loads, row, signed(graph.common[i]), sign * from_small)
            change += _shift(graph, loads, row, graph.mark[unsigned(corner)] - 1, sign * from_big)
        change += _shift(graph, loads, row, arc, sign * own)
        add(changes, loads.settings[row, SLOT], loads.settings[row, SIGN] * change)
    mark_neighbours(graph, small, False)
