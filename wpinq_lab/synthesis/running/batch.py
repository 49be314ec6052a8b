"""Many runs side by side, no more at a time than there are cores for."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence

from tqdm import tqdm

from wpinq_lab.synthesis.running.run import Run, launch
from wpinq_lab.synthesis.running.watching import announce


def cores(executor: object) -> int:
    if hasattr(executor, "nthreads"):
        # More than the workers can take, so that none idles between slices and an adaptive cluster grows.
        return 2 * sum(executor.nthreads().values()) + 2
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(runs: Sequence[Run], at_once: int, progress: bool | None) -> list[Run]:
    """Takes background runs that have not started. After an interrupt, gives only those that had."""
    begun: list[Run] = []
    active: list[Run] = []
    with tqdm(total=len(runs), unit=" runs", disable=None if progress is None else not progress) as bar:
        try:
            while active or len(begun) < len(runs):
                if len(active) < at_once and len(begun) < len(runs):
                    run = runs[len(begun)]
                    launch(run)
                    begun.append(run)
                    active.append(run)
                    continue
                time.sleep(0.02)
                for run in [run for run in active if run._driver.ended.is_set()]:
                    active.remove(run)
                    bar.update()
                    if progress is not False:
                        announce("advanced", ("Runs finished", len(begun) - len(active), len(runs)))
                    if run.error is None:
                        for worker in run._workers:
                            worker.shelve()
        except KeyboardInterrupt:
            for run in runs:
                run._driver.end("interrupted")
            for run in begun:
                run._driver.join()
            announce("interrupted", (begun or runs)[-1])
    for run in begun:
        run._background = False  # The batch blocked, so extending one of its runs does too.
    return begun
