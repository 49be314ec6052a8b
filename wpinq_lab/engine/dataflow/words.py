"""Records as short rows of 32-bit words, which is all that the kernels see.

The records of one dataset share a layout: a tree of tuples, with a word at each leaf. A leaf can stand for
any value, even a tuple, so data of any form has some layout. Equal records have equal rows.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import TypeAlias

import numpy as np

from wpinq_lab.engine.dataflow.kernels.programs import FAILED, SMALL
from wpinq_lab.engine.dataflow.kernels.structs import Words
from wpinq_lab.language.operations.bounded import check_extent
from wpinq_lab.records import Record

# None is a leaf. A tuple is never empty, so that every record has a word.
Layout: TypeAlias = "tuple[Layout, ...] | None"

# A longer tuple is one word.
MAX_WIDTH = 1024


def width_of(layout: Layout) -> int:
    return 1 if layout is None else sum(map(width_of, layout))


def common_layout(*layouts: Layout) -> Layout:
    tuples = [layout for layout in layouts if layout is not None]
    if len(tuples) < len(layouts) or len(set(map(len, tuples))) != 1:
        return None
    return tuple(common_layout(*items) for items in zip(*tuples, strict=True))


def layout_of(records: Sequence[Record]) -> Layout:
    """The most detailed layout that all the records fit."""
    if set(map(type, records)) != {tuple} or len(set(map(len, records))) > 1:
        return None
    return tuple(map(layout_of, zip(*records, strict=True))) if 0 < len(records[0]) <= MAX_WIDTH else None


def fits(record: Record, layout: Layout) -> bool:
    if layout is None:
        return True
    return type(record) is tuple and len(record) == len(layout) and all(map(fits, record, layout))


def leaves_of(records: Sequence[Record], layout: Layout) -> Iterator[Sequence[Record]]:
    """For each leaf of the layout, its value in every record."""
    if layout is None:
        yield records
    else:
        for items, item_layout in zip(
            zip(*records, strict=True) if records else repeat(()), layout, strict=False
        ):
            yield from leaves_of(items, item_layout)


class Vocabulary:
    """Gives each value that is not a small whole number a word of its own."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        """The words of ``texts`` are in their order, so that kernels can compare them."""
        self._records: list[Record] = sorted(set(texts))
        self._record_words = {record: SMALL + i for i, record in enumerate(self._records)}
        self.ordered_texts = SMALL + len(self._records)
        self._others: list[object] = [None, False, True]
        self._other_words = {_identity(value): FAILED + i for i, value in enumerate(self._others) if i}
        # The words that reducers have given, which are remembered here as a group has no fixed width.
        self.answers: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self._records) + len(self._others) + len(self.answers)

    def record_word(self, record: Record) -> int:
        """The word of a value that is known to be canonical."""
        if type(record) is int and -SMALL <= record < SMALL:
            return record
        word = self._record_words.setdefault(record, SMALL + len(self._records))
        if word == SMALL + len(self._records):
            self._records.append(record)
        return word

    def word(self, value: object) -> int:
        """Within a function 1, 1.0 and True differ, and a value need not be a record at all."""
        try:
            if type(value) in (tuple, list):
                check_extent(value)
            if _is_canonical(value):
                return self.record_word(value)
            identity = _identity(value)
        except ValueError:
            identity = id(value)
        word = self._other_words.setdefault(identity, FAILED + len(self._others))
        if word == FAILED + len(self._others):
            self._others.append(value)
        return word

    def value(self, word: int) -> object:
        if word >= SMALL:
            return self._records[word - SMALL]
        return word if word >= -SMALL else self._others[word - FAILED]

    def read(self, words: Iterator[int], layout: Layout) -> object:
        """One value, from as many of the words as it takes."""
        return (
            self.value(next(words)) if layout is None else tuple([self.read(words, item) for item in layout])
        )

    def write(self, record: Record, layout: Layout) -> list[int]:
        """The words of one record that fits the layout."""
        if layout is None:
            return [self.record_word(record)]
        return [word for pair in zip(record, layout, strict=True) for word in self.write(*pair)]

    def encode(self, records: Sequence[Record], layout: Layout) -> Words:
        """A row for each of many records that fit the layout."""
        rows = np.empty((len(records), width_of(layout)), np.int32)
        for column, leaves in zip(rows.T, leaves_of(records, layout), strict=True):
            words = {leaf: self.record_word(leaf) for leaf in dict.fromkeys(leaves)}
            column[:] = np.fromiter(map(words.__getitem__, leaves), np.int32, len(leaves))
        return rows

    def decode(self, rows: Words, layout: Layout) -> list[Record]:
        columns = iter(rows.T.tolist())

        def assemble(part: Layout) -> list[Record]:
            if part is not None:
                return list(zip(*map(assemble, part), strict=True))
            return [word if word < SMALL else self._records[word - SMALL] for word in next(columns)]

        return assemble(layout)


def _is_canonical(value: object) -> bool:
    if type(value) is tuple:
        return all(map(_is_canonical, value))
    if type(value) is float:
        return math.isfinite(value) and not value.is_integer()
    return value is None or type(value) in (int, str)


def _identity(value: object) -> Hashable:
    """Equal only for values that no function can tell apart. The vocabulary keeps each value alive."""
    if type(value) is tuple or type(value) is list:
        return type(value), *map(_identity, value)
    if value is None or type(value) in (bool, int, float, str):
        return repr(value) if type(value) is float else (type(value), value)
    return id(value)
