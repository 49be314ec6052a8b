"""Draws of how many edges or triangles lie in each combination of bins, given noisy sums over them.

Each cell is filled to a share of its room, whose log-odds are a smooth random function of the degrees. A draw
begins from one such function, adds fresh noise to the measured values, and bends the function as little as it
can to meet them. This is randomized maximum likelihood. The draws then differ by the noise where the
measurements can see, and by the whole prior where they cannot.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit, ndtri

from wpinq_lab.inference.degrees.lattice import Floats

# From the counts to the sums, and to each sum's slope in each count.
Sums: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

_MOST_ITERATIONS = 30
# The most that a cell's log-odds may change in one iteration, and a change too small to go on for.
_LONGEST_STEP, _SETTLED = 4.0, 0.05
# Beyond this many standard deviations from zero a sum is compared by its logarithm, which is nearly linear
# in the log-odds, so that Newton's steps do not overshoot.
_LINEAR_UP_TO = 5


@dataclass(frozen=True)
class LatinHypercube:
    """Random numbers for some ``rows``. Over all the draws, each variable takes evenly spaced quantiles."""

    draws: int
    rows: slice
    rng: np.random.Generator

    def uniform(self, count: int) -> Floats:
        quantiles = np.tile((np.arange(self.draws)[:, None] + 0.5) / self.draws, count)
        return self.rng.permuted(quantiles, axis=0)[self.rows]

    def normal(self, count: int) -> Floats:
        return ndtri(self.uniform(count))

    def laplace(self, count: int) -> Floats:
        centred = self.uniform(count) - 0.5
        return -np.sign(centred) * np.log1p(-2 * np.abs(centred))


class Prior(NamedTuple):
    """A cell holds ``room * expit(log_odds + features @ z)``, for standard normal ``z``."""

    room: Floats
    log_odds: Floats
    features: Floats
    # So many of the first features begin at zero in every draw.
    free: int = 0


def perturbed(
    values: Floats, scales: Floats, model_errors: Floats, sampler: LatinHypercube
) -> tuple[Floats, Floats]:
    """Each draw's targets and their standard deviations. The census has ``model_errors`` of its own."""
    targets = values + scales * sampler.laplace(len(values)) + model_errors * sampler.normal(len(values))
    return targets, np.broadcast_to(np.sqrt(2 * scales**2 + model_errors**2), targets.shape)


def draw_counts(
    prior: Prior, sums: Sums, targets: Floats, deviations: Floats, sampler: LatinHypercube
) -> tuple[Floats, Floats]:
    """The counts, and each draw's chi-square: its sum of squared misses. By the Gauss-Newton method."""
    origin = sampler.normal(prior.features.shape[1])
    origin[:, : prior.free] = 0
    bend = _LINEAR_UP_TO * deviations
    stiffness = np.hypot(targets, bend) / deviations

    def examine(shift: Floats) -> tuple[Floats, Floats]:
        """The counts, and the change of shift that would be best if the sums were linear in it."""
        filled = expit(prior.log_odds + (origin + shift) @ prior.features.T)
        counts = prior.room * filled
        totals, slopes = sums(counts)
        misses = stiffness * (np.arcsinh(targets / bend) - np.arcsinh(totals / bend))
        jacobian = (slopes * (counts * (1 - filled))[:, None]) @ prior.features
        jacobian *= (stiffness / np.hypot(totals, bend))[:, :, None]
        gram = jacobian @ jacobian.mT + np.eye(targets.shape[1])
        best = jacobian.mT @ np.linalg.solve(gram, misses[:, :, None] + jacobian @ shift[:, :, None])
        return counts, best[:, :, 0] - shift

    # From the prior's centre, and in short steps: a cell that is all full or all empty shows no way back.
    # No step is refused for raising the cost, as every way along a sharp measurement's curve does at first.
    shift, last, damping = -origin, np.zeros_like(origin), np.ones(len(origin))
    for _ in range(_MOST_ITERATIONS):
        counts, change = examine(shift)
        length = np.abs(change @ prior.features.T).max(axis=1) + 1e-12
        if length.max() < _SETTLED:
            break
        has_turned = (change * last).sum(axis=1) < 0
        damping = np.where(has_turned, damping / 2, np.minimum(1.3 * damping, 1))
        last = (damping * np.minimum(1, _LONGEST_STEP / length))[:, None] * change
        shift = shift + last
    return counts, np.square((sums(counts)[0] - targets) / deviations).sum(axis=1)


def smooth_curves(places: Floats, count: int) -> Floats:
    """Columns that add up, with standard normal weights, to a random curve of variance about 1."""
    distances = np.abs(places[:, None] - places)
    variances, curves = np.linalg.eigh((1 + distances) * np.exp(-distances))
    # An eigenvector's sign is arbitrary, and must not differ between machines.
    return (curves * np.copysign(np.sqrt(variances.clip(0)), curves[0]))[:, ::-1][:, :count]


def products(left: Floats, right: Floats) -> Floats:
    """Every column of one times every column of the other."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def closeness(gaps: Floats) -> Floats:
    """Cliques put much of their weight where the degrees are equal, or nearly so."""
    return np.column_stack([gaps == 0, np.exp(-2 * np.abs(gaps))])
