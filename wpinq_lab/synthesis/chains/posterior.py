"""Summaries of a run's draws and of its chains' agreement."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wpinq_lab.errors import QueryError
from wpinq_lab.synthesis.chains.convergence import aligned, effective_size, r_hat
from wpinq_lab.synthesis.chains.trace import Row, trace_frame

_WORST_R_HAT = 1.1
_FEWEST_EFFECTIVE_DRAWS = 40


def diagnostics_frame(traces: Sequence[Sequence[Row]], extra_columns: Sequence[str]) -> pd.DataFrame:
    halves = [trace_frame(rows, extra_columns).iloc[(len(rows) + 1) // 2 :] for rows in traces]
    names = ["misfit", "triangles", "assortativity", *extra_columns]
    series = [aligned([half[name].tolist() for half in halves]) for name in names]
    columns = {"r_hat": [r_hat(each) for each in series], "ess": [effective_size(each) for each in series]}
    return pd.DataFrame(columns, index=pd.Index(names, name="statistic"))


def checked_level(level: Any) -> float:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise QueryError(f"level is a probability between 0 and 1, such as 0.95, not {level!r}")
    return float(level)


def central_interval(chains: Sequence[Sequence[Any]], level: float) -> tuple[float, float]:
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
