"""Simulated annealing of counts towards their targets: what seating, rewiring and directions have in common.

Each count that matters is a *cell*, and a move changes a handful of them. A kernel tries many moves at one
temperature, and `anneal` and `quench` drive it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.proposals import Random, uniform
from wpinq_lab.jit import inlined

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
# One round of moves at a temperature.
Round: TypeAlias = Callable[[float], None]

# The parts of an attribute's cells, in the order of `mixing_places`.
MATRIX, ROWS, COLUMNS, SIDES = range(4)
_MOST_ROUNDS = 200


class Cells(NamedTuple):
    """Counts less their targets. The loss is the sum of ``weight * gap ** 2``."""

    gap: Floats
    weight: Floats


def mixing_places(attributes: int, size: int) -> Ints:
    """By attribute and two groups, four cells: their own, their row's, their column's, and that of all the
    pairs within groups or of all those between them. Undirected edges use the upper triangle."""
    tail, head = np.indices((size, size))
    sums = size * size + np.array([tail, size + head, 2 * size + (tail == head)])
    return (
        np.dstack([tail * size + head, *sums])
        + (size * size + 2 * size + 2) * np.arange(attributes)[:, None, None, None]
    )


def mixing_cells(matrices: Sequence[Floats], size: int, directed: bool) -> tuple[Floats, Ints]:
    """What matrices of ends put in each of `mixing_places`, and the part that each cell is of."""
    cells = []
    for matrix in (np.pad(each, (0, size - len(each))) for each in matrices):
        pairs = matrix if directed else np.triu(matrix) - np.diag(matrix.diagonal()) / 2
        sums = [*matrix.sum(axis=1), *matrix.sum(axis=0), pairs.sum() - pairs.trace(), pairs.trace()]
        cells.append(np.append(pairs, sums))
    parts = np.repeat([MATRIX, ROWS, COLUMNS, SIDES], [size * size, size, size, 2])
    return np.array(cells, float).ravel(), np.tile(parts, len(matrices))


def ends_between(edges: NDArray[np.integer], groups: Ints, size: int) -> list[Floats]:
    """An undirected graph's matrix of ends, for each column of ``groups``."""
    once = (
        np.bincount(size * codes[edges[:, 0]] + codes[edges[:, 1]], minlength=size**2) for codes in groups.T
    )
    return [(matrix + matrix.T).astype(float) for matrix in (each.reshape(size, size) for each in once)]


def anneal(
    make_round: Round, temperatures: Iterable[float], before: Callable[[int], None] | None = None
) -> None:
    """``before`` is given each round's number, and may change the cells' weights or targets."""
    for number, temperature in enumerate(temperatures):
        if before:
            before(number)
        make_round(float(temperature))


def quench(make_round: Round, cells: Cells, no_gain: float = 0.01) -> None:
    """Rounds at temperature 0, until one gains less than this share of the loss."""
    loss = np.inf
    for _ in range(_MOST_ROUNDS):
        before, loss = loss, float((cells.weight * cells.gap**2).sum())
        if loss >= before * (1 - no_gain):
            return
        make_round(0.0)


def generator(rng: np.random.Generator) -> Random:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inlined
def below(random: Random, bound: int) -> int:
    return int(uniform(random) * bound)


@inlined
def add(cells: Cells, cell: int, amount: float) -> float:
    """Gives the rise in the loss."""
    cells.gap[cell] += amount
    return cells.weight[cell] * amount * (2 * cells.gap[cell] - amount)


@inlined
def rejects(rise: float, temperature: float, random: Random) -> bool:
    """Metropolis' rule."""
    return rise > -temperature * np.log(1 - uniform(random))
