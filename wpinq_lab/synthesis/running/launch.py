"""Makes a run, not yet started, from a checked job."""

from __future__ import annotations

from typing import Any

from wpinq_lab.engine import free_memory
from wpinq_lab.synthesis.job.job import Job
from wpinq_lab.synthesis.running.checkpoint import Checkpoint
from wpinq_lab.synthesis.running.remote import RemoteFitter, parcel_for_workers
from wpinq_lab.synthesis.running.workers import Fitter, LocalFitter


def make_fitters(
    job: Job, executor: Any, checkpoint: Checkpoint | None, runs_at_once: int = 1
) -> list[Fitter]:
    saved = [None] * job.chains if checkpoint is None else checkpoint.claim(job)
    if executor is None:
        room = free_memory.available_bytes() // (job.chains * runs_at_once)
        return [LocalFitter(job, index, room, state) for index, state in enumerate(saved)]
    parcel = parcel_for_workers(job, executor)
    return [RemoteFitter(job, index, executor, parcel, state) for index, state in enumerate(saved)]
