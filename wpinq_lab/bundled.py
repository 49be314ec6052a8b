"""Finds the folders that ship inside the wheel but sit beside the package in a checkout."""

from pathlib import Path
from typing import Literal


def bundled_folder(name: Literal["notebooks", "widgets"]) -> Path:
    package = Path(__file__).parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name
