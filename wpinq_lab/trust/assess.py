"""`assess`: a run's figures beside the intervals that its measurements give."""

from __future__ import annotations

import math

import pandas as pd
from tqdm import tqdm

from wpinq_lab.errors import QueryError
from wpinq_lab.inference.figures import FIGURES, intervals_of
from wpinq_lab.synthesis.running.run import Run, figures_of, job_of

__all__ = ["assess"]


def assess(run: Run, *, progress: bool | None = None) -> pd.DataFrame:
    """The synthetic graph's figures, with 95% intervals for the true graph's. It spends nothing.

    The rows are ``edges``, ``triangles``, ``assortativity`` and ``clustering``, and where they are measured
    ``reciprocity``, ``homophily:NAME``, the weights' figures, the largest k-core, the components, shared
    partners and reach. The columns are ``synthetic``, ``low`` and ``high``. The intervals
    come from the measurements alone, so a poor fit lies outside them. A figure that nothing measures gets its
    whole range.

    :param progress: False shows nothing; True shows the bar also outside a terminal.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.karate_club_graph(), budget=500)
    >>> table = wl.assess(wl.synthesize(wl.measure_graph(edges, spend=500), seed=0))
    >>> list(table.columns), bool(table.low["triangles"] <= 45 <= table.high["triangles"])
    (['synthetic', 'low', 'high'], True)
    """
    if not isinstance(run, Run):
        raise QueryError(f"assess takes a run from wl.synthesize, not a {type(run).__name__}")
    synthetic = figures_of(run)
    with tqdm(FIGURES, "Assessing", leave=False, disable=None if progress is None else not progress) as each:
        intervals = intervals_of(job_of(run).evidence, each)
    if not intervals:
        raise QueryError(
            "intervals need measurements of one graph and no other source, with its degrees among them, as "
            "wl.measure_graph makes"
        )
    rows = [
        (synthetic.get(name, math.nan), interval.low, interval.high) for name, interval in intervals.items()
    ]
    table = pd.DataFrame(rows, pd.Index(intervals, name="statistic"), ["synthetic", "low", "high"])
    table.attrs["private"] = run.private
    table.columns.name = None if run.private else "rehearsal: not private"
    return table
