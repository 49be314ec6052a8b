"""Keeps the picture of running chains up to date. All the runs that a cell starts share one board."""

from __future__ import annotations

import threading
import time
import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from IPython.display import DisplayHandle, display

from wpinq_lab.notebook.frontend.cells import Cell, FrontEnd, current_cell
from wpinq_lab.notebook.runs.trace_view import is_active, live_state, trace_view
from wpinq_lab.synthesis.running.notes import intervals_for
from wpinq_lab.synthesis.running.run import Run, job_of, status_of
from wpinq_lab.synthesis.running.watching import RunStatus

if TYPE_CHECKING:
    from wpinq_lab.notebook.frontend.widget import TraceWidget

_FRAME_SECONDS = 0.4
_SAVE_SECONDS = 20  # between updates of the static picture, which is what a save in mid-run keeps
_REST_PER_FRAME = 40  # times as long as a frame took, which caps the kernel's share of drawing

_boards: weakref.WeakKeyDictionary[Cell, Board] = weakref.WeakKeyDictionary()


class Board:
    def __init__(self, cell: Cell) -> None:
        self._front_end = cell.front_end
        self._runs: list[Run] = []
        self._seen: weakref.WeakSet[Run] = weakref.WeakSet()
        self._widget: TraceWidget | None = None
        self._handle: DisplayHandle | None = None
        self._saved_statuses: list[str] = []
        self._next_save = time.monotonic() + _SAVE_SECONDS
        self._following = False
        self._cell_is_running = cell.request is not None
        self._drawing = threading.RLock()
        self._wake = threading.Event()
        cell.when_done.append(self._cell_done)
        cell.when_replaced.append(self._close)

    def add(self, runs: Sequence[Run]) -> None:
        with self._drawing:
            self._runs += [run for run in runs if run not in self._runs]
            self._seen.update(runs)
            if self._front_end is FrontEnd.STATIC:
                return
            if self._widget is None:
                self._open()
            self.refresh()
            if not self._following:
                self._following = True
                threading.Thread(target=self._follow, name="wpinq-display", daemon=True).start()

    def shows(self, run: Run) -> bool:
        return run in self._seen

    def flush(self) -> None:
        """Without a browser nothing moves, so the runs that have ended are drawn once."""
        if self._front_end is FrontEnd.STATIC and self._runs:
            display(trace_view(self._runs))
            self._runs = []

    def refresh(self) -> None:
        with self._drawing:
            if self._widget is None or self._handle is None or not self._runs:
                return
            statuses = [run.status for run in self._runs]
            self._widget.set_traits(live_state(self._runs))
            overdue = "running" in statuses and time.monotonic() > self._next_save
            if statuses != self._saved_statuses or overdue:
                self._saved_statuses, self._next_save = statuses, time.monotonic() + _SAVE_SECONDS
                self._handle.update(self._bundle(), raw=True)

    def _open(self) -> None:
        from wpinq_lab.notebook.frontend.widget import TraceWidget

        self._widget = TraceWidget(self._act, **live_state(self._runs))
        self._saved_statuses = [run.status for run in self._runs]
        self._handle = display(self._bundle(), raw=True, display_id=True)

    def _bundle(self) -> dict[str, Any]:
        # Other front ends cannot swap a saved picture for a widget, so there the widget leaves at the end.
        needed = self._front_end is FrontEnd.LAB or self._cell_is_running or any(map(is_active, self._runs))
        return trace_view(self._runs)._bundle(self._widget if needed else None, self._front_end)

    def _follow(self) -> None:
        for run in list(self._runs):
            intervals_for(job_of(run))  # Made now, or the first frame would seem costly and earn a long rest.
        while True:
            began = time.thread_time()
            with self._drawing:
                self._following = any(map(is_active, self._runs))
                self.refresh()
                if not self._following:
                    self._let_go()
                    return
            self._wake.wait(max(_FRAME_SECONDS, _REST_PER_FRAME * (time.thread_time() - began)))
            self._wake.clear()

    def _act(self, action: str) -> None:
        for run in filter(is_active, list(self._runs)):
            if action == "resume":
                run.resume()
            elif action == "pause":
                run.pause(wait=False)
            elif action == "stop":
                run.stop(wait=False)
        self._wake.set()

    def _cell_done(self) -> None:
        self.flush()
        with self._drawing:
            self._cell_is_running = False
            if self._front_end is FrontEnd.WIDGETS:
                self._saved_statuses = []
            self.refresh()
            if not self._following:
                self._let_go()

    def _let_go(self) -> None:
        """A finished picture must not keep its runs' graphs in memory."""
        if not self._cell_is_running:
            self._runs = []

    def _close(self) -> None:
        with self._drawing:
            self._runs = []
            if self._widget is not None:
                self._widget.close()


class NotebookWatcher:
    """Puts a run on its cell's board, and stops it when that cell is run again or deleted."""

    def __init__(self, run: Run) -> None:
        self._cell = current_cell()
        self._run = run
        self._board = _boards.get(self._cell) or _boards.setdefault(self._cell, Board(self._cell))
        self._cell.when_replaced.append(self._stop)
        # Where a background run will have got to is chance, and batch output has to be repeatable.
        if not (status_of(run).background and self._cell.front_end is FrontEnd.STATIC):
            self._board.add([run])

    def update(self, status: RunStatus) -> None:
        """The board draws at its own pace."""

    def close(self, status: RunStatus) -> None:
        if self._stop in self._cell.when_replaced:
            self._cell.when_replaced.remove(self._stop)
        self._board.refresh()

    def _stop(self) -> None:
        self._run.stop(wait=False)


class Traces:
    """Shown as a board of its own, which follows the runs for as long as they move."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs

    def __repr__(self) -> str:
        return repr(trace_view(self._runs))

    def _ipython_display_(self) -> None:
        board = Board(current_cell())
        board.add(self._runs)
        board.flush()


def drawn_in_this_cell(run: Run) -> bool:
    """Whether the trace is on show already; if so it is made to come before whatever is shown next."""
    board = _boards.get(current_cell())
    if board is None or not board.shows(run):
        return False
    board.flush()
    return True
