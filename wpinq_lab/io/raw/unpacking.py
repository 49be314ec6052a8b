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
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from wpinq_lab.errors import DataError
from wpinq_lab.io import limits
from wpinq_lab.io.raw.writing import FilePath, real_path

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# What macOS, KONECT and Network Repository put in an archive beside the data.
_COMPANION = re.compile(r"(^|/)(__MACOSX/|(\.|readme|licen[cs]e|meta\.|ent\.)[^/]*$)", re.IGNORECASE)
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_UNREAD = re.compile(
    r"\.(xlsb?|ods|numbers|feather|arrow|jsonl?|np[yz]|pkl|pickle|gpickle|pdf|rds|rda|rdata|dta|sav|sas7bdat|mat"
    r"|h5|dot|gv|gdf|gephi|lgl|vna|tgf|tlp|g6|s6|metis|cyjs|cx2?|cys|xgmml|gt|##[dh])"
)
# XML and GML may be one long line, and a further packing has no lines at all.
_NOT_LINES = re.compile(
    rb"(?s)[\s\0\xef\xbb\xbf\xfe\xff]*+<|.{0,4096}?graph\s*\[|\x1f\x8b|BZh|\xfd7zXZ|PK\x03|PAR1|.{257}ustar"
)
_BLOCK_BYTES = 1 << 22


@dataclass(frozen=True, repr=False)
class Content:
    data: bytes
    extension: str
    is_workbook: bool = False

    @property
    def is_parquet(self) -> bool:
        return self.data.startswith(b"PAR1") and (self.data.endswith(b"PAR1") or self.extension == ".parquet")

    def refuse_foreign_format(self) -> None:
        if _UNREAD.fullmatch(self.extension):
            raise DataError(
                f"{self.extension} files are not read. Save it as CSV or xlsx, or load it with pandas, "
                "NetworkX or igraph and pass the result."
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
    allowed = allowance(len(data))
    try:
        for _ in range(limits.MAX_PACKING_LAYERS + 1):
            opener = next((opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, data)), None)
            if opener:
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
                data = _read_at_most(opener(io.BytesIO(data)), allowed)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "xl/workbook.xml" in archive.namelist():
                    check_unpacked_size(sum(part.file_size for part in archive.infolist()), allowed)
                    return Content(data, ".xlsx", is_workbook=True)
                if _UNREAD.fullmatch(_extension(name)):
                    return Content(data, _extension(name))
                name = _chosen([part.filename for part in archive.infolist() if not part.is_dir()], member)
                check_unpacked_size(archive.getinfo(name).file_size, allowed)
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


def first_bytes(path: FilePath) -> bytes:
    """None of a pipe's, which would be lost to its reader."""
    with suppress(OSError):
        if (file := real_path(path)).is_file():
            with file.open("rb") as stream:
                return stream.read(256)
    return b""


def allowance(packed: int) -> int:
    """How many bytes a packed file of this size may grow to."""
    return min(max(limits.ALWAYS_UNPACKED_BYTES, limits.MAX_UNPACKING_RATIO * packed), limits.MAX_FILE_BYTES)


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


def _read_at_most(stream: IO[bytes] | None, allowed: int) -> bytes:
    assert stream is not None
    buffer, run, is_lines = io.BytesIO(), 0, True
    with stream:
        while block := stream.read(_BLOCK_BYTES):
            if not buffer.tell():
                is_lines = not _NOT_LINES.match(block)
            end = max(map(block.rfind, b"\n\r" if is_lines else b"\n\r>]"))
            run = run + len(block) if end < 0 else len(block) - end - 1
            # In UTF-32 a line within the limit takes four times its bytes.
            if run > (4 * limits.MAX_LINE_BYTES if is_lines else limits.MAX_UNBROKEN_BYTES):
                limit = limits.MAX_LINE_BYTES if is_lines else limits.MAX_UNBROKEN_BYTES
                raise DataError(f"it has a line that is longer than the limit of {limit:,} bytes.")
            buffer.write(block)
            check_unpacked_size(buffer.tell(), allowed)
    return buffer.getvalue()


def check_unpacked_size(size: int, allowed: int) -> None:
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
