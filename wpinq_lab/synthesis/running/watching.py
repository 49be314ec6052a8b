"""How a run shows its progress, without this layer knowing of notebooks.

It imports nothing heavy, because a notebook names its own watcher as soon as the package is imported.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol, TypeAlias

if TYPE_CHECKING:
    from wpinq_lab.measurements.observed import Observed
    from wpinq_lab.records import Weights
    from wpinq_lab.synthesis.chains.protocol import Synthetic

COMPILING = "Compiling the kernels. This happens once, and takes ten seconds or more."

Phase: TypeAlias = Literal["compiling", "seeding", "growing", "fitting"]
PHASES: tuple[Phase, ...] = ("compiling", "seeding", "growing", "fitting")


@dataclass(frozen=True)
class RunStatus:
    """A run at one moment. It does not change as the run moves on, so any thread may read it."""

    phase: Phase
    steps: int
    # None if the run stops by itself.
    planned_steps: int | None
    # The trace's last row, by column; empty until it has a start.
    latest: Mapping[str, float]
    background: bool


class Moment(NamedTuple):
    """A chain as it adds a row to its trace. The functions can be called only until the observer returns."""

    stage: str
    # Of trials during growth, and of steps after it.
    number: int
    data: Callable[[], Mapping[str, Synthetic]]
    # Of the measurements that are aimed at or followed.
    outputs: Callable[[], Mapping[Observed, Weights]]


Observer: TypeAlias = Callable[[Moment], None]


class Watcher(Protocol):
    """Follows a run from its start, or from `extend`, until it ends."""

    def update(self, status: RunStatus) -> None:
        """Called by the thread that drives the run: after each slice, and when it pauses or resumes."""

    def close(self, status: RunStatus) -> None:
        """Called once by the same thread, when the run has ended."""


class TerminalWatcher:
    """A progress bar on a terminal. In a pipe or a log it only says when it is compiling."""

    def __init__(self, name: str | None, steps: int, outside_terminals: bool) -> None:
        from tqdm import tqdm

        self._said_compiling = False
        self._bar = tqdm(
            desc=name,
            initial=steps,
            unit=" steps",
            unit_scale=True,
            dynamic_ncols=True,
            disable=False if outside_terminals else None,
        )

    def update(self, status: RunStatus) -> None:
        bar = self._bar
        if status.phase == "compiling" and not self._said_compiling:
            self._said_compiling = True
            bar.write(COMPILING, file=sys.stderr)
        if bar.disable:
            return
        bar.total = status.planned_steps
        figures = [
            f"{name} {status.latest[name]:{form}}"
            for name, form in (("triangles", ",.0f"), ("assortativity", ".3f"), ("residual", ".2f"))
            if math.isfinite(status.latest.get(name, math.nan))
        ]
        bar.set_postfix_str(", ".join(figures) if status.phase == "fitting" else status.phase, refresh=False)
        bar.update(status.steps - bar.n)

    def close(self, status: RunStatus) -> None:
        self.update(status)
        self._bar.close()


# Is given the user's handle on the run, which this layer only passes on.
WatcherFactory: TypeAlias = Callable[[object], Watcher]
_factory: WatcherFactory | None = None
_listeners: dict[str, Callable[[object], object]] = {}


def set_watcher_factory(factory: WatcherFactory | None, **listeners: Callable[[object], object]) -> None:
    """Chooses how later runs are shown, and who hears of each event; None restores the progress bar.

    The factory is called by the thread that starts or extends the run, before any step, so a notebook can
    display a widget under the right cell.
    """
    global _factory, _listeners
    _factory, _listeners = factory, listeners


def announce(event: Literal["requested", "launched", "advanced", "interrupted"], subject: object) -> None:
    """A run of this name is "requested" before the request is checked, which can take seconds.

    This run is "launched" whenever it is set going, also if it shows no progress of its own.
    A batch has "advanced" to (what it is doing, how many are done, how many there are).
    This run is "interrupted" if the user's interrupt ended it, and is not going to be raised.
    """
    if event in _listeners:
        _listeners[event](subject)


def shows_notes() -> bool:
    """A notebook puts a run's cautions under its trace. Anywhere else they must be warnings."""
    return _factory is not None


def chosen_watcher(run: object) -> Watcher | None:
    return None if _factory is None else _factory(run)
