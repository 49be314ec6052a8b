"""A table on its way out: as a DataFrame, and as a file that a spreadsheet opens safely."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.io.grid.cells import object_value
from wpinq_lab.io.grid.frames import as_frame, computed
from wpinq_lab.io.grid.sheets import DELIMITERS, write_sheet
from wpinq_lab.io.raw.writing import FilePath, atomic_write, check_writable, warn_if_unfinished
from wpinq_lab.records import NotARecord, Record, Weights

if TYPE_CHECKING:
    import pandas as pd


def table_frame(counts: Weights, names: Sequence[str]) -> pd.DataFrame:
    """A row for each time that a record occurs. Records that are not all tuples alike make one column."""
    import pandas as pd

    rows = [record for record, count in counts.items() for _ in range(round(count))]
    widths = {len(record) if type(record) is tuple else 0 for record in counts} or {len(names)}
    if len(widths) > 1 or not (width := widths.pop()):
        return pd.DataFrame({names[0] if len(names) == 1 else "value": _column(rows)})
    columns = [_column([row[index] for row in rows]) for index in range(width)]
    return pd.concat(columns, axis=1).set_axis(names if len(names) == width else range(width), axis=1)


def _column(values: list[Record]) -> pd.Series:
    """A missing value does not turn whole numbers into floats."""
    import pandas as pd

    kinds = set(map(type, values))
    is_gapped = kinds == {int, type(None)} and all(abs(value or 0) < 2**63 for value in values)
    return pd.Series(values, dtype="Int64" if is_gapped else None)


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Writes a frame, such as ``run.frame``, as ``.csv`` or ``.tsv``: whole or not at all, with no index.

    Text that a spreadsheet would take for a formula, a number or a date gets an apostrophe before it, which
    `Session.protect` takes off again.

    >>> import pandas as pd
    >>> wl.write_table(pd.DataFrame({"code": ["007", "=1+1", "tea"], "n": [1, 2, None]}), "rows.csv")
    >>> from pathlib import Path
    >>> print(Path("rows.csv").read_text())
    code,n
    '007,1
    '=1+1,2
    tea,
    """
    frame = computed(frame)
    table = as_frame(frame)
    if table is None:
        raise DataError(f"write_table takes a DataFrame and then a path, not a {type(frame).__name__}.")
    check_writable(path)
    if (delimiter := DELIMITERS.get(Path(path).suffix.lower())) is None:
        raise DataError(f"Cannot tell a format from the name {path}. End it in .csv or .tsv.")
    try:
        columns = [list(map(object_value, table.column(index).tolist())) for index in range(table.width)]
    except NotARecord as error:
        raise DataError(f"The frame holds a value that cannot be written: {error}") from None
    if index := [name for name in getattr(getattr(frame, "index", None), "names", ()) if name is not None]:
        alert(f"the index {index[0]!r} is not written. To keep it, pass frame.reset_index().")
    warn_if_unfinished(getattr(frame, "attrs", {}), path)
    names = [str(name) for name in table.names or range(table.width)]
    with atomic_write(path) as file:
        write_sheet(file, [names, *zip(*columns, strict=True)], delimiter)
