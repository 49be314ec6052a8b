"""What matrices share, in files and in memory: what an entry means, and how the axes name the nodes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import MISSING, is_numeric, node_label, tidy
from wpinq_lab.records import Record

_NO_EDGE = MISSING | {"false", "no"}
_EDGE = {"true", "x", "yes"}
MATRIX_OR_EDGES = "could be an adjacency matrix or a list of edges. Pass format='matrix' or format='edges'."


def looks_like_matrix(rows: Sequence[object]) -> bool:
    """Whether unlabelled rows are square numbers that are symmetric, 0 or 1, or zero on the diagonal."""
    size = len(rows)
    if size < 3 or not all(isinstance(row, list | tuple | np.ndarray) and len(row) == size for row in rows):
        return False
    try:
        matrix = as_numbers(rows)
    except DataError:
        return False
    is_binary = bool(np.isin(matrix, (0, 1)).all())
    return size > 4 or is_binary or is_symmetric(matrix) or not matrix.diagonal().any()


def is_symmetric(matrix: NDArray[Any]) -> bool:
    return bool((matrix == matrix.T).all())


def as_numbers(cells: object) -> NDArray[np.float64]:
    try:
        return np.asarray(cells, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError("A matrix must be a rectangle of numbers.") from None


def marks_tie(cell: str, where: str) -> bool:
    """Whether an entry of a matrix, or a weight, is something other than 0 or a gap."""
    cell = tidy(cell).lower()
    if cell in _NO_EDGE or cell in _EDGE:
        return cell in _EDGE
    if not is_numeric(cell):
        raise DataError(f"{where} has an entry or a weight that is not a number.")
    return re.match(r"[^e]*[1-9]", cell) is not None


def is_entry(cell: str) -> bool:
    return is_numeric(cell) or cell.lower() in _NO_EDGE or cell.lower() in _EDGE


def is_mark(cell: str) -> bool:
    return node_label(cell) in (0, 1) or tidy(cell).lower() in _NO_EDGE | _EDGE


def r_name(label: Record) -> str:
    name = re.sub(r"[^\w.]", ".", str(label))
    return name if name[:1].isalpha() else "X" + name


def are_counted(labels: Sequence[Record]) -> bool:
    numbers = [re.sub("^[VX]", "", str(label)) for label in labels]
    return numbers in ([str(start + place) for place in range(len(labels))] for start in (0, 1))


def axis_labels(above: list[Record], beside: list[Record] | None) -> tuple[list[Record], list[Record]]:
    """The node of each column and of each row, where one axis may be only numbered, or spelled otherwise."""
    beside = beside or above
    if set(above) != set(beside):
        by_text = {str(label): label for label in beside}
        if set(map(str, above)) == set(by_text):
            above = [by_text[str(label)] for label in above]
        elif list(map(r_name, beside)) == above or (are_counted(above) and set(above).isdisjoint(beside)):
            above = beside
        elif are_counted(beside) and set(above).isdisjoint(beside):
            beside = above
    if None in above or len(set(above)) < len(above) or set(above) != set(beside):
        raise DataError(
            "An adjacency matrix needs the same distinct labels on its rows and its columns. "
            "Pass format='two-mode' if they are two kinds of node."
        )
    return above, beside


def two_mode_pairs(labelled: list[tuple[Record, Record]], columns: Iterable[Record]) -> Pairs:
    """Named columns keep their names, and numbered ones are set apart from the rows. No row decides which."""
    pairs, names = Pairs.of(labelled, "two-mode matrix"), set(columns)
    if all(type(name) is int for name in names):
        pairs.split_sides()
    elif any(row in names for row, _ in labelled):
        raise DataError(
            "A row and a column of this two-mode matrix have the same label. Rename one, or pass "
            "format='matrix' if they are the same nodes."
        )
    return pairs
