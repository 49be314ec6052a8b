"""Seats the rows of a node table on a grown graph, so that its groups mix about as measured.

Rewiring a graph to suit its labels would break its triangles. Moving the labels breaks nothing, and puts each
clique within one group, as in a real network. Swaps then have only the rest to mend.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.jit import inlined, kernel
from wpinq_lab.engine.compiled.kernels.proposals import Random, uniform
from wpinq_lab.synthesis.start.groups.trades import Cells, Floats, Ints, add, below, generator

# By round: the warmth, in roots of the mean degree, and how much a group's number of ends weighs. No swap can
# mend that number, so in the end it outweighs all else.
_ROUNDS = [
    *((warmth, 5.0) for warmth in np.geomspace(1, 0.003, 50)),
    *((0.0, w) for w in np.geomspace(5, 2000, 10)),
]
_LEAST_TRIES = 3_000
# A cell weighs one over its target, and a small one as if it had this many edges.
_LEAST_CELL = 10.0
# The edges within all groups give the homophily, and so weigh more.
_WITHIN_WEIGHT = 10.0


class _Seats(NamedTuple):
    # Node n's neighbours are ``neighbour[first[n] : first[n + 1]]``.
    first: Ints
    neighbour: Ints
    row: Ints
    node: Ints
    # By attribute: each node's group; the rows in order of their groups; and where each group's rows begin.
    group: Ints
    members: Ints
    members_first: Ints


def seated(
    edges: NDArray[np.int32], groups: Ints, targets: Sequence[Floats], rng: np.random.Generator
) -> Ints:
    """Each node's row. ``groups`` has each row's group by attribute, and ``targets`` their mixing."""
    arcs = np.concatenate([edges, edges[:, ::-1]]).astype(np.int64)
    arcs, size = arcs[np.argsort(arcs[:, 0], kind="stable")], max(map(len, targets))
    group, rows = np.ascontiguousarray(groups.T), np.arange(len(groups))
    seats = _Seats(
        np.searchsorted(arcs[:, 0], np.arange(len(groups) + 1)),
        np.ascontiguousarray(arcs[:, 1]),
        rows,
        rows.copy(),
        group.copy(),
        np.argsort(group, kind="stable"),
        np.array([np.searchsorted(np.sort(codes), np.arange(size + 1)) for codes in group]),
    )
    wanted = [np.pad(each, (0, size - len(each))) * len(arcs) / max(each.sum(), 1e-9) for each in targets]
    found = [
        np.bincount(size * codes[arcs[:, 0]] + codes[arcs[:, 1]], minlength=size**2).astype(float)
        for codes in group
    ]
    goal, counts = (np.array([_cells(each.reshape(size, size)) for each in side]) for side in (wanted, found))
    weights, random = 1 / (goal + _LEAST_CELL), generator(rng)
    weights[:, -1] *= _WITHIN_WEIGHT
    cells = Cells((counts - goal).ravel(), weights.ravel())
    for warmth, of_ends in _ROUNDS:
        weights[:, size**2 : -1] = of_ends / (goal[:, size**2 : -1] + _LEAST_CELL)
        tries = max(len(groups), _LEAST_TRIES)
        _exchange(seats, size, cells, random, tries, warmth * np.sqrt(len(arcs) / len(groups)))
    return seats.row


def _cells(ends: Floats) -> Floats:
    """The edges between each two groups, on and above the diagonal; each group's ends; the edges within."""
    return np.append(np.triu(ends) - np.diag(ends.diagonal()) / 2, [*ends.sum(axis=1), ends.trace() / 2])


@inlined
def _regroup(seats: _Seats, size: int, cells: Cells, attribute: int, node: int, new: int) -> float:
    """Gives the rise in the loss."""
    group, base = seats.group[attribute], attribute * (size * size + size + 1)
    old, degree = group[node], seats.first[node + 1] - seats.first[node]
    rise = add(cells, base + size * size + old, -degree) + add(cells, base + size * size + new, degree)
    within = 0
    for place in range(seats.first[node], seats.first[node + 1]):
        other = group[seats.neighbour[place]]
        within += (other == new) - (other == old)
        rise += add(cells, base + min(old, other) * size + max(old, other), -1.0)
        rise += add(cells, base + min(new, other) * size + max(new, other), 1.0)
    group[node] = new
    return rise + add(cells, base + size * size + size, within)


@inlined
def _swap_groups(seats: _Seats, size: int, cells: Cells, a: int, b: int) -> float:
    rise = 0.0
    for attribute in range(len(seats.group)):
        of_a, of_b = seats.group[attribute, a], seats.group[attribute, b]
        if of_a != of_b:
            rise += _regroup(seats, size, cells, attribute, a, of_b)
            rise += _regroup(seats, size, cells, attribute, b, of_a)
    return rise


@inlined
def _partner(seats: _Seats, random: Random, node: int) -> int:
    """Mostly one whose row would put the node in the group of a neighbour."""
    degree = seats.first[node + 1] - seats.first[node]
    if degree == 0 or uniform(random) < 0.2:
        return below(random, len(seats.row))
    attribute = below(random, len(seats.group))
    wanted = seats.group[attribute, seats.neighbour[seats.first[node] + below(random, degree)]]
    start, stop = seats.members_first[attribute, wanted], seats.members_first[attribute, wanted + 1]
    return seats.node[seats.members[attribute, start + below(random, stop - start)]]


@kernel
def _exchange(seats: _Seats, size: int, cells: Cells, random: Random, tries: int, warmth: float) -> None:
    for _ in range(tries):
        a = below(random, len(seats.row))
        b = _partner(seats, random, a)
        if _swap_groups(seats, size, cells, a, b) > -warmth * np.log(1 - uniform(random)):
            _swap_groups(seats, size, cells, a, b)
        else:
            seats.row[a], seats.row[b] = seats.row[b], seats.row[a]
            seats.node[seats.row[a]], seats.node[seats.row[b]] = a, b
