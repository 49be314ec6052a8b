"""Stops a notebook whose run was interrupted, once the run has reached the user's variable.

To raise from ``run = wl.synthesize(...)`` would lose the graph so far, and leave an older run under that
name. To go on would let the next line publish a half-fitted graph. So the interrupt is raised again between
the two, by the means that a debugger has for stopping at the next line.
"""

import sys
from types import FrameType
from typing import Any

from IPython import get_ipython

from wpinq_lab.notebook.frontend.cells import current_cell
from wpinq_lab.notebook.frontend.tracebacks import in_one_line
from wpinq_lab.notebook.frontend.variables import name_of

_SPARE_NAME = "_run"


def stop_at_next_line(run: object) -> None:
    cell, tracer = current_cell(), sys.gettrace()
    if cell.request is None:
        return
    frames = _users_frames()

    def stop(frame: FrameType, event: str, _argument: object) -> Any:
        if event == "return" and frame is not frames[-1]:
            return None  # The caller may be about to keep the run.
        for each in frames:
            each.f_trace = None
        sys.settrace(None)
        if event != "exception":  # which is stopping the cell already
            raise _interrupt(run)

    for frame in frames:
        frame.f_trace = stop
    sys.settrace(lambda *_: None)  # A frame's own tracer is only called while there is a global one.
    cell.when_done.append(lambda: sys.settrace(tracer))


def _users_frames() -> list[FrameType]:
    """From the caller of this package out to the cell's statement."""
    frames: list[FrameType] = []
    frame: FrameType | None = sys._getframe()
    while frame and not (frames and frames[-1].f_code.co_name == "<module>"):
        if not frame.f_globals.get("__name__", "").startswith("wpinq_lab."):
            frames.append(frame)
        frame = frame.f_back
    return frames


def _interrupt(run: object) -> BaseException:
    if (name := name_of(run)) is None:
        get_ipython().user_ns[name := _SPARE_NAME] = run
    return in_one_line(KeyboardInterrupt(), f" {name}.resume() carries on.")
