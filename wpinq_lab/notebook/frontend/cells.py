"""Which cell is running, who is looking at it, and what must end when it runs again."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from IPython import get_ipython


class FrontEnd(Enum):
    LAB = "a JupyterLab notebook, where widgets take over the saved picture in place"
    WIDGETS = "another interactive front end, which gets ordinary widget output"
    STATIC = "a terminal or a batch run, which gets the same pictures every time and no widget"


@dataclass(eq=False)
class Cell:
    """One execution of one cell."""

    request: str | None  # None outside a kernel's cell, where neither list below is ever called
    front_end: FrontEnd
    when_done: list[Callable[[], object]] = field(default_factory=list)
    when_replaced: list[Callable[[], object]] = field(default_factory=list)


_latest: dict[str, Cell] = {}
after_every_cell: list[Callable[[], object]] = []


def current_cell() -> Cell:
    shell: Any = get_ipython()
    message = shell.get_parent() if hasattr(shell, "kernel") else None
    if not message:
        return Cell(None, FrontEnd.STATIC)
    request = message["header"]["msg_id"]
    if message["header"]["msg_type"] != "execute_request":
        return Cell(None, FrontEnd.WIDGETS)  # the callback of somebody's widget

    metadata = message.get("metadata") or {}
    identity = metadata.get("cellId") or message["content"]["code"]
    if identity not in _latest or _latest[identity].request != request:
        for gone in [identity, *metadata.get("deletedCells", ())]:
            if gone in _latest:
                _call_all(_latest.pop(gone).when_replaced)
        _latest[identity] = Cell(request, _front_end(metadata))
    return _latest[identity]


def in_magic_cell() -> bool:
    shell: Any = get_ipython()
    running = shell and shell.displayhook.exec_result
    return bool(running) and running.info.raw_cell.lstrip().startswith("%%wpinq")


def _front_end(metadata: dict[str, Any]) -> FrontEnd:
    if "deletedCells" in metadata:
        return FrontEnd.LAB
    return FrontEnd.WIDGETS if "cellId" in metadata or "colab" in metadata else FrontEnd.STATIC


def _call_all(callbacks: list[Callable[[], object]]) -> None:
    while callbacks:
        callbacks.pop(0)()


def before_cell(_info: object) -> None:
    current_cell()


def after_cell(_result: object) -> None:
    _call_all(current_cell().when_done)
    _call_all(list(after_every_cell))
