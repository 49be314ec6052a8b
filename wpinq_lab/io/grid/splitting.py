"""Splitting a line of text into cells, and telling from the first lines what to split at.

The csv module will not do: in strict mode it refuses a space after a closing quote, and otherwise a stray
quote silently swallows the rows below it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache

from wpinq_lab.errors import DataError
from wpinq_lab.io import limits

DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_UNCLEAR = "unclear"
_QUOTED = r'"((?:[^"]++|"")*+)"'
_NUMBER = r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?"
_TWO_SPACED_NUMBERS = re.compile(rf"\s*{_NUMBER}[ \t]+{_NUMBER}(?:\s|$)")


def split_line(line: str, delimiter: str, following: Iterator[tuple[int, str]], number: int) -> list[str]:
    """The cells of a line. A quoted cell may go on into the ``following`` lines, which it then uses up."""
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
        if match is None and unclosed.match(line, position):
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
    return DataError(f"line {number} opens a quote that is not closed at the end of a cell.")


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
