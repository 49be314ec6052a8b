"""The default schedule: a search that fits the signal and leaves the noise alone.

It departs from plain Metropolis on the misfit in two ways. A measurement that differs from the start by no
more than its noise is aimed at the start's own values, so that noise does not become structure. And the loss
is a parabola near its target: the sharp corner of the absolute value would let each measurement that is
already met veto the moves that the others need.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from wpinq_lab.engine.metropolis import loss
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record
from wpinq_lab.synthesis.chains.misfit import misfit, within_noise
from wpinq_lab.synthesis.chains.protocol import (
    AT_NOISE_LEVEL,
    NO_LONGER_IMPROVES,
    Round,
    Snapshot,
    SteerableChain,
)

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
# Among more keys than this, a strong signal in a few would pass for noise.
_MOST_KEYS_TO_SHRINK = 32


class Search:
    def __init__(
        self, chain: SteerableChain, changing: Mapping[int, Observed], size: int, stops_by_itself: bool
    ) -> None:
        """``changing`` has the measurements that a move can change, by position; ``size`` counts the data."""
        self._chain = chain
        self._stops_by_itself = stops_by_itself
        self._round_steps = max(2 * size, 2_000)
        self._least_scale = min((m.scale for m in changing.values()), default=1.0)
        self._losses: list[float] = []
        self._pow_index = self._pow_began = 0
        chain.aim({i: _shrunk_targets(chain, i, m) for i, m in changing.items()}, _KNEE)

    @property
    def has_begun(self) -> bool:
        return bool(self._losses)

    def next_round(self, step: int) -> Round | str:
        now = self._chain.standing()
        distances = np.abs(now.synthetic - now.target) / now.scale
        weighted = now.synthetic != 0
        self._losses.append(misfit(now.synthetic[weighted], now.target[weighted], now.scale[weighted], _KNEE))
        met = len(self._losses) > _LEAST_ROUNDS and distances.max(initial=0) <= _CLOSE_ENOUGH
        if met and self._stops_by_itself:
            return AT_NOISE_LEVEL
        if not met and self._has_stalled(math.fsum((loss(distances, _KNEE) - loss(0.0, _KNEE)).tolist())):
            if self._pow_index + 1 < len(_POWS):
                self._pow_index, self._pow_began = self._pow_index + 1, len(self._losses)
            elif self._stops_by_itself:
                return AT_NOISE_LEVEL if within_noise(now.residual_sizes()) else NO_LONGER_IMPROVES
        return Round(self._round_steps, _POWS[self._pow_index] * self._least_scale)

    def _has_stalled(self, remaining: float) -> bool:
        """``remaining`` is how much lower the loss would be with every target met."""
        rounds = max(_LEAST_ROUNDS, len(self._losses) // 6)
        if len(self._losses) - self._pow_began <= rounds:
            return False
        recent, overall = self._losses[-1 - rounds] - self._losses[-1], self._losses[0] - self._losses[-1]
        return recent < max(_NO_GAIN, overall * _NO_GAIN_SHARE, min(remaining / 20, overall / 100))

    def snapshot(self) -> Snapshot:
        """Without the targets, which follow from the start."""
        return {"losses": np.array(self._losses), "stage": np.array([self._pow_index, self._pow_began])}

    def restore(self, snapshot: Snapshot) -> None:
        # A first-version checkpoint of a dataflow run followed another schedule, and begins this one afresh.
        if "losses" in snapshot:
            self._losses = snapshot["losses"].tolist()
            self._pow_index, self._pow_began = snapshot["stage"].tolist()


def _shrunk_targets(chain: SteerableChain, position: int, measurement: Observed) -> dict[Record, float]:
    """Values between the chain's own and the measured ones: the nearer its own, the less those stand out."""
    reachable = chain.reachable_keys(position) or []
    values = measurement.lookup(reachable)
    keys = [key for key, value in zip(reachable, values.tolist(), strict=True) if not math.isnan(value)]
    reads_attributes = bool(attributes(measurement.plan))
    if not keys or (len(keys) > _MOST_KEYS_TO_SHRINK and not reads_attributes):
        return {}
    output = chain.outputs()[position]
    start = np.array([output.get(key, 0.0) for key in keys])
    shift = values[~np.isnan(values)] - start
    # A seed graph has the mixing with its noise already taken out, which is better than the measured one.
    if reads_attributes and within_noise(shift / measurement.scale, slack=3):
        return dict(zip(keys, start.tolist(), strict=True))
    if len(keys) > _MOST_KEYS_TO_SHRINK:
        return {}
    mean_square = max(float(np.square(shift / measurement.scale).mean()), _NOISE_MEAN_SQUARE)
    targets = start + shift * (1 - (_NOISE_MEAN_SQUARE / mean_square) ** 2)
    return dict(zip(keys, targets.tolist(), strict=True))
