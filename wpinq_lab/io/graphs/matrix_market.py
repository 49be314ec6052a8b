"""Matrix Market. SciPy's reader refuses the single-% banners and commented sizes of Network Repository."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.matrix import marks_edge
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.fast import EvenLines
from wpinq_lab.io.grid.text import Row, numbered_lines
from wpinq_lab.io.options import GraphOptions

BANNER = re.compile(rb"(?i)\s*+%+ ?MatrixMarket([^\n]*)")
_COMMENTED_SIZE = re.compile(rb"(?m)^%+ *([0-9]{1,18})[ \t]+([0-9]{1,18})[ \t]+([0-9]+) *$")
_ROW = re.compile(rb"(?m)^[ \t]*[0-9]")


def read_matrix_market(text: bytes, options: GraphOptions) -> Pairs:
    banner = BANNER.match(text)
    kind = banner[1].decode().lower().split() if banner else []
    is_symmetric = bool({"symmetric", "skew-symmetric", "hermitian"} & set(kind))
    rows = _rows(text)
    first = next(rows, None)
    if first is None:
        return Pairs.of([], "Matrix Market")
    if "array" in kind:
        return Pairs(_dense(first, rows, kind), form="Matrix Market", mutual=is_symmetric)

    top = _ROW.search(text)
    commented = _COMMENTED_SIZE.search(text, 0, top.start() if top else 0)
    size = _size(first, may_be_entry="pattern" not in kind and bool(commented or not banner))
    ends = _entries(text, rows if size else chain([first], rows))
    if size:
        if len(ends) != size[2]:
            raise DataError(
                f"it does not have the number of entries that line {first[0]} announces, so it may be cut "
                "short. To read it as it is, make that line a comment by starting it with %."
            )
        if (ends > size[:2]).any():
            raise DataError(f"it has an entry outside the size that line {first[0]} gives.")
    pairs = Pairs(ends, form="Matrix Market", mutual=is_symmetric)
    # A commented size gives the number of entries either first or last.
    is_oblong = bool(commented and not size and commented[1] != commented[2] != commented[3])
    if not is_symmetric and (is_oblong or (size and size[0] != size[1])):
        pairs.split_sides()
    return pairs


def _rows(text: bytes) -> Iterator[Row]:
    for number, line in numbered_lines(text):
        words = line.replace(",", " ").split()
        if words and not words[0].startswith(("%", "#")):
            yield number, words


def _wholes(row: Row, count: int) -> list[int]:
    number, words = row
    if len(words) < count or not all(re.fullmatch("[0-9]{1,18}", word) for word in words[:count]):
        raise DataError(f"line {number} does not start with {count} whole numbers, as Matrix Market needs.")
    return [int(word) for word in words[:count]]


def _size(first: Row, *, may_be_entry: bool) -> list[int] | None:
    """The first line's rows, columns and entries. Taken for an entry, a square size is only a self-loop."""
    words = first[1]
    return None if may_be_entry or len(words) != 3 or not words[2].isdigit() else _wholes(first, 3)


def _entries(text: bytes, rows: Iterator[Row]) -> NDArray[np.int64]:
    first = next(rows, None)
    if first is None:
        return np.empty((0, 2), dtype=np.int64)
    ends = EvenLines(text, first[0], " ", (0, 1)).integer_pairs()
    if ends is None:
        ends = np.fromiter((end for row in chain([first], rows) for end in _wholes(row, 2)), dtype=np.int64)
    return ends.reshape(-1, 2)


def _dense(first: Row, rows: Iterator[Row], kind: list[str]) -> NDArray[np.int64]:
    """Values come column by column, and a symmetric matrix gives only its lower triangle."""
    size, width = _wholes(first, 2)
    if size != width or "complex" in kind:
        raise DataError("a Matrix Market array must be square and real to be an adjacency matrix.")
    marks = [marks_edge(word, f"line {number}") for number, words in rows for word in words]
    offset = 1 if "skew-symmetric" in kind else 0 if "symmetric" in kind else None
    if len(marks) != (size * size if offset is None else (size - offset) * (size - offset + 1) // 2):
        raise DataError(f"it does not have the number of entries that line {first[0]} announces.")
    columns, lines = (
        np.indices((size, size)).reshape(2, -1) if offset is None else np.triu_indices(size, offset)
    )
    return np.column_stack([lines, columns])[np.array(marks, dtype=bool)] + 1
