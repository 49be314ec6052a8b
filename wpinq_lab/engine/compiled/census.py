"""Counts a graph's patterns by the degrees at their vertices, without listing them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, edge_arcs
from wpinq_lab.engine.compiled.kernels.copies import Kinds, build_finder, count_and_unlink, kinds_with_room
from wpinq_lab.engine.compiled.kernels.loads import sum_over_common
from wpinq_lab.engine.compiled.kernels.tally import empty_tally
from wpinq_lab.engine.free_memory import available_bytes
from wpinq_lab.engine.patterns.shapes import Shape

# For a kind of copy: its place in the hash table, its profile, and a key of its own as Python objects.
_BYTES_PER_KIND = 400


class Census(NamedTuple):
    ranks: NDArray[np.int64]  # a row for each kind, a column for each vertex
    counts: NDArray[np.int64]


def common_sums(graph: Adjacency, each: NDArray[np.int64], limit: int = 2**62) -> NDArray[np.int64]:
    """For each of `edge_arcs`, the sum of ``each[rank]`` over the common neighbours, up to ``limit``."""
    arcs = edge_arcs(graph)
    sums = np.empty(len(arcs), np.int64)
    sum_over_common(graph, arcs, each, limit, sums)
    return sums


def triangles_on_edges(graph: Adjacency) -> NDArray[np.int64]:
    return common_sums(graph, np.ones(_ranks(graph), np.int64))


def count_edges(graph: Adjacency, times: NDArray[np.int64] | None = None) -> Census:
    """``times`` counts each of `edge_arcs` so many times."""
    arcs, ranks = edge_arcs(graph), _ranks(graph)
    pairs = graph.rank[graph.head[graph.twin[arcs]]].astype(np.int64) * ranks + graph.rank[graph.head[arcs]]
    counts = np.bincount(pairs, times, minlength=1).astype(np.int64)
    present = np.flatnonzero(counts)
    return Census(np.column_stack(np.divmod(present, ranks)), counts[present])


def count_copies(graph: Adjacency, shapes: Sequence[Shape]) -> tuple[Kinds, NDArray[np.int64]]:
    """The kinds of copy that the graph holds, and how many of each."""
    finder, arcs = build_finder(shapes, _ranks(graph)), edge_arcs(graph)
    capacity = min(2 ** (len(arcs).bit_length() + 3), 2**20) if shapes else 1
    while True:
        kinds, counts = kinds_with_room(capacity), empty_tally(capacity)
        if shapes:
            shrinking = graph._replace(head=graph.head.copy(), bits=graph.bits.copy())
            count_and_unlink(shrinking, finder, kinds, counts, 0, arcs)
        if kinds.met[0] <= capacity:
            return kinds, counts.amount[: kinds.met[0]]
        check_room(capacity)
        capacity *= 4


def check_room(kinds: int) -> None:
    """An error in good time is better than a process that the system kills."""
    needed, free = 2 * kinds * _BYTES_PER_KIND, available_bytes()
    if needed > free:
        raise MemoryError(
            f"its pattern occurs with over {kinds:,} combinations of degrees, which may need "
            f"{needed / 1e9:.1f} GB or more, and {free / 1e9:.1f} GB is free"
        )


def _ranks(graph: Adjacency) -> int:
    return int(graph.rank.max(initial=0)) + 1
