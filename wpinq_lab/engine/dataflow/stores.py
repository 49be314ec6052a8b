"""The state that operators keep. Each store can take back everything since its last commit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

from wpinq_lab.engine.rules import DROPPED, Pieces, exact_sum, gather
from wpinq_lab.records import Record, Weights

# Each record whose weight has changed, with its old and new weight. Passing on both, and not their
# rounded difference, lets the next operator take back exactly what it gave before.
Changes: TypeAlias = dict[Record, tuple[float, float]]


def write(weights: Weights, changes: Changes, side: int = 1) -> None:
    """Set the new weights, or with ``side=0`` the old."""
    for record, pair in changes.items():
        if pair[side]:
            weights[record] = pair[side]
        else:
            del weights[record]


class Store:
    def __init__(self) -> None:
        self.journal: list[Any] = []

    def commit(self) -> None:
        self.journal.clear()

    def undo(self) -> None:
        while self.journal:
            self._revert(self.journal.pop())

    def _revert(self, entry: Any) -> None:
        raise NotImplementedError


class Table(Store):
    """A copy of a dataset.

    Most steps of a chain are undone, and writing to a large dictionary is slow, so the latest changes are
    written only once they are committed or the table is read again.
    """

    def __init__(self) -> None:
        super().__init__()
        self._weights: Weights = {}
        self._unwritten: Changes = {}

    def current(self) -> Weights:
        if self._unwritten:
            write(self._weights, self._unwritten)
            self.journal.append(self._unwritten)
            self._unwritten = {}
        return self._weights

    def update(self, changes: Changes) -> None:
        self.current()
        self._unwritten = changes

    def commit(self) -> None:
        self.current()
        super().commit()

    def undo(self) -> None:
        self._unwritten = {}
        super().undo()

    def _revert(self, entry: Changes) -> None:
        write(self._weights, entry, 0)


class Sums(Store):
    """Exact totals, each as its rounded value and, where that is not all of it, the floats that are left.

    A total is thus a function of the terms now in it and not of their history: nothing drifts, and a
    record whose terms have all been taken back is gone.
    """

    def __init__(self) -> None:
        super().__init__()
        self.rounded = Table()
        self.rest: dict[Record, list[float]] = {}

    def add(self, pieces: Pieces) -> Changes:
        first, further = gather(pieces)
        weights, rest = self.rounded.current(), self.rest
        changes: Changes = {}
        for record, weight in first.items():
            old = weights.get(record, 0.0)
            if (old and old != -weight) or record in further or (rest and record in rest):
                old_rest = rest.pop(record, [])
                new, *new_rest = exact_sum([old, weight, *further.get(record, ()), *old_rest]) or [0.0]
                if new_rest:
                    rest[record] = new_rest
                if old_rest or new_rest:
                    self.journal.append((record, old_rest))
            else:
                new = old + weight
            if new != old:
                changes[record] = old, new
        self.rounded.update(changes)
        return changes

    def commit(self) -> None:
        self.rounded.commit()
        super().commit()

    def undo(self) -> None:
        self.rounded.undo()
        super().undo()

    def _revert(self, entry: tuple[Record, list[float]]) -> None:
        record, parts = entry
        if parts:
            self.rest[record] = parts
        else:
            del self.rest[record]


class Index(Store):
    """A dataset split by key."""

    def __init__(self, key: Callable[[Record], Record]) -> None:
        super().__init__()
        self.key = key
        self.parts: dict[Record, Weights] = {}

    def split(self, changes: Changes) -> dict[Record, Changes]:
        by_key: dict[Record, Changes] = {}
        for key, (record, pair) in zip(map(self.key, changes), changes.items(), strict=True):
            if key in by_key:
                by_key[key][record] = pair
            else:
                by_key[key] = {record: pair}
        by_key.pop(DROPPED, None)
        return by_key

    def update(self, key: Record, changes: Changes) -> None:
        self._write(key, changes, 1)
        self.journal.append((key, changes))

    def _write(self, key: Record, changes: Changes, side: int) -> None:
        part = self.parts.setdefault(key, {})
        write(part, changes, side)
        if not part:
            del self.parts[key]

    def _revert(self, entry: tuple[Record, Changes]) -> None:
        self._write(*entry, 0)
