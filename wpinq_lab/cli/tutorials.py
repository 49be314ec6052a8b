"""Copies the tutorials to where they can be edited, and opens JupyterLab on them."""

from __future__ import annotations

import os
import subprocess
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from wpinq_lab.bundled import bundled_folder
from wpinq_lab.errors import DataError
from wpinq_lab.io.raw.writing import atomic_write, real_path
from wpinq_lab.synthesis.chains.warming import warm_up_in_background

QUICK_START = "00-quick-start.ipynb"


def tutorials(args: Namespace) -> int:
    folder = real_path(args.folder)
    copied, kept = _copy_missing(bundled_folder("notebooks"), folder)
    print(
        f"The tutorials are in {folder} ({copied} copied, {kept} already there and left alone).", flush=True
    )
    if args.copy_only:
        return 0
    warm_up_in_background()
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{QUICK_START}"]
    return _hand_over([*command, *args.for_jupyter], folder)


def _copy_missing(bundle: Path, folder: Path) -> tuple[int, int]:
    copied = kept = 0
    for original in sorted(bundle.rglob("*")):
        relative = original.relative_to(bundle)
        if not original.is_file() or any(part.startswith((".", "__pycache__")) for part in relative.parts):
            continue
        copy = folder / relative
        if os.path.lexists(copy):
            kept += 1
            continue
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise DataError(
                f"Cannot make {copy.parent}: {error.strerror}. Choose another --folder."
            ) from None
        with atomic_write(copy) as file:
            file.write(original.read_bytes())
        copied += 1
    if not copied + kept:
        raise DataError("This installation holds no tutorials. Install wpinq-lab again.")
    return copied, kept


def _hand_over(command: list[str], folder: Path) -> int:
    """JupyterLab takes this process's place where it can, so that signals reach it and none is orphaned."""
    if os.name == "posix":
        os.chdir(folder)
        os.execv(command[0], command)
    server = subprocess.Popen(command, cwd=folder)
    while True:
        # The server gets the same Ctrl-C, and decides.
        with suppress(KeyboardInterrupt):
            return server.wait()
