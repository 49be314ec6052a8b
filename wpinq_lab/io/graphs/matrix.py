"""Adjacency matrices in text and in sheets, with labels above, beside, both or neither."""

from __future__ import annotations

import re

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import MISSING, is_numeric, node_label, tidy
from wpinq_lab.io.grid.text import HEAD_ROWS, Grid, Row, filled, trimmed
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record

_NO_EDGE = MISSING | {"false"}
_EDGE = {"true", "x"}


def marks_edge(cell: str, where: str) -> bool:
    cell = tidy(cell).lower()
    if cell in _NO_EDGE or cell in _EDGE:
        return cell in _EDGE
    if not is_numeric(cell):
        raise DataError(f"{where} has an entry that is not a number, so it is not a row of a matrix.")
    return re.match(r"[^e]*[1-9]", cell) is not None


def _is_entry(cell: str) -> bool:
    return is_numeric(cell) or cell.lower() in _NO_EDGE or cell.lower() in _EDGE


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
    if is_numeric(top[0]) or len(beside) < len(body) or not all(all(map(_is_entry, row[1:])) for row in body):
        return False
    has_corner = (
        node_label(top[0]) not in beside and len(top) != len(body) and len(body[0]) <= len(head[0][1])
    )
    above = set(map(node_label, top[1:] if has_corner or not top[0] else top))
    return beside == above or (len(grid.head) == HEAD_ROWS and beside < above)


def read_matrix(grid: Grid, options: GraphOptions) -> Pairs:
    start = 0 if options.skip is not None else _title_rows(grid)
    if not grid.head:
        return Pairs.of([], "adjacency matrix")
    top = trimmed(grid.head[start][1])
    has_header = options.header
    if has_header is None:
        has_header = is_labelled_matrix(grid) or not top[0] or not all(map(_is_entry, top[1:]))
    rows = [_sparse(row) for row in grid.rows(start + has_header)]
    size = len(rows)
    if len(top) not in (size, size + 1):
        raise DataError("an adjacency matrix must have as many rows as columns.")
    has_row_labels = len(top) > size or any(width > size for _, width, _ in rows)
    beside = [node_label(cells.get(0, "0")) for _, _, cells in rows] if has_row_labels else None
    above = list(map(node_label, top[len(top) - size :])) if has_header else None
    labels: list[Record] = above or beside or list(range(size))
    if None in labels or len(set(labels)) < size or set(beside or labels) != set(labels):
        raise DataError("an adjacency matrix needs the same distinct labels on its rows and its columns.")
    position = {label: index for index, label in enumerate(labels)}
    ends = []
    for label, (number, width, cells) in zip(beside or labels, rows, strict=True):
        where = f"{grid.place} {number}"
        if width > size + has_row_labels:
            raise DataError(f"{where} is wider than the matrix.")
        for column, cell in cells.items():
            if column >= has_row_labels and marks_edge(cell, where):
                ends.append((position[label], column - has_row_labels))
    return Pairs(np.array(ends, dtype=np.int64).reshape(-1, 2), labels, "adjacency matrix", grid.notes)


def _sparse(row: Row) -> tuple[int, int, dict[int, str]]:
    """A row's number, its width, and its cells that are not 0."""
    number, cells = row
    cells = trimmed(cells)
    return number, len(cells), {column: cell for column, cell in enumerate(cells) if cell != "0"}
