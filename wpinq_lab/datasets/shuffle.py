"""A random graph with the same degrees: the twin against which a graph's structure is judged."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList

_ROUNDS = 20
# A round on a small graph is cheap, and few of its swaps may be valid.
_SMALL_GRAPH_ROUNDS = 200
_SMALL_GRAPH_EDGES = 2_000


def shuffle_edges(graph: EdgeList, rng: np.random.Generator) -> EdgeList:
    """Swap the ends of random pairs of edges. Every node keeps its degree, in and out.

        a---b        a   b
                ->    \\ /
                      / \\
        c---d        c   d

    Each round pairs up the edges and makes at once all the swaps that keep the graph simple.

    >>> ring = EdgeList(range(6), np.array([(i, (i + 1) % 6) for i in range(6)], dtype=np.int32))
    >>> shuffle_edges(ring, np.random.default_rng(0)).degrees().tolist()
    [2, 2, 2, 2, 2, 2]
    """
    size, count = len(graph.labels), len(graph.edges)
    sources, targets = graph.edges.astype(np.int64).T

    def keys(a: NDArray[np.int64], b: NDArray[np.int64]) -> NDArray[np.int64]:
        return a * size + b if graph.directed else np.minimum(a, b) * size + np.maximum(a, b)

    is_small = count < _SMALL_GRAPH_EDGES
    for _ in range(_SMALL_GRAPH_ROUNDS if is_small else _ROUNDS):
        order = rng.permutation(count)
        sources, targets = sources[order], targets[order]
        if not graph.directed:
            flip = rng.random(count) < 0.5
            sources, targets = np.where(flip, targets, sources), np.where(flip, sources, targets)
        # Were every edge always paired, two arcs would swap back and forth and end where they began.
        half = int(rng.integers(count // 2 + 1)) if is_small else count // 2
        offered = np.concatenate([targets[half : 2 * half], targets[:half]])
        proposed = keys(sources[: 2 * half], offered)
        is_new = _occurs_once(np.concatenate([proposed, keys(sources, targets)]))[: 2 * half]
        is_valid = is_new & (sources[: 2 * half] != offered)
        accepted = np.tile(is_valid[:half] & is_valid[half:], 2)
        targets[: 2 * half] = np.where(accepted, offered, targets[: 2 * half])
    edges = np.column_stack(np.divmod(np.sort(keys(sources, targets)), max(size, 1)))
    return EdgeList(graph.labels, edges.astype(np.int32), graph.directed)


def _occurs_once(keys: NDArray[np.int64]) -> NDArray[np.bool_]:
    # Sorting values is several times faster than sorting positions, and repeats are few: a small table of
    # their remainders clears most keys without a search.
    ordered = np.sort(keys)
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    slots = 16 * len(repeats) + 1
    table = np.zeros(slots, dtype=bool)
    table[repeats % slots] = True
    suspects = np.flatnonzero(table[keys % slots])
    once = np.ones(len(keys), dtype=bool)
    found = np.minimum(np.searchsorted(repeats, keys[suspects]), len(repeats) - 1)
    once[suspects] = repeats[found] != keys[suspects]
    return once
