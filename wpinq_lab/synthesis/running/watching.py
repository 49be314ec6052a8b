"""How a run shows its progress, without this layer knowing of notebooks."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeAlias

if TYPE_CHECKING:
    from wpinq_lab.synthesis.running.run import Run

COMPILING = "Compiling the kernels. This happens once, and takes up to half a minute."


class Watcher(Protocol):
    """Follows one stretch of a run, from its start (or `extend`) until it ends."""

    def update(self) -> None:
        """Called by the thread that drives the run: after each time slice, and when its state changes."""

    def close(self) -> None:
        """Called once by the same thread, when the run's status is final."""


WatcherFactory: TypeAlias = Callable[["Run"], Watcher]


class TerminalWatcher:
    """A progress bar on a terminal. In a pipe or a log it only says when it is compiling."""

    def __init__(self, run: Run) -> None:
        from tqdm import tqdm

        self._run = run
        self._said_compiling = False
        self._bar = tqdm(
            desc=run.name,
            initial=run.steps,
            unit=" steps",
            unit_scale=True,
            dynamic_ncols=True,
            disable=False if run._progress else None,
        )

    def update(self) -> None:
        run, bar = self._run, self._bar
        if run._phase == "compiling" and not self._said_compiling:
            self._said_compiling = True
            bar.write(COMPILING, file=sys.stderr)
        if bar.disable:
            return
        bar.total = run._planned_steps
        latest = run._latest()
        figures = [
            f"{name} {latest[name]:{form}}"
            for name, form in (("triangles", ",.0f"), ("assortativity", ".3f"), ("residual", ".2f"))
            if math.isfinite(latest.get(name, math.nan))
        ]
        bar.set_postfix_str(", ".join(figures) if run._phase == "fitting" else run._phase, refresh=False)
        bar.update(run.steps - bar.n)

    def close(self) -> None:
        self.update()
        self._bar.close()


_factory: WatcherFactory = TerminalWatcher


def set_watcher_factory(factory: WatcherFactory | None) -> None:
    """Chooses how later runs are shown; None restores the progress bar.

    The factory is called by the thread that starts or extends the run, before any step, so a notebook can
    display a widget under the right cell.
    """
    global _factory
    _factory = factory or TerminalWatcher


def watcher_for(run: Run) -> Watcher:
    return _factory(run)
