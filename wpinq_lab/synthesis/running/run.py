"""The user's handle on a synthesis: what it has made so far, and the controls.

Every member of `Run` without an underscore is a promise to users. What the notebook and the command need
beyond those, they get from the functions at the end of this module.
"""

from __future__ import annotations

import asyncio
import math
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.figures import exact_figures
from wpinq_lab.io import UNFINISHED, table_frame
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains import posterior
from wpinq_lab.synthesis.chains.misfit import Comparison, Remembered
from wpinq_lab.synthesis.chains.protocol import Synthetic
from wpinq_lab.synthesis.chains.trace import trace_frame
from wpinq_lab.synthesis.job.job import Job, Statistic
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.driver import Driver
from wpinq_lab.synthesis.running.influence import undue_influence
from wpinq_lab.synthesis.running.notes import (
    REHEARSAL,
    Note,
    figure_notes,
    intervals_for,
    measurement_notes,
)
from wpinq_lab.synthesis.running.rows import for_user
from wpinq_lab.synthesis.running.watching import (
    Observer,
    RunStatus,
    TerminalWatcher,
    Watcher,
    announce,
    chosen_watcher,
    shows_notes,
)
from wpinq_lab.synthesis.running.workers import Worker, combined_status

if TYPE_CHECKING:
    import networkx as nx

Part = TypeVar("Part")


class Run:
    """What `wl.synthesize` returns. It can be read at any time, also while it runs.

    With several chains, ``trace``, ``draws``, ``interval`` and ``diagnostics`` cover them all; the data and
    its fit are the first chain's, and `chains` has the others. The examples below all read this run:

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.complete_graph(4), budget=100)
    >>> arcs = edges.select(lambda edge: "arcs").noisy_count(epsilon=10, name="size")
    >>> run = wl.synthesize(arcs, start=nx.empty_graph(4), walk="toggle", pow=1, steps=200, seed=0)
    >>> run
    <Run finished: 200 steps on the dataflow engine, not private>
    """

    def __init__(
        self,
        job: Job,
        workers: Sequence[Worker],
        *,
        name: str | None,
        background: bool,
        progress: bool | None,
        checkpoint: Checkpoint | None,
        whole: Run | None = None,
    ) -> None:
        self._job = job
        self._workers = tuple(workers)
        self._name = name
        self._background = background
        self._progress = progress
        self._checkpoint = checkpoint
        # The view of one chain shares the controls of the whole run.
        self._parent = whole
        self._mishaps: list[str] = []
        self._warned_after: Driver | None = None
        self._current = Driver(self._workers, checkpoint, self._mishaps)

    @property
    def graph(self) -> nx.Graph:
        """The synthetic graph, as a new NetworkX graph each time.

        >>> run.graph.number_of_edges()
        6
        """
        mark = self._mark()
        graph = graph_of(self).to_networkx()
        graph.graph.update(mark)
        return graph

    @property
    def records(self) -> Weights:
        """The synthetic table, or else the graph, as a dict from record to weight.

        >>> run.records[0, 1]
        1.0
        """
        data = self._workers[0].data()
        tables = {name: part for name, part in data.items() if not isinstance(part, EdgeList)}
        part = _the_one(tables or data, "tables" if tables else "graphs")
        return part.weights() if isinstance(part, EdgeList) else dict(part)

    @property
    def frame(self) -> pd.DataFrame:
        """The synthetic table, with the protected table's columns. `wl.write_table` saves it as CSV.

        >>> rows = wl.Session.rehearsal(seed=0).protect([{"tea": "mint"}, {"tea": "mint"}], budget=100)
        >>> teas = rows.select(lambda row: row.tea).noisy_count(spend=100)
        >>> wl.synthesize(teas, walk=wl.walks.Replace({"tea": ["green", "mint"]}), seed=0).frame
            tea
        0  mint
        1  mint
        """
        mark, data = self._mark(), self._workers[0].data().items()
        tables = {name: (name, part) for name, part in data if not isinstance(part, EdgeList)}
        if not tables:
            raise QueryError("this run synthesizes a graph, not a table: read run.graph")
        name, counts = _the_one(tables, "tables")
        frame = table_frame(counts, self._job.field_names(name))
        frame.attrs.update(mark)
        return frame

    @property
    def data(self) -> dict[str, nx.Graph | Weights]:
        """The graph or the records of each source, by the source's name.

        >>> [len(graph) for graph in run.data.values()]
        [4]
        """
        mark = self._mark()
        data = {name: for_user({name: part}) for name, part in self._workers[0].data().items()}
        for part in data.values():
            getattr(part, "graph", {}).update(mark)
        return data

    @property
    def trace(self) -> pd.DataFrame:
        """The run's history, by ``stage``: the start, each trial graph of growth, and the swaps.

        Only swaps count as steps. Their rows are evenly spaced, and at most about 1,000 a chain.

        >>> list(run.trace.columns)
        ['step', 'triangles', 'assortativity', 'misfit', 'residual', 'acceptance', 'pow', 'stage']
        """
        frames = []
        for progress in [worker.progress for worker in self._workers]:
            rows = progress.rows
            if rows and progress.steps > rows[-1][1] and len(progress.latest) == len(rows[-1]):
                rows = (*rows, progress.latest)
            frames.append(trace_frame(rows, self._job.extra_columns))
        if len(frames) == 1:
            return frames[0]
        return pd.concat([frame.assign(chain=i) for i, frame in enumerate(frames)], ignore_index=True)

    @property
    def steps(self) -> int:
        """The proposals made so far, accepted or not.

        >>> run.steps
        200
        """
        return self._workers[0].progress.steps

    @property
    def misfit(self) -> float:
        """The sum over measurements and keys of ``(|Q[k] - m[k]| - |m[k]|) / scale``. Lower is better.

        >>> run.misfit < run.trace.misfit[0]
        np.True_
        """
        return float(status_of(self).latest.get("misfit", math.nan))

    @property
    def residuals(self) -> pd.DataFrame:
        """A row per measurement and key; ``residual`` is ``(synthetic - measured) / scale``.

        The true data's residuals have a mean size of 1. A live measurement has no list of keys, so it is
        shown where the synthetic data has weight.

        >>> run.residuals[["measurement", "key", "synthetic", "scale"]].round(3)
          measurement   key  synthetic  scale
        0        size  arcs       12.0    0.1
        """
        frames = [
            pd.DataFrame(
                {
                    "measurement": m.name,
                    "key": pd.Series(list(c.keys), dtype=object),
                    "measured": c.measured,
                    "synthetic": c.synthetic,
                    "scale": c.scale,
                    "residual": c.residuals,
                }
            )
            for m, c in zip(self._job.measured, comparisons_of(self), strict=True)
        ]
        return pd.concat(frames, ignore_index=True)

    @property
    def engine(self) -> str:
        """``"compiled"`` if every measurement that the chain follows is, and otherwise ``"dataflow"``.

        >>> run.engine
        'dataflow'
        """
        return self._job.engine

    @property
    def engines(self) -> pd.DataFrame:
        """Each measurement's engine, and the reason. It is ``"none"`` for one that the chain does not follow.

        >>> run.engines.reason[0]
        'the Toggle walk makes moves other than swaps'
        """
        rows = [(m.name, choice.engine, choice.reason) for m, choice in self._job.choices.items()]
        return pd.DataFrame(rows, columns=["measurement", "engine", "reason"])

    @property
    def private(self) -> bool:
        """False if any measurement is a rehearsal's.

        >>> run.private
        False
        """
        return all(m.private for m in self._job.measured)

    @property
    def seed(self) -> int:
        """The seed that repeats this run, also if none was given.

        >>> run.seed
        0
        """
        return self._job.seed

    @property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat (which takes two chains) and effective sample size, over the second half of the trace.

        >>> list(run.diagnostics.columns), list(run.diagnostics.index)
        (['r_hat', 'ess'], ['misfit', 'triangles', 'assortativity'])
        """
        return posterior.diagnostics_frame(
            [worker.progress.rows for worker in self._workers], self._job.extra_columns
        )

    def draws(self, f: Callable[[Any], object] | None = None) -> NDArray:
        """``f`` of each posterior draw, or the draws themselves: up to 500 from each chain's second half.

        ``f`` is given a graph, a table's records, or with several sources a dict of those. Only a reversible
        walk at ``pow=1`` has draws.

        >>> run.draws(nx.number_of_edges)[:3]
        array([6, 6, 6])
        """
        values = [value for chain in self._draws_by_chain(f) for value in chain]
        if all(isinstance(value, int | float | np.number | np.bool_) for value in values):
            return np.array(values)
        return np.fromiter(values, object, len(values))

    def interval(self, f: Statistic, level: float = 0.95) -> tuple[float, float]:
        """The central posterior interval of ``f``.

        It warns if the draws are too few or too alike to trust, and if the prior or the fixed degrees decide
        the answer in place of the measurements.

        >>> run.interval(nx.number_of_edges)
        (6.0, 6.0)
        """
        level = posterior.checked_level(level)
        chains = self._draws_by_chain(f)
        interval = posterior.central_interval(chains, level)
        if doubt := posterior.doubt_about(chains):
            warnings.warn(
                f"This interval is not reliable: {doubt}. Extend the run.", RuntimeWarning, stacklevel=2
            )
        values, last = [value for chain in chains for value in chain], self._workers[0].data()
        if influence := undue_influence(self._job, f, values, last, comparisons_of(self), self.steps):
            message = f"This interval may be far from the truth: {influence}. See wl.assess."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return interval

    @property
    def status(self) -> str:
        """One of running, paused, finished, stopped, interrupted and failed.

        >>> run.status
        'finished'
        """
        return self._driver.status

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended; None until it has.

        >>> run.stop_reason
        'it made the 200 steps asked for'
        """
        status = self.status
        if status == "finished":
            return "; ".join(dict.fromkeys(str(worker.progress.reason) for worker in self._workers))
        if status == "failed":
            return f"{type(self.error).__name__}: {self.error}"
        return f"it was {status}" if status in ("stopped", "interrupted") else None

    @property
    def error(self) -> BaseException | None:
        """What made the run fail, if it did.

        >>> print(run.error)
        None
        """
        return self._driver.error

    @property
    def notes(self) -> list[str]:
        """Cautions: a rehearsal, an early end, a poor fit, or figures that the release cannot pin down.

        Outside a notebook, the serious ones are also given as warnings when the run ends.

        >>> run.notes
        ['Not private: the measurements come from a rehearsal, whose noise can be repeated.']
        """
        return [note.text for note in notes_of(self)]

    @property
    def name(self) -> str | None:
        """The name that was given to `wl.synthesize`, for displays.

        >>> print(run.name)
        None
        """
        return self._name

    @property
    def chains(self) -> tuple[Run, ...]:
        """Each chain as a run of its own to read. Their controls act on the whole run.

        >>> [chain.steps for chain in run.chains]
        [200]
        """
        if len(self._workers) == 1:
            return (self,)
        settings: dict[str, Any] = {"background": self._background, "progress": False, "checkpoint": None}
        return tuple(
            Run(self._job, [worker], name=f"{self.name or 'chain'} {i}", whole=self, **settings)
            for i, worker in enumerate(self._workers)
        )

    def pause(self, wait: bool = True) -> None:
        """Holds a run in the background until `resume`. With ``wait=False`` a few more steps may follow.

        >>> run.pause()    # It has finished, so nothing happens.
        """
        self._driver.set_paused(True)
        if wait:
            for worker in self._whole._workers:
                worker.settle()

    def resume(self) -> None:
        """Carries on after a pause, a stop or an interrupt, exactly as the unbroken run would have.

        >>> run.resume()    # It has finished, so nothing happens.
        """
        self._refuse_if_failed()
        if self._driver.is_active:
            self._driver.set_paused(False)
        elif self.status != "finished":
            launch(self._whole)

    def stop(self, wait: bool = True) -> None:
        """Ends the run, and keeps the data so far. With ``wait=False`` it ends a moment later.

        >>> run.stop()    # It has finished, so nothing happens.
        """
        self._driver.end("stopped")
        if wait:
            self._driver.join()

    def extend(self, steps: int) -> Run:
        """Makes ``steps`` more steps in each chain, in the background if the run began there.

        >>> run.extend(50).steps
        250
        """
        steps = whole_number(steps, "steps", least=0)
        self._refuse_if_failed()
        if self._driver.is_active:
            raise QueryError(
                f"the run is still {self.status}: wait() for it or stop() it before extending it"
            )
        for worker in self._whole._workers:
            worker.extend(steps)
        launch(self._whole)
        return self

    def wait(self, timeout: float | None = None) -> Run:
        """Blocks until the run ends, or for ``timeout`` seconds, and raises its error if it failed.

        A pause is not an end. In a notebook prefer ``await run``, which keeps the buttons working.

        >>> run.wait().status
        'finished'
        """
        try:
            self._driver.join(timeout)
        except KeyboardInterrupt:
            self._driver.end("interrupted")
            self._driver.join()
            announce("interrupted", self)
        if self.error is not None:
            raise self.error
        self._whole._warn_once()
        return self

    def __await__(self) -> Generator[object, None, Run]:
        return self._waiting().__await__()

    async def _waiting(self) -> Run:
        try:
            while not self._driver.ended.is_set():
                await asyncio.sleep(0.05)
        except (asyncio.CancelledError, KeyboardInterrupt):  # How a notebook interrupts a cell that awaits.
            self._driver.end("interrupted")
            self._driver.join()
            raise
        return self.wait()

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        chains = "" if len(self._workers) == 1 else f"{len(self._workers)} chains of "
        privacy = "" if self.private else ", not private"
        return f"<Run{name} {self.status}: {chains}{self.steps:,} steps on the {self.engine} engine{privacy}>"

    @property
    def _whole(self) -> Run:
        return self._parent or self

    @property
    def _driver(self) -> Driver:
        return self._whole._current

    def _mark(self) -> dict[str, str]:
        """For the attributes of data that is about to be read, so that writing it can warn."""
        state = f"still {self.status}" if self._driver.is_active else self.status
        return {} if state == "finished" else {UNFINISHED: f"{state} after {self.steps:,} steps"}

    def _watcher(self) -> Watcher | None:
        if self._progress is False:
            return None
        return chosen_watcher(self) or TerminalWatcher(self.name, self.steps, bool(self._progress))

    def _warn_once(self) -> None:
        """For each end that the run comes to, in the thread that waited for it."""
        if self._driver is not self._warned_after and not self._driver.is_active and not shows_notes():
            self._warned_after = self._driver
            for note in notes_of(self):
                if note.is_serious:
                    alert(note.text)

    def _refuse_if_failed(self) -> None:
        if self.error is not None:
            raise QueryError(f"a run that failed cannot go on ({self.stop_reason})")

    def _draws_by_chain(self, f: Callable[[Any], object] | None) -> list[list[Any]]:
        if flaw := self._job.why_not_a_sample:
            raise QueryError(
                f"this run is a search, not a posterior sample, because {flaw}. "
                "For draws, synthesize with pow=1 and a reversible walk such as 'swap'."
            )
        if not (f is None or callable(f)):
            raise QueryError(f"expected a function of the synthetic data, such as nx.transitivity, not {f!r}")
        chains: list[list[dict[str, Synthetic]]] = [worker.draws() for worker in self._workers]
        if not all(chains):
            raise QueryError("the run is too short to have draws: extend it")
        return [[for_user(draw) if f is None else f(for_user(draw)) for draw in chain] for chain in chains]


def launch(run: Run) -> None:
    """Sets a run going, and unless it is in the background waits for its end."""
    before, run._current = run._current, Driver(run._workers, run._checkpoint, run._mishaps)
    try:
        watcher = run._watcher()
    except BaseException:
        run._current = before
        raise
    run._current.start(watcher, run._background)
    if run._current.caught_interrupt:
        announce("interrupted", run)
    if not run._background:
        run.wait()


_figures: WeakKeyDictionary[object, tuple[int | None, dict[str, float]]] = WeakKeyDictionary()


def notes_of(run: Run) -> list[Note]:
    notes = [] if run.private else [Note(REHEARSAL)]
    progress, has_ended = run._workers[0].progress, not run._driver.is_active
    if run.status in ("stopped", "interrupted"):
        notes.append(Note(f"The run was {run.status} after {run.steps:,} steps, before its fit was done."))
    is_fitting = progress.phase == "fitting"
    if run.error is None and (is_fitting or has_ended):
        intervals = intervals_for(run._job)
        final = figures_of(run) if intervals and is_fitting and has_ended else {}
        cautions = run._job.evidence.cautions if intervals else []
        notes += [*figure_notes(intervals, final), *(Note(text, True) for text in cautions)]
    if run.error is None and is_fitting:
        notes += measurement_notes(run._job, comparisons_of(run), has_ended)
    return notes + [Note(mishap) for mishap in run._whole._mishaps]


def figures_of(run: Run) -> dict[str, float]:
    """The exact figures of its graph. They are kept while it stands still, as every view of it asks."""
    worker, is_still = run._workers[0], not run._driver.is_active
    steps, figures = _figures.get(worker, (None, {}))
    if steps != worker.progress.steps or not is_still:
        steps, figures = worker.progress.steps, exact_figures(graph_of(run), also=intervals_for(run._job))
        _figures[worker] = steps if is_still else None, figures
    return figures


def status_of(run: Run) -> RunStatus:
    return combined_status(run._workers, run._background)


def observe(run: Run, observer: Observer) -> None:
    """Has the first chain call back at each row of its trace. A chain on a cluster does not."""
    run._workers[0].observer = observer


def job_of(run: Run) -> Job:
    return run._job


def graph_of(run: Run) -> EdgeList:
    """What ``run.graph`` is made from."""
    graphs = {name: part for name, part in run._workers[0].data().items() if isinstance(part, EdgeList)}
    if not graphs:
        raise QueryError("this run synthesizes a table, not a graph: read run.frame or run.records")
    return _the_one(graphs, "graphs")


def comparisons_of(run: Run) -> list[Comparison]:
    """Each measurement beside the same query on the synthetic data."""
    outputs = run._workers[0].outputs()
    return [Remembered(m).compare(output) for m, output in zip(run._job.measured, outputs, strict=True)]


def _the_one(parts: Mapping[str, Part], kind: str) -> Part:
    if len(parts) > 1:
        raise QueryError(f"this run has several {kind}, {list(parts)}: read run.data[name]")
    return next(iter(parts.values()))
