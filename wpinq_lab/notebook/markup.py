"""Lessons that were copied from version 0.1 import this from here."""

from wpinq_lab.notebook.graphics.markup import line

__all__ = ["line"]
