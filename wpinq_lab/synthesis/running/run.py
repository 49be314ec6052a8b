"""The user's handle on a synthesis: its state, and the controls. What it has made is in ``result.py``.

Every member of `Run` without an underscore is a promise to users. What the notebook and the command need
beyond those, they get from the functions at the end of this module.
"""

from __future__ import annotations

import asyncio
from collections.abc import Container, Generator, Sequence
from typing import Any

from wpinq_lab.alerts import alert
from wpinq_lab.errors import QueryError
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.inference.figures import exact_figures, figure_named
from wpinq_lab.io import UNFINISHED
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.driver import Driver
from wpinq_lab.synthesis.running.notes import (
    REHEARSAL,
    Note,
    figure_notes,
    intervals_for,
    is_left_to_growth,
    measurement_notes,
)
from wpinq_lab.synthesis.running.result import Result, comparisons_of, graph_of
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


class Run(Result):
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
        super().__init__(job, workers)
        self._name = name
        self._background = background
        self._progress = progress
        # The view of one chain shares the controls of the whole run.
        self._parent = whole
        self._current = Driver(self._workers, checkpoint, [])
        # The exact figures of the graph, and the step at which it stood still for them.
        self._statistics: tuple[int | None, GraphStatistics] | None = None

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
        if not (self._driver.is_active or self._driver.has_warned or shows_notes()):
            self._driver.has_warned = True
            for note in notes_of(self._whole):
                if note.is_serious:
                    alert(note.text)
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
        state = f"still {self.status}" if self._driver.is_active else self.status
        return {} if state == "finished" else {UNFINISHED: f"{state} after {self.steps:,} steps"}

    def _watcher(self) -> Watcher | None:
        if self._progress is False:
            return None
        return chosen_watcher(self) or TerminalWatcher(self.name, self.steps, bool(self._progress))

    def _refuse_if_failed(self) -> None:
        if self.error is not None:
            raise QueryError(f"a run that failed cannot go on ({self.stop_reason})")


def launch(run: Run) -> None:
    """Sets a run going, and unless it is in the background waits for its end."""
    before, run._current = run._current, run._current.successor()
    try:
        announce("launched", run)
        watcher = run._watcher()
    except BaseException:
        run._current = before
        raise
    run._current.start(watcher, run._background)
    if run._current.caught_interrupt:
        announce("interrupted", run)
    if not run._background:
        run.wait()


def notes_of(run: Run) -> list[Note]:
    notes = [] if run.private else [Note(REHEARSAL)]
    progress, has_ended = run._workers[0].progress, not run._driver.is_active
    if run.status in ("stopped", "interrupted"):
        notes.append(Note(f"The run was {run.status} after {run.steps:,} steps, before its fit was done."))
    is_fitting = progress.phase == "fitting"
    if run.error is None and (is_fitting or has_ended):
        intervals = intervals_for(run._job)
        judged = [name for name in intervals if figure_named(name).can_be_missed]
        final = figures_of(run, judged) if intervals and is_fitting and has_ended else {}
        cautions = run._job.evidence.cautions if intervals else []
        notes += [*figure_notes(intervals, final), *(Note(text, True) for text in cautions)]
    if run.error is None and is_fitting:
        skipped = [m for m in run._job.measured if m.keys and is_left_to_growth(run._job, m)]
        notes += measurement_notes(run._job, comparisons_of(run, skipped), has_ended)
    return notes + [Note(mishap) for mishap in run._driver.mishaps]


def figures_of(run: Run, also: Container[str] | None = None) -> dict[str, float]:
    """The exact figures of its graph: of the slower ones, ``also`` or else all that have an interval. They
    are kept while it stands still, as every view of it asks."""
    still_at = None if run._driver.is_active else run.steps
    if still_at is None or run._statistics is None or still_at != run._statistics[0]:
        run._statistics = still_at, GraphStatistics(graph_of(run))
    return exact_figures(run._statistics[1], also=intervals_for(run._job) if also is None else also)


def status_of(run: Run) -> RunStatus:
    return combined_status(run._workers, run._background)


def observe(run: Run, observer: Observer) -> None:
    """Has the first chain call back at each row of its trace. A chain on a cluster does not."""
    run._workers[0].observer = observer


def job_of(run: Run) -> Job:
    return run._job
