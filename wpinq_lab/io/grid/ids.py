"""Ids: an edge's ends, a node table's labels, and the column that says whose a row is.

All three are read by `node_label`, a cell at a time. Ids that then differ are never merged: if they were two
people, one of them could change the other's rows. Those that may be one id in two spellings are pointed out.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.io.grid.cells import AmbiguousNumber, has_lost_digits, node_label, table_value
from wpinq_lab.records import Record

GAP_MARKS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", ".", "-", "?")
LOST_DIGITS = (
    "has an id in scientific notation, which has lost its last digits, so different ids may look alike. "
    "Export the file again with its ids as text."
)
_PADDING_ZEROS = re.compile(r"0(?<![0-9.]0)0*(?=[0-9])|\.0+$", re.MULTILINE)


def read_id(cell: str) -> Record:
    if has_lost_digits(cell):
        raise DataError(f"a row {LOST_DIGITS}")
    return node_label(cell)


def read_id_field(cell: str, decimal: str | None) -> Record:
    """An id that is also a field of a table's row. It is a number like any other if that loses no digit.

    >>> [read_id_field(cell, None) for cell in ["7.0", "12.1", "12.10", "TRUE", "#REF!"]]
    [7, 12.1, '12.10', 'TRUE', None]
    """
    label = read_id(cell)
    try:
        value = table_value(cell, decimal)
    except AmbiguousNumber:
        return label
    return value if value is None or re.sub(r"\D", "", cell) == re.sub(r"\D", "", str(value)) else label


def has_lookalikes(ids: Collection[Record]) -> bool:
    """Whether two of these distinct ids differ only in case, spaces, zeros that pad them, or being text.

    >>> [has_lookalikes(ids) for ids in (["Ann", "ann"], ["P07", "P7"], [7, "7.0"], ["12.1", "12.10"])]
    [True, True, True, False]
    """
    if str not in set(map(type, ids)):
        return False
    text = "\n".join([" ".join(str(each).split()) for each in ids])
    loose = _PADDING_ZEROS.sub("", unicodedata.normalize("NFKC", text).casefold())
    return len(set(loose.split("\n"))) < len(ids)


def warn_of_lookalikes(which: str, consequence: str) -> None:
    """The examples are made up, so no row is quoted."""
    alert(
        f"{which} differ only in case, spaces or padding zeros, as 'Ann' and 'ann', or '007', '7' and 7 do. "
        f"{consequence} If they are the same, spell them alike."
    )
