"""The schedules that press on the misfit as it stands. The default one, which does not, is `search`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wpinq_lab.errors import QueryError
from wpinq_lab.synthesis.chains.misfit import Gauge, within_noise
from wpinq_lab.synthesis.chains.posterior import effective_size
from wpinq_lab.synthesis.chains.protocol import AT_NOISE_LEVEL, NO_LONGER_IMPROVES, Chain, Round, Snapshot


def checked_pow(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise QueryError(f"pow must be a finite number, 0 or more, not {value!r}")
    return float(value)


def by_step(pow: float | Callable[[int], float]) -> Callable[[int], float]:
    return pow if callable(pow) else lambda step: pow


@dataclass(frozen=True)
class Ramp:
    """Passes geometrically through ``pows``, evenly spaced over ``steps``, and then holds the last."""

    pows: Sequence[float]
    steps: int

    def __call__(self, step: int) -> float:
        if len(self.pows) == 1 or step >= self.steps:
            return self.pows[-1]
        index, fraction = divmod(step / self.steps * (len(self.pows) - 1), 1)
        low, high = self.pows[int(index) : int(index) + 2]
        return low * (high / low) ** fraction


class Endless:
    """Follows a function of the step. The run stops it after the steps that were asked for."""

    def __init__(self, pow_at: Callable[[int], float], round_steps: int) -> None:
        self._pow_at = pow_at
        self._round_steps = round_steps

    def next_round(self, step: int) -> Round | str:
        return Round(self._round_steps, checked_pow(self._pow_at(step)))

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot) -> None:
        pass


class UntilFitted:
    """Stops at noise level, or when its patience runs out with little gained.

    Its patience is a fifth of the run so far, so that a slow but steady gain is not taken for none.
    """

    _ROUNDS_PER_VERDICT = 10
    # Between verdicts it must gain this many noise scales, and this share of all that the run has gained.
    _LEAST_GAIN = 0.02
    _LEAST_SHARE = 0.005

    def __init__(self, chain: Chain, gauge: Gauge, pow_at: Callable[[int], float], size: int) -> None:
        self._chain = chain
        self._gauge = gauge
        self._pow_at = pow_at
        self._least_patience = self._next_verdict = max(2000, 2 * size)
        self._first = self._best = self._best_at_verdict = chain.misfit()

    def next_round(self, step: int) -> Round | str:
        if not self._gauge.can_change:
            return "the walk changes none of the measurements"
        # A live measurement may have weight at keys that the chain has yet to reach, so only a release can
        # show that nothing is left to fit.
        if self._gauge.keys_are_listed and self._within_noise(slack=0):
            return AT_NOISE_LEVEL
        self._best = min(self._best, self._chain.misfit())
        patience = max(self._least_patience, step // 4)
        if step >= self._next_verdict:
            gain = self._best_at_verdict - self._best
            self._best_at_verdict, self._next_verdict = self._best, step + patience
            if gain < max(self._LEAST_GAIN, self._LEAST_SHARE * (self._first - self._best)):
                return AT_NOISE_LEVEL if self._within_noise(slack=2) else NO_LONGER_IMPROVES
        return Round(patience // self._ROUNDS_PER_VERDICT, checked_pow(self._pow_at(step)))

    def _within_noise(self, slack: float) -> bool:
        return all(len(c.keys) > 0 and within_noise(c.residuals, slack) for c in self._gauge.comparisons())

    def snapshot(self) -> Snapshot:
        return {
            "misfits": np.array([self._best, self._best_at_verdict]),
            "counters": np.array([self._next_verdict]),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self._best, self._best_at_verdict = snapshot["misfits"].tolist()
        self._next_verdict = int(snapshot["counters"][-1])


class UntilMixed:
    """Samples at pow=1 until the second half of the run is worth enough independent draws."""

    _ENOUGH = 100
    # Doubling, because a test that is repeated often is passed by luck.
    _CHECKS = (400, 800, 1600, 3200, 6400)

    def __init__(self, chain: Chain, size: int) -> None:
        self._chain = chain
        self._round_steps = max(10, size)
        self._series: list[list[float]] = []

    def next_round(self, step: int) -> Round | str:
        if step:
            # Rounded, so that the last bits of a misfit that is flat do not pass for a signal.
            figures = [self._chain.misfit(), *self._chain.statistics().values()]
            self._series.append([round(figure, 9) for figure in figures])
        if len(self._series) in self._CHECKS:
            kept = np.array(self._series[len(self._series) // 2 :])
            sizes = [size for column in kept.T if not math.isnan(size := effective_size(column[None]))]
            if not sizes:
                return "nothing in the trace changes"
            if min(sizes) >= self._ENOUGH:
                return f"the chain is worth at least {self._ENOUGH} independent draws"
            if len(self._series) == self._CHECKS[-1]:
                return f"the chain mixes slowly, and is worth only about {min(sizes):.0f} independent draws"
        return Round(self._round_steps, 1.0)

    def snapshot(self) -> Snapshot:
        return {"series": np.array(self._series, float)}

    def restore(self, snapshot: Snapshot) -> None:
        self._series = snapshot["series"].tolist()
