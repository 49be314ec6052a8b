"""Splitting a line of text into cells, and telling from the first lines what to split at.

The csv module will not do: in strict mode it refuses a space after a closing quote, and otherwise a stray
quote silently swallows the rows below it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.io import limits

DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_UNCLEAR = "unclear"
# So many lines inside one quoted cell, each with a row's number of cells, are no accident of prose.
_SWALLOWED_ROWS = 3
_QUOTED = r'"((?:[^"]++|"")*+)"'
_NUMBER = r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?"
_TWO_SPACED_NUMBERS = re.compile(rf"\s*{_NUMBER}[ \t]+{_NUMBER}(?:\s|$)")


def split_line(
    line: str, delimiter: str, following: Iterator[tuple[int, str]] | None = None, number: int = 0
) -> list[str]:
    """The cells of a line. A quoted cell may go on into the ``following`` lines, which it then uses up.

    With no lines to follow, a quote that is not closed is part of the cell's text.
    """
    if delimiter == " " and "\t" in line and not _TWO_SPACED_NUMBERS.match(line):
        delimiter = "\t"
    if '"' not in line:
        if delimiter == " " or (delimiter == "\t" and "\t" not in line and _TWO_SPACED_NUMBERS.match(line)):
            return line.split()
        return line.split(delimiter)
    quoted, unclosed, bare = _cell_patterns(delimiter)
    cells, position, spans_lines = [], 0, False
    line = line.lstrip() if delimiter == " " else line
    while True:
        match = quoted.match(line, position)
        if match is None and following is not None and unclosed.match(line, position):
            line, position, spans_lines = _continued(line[position:], following, number), 0, True
            match = quoted.match(line)
        if match is None and spans_lines and line[position:].lstrip(" ").startswith('"'):
            raise _unclosed_quote(number)
        cell = match or bare.match(line, position)
        assert cell is not None
        cells.append(cell[1].replace('""', '"') if match else cell[1])
        position = cell.end()
        if not cell[2] or (delimiter == " " and position == len(line)):
            return cells


@cache
def _cell_patterns(delimiter: str) -> tuple[re.Pattern[str], ...]:
    mark = r"\s" if delimiter == " " else re.escape(delimiter)
    end = r"(\s+|\Z)" if delimiter == " " else rf"({mark}|\Z)"
    pad = "" if delimiter == " " else " *+" if delimiter == "\t" else "[ \t\u00a0]*+"
    patterns = (pad + _QUOTED + pad + end, pad + r'"(?:[^"]++|"")*+\Z', f"([^{mark}]*+){end}")
    return tuple(map(re.compile, patterns))


def _continued(start: str, following: Iterator[tuple[int, str]], number: int) -> str:
    parts, size = [start], len(start)
    for _, line in following:
        parts.append(line)
        size += len(line) + 1
        if '"' in line.replace('""', ""):
            return "\n".join(parts)
        if size > limits.MAX_LINE_BYTES:
            break
    raise _unclosed_quote(number)


def _unclosed_quote(number: int) -> DataError:
    return DataError(
        f"line {number} opens a quote that is not closed at the end of a cell. Mend it, or pass "
        "multiline=False to read each line as one row."
    )


def check_spanned_lines(lines: Sequence[str], delimiter: str, number: int, width: int | None) -> None:
    """Two stray quotes make one cell of all the rows between them, so one person's row removes the others.

    ``lines`` were read as one row. ``width`` is that of the first row, or None if this is the first, whose
    cells may become public names.
    """
    first, *rest = (len(split_line(line, delimiter)) for line in lines)
    rows = rest.count(width or first)
    if first < (width or 2) or 2 * rows <= len(rest):
        return
    problem = (
        f"opens a quote that runs on to line {number + len(rest)}, over lines that look like rows of their "
        "own. Pass multiline=False to read each line as one row, or multiline=True if it is one cell."
    )
    if width is None or rows >= _SWALLOWED_ROWS:
        raise DataError(f"line {number} {problem}")
    alert(f"Line {number} was read as one row, but it {problem}")


def find_delimiter(lines: Sequence[str], *, spaces: bool, numbers_first: bool) -> str:
    """The delimiter of the first line that agrees with the next, since a title may come before it.

    ``spaces`` allows a space as the delimiter. ``numbers_first`` trusts two leading numbers over the rest.
    """
    bare = [re.sub(rf"{_QUOTED}|\s\{{['}}].*", "x", line).strip(" ") for line in lines]
    own = [_own_delimiter(line, spaces, numbers_first) for line in bare]
    for index, delimiter in enumerate(own):
        if delimiter is None or not (
            index + 1 == len(own) or _agrees(delimiter, own[index + 1], bare[index + 1])
        ):
            continue
        if delimiter == _UNCLEAR or (own[0] not in (delimiter, " ") and delimiter in bare[0]):
            break
        return delimiter
    else:
        first = next(filter(None, own), ",")
        if first != _UNCLEAR:
            return first
    raise DataError(
        "its first lines could be split at more than one character. Pass delimiter=, such as ','."
    )


def _agrees(delimiter: str, next_delimiter: str | None, next_line: str) -> bool:
    if delimiter in " \t" and _TWO_SPACED_NUMBERS.match(next_line):
        return True
    return delimiter == next_delimiter or (next_delimiter == _UNCLEAR and delimiter in ",;")


def _own_delimiter(line: str, spaces: bool, numbers_first: bool) -> str | None:
    present = [mark for mark in "\t;,|" if mark in line]
    for mark in present:
        if re.match(rf"{_NUMBER} *[{mark}] *{_NUMBER} *(?:[{mark}]|$)", line):
            return mark
    if numbers_first and _TWO_SPACED_NUMBERS.match(line):
        return " "
    if present[:2] == [";", ","] and re.search(r"(?<![0-9]),(?! )|,(?![ 0-9])", line):
        # Beside semicolons, a comma is innocent only in prose or in a number.
        return _UNCLEAR
    if present:
        return present[0]
    return " " if spaces and " " in line else None
