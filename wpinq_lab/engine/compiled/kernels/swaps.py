"""What a swap changes in the queries' outputs.

Each output key has a slot, and weights are whole multiples of a small unit, so totals never drift. A
profile is the list of (slot, weight) that one occurrence adds; it depends on the occurrence's degrees alone.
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
from wpinq_lab.engine.compiled.kernels.copies import Finder, Kinds, count_swap
from wpinq_lab.engine.compiled.kernels.jit import inlined, kernel, signed, unsigned
from wpinq_lab.engine.compiled.kernels.loads import CAP, SIGN, SLOT, Loads, shift_loads
from wpinq_lab.engine.compiled.kernels.tally import Tally, add, clear

TRIANGLES, DEGREE_PRODUCTS = range(2)  # entries of State.statistics


class Profiles(NamedTuple):
    first: NDArray[np.int64]  # profile p is the entries first[p] to first[p + 1]
    slot: NDArray[np.int32]
    weight: NDArray[np.int64]
    of_edge: NDArray[np.int32]  # by the ranks of an edge's ends; empty if no query counts edges
    of_side: NDArray[np.int32]  # likewise for each side of a triangle
    of_first_kind: int  # the kinds of copy have the profiles from here on, in order
    kinds_known: int


class State(NamedTuple):
    graph: Adjacency
    profiles: Profiles
    finder: Finder
    kinds: Kinds
    loads: Loads
    counts: Tally  # pending, by profile
    changes: Tally  # pending, by slot
    guesses: NDArray[np.int64]  # pending, by load term: its change if no other edge is at its cap
    totals: NDArray[np.int64]  # by slot
    statistics: NDArray[np.int64]


@inlined
def _ends(state: State, ab: int, cd: int, which: int) -> tuple[int, int, int, int, int]:
    """One of a swap's four edges, the two nodes that cannot close a triangle with it, and its sign."""
    graph = state.graph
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
def _count_sides(state: State, x: int, y: int, corners: int, sign: int) -> None:
    graph, of_side = state.graph, state.profiles.of_side
    add(state.counts, of_side[rank(graph, x), rank(graph, y)], sign * corners)
    alike = 0
    for i in range(corners):  # corners often come in runs of one degree
        alike += sign
        third = rank(graph, graph.common[i])
        if i + 1 == corners or rank(graph, graph.common[i + 1]) != third:
            add(state.counts, of_side[rank(graph, x), third], alike)
            add(state.counts, of_side[rank(graph, y), third], alike)
            alike = 0


@inlined
def _guess_loads(state: State, x: int, y: int, corners: int, sign: int) -> None:
    graph, loads = state.graph, state.loads
    for row in range(len(loads.settings)):
        own = 0
        for i in range(corners):
            own += loads.each[row, rank(graph, graph.common[i])]
        others = corners * (loads.each[row, rank(graph, x)] + loads.each[row, rank(graph, y)])
        state.guesses[row] += sign * (min(own, loads.settings[row, CAP]) + others)


@inlined
def reads_triangles(state: State) -> bool:
    return len(state.profiles.of_side) > 0 or len(state.loads.settings) > 0


@inlined
def count_triangles(state: State, ab: int, cd: int) -> int:
    """The change in their number. If a query reads them, their profiles are counted as well."""
    change = 0
    for which in range(4):
        x, y, not_this, nor_this, sign = _ends(state, ab, cd, which)
        corners = _list_third_corners(state.graph, x, y, not_this, nor_this)
        change += sign * corners
        if corners and len(state.profiles.of_side):
            _count_sides(state, x, y, corners, sign)
        if corners:
            _guess_loads(state, x, y, corners, sign)
    return change


@inlined
def count_others(state: State, ab: int, cd: int) -> bool:
    """Counts the profiles of edges and other shapes. False if it met a kind of copy that has none yet."""
    graph, profiles = state.graph, state.profiles
    if len(profiles.of_edge):
        for which in range(4):
            x, y, _, _, sign = _ends(state, ab, cd, which)
            add(state.counts, profiles.of_edge[rank(graph, x), rank(graph, y)], sign)
    if len(state.finder.searches):
        count_swap(graph, state.finder, state.kinds, state.counts, profiles.of_first_kind, ab, cd)
    return state.kinds.met[0] == profiles.kinds_known


@inlined
def weigh_counts(state: State) -> None:
    """Turns the pending counts into pending changes."""
    counts, profiles = state.counts, state.profiles
    for i in range(counts.size[0]):
        profile = counts.touched[i]
        count = counts.amount[unsigned(profile)]
        if count:
            for entry in range(profiles.first[unsigned(profile)], profiles.first[unsigned(profile + 1)]):
                add(state.changes, profiles.slot[unsigned(entry)], count * profiles.weight[unsigned(entry)])
    clear(counts)


@inlined
def add_guesses(state: State, sign: int) -> None:
    settings = state.loads.settings
    for row in range(len(settings)):
        add(state.changes, settings[row, SLOT], sign * settings[row, SIGN] * state.guesses[row])


@kernel
def move(graph: Adjacency, loads: Loads, changes: Tally, ab: int, cd: int) -> None:
    """Swaps, and adds the exact change of the loads to the pending changes. Doing it again undoes both."""
    if len(loads.settings):
        shift_loads(graph, loads, changes, ab, signed(-1))
        shift_loads(graph, loads, changes, cd, signed(-1))
    rewire(graph, ab, cd)
    if len(loads.settings):
        shift_loads(graph, loads, changes, ab, signed(1))
        shift_loads(graph, loads, changes, cd, signed(1))


@inlined
def forget(state: State) -> None:
    clear(state.counts)
    clear(state.changes)
    for row in range(len(state.guesses)):
        state.guesses[row] = 0


@inlined
def keep(state: State, ab: int, cd: int, triangles: int) -> None:
    """Books the pending changes of a swap that has been made."""
    graph, changes = state.graph, state.changes
    for i in range(changes.size[0]):
        state.totals[changes.touched[i]] += changes.amount[changes.touched[i]]
    tails = degree(graph, tail(graph, ab)) - degree(graph, tail(graph, cd))
    heads = degree(graph, head(graph, ab)) - degree(graph, head(graph, cd))
    state.statistics[DEGREE_PRODUCTS] += tails * heads
    state.statistics[TRIANGLES] += triangles


@kernel
def try_swap(state: State, ab: int, cd: int) -> bool:
    """Makes a swap and leaves its changes to be read and cleared. False, with nothing done, if profiles
    are missing."""
    if not count_others(state, ab, cd):
        forget(state)
        return False
    triangles = count_triangles(state, ab, cd)
    weigh_counts(state)
    move(state.graph, state.loads, state.changes, ab, cd)
    keep(state, ab, cd, triangles)
    return True
