"""Counts the copies of any small pattern that hold a given edge, by the ranks of their vertices.

Copies with the same ranks are of one kind, and weigh alike. There can be too many kinds to tabulate, so they
are numbered as they are met, and Python fills in what the new ones weigh.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import (
    HOLE,
    Adjacency,
    adjacent,
    head,
    link,
    tail,
    twin,
    unlink,
)
from wpinq_lab.engine.compiled.kernels.tally import Tally, add
from wpinq_lab.engine.patterns.pattern import MAX_VERTICES, Pattern, searches, symmetries
from wpinq_lab.jit import inlined, kernel, signed, unsigned

SOUGHT, SIZE, FIRST_READING, LAST_READING = range(4)  # columns of Finder.searches
ADJACENT, ABOVE = range(2)  # columns of Finder.rules
NODE, PIVOT, NEXT_ARC = range(3)  # rows of Finder.stack


class Sought(NamedTuple):
    pattern: Pattern
    rank: NDArray[np.int32]  # by node
    ranks: int


class Finder(NamedTuple):
    """The searches of `pattern.searches` as arrays.

    A kind of copy has the code ``i + len(sought) * n``, where ``sought[i]`` is its pattern, and the digits of
    n are its ranks in the least of its symmetric readings.
    """

    searches: NDArray[np.int64]
    rules: NDArray[np.int64]  # by search and place: sets of earlier places, as bits
    digits: NDArray[np.int64]  # by reading and place: what a rank there adds to the code
    rank: NDArray[np.int32]  # by what is sought, and by node
    stack: NDArray[np.int64]


class Kinds(NamedTuple):
    """Numbers the kinds of copy as they are first met."""

    table: NDArray[np.int64]  # open addressing; each row is a code, or -1, and its number
    codes: NDArray[np.int64]
    met: NDArray[np.int64]  # one number; above len(codes) if a kind found no room


def build_finder(sought: Sequence[Sought], nodes: int) -> Finder:
    rows, rules = [], []
    digits: list[list[int]] = []
    for number, (pattern, _, ranks) in enumerate(sought):
        if len(sought) * ranks**pattern.size >= 2**63:
            raise OverflowError("too many distinct degrees or attributes for a pattern of this size")
        for search in searches(pattern):
            rows.append([number, pattern.size, len(digits), len(digits) + len(symmetries(pattern))])
            padding = [0] * (MAX_VERTICES - pattern.size)
            digits += [
                [len(sought) * ranks ** to[v] for v in search.order] + padding for to in symmetries(pattern)
            ]
            rules.append(np.zeros((MAX_VERTICES, 2), np.int64))
            for place, both in enumerate(zip(search.adjacent, search.above, strict=True)):
                rules[-1][place] = [sum(1 << earlier for earlier in places) for places in both]
    return Finder(
        np.array(rows, np.int64).reshape(-1, 4),
        np.array(rules, np.int64).reshape(-1, MAX_VERTICES, 2),
        np.array(digits, np.int64).reshape(-1, MAX_VERTICES),
        np.array([each.rank for each in sought], np.int32).reshape(len(sought), nodes),
        np.zeros((3, MAX_VERTICES), np.int64),
    )


def decode(
    codes: NDArray[np.int64], sought: Sequence[Sought], number: int
) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Which of the codes belong to ``sought[number]``, and the ranks at their vertices."""
    pattern, _, ranks = sought[number]
    mine = np.flatnonzero(codes % len(sought) == number)
    return mine, (codes[mine, None] // len(sought)) // ranks ** np.arange(
        pattern.size, dtype=np.int64
    ) % ranks


def every_code(sought: Sequence[Sought]) -> Iterator[NDArray[np.int64]]:
    """The code of every kind of copy that there could be, in batches."""
    for number, (pattern, _, ranks) in enumerate(sought):
        readings = ranks ** np.array(symmetries(pattern), np.int64)
        place_values = ranks ** np.arange(pattern.size, dtype=np.int64)
        for start in range(0, ranks**pattern.size, 2**14):
            packed = np.arange(start, min(start + 2**14, ranks**pattern.size), dtype=np.int64)
            least = (readings @ (packed // place_values[:, None] % ranks)).min(axis=0)
            yield packed[packed == least] * len(sought) + number


def kinds_with_room(capacity: int, old: Kinds | None = None) -> Kinds:
    """``capacity`` is a power of two."""
    kinds = Kinds(
        np.full((2 * capacity, 2), -1, np.int64), np.zeros(capacity, np.int64), np.zeros(1, np.int64)
    )
    if old is not None:
        meet_all(kinds, old.codes[: old.met[0]])
    return kinds


@kernel
def meet_all(kinds: Kinds, codes: NDArray[np.int64]) -> None:
    for i in range(len(codes)):
        _number_of(kinds, codes[i])


@inlined
def _number_of(kinds: Kinds, code: int) -> int:
    last = len(kinds.table) - 1
    row = signed((unsigned(code) * unsigned(0x9E3779B97F4A7C15)) >> unsigned(32)) & last
    while kinds.table[row, 0] != code:
        if kinds.table[row, 0] < 0:
            if kinds.met[0] >= len(kinds.codes):
                kinds.met[0] = len(kinds.codes) + 1
                return -1
            kinds.table[row, 0], kinds.table[row, 1] = code, kinds.met[0]
            kinds.codes[kinds.met[0]] = code
            kinds.met[0] += 1
        else:
            row = (row + 1) & last
    return kinds.table[row, 1]


@inlined
def _code(finder: Finder, search: int) -> int:
    sought, least = finder.searches[search, SOUGHT], np.iinfo(np.int64).max
    for reading in range(finder.searches[search, FIRST_READING], finder.searches[search, LAST_READING]):
        code = 0
        for place in range(finder.searches[search, SIZE]):
            code += finder.digits[reading, place] * finder.rank[sought, finder.stack[NODE, place]]
        least = min(least, code)
    return least + sought


@inlined
def _begin_place(graph: Adjacency, finder: Finder, search: int, place: int) -> None:
    """Candidates are the neighbours of the smallest node that this place must touch."""
    pivot = -1
    for earlier in range(place):
        if finder.rules[search, place, ADJACENT] >> earlier & 1:
            pivot = max(pivot, finder.stack[NODE, earlier])
    finder.stack[PIVOT, place], finder.stack[NEXT_ARC, place] = pivot, graph.first[pivot]


@inlined
def _fits(graph: Adjacency, finder: Finder, search: int, place: int, node: int) -> bool:
    for earlier in range(place):
        other = finder.stack[NODE, earlier]
        must_touch = (
            finder.rules[search, place, ADJACENT] >> earlier & 1 and other != finder.stack[PIVOT, place]
        )
        if must_touch and not adjacent(graph, node, other):
            return False
        if node == other or (finder.rules[search, place, ABOVE] >> earlier & 1 and node < other):
            return False
    return True


@inlined
def _count(finder: Finder, search: int, kinds: Kinds, counts: Tally, offset: int, sign: int) -> None:
    kind = _number_of(kinds, _code(finder, search))
    if kind >= 0:
        add(counts, offset + kind, sign)


@kernel
def count_at_edge(
    graph: Adjacency, finder: Finder, kinds: Kinds, counts: Tally, offset: int, arc: int, sign: int
) -> None:
    """Adds ``sign`` at ``offset`` plus the number of its kind, for each copy that holds the edge."""
    finder.stack[NODE, 0], finder.stack[NODE, 1] = tail(graph, arc), head(graph, arc)
    for search in range(len(finder.searches)):
        if finder.searches[search, SIZE] == 2:
            _count(finder, search, kinds, counts, offset, sign)
            continue
        place = 2
        _begin_place(graph, finder, search, place)
        while place >= 2:
            candidate = finder.stack[NEXT_ARC, place]
            if candidate == graph.first[finder.stack[PIVOT, place] + 1]:
                place -= 1
                continue
            finder.stack[NEXT_ARC, place] += 1
            node = head(graph, candidate)
            if node == HOLE or not _fits(graph, finder, search, place, node):
                continue
            finder.stack[NODE, place] = node
            if place + 1 < finder.searches[search, SIZE]:
                place += 1
                _begin_place(graph, finder, search, place)
                continue
            _count(finder, search, kinds, counts, offset, sign)


@kernel
def count_and_unlink(
    graph: Adjacency, finder: Finder, kinds: Kinds, counts: Tally, arcs: NDArray[np.intp]
) -> int:
    """Counts each copy once, at the first of its edges to be taken away. Gives the number of edges done,
    which falls short if a kind found no room."""
    for i in range(len(arcs)):
        count_at_edge(graph, finder, kinds, counts, signed(0), arcs[i], signed(1))
        if kinds.met[0] > len(kinds.codes):
            count_at_edge(graph, finder, kinds, counts, signed(0), arcs[i], signed(-1))
            return i
        unlink(graph, arcs[i])
    return len(arcs)


@inlined
def count_swap(
    graph: Adjacency, finder: Finder, kinds: Kinds, counts: Tally, offset: int, ab: int, cd: int
) -> None:
    """Counts the copies that a swap would make and break, edge by edge, and leaves the graph as it was."""
    a, b, c, d = tail(graph, ab), head(graph, ab), tail(graph, cd), head(graph, cd)
    ba, dc = twin(graph, ab), twin(graph, cd)
    for arc in (ab, cd):
        count_at_edge(graph, finder, kinds, counts, offset, arc, signed(-1))
        unlink(graph, arc)
    for start, arc, end, back in ((a, ab, d, dc), (c, cd, b, ba)):
        link(graph, start, arc, end, back)
        count_at_edge(graph, finder, kinds, counts, offset, arc, signed(1))
    unlink(graph, ab)
    unlink(graph, cd)
    link(graph, a, ab, b, ba)
    link(graph, c, cd, d, dc)
