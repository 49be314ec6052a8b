"""The two compiled loops behind a seed graph with groups. ``groups[node, attribute]`` is a node's group."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.jit import inlined, kernel
from wpinq_lab.engine.compiled.kernels.proposals import Random, uniform

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]

_WARM_ROUNDS, _MOST_ROUNDS, _LEAST_TRIES = 60, 200, 20_000
# A round that gains less than this share of the loss is the last.
_NO_GAIN, _NO_GAIN_SPARINGLY = 0.01, 0.15
# Each stage of sparing trades takes a larger share of the edges, by rising number of triangles, and asks a
# least gain. The later ones are left out once the edges within groups are this near their number.
_SPARING_STAGES = ((0.1, 0.02), (0.25, 0.02), (0.5, 0.02), (0.75, 0.02), (1.0, 0.02), (1.0, 0.0))
_ALWAYS, _NEAR = 0.25, 0.002
# The edges within all groups together weigh as much as a cell that has this many. Otherwise what the small
# cells cannot hold, as their targets are fractions, would end up on the diagonal.
_DIAGONAL_AS_CELL = 200.0


class Cells(NamedTuple):
    """Counts less their targets. The loss is the sum of ``weight * gap ** 2``."""

    gap: Floats
    weight: Floats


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
    So the first rounds are warm, and lean on each group for as long as it is short of its total.
    """
    targets = np.concatenate(totals)
    cell = groups + np.cumsum([0, *map(len, totals[:-1])])
    counts = np.bincount(cell.ravel(), np.repeat(degrees, len(totals)), len(targets))
    cells, random = Cells(counts - targets, 1 / (targets + 10 * degrees.mean())), generator(rng)
    tries, lean = _tries(len(degrees)), np.zeros(len(targets))
    for _ in range(_WARM_ROUNDS):
        _trade_degrees(degrees, cell, cells, random, tries, float(degrees.var() / degrees.mean()))
        more = (cells.gap - lean) / 4
        cells.gap[:], lean = cells.gap + more, lean + more
    cells.gap[:] -= lean
    _until_stalled(cells, lambda: _trade_degrees(degrees, cell, cells, random, tries, 0.0))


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
    # An attribute's cells count edges: its matrix, read on and above the diagonal, and then their sum within.
    wanted, counts = np.zeros((2, len(targets), size * size + 1))
    for attribute, target in enumerate(targets):
        matrix = np.pad(np.triu(target) - np.diag(target.diagonal()) / 2, (0, size - len(target)))
        wanted[attribute] = np.append(matrix, matrix.trace())
        low, high = np.sort(groups[edges, attribute]).T
        counts[attribute] = np.append(np.bincount(low * size + high, minlength=size**2), (low == high).sum())
    weights = 1 / (wanted + 1)
    weights[:, -1] = 1 / _DIAGONAL_AS_CELL
    cells, ends, random = (
        Cells((counts - wanted).ravel(), weights.ravel()),
        _ends(edges, groups),
        generator(rng),
    )
    held, tries = np.zeros(len(ends.node), np.int64), _tries(len(edges))
    if sparingly:
        _count_triangles(ends, np.full(len(groups), -1), held)
        for share, least_gain in _SPARING_STAGES:
            if share > _ALWAYS and np.abs(cells.gap[size**2 :: size**2 + 1]).max() < _NEAR * len(edges):
                break
            most = int(np.quantile(held, share))
            trade = partial(_trade_ends, ends, groups, size, cells, random, tries, held, most, least_gain)
            _until_stalled(cells, trade, _NO_GAIN_SPARINGLY if least_gain else _NO_GAIN)
    else:
        _until_stalled(cells, partial(_trade_ends, ends, groups, size, cells, random, tries, held, 0, 0.0))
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


def generator(rng: np.random.Generator) -> Random:
    return rng.integers(2**64, size=1, dtype=np.uint64)


def _tries(size: int) -> int:
    return max(4 * size, _LEAST_TRIES)


def _until_stalled(cells: Cells, make_round: Callable[[], None], no_gain: float = _NO_GAIN) -> None:
    loss = np.inf
    for _ in range(_MOST_ROUNDS):
        before, loss = loss, float(cells.weight @ cells.gap**2)
        if loss >= before * (1 - no_gain):
            return
        make_round()


@inlined
def below(random: Random, bound: int) -> int:
    return int(uniform(random) * bound)


@inlined
def add(cells: Cells, cell: int, amount: float) -> float:
    """Gives the rise in the loss."""
    cells.gap[cell] += amount
    return cells.weight[cell] * amount * (2 * cells.gap[cell] - amount)


@inlined
def _move_degree(cell: Ints, cells: Cells, giver: int, taker: int, amount: int) -> float:
    rise = 0.0
    for attribute in range(cell.shape[1]):
        rise += add(cells, cell[giver, attribute], -amount) + add(cells, cell[taker, attribute], amount)
    return rise


@kernel
def _trade_degrees(
    degrees: Ints, cell: Ints, cells: Cells, random: Random, tries: int, warmth: float
) -> None:
    for _ in range(tries):
        a, b = below(random, len(degrees)), below(random, len(degrees))
        amount = degrees[a] - degrees[b]
        if _move_degree(cell, cells, a, b, amount) > -warmth * np.log(1 - uniform(random)):
            _move_degree(cell, cells, b, a, amount)
        else:
            degrees[a], degrees[b] = degrees[b], degrees[a]


@inlined
def _add_edge(groups: Ints, size: int, cells: Cells, a: int, b: int, amount: float) -> float:
    rise, each = 0.0, size * size + 1
    for attribute in range(groups.shape[1]):
        g, h = groups[a, attribute], groups[b, attribute]
        rise += add(cells, attribute * each + min(g, h) * size + max(g, h), amount)
        if g == h:
            rise += add(cells, attribute * each + size * size, amount)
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
    size: int,
    cells: Cells,
    random: Random,
    tries: int,
    held: Ints,
    most_held: int,
    least_gain: float,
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
            rise += _add_edge(groups, size, cells, x, y, amount)
        if rise > -least_gain or _adjacent(ends, a, c) or _adjacent(ends, b, d):
            for x, y, amount in changes:
                _add_edge(groups, size, cells, x, y, -amount)
        else:
            ends.partner[at_a], ends.partner[at_c] = at_c, at_a
            ends.partner[at_b], ends.partner[at_d] = at_d, at_b
            held[at_a] = held[at_b] = held[at_c] = held[at_d] = 0
