"""What one cell means. Each function sees a single cell, so no row can change the type of another."""

from __future__ import annotations

import datetime
import math
import re
import sys
import unicodedata
from decimal import Decimal
from fractions import Fraction

import numpy as np

from wpinq_lab.records import NotARecord, Record, canonical, order_key

# How people mark a gap. They count for nothing when a header is looked for, but stay text in records.
MISSING = frozenset({"", "na", "n/a", "nan", "null", "none", "unknown", "-", ".", "?", "#n/a"})
_PADDING = " \t\r\n\v\f\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
# Longer runs of digits are identifiers, and Python refuses to convert very long ones.
_WHOLE = r"(?:0|[1-9][0-9]{0,99})"
_INTEGER = re.compile(rf"(?!-0\Z)-?{_WHOLE}")
# How pandas, R, Gephi and numpy.savetxt write a whole number that has passed through a float.
_WHOLE_AS_FLOAT = re.compile(rf"-?(?:{_WHOLE}\.0+|[0-9](?:\.[0-9]{{1,30}})?[eE]\+[0-9]{{2}})")
# An exponent needs a point or a sign, because 2310009E13 is a gene.
_DECIMAL = re.compile(
    rf"-?(?:(?:{_WHOLE}\.[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?|{_WHOLE}[eE][+-][0-9]{{1,3}})"
)
_TRUTH = {"true": 1, "false": 0}
_NO_VALUE = re.compile(r"|NaN|nan|-?[Ii]nf|#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)")
_PLAIN_SPACES = str.maketrans("\u00a0\u2007\u2009\u202f", "    ")
_PLAIN_DIGITS = str.maketrans("０１２３４５６７８９．，－\u2212", "0123456789.,--")
# A number as a spreadsheet shows it: (1,200.50), -$3, 1.200,50 €, 3.75- or 12%.
_FORMATTED = re.compile(
    r"(?P<open>\()?(?P<minus>-?[$€£¥]? ?-?)(?P<digits>[0-9][0-9.,'\u00a0\u202f ]{0,100}?)"
    r"(?P<suffix>(?<=[.,][0-9])-|(?<=[.,][0-9]{2})-|\s?[$€£¥%])?(?(open)\))"
)
# A formula, or text that a spreadsheet would turn into a number, a date or a truth value.
_SPREADSHEET_CONVERTS = re.compile(
    r"'*(?:\s*[=+\-@].*|[\t\r].*|[.$]?[0-9][0-9.,:/\- ]*(?:e[+-]?[0-9]+|%)?|true|false"
    r"|(?:jan|feb|mar|march|apr|may|jun|jul|aug|sep|sept|oct|nov|dec)[- ]?[0-9]{1,4})",
    re.IGNORECASE | re.DOTALL,
)


def tidy(cell: str) -> str:
    """The cell without padding, and with one spelling for each accented letter and for a space."""
    cell = cell.strip(_PADDING)
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_PLAIN_SPACES)


def guard_text(text: str) -> str:
    """The text as a CSV cell that a spreadsheet keeps as text. Reading takes the apostrophe off again."""
    return "'" + text if _needs_guard(text) else text


def plain_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def _needs_guard(text: str) -> bool:
    """Whether a spreadsheet, or `table_value`, would take it for something else than text."""
    bare = text.lstrip("'")
    is_retyped = bare and (_NO_VALUE.fullmatch(bare) or _FORMATTED.fullmatch(bare))
    return bool(is_retyped or _SPREADSHEET_CONVERTS.fullmatch(text))


def number(text: str) -> int | float | None:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text) and math.isfinite(value := float(text)):
        return canonical(value)
    return None


def is_numeric(cell: str) -> bool:
    """Whether the cell holds digits and no word: a number in any notation, a date or a code like 007."""
    return re.fullmatch(r"[-+(\u2212$€£]?\.?[0-9][0-9.,:/\-+ \u00a0eETZ]*[%)€]?", cell) is not None


def node_label(cell: str) -> Record:
    """A whole number if the cell is plainly one, or else its text: 1.1 and 1.10 are different names.

    >>> [node_label(cell) for cell in ["7", " 7.0", "007", "NA", "1.10", ""]]
    [7, 7, '007', 'NA', '1.10', None]
    """
    cell = tidy(cell)
    if _INTEGER.fullmatch(cell):
        return int(cell)
    if _WHOLE_AS_FLOAT.fullmatch(cell) and (exact := Fraction(cell)).denominator == 1:
        return exact.numerator
    return plain_text(cell) or None


def has_lost_digits(cell: str) -> bool:
    """Whether the cell is a long id that a spreadsheet or a float has rounded, such as 7.12346E+17."""
    found = "+" in cell and re.fullmatch(r"-?[0-9](?:\.([0-9]+))?([eE])\+([0-9]{2})", tidy(cell))
    if not found:
        return False
    # Excel writes a capital, and rounds from twelve digits on. R writes 1e+05 only where that is exact.
    decimals, power = len(found[1] or ""), int(found[3])
    return power > 15 or (decimals < power and power >= (11 if found[2] == "E" else 15))


class AmbiguousNumber(ValueError):
    """The cell is a formatted number, and the decimal mark is not known or does not fit it."""


def table_value(cell: str, decimal: str | None = None) -> Record:
    """A number, a truth value, None for an empty cell, or else the text.

    >>> [table_value(cell) for cell in ["7", "1.50", "007", "NA", "TRUE", ""]]
    [7, 1.5, '007', 'NA', 1, None]
    >>> table_value("1.234,5 €", decimal=","), table_value("(12%)", decimal=".")
    (1234.5, -0.12)
    """
    if cell.isdigit() and _INTEGER.fullmatch(cell):
        return int(cell)
    if cell[:1].isalpha():
        return _word(cell)
    digits = cell.strip(_PADDING)
    digits = digits if digits.isascii() else digits.translate(_PLAIN_DIGITS)
    plain = digits if decimal != "," else "" if "." in digits else digits.replace(",", ".")
    if (value := number(plain)) is not None:
        return value
    if parts := _FORMATTED.fullmatch(digits):
        readings = {mark: _formatted_number(parts, mark) for mark in ".,"}
        if decimal and readings[decimal] is not None:
            return readings[decimal]
        # Groups of digits with plain spaces between them are as often a telephone number or a list.
        if set(readings.values()) != {None} and not digits.replace(" ", "").isdigit():
            raise AmbiguousNumber
    return _word(cell)


def _word(cell: str) -> Record:
    cell = tidy(cell)
    return None if _NO_VALUE.fullmatch(cell) else _TRUTH.get(cell.lower(), plain_text(cell))


def _formatted_number(parts: re.Match[str], decimal: str) -> int | float | None:
    whole, _, fraction = parts["digits"].partition(decimal)
    if not re.fullmatch(r"0|[1-9][0-9]*|[1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\1[0-9]{3})*", whole):
        return None
    if decimal in parts["digits"] and not fraction.isdigit():
        return None
    suffix = parts["suffix"] or ""
    value = Fraction(f"{re.sub('[^0-9]', '', whole)}.{fraction}0") / (100 if "%" in suffix else 1)
    return object_value(-value if parts["open"] or "-" in parts["minus"] + suffix else value)


def object_value(value: object) -> Record:
    """A Python value as a record: what is missing or not finite is None, and a date is its ISO text."""
    # NumPy counts its durations among the integers.
    if type(value) not in (int, str) and isinstance(value, np.timedelta64 | datetime.timedelta):
        raise NotARecord("a duration has no unit of its own, so divide it by one, such as a day")
    try:
        return canonical(value)
    except (NotARecord, TypeError):
        pass
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return None
    if pandas is not None and isinstance(value, pandas.Interval | pandas.Period):
        return str(value)
    if isinstance(value, np.ndarray) and not value.ndim and np.ma.is_masked(value):
        return None
    if isinstance(value, np.datetime64):
        return object_value(value.astype("datetime64[us]").item())
    if isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim):
        return tuple(map(object_value, value))
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(object_value, value), key=order_key))
    if isinstance(value, float | np.floating | Decimal | Fraction):
        if not math.isfinite(value):
            return None
        return int(value) if value == int(value) else canonical(float(value))
    raise NotARecord(f"a {type(value).__name__} is not a number, a string, a date, None or a tuple of them")
