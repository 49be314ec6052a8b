"""Edge lists and adjacency lists, from the rows of a text file or a sheet."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.objects import MATRIX_OR_EDGES, looks_like_matrix
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import MISSING, is_numeric, node_label, tidy
from wpinq_lab.io.grid.fast import EvenLines
from wpinq_lab.io.grid.header import EdgeLayout, edge_layout
from wpinq_lab.io.grid.text import HEAD_ROWS, Grid, Row, trimmed, unclear_header
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record

_ARROWS = ("->", "--", "<->", "=>", "→")


def read_edges(grid: Grid, options: GraphOptions) -> Pairs:
    if not grid.head:
        return Pairs.of([], "edge list")
    if not options.lists_edges:
        _refuse_bare_matrix(grid)
    layout = edge_layout(grid, options)
    pairs = _quickly(grid, layout, options) or _row_by_row(grid, layout, options)
    if layout.doubtful is not None and _shares_a_node(grid, layout, pairs) == (layout.names is not None):
        raise unclear_header(grid, layout.doubtful)
    source, target = layout.columns
    if layout.start < len(grid.head):
        pairs.notes.append(
            f"Edges start at {grid.place} {grid.head[layout.start][0]}, with their ends in columns "
            f"{source} and {target} (from 0). Weights, times and other columns are ignored."
        )
    pairs.notes += grid.notes
    return pairs


def read_adjacency_list(grid: Grid, options: GraphOptions) -> Pairs:
    def labelled() -> Iterator[tuple[Record, Record]]:
        for number, cells in grid.rows(1 if options.header else 0):
            node, *neighbours = map(node_label, cells)
            if node is None:
                raise DataError(f"{grid.place} {number} does not start with a node.")
            yield from ((node, neighbour) for neighbour in neighbours if neighbour is not None)

    return Pairs.of(labelled(), "adjacency list")


def _refuse_bare_matrix(grid: Grid) -> None:
    rows = [trimmed(cells) for _, cells in grid.head]
    is_cut_off = len(rows) == HEAD_ROWS < len(rows[0])
    if looks_like_matrix([row[:HEAD_ROWS] for row in rows] if is_cut_off else rows):
        raise DataError(f"it {MATRIX_OR_EDGES}")


def _quickly(grid: Grid, layout: EdgeLayout, options: GraphOptions) -> Pairs | None:
    if not grid.text or not grid.delimiter or layout.start >= len(grid.head) or options.footer:
        return None
    if set(options.comments or "") - set("#%"):
        return None
    first_line, max_width = grid.head[layout.start][0], len(layout.names) if layout.names else None
    lines = EvenLines(grid.text, first_line, grid.delimiter, layout.columns, max_width)
    if (ends := lines.integer_pairs()) is not None:
        return Pairs(ends, form="edge list")
    if (found := lines.text_pairs()) is None:
        return None
    labels = list(map(node_label, found[1]))
    # A missing node needs its line's number, and a repeated header must be passed over.
    troubles = {None, *_ARROWS, *(name for name in layout.names or () if not is_numeric(name))}
    return Pairs(found[0], labels, "edge list") if troubles.isdisjoint(labels) else None


def _row_by_row(grid: Grid, layout: EdgeLayout, options: GraphOptions) -> Pairs:
    rows = grid.rows(layout.start)
    if layout.names:
        rows = _under_header(rows, layout.names, grid)
    elif not options.lists_edges:
        rows = _evenly_shaped(rows, grid)
    # Each spelling is typed once, where it first appears.
    codes: dict[str, int] = {}
    labels: list[Record] = []
    ends = array("q")
    for number, cells in rows:
        for column in layout.columns:
            cell = cells[column] if column < len(cells) else ""
            code = codes.get(cell)
            if code is None:
                code = codes[cell] = len(labels)
                labels.append(_label(cell, f"{grid.place} {number}"))
            ends.append(code)
    return Pairs(np.array(ends, dtype=np.int64).reshape(-1, 2), labels, "edge list")


def _label(cell: str, where: str) -> Record:
    label = node_label(cell)
    if label is None:
        raise DataError(
            f"{where} does not hold two nodes. Mend it, or check delimiter=, source= and target=. "
            "skip= and footer= pass over lines at the top and the bottom."
        )
    if isinstance(label, str) and "\n" in label:
        raise DataError(f"{where} has a line break inside a node's name. Look for a stray quote.")
    if label in _ARROWS:
        raise DataError(f"{where} has an arrow where a node should be. Pass source=0 and target=2.")
    return label


def _under_header(rows: Iterator[Row], names: list[str], grid: Grid) -> Iterator[Row]:
    """Files joined end to end repeat their header. A row too wide has its cells out of place."""
    width, first_name = len(names), names[0]
    is_recognisable = not any(map(is_numeric, names))
    for row in rows:
        number, cells = row
        if len(cells) > width and len(trimmed(cells)) > width and _is_stray(cells[width], grid):
            raise DataError(
                f"{grid.place} {number} has more cells than the header. A name that holds the delimiter "
                "needs quotes around it. Otherwise check delimiter=, header= and skip=."
            )
        if not (first_name in cells[0] and is_recognisable and list(map(tidy, trimmed(cells))) == names):
            yield row


def _is_stray(cell: str, grid: Grid) -> bool:
    return not (grid.delimiter == " " and cell.startswith(("{", "#", "%")))


def _evenly_shaped(rows: Iterator[Row], grid: Grid) -> Iterator[Row]:
    """With no header, what follows the first two cells must look like weights or times, not like nodes."""
    widths: set[int] = set()
    has_words = False
    for row in rows:
        number, cells = row
        width = len(cells)
        if width > 2 and not cells[2].isdigit():
            if not _is_stray(cells[2], grid) or not any(map(tidy, cells[2:])):
                width = 0
            elif not has_words:
                has_words = not is_numeric(third := tidy(cells[2])) and third.lower() not in MISSING
        if width > 1:
            widths.add(width)
        if len(widths) > (1 if has_words else 2) or (has_words and grid.delimiter == " "):
            raise DataError(
                f"{grid.place} {number} leaves it unclear which cells are the ends of an edge. Pass "
                "format='edges' to take the first two of each row, source= and target= to take others, or "
                "format='adjlist' for a node and its neighbours. A name that holds the delimiter needs "
                "quotes, and a title needs skip=."
            )
        yield row


def _shares_a_node(grid: Grid, layout: EdgeLayout, pairs: Pairs) -> bool:
    cells = grid.head[layout.doubtful or 0][1]
    doubted = {node_label(cells[column]) for column in layout.columns}
    codes = [code for code, label in enumerate(pairs.labels or ()) if label in doubted]
    return bool(codes) and bool(np.isin(pairs.ends[0 if layout.names else 1 :], codes).any())
