"""What a swap changes in the queries' outputs.

Each output key has a slot, and weights are whole multiples of a small unit, so totals never drift. A
profile is the list of (slot, weight) that one copy adds; it depends on the copy's traits alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import (
    Adjacency,
    degree,
    find_common,
    head,
    rank,
    rewire,
    tail,
)
from wpinq_lab.engine.compiled.kernels.capped_sums import CAP, SIGN, SLOT, CappedSums, shift_sums
from wpinq_lab.engine.compiled.kernels.copies import Finder, Kinds, count_swap
from wpinq_lab.engine.compiled.kernels.proposals import Classes
from wpinq_lab.engine.compiled.kernels.split import SplitTables, add_edge, add_triangles, has_triangle_terms
from wpinq_lab.engine.compiled.kernels.tally import Tally, add, clear
from wpinq_lab.jit import inlined, part, signed, unsigned

TRIANGLES, DEGREE_PRODUCTS = range(2)  # entries of SwapArrays.statistics


class Profiles(NamedTuple):
    first: NDArray[np.int64]  # profile p is the entries first[p] to first[p + 1]
    slot: NDArray[np.int32]
    weight: NDArray[np.int64]
    of_edge: NDArray[np.int32]  # by the ranks of an edge's ends; empty if no query counts edges
    of_side: NDArray[np.int32]  # likewise for each side of a triangle
    of_first_kind: int  # the kinds of copy have the profiles from here on, in order
    kinds_known: int


class SwapArrays(NamedTuple):
    graph: Adjacency
    profiles: Profiles
    finder: Finder
    kinds: Kinds
    capped: CappedSums
    split: SplitTables
    classes: Classes
    counts: Tally  # pending, by profile
    changes: Tally  # pending, by slot
    guesses: NDArray[np.int64]  # pending, by capped term: its change if no other edge is at its cap
    totals: NDArray[np.int64]  # by slot
    statistics: NDArray[np.int64]


@inlined
def _ends(arrays: SwapArrays, ab: int, cd: int, which: int) -> tuple[int, int, int, int, int]:
    """One of a swap's four edges, the two nodes that cannot close a triangle with it, and its sign."""
    graph = arrays.graph
    a, b, c, d = tail(graph, ab), head(graph, ab), tail(graph, cd), head(graph, cd)
    if which < 2:
        return (a, b, -1, -1, -1) if which == 0 else (a, d, b, c, 1)
    return (c, d, -1, -1, -1) if which == 2 else (c, b, d, a, 1)


@inlined
def _list_third_corners(graph: Adjacency, x: int, y: int, not_this: int, nor_this: int) -> int:
    kept = 0
    for i in range(find_common(graph, x, y)):
        node = graph.common[i]
        graph.common[unsigned(kept)] = node
        kept += (node != not_this) & (node != nor_this)
    return kept


@inlined
def _count_sides(arrays: SwapArrays, x: int, y: int, corners: int, sign: int) -> None:
    graph, of_side = arrays.graph, arrays.profiles.of_side
    add(arrays.counts, of_side[rank(graph, x), rank(graph, y)], sign * corners)
    alike = 0
    for i in range(corners):  # corners often come in runs of one degree
        alike += sign
        third = rank(graph, graph.common[i])
        if i + 1 == corners or rank(graph, graph.common[i + 1]) != third:
            add(arrays.counts, of_side[rank(graph, x), third], alike)
            add(arrays.counts, of_side[rank(graph, y), third], alike)
            alike = 0


@inlined
def _guess_sums(arrays: SwapArrays, x: int, y: int, corners: int, sign: int) -> None:
    graph, capped = arrays.graph, arrays.capped
    for row in range(len(capped.settings)):
        own = 0
        for i in range(corners):
            own += capped.each[row, unsigned(graph.common[i])]
        others = corners * (capped.each[row, unsigned(x)] + capped.each[row, unsigned(y)])
        arrays.guesses[row] += sign * (min(own, capped.settings[row, CAP]) + others)


@inlined
def reads_triangles(arrays: SwapArrays) -> bool:
    return (
        len(arrays.profiles.of_side) > 0
        or len(arrays.capped.settings) > 0
        or has_triangle_terms(arrays.split)
    )


@inlined
def count_triangles(arrays: SwapArrays, ab: int, cd: int) -> int:
    """The change in their number. If a query reads them, their profiles are counted as well."""
    change = 0
    for which in range(4):
        x, y, not_this, nor_this, sign = _ends(arrays, ab, cd, which)
        corners = _list_third_corners(arrays.graph, x, y, not_this, nor_this)
        change += sign * corners
        if corners and len(arrays.profiles.of_side):
            _count_sides(arrays, x, y, corners, sign)
        if corners and has_triangle_terms(arrays.split):
            add_triangles(arrays.graph, arrays.split, arrays.changes, x, y, signed(corners), sign)
        if corners:
            _guess_sums(arrays, x, y, corners, sign)
    return change


@inlined
def count_others(arrays: SwapArrays, ab: int, cd: int) -> bool:
    """Counts the profiles of edges and other patterns. False if it met a kind of copy that has none yet."""
    graph, profiles = arrays.graph, arrays.profiles
    if len(profiles.of_edge):
        for which in range(4):
            x, y, _, _, sign = _ends(arrays, ab, cd, which)
            add(arrays.counts, profiles.of_edge[rank(graph, x), rank(graph, y)], sign)
    if arrays.split.edge_terms:
        for which in range(4):
            x, y, _, _, sign = _ends(arrays, ab, cd, which)
            add_edge(graph, arrays.split, arrays.changes, x, y, sign)
    if len(arrays.finder.searches):
        count_swap(graph, arrays.finder, arrays.kinds, arrays.counts, profiles.of_first_kind, ab, cd)
    return arrays.kinds.met[0] == profiles.kinds_known


@inlined
def weigh_counts(arrays: SwapArrays) -> None:
    """Turns the pending counts into pending changes."""
    counts, profiles = arrays.counts, arrays.profiles
    for i in range(counts.size[0]):
        profile = counts.touched[i]
        count = counts.amount[unsigned(profile)]
        if count:
            for entry in range(profiles.first[unsigned(profile)], profiles.first[unsigned(profile + 1)]):
                add(arrays.changes, profiles.slot[unsigned(entry)], count * profiles.weight[unsigned(entry)])
    clear(counts)


@inlined
def add_guesses(arrays: SwapArrays, sign: int) -> None:
    settings = arrays.capped.settings
    for row in range(len(settings)):
        add(arrays.changes, settings[row, SLOT], sign * settings[row, SIGN] * arrays.guesses[row])


@part
def move(graph: Adjacency, capped: CappedSums, changes: Tally, ab: int, cd: int) -> None:
    """Swaps, and adds the capped sums' exact change to the pending changes. Doing it again undoes both."""
    if len(capped.settings):
        shift_sums(graph, capped, changes, ab, signed(-1))
        shift_sums(graph, capped, changes, cd, signed(-1))
    rewire(graph, ab, cd)
    if len(capped.settings):
        shift_sums(graph, capped, changes, ab, signed(1))
        shift_sums(graph, capped, changes, cd, signed(1))


@inlined
def forget(arrays: SwapArrays) -> None:
    clear(arrays.counts)
    clear(arrays.changes)
    for row in range(len(arrays.guesses)):
        arrays.guesses[row] = 0


@inlined
def keep(arrays: SwapArrays, ab: int, cd: int, triangles: int) -> None:
    """Books the pending changes of a swap that has been made."""
    graph, changes = arrays.graph, arrays.changes
    for i in range(changes.size[0]):
        arrays.totals[changes.touched[i]] += changes.amount[changes.touched[i]]
    tails = degree(graph, tail(graph, ab)) - degree(graph, tail(graph, cd))
    heads = degree(graph, head(graph, ab)) - degree(graph, head(graph, cd))
    arrays.statistics[DEGREE_PRODUCTS] += tails * heads
    arrays.statistics[TRIANGLES] += triangles


@part
def try_swap(arrays: SwapArrays, ab: int, cd: int) -> bool:
    """Makes a swap and leaves its changes to be read and cleared. False, with nothing done, if profiles
    are missing."""
    if not count_others(arrays, ab, cd):
        forget(arrays)
        return False
    triangles = count_triangles(arrays, ab, cd)
    weigh_counts(arrays)
    move(arrays.graph, arrays.capped, arrays.changes, ab, cd)
    keep(arrays, ab, cd, triangles)
    return True
