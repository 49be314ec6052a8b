"""A chain as the rest of a run sees it: worked on by one thread, and read by others between slices."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.building import must_compile
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic
from wpinq_lab.synthesis.chains.trace import BUILT_IN_COLUMNS
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.remote import RemoteWorker
from wpinq_lab.synthesis.running.sampler import Progress, Sampler
from wpinq_lab.synthesis.running.watching import PHASES, Moment, Observer, RunStatus

SLICE_SECONDS = 0.1


class LocalWorker:
    """Builds its chain on first use, so that a run in the background returns at once."""

    def __init__(self, job: Job, index: int, room: int, saved: Snapshot | None) -> None:
        self._job, self._index, self._room, self._saved = job, index, room, saved
        self._sampler: Sampler | None = None
        self._shelved_data: dict[str, Synthetic] | None = None
        self._lock = threading.RLock()
        self._readers: list[None] = []
        self._is_compiling = False
        self.progress = Progress("seeding", limit=job.steps)
        # Is called by the thread that works.
        self.observer: Observer | None = None

    @contextmanager
    def _turn(self) -> Iterator[None]:
        self._readers.append(None)
        try:
            with self._lock:
                yield
        finally:
            self._readers.pop()

    def _built(self) -> Sampler:
        if self._sampler is None:
            if self.progress.phase == "seeding" and must_compile(self._job.followed, self._job.walks):
                self._is_compiling, self.progress = True, self.progress._replace(phase="compiling")
            sampler = Sampler(self._job, self._index, self._room, self._saved, self._tell)
            self._sampler, self._saved, self._shelved_data = sampler, None, None
            self._update(sampler)
        return self._sampler

    def _tell(self, moment: Moment) -> None:
        if self.observer:
            self.observer(moment)

    def _update(self, sampler: Sampler) -> None:
        now = sampler.progress()
        self.progress = (
            now._replace(phase="compiling") if self._is_compiling and now.phase == "growing" else now
        )

    def work(self, halted: Callable[[], bool]) -> None:
        """Moves the chain on for a while, or until ``halted()``, and updates ``progress``."""
        # Locks are not fair: taken again at once, this one would never reach a waiting reader.
        while self._readers and not halted():
            time.sleep(0.001)
        with self._lock:
            sampler = self._built()
            sampler.advance(SLICE_SECONDS, halted)
            self._update(sampler)

    def settle(self) -> None:
        """Waits for the work in hand to end."""
        if self._sampler is not None:
            with self._turn():
                pass

    def extend(self, steps: int) -> None:
        with self._turn():
            sampler = self._built()
            sampler.limit = sampler.steps + steps
            self._update(sampler)

    def shelve(self) -> None:
        """Frees the engine's memory; it is built again if it is needed."""
        with self._turn():
            if self._sampler is not None:
                self._saved, self._shelved_data = self._sampler.snapshot(), self._sampler.data()
                self._sampler = None

    def snapshot(self) -> Snapshot | None:
        """None if the chain has yet to begin."""
        saved = self._saved
        if self._sampler is None:
            return saved
        with self._turn():
            return self._built().snapshot()

    def data(self) -> dict[str, Synthetic]:
        with self._turn():
            return self._shelved_data or self._built().data()

    def outputs(self, skipped: Container[Observed] = ()) -> list[Weights]:
        with self._turn():
            return self._built().outputs(skipped)

    def draws(self) -> list[dict[str, Synthetic]]:
        with self._turn():
            return self._built().draws()


# Both have the same methods, which `LocalWorker` describes.
Worker: TypeAlias = LocalWorker | RemoteWorker


def combined_status(workers: Sequence[Worker], background: bool) -> RunStatus:
    """The first chain's, in the phase of whichever is furthest behind."""
    progress = [worker.progress for worker in workers]
    latest = dict(zip(BUILT_IN_COLUMNS, progress[0].latest, strict=False))
    latest.pop("acceptance", None)  # A row holds a running count there, not the rate.
    phase = min((each.phase for each in progress), key=PHASES.index)
    return RunStatus(phase, progress[0].steps, progress[0].limit, latest, background)
