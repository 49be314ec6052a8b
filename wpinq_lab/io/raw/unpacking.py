"""A file's bytes, out of whatever it is packed in. Packing is known by its signature, not by its name."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from wpinq_lab.errors import DataError
from wpinq_lab.io import limits
from wpinq_lab.io.raw.writing import FilePath, real_path

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# What macOS, KONECT and Network Repository put in an archive beside the data.
_COMPANION = re.compile(r"(^|/)(__MACOSX/|(\.|readme|licen[cs]e|meta\.|ent\.)[^/]*$)", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_UNREAD = re.compile(r"\.(xlsb?|ods|numbers|parquet|feather|jsonl?|dot|gv|gdf|dl|gephi|np[yz]|pkl|pdf)")
_BLOCK_BYTES = 1 << 22


@dataclass(frozen=True, repr=False)
class Content:
    data: bytes
    extension: str
    is_workbook: bool = False

    def refuse_foreign_format(self) -> None:
        if _UNREAD.fullmatch(self.extension):
            raise DataError(
                f"{self.extension} files are not read. Save it as CSV or xlsx, or load it with pandas or "
                "NetworkX and pass the result."
            )


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Name the file in a reader's refusal, and drop the chain of causes, which could quote the content."""
    try:
        yield
    except DataError as error:
        raise DataError(f"Cannot read {path}: {error}") from None


def unpack(path: FilePath, member: str | None) -> Content:
    name, data = Path(path).name, _file_bytes(path)
    allowed = max(limits.ALWAYS_UNPACKED_BYTES, limits.MAX_UNPACKING_RATIO * len(data))
    allowed = min(allowed, limits.MAX_FILE_BYTES)
    try:
        for _ in range(limits.MAX_PACKING_LAYERS + 1):
            opener = next((opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, data)), None)
            if opener:
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
                data = _read_at_most(opener(io.BytesIO(data)), allowed)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "xl/workbook.xml" in archive.namelist():
                    _check_size(sum(part.file_size for part in archive.infolist()), allowed)
                    return Content(data, ".xlsx", is_workbook=True)
                if _UNREAD.fullmatch(_extension(name)):
                    return Content(data, _extension(name))
                name = _chosen([part.filename for part in archive.infolist() if not part.is_dir()], member)
                _check_size(archive.getinfo(name).file_size, allowed)
                data, member = _read_at_most(archive.open(name), allowed), None
            elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
                with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                    name = _chosen([part.name for part in tar if part.isfile()], member)
                    data, member = _read_at_most(tar.extractfile(name), allowed), None
            elif member is not None:
                raise DataError("member= names a file in an archive, and this is not an archive.")
            else:
                return Content(data, _extension(name))
    except RuntimeError:
        raise DataError("the archive is encrypted, or packed in an unusual way. Unpack it first.") from None
    except _DAMAGE:
        raise DataError("the packed file is damaged or cut short.") from None
    raise DataError(f"it is packed more than {limits.MAX_PACKING_LAYERS} times over. Unpack it first.")


def _extension(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def _file_bytes(path: FilePath) -> bytes:
    if re.match(r"(https?|ftp)://", str(path)):
        raise DataError("it is a URL. Download the file first.")
    file = real_path(path)
    try:
        if file.is_dir():
            raise DataError("it is a folder, not a file.")
        # A pipe has no name of its own to resolve to.
        with open(Path(path).expanduser(), "rb") as stream:
            if not file.is_file():
                return _read_at_most(stream, limits.MAX_FILE_BYTES)
            if file.stat().st_size > limits.MAX_FILE_BYTES:
                raise DataError(f"it is larger than the limit of {limits.MAX_FILE_BYTES >> 20:,} MiB.")
            return stream.read()
    except FileNotFoundError:
        raise DataError("there is no such file.") from None
    except OSError as error:
        raise DataError(f"{error.strerror}.") from None


def _read_at_most(stream: Any, allowed: int) -> bytes:
    buffer = io.BytesIO()
    with stream:
        while block := stream.read(_BLOCK_BYTES):
            buffer.write(block)
            _check_size(buffer.tell(), allowed)
    return buffer.getvalue()


def _check_size(size: int, allowed: int) -> None:
    if size > allowed:
        raise DataError(
            f"it unpacks to more than {allowed >> 20:,} MiB, the limit for a file of its size. "
            "If you trust it, unpack it first."
        )


def _chosen(names: list[str], member: str | None) -> str:
    if member is None:
        found = [name for name in names if not _COMPANION.search(name)]
    else:
        found = [member] if member in names else [n for n in names if PurePosixPath(n).name == member]
    if len(found) == 1:
        return found[0]
    if not names:
        raise DataError("the archive is empty.")
    listed = ", ".join(map(repr, names[:10])) + (" and more" if len(names) > 10 else "")
    raise DataError(f"pass member= to choose one file of the archive. It holds {listed}.")
