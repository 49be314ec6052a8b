"""`synthesize` and `sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from wpinq_lab.errors import QueryError
from wpinq_lab.synthesis.job.job import make_job
from wpinq_lab.synthesis.moves.walks import Walk
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.launch import make_fitters
from wpinq_lab.synthesis.running.run import Run
from wpinq_lab.synthesis.sweeps import sweep

__all__ = ["sweep", "synthesize"]


def synthesize(
    measured: Any,
    *,
    start: Any = None,
    walk: str | Walk | Mapping[str, str | Walk | None] | None = None,
    pow: float | Sequence[float] | Callable[[int], float] | None = None,
    steps: int | None = None,
    seed: int | np.random.Generator | None = None,
    engine: str = "auto",
    background: bool = False,
    chains: int = 1,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    statistics: Mapping[str, Callable[[Any], float]] | None = None,
    progress: bool | None = None,
    name: str | None = None,
) -> Run:
    """Finds data that fits noisy measurements, by Markov chain Monte Carlo. It spends no budget.

    A step proposes a move, and accepts it with probability ``exp(-pow * change in misfit)`` times the walk's
    proposal ratio. Each measurement counts by its own noise scale. An interrupt returns the run so far.

    :param measured: a `Release` or its file, a measurement, or a list of those.
    :param start: public data to begin from; with several sources, a dict by source name. By default a random
        graph with the measured degrees.
    :param walk: ``"swap"``, ``"guided"``, ``"toggle"`` or a walk from `wl.walks`; or a dict by source name.
        The default is ``"guided"``, or ``"swap"`` for a directed graph or at ``pow=1``.
    :param pow: how hard to press: a number, values to ramp through, or a function of the step. At 1, a
        reversible walk samples the posterior. By default it rises during the run.
    :param steps: how many proposals each chain makes. By default it stops by itself, and says why.
    :param seed: makes the run repeatable. It has no bearing on the noise.
    :param engine: ``"auto"``, or ``"compiled"`` or ``"dataflow"`` to insist on one.
    :param background: return at once; then ``await run``, or use `Run.wait`.
    :param chains: how many independent chains to run side by side.
    :param executor: a ``dask.distributed.Client`` to run the chains on. It takes releases only.
    :param checkpoint: a file to save the run to, and to resume it from if the file exists.
    :param statistics: more columns for the trace, by name: functions of the synthetic data.
    :param progress: False shows nothing; True shows the bar also outside a terminal.
    :param name: a label for displays.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.karate_club_graph(), budget=10)
    >>> run = wl.synthesize(wl.measure_graph(edges, spend=10), steps=1000, seed=0)
    >>> run.steps, type(run.graph).__name__
    (1000, 'Graph')
    """
    if not (name is None or isinstance(name, str)):
        raise QueryError(f"name is a string, not {name!r}")
    file = None if checkpoint is None else Checkpoint(checkpoint)
    job = make_job(
        measured,
        start=start,
        walk=walk,
        pow=pow,
        steps=steps,
        seed=file.seed if seed is None and file is not None else seed,
        engine=engine,
        chains=chains,
        statistics=statistics,
    )
    fitters = make_fitters(job, executor, file)
    run = Run(job, fitters, name=name, background=bool(background), progress=progress, checkpoint=file)
    run._start()
    return run
