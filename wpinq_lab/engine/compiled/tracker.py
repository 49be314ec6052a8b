"""Compiled plans behind the dataflow engine's interface, for chains that Python drives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.kernels.swaps import try_swap
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Plan
from wpinq_lab.records import Record, Weights


class SwapTracker:
    def __init__(self, plans: Sequence[Plan], graph: EdgeList, constants: Mapping[int, Weights]) -> None:
        self._state = SwapState(plans, graph, constants)
        self._plans = len(plans)
        self._number = {graph.labels[node]: i for i, node in enumerate(self._state.ranked.positions.tolist())}
        self._pending: list[tuple[int, int]] = []

    def output(self, plan: int) -> Weights:
        return self._state.output(plan)

    def push_swap(
        self, a: Record, b: Record, c: Record, d: Record
    ) -> list[dict[Record, tuple[float, float]]]:
        """Makes a-b and c-d into a-d and c-b. Gives each plan's changed keys, with old and new weights."""
        state = self._state
        ab, cd = self._arc(a, b), self._arc(c, d)
        if min(ab, cd) < 0 or a == d or c == b or max(self._arc(a, d), self._arc(c, b)) >= 0:
            raise QueryError("a swap must take two edges of the graph and leave it simple")
        changes: list[dict[Record, tuple[float, float]]] = [{} for _ in range(self._plans)]
        for slot, amount in self._swap(ab, cd):
            new = int(state.arrays.totals[slot])
            moved = ((new - amount) * state.book.unit, new * state.book.unit)
            changes[state.book.plan_of_slot.values[slot]][state.book.keys[slot]] = moved
        self._pending.append((ab, cd))
        return changes

    def commit(self) -> None:
        self._pending.clear()

    def undo(self) -> None:
        while self._pending:
            self._swap(*self._pending.pop())

    def _swap(self, ab: int, cd: int) -> list[tuple[int, int]]:
        while not try_swap(self._state.arrays, ab, cd):
            self._state.meet_missing_kinds()
        pending = self._state.arrays.changes
        slots = pending.touched[: pending.size[0]]
        changed = [
            item for item in zip(slots.tolist(), pending.amount[slots].tolist(), strict=True) if item[1]
        ]
        pending.amount[slots], pending.listed[slots], pending.size[0] = 0, False, 0
        return changed

    def _arc(self, tail: Record, head: Record) -> int:
        if tail not in self._number or head not in self._number:
            return -1
        graph, node = self._state.arrays.graph, self._number[tail]
        found = (graph.head[graph.first[node] : graph.first[node + 1]] == self._number[head]).nonzero()[0]
        return int(graph.first[node] + found[0]) if len(found) else -1
