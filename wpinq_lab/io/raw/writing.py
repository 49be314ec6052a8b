"""Writing files so that nothing is lost: whole or not at all, and never over protected data."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError

FilePath: TypeAlias = str | os.PathLike[str]

# The attribute of a graph or a frame that tells how far its run had got, if not to the end.
UNFINISHED = "unfinished_run"

_inputs: set[Path] = set()
# What this process wrote it may write again, so that a cell that saves a file and loads it can be rerun.
_written: dict[Path, int] = {}


def real_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise DataError("A path must be the name of a file, as a string or a Path.")
    return Path(os.path.realpath(os.path.expanduser(path)))


def warn_if_unfinished(attributes: Mapping[str, object], path: FilePath) -> None:
    if UNFINISHED in attributes:
        alert(
            f"{path} gets the data of an unfinished run ({attributes[UNFINISHED]}), which may not fit the "
            "measurements yet. Let the run finish, with run.resume() or run.wait(), and write it again."
        )


def remember_input(path: FilePath) -> None:
    file = real_path(path)
    with suppress(OSError):
        if _written.get(file) != file.stat().st_mtime_ns:
            _inputs.add(file)


def check_writable(path: FilePath, *inputs: FilePath | None) -> None:
    """Raise now the error that writing would raise later."""
    file = _destination(path, *inputs)
    with _reported(path):
        draft = _draft_beside(file)
        draft.touch(exist_ok=False)
        draft.unlink()


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """A binary file that takes the place of ``path`` only if the block ends without an error.

    >>> with atomic_write("note.txt") as file:
    ...     file.write(b"whole")
    5
    """
    file = _destination(path)
    draft = _draft_beside(file)
    with _reported(path):
        try:
            with open(draft, "xb") as stream:
                if file.exists():
                    shutil.copymode(file, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, file)
            _written[file] = file.stat().st_mtime_ns
        finally:
            draft.unlink(missing_ok=True)


def _destination(path: FilePath, *inputs: FilePath | None) -> Path:
    file = real_path(path)
    with _reported(path):
        if not file.parent.is_dir():
            raise DataError(f"Cannot write {path}: its folder does not exist.")
        if not file.exists():
            return file
    if not file.is_file():
        raise DataError(f"Cannot write {path}: it is a folder or a device, not a file.")
    for source in [*_inputs, *(real_path(source) for source in inputs if source)]:
        with suppress(OSError):
            if file.samefile(source):
                raise DataError(f"Cannot write {path}: it is the input. Choose another name.")
    if not os.access(file, os.W_OK):
        raise DataError(f"Cannot write {path}: it is read-only.")
    return file


def _draft_beside(file: Path) -> Path:
    return file.with_name(f".{secrets.token_hex(8)}.part")


@contextmanager
def _reported(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror or error}.") from error
