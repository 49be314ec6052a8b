"""Each operator turns changes to its inputs into changes to its output.

Weights are whole numbers of a unit. A linear operator passes changes on as they come. Any other first adds
them to a table, and then gives out the difference between its rounded output after the step and before it.
So every total is exactly a function of the current data: nothing drifts, and no record is left behind.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wpinq_lab.engine.dataflow.kernels import tables
from wpinq_lab.engine.dataflow.kernels.flows import Flow, Memory, amount_at, append, emit, record_at
from wpinq_lab.engine.dataflow.kernels.programs import Program, load, run
from wpinq_lab.engine.dataflow.kernels.structs import Floats, Longs, Struct, Words, after, ask
from wpinq_lab.engine.dataflow.kernels.tables import (
    NO_ROW,
    Table,
    first_member,
    group_of,
    link,
    logged_row,
    next_member,
    record_of,
    touch,
    warm,
    weights_before,
    weights_of,
)
from wpinq_lab.engine.rules import MAX_PIECES
from wpinq_lab.jit import inlined, kernel, part, signed

# The first three read a flow. The others read the tables that `STORE` or `INDEX` has just changed.
MAP, STORE, INDEX, LARGER, SMALLER, SUM, SHAVE, SPLIT, SHARE, JOIN, DAMP, GROUP_BY = range(12)

# A difference this small beside its operands is their rounding error, and is not made into a record.
SLIVER = 2.0**-34
# The length of a list of widths whose only item is repeated for ever.
ENDLESS = -1
_PREFETCHED = 64


class Lists(Struct):
    """Lists of pairs of numbers, each after its length: a shave's starts and widths, or words and shares."""

    numbers: Floats

    def __init__(self) -> None:
        super().__init__(numbers=np.zeros(0))
        self._places: dict[tuple[float, ...], int] = {}
        self._end = 0

    def add(self, length: int, pairs: Sequence[tuple[float, float]]) -> int:
        """Gives the place of the list."""
        numbers = (length, *(number for pair in pairs for number in pair))
        if numbers not in self._places:
            start, self._end = self._end, self._end + len(numbers)
            if self._end > len(self.numbers):
                self.numbers = np.resize(self.numbers, 2 * self._end)
            self.numbers[start : self._end] = numbers
            self._places[numbers] = start
        return self._places[numbers]


class Reducer(Struct):
    """Gives a group its value, as one word: its size, or what Python makes of its members."""

    members: Flow
    # The members' weights, heaviest first. The group is the members that weigh at least `level`.
    levels: Flow
    level: int
    only_counts: int
    value: Words

    def __init__(self, width: int, python: Callable[[Words], int] | None, memory: Memory) -> None:
        super().__init__(only_counts=python is None, value=np.zeros(1, np.int32))
        self.members, self.levels = Flow(width, memory), Flow(0, memory)
        self._python = python

    def reduce(self) -> None:
        assert self._python is not None
        weights, records = self.members.contents()
        self.value[0] = self._python(records[weights >= self.level])


class Operator(Struct):
    kind: int
    input: Flow
    output: Flow
    program: Program
    # For `JOIN`, `DAMP` and `GROUP_BY` this holds the groups, and the next two hold their members.
    table: Table
    left: Table
    right: Table
    # Which of a row's two weights `STORE` changes.
    side: int
    # What a unit of each input is worth in units of the output.
    left_scale: float
    right_scale: float
    # Damp's c, in units.
    constant: float
    lists: Lists
    reducer: Reducer


class Circuit(Struct):
    """Operators in the order in which they run, with the tables and flows that a step changes."""

    operators: list[Operator]
    tables: list[Table]
    flows: list[Flow]
    operator_count: int
    table_count: int
    flow_count: int

    def __init__(self, operators: list[Operator], tables: list[Table], flows: list[Flow]) -> None:
        super().__init__(operators=operators, tables=tables, flows=flows)
        self.operator_count, self.table_count, self.flow_count = len(operators), len(tables), len(flows)


@inlined
def _rounded(weight: float) -> int:
    return signed(np.rint(weight))


@part
def _map(operator: Operator) -> None:
    flow, program = operator.input, operator.program
    for i in range(flow.count):
        load(program.first, record_at(flow, i))
        if run(program):
            emit(operator.output, program.result, amount_at(flow, i))


@part
def _store(operator: Operator) -> None:
    flow, table = operator.input, operator.table
    for i in range(flow.count):
        if i % _PREFETCHED == 0:
            warm(table, flow, i, min(i + _PREFETCHED, flow.count))
        row = touch(table, record_at(flow, i))
        weights_of(table, row)[operator.side] += amount_at(flow, i)


@part
def _index(operator: Operator) -> None:
    """Stores each record as a member of its key's group, whose weights are the norms of its two sides."""
    flow, members, key = operator.input, operator.table, operator.program
    for i in range(flow.count):
        if i % _PREFETCHED == 0:
            warm(members, flow, i, min(i + _PREFETCHED, flow.count))
        load(key.first, record_at(flow, i))
        if run(key):
            group, row = touch(members.groups, key.result), touch(members, record_at(flow, i))
            if group_of(members, row) == NO_ROW:
                link(members, row, group)
            old = weights_of(members, row)[0]
            weights_of(members, row)[0] = new = old + amount_at(flow, i)
            weights_of(members.groups, group)[members.side] += abs(new) - abs(old)


@inlined
def _combined(operator: Operator, weights: Longs) -> int:
    a, b = weights[0] * operator.left_scale, weights[1] * operator.right_scale
    if operator.kind == SUM:
        return _rounded(a + b) if abs(a + b) > abs(a) * SLIVER else 0
    return _rounded(max(a, b) if operator.kind == LARGER else min(a, b))


@part
def _combine(operator: Operator) -> None:
    table = operator.table
    for entry in range(table.logged):
        row = logged_row(table, entry)
        change = _combined(operator, weights_of(table, row)) - _combined(operator, weights_before(table, row))
        if change:
            emit(operator.output, record_of(table, row), change)


@inlined
def _piece(weight: int, start: float, width: float) -> int:
    rest = weight - start
    return _rounded(min(rest, width)) if rest > weight * SLIVER else 0


@inlined
def _shave(operator: Operator, old: int, new: int) -> None:
    """The program gives the record, then the place of its widths. Each piece's index takes that word."""
    record, last = operator.program.result, operator.output.width - 1
    widths = after(operator.lists.numbers, record[last])
    endless = widths[0] == ENDLESS
    first = signed(min(max(min(old, new) / widths[2] - 1, 0.0), MAX_PIECES)) if endless else 0
    for index in range(first, MAX_PIECES if endless else signed(widths[0])):
        width = widths[2 if endless else 2 * index + 2]
        start = index * width if endless else widths[2 * index + 1]
        if start >= max(old, new):
            break
        record[last] = index
        emit(operator.output, record, _piece(new, start, width) - _piece(old, start, width))


@inlined
def _spread(operator: Operator, old: int, new: int) -> None:
    """For `SPLIT` the program gives the items end to end, and for `SHARE` the place of a list of them."""
    result, width, even = operator.program.result, operator.output.width, operator.kind == SPLIT
    shares = after(operator.lists.numbers, 0 if even else result[0])
    count = operator.program.width // width if even else signed(shares[0])
    for i in range(count):
        share = 1 / count if even else shares[2 * i + 2]
        if not even:
            result[0] = signed(shares[2 * i + 1])
        change = _rounded(new * share) - _rounded(old * share)
        emit(operator.output, after(result, i * width if even else 0), change)


@part
def _expand(operator: Operator) -> None:
    table, program = operator.table, operator.program
    for entry in range(table.logged):
        row = logged_row(table, entry)
        old, new = weights_before(table, row)[0], weights_of(table, row)[0]
        load(program.first, record_of(table, row))
        if old != new and run(program):
            if operator.kind == SHAVE:
                _shave(operator, old, new)
            else:
                _spread(operator, old, new)


@inlined
def _pair_weight(operator: Operator, norms: Longs) -> float:
    """Of a pair of members that each weigh one unit."""
    total = norms[0] * operator.left_scale + norms[1] * operator.right_scale
    return operator.left_scale * operator.right_scale / total if total else 0.0


@inlined
def _keeps_its_norm(operator: Operator, group: int) -> bool:
    before, now = weights_before(operator.table, group), weights_of(operator.table, group)
    return _pair_weight(operator, before) == _pair_weight(operator, now)


@part
def _pair(operator: Operator, members: Table, row: int) -> None:
    """Pairs one member with those on the other side. Two that both changed are paired from the left."""
    program, group, from_left = operator.program, group_of(members, row), members.side == 0
    others, argument = (operator.right, program.second) if from_left else (operator.left, program.first)
    load(program.first if from_left else program.second, record_of(members, row))
    old, new = float(weights_before(members, row)[0]), float(weights_of(members, row)[0])
    old_pair = _pair_weight(operator, weights_before(operator.table, group))
    new_pair = _pair_weight(operator, weights_of(operator.table, group))
    other = first_member(others, group)
    while other != NO_ROW:
        other_old, other_new = weights_before(others, other)[0], weights_of(others, other)[0]
        change = _rounded(new * other_new * new_pair) - _rounded(old * other_old * old_pair)
        if change and (from_left or other_old == other_new):
            load(argument, record_of(others, other))
            if run(program):
                emit(operator.output, program.result, change)
        other = next_member(others, other)


@part
def _join(operator: Operator) -> None:
    """Where a key's norm stays, only the pairs with a changed member change (the paper's appendix B)."""
    groups = operator.table
    for entry in range(groups.logged):
        group = logged_row(groups, entry)
        row = NO_ROW if _keeps_its_norm(operator, group) else first_member(operator.left, group)
        while row != NO_ROW and first_member(operator.right, group) != NO_ROW:
            _pair(operator, operator.left, row)
            row = next_member(operator.left, row)
    for members in (operator.left, operator.right):
        for entry in range(members.logged):
            row = logged_row(members, entry)
            changed = weights_before(members, row)[0] != weights_of(members, row)[0]
            if changed and _keeps_its_norm(operator, group_of(members, row)):
                _pair(operator, members, row)


@part
def _damp(operator: Operator) -> None:
    groups, members, c = operator.table, operator.left, operator.constant
    for entry in range(groups.logged):
        group = logged_row(groups, entry)
        old, new = c / (c + weights_before(groups, group)[0]), c / (c + weights_of(groups, group)[0])
        row = first_member(members, group)
        while row != NO_ROW:
            change = _rounded(weights_of(members, row)[0] * new) - _rounded(
                weights_before(members, row)[0] * old
            )
            if change:
                emit(operator.output, record_of(members, row), change)
            row = next_member(members, row)


@inlined
def _sort_falling(numbers: Longs, count: int) -> None:
    """Shell's sort, which is short and needs no memory."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1
        for end in range(gap, count):
            number, i = numbers[end], end
            while i >= gap and numbers[i - gap] < number:
                numbers[i] = numbers[i - gap]
                i -= gap
            numbers[i] = number


@inlined
def _emit_groups(operator: Operator, group: int, sign: int) -> None:
    """The nested groups of one key: as they are now, or with a negative sign as they were."""
    members, reducer, program = operator.left, operator.reducer, operator.program
    reducer.members.count = reducer.levels.count = 0
    row = first_member(members, group)
    while row != NO_ROW:
        weight = weights_of(members, row)[0] if sign > 0 else weights_before(members, row)[0]
        if weight > 0:
            append(reducer.levels, record_of(members, row), weight)
            if not reducer.only_counts:
                append(reducer.members, record_of(members, row), weight)
        row = next_member(members, row)
    levels, count = reducer.levels.data, reducer.levels.count
    _sort_falling(levels, count)
    for size in range(1, count + 1):
        reducer.level = levels[size - 1]
        gap = reducer.level - (levels[size] if size < count else 0)
        if gap > reducer.level * SLIVER:
            reducer.value[0] = size
            if not reducer.only_counts:
                ask(reducer, "reduce")
            load(program.second, reducer.value)
            if run(program):
                emit(operator.output, program.result, sign * (gap // 2))


@part
def _group_by(operator: Operator) -> None:
    groups = operator.table
    for entry in range(groups.logged):
        group = logged_row(groups, entry)
        load(operator.program.first, record_of(groups, group))
        for sign in range(-1, 2, 2):
            _emit_groups(operator, group, sign)


@kernel
def propagate(circuit: Circuit) -> None:
    """Carries the changes in the sources' flows through to the outputs' tables."""
    for i in range(circuit.operator_count):
        operator = circuit.operators[i]
        kind = operator.kind
        if not (operator.input.count if kind <= INDEX else operator.table.logged):
            continue
        if kind == MAP:
            _map(operator)
        elif kind == STORE:
            _store(operator)
        elif kind == INDEX:
            _index(operator)
        elif kind <= SUM:
            _combine(operator)
        elif kind <= SHARE:
            _expand(operator)
        elif kind == JOIN:
            _join(operator)
        elif kind == DAMP:
            _damp(operator)
        else:
            _group_by(operator)


@kernel
def settle(circuit: Circuit, keep: bool) -> None:
    """Ends a step by keeping it or taking it back. It can be taken back from any point at which it failed."""
    for i in range(circuit.table_count):
        if circuit.tables[i].logged:
            tables.settle(circuit.tables[i], keep)
    for i in range(circuit.flow_count):
        circuit.flows[i].count = 0
