"""Louvain's modularity, quickly enough for every trial graph. It has no bound, and is never measured."""

from __future__ import annotations

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.statistics.packing import Integers
from wpinq_lab.statistics.structure import neighbour_lists


def modularity(graph: EdgeList) -> float:
    """The graph has an edge."""
    ends, count = communities(graph)[graph.edges], len(graph.edges)
    volume = np.bincount(ends.ravel())
    return int((ends[:, 0] == ends[:, 1]).sum()) / count - int(volume @ volume) / (2 * count) ** 2


def communities(graph: EdgeList) -> Integers:
    """Each node's. In whole numbers and in a fixed order, so that they are the same on any machine."""
    from scipy.sparse import csr_array

    from wpinq_lab.statistics.kernels import move_to_communities  # Here, as numba is slow to load.

    first, neighbour = neighbour_lists(graph)
    ties = csr_array((np.ones(len(neighbour), np.int64), neighbour, first), (len(first) - 1,) * 2)
    volume, rng = np.diff(first), np.random.default_rng(0)
    of_node = np.arange(len(volume))
    while True:
        size = len(volume)
        community, scratch = np.arange(size), np.zeros((3, size + 1), np.int64)
        lists = ties.indptr.astype(np.int64), ties.indices.astype(np.int32, copy=False), ties.data
        move_to_communities(*lists, volume, rng.permutation(size), community, volume.copy(), scratch)
        kept, community = np.unique(community, return_inverse=True)
        if len(kept) == size:
            return of_node
        of_node = community[of_node]
        members = csr_array((np.ones(size, np.int64), community, np.arange(size + 1)))
        gather = members.T.tocsr()
        ties, volume = gather @ ties @ members, gather @ volume
