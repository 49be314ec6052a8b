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
from wpinq_lab.io.grid.cells import MISSING, AmbiguousNumber, has_lost_digits, node_label, table_value
from wpinq_lab.records import Record

GAP_MARKS = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", ".", "-", "?")
CODES_FOR_NOBODY = (0, -1, -7, -8, -9, -77, -88, -99, -999, -9999, 88, 99, 888, 999, 8888, 9999, 99999)
_WORDS_FOR_NOBODY = re.compile(
    r"[-_.?*]*|[(<\[]?(?:n\.?a\.?|nat|nil|unk|blank|empty|missing|anon(?:ymous)?|undefined|refused|withheld"
    r"|not? (?:available|applicable|known|given|answer|id)|don'?t know)[)>\]]?"
)
LOST_DIGITS = (
    "has an id in scientific notation, which has lost its last digits, so different ids may look alike. "
    "Export the file again with its ids as text."
)
_PADDING = re.compile(r"0(?<![0-9.]0)0*(?=[0-9])|\.0*$|\+(?<![^\n]\+)(?=[0-9])", re.MULTILINE)
# Accents and characters that do not show go. Quotes and dashes that a word processor has changed go back.
_PLAIN = {
    **dict.fromkeys([*range(0x300, 0x370), *range(0x200B, 0x2010), *range(0x202A, 0x202F), 0xAD, 0xFEFF]),
    **dict.fromkeys([0x2018, 0x2019, 0x2BC], "'"),
    **dict.fromkeys([*range(0x2010, 0x2016), 0x2212], "-"),
}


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
    """Whether two of these distinct ids differ only in case, accents, spaces, padding, or being text.

    >>> [has_lookalikes(ids) for ids in (["Ann", "ann"], ["P07", "P7"], [7, "7.0"], ["12.1", "12.10"])]
    [True, True, True, False]
    """
    if str not in set(map(type, ids)):
        return False
    text = "\n".join([" ".join(str(each).split()) for each in ids])
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text).translate(_PLAIN)
    loose = _PADDING.sub("", text.casefold())
    return len(set(loose.split("\n"))) < len(ids)


def marks_for_nobody(ids: Collection[Record]) -> list[Record]:
    """Those that are usual marks for a gap. A number is one only if it stands apart from the other ids.

    >>> marks_for_nobody({"ann", "N.A.", 97, 99, 999})
    ['N.A.', 999]
    """
    words = (each.lower() for each in ids if type(each) is str)
    marks = {word for word in words if word in MISSING or _WORDS_FOR_NOBODY.fullmatch(word)}
    last = max((each for each in ids if type(each) is int and each not in CODES_FOR_NOBODY), default=0)
    codes = [code for code in CODES_FOR_NOBODY if code < 0 or code > max(2 * last, 900)]
    return [
        *sorted(each for each in ids if type(each) is str and each.lower() in marks),
        *(code for code in codes if code in ids or (code < 0 and str(code) in ids)),
    ]


def warn_of_lookalikes(which: str, consequence: str) -> None:
    """The examples are made up, so no row is quoted."""
    alert(
        f"{which} differ only in case, accents, spaces or padding, as 'Ann' and 'ann', or '007', '7' and 7 "
        f"do. {consequence} If they are the same, spell them alike."
    )
