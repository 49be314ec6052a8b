"""Statistics of an undirected graph's structure, each with the proof of how far one edge moves it."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights
from wpinq_lab.statistics.packing import Integers

# A trial graph's wedges are weighed from a sample of about so many, and so many more for each edge.
_SAMPLED_WEDGES, _SAMPLED_PER_EDGE = 300_000, 4
_SHARES = 8  # of the exact weighing, for the threads

_lists: WeakKeyDictionary[EdgeList, tuple[Integers, NDArray[np.int32]]] = WeakKeyDictionary()
_cores: WeakKeyDictionary[EdgeList, tuple[Integers, Integers]] = WeakKeyDictionary()


def neighbour_lists(graph: EdgeList) -> tuple[Integers, NDArray[np.int32]]:
    from scipy.sparse import coo_array

    if graph not in _lists:
        arcs, size = graph.undirected().arcs(), len(graph.labels)
        # In no order within a list, which spares a sort.
        matrix = coo_array((np.ones(len(arcs), bool), arcs.T), shape=(size, size))
        matrix.has_canonical_format = True
        rows = matrix.tocsr()
        _lists[graph] = rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False)
    return _lists[graph]


def components(graph: EdgeList) -> Weights:
    """Those with an edge. A new edge makes one, joins two, or leaves their number alone: it moves by 1."""
    return {"total": float((np.bincount(component_of_each(graph)) > 1).sum())}


def component_of_each(graph: EdgeList) -> NDArray[np.int32]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    matrix = coo_array((np.ones(len(graph.edges)), graph.edges.T), shape=(len(graph.labels),) * 2)
    matrix.has_canonical_format = True  # It spares a sort, and a repeat would do no harm.
    return connected_components(matrix, directed=False)[1]


def core_numbers(graph: EdgeList) -> tuple[Integers, Integers]:
    """Each node's, and its place in the order in which the nodes are peeled off."""
    from wpinq_lab.statistics.kernels import peel

    if graph in _cores:
        return _cores[graph]
    first, neighbour = neighbour_lists(graph)
    degree = np.diff(first).astype(np.int32)
    order, sizes = np.argsort(degree, kind="stable").astype(np.int32), np.bincount(degree)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    peel(first, neighbour, degree, order, place, np.cumsum(sizes) - sizes)
    return _cores.setdefault(graph, (degree.astype(np.int64), place.astype(np.int64)))


def core_layers(graph: EdgeList, loads: Sequence[int]) -> Weights:
    """Give each edge to one of its ends, so that no node takes more than k. Key k has the edges that are then
    left over, less those left over at the next of the rising ``loads``.

    The fewest left over is the largest value of ``edges(S) - k |S|`` over sets of nodes S. A new edge raises
    it by 1 if it lies inside the largest best set, and otherwise not at all. As the function is supermodular,
    that set only shrinks as k grows. So the edge raises it for the first few loads, and one key moves by 1.
    """
    edges, (cores, place) = graph.undirected().edges, core_numbers(graph)
    # An edge starts at the end that is peeled off first, which leaves the flow little to do.
    edges = np.where((place[edges[:, 0]] < place[edges[:, 1]])[:, None], edges, edges[:, ::-1])
    # In the smallest best set each node has more than k edges, or dropping it would lose nothing.
    least = cores[edges[:, 0]]
    return _layers(loads, [_left_over(edges[least > load], load) for load in loads])


def _left_over(edges: NDArray[np.int32], load: int) -> int:
    """By a maximum flow, from nodes that hold too many edges to nodes with room. Each step turns an edge."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    if not len(edges):
        return 0
    (holder, other), size = edges.T, int(edges.max()) + 1
    surplus, nodes = np.bincount(holder, minlength=size) - load, np.arange(size)
    starts = np.concatenate([holder, np.where(surplus > 0, size, nodes)]).astype(np.int32)
    ends = np.concatenate([other, np.where(surplus > 0, nodes, size + 1)]).astype(np.int32)
    capacities = np.concatenate([np.ones(len(edges)), np.abs(surplus)]).astype(np.int32)
    network = csr_array((capacities, (starts, ends)), shape=(size + 2, size + 2))
    return int(surplus.clip(0).sum() - maximum_flow(network, size, size + 1).flow_value)


def rough_core_layers(graph: EdgeList, loads: Sequence[int]) -> Weights:
    """Nearly the same, from the best of the sets that peeling leaves."""
    place = core_numbers(graph)[1]
    gone_with = np.minimum(*place[graph.undirected().edges].T)
    inside = np.cumsum(np.bincount(gone_with, minlength=len(place))[::-1])
    return _layers(loads, [(inside - load * np.arange(1, len(place) + 1)).max(initial=0) for load in loads])


def _layers(keys: Sequence[int], left_over: Sequence[int]) -> Weights:
    return dict(zip(keys, (-np.diff(left_over, append=0.0)).tolist(), strict=True))


def wedge_layers(graph: EdgeList, parts: Sequence[int], sampled: bool = False) -> Weights:
    """A path of two edges weighs one over its centre's degree. Shared partners, and reach in two steps.

    A pair with a tie sums its paths, and that sum is cut into layers at ``1 / parts``, none above 1/2. Any
    other pair adds its heaviest path to the key "reach". So a pair's values move by no more than its paths'
    weights do. A new edge at a centre of degree d adds d paths of weight 1 / (d + 1), and takes under 1/2
    from the old ones: under 3 for both ends. Its own pair moves at most 1/2 out of "reach" and at most 1/2
    into the layers. So one edge moves it by less than 4 in all.
    """
    from wpinq_lab.statistics.kernels import weigh_wedges

    first, neighbour = neighbour_lists(graph)
    degrees, chance = np.diff(first), np.ones(len(graph.labels))
    starts = np.arange(len(degrees))
    if (
        sampled
        and (
            share := (_SAMPLED_WEDGES + _SAMPLED_PER_EDGE * len(graph.edges)) / max(int(degrees @ degrees), 1)
        )
        < 1
    ):
        chance = np.minimum(share * degrees * degrees.sum() / (degrees @ degrees) + share / 4, 1)
        order = np.argsort(-degrees, kind="stable")
        starts = order[np.diff(np.floor(np.cumsum(chance[order])), prepend=0) > 0]
    totals, tops = np.zeros((len(starts), len(parts) + 1)), 1 / np.array(parts, float)
    cuts = np.cumsum(degrees[starts]).searchsorted(np.arange(_SHARES + 1) * degrees[starts].sum() // _SHARES)

    def weigh(rows: slice) -> None:
        scratch = np.zeros(len(degrees), np.int32), np.zeros(len(degrees))
        weigh_wedges(first, neighbour, starts[rows], tops, *scratch, totals[rows])

    if sampled:
        weigh(slice(None))
    else:
        with ThreadPoolExecutor(os.cpu_count()) as threads:
            list(threads.map(weigh, map(slice, [0, *cuts[1:-1]], [*cuts[1:-1], None])))
    *cut, reach = (math.fsum(column.tolist()) / 2 for column in totals.T / chance[starts])
    return {**dict(zip(parts, np.diff(cut, prepend=0).tolist(), strict=True)), "reach": reach}
