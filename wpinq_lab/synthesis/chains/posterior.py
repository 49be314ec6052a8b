"""Summaries of a run's draws and of its chains' agreement.

R-hat and the effective sample size are ArviZ's. Both take one row per chain, and are NaN where undefined.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.synthesis.chains.trace import TRACED, Row, trace_frame

_WORST_R_HAT = 1.1
_FEWEST_DRAWS = 4
_FEWEST_EFFECTIVE_DRAWS = 40


def aligned(chains: Sequence[Sequence[float]]) -> NDArray[np.float64]:
    """The end of each chain, at the length of the shortest."""
    length = min(map(len, chains))
    return np.array([chain[len(chain) - length :] for chain in chains], float)


def effective_size(draws: NDArray[np.float64]) -> float:
    return _statistic("ess", draws)


def r_hat(draws: NDArray[np.float64]) -> float:
    return _statistic("rhat", draws) if len(draws) > 1 else math.nan


def _statistic(name: str, draws: NDArray[np.float64]) -> float:
    if draws.shape[1] < _FEWEST_DRAWS or not np.isfinite(draws).all() or np.ptp(draws) == 0:
        return math.nan
    from arviz_stats.base import array_stats

    with np.errstate(divide="ignore", invalid="ignore"):
        return float(getattr(array_stats, name)(draws))


def diagnostics_frame(traces: Sequence[Sequence[Row]], extra_columns: Sequence[str]) -> pd.DataFrame:
    frames = [trace_frame(rows, extra_columns).drop_duplicates("step", keep="last") for rows in traces]
    halves = [frame.iloc[(len(frame) + 1) // 2 :] for frame in frames]
    names = ["misfit", *TRACED, *extra_columns]
    series = [aligned([half[name].tolist() for half in halves]) for name in names]
    columns = {"r_hat": [r_hat(each) for each in series], "ess": [effective_size(each) for each in series]}
    return pd.DataFrame(columns, index=pd.Index(names, name="statistic"))


def checked_level(level: object) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise QueryError(f"level is a probability between 0 and 1, such as 0.95, not {level!r}")
    return float(level)


def central_interval(chains: Sequence[Sequence[object]], level: float) -> tuple[float, float]:
    values = [value for chain in chains for value in chain]
    if not all(isinstance(value, numbers.Real | np.bool_) and math.isfinite(value) for value in values):
        raise QueryError("an interval needs a function that gives one finite number for every draw")
    low, high = np.quantile(np.array(values, float), [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)


def doubt_about(chains: Sequence[Sequence[float]]) -> str | None:
    """Why these draws may not stand for the posterior, if they show a reason."""
    draws = aligned(chains)
    if draws.size < _FEWEST_EFFECTIVE_DRAWS:
        return f"there are only {draws.size} draws"
    if (disagreement := r_hat(draws)) > _WORST_R_HAT:
        return f"the chains disagree (R-hat {disagreement:.2f})"
    if (size := effective_size(draws)) < _FEWEST_EFFECTIVE_DRAWS:
        return f"the draws are worth only about {size:.0f} independent ones"
    return None
