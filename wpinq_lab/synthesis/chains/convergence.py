"""R-hat and effective sample size, from ArviZ. Both take one row per chain, and are NaN where undefined."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FEWEST_DRAWS = 4


def aligned(chains: Sequence[Sequence[float]]) -> NDArray[np.float64]:
    """The end of each chain, at the length of the shortest."""
    length = min(map(len, chains))
    return np.array([chain[len(chain) - length :] for chain in chains], float)


def effective_size(draws: NDArray[Any]) -> float:
    return _statistic("ess", draws)


def r_hat(draws: NDArray[Any]) -> float:
    return _statistic("rhat", draws) if len(draws) > 1 else math.nan


def _statistic(name: str, draws: NDArray[Any]) -> float:
    if draws.shape[1] < _FEWEST_DRAWS or not np.isfinite(draws).all() or np.ptp(draws) == 0:
        return math.nan
    from arviz_stats.base import array_stats

    with np.errstate(divide="ignore", invalid="ignore"):
        return float(getattr(array_stats, name)(draws))
