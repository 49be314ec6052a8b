"""Builds the tables that the kernels read: for a copy with given ranks, which slots gain how much.

Each key of each plan has a slot, and a profile is what one copy adds to the slots of all the plans together.
Weights are whole multiples of a small unit, so totals never drift however many swaps are made and undone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.patterns.pattern import EDGE, Pattern
from wpinq_lab.engine.patterns.symbols import DEGREE
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.weighing.ranks import RankedGraph
from wpinq_lab.engine.weighing.tabulate import batches, tabulate
from wpinq_lab.records import Record

TermsByPlan = Sequence[Sequence[Term]]
Places = NDArray[np.intp]
Rows = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]  # row, slot, weight; sorted by row


class Growing:
    """An array that can be appended to."""

    def __init__(self, dtype: type, values: Sequence[float] = ()) -> None:
        self._array: NDArray[Any] = np.array(values, dtype)
        self.size = len(values)

    @property
    def values(self) -> NDArray[Any]:
        return self._array[: self.size]

    def extend(self, values: NDArray[Any]) -> None:
        end = self.size + len(values)
        if end > len(self._array):
            self._array = np.concatenate(
                [self.values, np.empty(max(len(values), self.size), self._array.dtype)]
            )
        self._array[self.size : end] = values
        self.size = end


class ProfileBook:
    """Profile 0 adds nothing. Weights are whole multiples of ``unit``."""

    def __init__(self, graph: RankedGraph, plans: int, unit: float) -> None:
        self._graph, self.unit = graph, unit
        self.keys: list[Record] = []
        self.plan_of_slot = Growing(np.int32)
        self.first, self.slot, self.weight = Growing(np.int64, [0, 0]), Growing(np.int32), Growing(np.int64)
        self._slots: list[dict[Record, int]] = [{} for _ in range(plans)]

    @property
    def profiles(self) -> int:
        return self.first.size - 1

    def slots_of(self, plan: int, keys: Sequence[Record]) -> NDArray[np.int64]:
        slots, before = self._slots[plan], len(self.keys)
        for key in keys:
            if key not in slots:
                slots[key] = len(self.keys)
                self.keys.append(key)
        self.plan_of_slot.extend(np.full(len(self.keys) - before, plan))
        return np.array([slots[key] for key in keys], np.int64)

    def in_units(self, weights: NDArray[np.float64]) -> NDArray[np.int64]:
        # Traits that no copy can have may give any weight; it is never used.
        return np.rint(np.clip(weights / self.unit, -(2.0**62), 2.0**62)).astype(np.int64)

    def add_pair_table(self, terms: TermsByPlan) -> NDArray[np.int32]:
        """The profile for each pair of degrees. Pairs share equal profiles, so a swap touches few of them."""
        example = self._graph.ranking([DEGREE]).example
        ranks = len(example) if any(terms) else 0
        table = np.zeros((ranks, ranks), np.int32)
        pairs = np.column_stack(np.triu_indices(ranks))
        known = {0: 0}
        for batch in batches(EDGE, len(pairs)):
            low, high = pairs[batch].T
            row, slot, weight = self._rows(terms, EDGE, example[pairs[batch]])
            digests = np.zeros(len(low), np.uint64)
            np.add.at(digests, row, _mixed(_mixed(slot.view(np.uint64) + 1) + weight.view(np.uint64)))
            distinct, examples, which = np.unique(digests, return_index=True, return_inverse=True)
            new = np.sort(examples[[digest not in known for digest in distinct.tolist()]])
            known.update(
                zip(digests[new].tolist(), range(self.profiles, self.profiles + len(new)), strict=True)
            )
            kept = np.isin(row, new)
            self._append((np.searchsorted(new, row[kept]), slot[kept], weight[kept]), len(new))
            table[low, high] = table[high, low] = np.array([known[d] for d in distinct.tolist()])[which]
        return table

    def add_kinds(self, count: int, groups: Sequence[tuple[TermsByPlan, Pattern, Places, Places]]) -> None:
        """Adds ``count`` profiles in order. Each group has terms, a pattern, its places and their nodes."""
        parts = [(places, self._rows(terms, pattern, nodes)) for terms, pattern, places, nodes in groups]
        row, slot, weight = map(np.concatenate, zip(*((at[r], s, w) for at, (r, s, w) in parts), strict=True))
        order = np.argsort(row, kind="stable")
        self._append((row[order], slot[order], weight[order]), count)

    def forget_from(self, profile: int) -> None:
        self.first.size = profile + 1
        self.slot.size = self.weight.size = int(self.first.values[-1])

    def _append(self, rows: Rows, count: int) -> None:
        row, slot, weight = rows
        self.first.extend(self.slot.size + np.cumsum(np.bincount(row, minlength=count)))
        self.slot.extend(slot)
        self.weight.extend(weight)

    def _rows(self, terms: TermsByPlan, pattern: Pattern, nodes: Places) -> Rows:
        cells, weights = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for plan, own in enumerate(terms):
            for row, key, weight, keys in (
                tabulate(own, pattern, self._graph, nodes) if own and len(nodes) else ()
            ):
                cells.append(row.astype(np.int64) << 32 | self.slots_of(plan, keys)[key])
                weights.append(self.in_units(weight))
        distinct, which = np.unique(np.concatenate(cells), return_inverse=True)
        totals = np.zeros(len(distinct), np.int64)
        np.add.at(totals, which, np.concatenate(weights))
        kept = totals != 0
        return distinct[kept] >> 32, distinct[kept] & (2**32 - 1), totals[kept]


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
