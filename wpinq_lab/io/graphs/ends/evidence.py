"""What a sample of rows shows about their columns, whether they came from a file or from memory.

The two ends of an edge draw on one set of ids, and seldom meet in one row. A time, an index, a weight or a
kind of tie does not behave so. This module measures those things, and holds the thresholds that say when a
column is a time or a measure and when a pair is plausible. ``choice`` picks among the plausible pairs.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress, pairwise

from wpinq_lab.io.grid.cells import MISSING, node_label
from wpinq_lab.io.grid.frames import Frame
from wpinq_lab.io.grid.text import spread
from wpinq_lab.records import Record

_FRACTION = re.compile(r"[-+]?(?:[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?|[0-9]+[eE]-[0-9]+)")
_DATE_OR_TIME = re.compile(
    r"(?:[0-9]{4}([-/])[0-9]{1,2}\1[0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}\2[0-9]{4}"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}|[0-9]{1,2}:[0-9]{2})(?:[ T:.][-+0-9:. A-Z]*)?"
)
# Seconds and milliseconds since 1970, from 1995 to 2039.
_UNIX_TIMES = (range(8 * 10**8, 22 * 10**8), range(8 * 10**11, 22 * 10**11))
_LARGEST_RATING = 10
# A cell is odd if fewer than one in this many of its column are of its sort.
_ODD = 10


@dataclass(frozen=True, repr=False)
class Cells:
    """The sampled cells of one column, typed as node labels, with None for a gap."""

    position: int
    values: list[Record]

    @cached_property
    def filled(self) -> list[Record]:
        return [value for value in self.values if value is not None]

    @cached_property
    def ids(self) -> set[Record]:
        return set(self.filled)

    @cached_property
    def span(self) -> range | None:
        """From the least to the greatest, if all are whole numbers."""
        return range(min(self.ids), max(self.ids) + 1) if set(map(type, self.ids)) == {int} else None

    @cached_property
    def is_numeric(self) -> bool:
        return all(type(value) is int or _FRACTION.fullmatch(value) for value in self.ids)

    @cached_property
    def is_measure(self) -> bool:
        """Whether it holds fractions, dates or times of day."""
        texts = [value for value in self.ids if type(value) is str]
        return bool(texts) and (self.is_numeric or all(map(_DATE_OR_TIME.fullmatch, texts)))

    @property
    def is_unix_time(self) -> bool:
        span = self.span
        return span is not None and any(span[0] in times and span[-1] in times for times in _UNIX_TIMES)

    @property
    def is_rating(self) -> bool:
        return self.span is not None and max(-self.span[0], self.span[-1]) <= _LARGEST_RATING

    @property
    def is_distinct(self) -> bool:
        return len(self.ids) == len(self.values)

    @cached_property
    def is_numbering(self) -> bool:
        """Whether it rises with every row, as an index does even after some rows were left out."""
        return self.span is not None and all(a < b for a, b in pairwise(self.filled))

    @property
    def odd_rows(self) -> set[int]:
        """Those with a rare sort of cell, such as a fraction among whole numbers."""
        sorts = {value: _sort(value) for value in self.ids}
        counts = Counter(map(sorts.get, self.filled))
        rare = {sort for sort, count in counts.items() if _ODD * count < len(self.filled)}
        return {row for row, value in enumerate(self.values) if sorts.get(value) in rare} if rare else set()

    @cached_property
    def tick(self) -> int:
        """The step that all its values keep to, such as the 20 seconds of a proximity sensor."""
        return math.gcd(*(value - self.span[0] for value in self.ids)) if self.span else 1


@dataclass(frozen=True, repr=False)
class ColumnPair:
    """Two columns, tried as the ends."""

    source: Cells
    target: Cells

    @property
    def columns(self) -> tuple[int, int]:
        return self.source.position, self.target.position

    @cached_property
    def pairs(self) -> list[tuple[Record, Record]]:
        return [pair for pair in zip(self.source.values, self.target.values, strict=True) if None not in pair]

    @cached_property
    def ids(self) -> set[Record]:
        return self.source.ids | self.target.ids

    @cached_property
    def shared(self) -> int:
        return len(self.source.ids & self.target.ids)

    @property
    def overlap(self) -> float:
        return self.shared / max(len(self.ids), 1)

    @cached_property
    def loops(self) -> int:
        return sum(a == b for a, b in self.pairs)

    @property
    def chance_loops(self) -> float:
        """How many there would be if the two columns had nothing to do with each other."""
        targets = Counter(self.target.filled)
        return sum(targets[value] for value in self.source.filled) / max(len(self.pairs), 1)

    @cached_property
    def repeats(self) -> int:
        return len(self.pairs) - len(set(self.pairs))

    @property
    def has_like_spans(self) -> bool:
        """A sample of a large graph shows few ids twice, but the two ends still range alike."""
        one, other = self.source.span, self.target.span
        if one is None or other is None:
            return False
        inner = min(one.stop, other.stop) - max(one.start, other.start)
        return 2 * inner >= max(one.stop, other.stop) - min(one.start, other.start)

    @property
    def has_a_time_or_measure(self) -> bool:
        """Whether one column is a time or a measure. Ids that look so, such as 1.1, do it in both."""
        one, other = self.source, self.target
        is_clock = len(one.ids) >= 5 and len(other.ids) >= 5 and one.tick >= 5 and other.tick == 1
        return is_clock or one.is_measure != other.is_measure or one.is_unix_time != other.is_unix_time

    @cached_property
    def is_plausible(self) -> bool:
        """Whether the two draw on one set of ids, and neither is a copy of the other."""
        fewer, more = sorted((self.source, self.target), key=lambda cells: len(cells.ids))
        if not self.shared or len(self.ids) < 3 or len(fewer.ids) < 2:
            return False
        if fewer.is_measure or more.is_measure or (fewer.is_unix_time and more.is_unix_time):
            return False
        is_balanced = 3 * len(fewer.ids) >= len(more.ids)
        is_shared = self.overlap >= 0.1 or (self.shared >= 20 and is_balanced)
        return is_shared and (is_balanced or not fewer.is_rating) and 2 * self.loops < len(self.pairs)


class Evidence:
    """Each column of a sample, typed when it is first asked for."""

    def __init__(
        self, height: int, width: int, values: Callable[[int], list[Record]], is_whole: bool
    ) -> None:
        self.height, self.width, self.is_whole = height, width, is_whole
        self.column = cache(lambda position: Cells(position, values(position)))

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], *, is_whole: bool) -> Evidence:
        def values(position: int) -> list[Record]:
            return list(map(cache(_label), (row[position] if position < len(row) else "" for row in rows)))

        return cls(len(rows), max(map(len, rows), default=0), values, is_whole)

    @classmethod
    def of_frame(cls, frame: Frame, size: int) -> Evidence:
        height = len(frame.column(0)) if frame.width else 0
        rows = spread(height, size)

        def values(position: int) -> list[Record]:
            return list(map(cache(_label), map(_text, frame.column(position)[rows].tolist())))

        return cls(len(rows), frame.width, values, len(rows) == height)

    def without(self, rows: Container[int]) -> Evidence:
        kept = [row not in rows for row in range(self.height)]
        return Evidence(
            sum(kept), self.width, lambda at: list(compress(self.column(at).values, kept)), self.is_whole
        )

    def without_odd_rows(self, columns: Sequence[int]) -> Evidence:
        """One id such as 1403.5 must not turn a column of ids into a measure."""
        odd = set().union(*(self.column(position).odd_rows for position in columns))
        return self.without(odd) if 0 < 2 * len(odd) < self.height else self

    def reading(self, source: int, target: int) -> ColumnPair:
        return ColumnPair(self.column(source), self.column(target))


def _label(cell: str) -> Record:
    label = node_label(cell)
    is_gap = isinstance(label, str) and (label.lower() in MISSING or label in ("<NA>", "NaT", "--"))
    # NetworkX puts a dict of attributes after the ends.
    return None if is_gap or cell.startswith("{") else label


def _sort(label: Record) -> str:
    if type(label) is int:
        return "time" if label in _UNIX_TIMES[0] or label in _UNIX_TIMES[1] else "whole number"
    return "fraction" if _FRACTION.fullmatch(label) else "date" if _DATE_OR_TIME.fullmatch(label) else "word"


def _text(value: object) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
