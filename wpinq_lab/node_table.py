"""What is publicly known of a graph's nodes: a row for each, in named columns.

The table is public and the ties are not, so whether an end of a tie has a row must not show. A look-up
therefore never fails: a node without a row has None in every column.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

from wpinq_lab.records import Record, order_key

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Every table can be read in this column: 1 for a node with a row, and so None for any other.
LISTED = ""
# The attribute that holds the communities which a recipe finds.
COMMUNITY = "community"
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,99}")
# A combination of values is pointed out if fewer nodes than this share it.
FEW = 5
SINGLES_OUT = "which may single people out"

# What a release holds of a table that its queries read. By default: how many nodes have each combination of
# the columns read. A recipe asks for the counts over all its columns, or for the labelled rows. The tables
# that a recipe makes for its own working are in no release. Where the unit is a whole person, queries refer
# to a "secret" table that has the columns and no rows, and only the curator puts the real one in its place.
Disclosure: TypeAlias = Literal["columns read", "counts", "labels", "nothing", "secret"]


@dataclass(frozen=True, eq=False, repr=False)
class NodeTable:
    """Each column has a value for each of the distinct ``labels``.

    >>> table = NodeTable.of({7: ("b",), 8: ("a",)}, ["grade"])
    >>> table.read("grade", [8, "7", 9])
    ['a', 'b', None]
    """

    labels: Sequence[Record]
    columns: Mapping[str, Sequence[Record]]
    disclosure: Disclosure = "columns read"
    _digests: dict[str, str] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, rows: Mapping[Record, Sequence[Record]], names: Sequence[str]) -> NodeTable:
        """From each label's row, in any order."""
        labels = sorted(rows, key=order_key)
        return cls(labels, {name: [rows[label][i] for label in labels] for i, name in enumerate(names)})

    @classmethod
    def of_counts(cls, counts: Mapping[tuple[Record, ...], int], names: Sequence[str]) -> NodeTable:
        """Numbers the rows in the order of their values, so that a number tells nothing else."""
        rows = [row for row in sorted(counts, key=order_key) for _ in range(counts[row])]
        columns = {name: [row[i] for row in rows] for i, name in enumerate(names)}
        return cls(range(len(rows)), columns, "counts")

    @classmethod
    def secret(cls, names: Iterable[str]) -> NodeTable:
        return cls([], {name: [] for name in names}, "secret")

    @property
    def is_secret(self) -> bool:
        return self.disclosure == "secret"

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def is_numbered(self) -> bool:
        """Whether row numbers have taken the place of its labels."""
        return isinstance(self.labels, range)

    @cached_property
    def positions(self) -> dict[Record, int]:
        """Each label's row. A number and its text find the same row, unless the table lists both."""
        respelled = {_respelled(label): row for row, label in enumerate(self.labels)}
        return respelled | {label: row for row, label in enumerate(self.labels)}

    def column(self, name: str) -> Sequence[Record]:
        return [1] * len(self) if name == LISTED else self.columns[name]

    def by_label(self, name: str) -> dict[Record, Record]:
        values = self.column(name)
        return {label: values[row] for label, row in self.positions.items()}

    def read(self, name: str, labels: Iterable[Record]) -> list[Record]:
        return list(map(self.by_label(name).get, labels))

    def classes(
        self, names: Sequence[str], labels: Sequence[Record]
    ) -> tuple[NDArray[np.int32], list[tuple[Record, ...]]]:
        """The position of each label's values among the combinations that occur, and those in order.

        >>> NodeTable.of({7: ("b",), 8: ("a",)}, ["grade"]).classes(["grade"], [7, 8, 9, 7])
        (array([2, 1, 0, 2], dtype=int32), [(None,), ('a',), ('b',)])
        """
        import numpy as np  # The language imports this module, and is tested on Pythons without NumPy.

        rows = [row[1:] for row in zip(labels, *(self.read(name, labels) for name in names), strict=True)]
        combinations = sorted(set(rows), key=order_key)
        code = {row: position for position, row in enumerate(combinations)}
        return np.array([code[row] for row in rows], np.int32), combinations

    def rows(self) -> list[tuple[Record, ...]]:
        return [row[1:] for row in zip(self.labels, *self.columns.values(), strict=True)]

    def counts(self) -> Counter[tuple[Record, ...]]:
        return Counter(self.rows())

    def only(self, names: Iterable[str], disclosure: Disclosure = "columns read") -> NodeTable:
        return NodeTable(self.labels, {name: self.columns[name] for name in names}, disclosure)

    def with_column(self, name: str, values: Sequence[Record]) -> NodeTable:
        return NodeTable(self.labels, {**self.columns, name: values}, self.disclosure)

    def disclosed(self, read: Collection[str]) -> NodeTable:
        """What a release holds of it, if its queries read these columns."""
        if self.disclosure == "labels":
            return self
        whole = self.disclosure == "counts"
        names = [name for name in self.columns if whole or name in read]
        return NodeTable.of_counts(self.only(names).counts(), names)

    def rare(self) -> list[tuple[Record, ...]]:
        """The combinations of values that few nodes share, rarest first."""
        counts = self.counts()
        rare = (row for row in counts if row and counts[row] < FEW)
        return sorted(rare, key=lambda row: (counts[row], order_key(row)))

    def summary(self) -> str:
        """What it tells of people, for a table as a release holds it. It is published, so it has no values.

        >>> NodeTable.of_counts({("a", 1): 9, ("b", 1): 2}, ["grade", "bus"]).summary()
        "how many of its 11 nodes have each combination of 'grade', 'bus'. Fewer than 5 nodes share
        1 combination, which may single people out"
        """
        names = ", ".join(map(repr, self.columns))
        if self.disclosure == "labels":
            held = f"the labels of its {len(self):,} nodes" + (f", each with its {names}" if names else "")
        elif names:
            what = "value" if len(self.columns) == 1 else "combination"
            held = f"how many of its {len(self):,} nodes have each {what} of {names}"
        else:
            held = f"the number of its nodes, {len(self):,}"
        if not (rare := len(self.rare())):
            return held
        shared = f"each of {rare:,} combinations" if rare > 1 else "1 combination"
        return f"{held}. Fewer than {FEW} nodes share {shared}, {SINGLES_OUT}"

    def digest(self, name: str) -> str:
        """Equal for two tables exactly when every look-up in this column is."""
        if name not in self._digests:
            text = json.dumps([list(self.labels), list(self.column(name))], ensure_ascii=False)
            self._digests[name] = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()
        return self._digests[name]


def as_number(label: Record) -> Record:
    """The whole number of which the label is plainly the text, or else the label."""
    return int(label) if type(label) is str and _WHOLE_NUMBER.fullmatch(label) else label


def _respelled(label: Record) -> Record:
    return str(label) if type(label) in (int, float) else as_number(label)
