"""The fast way through the commonest large file: evenly shaped lines whose two ends are plain integers.

It gives what the row-by-row reader would, or else None, and that reader takes over. pandas' parser cannot
serve, because it reads 007 and +7 as 7.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

# Small enough for a block's working arrays to stay in the processor's cache.
_BLOCK_BYTES = 1 << 18
_MAX_DIGITS = 18
_NEWLINE, _ZERO = ord("\n"), ord("0")


def integer_pairs(
    text: bytes, first_line: int, delimiter: str, columns: tuple[int, int], max_width: int | None = None
) -> NDArray[np.int64] | None:
    if not delimiter.isascii():
        return None
    start, stop = 0, len(text)
    for _ in range(first_line - 1):
        start = text.index(b"\n", start) + 1
    while stop > start and text[stop - 1] == _NEWLINE:
        stop -= 1
    first_end = text.find(b"\n", start, stop)
    width = text.count(delimiter.encode(), start, stop if first_end < 0 else first_end) + 1
    if not max(columns) < width <= (max_width or width):
        return None
    pairs = np.empty((text.count(b"\n", start, stop) + 1, 2), dtype=np.int64)
    done = 0
    while start < stop:
        end = text.find(b"\n", start + _BLOCK_BYTES, stop)
        end = stop if end < 0 else end
        block = text[start:end] + b"\n"
        count = _read_block(block, delimiter, width, columns, pairs[done:])
        if count is None:
            return None
        start, done = end + 1, done + count
    return pairs


def _read_block(
    block: bytes, delimiter: str, width: int, columns: tuple[int, int], out: NDArray[np.int64]
) -> int | None:
    if delimiter == " ":
        # A run of spaces is one delimiter, and a word in a later column is a question for the other reader.
        if (width > 2 and block.translate(None, b"0123456789.+-eE \n")) or (
            max(columns) > 1 and (b"  " in block or b"\n " in b"\n" + block)
        ):
            return None
    elif width > 2 and any(mark in block for mark in (b'"', b"#", b"%")):
        return None
    characters = np.frombuffer(block, dtype=np.uint8)
    is_newline = characters == _NEWLINE
    ends = np.flatnonzero(is_newline | (characters == ord(delimiter)))
    lines = int(np.count_nonzero(is_newline))
    if len(ends) != lines * width or not is_newline[ends[width - 1 :: width]].all():
        return None
    lengths = np.diff(ends, prepend=-1) - 1
    digits = characters - _ZERO
    for side, column in enumerate(columns):
        values = _integers(digits, ends[column::width], lengths[column::width])
        if values is None:
            return None
        out[:lines, side] = values
    return lines


def _integers(
    digits: NDArray[np.uint8], ends: NDArray[np.intp], lengths: NDArray[np.intp]
) -> NDArray[np.int64] | None:
    shortest, longest = int(lengths.min()), int(lengths.max())
    if shortest == 0 or longest > _MAX_DIGITS or ((digits[ends - lengths] == 0) & (lengths > 1)).any():
        return None
    values = np.zeros(len(ends), dtype=np.int64)
    for place in range(longest, 0, -1):
        digit = digits.take(ends - place, mode="clip")
        if place > shortest:
            digit *= lengths >= place
        if digit.max() > 9:
            return None
        values *= 10
        values += digit
    return values
