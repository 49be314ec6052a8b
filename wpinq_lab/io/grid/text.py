"""Delimited text as numbered rows of cells: the form that it shares with a sheet of a workbook."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeAlias

from wpinq_lab.errors import DataError
from wpinq_lab.io.grid.cells import is_numeric, tidy
from wpinq_lab.io.grid.columns import likely_ends, named_ends
from wpinq_lab.io.grid.splitting import DELIMITER_NAMES, check_spanned_lines, find_delimiter, split_line
from wpinq_lab.io.grid.surveys import survey_header
from wpinq_lab.io.options import FileOptions, GraphOptions
from wpinq_lab.io.raw.decoding import check_line_lengths, line_start

Row: TypeAlias = tuple[int, list[str]]

# Titles and the header are looked for in this many rows.
HEAD_ROWS = 30
_TOP_ROWS = 8
_BLOCK_BYTES = 1 << 16
_SAMPLED_RUNS = 10
_TWO_NUMBERS = re.compile(r"\s*[0-9]+\W+[0-9]")
_PLAINLY_A_COMMENT = re.compile(r"[#%](?:[\s#%=*-]|$)")


@dataclass(repr=False)
class Grid:
    """The rows that are not blank. ``head`` holds the first of them, with their cells tidied."""

    rest: Iterator[Row]
    footer: int | None = None
    place: str = "row"
    delimiter: str | None = None
    text: bytes | None = None
    # The last comment above the first row, where SNAP and NumPy name the columns.
    remark: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.footer:
            self.rest = _without_last(self.rest, self.footer)
        top = list(islice(self.rest, _TOP_ROWS))
        at = next((index for index, (_, cells) in enumerate(top) if len(trimmed(cells)) > 1), 0)
        if len(top) > at + 1:
            names, extra = survey_header([cells for _, cells in top[at:]])
            top[at : at + 1 + extra] = [(top[at][0], names)]
            self.notes += ["A survey tool's further header rows were passed over."] * bool(extra)
        self.rest = chain(top, self.rest)
        self.head = [(number, list(map(tidy, cells))) for number, cells in islice(self.rest, HEAD_ROWS)]

    def rows(self, start: int = 0) -> Iterator[Row]:
        return chain(self.head[start:], self.rest)

    def sample(self, start: int, size: int) -> tuple[list[list[str]], bool]:
        """About ``size`` of the rows from ``start`` on, in runs spread over them, and whether that is all."""
        known = [cells for _, cells in self.head[start:]]
        line_bytes = 2 * max((sum(map(len, cells)) + len(cells) for cells in known), default=0)
        if self.text is None or self.delimiter is None or len(self.text) <= size * line_bytes or not known:
            rest = list(self.rest)
            self.rest = iter(rest)
            rows = known + [cells for _, cells in rest]
            return [rows[index] for index in spread(len(rows), size)], len(rows) <= size
        if len(self.head) < HEAD_ROWS:
            return known, True
        offset, length = line_start(self.text, self.head[-1][0] + 1), size // _SAMPLED_RUNS
        stride = max((len(self.text) - offset) // _SAMPLED_RUNS, 1)
        for begin in range(offset, len(self.text), stride)[:_SAMPLED_RUNS]:
            run = self.text[begin : begin + min(stride, length * line_bytes)].decode(errors="replace")
            lines = [line for line in run.split("\n")[1:-1][:length] if line.strip()[:1] not in "#%"]
            known += [split_line(line, self.delimiter) for line in lines]
        return known, False

    def titles(self) -> int:
        """How many rows of one cell stand above the first wider row.

        A cell above the last column, as in pandas' ",diagnosis", is a header and no title.
        """
        index = next((index for index, (_, cells) in enumerate(self.head) if filled(cells) > 1), 0)
        widths = [len(trimmed(cells)) for _, cells in self.head[: index + 1]]
        return widths.index(widths[-1]) if widths else 0


def spread(height: int, size: int) -> list[int]:
    """At most ``size`` row positions, in runs, so that an index can be told from a sorted column."""
    if height <= size:
        return list(range(height))
    starts = (run * height // _SAMPLED_RUNS for run in range(_SAMPLED_RUNS))
    return [start + step for start in starts for step in range(size // _SAMPLED_RUNS)]


def unclear_header(grid: Grid, index: int) -> DataError:
    number = grid.head[index][0]
    skip = f"skip={number - 1}, " if index else ""
    return DataError(
        f"{grid.place} {number} could be a header or data. Pass {skip}header=True if it is a header, or "
        f"{skip}header=False if it is data. If it is a title, pass skip={number}."
    )


def filled(cells: Iterable[str]) -> int:
    return sum(map(bool, cells))


def trimmed(cells: list[str]) -> list[str]:
    """The row without the empty cells at its end."""
    width = len(cells)
    while width and not tidy(cells[width - 1]):
        width -= 1
    return cells[:width]


def numbered_lines(text: bytes) -> Iterator[tuple[int, str]]:
    def blocks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            end = text.find(b"\n", start + _BLOCK_BYTES)
            end = len(text) if end < 0 else end
            yield text[start:end].decode().split("\n")
            start = end + 1

    check_line_lengths(text)
    return enumerate(chain.from_iterable(blocks()), 1)


def text_grid(text: bytes, extension: str, options: FileOptions) -> Grid:
    if options.sheet is not None:
        raise DataError("sheet= names a sheet of an xlsx workbook, and this is not one.")
    is_graph = isinstance(options, GraphOptions)
    hint = re.match(rb'(?i)"?sep=([\t -~])"?[,; \t]*(?:\n|\Z)', text)
    skip = min(max(options.skip or 0, 1 if hint else 0), len(text))
    markers = "#%" if options.comments is None else options.comments

    def lines() -> Iterator[tuple[int, str]]:
        return islice(numbered_lines(text), skip, None)

    def first_lines(is_wanted: Callable[[str], bool]) -> list[str]:
        written = (line.strip(" \u00a0") for _, line in lines() if line.strip())
        return list(islice(filter(is_wanted, written), HEAD_ROWS))

    # In a network of hashtags, every line starts as a comment does.
    sample = first_lines(lambda line: line[0] not in markers) or first_lines(
        lambda line: not _PLAINLY_A_COMMENT.match(line)
    )
    delimiter = options.delimiter or (hint[1].decode() if hint else _delimiter(sample, extension, is_graph))
    splitter = _Splitter(delimiter, markers, options, sample)
    grid = Grid(splitter.rows(lines()), options.footer, "line", delimiter, text)
    grid.remark = splitter.remark
    if grid.head and _has_row_names(grid, islice(lines(), grid.head[0][0] - skip - 1, None)):
        grid.head[0][1].insert(0, "")
    grid.notes.append(f"Cells were split at {DELIMITER_NAMES.get(delimiter, repr(delimiter))}.")
    return grid


def _has_row_names(grid: Grid, lines: Iterator[tuple[int, str]]) -> bool:
    """R's write.table starts each row with its name in quotes, and leaves that cell out of the header."""
    header, *body = (cells for _, cells in grid.head)
    if (
        not body
        or any(len(cells) != len(header) + 1 for cells in body)
        or grid.head[1][0] > grid.head[0][0] + 1
    ):
        return False
    (_, top), (_, below) = islice(lines, 2)
    # Beside names, a title or a delimiter at the end of each row would look the same.
    is_named = (len(header) > 1 or grid.delimiter == " ") and all(cells[-1] for cells in body)
    is_quoted = top.startswith('"') and re.match('"' if is_named else '"[0-9]+"', below) is not None
    return is_quoted and len({cells[0] for cells in body}) == len(body)


def _delimiter(sample: list[str], extension: str, is_graph: bool) -> str:
    if is_graph:
        return find_delimiter(sample, spaces=True, numbers_first=True)
    delimiter = find_delimiter(sample, spaces=False, numbers_first=False)
    if any(re.match(r'"[^"]*" +"|"[0-9]+" +[^\s,;|]', line) for line in sample[:2]):
        return " "
    if any(delimiter in line for line in sample) or extension == ".csv":
        return delimiter
    if extension in (".tsv", ".tab") or not sample or " " not in sample[0]:
        return "\t"
    if any(is_numeric(word) for word in sample[-1].split()) and len({len(x.split()) for x in sample}) == 1:
        return " "
    raise DataError(
        "it could be one column, or several split by spaces. Pass delimiter='tab' or delimiter='space'."
    )


@dataclass(repr=False)
class _Splitter:
    delimiter: str
    markers: str
    options: FileOptions
    sample: list[str]
    remark: list[str] = field(default_factory=list)
    width: int | None = None

    def rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        delimiter, at_top = self.delimiter, True
        # Most lines hold no quote and start with a cell, and need nothing but str.split.
        needs_care = frozenset(f"{self.markers}{delimiter} \t\u00a0\u3000\f")
        for number, line in lines:
            if not line:
                continue
            if line[0] not in needs_care and '"' not in line and delimiter not in " \t":
                cells = line.split(delimiter)
            elif line[0] not in needs_care and line[0] != '"':
                cells = self._cells(line, lines, number)
            elif (text := line.lstrip(" " if delimiter == "\t" else None)) and text[0] in self.markers:
                if self._is_comment(text, number, at_top):
                    if at_top:
                        self.remark = self._loose_cells(text.lstrip(self.markers + " "))
                    continue
                cells = self._cells(line, lines, number)
            elif not any(map(tidy, cells := self._cells(line, lines, number))):
                continue
            if at_top:
                at_top, self.width = False, len(cells)
            yield number, cells

    def _cells(self, line: str, lines: Iterator[tuple[int, str]], number: int) -> list[str]:
        if '"' not in line or self.options.multiline is False:
            return split_line(line, self.delimiter)
        spanned = [line]

        def following() -> Iterator[tuple[int, str]]:
            for later in lines:
                spanned.append(later[1])
                yield later

        cells = split_line(line, self.delimiter, following(), number)
        if len(spanned) > 1 and self.options.multiline is None:
            check_spanned_lines(spanned, self.delimiter, number, self.width)
        return cells

    def _loose_cells(self, text: str) -> list[str]:
        cells = text.split(None if self.delimiter == " " else self.delimiter)
        return trimmed([tidy(cell).strip('"') for cell in cells])

    def _is_comment(self, text: str, number: int, at_top: bool) -> bool:
        """A hashtag or a colour also starts with #, and must not vanish."""
        if self.options.comments is not None:
            return True
        cells, is_plain = self._loose_cells(text), _PLAINLY_A_COMMENT.match(text) is not None
        if not isinstance(self.options, GraphOptions):
            return is_plain and (at_top or len(cells) == 1 or self.delimiter == " ")
        is_prose = self.delimiter == " " and len(cells) > 2 and cells[2].isalpha() and '"' not in text
        above_numbers = at_top and len(self.sample) > 1 and all(map(_TWO_NUMBERS.match, self.sample))
        if is_plain or len(cells) < 2 or is_prose:
            return True
        if named_ends(cells) or (at_top and likely_ends(cells)):
            return cells[0] not in self.markers
        if above_numbers and not is_numeric(cells[1]):
            return True
        raise DataError(
            f"line {number} could be a comment, or an edge whose first node starts with # or %. "
            "Pass comments='#%' to pass over such lines, or comments='' to read them."
        )


def _without_last(rows: Iterator[Row], count: int) -> Iterator[Row]:
    waiting: deque[Row] = deque()
    for row in rows:
        waiting.append(row)
        if len(waiting) > count:
            yield waiting.popleft()
