"""Capped counts of ties and triangles. ``packing`` has the definition, and the proof that they share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights
from wpinq_lab.statistics.packing import FREE, Integers, capped_total, flows_out, merged

# Paths of two edges are tried this many at a time, so that they never all sit in memory.
_PATHS_PER_BLOCK = 1_000_000


def capped_arcs(graph: EdgeList, tails: int, heads: int) -> Weights:
    """Arcs, with at most ``tails`` out of each node and ``heads`` into it. An undirected edge is two.

    A person is two holders, so moves it by at most ``tails + heads``. While few nodes pass the cap on the
    heads, it is the sum of ``min(out-degree, tails)``.
    """
    caps = (np.full(len(graph.labels), cap) for cap in (tails, heads))
    return {"total": float(flows_out(graph.arcs(), *caps).sum())}


def ties_at_nodes(ties: NDArray[np.integer], caps: Integers) -> NDArray[np.float64]:
    """The capped count of ties, with half of each at either end. A pair may be listed twice.

    A weighting of the ties is a flow both ways along each, and the mean of a flow's two ways is a weighting.
    So the count is half the maximum flow.
    """
    return flows_out(np.concatenate([ties, ties[:, ::-1]]), caps, caps) / 2


def capped_edges(graph: EdgeList, cap: int) -> Weights:
    """Edges or arcs, with at most ``cap`` at each node. A person moves it by ``cap``, and an edge by 1."""
    return {"total": float(ties_at_nodes(graph.edges, np.full(len(graph.labels), cap)).sum())}


def capped_mutual_pairs(graph: EdgeList, cap: int) -> Weights:
    """The same for pairs with an arc each way. One arc makes or breaks at most one."""
    tails, heads = graph.arcs().astype(np.int64).T
    is_mutual = (tails < heads) & np.isin(heads << 32 | tails, tails << 32 | heads)
    return capped_edges(EdgeList(graph.labels, graph.arcs()[is_mutual]), cap)


def capped_triangles(graph: EdgeList, cap: int, at: str) -> Weights:
    """Triangles with the directions left out, with at most ``cap`` at each "node" or at each "edge".

    The triangles that one edge makes all share that edge and both its ends, so it moves either count by at
    most ``cap``. A person moves the count capped at nodes by at most ``cap``, and the other without bound.
    """
    simple = graph.undirected()
    loads = np.zeros(len(simple.labels if at == "node" else simple.edges), np.int64)
    for holders in _triangles(simple, at):
        loads += np.bincount(holders.ravel(), minlength=len(loads))
    if loads.max(initial=0) <= cap:
        return {"total": float(loads.sum() // 3)}
    blocks, unbound = [], 0
    for holders in _triangles(simple, at):
        is_binding = loads[holders] > cap
        bound = np.where(is_binding, holders, FREE)[is_binding.any(axis=1)]
        unbound += len(holders) - len(bound)
        blocks.append(merged(bound, np.ones(len(bound), np.int64)))
    holders, counts = map(np.concatenate, zip(*blocks, strict=True))
    return {"total": unbound + capped_total(holders, counts, cap)}


def _triangles(graph: EdgeList, at: str) -> Iterator[Integers]:
    """Each triangle once, in blocks, as the numbers of its three nodes or of its three edges."""
    # With every edge pointing to its busier end, no hub multiplies the paths.
    rank = np.argsort(np.argsort(graph.degrees(), kind="stable"))
    low, high = np.sort(rank[graph.edges], axis=1).T
    codes = np.sort(low << 32 | high)
    low, high = codes >> 32, codes & 0xFFFFFFFF
    later = low.searchsorted(low, "right") - np.arange(len(low)) - 1
    cuts = np.cumsum(later).searchsorted(np.arange(_PATHS_PER_BLOCK, later.sum(), _PATHS_PER_BLOCK))
    for block in np.split(np.arange(len(low)), cuts):
        first = np.repeat(block, later[block])
        second = (
            first + 1 + np.arange(len(first)) - np.repeat(later[block].cumsum() - later[block], later[block])
        )
        closing = high[first] << 32 | high[second]
        third = codes.searchsorted(closing).clip(max=len(codes) - 1)
        first, second, third = (side[codes[third] == closing] for side in (first, second, third))
        yield np.column_stack(
            (low[first], high[first], high[second]) if at == "node" else (first, second, third)
        )
