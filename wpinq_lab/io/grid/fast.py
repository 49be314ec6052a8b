"""The fast way through large files whose lines all have the same number of plain cells.

Each function gives what the row-by-row reader would, or else None, and that reader takes over. pandas' parser
cannot serve, because it reads 007 and +7 as 7.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.io.raw.decoding import line_start

# Small enough for a block's working arrays to stay in the processor's cache.
_BLOCK_BYTES = 1 << 18
_MAX_DIGITS = 18
_NEWLINE, _ZERO = ord("\n"), ord("0")


@dataclass(frozen=True, repr=False)
class EvenLines:
    text: bytes
    first_line: int
    delimiter: str
    columns: tuple[int, int]
    max_width: int | None = None

    def integer_pairs(self) -> NDArray[np.int64] | None:
        text, (start, stop, width) = self.text, self._extent()
        if not width:
            return None
        pairs = np.empty((text.count(b"\n", start, stop) + 1, 2), dtype=np.int64)
        done = 0
        while start < stop:
            end = text.find(b"\n", start + _BLOCK_BYTES, stop)
            end = stop if end < 0 else end
            block = text[start:end] + b"\n"
            if not self._is_plain(block, width) or (ends := self._cell_ends(block, width)) is None:
                return None
            lines, lengths = len(ends) // width, np.diff(ends, prepend=-1) - 1
            digits = np.frombuffer(block, dtype=np.uint8) - _ZERO
            for side, column in enumerate(self.columns):
                if (values := _integers(digits, ends[column::width], lengths[column::width])) is None:
                    return None
                pairs[done : done + lines, side] = values
            start, done = end + 1, done + lines
        return pairs

    def coded_pairs(self) -> tuple[NDArray[np.int64], list[str]] | None:
        """The pairs as positions in a list of the distinct cells."""
        import pyarrow
        from pyarrow import csv

        start, stop, width = self._extent()
        if not width or not self._is_plain(body := self.text[start:stop], width):
            return None
        names = [str(column) for column in range(width)]
        wanted = dict.fromkeys((names[column] for column in self.columns), pyarrow.large_string())
        try:
            table = csv.read_csv(
                pyarrow.BufferReader(body),
                csv.ReadOptions(column_names=names, use_threads=False),
                csv.ParseOptions(delimiter=self.delimiter, quote_char=False),
                csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
            )
        except pyarrow.ArrowInvalid:
            return None
        chunks = [chunk for column in self.columns for chunk in table[names[column]].chunks]
        coded = pyarrow.chunked_array(chunks).dictionary_encode().combine_chunks()
        cells = coded.dictionary.to_pylist()
        if self.delimiter == " " and any(cell.split() != [cell] for cell in cells):
            return None
        return np.from_dlpack(coded.indices).reshape(2, -1).T.astype(np.int64, order="C"), cells

    def _extent(self) -> tuple[int, int, int]:
        """Where the rows start and stop, and the width of the first: 0 if that will not do."""
        text, start, stop = self.text, line_start(self.text, self.first_line), len(self.text)
        while stop > start and text[stop - 1] == _NEWLINE:
            stop -= 1
        first_end = text.find(b"\n", start, stop)
        width = text.count(self.delimiter.encode(), start, stop if first_end < 0 else first_end) + 1
        fits = self.delimiter.isascii() and max(self.columns) < width <= (self.max_width or width)
        return start, stop, width if fits else 0

    def _is_plain(self, block: bytes, width: int) -> bool:
        if any(mark in block for mark in (b'"', b"#", b"%")):
            return False
        # A run of spaces is one delimiter, and a word in a later column is a question for the other reader.
        is_loose = self.delimiter == " " and width > 2
        return not is_loose or not (
            block.translate(None, b"0123456789.+-eE \n") or b"  " in b" " + block.replace(b"\n ", b"  ")
        )

    def _cell_ends(self, block: bytes, width: int) -> NDArray[np.intp] | None:
        characters = np.frombuffer(block, dtype=np.uint8)
        is_newline = characters == _NEWLINE
        ends = np.flatnonzero(is_newline | (characters == ord(self.delimiter)))
        is_even = (
            len(ends) == np.count_nonzero(is_newline) * width and is_newline[ends[width - 1 :: width]].all()
        )
        return ends if is_even else None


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
