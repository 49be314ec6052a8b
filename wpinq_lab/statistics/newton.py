"""The linear program of a capped count, by Newton's method on its dual.

The dual has a price for each holder and nothing for each copy, so a dense core of a million triangles is a
small problem. Its corners are rounded over a *width* that shrinks. ``packing`` checks every answer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.jit import kernel

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

_MOST_STEPS = 300
# So many widths from a corner, its rounding is too small to matter.
_FAR = 25.0


def by_newton(
    holders: NDArray[np.int32], limits: Integers, counts: Integers
) -> Iterator[tuple[Floats, Floats]]:
    """Ever better weights and prices. A holder beyond the ``limits`` is one that cannot be filled."""
    size, width, barrier = len(limits), 0.1, np.sqrt(limits) / 10
    weights, loads, bends = np.empty(len(counts)), np.empty(size + 1), np.empty((size + 1, size + 1))

    def dual(prices: Floats) -> float:
        """Also sets the weights, the loads and the bends."""
        rounded = _weigh(holders, counts, np.append(prices, 0), width, weights, loads, bends)
        return float(limits @ prices + width * (rounded - barrier @ np.log(prices)))

    value = dual(prices := np.full(size, 0.2))
    for _ in range(_MOST_STEPS):
        slope = limits - loads[:size] - width * barrier / prices
        if np.abs(slope).sum() < width * barrier.sum():
            yield weights, prices
            width /= 3
            value = dual(prices)
            continue
        curvature = (bends + bends.T)[:size, :size] + np.diag(width * barrier / prices**2 + 1e-6)
        try:
            step = -np.linalg.solve(curvature, slope)
        except np.linalg.LinAlgError:  # An error would tell of the data, and another solver is waiting.
            return
        length, gain, before = 1 / max(1, (-step / prices).max() / 0.95), -slope @ step, value
        while (value := dual(prices + length * step)) > before - length * gain / 10 and length > 1e-9:
            length /= 2
        prices = prices + length * step


@kernel
def _weigh(
    holders: NDArray[np.int32],
    counts: Integers,
    prices: Floats,
    width: float,
    weights: Floats,
    loads: Floats,
    bends: Floats,
) -> float:
    """The copies' rounded profits, in widths. ``bends`` and its transpose add up to the second derivative."""
    loads[:], bends[:], total = 0, 0, 0.0
    for copy in range(len(counts)):
        profit = 1.0
        for corner in range(holders.shape[1]):
            profit -= prices[holders[copy, corner]]
        profit /= width
        small = math.exp(-abs(profit)) if abs(profit) < _FAR else 0.0
        total += counts[copy] * (max(profit, 0.0) + (math.log1p(small) if small else 0.0))
        weights[copy] = counts[copy] * (1.0 if profit > 0 else small) / (1 + small)
        bend = counts[copy] * small / ((1 + small) ** 2 * width)
        for corner in range(holders.shape[1]):
            holder = holders[copy, corner]
            loads[holder] += weights[copy]
            if small:
                bends[holder, holder] += bend / 2
                for other in range(corner):
                    bends[holders[copy, other], holder] += bend
    return total
