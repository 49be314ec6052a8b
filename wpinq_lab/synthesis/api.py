"""`synthesize` and `sweep`: from the user's arguments to a job, and from the job to a run."""

from __future__ import annotations

import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wpinq_lab.engine import free_memory
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.degrees.lattice import TIE
from wpinq_lab.release.gather import Measurements
from wpinq_lab.synthesis.chains.trace import TRACED
from wpinq_lab.synthesis.job.job import Job, Statistic, make_job
from wpinq_lab.synthesis.moves.walks import Walk
from wpinq_lab.synthesis.running import batch
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.remote import RemoteWorker, parcel_for_workers
from wpinq_lab.synthesis.running.run import Run, job_of, launch, status_of
from wpinq_lab.synthesis.running.watching import announce
from wpinq_lab.synthesis.running.workers import LocalWorker, Worker

if TYPE_CHECKING:
    import networkx as nx
    from distributed import Client

    from wpinq_lab.records import Record

__all__ = ["sweep", "synthesize"]

_SETTINGS = tuple(inspect.signature(make_job).parameters)[2:]
_FIGURES = (*TRACED, "misfit", "residual")


def synthesize(
    measured: Measurements,
    *,
    start: nx.Graph | Iterable[Record] | Mapping[str, object] | str | os.PathLike[str] | None = None,
    walk: str | Walk | Mapping[str, str | Walk | None] | None = None,
    pow: float | Sequence[float] | Callable[[int], float] | None = None,
    steps: int | None = None,
    seed: int | np.random.Generator | None = None,
    engine: str = "auto",
    background: bool = False,
    chains: int = 1,
    executor: Client | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    statistics: Mapping[str, Statistic] | None = None,
    progress: bool | None = None,
    name: str | None = None,
    grow: bool | None = None,
) -> Run:
    """Finds data that fits noisy measurements, by Markov chain Monte Carlo. It spends no budget.

    A step proposes a move, and accepts it with probability ``exp(-pow * change in misfit)`` times the walk's
    proposal ratio. Each measurement counts by its own noise scale. An interrupt returns the run so far,
    and in a notebook stops the cell at its next line.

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
    :param grow: False is the paper's way: swaps alone, from a random graph. True first grows a start that
        nearly fits. By default a run grows unless it is given ``start``, ``pow`` or ``steps``.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.karate_club_graph(), budget=10)
    >>> run = wl.synthesize(wl.measure_graph(edges, spend=10), steps=1000, seed=0)
    >>> run.steps, type(run.graph).__name__
    (1000, 'Graph')
    """
    if not (name is None or isinstance(name, str)):
        raise QueryError(f"name is a string, not {name!r}")
    if progress is not False:
        announce("requested", name)
    file = None if checkpoint is None else Checkpoint(checkpoint)
    job = make_job(
        measured,
        TIE if file is None else file.tie,
        start=start,
        walk=walk,
        pow=pow,
        steps=steps,
        seed=file.seed if seed is None and file is not None else seed,
        engine=engine,
        chains=chains,
        statistics=statistics,
        grow=grow,
    )
    workers = _workers(job, executor, file)
    run = Run(job, workers, name=name, background=bool(background), progress=progress, checkpoint=file)
    launch(run)
    return run


def _workers(
    job: Job, executor: Client | None, checkpoint: Checkpoint | None, runs_at_once: int = 1
) -> list[Worker]:
    saved = [None] * job.chains if checkpoint is None else checkpoint.claim(job)
    if executor is None:
        room = free_memory.available_bytes() // (job.chains * runs_at_once)
        return [LocalWorker(job, index, room, snapshot) for index, snapshot in enumerate(saved)]
    parcel = parcel_for_workers(job, executor)
    return [RemoteWorker(job, index, executor, parcel, snapshot) for index, snapshot in enumerate(saved)]


def sweep(
    releases: Measurements | Mapping[object, Measurements],
    vary: Mapping[str, Iterable[object]] | None = None,
    *,
    executor: Client | None = None,
    progress: bool | None = None,
    **fixed: object,
) -> pd.DataFrame:
    """Synthesizes every release under every combination of settings, side by side, with a row for each.

    A run that fails is a row like the others. An interrupt returns the runs that had begun.

    :param releases: one release, a list of them, or a dict from label to release.
    :param vary: the values to try for arguments of `wl.synthesize`.
    :param executor: a ``dask.distributed.Client``. Without one, the runs share this machine's cores.
    :param progress: False shows nothing; True shows the bar also outside a terminal.
    :param fixed: arguments of `wl.synthesize` that all the runs share.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.karate_club_graph(), budget=10)
    >>> table = wl.sweep({"karate": wl.measure_graph(edges, spend=10)}, {"seed": [0, 1]}, steps=100)
    >>> table[["release", "seed", "steps", "status"]]
      release  seed  steps    status
    0  karate     0    100  finished
    1  karate     1    100  finished
    """
    grid = _grid({} if vary is None else vary, fixed)
    cases = [(label, release, varied) for label, release in _labelled(releases) for varied in grid]
    if not cases:
        raise QueryError(
            "there is nothing to sweep: give at least one release, and one value for each setting"
        )
    # Every case is checked before any runs, so that a slip in the last does not waste the others.
    jobs = [make_job(release, **fixed, **varied) for _, release, varied in cases]
    at_once = max(1, batch.cores(executor) // max(job.chains for job in jobs))
    runs = [
        Run(
            job,
            _workers(job, executor, None, min(at_once, len(jobs))),
            name=", ".join([str(label), *(f"{name}={_short(value)}" for name, value in varied.items())]),
            background=True,
            progress=False,
            checkpoint=None,
        )
        for job, (label, _, varied) in zip(jobs, cases, strict=True)
    ]
    begun = batch.run_all(runs, at_once, progress)
    rows = [_row(label, varied, run) for (label, _, varied), run in zip(cases, begun, strict=False)]
    return pd.DataFrame(rows)


def _labelled(releases: object) -> Iterable[tuple[object, object]]:
    if isinstance(releases, Mapping):
        return releases.items()
    return enumerate(releases) if isinstance(releases, list | tuple) else [(0, releases)]


def _grid(vary: object, fixed: Mapping[str, object]) -> list[dict[str, object]]:
    if not isinstance(vary, Mapping) or any(
        isinstance(values, str | Mapping) or not isinstance(values, Iterable) for values in vary.values()
    ):
        raise QueryError("vary maps each setting to a list of values, as in {'seed': [0, 1, 2]}")
    if unknown := [name for name in (*vary, *fixed) if name not in _SETTINGS]:
        raise QueryError(f"a sweep has no setting {unknown[0]!r}; it has {', '.join(_SETTINGS)}")
    if twice := [name for name in vary if name in fixed]:
        raise QueryError(f"{twice[0]!r} is both varied and fixed")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def _short(value: object) -> str:
    return (
        str(value) if value is None or isinstance(value, str | int | float | tuple) else type(value).__name__
    )


def _row(label: object, varied: Mapping[str, object], run: Run) -> dict[str, object]:
    latest, trace = status_of(run).latest, run.chains[0].trace
    figures = {name: latest.get(name, math.nan) for name in _FIGURES}
    figures.update(
        {name: trace[name].iloc[-1] if len(trace) else math.nan for name in job_of(run).statistics}
    )
    outcome = {"status": run.status, "stop_reason": run.stop_reason, "private": run.private, "run": run}
    return {"release": label, "steps": run.steps, **varied, **figures, **outcome}
