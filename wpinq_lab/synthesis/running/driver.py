"""The threads behind a run.

Each chain has a thread of its own, even when the run blocks. The thread that drives them only waits, shows
progress and saves checkpoints, so a keyboard interrupt can never land in the middle of a step.
"""

from __future__ import annotations

import atexit
import threading
import time
import warnings
from collections.abc import Callable, Sequence

from wpinq_lab.errors import WpinqError
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.watching import RunStatus, Watcher
from wpinq_lab.synthesis.running.workers import SLICE_SECONDS, Worker, combined_status

CHECKPOINT_SECONDS = 30.0
_EXIT_SECONDS = 10.0
_active: set[Driver] = set()


class Driver:
    """Drives a run until it ends. A run that is resumed or extended after that gets a new driver."""

    def __init__(self, workers: Sequence[Worker], checkpoint: Checkpoint | None, mishaps: list[str]) -> None:
        self.status = "running"
        self.error: BaseException | None = None
        self.ended = threading.Event()
        self.caught_interrupt = False
        # Whether the cautions about this end have been given.
        self.has_warned = False
        self._workers = workers
        self._checkpoint = checkpoint
        self.mishaps = mishaps
        self._watcher: Watcher | None = None
        self._background = False
        # What the status will be once the chains have come to rest.
        self._ending: str | None = None
        self._unfinished = set(range(len(workers)))
        self._begun: set[int] = set()
        self._threads: set[int] = set()
        self._changed = threading.Condition()
        self._wake_driver = threading.Event()
        self._saved_steps: list[int] | None = None
        self._next_save = time.monotonic() + CHECKPOINT_SECONDS

    @property
    def is_active(self) -> bool:
        return self.status in ("running", "paused")

    def successor(self) -> Driver:
        return Driver(self._workers, self._checkpoint, self.mishaps)

    def start(self, watcher: Watcher | None, background: bool) -> None:
        self._watcher, self._background = watcher, background
        _active.add(self)
        if background:
            threading.Thread(target=self._drive, name="wpinq-run", daemon=True).start()
        else:
            self._drive()

    def set_paused(self, paused: bool) -> None:
        with self._changed:
            if self.is_active:
                self.status = "paused" if paused else "running"
                self._changed.notify_all()
        self._wake_driver.set()

    def end(self, status: str, error: BaseException | None = None) -> None:
        with self._changed:
            if self.is_active and self._ending is None:
                self._ending, self.error = status, error
                self._changed.notify_all()
        self._wake_driver.set()

    def join(self, timeout: float | None = None) -> None:
        if threading.get_ident() in self._threads:
            return  # Called from a watcher or a statistic, which would wait for itself.
        deadline = None if timeout is None else time.monotonic() + timeout
        # In short waits, as Windows delivers no interrupt during a long one.
        while not self.ended.wait(0.05) and (deadline is None or time.monotonic() < deadline):
            pass

    def _halted(self) -> bool:
        return self._ending is not None or self.status != "running"

    def _work(self, index: int) -> None:
        self._threads.add(threading.get_ident())
        self._begun.add(index)
        worker = self._workers[index]
        try:
            while worker.progress.reason is None:
                with self._changed:
                    self._changed.wait_for(lambda: self.status != "paused" or self._ending is not None)
                if self._ending is not None:
                    break
                worker.work(self._halted)
        except BaseException as error:  # Kept on the run, and raised in whichever thread waits for it.
            self.end("failed", error)
        finally:
            self._threads.discard(threading.get_ident())
            self._unfinished.discard(index)
            self._wake_driver.set()

    def _drive(self) -> None:
        self._threads.add(threading.get_ident())
        try:
            try:
                for index in range(len(self._workers)):
                    threading.Thread(
                        target=self._work, args=(index,), name="wpinq-chain", daemon=True
                    ).start()
                self._follow()
            except KeyboardInterrupt:
                self.caught_interrupt = True
                self.end("interrupted")
                self._follow()
        except BaseException as error:
            self.end("failed", error)
            raise
        finally:
            self._close()

    def _follow(self) -> None:
        while self._must_wait():
            self._show(lambda watcher, status: watcher.update(status))
            if self.status == "paused" or time.monotonic() > self._next_save:
                self._save()
            self._wake_driver.wait(SLICE_SECONDS)
            self._wake_driver.clear()
        if self.error is None:
            self._save()

    def _must_wait(self) -> bool:
        if self._ending is None:
            return bool(self._unfinished)
        # Compiling cannot be cut short. A chain that is still being built finds that the run has ended,
        # and makes no step.
        return any(
            self._workers[i].progress.phase in ("growing", "fitting") for i in self._begun & self._unfinished
        )

    def _close(self) -> None:
        with self._changed:
            complete = self.error is None and all(w.progress.reason is not None for w in self._workers)
            self.status = "finished" if complete else self._ending or "stopped"
        try:
            self._show(lambda watcher, status: watcher.close(status))
        finally:
            self._watcher = None
            self._threads.clear()
            _active.discard(self)
            self.ended.set()

    def _show(self, call: Callable[[Watcher, RunStatus], None]) -> None:
        try:
            if self._watcher is not None:
                call(self._watcher, combined_status(self._workers, self._background))
        except Exception as error:  # A fault in a display must not cost the run.
            self._watcher = None
            self._report(f"The progress display failed and was dropped: {error!r}")

    def _save(self) -> None:
        progress = [worker.progress for worker in self._workers]
        steps = [each.steps for each in progress]
        if (
            self._checkpoint is None
            or steps == self._saved_steps
            or all(p.phase != "fitting" for p in progress)
        ):
            return
        began = time.monotonic()
        try:
            self._checkpoint.save([worker.snapshot() for worker in self._workers])
        except (OSError, WpinqError) as error:  # Nor must a full disk.
            self._report(f"A checkpoint could not be written: {error}")
        self._saved_steps = steps
        now = time.monotonic()
        self._next_save = now + max(CHECKPOINT_SECONDS, 20 * (now - began))

    def _report(self, mishap: str) -> None:
        if mishap not in self.mishaps:
            self.mishaps.append(mishap)
            warnings.warn(mishap, RuntimeWarning, stacklevel=1)


@atexit.register
def _stop_at_exit() -> None:
    """Lets background runs leave their kernels, and write their checkpoints, before the interpreter goes."""
    drivers = list(_active)
    for driver in drivers:
        driver.end("stopped")
    deadline = time.monotonic() + _EXIT_SECONDS
    for driver in drivers:
        driver.ended.wait(max(0.0, deadline - time.monotonic()))
