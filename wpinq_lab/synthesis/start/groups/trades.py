"""The two compiled loops behind a seed graph with groups. ``groups[node, attribute]`` is a node's group."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.proposals import Random
from wpinq_lab.jit import inlined, kernel
from wpinq_lab.synthesis.start.annealing import (
    MATRIX,
    Cells,
    Floats,
    Ints,
    add,
    anneal,
    below,
    ends_between,
    generator,
    mixing_cells,
    mixing_places,
    quench,
    rejects,
)

_WARM_ROUNDS, _LEAST_TRIES = 60, 20_000
# A round that gains less than this share of the loss is the last.
_NO_GAIN, _NO_GAIN_SPARINGLY = 0.01, 0.15
# Each stage of sparing trades takes a larger share of the edges, by rising number of triangles, and asks a
# least gain. The later ones are left out once the edges within groups are this near their number, and no
# cell is off by more than this share of it and a few edges.
_SPARING_STAGES = ((0.1, 0.02), (0.25, 0.02), (0.5, 0.02), (0.75, 0.02), (1.0, 0.02), (1.0, 0.0))
_ALWAYS, _NEAR, _NEAR_IN_A_CELL, _FEW_EDGES = 0.25, 0.002, 0.03, 8
# The edges within all groups together weigh as much as a cell that has this many. Otherwise what the small
# cells cannot hold, as their targets are fractions, would end up on the diagonal.
_DIAGONAL_AS_CELL = 200.0


class _Ends(NamedTuple):
    """The ends of the edges, sorted by node. Node n has those from ``first[n]`` up to ``first[n + 1]``."""

    node: Ints
    first: Ints
    partner: Ints
    # For each attribute, the ends sorted by group, and where each group's begin.
    by_group: Ints
    group_first: Ints


def trade_degrees(degrees: Ints, groups: Ints, totals: Sequence[Floats], rng: np.random.Generator) -> None:
    """Permutes ``degrees`` so that the degrees in each group add up to its total, and are otherwise random.

    Trades that only ever improve would stop at the first fit, with the hubs still scattered. But most of the
    permutations that fit have the hubs in the groups of high mean degree, where they can form dense cores.
    So the first rounds are warm, with a Lagrange multiplier for each group that rises while it is short.
    """
    targets = np.concatenate(totals)
    cell = groups + np.cumsum([0, *map(len, totals[:-1])])
    counts = np.bincount(cell.ravel(), np.repeat(degrees, len(totals)), len(targets))
    cells, random = Cells(counts - targets, 1 / (targets + 10 * degrees.mean())), generator(rng)
    trade = partial(_trade_degrees, degrees, cell, cells, random, _tries(len(degrees)))
    multipliers = np.zeros(len(targets))

    def raise_multipliers(number: int) -> None:
        more = (cells.gap - multipliers) / 4 * (number > 0)
        cells.gap[:], multipliers[:] = cells.gap + more, multipliers + more

    anneal(trade, [degrees.var() / degrees.mean()] * _WARM_ROUNDS, raise_multipliers)
    raise_multipliers(_WARM_ROUNDS)
    cells.gap[:] -= multipliers
    quench(trade, cells)


def trade_ends(
    edges: NDArray[np.int32],
    groups: Ints,
    targets: Sequence[Floats],
    rng: np.random.Generator,
    sparingly: bool = False,
) -> NDArray[np.int32]:
    """A simple graph with the same degrees, whose mixing matrices are near ``targets``.

    Done ``sparingly``, it makes only trades that gain, and first those that break the fewest triangles.
    """
    if not len(edges):
        return edges
    size = max(map(len, targets))
    places, (wanted, parts) = mixing_places(len(targets), size), mixing_cells(targets, size, False)
    counts, _ = mixing_cells(ends_between(edges, groups, size), size, False)
    weights, within = (parts == MATRIX) / (wanted + 1), places[:, 0, 0, 3]
    weights[within] = 1 / _DIAGONAL_AS_CELL
    cells, ends = Cells(counts - wanted, weights), _ends(edges, groups)
    held = np.zeros(len(ends.node), np.int64)
    trade = partial(_trade_ends, ends, groups, places, cells, generator(rng), _tries(len(edges)), held)
    if sparingly:
        _count_triangles(ends, np.full(len(groups), -1), held)
    for share, least_gain in _SPARING_STAGES if sparingly else _SPARING_STAGES[-1:]:
        is_near = (np.abs(cells.gap) < _NEAR_IN_A_CELL * wanted + _FEW_EDGES)[parts == MATRIX].all()
        if sparingly and share > _ALWAYS and is_near and np.abs(cells.gap[within]).max() < _NEAR * len(edges):
            break
        most = int(np.quantile(held, share))
        quench(partial(trade, most, least_gain), cells, _NO_GAIN_SPARINGLY if least_gain else _NO_GAIN)
    first = np.flatnonzero(np.arange(len(ends.node)) < ends.partner)
    return np.column_stack([ends.node[first], ends.node[ends.partner[first]]]).astype(np.int32)


def _ends(edges: NDArray[np.int32], groups: Ints) -> _Ends:
    order = np.argsort(edges.ravel(), kind="stable")
    node = edges.ravel()[order].astype(np.int64)
    of_ends = groups[node].T
    return _Ends(
        node,
        np.searchsorted(node, np.arange(len(groups) + 1)),
        np.argsort(order)[order ^ 1],
        np.ascontiguousarray(np.argsort(of_ends, kind="stable")),
        np.array([np.searchsorted(np.sort(codes), np.arange(groups.max() + 2)) for codes in of_ends]),
    )


def _tries(size: int) -> int:
    return max(4 * size, _LEAST_TRIES)


@inlined
def _move_degree(cell: Ints, cells: Cells, giver: int, taker: int, amount: int) -> float:
    rise = 0.0
    for attribute in range(cell.shape[1]):
        rise += add(cells, cell[giver, attribute], -amount) + add(cells, cell[taker, attribute], amount)
    return rise


@kernel
def _trade_degrees(
    degrees: Ints, cell: Ints, cells: Cells, random: Random, tries: int, temperature: float
) -> None:
    for _ in range(tries):
        a, b = below(random, len(degrees)), below(random, len(degrees))
        amount = degrees[a] - degrees[b]
        if rejects(_move_degree(cell, cells, a, b, amount), temperature, random):
            _move_degree(cell, cells, b, a, amount)
        else:
            degrees[a], degrees[b] = degrees[b], degrees[a]


@inlined
def _add_edge(groups: Ints, places: Ints, cells: Cells, a: int, b: int, amount: float) -> float:
    rise = 0.0
    for attribute in range(groups.shape[1]):
        g, h = groups[a, attribute], groups[b, attribute]
        rise += add(cells, places[attribute, min(g, h), max(g, h), 0], amount)
        if g == h:
            rise += add(cells, places[attribute, g, h, 3], amount)
    return rise


@inlined
def _adjacent(ends: _Ends, a: int, b: int) -> bool:
    if ends.first[a + 1] - ends.first[a] > ends.first[b + 1] - ends.first[b]:
        a, b = b, a
    found = False
    for end in range(ends.first[a], ends.first[a + 1]):
        found |= ends.node[ends.partner[end]] == b
    return found


@inlined
def _other_end(ends: _Ends, groups: Ints, random: Random, node: int) -> int:
    """Any end, or as often one in a group of this node: chance seldom finds those among many groups."""
    attribute = below(random, 2 * groups.shape[1])
    if attribute >= groups.shape[1]:
        return below(random, len(ends.node))
    start, stop = ends.group_first[attribute, groups[node, attribute] :][:2]
    return ends.by_group[attribute, start + below(random, stop - start)]


@kernel
def _count_triangles(ends: _Ends, marked_by: Ints, held: Ints) -> None:
    """At both ends of each edge. The end of higher degree marks its neighbours, and the other looks."""
    for a in range(len(marked_by)):
        for end in range(ends.first[a], ends.first[a + 1]):
            marked_by[ends.node[ends.partner[end]]] = a
        for end in range(ends.first[a], ends.first[a + 1]):
            b = ends.node[ends.partner[end]]
            if ends.first[b + 1] - ends.first[b] <= ends.first[a + 1] - ends.first[a]:
                count = 0
                for other in range(ends.first[b], ends.first[b + 1]):
                    count += marked_by[ends.node[ends.partner[other]]] == a
                held[end] = held[ends.partner[end]] = count


@kernel
def _trade_ends(
    ends: _Ends,
    groups: Ints,
    places: Ints,
    cells: Cells,
    random: Random,
    tries: int,
    held: Ints,
    most_held: int,
    least_gain: float,
    temperature: float,
) -> None:
    """a-b and c-d become a-c and b-d. ``held`` has, by end, the triangles that its edge began with."""
    for _ in range(tries):
        at_a = below(random, len(ends.node))
        if held[at_a] > most_held:
            continue
        at_c = _other_end(ends, groups, random, ends.node[at_a])
        at_b, at_d = ends.partner[at_a], ends.partner[at_c]
        a, b, c, d = ends.node[at_a], ends.node[at_b], ends.node[at_c], ends.node[at_d]
        if a == c or b == d or held[at_c] > most_held:
            continue
        changes = ((a, b, -1.0), (c, d, -1.0), (a, c, 1.0), (b, d, 1.0))
        rise = 0.0
        for x, y, amount in changes:
            rise += _add_edge(groups, places, cells, x, y, amount)
        if rise > temperature - least_gain or _adjacent(ends, a, c) or _adjacent(ends, b, d):
            for x, y, amount in changes:
                _add_edge(groups, places, cells, x, y, -amount)
        else:
            ends.partner[at_a], ends.partner[at_c] = at_c, at_a
            ends.partner[at_b], ends.partner[at_d] = at_d, at_b
            held[at_a] = held[at_b] = held[at_c] = held[at_d] = 0
