"""Matrix Market. SciPy's reader refuses the single-% banners and commented sizes of Network Repository."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.matrices import marks_tie
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.fast import EvenLines
from wpinq_lab.io.grid.text import Row, numbered_lines
from wpinq_lab.io.options import GraphOptions

BANNER = re.compile(rb"(?i)\s*+%+ ?MatrixMarket([^\n]*)")
_COMMENTED_SIZE = re.compile(
    rb"(?m)^%+ *([1-9][0-9]{0,17})[ \t]+([1-9][0-9]{0,17})[ \t]+([1-9][0-9]{0,17}) *$"
)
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
        ends, weights = _dense(first, rows, kind)
        return Pairs(ends, form="Matrix Market", mutual=is_symmetric, weights=weights, is_matrix=True)
    pairs = _coordinates(text, first, rows, kind if banner else None, is_symmetric)
    if {"real", "integer"} & set(kind) and len(pairs.ends):
        values = [words[2] if words[2:] else "" for _, words in _rows(text)]
        pairs.weights, pairs.is_matrix = values[-len(pairs.ends) :], True
    return pairs


def _coordinates(
    text: bytes, first: Row, rows: Iterator[Row], kind: list[str] | None, is_symmetric: bool
) -> Pairs:
    ends = _entries(text, rows)
    top = _ROW.search(text)
    sizes = [list(map(int, found)) for found in _COMMENTED_SIZE.findall(text, 0, top.start() if top else 0)]
    size = _wholes(first, 3) if len(first[1]) == 3 and first[1][2].isdigit() else None
    is_exact = size is not None and len(ends) == size[2] and not (ends > size[:2]).any()
    # With no banner, or under a comment that could be the size, the first line may be an entry with a value.
    if kind is None:
        size = size if is_exact else None
    elif size and not is_exact and "pattern" not in kind and any(_fits(ends, *each) for each in sizes):
        size = None
    if size is None:
        ends = np.vstack([_wholes(first, 2), ends])
    elif len(ends) != size[2]:
        raise DataError(
            f"it does not have the number of entries that line {first[0]} announces, so it may be cut "
            "short. To read it as it is, make that line a comment by starting it with %."
        )
    elif not is_exact:
        raise DataError(f"it has an entry outside the size that line {first[0]} gives.")
    pairs = Pairs(ends, form="Matrix Market", mutual=is_symmetric)
    # A commented size gives the number of entries either first or last.
    is_oblong = (
        size[0] != size[1] if size else any(a != b != c and _fits(ends, a, b, c) for a, b, c in sizes[-1:])
    )
    if is_oblong and not is_symmetric:
        pairs.split_sides()
    if size:
        pairs.declared = size[0] + size[1] * (is_oblong and not is_symmetric)
    return pairs


def _fits(ends: NDArray[np.int64], *size: int) -> bool:
    return bool((ends <= size[:2]).all() or (ends <= size[1:]).all())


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


def _entries(text: bytes, rows: Iterator[Row]) -> NDArray[np.int64]:
    first = next(rows, None)
    if first is None:
        return np.empty((0, 2), dtype=np.int64)
    ends = EvenLines(text, first[0], " ", (0, 1)).integer_pairs()
    if ends is None:
        ends = np.fromiter((end for row in chain([first], rows) for end in _wholes(row, 2)), dtype=np.int64)
    return ends.reshape(-1, 2)


def _dense(first: Row, rows: Iterator[Row], kind: list[str]) -> tuple[NDArray[np.int64], list[str]]:
    """Values come column by column, and a symmetric matrix gives only its lower triangle."""
    size, width = _wholes(first, 2)
    if size != width or "complex" in kind:
        raise DataError("a Matrix Market array must be square and real to be an adjacency matrix.")
    entries = [(word, number) for number, words in rows for word in words]
    marks = [marks_tie(word, f"line {number}") for word, number in entries]
    offset = 1 if "skew-symmetric" in kind else 0 if "symmetric" in kind else None
    if len(marks) != (size * size if offset is None else (size - offset) * (size - offset + 1) // 2):
        raise DataError(f"it does not have the number of entries that line {first[0]} announces.")
    columns, lines = (
        np.indices((size, size)).reshape(2, -1) if offset is None else np.triu_indices(size, offset)
    )
    weights = [word for (word, _), is_tie in zip(entries, marks, strict=True) if is_tie]
    return np.column_stack([lines, columns])[np.array(marks, dtype=bool)] + 1, weights
