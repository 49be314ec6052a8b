"""Has another process compile the kernels, on another core and while the user reads or types.

numba keeps what it compiles on disk, so that serves every later notebook too. This imports nothing heavy.
"""

from __future__ import annotations

import os
import subprocess
import sys
import warnings
from contextlib import suppress
from subprocess import DEVNULL

# The helper closes this pipe when the swaps' kernel, which takes longest, is on disk.
_pipes: list[int] = []


def warm_up_in_background() -> None:
    """In a session of its own, so that it does not hear a Ctrl-C that is meant for JupyterLab."""
    if _pipes:
        return
    reading, writing = os.pipe()
    _pipes.append(reading)
    command = [sys.executable, "-m", "wpinq_lab.cli.warm_up"]
    # If it cannot start, the first synthesis compiles the kernels, and says so.
    with suppress(OSError), warnings.catch_warnings(action="ignore", category=ResourceWarning):
        subprocess.Popen(command, stdin=DEVNULL, stdout=writing, stderr=DEVNULL, start_new_session=True)
    os.close(writing)


def wait_for_warm_up() -> None:
    """That is sooner done than compiling the same kernel here."""
    for pipe in _pipes:
        os.read(pipe, 1)
