"""A simple graph whose degrees never change.

Nodes are numbered by falling degree, and each owns a fixed run of arcs. The first nodes also have a row of
bits, so finding the common neighbours of a hub and a small node costs the small degree, not the hub's.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from wpinq_lab.jit import inlined, kernel, signed, unsigned

BIT_ROW_BYTES_PER_EDGE = 64
# Rows that do not stay in the processor's cache are slower than none.
_MOST_BIT_ROW_BYTES = 2**20
STAMPED_NODE, CLOCK = range(2)  # entries of Adjacency.stamping
HOLE = -1  # the head of an arc that is lifted out for a moment


class Adjacency(NamedTuple):
    first: NDArray[np.int32]  # node v owns the arcs first[v] to first[v + 1]
    head: NDArray[np.int32]
    twin: NDArray[np.int32]  # the same edge from its other end
    rank: NDArray[np.int32]  # the place of a node's degree among the distinct degrees
    bits: NDArray[np.uint64]
    mark: NDArray[np.int32]  # scratch, one per node; all zero between uses
    stamp: NDArray[np.uint16]  # equals the clock at the neighbours of the stamped node
    stamping: NDArray[np.int64]
    common: NDArray[np.int32]  # where `find_common` puts its answer


def build_adjacency(
    edges: NDArray[np.int32], degrees: NDArray[np.int64], rank: NDArray[np.int32]
) -> Adjacency:
    nodes = len(degrees)
    words = nodes // 64 + 1
    hubs = min(nodes, min(BIT_ROW_BYTES_PER_EDGE * len(edges), _MOST_BIT_ROW_BYTES) // (8 * words))
    graph = Adjacency(
        first=np.concatenate([[0], np.cumsum(degrees)]).astype(np.int32),
        head=np.empty(2 * len(edges), np.int32),
        twin=np.empty(2 * len(edges), np.int32),
        rank=rank,
        bits=np.zeros((hubs, words), np.uint64),
        mark=np.zeros(nodes, np.int32),
        stamp=np.zeros(nodes, np.uint16),
        stamping=np.zeros(2, np.int64),
        common=np.empty(degrees.max(initial=0) + 1, np.int32),
    )
    _place_edges(graph, edges, graph.first.copy())
    fill_bits(graph)
    return graph


def edge_arcs(graph: Adjacency) -> NDArray[np.intp]:
    """One arc of each edge."""
    return np.flatnonzero(graph.twin > np.arange(len(graph.twin), dtype=np.int32))


def ends_of(graph: Adjacency) -> NDArray[np.int32]:
    """The tail and the head of each of `edge_arcs`."""
    arcs = edge_arcs(graph)
    return np.column_stack([graph.head[graph.twin[arcs]], graph.head[arcs]])


@kernel
def _place_edges(graph: Adjacency, edges: NDArray[np.int32], free: NDArray[np.int32]) -> None:
    for i in range(len(edges)):
        a, b = edges[i, 0], edges[i, 1]
        graph.head[free[a]], graph.head[free[b]] = b, a
        graph.twin[free[a]], graph.twin[free[b]] = free[b], free[a]
        free[a] += 1
        free[b] += 1


@kernel
def fill_bits(graph: Adjacency) -> None:
    graph.stamping[STAMPED_NODE] = -1
    for hub in range(len(graph.bits)):
        for word in range(graph.bits.shape[1]):
            graph.bits[hub, word] = 0
        for arc in range(graph.first[hub], graph.first[hub + 1]):
            _flip(graph, hub, signed(graph.head[arc]))


@inlined
def head(graph: Adjacency, arc: int) -> int:
    return signed(graph.head[unsigned(arc)])


@inlined
def twin(graph: Adjacency, arc: int) -> int:
    return signed(graph.twin[unsigned(arc)])


@inlined
def tail(graph: Adjacency, arc: int) -> int:
    return head(graph, twin(graph, arc))


@inlined
def rank(graph: Adjacency, node: int) -> int:
    return unsigned(graph.rank[unsigned(node)])


@inlined
def degree(graph: Adjacency, node: int) -> int:
    return graph.first[unsigned(node + 1)] - graph.first[unsigned(node)]


@inlined
def _bit(graph: Adjacency, hub: int, node: int) -> int:
    word = graph.bits[unsigned(hub), unsigned(node >> 6)]
    return signed((word >> unsigned(node & 63)) & unsigned(1))


@inlined
def _flip(graph: Adjacency, hub: int, node: int) -> None:
    if hub < len(graph.bits):
        graph.bits[hub, node >> 6] ^= unsigned(1) << unsigned(node & 63)


@inlined
def find_arc(graph: Adjacency, a: int, b: int) -> int:
    """The arc from a to b, or -1."""
    for arc in range(graph.first[a], graph.first[a + 1]):
        if head(graph, arc) == b:
            return arc
    return -1


@inlined
def adjacent(graph: Adjacency, a: int, b: int) -> bool:
    big, small = min(a, b), max(a, b)
    if big < len(graph.bits):
        return _bit(graph, big, small) == 1
    return find_arc(graph, small, big) >= 0


@inlined
def find_common(graph: Adjacency, a: int, b: int) -> int:
    """Lists the common neighbours in ``graph.common``, and gives their number. The graph has no holes."""
    big, small = min(a, b), max(a, b)
    count = 0
    if small < len(graph.bits) and degree(graph, small) > graph.bits.shape[1]:
        for word in range(graph.bits.shape[1]):
            both = graph.bits[unsigned(big), word] & graph.bits[unsigned(small), word]
            while both:
                graph.common[unsigned(count)] = 64 * word + signed(trailing_zeros(both))  # type: ignore[call-arg]
                both &= both - unsigned(1)
                count += 1
    elif big < len(graph.bits):
        for arc in range(graph.first[small], graph.first[small + 1]):
            node = head(graph, arc)
            graph.common[unsigned(count)] = node
            count += _bit(graph, big, node)
    else:
        clock = _stamp_neighbours(graph, a)
        for arc in range(graph.first[b], graph.first[b + 1]):
            node = head(graph, arc)
            graph.common[unsigned(count)] = node
            count += graph.stamp[unsigned(node)] == clock
    return count


@inlined
def _stamp_neighbours(graph: Adjacency, node: int) -> int:
    """The stamps last until the graph changes, so two searches from one node share them."""
    clock = graph.stamping[CLOCK]
    if graph.stamping[STAMPED_NODE] != node:
        if clock == 2**16 - 1:
            clock = 0
            for other in range(len(graph.stamp)):
                graph.stamp[other] = 0
        clock += 1
        for arc in range(graph.first[node], graph.first[node + 1]):
            graph.stamp[unsigned(head(graph, arc))] = clock
        graph.stamping[STAMPED_NODE], graph.stamping[CLOCK] = node, clock
    return clock


@inlined
def mark_neighbours(graph: Adjacency, node: int, on: bool) -> None:
    """Marks each neighbour with one more than the arc that leads to it, or clears the marks."""
    for arc in range(graph.first[node], graph.first[node + 1]):
        graph.mark[unsigned(head(graph, arc))] = arc + 1 if on else 0


@inlined
def unlink(graph: Adjacency, arc: int) -> None:
    a, b = tail(graph, arc), head(graph, arc)
    graph.head[arc] = graph.head[twin(graph, arc)] = HOLE
    graph.stamping[STAMPED_NODE] = -1
    _flip(graph, a, b)
    _flip(graph, b, a)


@inlined
def link(graph: Adjacency, a: int, arc_of_a: int, b: int, arc_of_b: int) -> None:
    graph.head[arc_of_a], graph.head[arc_of_b] = b, a
    graph.twin[arc_of_a], graph.twin[arc_of_b] = arc_of_b, arc_of_a
    _flip(graph, a, b)
    _flip(graph, b, a)


@inlined
def can_swap(graph: Adjacency, ab: int, cd: int) -> bool:
    a, b, c, d = tail(graph, ab), head(graph, ab), tail(graph, cd), head(graph, cd)
    return a != d and c != b and not adjacent(graph, a, d) and not adjacent(graph, c, b)


@inlined
def rewire(graph: Adjacency, ab: int, cd: int) -> None:
    """Exchanges the heads of two arcs. Doing it again puts them back.

    a --- b        a   b
              =>     X
    c --- d        c   d
    """
    a, b, c, d = tail(graph, ab), head(graph, ab), tail(graph, cd), head(graph, cd)
    ba, dc = twin(graph, ab), twin(graph, cd)
    unlink(graph, ab)
    unlink(graph, cd)
    link(graph, a, ab, d, dc)
    link(graph, c, cd, b, ba)
