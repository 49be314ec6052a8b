"""Chains on a dask.distributed cluster.

A chain travels in slices of a few seconds, each a pure function from one snapshot to the next. The cluster
keeps nothing, so dask may run a lost slice again anywhere, and the client always holds a state to show,
to save or to stop at.
"""

from __future__ import annotations

import pickle
import threading
import time
from collections.abc import Callable, Container
from typing import TYPE_CHECKING, NamedTuple

from wpinq_lab.engine.free_memory import available_bytes
from wpinq_lab.errors import PrivacyError, QueryError, WpinqError
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.sampler import Progress, Sampler
from wpinq_lab.synthesis.running.watching import Observer

if TYPE_CHECKING:
    from distributed import Client

_FIRST_SLICE_SECONDS = 1.0
_LONG_SLICE_SECONDS = 8.0
# Every slice builds its chain again. Slices grow until that takes no more than this share of the time.
_SETUP_SHARE = 0.05


class Slice(NamedTuple):
    snapshot: Snapshot
    progress: Progress
    data: dict[str, Synthetic]
    outputs: list[Weights]
    draws: list[dict[str, Synthetic]]
    setup_seconds: float


def parcel_for_workers(job: Job, executor: object) -> bytes:
    """The job as bytes, once it is certain to hold released values only."""
    if not (hasattr(executor, "submit") and hasattr(executor, "scheduler_info")):
        raise QueryError(f"executor= takes a dask.distributed Client, not a {type(executor).__name__}")
    if live := [m.name for m in job.measured if m.keys is None]:
        raise PrivacyError(
            f"only releases are sent to workers, and {live[0]!r} is a live measurement, which is tied to the "
            "secret data. Put it in a wl.Release, over public keys."
        )
    import cloudpickle

    try:
        return cloudpickle.dumps(job)
    except WpinqError:
        raise
    except (pickle.PicklingError, TypeError) as error:
        raise QueryError(f"the walk, pow or statistics cannot be sent to a worker: {error}") from error


def run_slice(order: bytes) -> Slice:
    """Runs on a worker."""
    began = time.perf_counter()
    parcel, index, snapshot, limit, seconds = pickle.loads(order)
    sampler = Sampler(pickle.loads(parcel), index, available_bytes(), snapshot)
    if limit is not None:
        sampler.limit = limit
    setup = time.perf_counter() - began
    sampler.advance(seconds, lambda: False)
    while (snapshot := sampler.snapshot()) is None:  # Growth is not cut into slices.
        sampler.advance(_FIRST_SLICE_SECONDS, lambda: False)
    return Slice(snapshot, sampler.progress(), sampler.data(), sampler.outputs(), sampler.draws(), setup)


class RemoteWorker:
    def __init__(self, job: Job, index: int, client: Client, parcel: bytes, saved: Snapshot | None) -> None:
        self._index, self._client, self._parcel, self._saved = index, client, parcel, saved
        self._slice: Slice | None = None
        self._new_limit: int | None = None
        self._seconds = _FIRST_SLICE_SECONDS
        self._lock = threading.RLock()
        self.progress = Progress("seeding", limit=job.steps)
        self.observer: Observer | None = None

    def _travel(self, seconds: float, halted: Callable[[], bool]) -> None:
        # As bytes, so that dask does not search the arguments for tasks.
        order = pickle.dumps((self._parcel, self._index, self._saved, self._new_limit, seconds))
        future = self._client.submit(run_slice, order, pure=False)
        while not future.done():
            if halted():
                future.cancel()
                return
            time.sleep(0.02)
        self._slice = made = future.result()
        self._saved, self.progress = made.snapshot, made.progress
        self._seconds = min(2 * self._seconds, max(_LONG_SLICE_SECONDS, made.setup_seconds / _SETUP_SHARE))

    def work(self, halted: Callable[[], bool]) -> None:
        with self._lock:
            if not halted():
                self._travel(self._seconds, halted)

    def _last_slice(self) -> Slice:
        while self._slice is None:
            if self._lock.acquire(timeout=0.05):
                try:
                    if self._slice is None:
                        self._travel(0, lambda: False)
                finally:
                    self._lock.release()
        return self._slice

    def settle(self) -> None:
        with self._lock:
            pass

    def extend(self, steps: int) -> None:
        self._new_limit = self._last_slice().progress.steps + steps
        self.progress = self.progress._replace(limit=self._new_limit, reason=None)

    def shelve(self) -> None:
        pass

    def snapshot(self) -> Snapshot | None:
        return self._saved

    def data(self) -> dict[str, Synthetic]:
        return self._last_slice().data

    def outputs(self, skipped: Container[Observed] = ()) -> list[Weights]:
        return self._last_slice().outputs

    def draws(self) -> list[dict[str, Synthetic]]:
        return self._last_slice().draws
