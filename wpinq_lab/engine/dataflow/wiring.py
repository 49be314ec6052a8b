"""Builds the operators that each kind of plan node needs.

Every dataset has a unit of weight of its own. By stability no operator gives out more weight than it takes
in, so a bound on the sources bounds every total, and the unit is the finest at which that bound fits 64 bits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from wpinq_lab.engine import rules
from wpinq_lab.engine.dataflow import lowering
from wpinq_lab.engine.dataflow.assembler import Assembler, Value, layout_of_value
from wpinq_lab.engine.dataflow.kernels import operators as kinds
from wpinq_lab.engine.dataflow.kernels.flows import Flow, Memory
from wpinq_lab.engine.dataflow.kernels.operators import ENDLESS, Circuit, Lists, Operator, Reducer
from wpinq_lab.engine.dataflow.kernels.programs import FAILED
from wpinq_lab.engine.dataflow.kernels.structs import Words
from wpinq_lab.engine.dataflow.kernels.tables import GROUP, Table
from wpinq_lab.engine.dataflow.words import Layout, Vocabulary, common_layout, width_of
from wpinq_lab.language import parameters
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import Expr, Function, Trusted, subexpressions
from wpinq_lab.records import Weights

# Leaves room for the difference of two totals, and for rounding.
_BITS = 61
_COMBINATIONS = {
    nodes.Union: (kinds.LARGER, 1),
    nodes.Intersect: (kinds.SMALLER, 1),
    nodes.Concat: (kinds.SUM, 1),
    nodes.Except: (kinds.SUM, -1),
}
_GROUP = lowering.argument(0)
_GROUP_SIZE = Expr("len", (_GROUP,))


def unit_for(bound: float) -> float:
    return 2.0 ** (math.frexp(max(bound, 1.0))[1] - _BITS)


class Stream(NamedTuple):
    """A dataset as its readers know it."""

    flow: Flow
    layout: Layout
    # No less than the sum of its absolute weights, now or later.
    bound: float
    is_never_negative: bool = False

    @property
    def unit(self) -> float:
        return unit_for(self.bound)


class Wiring:
    """Each operator runs as soon as it is made, on all of its input, so that the next finds its own ready."""

    def __init__(self, vocabulary: Vocabulary, memory: Memory) -> None:
        self._vocabulary, self._memory = vocabulary, memory
        self.operators: list[Operator] = []
        self.tables: list[Table] = []
        self.flows: list[Flow] = []
        self._loaded_tables = 0

    def stream(self, layout: Layout, bound: float) -> Stream:
        self.flows.append(Flow(width_of(layout), self._memory))
        return Stream(self.flows[-1], layout, bound)

    def wire(self, node: nodes.Plan, inputs: list[Stream]) -> Stream:
        match node:
            case nodes.Select() | nodes.Where() | nodes.Part():
                return self._map(inputs[0], partial(_selected, node))
            case nodes.SelectMany():
                return self._select_many(node, *inputs)
            case nodes.Shave():
                return self._shave(node, *inputs)
            case nodes.GroupBy():
                return self._group_by(node, *inputs)
            case nodes.Damp():
                return self._damp(node, *inputs)
            case nodes.Join():
                return self._join(node, *inputs)
            case nodes.Elementwise():
                return self._elementwise(node, *inputs)
        raise TypeError(f"{type(node).__name__} is not an operator")

    def store(self, *streams: Stream) -> Table:
        """The totals of one or two streams of the same layout."""
        self.tables.append(table := Table(streams[0].flow.width, self._memory))
        for side, stream in enumerate(streams):
            self._run(Operator(kind=kinds.STORE, input=stream.flow, table=table, side=side))
        return table

    def settle(self) -> None:
        """Keeps what the new tables have been loaded with."""
        fresh, self._loaded_tables = self.tables[self._loaded_tables :], len(self.tables)
        kinds.settle(Circuit([], fresh, []), True)
        for table in fresh:
            table.resize_log(0)

    def _run(self, operator: Operator) -> None:
        self.operators.append(operator)
        kinds.propagate(Circuit([operator], [], []))

    def _produce(self, output: Stream, **fields: object) -> Stream:
        self._run(Operator(output=output.flow, **fields))
        return output

    def _map(self, source: Stream, result_of: Callable[[Assembler], Value]) -> Stream:
        assembler = Assembler(self._vocabulary, source.layout)
        result = result_of(assembler)
        output, program = (
            self.stream(layout_of_value(result), source.bound),
            assembler.program(result, self._memory),
        )
        return self._produce(output, kind=kinds.MAP, input=source.flow, program=program)

    def _select_many(self, node: nodes.SelectMany, source: Stream) -> Stream:
        assembler, lists, vocabulary = Assembler(self._vocabulary, source.layout), Lists(), self._vocabulary

        def place_of(found: tuple[Weights, float]) -> int:
            shares, total = found
            return lists.add(len(shares), [(vocabulary.record_word(r), w / total) for r, w in shares.items()])

        items = _items(assembler, node.function)
        if isinstance(items, tuple):
            kind, layout = kinds.SPLIT, common_layout(*map(layout_of_value, items))
            result = assembler.conform(items, (layout,) * len(items))
        else:
            kind, layout = kinds.SHARE, None
            result = lowering.finished(assembler, node.function, rules.shares, place_of)
        output, program = self.stream(layout, source.bound), assembler.program(result, self._memory)
        return self._produce(output, kind=kind, table=self.store(source), program=program, lists=lists)

    def _shave(self, node: nodes.Shave, source: Stream) -> Stream:
        assembler, lists = Assembler(self._vocabulary, source.layout), Lists()
        place_of = partial(_place_of_widths, lists, source.unit)
        if isinstance(node.widths, Expr | Trusted):
            place = lowering.finished(assembler, node.widths, parameters.shave_widths, place_of)
        else:
            place = assembler.word(place_of(node.widths))
        output = self.stream((source.layout, None), source.bound)
        program = assembler.program((assembler.arguments[0], place), self._memory)
        return self._produce(output, kind=kinds.SHAVE, table=self.store(source), program=program, lists=lists)

    def _index(self, *sides: tuple[Stream, Function]) -> tuple[Layout, Table, list[Table]]:
        """Groups one or two streams by key. Gives the keys' layout, the groups, and each side's members."""
        assemblers = [Assembler(self._vocabulary, stream.layout) for stream, _ in sides]
        keys = [
            lowering.record(assembler, key) for assembler, (_, key) in zip(assemblers, sides, strict=True)
        ]
        layout = common_layout(*map(layout_of_value, keys))
        groups, members = Table(width_of(layout), self._memory, links=2), []
        for side, (assembler, key, (stream, _)) in enumerate(zip(assemblers, keys, sides, strict=True)):
            members.append(table := Table(stream.flow.width, self._memory, links=3))
            table.groups, table.side = groups, side
            program = assembler.program(assembler.conform(key, layout), self._memory)
            self._run(Operator(kind=kinds.INDEX, input=stream.flow, table=table, program=program))
        # Members are settled first, as they must leave a group before it is freed.
        self.tables += [*members, groups]
        return layout, groups, members

    def _group_by(self, node: nodes.GroupBy, source: Stream) -> Stream:
        key_layout, groups, (members,) = self._index((source, node.key))
        assembler = Assembler(self._vocabulary, key_layout, None)
        key, value = assembler.arguments
        python = None
        if isinstance(node.reduce, Expr) and _reads_only_the_size(node.reduce):
            value = assembler.canonical(lowering.lower(assembler, node.reduce, {_GROUP_SIZE: value}))
        else:
            python = _remembered_reduction(node, source.layout, self._vocabulary)
        return self._produce(
            self.stream((key_layout, layout_of_value(value)), source.bound),
            kind=kinds.GROUP_BY,
            table=groups,
            left=members,
            program=assembler.program((key, value), self._memory),
            reducer=Reducer(source.flow.width, python, self._memory),
        )

    def _damp(self, node: nodes.Damp, source: Stream) -> Stream:
        _, groups, (members,) = self._index((source, node.key))
        output, c = self.stream(source.layout, source.bound), _in_units(node.c, source.unit)
        return self._produce(output, kind=kinds.DAMP, table=groups, left=members, constant=c)

    def _join(self, node: nodes.Join, left: Stream, right: Stream) -> Stream:
        _, groups, members = self._index((left, node.left_key), (right, node.right_key))
        assembler = Assembler(self._vocabulary, left.layout, right.layout)
        result = lowering.record(assembler, node.result)
        output = self.stream(layout_of_value(result), min(left.bound, right.bound))
        # Counted first, so that a join that cannot fit is refused before any of it is made.
        sizes = [np.bincount(side.contents()[2][:, GROUP], minlength=groups.used) for side in members]
        output.flow.resize(int(sizes[0] @ sizes[1]))
        return self._produce(
            output,
            kind=kinds.JOIN,
            table=groups,
            left=members[0],
            right=members[1],
            program=assembler.program(result, self._memory),
            left_scale=left.unit / output.unit,
            right_scale=right.unit / output.unit,
        )

    def _elementwise(self, node: nodes.Elementwise, left: Stream, right: Stream) -> Stream:
        (kind, sign), layout = _COMBINATIONS[type(node)], common_layout(left.layout, right.layout)
        bound = left.bound + right.bound
        if kind == kinds.SMALLER and (left.is_never_negative or right.is_never_negative):
            # A cap, however high, adds no weight to what it caps.
            bound = right.bound if left.is_never_negative else left.bound
        output = self.stream(layout, bound)
        return self._produce(
            output,
            kind=kind,
            table=self.store(self._conformed(left, layout), self._conformed(right, layout)),
            left_scale=left.unit / output.unit,
            right_scale=sign * right.unit / output.unit,
        )

    def _conformed(self, source: Stream, layout: Layout) -> Stream:
        if source.layout == layout:
            return source
        return self._map(source, lambda assembler: assembler.conform(assembler.arguments[0], layout))


def _selected(node: nodes.Select | nodes.Where | nodes.Part, assembler: Assembler) -> Value:
    if isinstance(node, nodes.Select):
        return lowering.record(assembler, node.function)
    if isinstance(node, nodes.Where):
        test = lowering.test(assembler, node.predicate)
    else:
        test = assembler.equal(lowering.record(assembler, node.key), assembler.constant(node.part))
    return assembler.only_if(test, assembler.arguments[0])


def _items(assembler: Assembler, function: Function) -> Value | None:
    """A tuple, if the function always gives the same number of items."""
    if isinstance(function, Trusted):
        return None
    return lowering.record(assembler, Expr("tuple", function.args) if function.op == "list" else function)


def _in_units(weight: float, unit: float) -> float:
    """Clamped far outside the range of any total, so that it is neither zero nor infinite."""
    return min(max(weight / unit, 2.0**-200), 2.0**200)


def _place_of_widths(lists: Lists, unit: float, widths: float | tuple[float, ...]) -> int:
    if not isinstance(widths, tuple):
        return lists.add(ENDLESS, [(0.0, _in_units(widths, unit))])
    scaled = [_in_units(width, unit) for width in widths]
    return lists.add(len(scaled), list(zip(accumulate(scaled, initial=0.0), scaled, strict=False)))


def _reads_only_the_size(reduce: Expr) -> bool:
    return reduce != _GROUP and all(e == _GROUP_SIZE for e in subexpressions(reduce) if _GROUP in e.args)


def _remembered_reduction(
    node: nodes.GroupBy, layout: Layout, vocabulary: Vocabulary
) -> Callable[[Words], int]:
    reduce = rules.guarded(node, node.reduce, None)

    def word_of(members: Words) -> int:
        value = reduce(tuple(rules.in_canonical_order(vocabulary.decode(members, layout))))
        return FAILED if value is rules.DROPPED else vocabulary.record_word(value)

    def remembered(members: Words) -> int:
        question = (word_of, members[np.lexsort(members.T)].tobytes())
        if question not in vocabulary.answers:
            vocabulary.answers[question] = word_of(members)
        return vocabulary.answers[question]

    return remembered
