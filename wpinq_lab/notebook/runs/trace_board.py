"""Keeps the picture of running chains up to date. All the runs that a cell starts share one board."""

from __future__ import annotations

import threading
import time
import weakref
from collections.abc import Sequence
from typing import TYPE_CHECKING

from IPython.display import DisplayHandle, display

from wpinq_lab.notebook.frontend.cells import Cell, FrontEnd, current_cell
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.markup import card, heading, line, tag
from wpinq_lab.notebook.runs.trace_record import Record, known_record, record_of
from wpinq_lab.notebook.runs.trace_view import Scene
from wpinq_lab.synthesis.running.run import Run, observe, status_of
from wpinq_lab.synthesis.running.watching import RunStatus

if TYPE_CHECKING:
    from wpinq_lab.notebook.frontend.widget import TraceWidget

_FRAME_SECONDS = 0.15
_SAVE_SECONDS = 10  # between updates of the static picture, which is what a save in mid-run keeps
_REST_PER_FRAME = 35  # times as long as a frame took, which caps the kernel's share of drawing

_boards: weakref.WeakKeyDictionary[Cell, Board] = weakref.WeakKeyDictionary()


class Board:
    def __init__(self, cell: Cell) -> None:
        self._front_end = cell.front_end
        self._records: list[Record] = []
        # Until their end is drawn. A finished picture must not keep its runs' graphs in memory.
        self._held: list[Run] = []
        self._widget: TraceWidget | None = None
        self._handle: DisplayHandle | None = None
        self._saved_states: list[object] = []
        self._next_save = 0.0
        self._following = self._is_expecting = False
        self._cell_is_running = cell.request is not None
        self._drawing = threading.RLock()
        self._wake = threading.Event()
        cell.when_done.append(self._cell_done)
        cell.when_replaced.append(self._close)

    def expect(self, name: str | None) -> None:
        """Shows a bar that the browser moves by itself, while the request is checked."""
        with self._drawing:
            self._is_expecting = True
            if self._widget is not None:
                self.refresh()
            elif self._handle is None and self._front_end is FrontEnd.LAB and self._cell_is_running:
                bar = tag("progress", style="width: 100%; height: 6px")
                waiting = card(heading("Synthesis", name, True), line("Reading the measurements."), bar)
                self._handle = display({"text/html": str(waiting)}, raw=True, display_id=True)

    def add(self, runs: Sequence[Run]) -> None:
        with self._drawing:
            self._is_expecting = False
            self._held += [run for run in runs if run not in self._held]
            self._records += [record for record in map(record_of, runs) if record not in self._records]
            if self._front_end is FrontEnd.STATIC:
                return
            for run in runs:
                record_of(run).boards.add(self)
                threading.Thread(target=record_of(run).study, name="wpinq-display", daemon=True).start()
            self.refresh()
            if not self._following:
                self._following = True
                threading.Thread(target=self._follow, name="wpinq-display", daemon=True).start()

    def shows(self, run: Run) -> bool:
        return record_of(run) in self._records

    def flush(self) -> None:
        """Without a browser nothing moves, so the runs that have ended are drawn once."""
        if self._front_end is FrontEnd.STATIC and self._held:
            display(still_view(self._held))
            self._held = []

    def refresh(self) -> bool:
        """Says whether any run is still active."""
        with self._drawing:
            if self._front_end is FrontEnd.STATIC or not self._records:
                return False
            scene = Scene(self._records)
            is_active = any(reading.is_active for reading in scene.readings)
            state = scene.live_state(self._is_expecting)
            if self._widget is None:
                from wpinq_lab.notebook.frontend.widget import TraceWidget

                self._widget = TraceWidget(self._act)
            if is_active or self._following:
                state["films"] = scene.films(whole=False)
            self._widget.set_traits(state)
            states: list[object] = [(r.status, r.is_active or r.now.steps) for r in scene.readings]
            if states != self._saved_states or (is_active and time.monotonic() > self._next_save):
                self._saved_states, self._next_save = states, time.monotonic() + _SAVE_SECONDS
                self._save(scene, is_active)
            return is_active

    def _save(self, scene: Scene, is_active: bool) -> None:
        assert self._widget is not None
        # Other front ends cannot swap a saved picture for a widget, so there the widget leaves at the end.
        needed = self._front_end is FrontEnd.LAB or self._cell_is_running or is_active
        bundle, metadata = scene.view()._bundle(self._widget if needed else None, self._front_end)
        if self._handle is None:
            self._handle = display(bundle, raw=True, metadata=metadata, display_id=True)
        else:
            self._handle.update(bundle, raw=True, metadata=metadata)
        if self._front_end is FrontEnd.LAB:
            self._widget.saved = bundle

    def _follow(self) -> None:
        while True:
            with self._drawing:
                if self._widget is not None and len(self._widget.dataflows) < len(self._records):
                    self._widget.dataflows = [record.dataflows for record in self._records]
                began = time.thread_time()
                if not self.refresh():
                    if self._widget is not None and self._records:
                        self._widget.films = Scene(self._records).films(whole=True)
                    self._following, self._held = False, []
                    return
            self._wake.wait(max(_FRAME_SECONDS, _REST_PER_FRAME * (time.thread_time() - began)))
            self._wake.clear()

    def _act(self, action: str) -> None:
        for run in [run for run in self._held if run.status in ("running", "paused")]:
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
            self._cell_is_running = self._is_expecting = False
            if self._front_end is FrontEnd.WIDGETS:
                self._saved_states = []
            if self._handle is not None and not self._records:  # The request was refused.
                self._handle.update({"text/plain": ""}, raw=True)
            self.refresh()

    def _close(self) -> None:
        with self._drawing:
            for record in self._records:
                record.boards.discard(self)
            self._records, self._held = [], []
            if self._widget is not None:
                self._widget.close()


def _board_of(cell: Cell) -> Board:
    return _boards.get(cell) or _boards.setdefault(cell, Board(cell))


def expect_run(name: str | None) -> None:
    _board_of(current_cell()).expect(name)


def follow_again(run: Run) -> None:
    """The boards of earlier cells must not go on showing the end that it has left behind."""
    for board in list(record.boards) if (record := known_record(run)) else ():
        board.add([run])


def still_view(runs: Sequence[Run]) -> View:
    records = [record_of(run) for run in runs]
    for record in records:
        record.study()
    return Scene(records).view()


class NotebookWatcher:
    """Puts a run on its cell's board, and stops it when that cell is run again or deleted."""

    def __init__(self, run: Run) -> None:
        self._cell = current_cell()
        self._run = run
        self._record = record_of(run)
        self._cell.when_replaced.append(self._stop)
        if self._cell.front_end is not FrontEnd.STATIC:
            observe(run, self._record.take)
        # Where a background run will have got to is chance, and batch output has to be repeatable.
        if not (status_of(run).background and self._cell.front_end is FrontEnd.STATIC):
            _board_of(self._cell).add([run])

    def update(self, status: RunStatus) -> None:
        """The board draws at its own pace."""

    def close(self, status: RunStatus) -> None:
        if self._stop in self._cell.when_replaced:
            self._cell.when_replaced.remove(self._stop)
        for board in list(self._record.boards):
            board.refresh()

    def _stop(self) -> None:
        self._run.stop(wait=False)


class Traces:
    """Shown as a board of its own, which follows the runs for as long as they move."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs

    def __repr__(self) -> str:
        return repr(still_view(self._runs))

    def _ipython_display_(self) -> None:
        board = Board(current_cell())
        board.add(self._runs)
        board.flush()


def trace_unless_drawn(run: Run) -> list[View]:
    """Nothing if a board of this cell has it, which is then made to come before whatever is shown next."""
    cell = current_cell()
    if (board := _boards.get(cell)) and board.shows(run):
        board.flush()
    elif run.status != "finished" and cell.front_end is not FrontEnd.STATIC:
        Board(cell).add([run])  # A still picture would go on saying that it runs, or has stopped.
    else:
        return [still_view([run])]
    return []
