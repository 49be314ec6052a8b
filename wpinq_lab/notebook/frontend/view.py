"""One thing to look at, in the richest form that the front end can show.

A widget in a saved notebook is a dead reference. So in JupyterLab the output is always the static picture,
and a widget that has no output of its own finds that picture on the page and takes its place while the
kernel lives (widgets/host.js). Saving at any moment keeps the picture.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from wpinq_lab.notebook.frontend.cells import FrontEnd, current_cell
from wpinq_lab.notebook.graphics.markup import Markup, tag

if TYPE_CHECKING:
    from wpinq_lab.notebook.frontend.widget import LiveWidget

Bundle = dict[str, Any]


class View:
    def __init__(self, html: Markup, widget: Callable[[], LiveWidget] | None = None) -> None:
        self._html = html
        self._make_widget = widget

    def __repr__(self) -> str:
        return self._html.text

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> Any:
        cell = current_cell()
        widget = None
        if self._make_widget is not None and cell.front_end is not FrontEnd.STATIC:
            widget = self._make_widget()
            cell.when_replaced.append(widget.close)
        bundle, metadata = self._bundle(widget, cell.front_end)
        return (bundle, metadata) if metadata else bundle

    def _bundle(self, widget: LiveWidget | None, front_end: FrontEnd) -> tuple[Bundle, dict[str, Any]]:
        """With its metadata, from which Colab learns how to load a widget that is not one of its own."""
        bundle: Bundle = {"text/plain": self._html.text, "text/html": str(self._html)}
        if widget is None:
            return bundle, {}
        if front_end is FrontEnd.LAB:
            return bundle | {"text/html": str(tag("div", self._html, class_=f"wl-host {widget.host}"))}, {}
        reference, metadata = widget._repr_mimebundle_()  # type: ignore[misc]
        return reference | bundle, metadata
