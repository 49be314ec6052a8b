"""A ledger's entries in a SQLite file. docs/ledger.md describes the format.

SQLite gives atomic, durable appends and the lock between processes. It does not notice a changed byte, so
each entry is sealed with a hash of itself and the seal before it. The file is opened for each use: nothing
needs closing, and threads and forks share no connection.
"""

from __future__ import annotations

import hashlib
import json
import os
import sqlite3
import stat
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from wpinq_lab.errors import DataError
from wpinq_lab.io.raw.writing import remember_input
from wpinq_lab.privacy.ledger.log import Entry

# Format 1 has the same tables, and entries with fewer fields.
FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"wPNQ")
_WAIT_SECONDS = 60
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE entries (position INTEGER PRIMARY KEY, body TEXT NOT NULL, seal TEXT NOT NULL);
    CREATE TABLE head (position INTEGER NOT NULL, seal TEXT NOT NULL);
    INSERT INTO head VALUES (0, '');
"""
_RESTORE = "Restore its latest copy: a new ledger would forget what has been spent."


class _Damaged(Exception):
    pass


class FileLog:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", ":memory:"):
            raise DataError("ledger= takes the path of a file; leave it out to keep the ledger in memory")
        try:
            self.path = Path(path).expanduser().resolve()
            if not self.path.exists():
                _create(self.path)
            status = self.path.stat()
        except (OSError, ValueError, RuntimeError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", None) or error
            raise DataError(f"cannot keep a ledger at {path}: {reason}") from None
        if not stat.S_ISREG(status.st_mode):
            raise DataError(f"cannot keep a ledger at {path}: it is not a file")
        if status.st_size == 0:
            raise DataError(
                f"{self.path} is empty, which a ledger never is. If it never was a ledger, delete it. "
                f"Otherwise it is damaged. {_RESTORE}"
            )
        self._seen = (0, "")
        with self.open(write=False):
            if self._connection.execute("PRAGMA quick_check(1)").fetchone() != (b"ok",):
                raise _Damaged
        remember_input(self.path)  # So that no graph or release is saved over it.
        if status.st_mode & 0o077:  # Copying or mailing a file loosens its mode.
            with suppress(OSError):
                self.path.chmod(status.st_mode & 0o700)

    @contextmanager
    def open(self, *, write: bool) -> Iterator[None]:
        try:
            with closing(_connect(self.path)) as self._connection:
                self._connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                self._check_format()
                yield
                self._connection.execute("COMMIT")
        except (sqlite3.Error, UnicodeDecodeError, _Damaged) as error:
            raise DataError(f"the ledger {self.path} {_trouble(error)}") from None

    def _check_format(self) -> None:
        if self._connection.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
            raise DataError(f"{self.path} is not a wPINQ Lab ledger; it was left as it is")
        (version,) = self._connection.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise DataError(
                f"the ledger {self.path} has format {version}, and this wPINQ Lab reads up to "
                f"{FORMAT_VERSION}. Upgrade wpinq-lab to use it."
            )
        if version < 1:
            raise _Damaged

    def read(self, start: int) -> list[Entry]:
        if self._seal_at(self._seen[0]) != self._seen[1]:
            raise DataError(
                f"the ledger {self.path} has lost entries since this session read it: "
                f"it was damaged, or replaced by another file. {_RESTORE}"
            )
        position, seal, entries = start, self._seal_at(start), []
        query = "SELECT body, seal FROM entries WHERE position > ? ORDER BY position"
        for body, stored_seal in self._connection.execute(query, (start,)).fetchall():
            if not isinstance(body, bytes) or seal is None:
                raise _Damaged
            position, seal = position + 1, _seal(seal, body)
            if stored_seal != seal.encode():
                raise _Damaged
            entries.append(json.loads(body))
        head = self._connection.execute("SELECT position, seal FROM head").fetchall()
        if seal is None or head != [(position, seal.encode())]:
            raise _Damaged
        self._seen = (position, seal)
        return entries

    def _seal_at(self, position: int) -> str | None:
        if position == 0:
            return ""
        row = self._connection.execute("SELECT seal FROM entries WHERE position = ?", (position,)).fetchone()
        return row[0].decode() if row and isinstance(row[0], bytes) else None

    def append(self, entry: Entry) -> None:
        """Follows a ``read`` in the same block, and comes once in it."""
        body = json.dumps(entry, separators=(",", ":"))
        position, seal = self._seen[0] + 1, _seal(self._seen[1], body.encode())
        self._connection.execute("INSERT INTO entries VALUES (?, ?, ?)", (position, body, seal))
        self._connection.execute("UPDATE head SET position = ?, seal = ?", (position, seal))
        # An older wPINQ Lab would pass over the new fields, and price a person as one row.
        self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    # A running recipe keeps a read lock on an empty file beside the ledger. The operating system drops the
    # lock when the process dies, so a crash holds no budget. SQLite is the lock because it is portable.

    def _hold_path(self, run: int) -> Path:
        return self.path.with_name(f"{self.path.name}-hold-{run}")

    @contextmanager
    def hold(self, run: int) -> Iterator[None]:
        lock = sqlite3.connect(self._hold_path(run), isolation_level=None, check_same_thread=False)
        with closing(lock):
            lock.execute("BEGIN")
            lock.execute("SELECT * FROM sqlite_master").fetchall()
            try:
                yield
            finally:
                lock.close()
                with suppress(sqlite3.Error), closing(_connect(self.path)) as writer:
                    writer.execute("BEGIN IMMEDIATE")
                    self.is_held(run)

    def is_held(self, run: int) -> bool:
        """Also clears away the file of a hold that has ended."""
        path = self._hold_path(run)
        if not path.exists():
            return False
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as probe:
            try:
                probe.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    return True
                raise
        with suppress(OSError):
            path.unlink()
        return False


def _seal(previous: str, body: bytes) -> str:
    return hashlib.sha256(previous.encode() + body).hexdigest()


def _connect(path: Path) -> sqlite3.Connection:
    """Never creates the file: a ledger that has gone must not come back empty."""
    uri = path.as_uri()
    if not uri.startswith("file:///"):  # SQLite takes a Windows share as part of the path.
        uri = uri.replace("file://", "file:////", 1)
    connection = sqlite3.connect(f"{uri}?mode=rw", uri=True, timeout=_WAIT_SECONDS, isolation_level=None)
    connection.text_factory = bytes
    try:
        connection.executescript("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")
    except BaseException:
        connection.close()
        raise
    return connection


def _create(path: Path) -> None:
    """The ledger appears whole or not at all, and never replaces one that another process has just made."""
    handle, name = tempfile.mkstemp(prefix=f"{path.name}-new-", dir=path.parent)
    os.close(handle)
    draft = Path(name)
    try:
        with closing(_connect(draft)) as connection:
            connection.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
        with suppress(FileExistsError):
            try:
                os.link(draft, path)
            except FileExistsError:
                raise
            except OSError:  # A file system without hard links.
                with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as copy:
                    copy.write(draft.read_bytes())
    finally:
        draft.unlink()


def _trouble(error: Exception) -> str:
    withheld = "No new value was shown, and earlier entries are kept."
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_FULL:
            return f"cannot grow: the disk is full. {withheld}"
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return f"or its folder is read-only, so nothing new can be recorded. {withheld}"
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return f"has been locked by another program for {_WAIT_SECONDS} seconds. {withheld}"
        case sqlite3.SQLITE_CANTOPEN:
            return f"cannot be opened: it was moved or deleted, or you may not use it. {withheld}"
        case sqlite3.SQLITE_IOERR:
            return f"could not be read or written: the disk is full or failing. {withheld}"
    return f"is damaged, or is not a ledger; it was left as it is. {_RESTORE}"
