"""A 95% interval for one figure."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

# Less than 2.5% is left out on each side: the draws are few, and come from a model that no graph follows.
TAIL = 0.01


class Interval(NamedTuple):
    # NaN if no measurement bears on the figure. The interval is then all that the figure could be.
    value: float
    low: float
    high: float

    @classmethod
    def around(cls, draws: NDArray[np.float64] | None, least: float, most: float) -> Interval:
        """The normal interval, which is steady on few draws, stretched to wherever they have a long tail."""
        if draws is None:
            return cls.unmeasured(least, most)
        margin = -ndtri(TAIL) * draws.std()
        low, value, high = np.quantile(draws, [2 * TAIL, 0.5, 1 - 2 * TAIL])
        ends = [value, min(low, draws.mean() - margin), max(high, draws.mean() + margin)]
        return cls(*np.clip(ends, least, most).tolist())

    @classmethod
    def normal(cls, value: float, error: float, least: float, most: float) -> Interval:
        margin = -ndtri(TAIL) * error
        return cls(*np.clip([value, value - margin, value + margin], least, most).tolist())

    @classmethod
    def unmeasured(cls, least: float, most: float) -> Interval:
        return cls(math.nan, float(least), float(most))

    @property
    def is_measured(self) -> bool:
        return not math.isnan(self.value)
