"""Exact figures of a graph that is public or synthetic, quickly enough for millions of edges."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList

# Rows are multiplied a block at a time, so that the paths of two edges never all sit in memory.
_EDGES_PER_BLOCK = 200_000


def figures(graph: EdgeList) -> dict[str, float]:
    """Of a directed graph: its arcs, its reciprocity, and the rest with the directions left out."""
    simple = graph.undirected()
    degrees, triangles = simple.degrees(), triangles_at_nodes(simple)
    coefficients = (triangles / np.maximum(degrees * (degrees - 1) / 2, 1))[degrees > 0]
    found = {
        "edges": float(len(graph.edges)),
        "triangles": float(triangles.sum() / 3),
        "assortativity": assortativity(simple),
        "clustering": float(coefficients.mean()) if len(coefficients) else math.nan,
    }
    if graph.directed:
        found["reciprocity"] = 2 - 2 * len(simple.edges) / len(graph.edges) if len(graph.edges) else math.nan
    return found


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


def triangles_at_nodes(graph: EdgeList) -> NDArray[np.float64]:
    """Of an undirected graph."""
    from scipy.sparse import csr_array

    size = len(graph.labels)
    # With every edge pointing to its busier end, no hub multiplies the paths.
    rank = np.argsort(np.argsort(graph.degrees(), kind="stable"))
    low, high = np.sort(rank[graph.edges], axis=1).T
    upward, triangles = csr_array((np.ones(len(low)), (low, high)), shape=(size, size)), np.zeros(size)
    downward = upward.T.tocsr()
    cuts = [0, *upward.indptr.searchsorted(np.arange(_EDGES_PER_BLOCK, len(low), _EDGES_PER_BLOCK)), size]
    for rows in map(slice, cuts, cuts[1:]):
        block = upward[rows]
        by_outer_corners = (block @ upward).multiply(block)
        triangles += by_outer_corners.sum(axis=0)
        triangles[rows] += by_outer_corners.sum(axis=1) + (downward[rows] @ upward).multiply(block).sum(
            axis=1
        )
    return triangles[rank]
