"""The handle on a synthesis: what it has made so far, and the controls."""

from __future__ import annotations

import asyncio
from collections.abc import Generator, Sequence
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.synthesis.job.job import Job, whole_number
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.driver import Stretch
from wpinq_lab.synthesis.running.notes import REHEARSAL, measurement_notes
from wpinq_lab.synthesis.running.readings import Readings
from wpinq_lab.synthesis.running.watching import watcher_for
from wpinq_lab.synthesis.running.workers import Fitter

__all__ = ["Run"]


class Run(Readings):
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
        fitters: Sequence[Fitter],
        *,
        name: str | None,
        background: bool,
        progress: bool | None,
        checkpoint: Checkpoint | None,
        whole: Run | None = None,
    ) -> None:
        super().__init__(job, fitters)
        self._name = name
        self._background = background
        self._progress = progress
        self._checkpoint = checkpoint
        # The view of one chain shares the controls of the whole run.
        self._parent = whole
        self._mishaps: list[str] = []
        self._current = Stretch(self._fitters, checkpoint, self._mishaps)

    @property
    def status(self) -> str:
        """One of running, paused, finished, stopped, interrupted and failed.

        >>> run.status
        'finished'
        """
        return self._stretch.status

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended; None until it has.

        >>> run.stop_reason
        'it made the 200 steps asked for'
        """
        status = self.status
        if status == "finished":
            return "; ".join(dict.fromkeys(str(fitter.progress.reason) for fitter in self._fitters))
        if status == "failed":
            return f"{type(self.error).__name__}: {self.error}"
        return f"it was {status}" if status in ("stopped", "interrupted") else None

    @property
    def error(self) -> BaseException | None:
        """What made the run fail, if it did.

        >>> print(run.error)
        None
        """
        return self._stretch.error

    @property
    def notes(self) -> list[str]:
        """Cautions about the result: a rehearsal, a measurement that is mostly noise or is not fitted.

        >>> run.notes
        ['Not private: the measurements come from a rehearsal, whose noise can be repeated.']
        """
        notes = [] if self.private else [REHEARSAL]
        if self._fitters[0].progress.phase == "fitting" and self.error is None:
            notes += measurement_notes(self._job, self._comparisons(), self.status == "finished")
        return notes + self._whole._mishaps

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
        if len(self._fitters) == 1:
            return (self,)
        settings: dict[str, Any] = {"background": self._background, "progress": False, "checkpoint": None}
        return tuple(
            Run(self._job, [fitter], name=f"{self.name or 'chain'} {i}", whole=self, **settings)
            for i, fitter in enumerate(self._fitters)
        )

    def pause(self, wait: bool = True) -> None:
        """Holds a run in the background until `resume`. With ``wait=False`` a few more steps may follow.

        >>> run.pause()    # It has finished, so nothing happens.
        """
        self._stretch.set_paused(True)
        if wait:
            for fitter in self._whole._fitters:
                fitter.settle()

    def resume(self) -> None:
        """Carries on after a pause, a stop or an interrupt, exactly as the unbroken run would have.

        >>> run.resume()    # It has finished, so nothing happens.
        """
        self._refuse_if_failed()
        if self._stretch.is_active:
            self._stretch.set_paused(False)
        elif self.status != "finished":
            self._whole._start()

    def stop(self, wait: bool = True) -> None:
        """Ends the run, and keeps the data so far. With ``wait=False`` it ends a moment later.

        >>> run.stop()    # It has finished, so nothing happens.
        """
        self._stretch.end("stopped")
        if wait:
            self._stretch.join()

    def extend(self, steps: int) -> Run:
        """Makes ``steps`` more steps in each chain, in the background if the run began there.

        >>> run.extend(50).steps
        250
        """
        steps = whole_number("steps", steps, least=0)
        self._refuse_if_failed()
        if self._stretch.is_active:
            raise QueryError(
                f"the run is still {self.status}: wait() for it or stop() it before extending it"
            )
        for fitter in self._whole._fitters:
            fitter.extend(steps)
        self._whole._start()
        return self

    def wait(self, timeout: float | None = None) -> Run:
        """Blocks until the run ends, or for ``timeout`` seconds, and raises its error if it failed.

        A pause is not an end. In a notebook prefer ``await run``, which keeps the buttons working.

        >>> run.wait().status
        'finished'
        """
        try:
            self._stretch.join(timeout)
        except KeyboardInterrupt:
            self._stretch.end("interrupted")
            self._stretch.join()
        if self.error is not None:
            raise self.error
        return self

    def __await__(self) -> Generator[Any, None, Run]:
        return self._waiting().__await__()

    async def _waiting(self) -> Run:
        try:
            while not self._stretch.ended.is_set():
                await asyncio.sleep(0.05)
        except (asyncio.CancelledError, KeyboardInterrupt):  # How a notebook interrupts a cell that awaits.
            self._stretch.end("interrupted")
            self._stretch.join()
            raise
        return self.wait()

    def __repr__(self) -> str:
        name = "" if self.name is None else f" {self.name!r}"
        chains = "" if len(self._fitters) == 1 else f"{len(self._fitters)} chains of "
        privacy = "" if self.private else ", not private"
        return f"<Run{name} {self.status}: {chains}{self.steps:,} steps on the {self.engine} engine{privacy}>"

    @property
    def _whole(self) -> Run:
        return self._parent or self

    @property
    def _stretch(self) -> Stretch:
        return self._whole._current

    def _start(self) -> None:
        before, self._current = self._current, Stretch(self._fitters, self._checkpoint, self._mishaps)
        try:
            watcher = None if self._progress is False else watcher_for(self)
        except BaseException:
            self._current = before
            raise
        self._current.start(watcher, self._background)
        if not self._background and self.error is not None:
            raise self.error

    def _refuse_if_failed(self) -> None:
        if self.error is not None:
            raise QueryError(f"a run that failed cannot go on ({self.stop_reason})")
