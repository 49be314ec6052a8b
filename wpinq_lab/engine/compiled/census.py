"""Counts a whole graph's patterns by the ranks at their vertices, without listing them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.kernels import copies
from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, build_adjacency, edge_arcs
from wpinq_lab.engine.compiled.kernels.copies import Sought
from wpinq_lab.engine.compiled.kernels.tally import empty_tally
from wpinq_lab.engine.free_memory import available_bytes
from wpinq_lab.engine.patterns.pattern import Pattern
from wpinq_lab.engine.patterns.symbols import DEGREE
from wpinq_lab.engine.weighing.ranks import RankedGraph, Ranking
from wpinq_lab.engine.weighing.totals import Copies
from wpinq_lab.triangles import Oriented

# For a kind of copy: its place in the hash table, its profile, and a key of its own as Python objects.
_BYTES_PER_KIND = 400
# Where ranks tell more than degrees, nearly every copy is of a kind of its own. Holding all of those would
# take memory in proportion to the copies, so only this many are held at once.
MOST_KINDS_HELD = 2**20


class KernelCensus:
    def __init__(self, graph: RankedGraph) -> None:
        self._graph, self._numbered = graph, EdgeList(range(len(graph.degrees)), graph.edges)

    def copies(self, pattern: Pattern, ranking: Ranking) -> Iterator[Copies]:
        sought = [Sought(pattern, ranking.rank, ranking.size)]
        for codes, counts in count_kinds(adjacency_of(self._graph), sought):
            yield Copies(copies.decode(codes, sought, 0)[1], counts)

    def common_sums(self, each: NDArray[np.int64], limit: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        edges = Oriented.of(self._numbered)
        return np.column_stack([edges.tail, edges.head]), edges.partner_sums(each[:, None], limit)[:, 0]


def adjacency_of(graph: RankedGraph) -> Adjacency:
    return build_adjacency(graph.edges, graph.degrees, graph.ranking([DEGREE]).rank)


def holds_every_kind(graph: Adjacency, sought: Sequence[Sought]) -> bool:
    return all(each.ranks <= graph.rank.max(initial=0) + 1 for each in sought)


def count_kinds(
    graph: Adjacency, sought: Sequence[Sought]
) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    """The codes of the kinds of copy that the graph holds, and how many of each. A kind may be in several
    batches."""
    if not sought:
        return
    finder, arcs = copies.build_finder(sought, len(graph.rank)), edge_arcs(graph)
    shrinking = graph._replace(head=graph.head.copy(), bits=graph.bits.copy())
    capacity = min(2 ** (len(arcs).bit_length() + 3), MOST_KINDS_HELD)
    kinds, counts = copies.kinds_with_room(capacity), empty_tally(capacity)
    while len(arcs):
        done = copies.count_and_unlink(shrinking, finder, kinds, counts, arcs)
        arcs, found = arcs[done:], counts.amount[: kinds.met[0]]
        if not len(arcs) or (done and capacity >= MOST_KINDS_HELD and not holds_every_kind(graph, sought)):
            yield kinds.codes[: len(found)][found > 0], found[found > 0]
            kinds, counts = copies.kinds_with_room(capacity), empty_tally(capacity)
        else:
            check_room(capacity)
            capacity *= 4
            kinds, counts = copies.kinds_with_room(capacity, kinds), empty_tally(capacity)
            counts.amount[: len(found)] = found


def check_room(kinds: int) -> None:
    """An error in good time is better than a process that the system kills."""
    needed, free = 2 * kinds * _BYTES_PER_KIND, available_bytes()
    if needed > free:
        raise MemoryError(
            f"its pattern occurs with over {kinds:,} combinations of degrees or attributes, which may need "
            f"{needed / 1e9:.1f} GB or more, and {free / 1e9:.1f} GB is free"
        )
