"""Tables in text files and workbooks: the header, then each row typed cell by cell.

Field names are public, so a row of data taken for a header would be shown to everyone. The first row proposes
(words only: a header; any number: data), and the rows below can only confirm that or bring a refusal.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from operator import call

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.grid.cells import MISSING, AmbiguousNumber, is_numeric, plain_text, table_value, tidy
from wpinq_lab.io.grid.columns import are_positions, find_column, is_common_name, used_columns
from wpinq_lab.io.grid.ids import read_id, read_id_field
from wpinq_lab.io.grid.text import Grid, Row, filled, text_grid, trimmed, unclear_header
from wpinq_lab.io.grid.workbook import sheet_grid
from wpinq_lab.io.options import TableOptions
from wpinq_lab.io.raw.decoding import as_utf8
from wpinq_lab.io.raw.unpacking import Content
from wpinq_lab.records import Record

_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum):?")
_REMEMBERED_CELLS = 1 << 18
_DECIMAL_COMMA = re.compile(r"(?!-?[1-9][0-9]{0,2},[0-9]{3}$)-?[0-9]+,[0-9]+")


class TableFile:
    def __init__(self, content: Content, options: TableOptions) -> None:
        self.options = options
        self._decimal_marks: set[str] = set()
        self.grid = _open(content, options)
        self.start, self.header = _find_header(self.grid, options) if self.grid.head else (0, None)
        if options.names and self.header and len(options.names) != len(self.header):
            raise DataError("names= must have one name for each column of the header.")
        self.names = list(options.names or map(plain_text, self.header or ())) or None

    def records(self, ids: Collection[int] = (), *, are_labels: bool = False) -> Iterator[tuple[int, Record]]:
        """``ids`` are the columns that name people: as a node table's labels, or else as fields."""
        grid, header = self.grid, self.header
        rows = grid.rows(self.start)
        if self.names:
            width = len(self.names)
        else:
            listed = list(rows)
            rows, width = iter(listed), self._common_width(listed)
        readers: list[Callable[[str], Record]] = [lru_cache(_REMEMBERED_CELLS)(self._value)] * width
        texts, read_id_cell = self._text_columns(width), read_id if are_labels else self._id_field
        for column in range(width):
            if column in ids and (are_labels or column not in texts):
                readers[column] = lru_cache(_REMEMBERED_CELLS)(read_id_cell)
            elif column in texts:
                readers[column] = lambda cell: plain_text(tidy(cell)) or None
        repeated = header if header and not any(map(is_numeric, header)) and width > 1 else None
        number, cells = 0, [""]
        for number, cells in rows:
            if len(cells) != width:
                cells = self._fitted(cells, width, number)
            if repeated and repeated[-1] in cells[-1] and list(map(tidy, cells)) == repeated:
                continue
            try:
                yield number, tuple(map(call, readers, cells))
            except AmbiguousNumber:
                raise DataError(
                    f"{grid.place} {number} has a number whose comma, point or sign is ambiguous. Pass "
                    "decimal='.' for 1,234.5, decimal=',' for 1.234,5, or text= with the columns to keep "
                    "as text."
                ) from None
        self._refuse_total(list(filter(None, map(tidy, cells))), number)

    def _id_field(self, cell: str) -> Record:
        has_comma = self.grid.delimiter == ";" and _DECIMAL_COMMA.fullmatch(cell.strip())
        return read_id_field(cell, self.options.decimal or ("," if has_comma else None))

    def _value(self, cell: str) -> Record:
        """Between semicolons 1,5 is a decimal, so long as no cell uses a point instead."""
        if self.options.decimal or self.grid.delimiter != ";":
            return table_value(cell, self.options.decimal)
        has_comma = _DECIMAL_COMMA.fullmatch(cell.strip())
        value = table_value(cell, "," if has_comma else None)
        if isinstance(value, int | float) and (has_comma or "." in cell):
            self._decimal_marks.add("," if has_comma else ".")
            if len(self._decimal_marks) > 1:
                raise AmbiguousNumber
        return value

    def _text_columns(self, width: int) -> list[int]:
        """The columns to keep as text, and those that will be left out, whose cells must bring no refusal."""
        if not width:
            return []
        text = [find_column(column, self.names, width, "text") for column in self.options.text or ()]
        used = used_columns(self.names, width, self.options)
        return text + [column for column in range(width) if column not in used]

    def _common_width(self, rows: list[Row]) -> int:
        """With no header to fix it, the widest row would: so a row that alone is widest is refused."""
        widths = [len(trimmed(cells)) for _, cells in rows]
        width = max(widths, default=0)
        if len(rows) > 1 and widths.count(width) == 1:
            raise DataError(
                f"{self.grid.place} {rows[widths.index(width)][0]} has more cells than any other. "
                "Mend it, or pass names= to say how many columns there are."
            )
        return width

    def _fitted(self, cells: list[str], width: int, number: int) -> list[str]:
        """Empty cells at the end of a row may be left out, or be too many."""
        delimiter = self.grid.delimiter
        is_short = len(cells) < width and (delimiter == " " or (delimiter is not None and len(cells) == 1))
        cells = trimmed(cells)
        if is_short or len(cells) > width:
            row_names = (
                " If the header lacks a cell above row names, as R writes them, pass "
                f"skip={number - 1}, header=False, names=[...] with a name for each column."
            ) * (bool(self.header) and len(cells) == width + 1 and number == self.grid.head[self.start][0])
            raise DataError(
                f"{self.grid.place} {number} has {'fewer' if is_short else 'more'} cells than the table has "
                f"columns.{row_names} Text that holds the delimiter needs quotes. Otherwise check "
                "delimiter=, or pass over lines at the top and the bottom with skip= and footer=."
            )
        return cells + [""] * (width - len(cells))

    def _refuse_total(self, cells: list[str], number: int) -> None:
        """A total depends on every row, so it would break the promise for all of them."""
        is_total = len(cells) > 1 and _TOTAL.fullmatch(cells[0]) and all(map(is_numeric, cells[1:]))
        if is_total and self.options.footer is None:
            raise DataError(
                f"{self.grid.place} {number} looks like a total of the others. "
                "Pass footer=1 to leave it out, or footer=0 to keep it."
            )


def _open(content: Content, options: TableOptions) -> Grid:
    if content.is_workbook:
        return sheet_grid(content.data, options)
    content.refuse_foreign_format()
    return text_grid(as_utf8(content.data, options.encoding, []), content.extension, options)


def _find_header(grid: Grid, options: TableOptions) -> tuple[int, list[str] | None]:
    """The position of the first row of data, and the header's cells."""
    if options.header is False:
        return 0, None
    index = 0 if options.skip is not None else grid.titles()
    first = trimmed(grid.head[index][1])
    below = [cells for _, cells in grid.head[index + 1 :]]
    if index and 2 * sum(filled(cells) > 1 or len(cells) > 1 for cells in below) < max(len(below), 1):
        # A single column, with a delimiter in one of its rows.
        index, first, below = 0, trimmed(grid.head[0][1]), [cells for _, cells in grid.head[1:]]
    is_words = not any(map(is_numeric, first))
    if (
        not is_words
        and not index
        and len(grid.remark) == len(first) > 1
        and _is_header(grid.remark, [first], options)
    ):
        return 0, grid.remark
    if options.header:
        return _declared_header(grid, index, options)
    is_header = _is_header(first, below, options)
    if below and options.skip is None and _is_second_header(below[0], below[1:], first):
        raise DataError(
            f"{grid.place} {grid.head[index + 1][0]} looks like a header, or like a second row of one. Pass "
            "skip= with the number of lines above the header, or header=True if the first row is all of it."
        )
    if is_words and is_header:
        return index + 1, first
    if index or is_header or _counts_up(first, below) or (is_words and not options.names):
        raise unclear_header(grid, index)
    return 0, None


def _declared_header(grid: Grid, index: int, options: TableOptions) -> tuple[int, list[str]]:
    """With header=True the first row is the header, and no row of data may be taken in its place.

    A title or a comment above it could be the real header, so the row must then vouch for itself.
    """
    number, cells = grid.head[index]
    first = trimmed(cells)
    is_under_remark = not index and len(grid.remark) == len(first) and options.comments is None
    if not index and not is_under_remark:
        return 1, first
    is_words = not any(map(is_numeric, first))
    is_set_off = index > 0 and grid.head[index - 1][0] < number - 1
    if is_words and (is_set_off or _is_header(first, [], options)):
        return index + 1, first
    if is_under_remark and not is_words and len(first) > 1:
        return 0, grid.remark
    keep = "comments=''" if is_under_remark else f"skip={grid.head[0][0] - 1}"
    raise DataError(
        f"the header could be {grid.place} {number}, or what stands above it. Pass skip={number - 1} for the "
        f"first, or {keep} for the second."
    )


def _column(rows: list[list[str]], column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row) and row[column].lower() not in MISSING]


def _stands_over_numbers(name: str, cells: list[str]) -> bool:
    is_word = name.lower() not in MISSING and not is_numeric(name) and not re.match(r"[<>~]? ?[0-9]", name)
    return is_word and 2 * sum(is_numeric(cell) or cell.lower() in ("true", "false") for cell in cells) > len(
        cells
    )


def _is_header(first: list[str], below: list[list[str]], options: TableOptions) -> bool:
    asked = [*(options.columns or ()), *(options.text or ()), options.weight]
    if any(matches(name, first) for name in options.names or asked if isinstance(name, str)):
        return True
    columns = [(name, _column(below, column)) for column, name in enumerate(first) if name]
    if any(name in cells for name, cells in columns) and first not in map(trimmed, below):
        return False
    if any(_stands_over_numbers(name, cells) for name, cells in columns):
        return True
    # "student" is a name for a column, but also a value in one that goes on with "manager".
    is_usual = [
        is_common_name(name) and 2 * sum(map(is_common_name, cells)) <= len(cells) for name, cells in columns
    ]
    return any(is_usual[:1]) and 2 * sum(is_usual) >= len(is_usual)


def _is_second_header(second: list[str], below: list[list[str]], first: list[str]) -> bool:
    """A row of units, or the real header under a title of several cells."""
    if any(map(is_numeric, second)) or trimmed(second) == first:
        return False
    return any(
        _stands_over_numbers(name, cells := _column(below, column))
        and name.lower() not in ("true", "false")
        and all(map(is_numeric, cells))
        for column, name in enumerate(second)
    )


def _counts_up(first: list[str], below: list[list[str]]) -> bool:
    """Whether the row is pandas' 0, 1, 2 above words, or ends in years as a wide table's header does."""
    if are_positions(first) and (not first[0] or not all(is_numeric(cell) for row in below for cell in row)):
        return True
    years = [int(cell) for cell in first[-2:] if re.fullmatch("(19|20)[0-9]{2}", cell)]
    return bool(below) and len(years) == 2 and years[1] - years[0] in (1, 5, 10)
