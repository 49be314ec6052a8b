"""The compiled loop behind `directions`. It turns one-way edges round, and moves mutuality between edges.

Each count that matters is a cell: the nodes above each out-degree, each in-degree and each sum of both, and
for each attribute its matrix, the totals of its rows and columns, and its diagonal. One arc changes a handful
of cells by 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.proposals import Random, uniform
from wpinq_lab.jit import inlined, kernel
from wpinq_lab.synthesis.start.annealing import (
    MATRIX,
    Cells,
    Floats,
    Ints,
    add,
    anneal,
    below,
    generator,
    mixing_cells,
    mixing_places,
    rejects,
)

# A round tries each edge about twice. The first are warm, so that early choices do not set.
_TEMPERATURES = (*np.geomspace(0.05, 0.0005, 24), *[0.0] * 8)
_LEAST_TRIES = 20_000
# A cell weighs one over its target, as in a chi-squared test. Sums give the figures that people quote, so
# they weigh more; and a matrix's small cells, which are mostly noise, weigh as if they had this many arcs.
_SUM_WEIGHT, _LEAST_CELL = 8.0, 30.0


class _Arcs(NamedTuple):
    # A row is a tail and a head. The first rows are the mutual pairs.
    pairs: NDArray[np.int32]
    # By end and node, with both ends together as a third. The cell of the nodes above degree d is
    # ``end * stride + d``.
    degree: Ints
    stride: int
    # By attribute, the cell of each two groups, and after it those of its row, its column and the diagonal.
    group: Ints
    cells_of: Ints


def oriented(
    edges: NDArray[np.int32],
    mutual: int,
    degrees: Sequence[Ints | None],
    most_out: int | None,
    groups: Ints,
    matrices: Sequence[Floats],
    rng: np.random.Generator,
    is_modelled: bool = False,
) -> NDArray[np.int32]:
    """The arcs. ``groups`` has a row for each node, and a column for each of ``matrices``.

    If the degrees are only modelled, they must not be met by heaping the mutual pairs on a few nodes. So the
    sums of in-degree and out-degree are then kept as chance has them.
    """
    if not len(edges):
        return edges
    mutual, pairs = min(mutual, len(edges)), rng.permuted(rng.permutation(edges), axis=1)
    stride = int(np.bincount(edges.ravel()).max())
    parts = [_degree_cells(degrees[0], stride, most_out), _degree_cells(degrees[1], stride, None)]
    totals = np.bincount(np.append(edges, pairs[:mutual]))
    parts.append(_degree_cells(-np.sort(-totals) if is_modelled else None, 2 * stride, None))
    size = max(map(len, matrices), default=1)
    targets, kinds = mixing_cells(matrices, size, directed=True)
    parts.append(Cells(-targets, np.where(kinds == MATRIX, 1, _SUM_WEIGHT) / (targets + _LEAST_CELL)))
    cells, cells_of = (
        Cells(*map(np.concatenate, zip(*parts, strict=True))),
        mixing_places(len(matrices), size) + 4 * stride,
    )
    arcs = _Arcs(pairs, np.zeros((3, len(groups)), np.int64), stride, np.ascontiguousarray(groups), cells_of)
    _count_all(arcs, mutual, cells)
    anneal(
        partial(_turn, arcs, mutual, cells, generator(rng), max(2 * len(edges), _LEAST_TRIES)), _TEMPERATURES
    )
    both = np.concatenate([pairs, pairs[:mutual, ::-1]])
    both = both if most_out is None else _within_limit(both, most_out)
    return both[np.lexsort(both.T[::-1])]


def _degree_cells(degrees: Ints | None, stride: int, most: int | None) -> Cells:
    """For a graph with no arcs yet."""
    targets, weights = np.zeros((2, stride))
    if degrees is not None:
        targets = np.searchsorted(-degrees, -np.arange(stride)).astype(float)
        weights = 1 / (targets + 1)
    if most is not None:
        targets[most:], weights[most:] = 0, 1
    return Cells(-targets, weights)


def _within_limit(arcs: NDArray[np.int32], most: int) -> NDArray[np.int32]:
    """The limit on answers is public, so it holds whatever the noise: an arc too many is turned or
    dropped."""
    out, kept = np.bincount(arcs[:, 0], minlength=arcs.max() + 1), np.ones(len(arcs), bool)
    crowded = np.flatnonzero(out[arcs[:, 0]] > most).tolist()
    present = set(map(tuple, arcs.tolist())) if crowded else set()
    for may_drop, row in product((False, True), crowded):
        tail, head = arcs[row].tolist()
        can_turn = out[head] < most and (head, tail) not in present
        if out[tail] > most and (can_turn or may_drop):
            arcs[row], kept[row] = (head, tail), can_turn
            out[tail], out[head] = out[tail] - 1, out[head] + can_turn
    return arcs[kept]


@inlined
def _count(arcs: _Arcs, cells: Cells, tail: int, head: int, amount: int) -> float:
    """Adds an arc or, for an ``amount`` of -1, takes it away. Gives the rise in the loss."""
    rise = 0.0
    for end, node in ((0, tail), (1, head), (2, tail), (2, head)):
        rise += add(cells, end * arcs.stride + arcs.degree[end, node] + min(amount, 0), amount)
        arcs.degree[end, node] += amount
    for attribute in range(arcs.group.shape[1]):
        own, theirs = arcs.group[tail, attribute], arcs.group[head, attribute]
        for i in range(4):
            rise += add(cells, arcs.cells_of[attribute, own, theirs, i], amount)
    return rise


@kernel
def _count_all(arcs: _Arcs, mutual: int, cells: Cells) -> None:
    for row in range(len(arcs.pairs)):
        for end in range(2 if row < mutual else 1):
            _count(arcs, cells, arcs.pairs[row, end], arcs.pairs[row, 1 - end], 1)


@kernel
def _turn(arcs: _Arcs, mutual: int, cells: Cells, random: Random, tries: int, temperature: float) -> None:
    """Each try returns a one-way arc, and takes away either that arc or one of a mutual pair."""
    pairs = arcs.pairs
    for _ in range(tries if mutual < len(pairs) else 0):
        single = mutual + below(random, len(pairs) - mutual)
        is_turn = mutual == 0 or uniform(random) < 0.5
        other, end = (single, 0) if is_turn else (below(random, mutual), below(random, 2))
        a, b, c, d = pairs[single, 0], pairs[single, 1], pairs[other, end], pairs[other, 1 - end]
        rise = _count(arcs, cells, c, d, -1) + _count(arcs, cells, b, a, 1)
        if rise > 0 and (rise > 20 * temperature or rejects(rise, temperature, random)):
            _count(arcs, cells, b, a, -1)
            _count(arcs, cells, c, d, 1)
        else:
            pairs[other, 0], pairs[other, 1] = a, b
            pairs[single, 0], pairs[single, 1] = d, c
