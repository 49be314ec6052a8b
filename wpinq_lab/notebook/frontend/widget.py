"""The widgets' state, and how their modules reach the browser with no build step and no network."""

from __future__ import annotations

import functools
import re
import threading
import uuid
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import anywidget
from traitlets import Dict, List, Unicode

from wpinq_lab.errors import WpinqError
from wpinq_lab.notebook.frontend.cells import after_every_cell
from wpinq_lab.notebook.frontend.variables import ledger_of, ledgers_by_name
from wpinq_lab.notebook.graphics.markup import data_url, widget_file
from wpinq_lab.privacy import ledger_path, on_change

if TYPE_CHECKING:
    from wpinq_lab.notebook.rehearsal.probe import Probe
    from wpinq_lab.privacy import Session

_LOOK_SECONDS = 1.0  # between looks at a ledger file, which other processes may write


@functools.cache
def _module(name: str) -> str:
    """A module with its siblings inlined as data URLs, as a widget's code has no address to import from."""
    return re.sub(
        r'from "\./([\w.]+)"',
        lambda found: f'from "{data_url("text/javascript", _module(found[1]))}"',
        widget_file(name),
    )


class LiveWidget(anywidget.AnyWidget):
    _css = "".join(map(widget_file, ["theme.css", "plan.css", "chart.css", "controls.css"]))

    host = Unicode().tag(sync=True)  # the class of the static output that it takes over

    def __init__(self, **state: Any) -> None:
        super().__init__(host=f"wl-{uuid.uuid4().hex}", **state)
        self.on_msg(lambda _widget, request, _buffers: self.answer(request))

    def answer(self, request: dict[str, Any]) -> None:
        """Acts on a message from the browser."""

    def set_traits(self, state: dict[str, Any]) -> None:
        with self.hold_sync():
            for name, value in state.items():
                setattr(self, name, value)

    def close(self) -> None:
        super().close()
        self.layout.close()


class _SessionWidget(LiveWidget):
    """Holds traits that are worked out again whenever the session's accounts change, whoever changes them."""

    prices: Any = List().tag(sync=True)
    outdated = Unicode().tag(sync=True)  # why it no longer shows the budget that the notebook spends

    def __init__(self, session: Session, accounts: Callable[[], dict[str, Any]], **state: Any) -> None:
        self._session, self._accounts = session, accounts
        self._names = {name for name, ledger in ledgers_by_name().items() if ledger == ledger_of(session)}
        self._seen, self._lock, self._closed = self._signs(), threading.RLock(), threading.Event()
        super().__init__(**accounts(), **state)
        self._unsubscribe = on_change(session, self._refresh)
        after_every_cell.append(self._look)
        if ledger_path(session):
            threading.Thread(target=self._watch_the_file, name="wpinq-budget", daemon=True).start()

    def _signs(self) -> tuple[list[str], int | None]:
        """The variables that have moved to another ledger, and when this ledger's file was last written."""
        path, own = ledger_path(self._session), ledger_of(self._session)
        moved = [name for name, ledger in ledgers_by_name().items() if name in self._names and ledger != own]
        return moved, path.stat().st_mtime_ns if path and path.exists() else None

    def _look(self) -> None:
        if self._signs() != self._seen:
            self._refresh()

    def _watch_the_file(self) -> None:
        while not self._closed.wait(_LOOK_SECONDS):
            self._look()

    def _refresh(self) -> None:
        with self._lock:
            self._seen = moved, _ = self._signs()
            try:
                replaced = f"{moved[0]} now has another budget. Run this cell again." if moved else ""
                state = self._accounts() | {"outdated": replaced}
            except WpinqError as error:
                state = {"outdated": str(error)}
            self.set_traits(state)

    def close(self) -> None:
        if self.comm is not None:
            self._unsubscribe()
            after_every_cell.remove(self._look)
            self._closed.set()
        super().close()


class BudgetWidget(_SessionWidget):
    _esm = _module("budget.js")

    accounts = Unicode().tag(sync=True)


class PlanWidget(_SessionWidget):
    _esm = _module("plan.js")

    heading = Unicode().tag(sync=True)
    picture = Unicode().tag(sync=True)
    operators: Any = List().tag(sync=True)
    # The three below stay empty unless there is a probe, which only a rehearsal or public data has.
    rehearsal: Any = Dict(default_value=None, allow_none=True).tag(sync=True)
    contents: Any = Dict().tag(sync=True)
    removal: Any = Dict().tag(sync=True)

    def __init__(self, probe: Probe | None, *arguments: Any, **state: Any) -> None:
        self._probe = probe
        if probe is not None:
            state |= {"rehearsal": probe.offer(), "removal": probe.removal}
        super().__init__(*arguments, **state)

    def answer(self, request: dict[str, Any]) -> None:
        if self._probe is None:
            return
        if "inspect" in request:
            index = request["inspect"]
            self.contents = self.contents | {str(index): self._probe.contents(index)}
        elif "remove" in request:
            self._probe.remove_typed(request["remove"])
            self.set_traits({"contents": {}, "removal": {}})  # so that asking twice is answered twice
            self.removal = self._probe.removal


class TraceWidget(LiveWidget):
    _esm = _module("trace.js")

    status: Any = Dict().tag(sync=True)
    charts: Any = List().tag(sync=True)
    # While the runs move, each has only its latest frame.
    films: Any = List().tag(sync=True)
    dataflows: Any = List().tag(sync=True)
    saved: Any = Dict().tag(sync=True)  # the static output, for a page that was reloaded

    def __init__(self, act: Callable[[str], None], **state: Any) -> None:
        self._act = act
        super().__init__(**state)

    def answer(self, request: dict[str, Any]) -> None:
        self._act(request["action"])
