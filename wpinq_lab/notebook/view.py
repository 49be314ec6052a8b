"""Lessons that were copied from version 0.1 import this from here."""

from wpinq_lab.notebook.frontend import view
from wpinq_lab.notebook.graphics.markup import Markup, saying


class View(view.View):
    def __init__(self, text: str, html: Markup) -> None:
        super().__init__(saying(text, html))
