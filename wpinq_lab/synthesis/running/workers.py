"""A chain as the rest of a run sees it: worked on by one thread, and read by others between slices."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.packing import Data
from wpinq_lab.synthesis.chains.protocol import Snapshot
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.sampler import Progress, Sampler

SLICE_SECONDS = 0.15


class Fitter(Protocol):
    progress: Progress

    def work(self, halted: Callable[[], bool]) -> None:
        """Moves the chain on for a while, or until ``halted()``, and updates ``progress``."""

    def settle(self) -> None:
        """Waits for the work in hand to end."""

    def extend(self, steps: int) -> None: ...

    def shelve(self) -> None:
        """Frees the engine's memory; it is built again if it is needed."""

    def snapshot(self) -> Snapshot | None:
        """None if the chain has yet to begin."""

    def data(self) -> dict[str, Data]: ...

    def outputs(self) -> list[Weights]: ...

    def draws(self) -> list[dict[str, Data]]: ...


class LocalFitter:
    """Builds its chain on first use, so that a run in the background returns at once."""

    def __init__(self, job: Job, index: int, room: int, saved: Snapshot | None) -> None:
        self._job, self._index, self._room, self._saved = job, index, room, saved
        self._sampler: Sampler | None = None
        self._shelved_data: dict[str, Data] | None = None
        self._lock = threading.RLock()
        self._readers: list[None] = []
        self.progress = Progress("seeding", limit=job.steps)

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
            if self.progress.phase == "seeding" and _must_compile(self._job):
                self.progress = self.progress._replace(phase="compiling")
            sampler = Sampler(self._job, self._index, self._room)
            if self._saved is not None:
                sampler.restore(self._saved)
            self._sampler, self._saved, self._shelved_data = sampler, None, None
            self.progress = sampler.progress()
        return self._sampler

    def work(self, halted: Callable[[], bool]) -> None:
        # Locks are not fair: taken again at once, this one would never reach a waiting reader.
        while self._readers and not halted():
            time.sleep(0.001)
        with self._lock:
            sampler = self._built()
            sampler.advance(SLICE_SECONDS, halted)
            self.progress = sampler.progress()

    def settle(self) -> None:
        if self._sampler is not None:
            with self._turn():
                pass

    def extend(self, steps: int) -> None:
        with self._turn():
            sampler = self._built()
            sampler.limit = sampler.steps + steps
            self.progress = sampler.progress()

    def shelve(self) -> None:
        with self._turn():
            if self._sampler is not None:
                self._saved, self._shelved_data = self._sampler.snapshot(), self._sampler.data()
                self._sampler = None

    def snapshot(self) -> Snapshot | None:
        saved = self._saved
        if self._sampler is None:
            return saved
        with self._turn():
            return self._built().snapshot()

    def data(self) -> dict[str, Data]:
        with self._turn():
            return self._shelved_data or self._built().data()

    def outputs(self) -> list[Weights]:
        with self._turn():
            return self._built().outputs()

    def draws(self) -> list[dict[str, Data]]:
        with self._turn():
            return self._built().draws()


def _must_compile(job: Job) -> bool:
    if job.kernel_walk is not None:
        from wpinq_lab.synthesis.chains.kernel import kernels_are_cached

        return not kernels_are_cached()
    if any(choice.engine == "compiled" for choice in job.choices):
        from wpinq_lab.engine.compiled.kernels.jit import is_cached
        from wpinq_lab.engine.compiled.kernels.swaps import try_swap

        return not is_cached(try_swap)
    return False
