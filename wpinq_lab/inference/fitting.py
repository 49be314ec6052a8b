"""Least squares with draws of what else would fit.

Processors differ in the last bits of a logarithm or a matrix product. On a flat ridge, a search that carries
those from step to step ends somewhere else on each. So every step here lands on a grid, which is far coarser
than those bits and far finer than the noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.degrees.lattice import Floats

DRAWS = 200
# The grid of the parameters, and the step of a finite difference.
_GRAIN, _STEP = 2.0**-14, 2.0**-10
_MOST_STEPS, _LEAST_GAIN = 100, 1e-6


class Fit(NamedTuple):
    best: Floats
    shifts: Floats

    def draws(self, figure: Callable[[Floats], float]) -> Floats:
        """Its best value and then its draws, by the delta method: far along a ridge, the fit is no guide."""
        return settled(figure(self.best) + np.append(0, self.shifts @ _slopes(figure, self.best)))


def least_squares(misses: Callable[[Floats], Floats], start: Floats, reach: float = 8) -> Fit:
    """``misses`` are in standard deviations, and include a prior for each parameter."""
    with np.errstate(all="ignore"):
        best = _levenberg_marquardt(misses, start, reach)
        left, slopes = misses(best), _slopes(misses, best)
    # A model that cannot meet its counts is less sure than its slopes say.
    doubt = max(1.0, float(left @ left) / max(len(left) - len(start), 1))
    # The precision's Cholesky factor, without squaring slopes that may differ by many powers of ten.
    factor = np.linalg.qr(np.vstack([slopes / math.sqrt(doubt), np.eye(len(start)) / reach])).R
    normal = np.random.default_rng(0).standard_normal((len(start), DRAWS // 2))
    shifts = np.linalg.solve(factor * np.sign(factor.diagonal())[:, None], normal).T
    return Fit(best, np.concatenate([shifts, -shifts]))


def _levenberg_marquardt(misses: Callable[[Floats], Floats], start: Floats, reach: float) -> Floats:
    def on_grid(point: Floats) -> Floats:
        return (point.clip(start - reach, start + reach) / _GRAIN).round() * _GRAIN

    point, damping = on_grid(start), 1.0
    left = misses(point)
    for _ in range(_MOST_STEPS):
        slopes = _slopes(misses, point)
        while True:
            damped = np.vstack([slopes, damping * np.eye(len(point))])
            trial = on_grid(point - np.linalg.lstsq(damped, np.pad(left, (0, len(point))), rcond=None)[0])
            if (trial == point).all():
                return point
            after = misses(trial)
            if left @ left - after @ after > _LEAST_GAIN * (1 + left @ left):
                break
            damping *= 3
        point, left, damping = trial, after, damping / 2
    return point


def _slopes(function: Callable[[Floats], Floats | float], point: Floats) -> Floats:
    """By central differences. The last axis is the parameter."""
    rises = [function(point + step) - function(point - step) for step in _STEP * np.eye(len(point))]
    return np.nan_to_num(np.array(rises).T, posinf=0, neginf=0) / (2 * _STEP)


def settled(values: Floats) -> Floats:
    """To seven digits, so that a processor's last bits do not decide which graph is made."""
    return values.astype(np.float32).astype(np.float64)


def robust(miss: float) -> float:
    """For a prior that is usually right, and sometimes far off."""
    return math.copysign(math.sqrt(3 * math.log1p(miss**2 / 2)), miss)
