"""Adjacency and two-mode matrices in text and in sheets, with labels above, beside, both or neither."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.matrices import (
    are_counted,
    axis_labels,
    is_entry,
    is_mark,
    marks_tie,
    r_name,
    two_mode_pairs,
)
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import is_numeric, node_label, tidy
from wpinq_lab.io.grid.columns import is_common_name
from wpinq_lab.io.grid.text import HEAD_ROWS, Grid, Row, filled, trimmed
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record

# A row's number, its width, and its cells that are not 0.
_SparseRow: TypeAlias = tuple[int, int, dict[int, str]]


def _title_rows(grid: Grid) -> int:
    # A sheet's header has an empty corner, and a row of a sparse matrix may be only its label.
    return next((index for index, (_, cells) in enumerate(grid.head) if filled(cells) > 1 or not cells[0]), 0)


def is_labelled_matrix(grid: Grid) -> bool:
    """Whether the first row lists nodes, and each row below starts with another of them."""
    head = grid.head[_title_rows(grid) :]
    if len(head) < 3:
        return False
    top, body = trimmed(head[0][1]), [cells for _, cells in head[1:]]
    beside = {node_label(cells[0]) for cells in body}
    if not top[0] and len(beside.intersection(name for name in top if not is_numeric(name))) > 1:
        return True
    if not top[0] and _is_from_r(top[1:], body, is_cut_off=len(grid.head) == HEAD_ROWS):
        return True
    if is_numeric(top[0]) or len(beside) < len(body) or not all(all(map(is_entry, row[1:])) for row in body):
        return False
    has_corner = (
        node_label(top[0]) not in beside and len(top) != len(body) and len(body[0]) <= len(head[0][1])
    )
    above = set(map(node_label, top[1:] if has_corner or not top[0] else top))
    return beside == above or (len(grid.head) == HEAD_ROWS and beside < above)


def _is_from_r(above: list[str], body: list[list[str]], *, is_cut_off: bool) -> bool:
    """R heads the columns V1, V2 and so on, or with the rows' names made fit for variables, such as X101."""
    is_square = len(above) == len(body) > 2 or (is_cut_off and len(above) > len(body))
    if not is_square or not all(len(row) == len(above) + 1 and all(map(is_entry, row[1:])) for row in body):
        return False
    is_binary = all(cell in ("0", "1") for row in body for cell in row[1:])
    has_no_loops = not any(marks_tie(row[place], "") for place, row in enumerate(body, 1))
    is_respelled = [r_name(row[0]) for row in body] == above[: len(body)]
    return (is_respelled or are_counted(above)) and (len(above) > 4 or is_binary or has_no_loops)


def read_two_mode(grid: Grid, options: GraphOptions) -> Pairs:
    rows = list(map(_sparse, grid.rows(0 if options.skip is not None else _title_rows(grid))))
    if not rows:
        return Pairs.of([], "two-mode matrix")
    has_header = _is_two_mode_header(rows) if options.header is None else options.header
    top, body = (_cells(rows[0]), rows[1:]) if has_header else ([], rows)
    width = max(len(top), *(width for _, width, _ in rows))
    has_labels = _has_row_labels(top, body, width)
    above = list(map(node_label, top[max(len(top) - width + has_labels, 0) :])) or list(
        range(1, width - has_labels + 1)
    )
    beside = [
        node_label(cells.get(0, "0")) if has_labels else place for place, (_, _, cells) in enumerate(body, 1)
    ]
    if width == 2 and not all(is_mark(cells.get(1, "0")) for _, _, cells in body):
        raise DataError(
            "it has two columns, as a list of pairs does. If it is one, pass source=0, target=1 too."
        )
    if len(above) + has_labels < width or any(
        None in axis or len(set(axis)) < len(axis) for axis in (above, beside)
    ):
        raise DataError("a two-mode matrix needs a distinct label for each row and each column, or none.")
    ties = [
        (label, above[column - has_labels])
        for label, (number, _, cells) in zip(beside, body, strict=True)
        for column, cell in cells.items()
        if column >= has_labels and marks_tie(cell, f"{grid.place} {number}")
    ]
    pairs = two_mode_pairs(ties, above)
    pairs.declared, pairs.notes = len(above) + len(beside), pairs.notes + grid.notes
    return pairs


def _is_two_mode_header(rows: list[_SparseRow]) -> bool:
    """A header has words or an empty corner, or else it numbers the columns above rows of 0 and 1."""
    corner, *top = _cells(rows[0])
    if not corner or is_common_name(corner) or not all(map(is_entry, top)):
        return True
    are_marks = all(is_mark(cell) for _, _, cells in rows[1:] for column, cell in cells.items() if column)
    return are_marks and len(set(top)) == len(top) and not all(map(is_mark, top))


def _has_row_labels(top: list[str], body: list[_SparseRow], width: int) -> bool:
    first = [tidy(cells.get(0, "0")) for _, _, cells in body]
    if top and (not top[0] or len(top) < width) or not all(map(is_entry, first)):
        return True
    are_marks = all(is_mark(cell) for _, _, cells in body for column, cell in cells.items() if column)
    is_named = bool(top) and is_common_name(top[0])
    return len(set(first)) == len(first) and not all(map(is_mark, first)) and (are_marks or is_named)


def read_matrix(grid: Grid, options: GraphOptions) -> Pairs:
    start = 0 if options.skip is not None else _title_rows(grid)
    if not grid.head:
        return Pairs.of([], "adjacency matrix")
    top = trimmed(grid.head[start][1])
    has_header = options.header
    if has_header is None:
        has_header = is_labelled_matrix(grid) or not top[0] or not all(map(is_entry, top[1:]))
    rows = [_sparse(row) for row in grid.rows(start + has_header)]
    if options.header is None and not has_header and len(rows) == len(top) + 1 > 3 and are_counted(top):
        has_header, rows = True, rows[1:]
    size = len(rows)
    if len(top) not in (size, size + 1):
        raise DataError(
            "an adjacency matrix must be square. Pass header=True if its first row labels the columns, or "
            "format='two-mode' for two kinds of node."
        )
    has_row_labels = len(top) > size or any(width > size for _, width, _ in rows)
    beside = [node_label(cells.get(0, "0")) for _, _, cells in rows] if has_row_labels else None
    above = list(map(node_label, top[len(top) - size :])) if has_header else None
    if options.format is None and above and beside and _could_be_two_mode(above, beside, rows):
        raise DataError(
            "its columns are only numbered, and some entries on the diagonal are not 0. Pass "
            "format='two-mode' if its rows and columns are two kinds of node; or format='matrix' if they are "
            "the same nodes."
        )
    labels, beside = axis_labels(above or beside or list(range(size)), beside)
    position = {label: index for index, label in enumerate(labels)}
    ends, weights = [], []
    for label, (number, width, cells) in zip(beside, rows, strict=True):
        where = f"{grid.place} {number}"
        if width > size + has_row_labels:
            raise DataError(f"{where} is wider than the matrix.")
        for column, cell in cells.items():
            if column >= has_row_labels and marks_tie(cell, where):
                ends.append((position[label], column - has_row_labels))
                weights.append(cell)
    listed = np.array(ends, dtype=np.int64).reshape(-1, 2)
    return Pairs(listed, labels, "adjacency matrix", grid.notes, weights=weights, is_matrix=True)


def _could_be_two_mode(above: list[Record], beside: list[Record], rows: list[_SparseRow]) -> bool:
    """Named rows under V1, V2 and so on are square by chance, if people are tied to themselves."""
    is_numbered_alone = are_counted(above) and not are_counted(beside) and set(above).isdisjoint(beside)
    diagonal = (cells.get(place, "0") for place, (_, _, cells) in enumerate(rows, 1))
    return is_numbered_alone and any(is_entry(cell) and marks_tie(cell, "") for cell in diagonal)


def _cells(row: _SparseRow) -> list[str]:
    return [tidy(row[2].get(column, "0")) for column in range(row[1])]


def _sparse(row: Row) -> _SparseRow:
    number, cells = row
    cells = trimmed(cells)
    return number, len(cells), {column: cell for column, cell in enumerate(cells) if cell != "0"}
