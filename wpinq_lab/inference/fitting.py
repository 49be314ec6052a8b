"""Least squares with draws of what else would fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.degrees.lattice import Floats

DRAWS = 200


class Fit(NamedTuple):
    best: Floats
    shifts: Floats

    def draws(self, figure: Callable[[Floats], float]) -> Floats:
        """Its best value and then its draws, by the delta method: far along a ridge, the fit is no guide."""
        value, step = figure(self.best), 1e-4
        slopes = [(figure(self.best + step * unit) - value) / step for unit in np.eye(len(self.best))]
        return value + np.append(0, self.shifts @ slopes)


def least_squares(misses: Callable[[Floats], Floats], start: Floats, reach: float = 8) -> Fit:
    """``misses`` are in standard deviations, and include a prior for each parameter."""
    from scipy import optimize

    with np.errstate(all="ignore"):
        found = optimize.least_squares(misses, start, bounds=(start - reach, start + reach), x_scale="jac")
    # A model that cannot meet its counts is less sure than its slopes say.
    doubt = max(1.0, 2 * found.cost / max(len(found.fun) - len(start), 1))
    precision = found.jac.T @ found.jac / doubt + np.eye(len(start)) / reach**2
    normal = np.random.default_rng(0).standard_normal((len(start), DRAWS // 2))
    shifts = np.linalg.solve(np.linalg.cholesky(precision).T, normal).T
    # Rounded, so that a machine's last bits do not decide which graph is made.
    return Fit(found.x.round(3), np.concatenate([shifts, -shifts]))


def robust(miss: float) -> float:
    """For a prior that is usually right, and sometimes far off."""
    return math.copysign(math.sqrt(3 * math.log1p(miss**2 / 2)), miss)
