"""Capped counts of ties and triangles. ``packing`` has the definition, and the proof that they share."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights
from wpinq_lab.statistics.packing import FREE, Integers, capped_total, flows_out, merged


def capped_arcs(graph: EdgeList, tails: int, heads: int) -> Weights:
    """Arcs, with at most ``tails`` out of each node and ``heads`` into it. An undirected edge is two.

    A person is two holders, so moves it by at most ``tails + heads``. While few nodes pass the cap on the
    heads, it is the sum of ``min(out-degree, tails)``.
    """
    caps = (np.full(len(graph.labels), cap) for cap in (tails, heads))
    return {"total": float(flows_out(graph.arcs(), *caps).sum())}


def ties_at_nodes(
    ties: NDArray[np.integer], caps: Integers, copies: Integers | None = None
) -> NDArray[np.float64]:
    """The capped count of ties, with half of each at either end. A pair may be listed twice.

    A weighting of the ties is a flow both ways along each, and the mean of a flow's two ways is a weighting.
    So the count is half the maximum flow.
    """
    both = None if copies is None else np.tile(copies, 2)
    return flows_out(np.concatenate([ties, ties[:, ::-1]]), caps, caps, both) / 2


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
    from wpinq_lab.triangles import Oriented  # Here, as numba is slow to load.

    edges = Oriented.of(graph.undirected())
    partners = edges.partners()
    total, loads = int(partners.sum()) // 3, edges.at_nodes(partners) if at == "node" else partners
    is_over = loads > cap
    if not (room := min(int(loads[is_over].sum()), total)):
        return {"total": float(total)}
    holders = edges.triangles(is_over[edges.tail] | is_over[edges.head] if at == "node" else is_over, room)
    if at == "node":
        holders[:, 0], holders[:, 1:] = edges.tail[holders[:, 0]], edges.head[holders[:, :2]]
    holders[loads[holders] <= cap] = FREE
    return {
        "total": total - len(holders) + capped_total(*merged(holders, np.ones(len(holders), np.int64)), cap)
    }
