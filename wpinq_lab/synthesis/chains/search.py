"""The default schedule of a compiled chain: a search that fits the signal and leaves the noise alone.

It departs from plain Metropolis on the misfit in two ways. A measurement that differs from the start by no
more than its noise is aimed at the start's own values, so that noise does not become structure. And the loss
is a parabola near its target: the sharp corner of the absolute value would let each measurement that is
already met veto the moves that the others need.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.synthesis.chains.kernel import CompiledChain
from wpinq_lab.synthesis.chains.protocol import Snapshot
from wpinq_lab.synthesis.chains.schedule import Round
from wpinq_lab.synthesis.chains.schedules import AT_NOISE_LEVEL, NO_LONGER_IMPROVES

# In multiples of the least noise scale, which makes the pull on a unit of weight the same at any budget.
# A colder start freezes the first triangles in place, and the other measurements are then met slowly.
_POWS = (70.0, 2_000.0)
_KNEE = 1.0
# Stopping a whole noise scale short would bias every figure towards the start's.
_CLOSE_ENOUGH = 0.2
# A fall in the loss too small to go on for: in noise scales, and as a share of the fall so far.
_NO_GAIN, _NO_GAIN_SHARE = 0.25, 0.001
_LEAST_ROUNDS = 4
# Laplace noise has a mean square of 2 scales. Differences up to twice that are taken for noise.
_NOISE_MEAN_SQUARE = 4.0


class CompiledSearch:
    def __init__(self, chain: CompiledChain, steps: int | None) -> None:
        self._chain = chain
        self._stops_by_itself = steps is None
        self._round_steps = max(len(chain.state.arrays.graph.head), 2_000)
        self._targets = _shrunk_targets(chain)
        self._losses: list[float] = []
        self._stage = self._stage_began = 0
        chain.aim(self._targets, _KNEE)

    def next_round(self, step: int) -> Round | str:
        distances = np.abs(self._chain.distances())
        self._losses.append(self._loss(distances))
        met = len(self._losses) > _LEAST_ROUNDS and distances.max(initial=0) <= _CLOSE_ENOUGH
        if met and self._stops_by_itself:
            return AT_NOISE_LEVEL
        if not met and self._has_stalled():
            if self._stage + 1 < len(_POWS):
                self._stage, self._stage_began = self._stage + 1, len(self._losses)
            elif self._stops_by_itself:
                return AT_NOISE_LEVEL if self._within_noise() else NO_LONGER_IMPROVES
        return Round(self._round_steps, _POWS[self._stage] * self._chain.least_scale)

    def _loss(self, distances: NDArray[np.float64]) -> float:
        """Above that of a graph with no weight at any key, so that keys met later do not shift it."""
        totals = self._chain.state.totals()
        empty = np.abs(self._chain.distances() - totals / self._chain.scales)
        terms = _huber(distances) - _huber(empty)
        return math.fsum(terms[(totals != 0) & ~np.isnan(self._chain.measured)].tolist())

    def _has_stalled(self) -> bool:
        window = max(_LEAST_ROUNDS, len(self._losses) // 6)
        if len(self._losses) - self._stage_began <= window:
            return False
        recent, overall = self._losses[-1 - window] - self._losses[-1], self._losses[0] - self._losses[-1]
        remaining = math.fsum(_huber(np.abs(self._chain.distances())).tolist())
        return recent < max(_NO_GAIN, overall * _NO_GAIN_SHARE, min(remaining / 20, overall / 100))

    def _within_noise(self) -> bool:
        sizes = self._chain.residual_sizes()
        return not len(sizes) or bool(sizes.mean() <= 1 and sizes.max() <= 1 + math.log(len(sizes)))

    def snapshot(self) -> Snapshot:
        stage = np.array([self._stage, self._stage_began])
        return {"targets": self._targets, "losses": np.array(self._losses), "stage": stage}

    def restore(self, snapshot: Snapshot) -> None:
        self._targets, self._losses = snapshot["targets"], snapshot["losses"].tolist()
        self._stage, self._stage_began = snapshot["stage"].tolist()
        self._chain.aim(self._targets, _KNEE)


def _huber(sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(sizes < _KNEE, sizes**2 / (2 * _KNEE), sizes - _KNEE / 2)


def _shrunk_targets(chain: CompiledChain) -> NDArray[np.float64]:
    state = chain.state
    start, targets = state.totals(), chain.measured.copy()
    for plan, form in enumerate(state.forms):
        slots = np.flatnonzero((state.book.plan_of_slot.values == plan) & ~np.isnan(targets))
        # The keys of larger shapes are only met as the chain goes. And among many keys, a strong signal in
        # a few would pass for noise.
        if 0 < len(slots) <= 32 and all(shape.size <= 2 for shape in form.shapes):
            shift = targets[slots] - start[slots]
            mean_square = max(float(np.square(shift / chain.scales[slots]).mean()), _NOISE_MEAN_SQUARE)
            targets[slots] = start[slots] + shift * (1 - (_NOISE_MEAN_SQUARE / mean_square) ** 2)
    return targets
