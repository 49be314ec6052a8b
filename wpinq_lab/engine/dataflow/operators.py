"""Each operator turns changes to its inputs into changes to its output."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import chain

from wpinq_lab.engine import rules
from wpinq_lab.engine.dataflow.injective import is_injective
from wpinq_lab.engine.dataflow.stores import Changes, Index, Store, Sums, Table
from wpinq_lab.engine.rules import DROPPED, Pieces
from wpinq_lab.language import plan as nodes
from wpinq_lab.records import Record, Weights

_EMPTY: Weights = {}


class Operator:
    def step(self, *inputs: Changes) -> Changes:
        raise NotImplementedError

    def stores(self) -> list[Store]:
        return [value for value in vars(self).values() if isinstance(value, Store)]


class Filter(Operator):
    def __init__(self, node: nodes.Where | nodes.Part) -> None:
        self.keeps = rules.keeps(node)

    def step(self, *inputs: Changes) -> Changes:
        keeps = self.keeps
        return {record: pair for record, pair in inputs[0].items() if keeps(record) is True}


class Select(Operator):
    def __init__(self, node: nodes.Select) -> None:
        self.function = rules.guarded(node, node.function, None)
        self.sums = None if is_injective(node) else Sums()

    def step(self, *inputs: Changes) -> Changes:
        if self.sums is not None:
            return self.sums.add(self._pieces(inputs[0]))
        renamed = dict(zip(map(self.function, inputs[0]), inputs[0].values(), strict=True))
        renamed.pop(DROPPED, None)
        return renamed

    def _pieces(self, changes: Changes) -> Pieces:
        for result, (old, new) in zip(map(self.function, changes), changes.values(), strict=True):
            if old:
                yield result, -old
            if new:
                yield result, new


class SelectMany(Operator):
    def __init__(self, node: nodes.SelectMany) -> None:
        self.spread = rules.select_many(node)
        self.sums = Sums()

    def step(self, *inputs: Changes) -> Changes:
        weighted = ((record, w) for record, (old, new) in inputs[0].items() for w in (-old, new) if w)
        return self.sums.add(piece for record, weight in weighted for piece in self.spread(record, weight))


class Shave(Operator):
    """Keeps no state: a record's pieces follow from its weight."""

    def __init__(self, node: nodes.Shave) -> None:
        self.cut = rules.shave(node)

    def step(self, *inputs: Changes) -> Changes:
        changes: Changes = {}
        for record, (old, new) in inputs[0].items():
            settled = min(old, new)
            changes |= _differences(self.cut(record, old, settled), self.cut(record, new, settled))
        return changes


class ByKey(Operator):
    """GroupBy and Damp: a changed key's output is worked out again, and no two keys share a record."""

    def __init__(self, node: nodes.GroupBy | nodes.Damp) -> None:
        self.index = Index(rules.guarded(node, node.key, None))
        self.rule = rules.group_by(node) if isinstance(node, nodes.GroupBy) else partial(_damp, node.c)

    def step(self, *inputs: Changes) -> Changes:
        changes: Changes = {}
        for key, moved in self.index.split(inputs[0]).items():
            before = self._output(key)
            self.index.update(key, moved)
            changes |= _differences(before, self._output(key))
        return changes

    def _output(self, key: Record) -> Pieces:
        return rules.total(self.rule(key, self.index.parts.get(key, _EMPTY))).items()


def _damp(c: float, key: Record, part: Weights) -> Pieces:
    return rules.damp(c, part)


class Join(Operator):
    def __init__(self, node: nodes.Join) -> None:
        self.left = Index(rules.guarded(node, node.left_key, None))
        self.right = Index(rules.guarded(node, node.right_key, None))
        self.result = rules.guarded(node, node.result, None)
        self.sums = None if is_injective(node) else Sums()

    def step(self, *inputs: Changes) -> Changes:
        versions = self._versions(self.left.split(inputs[0]), self.right.split(inputs[1]))
        if self.sums is not None:
            signed = (chain(((record, -w) for record, w in before), after) for before, after in versions)
            return self.sums.add(chain.from_iterable(signed))
        changes: Changes = {}
        for before, after in versions:
            changes |= _differences(before, after)
        return changes

    def _versions(
        self, lefts: dict[Record, Changes], rights: dict[Record, Changes]
    ) -> Iterator[tuple[Pieces, Pieces]]:
        """For each changed key, the pairs that may have changed: at their old weights, and at their new."""
        for key in lefts | rights:
            left, right = lefts.get(key, {}), rights.get(key, {})
            a, b = self.left.parts.get(key, _EMPTY), self.right.parts.get(key, _EMPTY)
            if (a or left) and (b or right):
                (a_same, a_old, a_new), (b_same, b_old, b_new) = _three_ways(a, left), _three_ways(b, right)
                old, new = rules.norm(a, b), rules.norm(a_same, a_new, b_same, b_new)
                if old != new:
                    # With the norm, every pair's weight changes.
                    a_old, a_new, b_old, b_new = a, a_same | a_new, b, b_same | b_new
                    a_same = b_same = _EMPTY
                yield (
                    self._pairs(a_same, a_old, b_same, b_old, old),
                    self._pairs(a_same, a_new, b_same, b_new, new),
                )
            if left:
                self.left.update(key, left)
            if right:
                self.right.update(key, right)

    def _pairs(self, a_same: Weights, a: Weights, b_same: Weights, b: Weights, norm: float) -> Pieces:
        """All of a key's pairs but those of two unchanged records, often nearly all of them (appendix B)."""
        blocks = ((a, b), (a, b_same), (a_same, b))
        return chain.from_iterable([rules.join(self.result, x, y, norm) for x, y in blocks if x and y])


def _three_ways(part: Weights, changes: Changes) -> tuple[Weights, Weights, Weights]:
    """The records that do not change, and those that do at their old and at their new weights."""
    if not changes:
        return part, _EMPTY, _EMPTY
    same, before, after = part.copy(), {}, {}
    for record, (old, new) in changes.items():
        if old:
            before[record] = same.pop(record)
        if new:
            after[record] = new
    return same, before, after


class Elementwise(Operator):
    def __init__(self, node: nodes.Elementwise) -> None:
        self.combine = rules.ELEMENTWISE[type(node)]
        self.left, self.right = Table(), Table()

    def step(self, *inputs: Changes) -> Changes:
        left, right = inputs
        combine, a, b = self.combine, self.left.current().get, self.right.current().get
        changes: Changes = {}
        for record, (a_old, a_new) in left.items():
            b_old, b_new = right[record] if record in right else (b(record, 0.0),) * 2
            old, new = combine(a_old, b_old), combine(a_new, b_new)
            if old != new:
                changes[record] = old, new
        for record, (b_old, b_new) in right.items():
            if record not in left:
                weight = a(record, 0.0)
                old, new = combine(weight, b_old), combine(weight, b_new)
                if old != new:
                    changes[record] = old, new
        self.left.update(left)
        self.right.update(right)
        return changes


def _differences(before: Pieces, after: Pieces) -> Changes:
    old = dict(before)
    changes = {record: (was, weight) for record, weight in after if (was := old.pop(record, 0.0)) != weight}
    changes.update((record, (was, 0.0)) for record, was in old.items() if was)
    return changes


def operator_for(node: nodes.Plan) -> Operator:
    match node:
        case nodes.Where() | nodes.Part():
            return Filter(node)
        case nodes.Select():
            return Select(node)
        case nodes.SelectMany():
            return SelectMany(node)
        case nodes.Shave():
            return Shave(node)
        case nodes.GroupBy() | nodes.Damp():
            return ByKey(node)
        case nodes.Join():
            return Join(node)
        case nodes.Elementwise():
            return Elementwise(node)
    raise TypeError(f"{type(node).__name__} is not an operator")
