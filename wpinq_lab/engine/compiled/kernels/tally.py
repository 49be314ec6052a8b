"""Whole-number counts under a few of many indices, cleared in time proportional to those few."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.jit import inlined, unsigned


class Tally(NamedTuple):
    amount: NDArray[np.int64]
    listed: NDArray[np.bool_]
    touched: NDArray[np.int32]
    size: NDArray[np.int64]  # one number: how much of `touched` is in use


def empty_tally(capacity: int) -> Tally:
    return Tally(
        np.zeros(capacity, np.int64),
        np.zeros(capacity, np.bool_),
        np.zeros(capacity + 1, np.int32),
        np.zeros(1, np.int64),
    )


@inlined
def add(tally: Tally, index: int, amount: int) -> None:
    at = unsigned(index)
    tally.amount[at] += amount
    tally.touched[unsigned(tally.size[0])] = index  # kept only if new, which spares an unpredictable branch
    tally.size[0] += not tally.listed[at]
    tally.listed[at] = True


@inlined
def clear(tally: Tally) -> None:
    for i in range(tally.size[0]):
        at = unsigned(tally.touched[i])
        tally.amount[at] = 0
        tally.listed[at] = False
    tally.size[0] = 0
