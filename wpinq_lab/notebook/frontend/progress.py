"""A bar for work that has no picture until it is done. It leaves nothing in the saved notebook."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from IPython.display import DisplayHandle, display

from wpinq_lab.notebook.frontend.cells import Cell, FrontEnd, current_cell
from wpinq_lab.notebook.graphics.markup import card, line, tag

_bars: WeakKeyDictionary[Cell, DisplayHandle] = WeakKeyDictionary()


def show_progress(state: tuple[str, int, int]) -> None:
    (words, done, total), cell = state, current_cell()
    if cell.front_end is FrontEnd.STATIC or cell.request is None:
        return
    bar = tag("progress", value=done or None, max=total, style="width: 100%; height: 6px")
    bundle = {"text/html": str(card(line(f"{words}: {done} of {total}"), bar))}
    if cell in _bars:
        _bars[cell].update(bundle, raw=True)
    else:
        handle = _bars[cell] = display(bundle, raw=True, display_id=True)
        cell.when_done.append(lambda: handle.update({"text/plain": ""}, raw=True))
