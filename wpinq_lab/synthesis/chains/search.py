"""The default schedule: a search that fits the signal and leaves the noise alone.

It departs from plain Metropolis on the misfit in two ways. A measurement that differs from the start by no
more than its noise is aimed at the start's own values, so that noise does not become structure. And the loss
is a parabola near its target: the sharp corner of the absolute value would let each measurement that is
already met veto the moves that the others need.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wpinq_lab.engine.metropolis import loss
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.aims import shrunk_targets
from wpinq_lab.synthesis.chains.misfit import changing_among, misfit, within_noise
from wpinq_lab.synthesis.chains.protocol import (
    AT_NOISE_LEVEL,
    NO_LONGER_IMPROVES,
    Chain,
    EngineChoice,
    Round,
    Snapshot,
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


class Search:
    def __init__(
        self,
        chain: Chain,
        followed: Sequence[EngineChoice],
        size: int,
        stops_by_itself: bool,
        at_start: Mapping[Observed, Weights],
    ) -> None:
        """``size`` counts the data. ``at_start`` has outputs of the random start, if the chain's is grown."""
        changing = changing_among(followed)
        self._chain = chain
        self._stops_by_itself = stops_by_itself
        self._round_steps = max(2 * size, 2_000)
        self._least_scale = min((m.scale for m in changing.values()), default=1.0)
        self._losses: list[float] = []
        self._pow_index = self._pow_began = 0
        outputs = chain.outputs()
        aims = {
            number: shrunk_targets(m, chain.reachable_keys(number) or [], at_start.get(m, outputs[number]))
            for number, m in changing.items()
        }
        chain.aim(aims, _KNEE)

    def next_round(self, step: int) -> Round | str:
        now = self._chain.standing()
        distances = np.abs(now.distances())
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
