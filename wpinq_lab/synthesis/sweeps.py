"""Many runs, over releases and settings."""

from __future__ import annotations

import inspect
import itertools
import math
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from tqdm import tqdm

from wpinq_lab.errors import QueryError
from wpinq_lab.synthesis.job.job import make_job
from wpinq_lab.synthesis.running.launch import make_fitters
from wpinq_lab.synthesis.running.run import Run

_SETTINGS = tuple(inspect.signature(make_job).parameters)[1:]
_FIGURES = ("triangles", "assortativity", "misfit", "residual")


def sweep(
    releases: Any,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    executor: Any = None,
    progress: bool | None = None,
    **fixed: Any,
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
    at_once = max(1, _cores(executor) // max(job.chains for job in jobs))
    runs = [
        Run(
            job,
            make_fitters(job, executor, None, min(at_once, len(jobs))),
            name=", ".join([str(label), *(f"{name}={_short(value)}" for name, value in varied.items())]),
            background=True,
            progress=False,
            checkpoint=None,
        )
        for job, (label, _, varied) in zip(jobs, cases, strict=True)
    ]
    begun = _run_all(runs, at_once, progress)
    rows = [_row(label, varied, run) for (label, _, varied), run in zip(cases, begun, strict=False)]
    return pd.DataFrame(rows)


def _labelled(releases: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(releases, Mapping):
        return releases.items()
    return enumerate(releases) if isinstance(releases, list | tuple) else [(0, releases)]


def _grid(vary: Any, fixed: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or any(
        isinstance(values, str | Mapping) or not isinstance(values, Iterable) for values in vary.values()
    ):
        raise QueryError("vary maps each setting to a list of values, as in {'seed': [0, 1, 2]}")
    if unknown := [name for name in (*vary, *fixed) if name not in _SETTINGS]:
        raise QueryError(f"a sweep has no setting {unknown[0]!r}; it has {', '.join(_SETTINGS)}")
    if twice := [name for name in vary if name in fixed]:
        raise QueryError(f"{twice[0]!r} is both varied and fixed")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def _short(value: Any) -> str:
    return (
        str(value) if value is None or isinstance(value, str | int | float | tuple) else type(value).__name__
    )


def _cores(executor: Any) -> int:
    if hasattr(executor, "nthreads"):
        # More than the workers can take, so that none idles between legs and an adaptive cluster grows.
        return 2 * sum(executor.nthreads().values()) + 2
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_all(runs: Sequence[Run], at_once: int, progress: bool | None) -> list[Run]:
    begun: list[Run] = []
    active: list[Run] = []
    with tqdm(total=len(runs), unit=" runs", disable=None if progress is None else not progress) as bar:
        try:
            while active or len(begun) < len(runs):
                if len(active) < at_once and len(begun) < len(runs):
                    run = runs[len(begun)]
                    run._start()
                    begun.append(run)
                    active.append(run)
                    continue
                time.sleep(0.02)
                for run in [run for run in active if run._stretch.ended.is_set()]:
                    active.remove(run)
                    bar.update()
                    if run.error is None:
                        for fitter in run._fitters:
                            fitter.shelve()
        except KeyboardInterrupt:
            for run in runs:
                run._stretch.end("interrupted")
            for run in begun:
                run._stretch.join()
    for run in begun:
        run._background = False  # The sweep blocked, so extending one of its runs does too.
    return begun


def _row(label: Any, varied: Mapping[str, Any], run: Run) -> dict[str, Any]:
    latest, trace = run._latest(), run.chains[0].trace
    figures = {name: latest.get(name, math.nan) for name in _FIGURES}
    figures.update({name: trace[name].iloc[-1] if len(trace) else math.nan for name in run._job.statistics})
    outcome = {"status": run.status, "stop_reason": run.stop_reason, "private": run.private, "run": run}
    return {"release": label, "steps": run.steps, **varied, **figures, **outcome}
