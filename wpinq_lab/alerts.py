"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
import warnings


def alert(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("wpinq_lab."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
