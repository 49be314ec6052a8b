"""Where an edge list's header is, if it has one, and what stands above it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.grid.cells import MISSING, is_numeric
from wpinq_lab.io.grid.columns import (
    are_positions,
    is_common_name,
    is_relation,
    likely_ends,
    named_ends,
    numbered_groups,
)
from wpinq_lab.io.grid.text import Grid, filled, trimmed, unclear_header
from wpinq_lab.io.options import GraphOptions


@dataclass(frozen=True, repr=False)
class EdgeLayout:
    # The position of the first edge among the grid's rows.
    start: int
    names: list[str] | None = None
    # A row that could be a header or an edge. The guess stands only if the rest of the file bears it out:
    # an edge shares a node with another edge, and a header does not.
    doubtful: int | None = None


def edge_layout(grid: Grid, options: GraphOptions) -> EdgeLayout:
    if options.header is False:
        return EdgeLayout(0)
    for index, (_, cells) in enumerate(grid.head[: 1 if options.skip is not None else None]):
        if _names_the_ends(cells, options) and not _is_sentence(grid, index):
            _check_titles(grid, index, options)
            return _with_header(grid, index)
    start = 0 if options.skip is not None else grid.titles() or _under_headings(grid)
    first = trimmed(grid.head[start][1])
    is_remark_named = _names_the_ends(grid.remark, options) or _is_paired_remark(grid.remark, first)
    if is_remark_named and len(grid.remark) >= len(first) and start == 0:
        return EdgeLayout(0, grid.remark)
    if options.header and not start and len(grid.remark) == len(first) and all(map(is_numeric, first)):
        return EdgeLayout(0, grid.remark)
    if options.header or _asked_names(options):
        return _with_header(grid, start)

    if are_positions(first) and (not first[0] or _are_words(grid, start + 1)):
        return EdgeLayout(start + 1, first)
    columns = [column for column in (options.source, *options.targets[:1]) if isinstance(column, int)] or [
        0,
        1,
    ]
    ends = [first[column] for column in columns if column < len(first)]
    if len(ends) < 2 or any(map(is_numeric, ends)):
        is_titled = all(map(is_numeric, ends)) and not any(is_numeric(row[0]) for _, row in grid.head[:start])
        return EdgeLayout(start if is_titled else 0)
    if _looks_like_header(grid, start, first, ends):
        return _with_header(grid, start, doubtful=start)
    return EdgeLayout(0, doubtful=0 if len(grid.head) > 1 else None)


def _are_words(grid: Grid, start: int) -> bool:
    below = grid.head[start:]
    return len(below) > 1 and not any(is_numeric(cell) for _, cells in below for cell in cells[:2])


def _with_header(grid: Grid, index: int, doubtful: int | None = None) -> EdgeLayout:
    return EdgeLayout(index + 1, trimmed(grid.head[index][1]), doubtful)


def _under_headings(grid: Grid) -> int:
    """NodeXL puts headings over groups of columns in the first row, and none over Vertex 1 and Vertex 2."""
    top, below = ([*(cells for _, cells in grid.head[:2]), []])[:2]
    ends = likely_ends(below)
    return int(ends is not None and not any(top[end] for end in ends if end < len(top)))


def _is_paired_remark(remark: list[str], first: list[str]) -> bool:
    """STRING comments out its header, and SocioPatterns' users add one such as "# t i j"."""
    return len(remark) == len(first) and likely_ends(remark) is not None and likely_ends(first) is None


def _asked_names(options: GraphOptions) -> list[str]:
    return [
        column for column in (options.source, *options.targets, options.weight) if isinstance(column, str)
    ]


def _names_the_ends(cells: list[str], options: GraphOptions) -> bool:
    asked = _asked_names(options)
    return all(matches(column, cells) for column in asked) if asked else named_ends(cells) is not None


def _is_sentence(grid: Grid, index: int) -> bool:
    """Split at spaces, the title "Mail from staff to students" would seem to name two columns."""
    widths = [len(cells) for _, cells in grid.head[index : index + 2]]
    return grid.delimiter == " " and widths[0] > widths[-1]


def _check_titles(grid: Grid, header: int, options: GraphOptions) -> None:
    """What stands above the header must not be edges: it is narrower, or set off by an empty row."""
    number, names = grid.head[header]
    above = grid.head[:header]
    if all(filled(cells) < filled(names) and not is_numeric(cells[0]) for _, cells in above):
        return
    wide = [cells for _, cells in above if filled(cells) >= filled(names)]
    below = {cell for _, cells in grid.head[header + 1 :] for cell in cells if cell}
    if (
        above[-1][0] == number - 1
        or any(all(map(is_numeric, cells[:2])) for _, cells in above)
        or any(below.intersection(cells) for cells in wide)
        or (options.header and len(wide) > 1)
    ):
        raise DataError(
            f"{grid.place} {number} looks like a header, but what is above it could be edges. "
            f"Pass skip={number - 1} to start there, or header=False to read it as an edge."
        )


def _looks_like_header(grid: Grid, index: int, first: list[str], ends: list[str]) -> bool:
    """Where a single row below would tip the answer, refuse instead."""
    below = [cells for _, cells in grid.head[index + 1 :]]
    words_among_numbers = []
    for column, name in enumerate(first):
        cells = [row[column] for row in below if column < len(row) and row[column].lower() not in MISSING]
        numbers = sum(map(is_numeric, cells))
        if numbers >= 2 and name.lower() not in MISSING and not is_numeric(name):
            words_among_numbers.append(len(cells) - numbers)
    if 0 in words_among_numbers:
        return True
    if any(is_relation(first[group[0]]) for group in numbered_groups(first)) and not _recur(first, below):
        return True
    stem = re.sub(r"[0-9]+$", "", ends[0])
    numbered_alike = sum(any(re.fullmatch(re.escape(stem) + "[0-9]+", cell) for cell in row) for row in below)
    is_paired = likely_ends(first) is not None or ends == [stem + "1", stem + "2"]
    is_worded = all(map(is_common_name, filter(None, ends)))
    if 1 in words_among_numbers or (is_paired and numbered_alike == 1):
        raise unclear_header(grid, index)
    return (is_paired or is_worded) and not numbered_alike


def _recur(cells: list[str], rows: list[list[str]]) -> bool:
    return any(cell and cell in cells for row in rows for cell in row)
