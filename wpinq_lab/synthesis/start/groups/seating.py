"""Seats the rows of a node table on a grown graph, so that its groups mix about as measured.

Rewiring a graph to suit its labels would break its triangles. Moving the labels breaks nothing, and puts each
clique within one group, as in a real network. Swaps then have only the rest to mend.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.proposals import Random, uniform
from wpinq_lab.jit import inlined, kernel
from wpinq_lab.synthesis.start.annealing import (
    MATRIX,
    ROWS,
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
    rejects,
)

# By round: the temperature, in roots of the mean degree, and how much a group's number of ends weighs. No
# swap can mend that number, so in the end it outweighs all else.
_TEMPERATURES = np.append(np.geomspace(1, 0.003, 50), np.zeros(10))
_ENDS_WEIGHTS = np.append(np.full(50, 5.0), np.geomspace(5, 2000, 10))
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
    places: Ints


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
        mixing_places(len(targets), size),
    )
    goal, parts = mixing_cells([each * len(arcs) / max(each.sum(), 1e-9) for each in targets], size, False)
    counts, _ = mixing_cells(ends_between(edges, groups, size), size, False)
    weights, within = (parts == MATRIX) / (goal + _LEAST_CELL), seats.places[:, 0, 0, 3]
    weights[within] = 1 / (goal[within] + _LEAST_CELL) * _WITHIN_WEIGHT

    def weigh_ends(number: int) -> None:
        weights[parts == ROWS] = _ENDS_WEIGHTS[number] / (goal[parts == ROWS] + _LEAST_CELL)

    tries = max(len(groups), _LEAST_TRIES)
    exchange = partial(_exchange, seats, Cells(counts - goal, weights), generator(rng), tries)
    anneal(exchange, _TEMPERATURES * np.sqrt(len(arcs) / len(groups)), weigh_ends)
    return seats.row


@inlined
def _regroup(seats: _Seats, cells: Cells, attribute: int, node: int, new: int) -> float:
    """Gives the rise in the loss."""
    group, places = seats.group[attribute], seats.places[attribute]
    old, degree = group[node], seats.first[node + 1] - seats.first[node]
    rise = add(cells, places[old, 0, 1], -degree) + add(cells, places[new, 0, 1], degree)
    within = 0
    for place in range(seats.first[node], seats.first[node + 1]):
        other = group[seats.neighbour[place]]
        within += (other == new) - (other == old)
        rise += add(cells, places[min(old, other), max(old, other), 0], -1.0)
        rise += add(cells, places[min(new, other), max(new, other), 0], 1.0)
    group[node] = new
    return rise + add(cells, places[0, 0, 3], within)


@inlined
def _swap_groups(seats: _Seats, cells: Cells, a: int, b: int) -> float:
    rise = 0.0
    for attribute in range(len(seats.group)):
        of_a, of_b = seats.group[attribute, a], seats.group[attribute, b]
        if of_a != of_b:
            rise += _regroup(seats, cells, attribute, a, of_b)
            rise += _regroup(seats, cells, attribute, b, of_a)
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
def _exchange(seats: _Seats, cells: Cells, random: Random, tries: int, temperature: float) -> None:
    for _ in range(tries):
        a = below(random, len(seats.row))
        b = _partner(seats, random, a)
        if rejects(_swap_groups(seats, cells, a, b), temperature, random):
            _swap_groups(seats, cells, a, b)
        else:
            seats.row[a], seats.row[b] = seats.row[b], seats.row[a]
            seats.node[seats.row[a]], seats.node[seats.row[b]] = a, b
