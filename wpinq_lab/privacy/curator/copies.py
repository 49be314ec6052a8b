"""Recognises protected data when it is handed over again: as public, as a start, or under a second name.

Each of those voids the promise without breaking a rule, and is an easy slip. The comparison is part of
loading. Its one bit goes to the data's owner as a warning, and docs/privacy.md says what that reveals.

A near copy must share most of the records of *both* sides. A small public list that happens to lie inside
the secret is an honest query, and a warning about it would give away the answer.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.privacy.record_text import record_text
from wpinq_lab.records import Record, Weights

_NEAR_SHARE = 0.8
# Small datasets are alike by chance, so below this many records only an exact copy counts.
_FEWEST_SHARED = 10
# Likewise a graph's form tells it from others only if its nodes have this many different degrees.
_FEWEST_DEGREES = 5

Marks = NDArray[np.uint64]


@dataclass(frozen=True, eq=False, repr=False)
class Loaded:
    """Data as it was handed over."""

    data: EdgeList | Weights
    field_names: Sequence[str] = ()


def is_copy(one: Loaded, other: Loaded) -> bool:
    first, second = one.data, other.data
    if isinstance(first, EdgeList) and isinstance(second, EdgeList) and _same_form(first, second):
        return True
    if isinstance(first, EdgeList) or isinstance(second, EdgeList):
        # Arcs and rows may give an edge twice.
        return _comparable(first, second, 2) and _near(_edge_marks(first), _edge_marks(second))
    first, second = _on_columns_of(one, first, other), _on_columns_of(other, second, one)
    return _comparable(first, second, 1) and _near(_row_marks(first), _row_marks(second))


def _comparable(one: EdgeList | Weights, other: EdgeList | Weights, repeats: int) -> bool:
    """Spares large data the work of comparing it with each small table."""
    sizes = [len(data.edges if isinstance(data, EdgeList) else data) for data in (one, other)]
    return min(sizes) * repeats >= _NEAR_SHARE * max(sizes) > 0


def _near(one: Marks, other: Marks) -> bool:
    shared, most = len(np.intersect1d(one, other, assume_unique=True)), max(len(one), len(other))
    return shared == most > 0 or shared >= max(_FEWEST_SHARED, _NEAR_SHARE * most)


def _mark(value: Record) -> int:
    """A hash of its text, so that 7 and "7", which files do not tell apart, are one."""
    return hash(value if type(value) is str else record_text(value))


def _marks(hashes: Iterable[int]) -> Marks:
    return np.fromiter((each % 2**64 for each in hashes), np.uint64)


def _edge_marks(data: EdgeList | Weights) -> Marks:
    """One for each pair of ends, in either order. A row's ends are its first two fields."""
    if isinstance(data, EdgeList):
        return np.unique(_marks(map(_mark, data.labels))[data.edges].sum(axis=1))
    return np.unique(_marks(sum(map(_mark, _fields(row)[:2])) for row in data))


def _row_marks(rows: Weights) -> Marks:
    """One for each row with its weight, in any order of the columns.

    Synthetic rows of a few categories are the secret's rows too, but their counts differ by the noise.
    """
    return np.unique(_marks(hash((sum(map(_mark, _fields(row))), weight)) for row, weight in rows.items()))


def _fields(row: Record) -> tuple[Record, ...]:
    return row if type(row) is tuple else (row,)


def _on_columns_of(table: Loaded, rows: Weights, other: Loaded) -> Weights:
    """Only the other's columns, if it has just some of these, as when the names have been left out."""
    if len(other.field_names) < 2 or not set(other.field_names) < set(table.field_names):
        return rows
    kept = [table.field_names.index(name) for name in other.field_names]
    narrow: Weights = {}
    for row, weight in rows.items():
        fields = tuple([row[index] for index in kept])
        narrow[fields] = narrow.get(fields, 0.0) + weight
    return narrow


def _same_form(one: EdgeList, other: EdgeList) -> bool:
    """The same graph under other labels, or the same labels with the same degrees, as after a shuffle."""
    if len(one.edges) != len(other.edges) or len(np.unique(one.degrees())) < _FEWEST_DEGREES:
        return False
    return any(np.array_equal(view(one), view(other)) for view in (_named_degrees, _surroundings))


def _named_degrees(graph: EdgeList) -> Marks:
    degrees = graph.degrees().astype(np.uint64)
    return np.sort((_marks(map(_mark, graph.labels)) + degrees)[degrees > 0])


def _surroundings(graph: EdgeList) -> Marks:
    """For each node, a hash of the degrees within two steps of it (colour refinement)."""
    colours = graph.degrees().astype(np.uint64)
    for _ in range(2):
        mixed = colours * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
        mixed *= np.uint64(0xBF58476D1CE4E5B9)
        np.add.at(colours, graph.edges.ravel(), mixed[graph.edges[:, ::-1].ravel()])
    return np.sort(colours[graph.degrees() > 0])
