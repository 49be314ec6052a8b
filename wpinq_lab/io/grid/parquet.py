"""A Parquet file as a frame. Its columns come typed, so it reads as the same data in memory would."""

from __future__ import annotations

import re
from typing import Any

from wpinq_lab.errors import DataError
from wpinq_lab.io.grid.frames import Frame, as_frame
from wpinq_lab.io.raw.unpacking import allowance, check_unpacked_size

_ROW_NUMBERS = re.compile(r"__index_level_[0-9]+__")


def read_parquet(data: bytes) -> Frame:
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        stored = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        # A run of equal values takes no room in the file, so each cell counts for at least a byte.
        check_unpacked_size(max(stored, about.num_rows * about.num_columns), allowance(len(data)))
        names = [name for name in file.schema_arrow.names if not _ROW_NUMBERS.fullmatch(name)]
        if len(set(names)) < len(names):
            raise DataError("two of its columns have the same name.")
        frame = as_frame(file.read(names))
    except (pyarrow.ArrowException, OSError, UnicodeError):
        raise DataError("the Parquet file is damaged or cut short.") from None
    assert frame is not None
    # Parquet has only text for names, so pandas writes its numbered columns as "0", "1" and so on.
    is_numbered = names == [str(position) for position in range(len(names))]
    return Frame(None, frame.width, frame.column) if is_numbered else frame


def indexed_frame(data: bytes, unless_row_numbers: bool = False) -> Any:
    """The DataFrame that pandas saved, if it saved its index too. `read_parquet` has passed the file."""
    import pyarrow
    from pyarrow import parquet

    file = parquet.ParquetFile(pyarrow.BufferReader(data))
    try:
        levels = (file.schema_arrow.pandas_metadata or {}).get("index_columns") or []
        if unless_row_numbers:
            levels = [level for level in levels if isinstance(level, str) or level["name"] is not None]
        return file.read().to_pandas(integer_object_nulls=True) if levels else None
    except (pyarrow.ArrowException, OSError, LookupError, TypeError, ValueError):
        raise DataError("the Parquet file is damaged or cut short.") from None
