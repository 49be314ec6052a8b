"""A ledger's storage is a list of entries that only grows. This is its interface, and its form in memory."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol, TypeAlias

from wpinq_lab.errors import PrivacyError

Entry: TypeAlias = dict[str, Any]


class Log(Protocol):
    """Used by one thread at a time, and only while it is open: for writing, by the methods on holds."""

    def open(self, *, write: bool) -> AbstractContextManager[None]:
        """One writer at a time; what it appended is durable when the block ends."""

    def read(self, start: int) -> list[Entry]: ...

    def append(self, entry: Entry) -> None: ...

    def hold(self, run: int) -> AbstractContextManager[object]:
        """Marks a recipe as running until the block ends or the process dies."""

    def is_held(self, run: int) -> bool: ...


class MemoryLog:
    def __init__(self, *, private: bool) -> None:
        self._entries: list[Entry] = []
        self._held: list[int] = []
        self._process = os.getpid() if private else None

    @contextmanager
    def open(self, *, write: bool) -> Iterator[None]:
        if write and self._process not in (None, os.getpid()):
            raise PrivacyError(
                "this process is a fork, with its own copy of a budget that lives in memory. "
                "Processes can share a budget through a file: wl.Session(ledger=path)."
            )
        yield

    def read(self, start: int) -> list[Entry]:
        return self._entries[start:]

    def append(self, entry: Entry) -> None:
        self._entries.append(entry)

    @contextmanager
    def hold(self, run: int) -> Iterator[None]:
        self._held.append(run)
        try:
            yield
        finally:
            self._held.remove(run)

    def is_held(self, run: int) -> bool:
        return run in self._held
