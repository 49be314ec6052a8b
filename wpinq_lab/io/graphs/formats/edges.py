"""Edge lists, from the rows of a text file or a sheet."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.ends.choice import Ends, choose_ends, warn_of_zeros
from wpinq_lab.io.graphs.ends.evidence import Evidence
from wpinq_lab.io.graphs.formats.header import EdgeLayout, edge_layout
from wpinq_lab.io.graphs.labels import settle_labels
from wpinq_lab.io.graphs.matrices import MATRIX_OR_EDGES, looks_like_matrix, marks_tie
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import MISSING, has_lost_digits, is_numeric, node_label, tidy
from wpinq_lab.io.grid.fast import EvenLines
from wpinq_lab.io.grid.ids import LOST_DIGITS
from wpinq_lab.io.grid.surveys import warn_of_second_header
from wpinq_lab.io.grid.text import HEAD_ROWS, Grid, Row, trimmed, unclear_header
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record

_ARROWS = ("->", "--", "<->", "=>", "→")
# The opening comments of SNAP and KONECT.
_DIRECTED = re.compile(rb"(?i)# *directed\b|% *asym\b")
_NETWORKX_WEIGHT = re.compile(rb"[{ ]'weight': ([^,}\n]+)")


def read_edges(grid: Grid, options: GraphOptions) -> Pairs:
    if not grid.head:
        return Pairs.of([], "edge list")
    if not options.lists_edges:
        _refuse_bare_matrix(grid)
    layout = edge_layout(grid, options)
    ends = _ends(grid, layout, options)
    pairs = _quickly(grid, layout, ends, options) or _row_by_row(grid, layout, ends, options)
    if layout.doubtful is not None and _shares_a_node(grid, layout, ends, pairs) == (
        layout.names is not None
    ):
        raise unclear_header(grid, layout.doubtful)
    if layout.names and options.header is None:
        warn_of_second_header(grid.head[layout.start :], grid.place)
    if layout.start < len(grid.head):
        pairs.notes.append(
            f"Edges start at {grid.place} {grid.head[layout.start][0]}, with their {ends.describe()}"
        )
    pairs.notes += grid.notes
    pairs.columns = ends
    first_row = grid.head[layout.start][1] if layout.start < len(grid.head) else []
    # Gephi has a column for it.
    pairs.says_directed = "Directed" in first_row[2:] or bool(_DIRECTED.match(grid.text or b""))
    if grid.text and options.weight is None and any(cell.startswith("{") for cell in first_row[2:]):
        _weigh_as_networkx(pairs, grid.text)
    return settle_labels(pairs, options, are_nominations=len(ends.targets) > 1)


def _weigh_as_networkx(pairs: Pairs, text: bytes) -> None:
    """Its write_edgelist ends each line with a dict of attributes."""
    found = [weight.decode() for weight in _NETWORKX_WEIGHT.findall(text)]
    if found:
        pairs.lacks_weights = len(found) != len(pairs.ends)
        pairs.weights = None if pairs.lacks_weights else found


def _ends(grid: Grid, layout: EdgeLayout, options: GraphOptions) -> Ends:
    def sampler(size: int) -> Evidence:
        rows, is_whole = grid.sample(layout.start, size)
        rows = [_before_remark(cells, grid) for cells in rows if cells != layout.names]
        return Evidence.of_rows(rows, is_whole=is_whole)

    try:
        ends = choose_ends(layout.names, len(layout.names) if layout.names else None, sampler, options)
    except DataError:
        # Advice about columns would only lead on to this question.
        if layout.doubtful is not None and layout.names is None and _stands_alone(grid):
            raise unclear_header(grid, layout.doubtful) from None
        raise
    if ends.likely_weight is not None and _ends_a_line_with_zero(grid, ends.likely_weight):
        warn_of_zeros(ends.likely_weight)
    return ends


def _before_remark(cells: list[str], grid: Grid) -> list[str]:
    if len(cells) < 3 or grid.delimiter != " ":
        return cells
    return cells[: next((at for at in range(2, len(cells)) if not _is_stray(cells[at], grid)), None)]


def _stands_alone(grid: Grid) -> bool:
    first, *below = (cells for _, cells in grid.head)
    return not any(map(is_numeric, first)) and all(set(first).isdisjoint(filter(None, row)) for row in below)


def _ends_a_line_with_zero(grid: Grid, column: int) -> bool:
    """A weight is mostly the last column, where a zero outside the sample is found at almost no cost."""
    if grid.text is None or grid.delimiter is None or column != len(grid.head[-1][1]) - 1:
        return False
    zeros = ("0\n", "0.0\n") if "." in grid.head[-1][1][-1] else ("0\n",)
    return any((grid.delimiter + zero).encode() in grid.text for zero in zeros)


def _refuse_bare_matrix(grid: Grid) -> None:
    rows = [trimmed(cells) for _, cells in grid.head]
    is_cut_off = len(rows) == HEAD_ROWS < len(rows[0])
    if looks_like_matrix([row[:HEAD_ROWS] for row in rows] if is_cut_off else rows):
        raise DataError(f"it {MATRIX_OR_EDGES}")


def _quickly(grid: Grid, layout: EdgeLayout, ends: Ends, options: GraphOptions) -> Pairs | None:
    if not grid.text or not grid.delimiter or layout.start >= len(grid.head) or options.footer:
        return None
    if set(options.comments or "") - set("#%") or len(ends.targets) > 1 or ends.weight is not None:
        return None
    first_line, max_width = grid.head[layout.start][0], len(layout.names) if layout.names else None
    lines = EvenLines(grid.text, first_line, grid.delimiter, (ends.source, ends.targets[0]), max_width)
    if (numbers := lines.integer_pairs()) is not None:
        return Pairs(numbers, form="edge list")
    if (found := lines.coded_pairs()) is None or any(map(has_lost_digits, found[1])):
        return None
    labels = list(map(node_label, found[1]))
    # A missing node needs its line's number, and a repeated header must be passed over.
    troubles = {None, *_ARROWS, *(name for name in layout.names or () if not is_numeric(name))}
    return Pairs(found[0], labels, "edge list") if troubles.isdisjoint(labels) else None


def _row_by_row(grid: Grid, layout: EdgeLayout, ends: Ends, options: GraphOptions) -> Pairs:
    rows = grid.rows(layout.start)
    if layout.names:
        rows = _under_header(rows, layout.names, grid)
    elif not options.lists_edges:
        rows = _evenly_shaped(rows, grid) if ends.targets == (1,) else _equally_wide(rows, grid, ends)
    weights: list[str] = []
    left_out: set[str] = set()
    if ends.weight is not None:
        rows = _with_a_tie(rows, ends.weight, grid, weights, left_out)
    may_be_missing = len(ends.targets) > 1 or options.missing is not None
    columns = [column for target in ends.targets for column in (ends.source, target)]
    # Each spelling is typed once, where it first appears.
    codes: dict[str, int] = {}
    labels: list[Record] = []
    listed = array("q")
    for number, cells in rows:
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            code = codes.get(cell)
            if code is None:
                code = codes[cell] = len(labels)
                labels.append(_label(cell, f"{grid.place} {number}", may_be_missing))
            listed.append(code)
    pairs = Pairs(np.array(listed, dtype=np.int64).reshape(-1, 2), labels, "edge list")
    if ends.weight is not None:
        pairs.weights = [weight for weight in weights for _ in ends.targets]
        pairs.lacks_weights = not all(map(is_numeric, left_out))
    return pairs


def _label(cell: str, where: str, may_be_missing: bool) -> Record:
    label = node_label(cell)
    if label is None and not may_be_missing:
        raise DataError(
            f"{where} does not hold two nodes. Pass missing='' to leave out such rows. Otherwise check "
            "delimiter=, source= and target=. skip= and footer= pass over lines at the top and the bottom."
        )
    if isinstance(label, str) and "\n" in label:
        raise DataError(f"{where} has a line break inside a node's name. Look for a stray quote.")
    if label in _ARROWS:
        raise DataError(f"{where} has an arrow where a node should be. Pass source=0, target=2.")
    if has_lost_digits(cell):
        raise DataError(f"{where} {LOST_DIGITS}")
    return label


def _with_a_tie(
    rows: Iterator[Row], column: int, grid: Grid, weights: list[str], left_out: set[str]
) -> Iterator[Row]:
    """Gathers the cells in that column: of the rows that are ties, and of the others."""
    is_anywhere = False
    for number, cells in rows:
        is_anywhere = is_anywhere or column < len(cells)
        cell = tidy(cells[column]) if column < len(cells) else ""
        if marks_tie(cell, f"{grid.place} {number}"):
            weights.append(cell)
            yield number, cells
        else:
            left_out.add(cell)
    if not is_anywhere and len(grid.head[0][1]) <= column:
        raise DataError(f"weight={column} is past the last column. Positions count from 0.")


def _equally_wide(rows: Iterator[Row], grid: Grid, ends: Ends) -> Iterator[Row]:
    """The ends were found in a sample. A row of another width may have them elsewhere."""
    width = len(grid.head[-1][1])
    for number, cells in rows:
        if len(cells) != width:
            raise DataError(
                f"{grid.place} {number} does not have as many cells as the others. Mend it, or pass "
                f"source={ends.source}, target={ends.targets[0]} if the ends are in those columns throughout."
            )
        yield number, cells


def _under_header(rows: Iterator[Row], names: list[str], grid: Grid) -> Iterator[Row]:
    """Files joined end to end repeat their header. A row too wide has its cells out of place."""
    width, first_name = len(names), names[0]
    is_recognisable = not any(map(is_numeric, names))
    for row in rows:
        number, cells = row
        if len(cells) > width and len(trimmed(cells)) > width and _is_stray(cells[width], grid):
            numbered = (
                f"If each row starts with its number, pass skip={grid.head[0][0]}, source=1, target=2. "
            )
            raise DataError(
                f"{grid.place} {number} has more cells than the header. {numbered * (len(cells) == 3)}"
                "A name that holds the delimiter needs quotes around it. Otherwise check delimiter=, header= "
                "and skip=."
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


def _shares_a_node(grid: Grid, layout: EdgeLayout, ends: Ends, pairs: Pairs) -> bool:
    cells = grid.head[layout.doubtful or 0][1]
    doubted = {
        node_label(cells[column]) for column in (ends.source, *ends.targets) if column < len(cells)
    } - {None}
    codes = [code for code, label in enumerate(pairs.labels or ()) if label in doubted]
    return bool(codes) and bool(np.isin(pairs.ends[0 if layout.names else len(ends.targets) :], codes).any())
