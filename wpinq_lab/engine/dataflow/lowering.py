"""Turns a query's functions into operations on an assembler's values.

Tuples, comparisons, choices and the arithmetic of whole numbers run in the kernel. Any other operation is a
call to Python on its own inputs, not on the whole record: the fewer distinct inputs a call has, the sooner
they are all remembered. Both sides of a choice are worked out, which does no harm as expressions are pure.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from wpinq_lab.engine import rules
from wpinq_lab.engine.dataflow.assembler import Assembler, Value, registers_of
from wpinq_lab.engine.dataflow.kernels import programs as codes
from wpinq_lab.engine.dataflow.words import MAX_WIDTH
from wpinq_lab.language.expressions import LOOPS, Expr, Function, Trusted, free_loops
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.language.operations.bounded import check_extent
from wpinq_lab.language.operations.catalogue import OPERATIONS
from wpinq_lab.records import canonical

_ARITHMETIC = {
    "add": codes.ADD,
    "sub": codes.SUBTRACT,
    "mul": codes.MULTIPLY,
    "floordiv": codes.DIVIDE,
    "mod": codes.MODULO,
}
_COMPARISONS = {"ne": codes.UNEQUAL, "lt": codes.LESS, "le": codes.AT_MOST}
_MIRRORED = {"gt": "lt", "ge": "le"}


def argument(number: int) -> Expr:
    return Expr("arg", (), number)


def record(assembler: Assembler, function: Function) -> Value:
    """The function's result on the assembler's arguments, in canonical form."""
    if isinstance(function, Trusted):
        return finished(assembler, function, canonical, assembler.vocabulary.record_word)
    return assembler.canonical(lower(assembler, function))


def test(assembler: Assembler, function: Function) -> int:
    if isinstance(function, Trusted):
        return finished(assembler, function, rules.truth, assembler.vocabulary.word)
    return assembler.truth(lower(assembler, function), rules.truth)


def finished(
    assembler: Assembler, function: Function, finish: Callable[[Any], Any], to_word: Callable[[Any], int]
) -> int:
    """``to_word(finish(function(...)))``, which fails where ``finish`` or the function does."""
    if isinstance(function, Trusted):
        call, inputs = as_callable(function), assembler.arguments
    else:
        call, inputs = lambda result: result, [lower(assembler, function)]
    return assembler.call(lambda *values: finish(check_extent(call(*values))), inputs, to_word=to_word)


def lower(assembler: Assembler, root: Expr, known: Mapping[Expr, Value] | None = None) -> Value:
    """``known`` gives the values of the parts through which the function reads its arguments."""
    if known is None:
        known = {argument(number): value for number, value in enumerate(assembler.arguments)}
    return _Lowering(assembler, root, known).value_of(root)


class _Lowering:
    def __init__(self, assembler: Assembler, root: Expr, known: Mapping[Expr, Value]) -> None:
        self._assembler = assembler
        self._values = dict(known)
        # The parts that depend on the arguments, and those of them that are calls to Python.
        self._varying = set(known)
        self._calls: set[Expr] = set()
        for expr, loops in free_loops(root).items():
            if expr not in known and self._varying.intersection(expr.args):
                self._varying.add(expr)
                if not loops:
                    value = None if expr.op in LOOPS else self._in_kernel(expr)
                    self._values[expr] = self._in_python(expr) if value is None else value

    def value_of(self, expr: Expr) -> Value:
        if expr not in self._values:
            try:
                self._values[expr] = self._assembler.constant(as_callable(expr)())
            except Exception:
                self._values[expr] = self._assembler.failed
        return self._values[expr]

    def _in_kernel(self, expr: Expr) -> Value | None:
        assembler, op, values = self._assembler, expr.op, map(self.value_of, expr.args)
        match op, len(expr.args):
            case "tuple", _:
                items = tuple(values)
                return items if len(registers_of(items)) <= MAX_WIDTH else None
            case "then", _:
                *others, last = values
                return assembler.then(others, last)
            case "if", 3:
                return assembler.choose(assembler.truth(next(values)), *values)
            case "not", 1:
                return assembler.choose(
                    assembler.truth(next(values)), *map(assembler.constant, (False, True))
                )
            case "record", 1:
                return assembler.canonical(*values)
            case "eq", 2:
                return assembler.equal(*values)
            case "ne" | "lt" | "le" | "gt" | "ge", 2:
                operands = list(values)[:: -1 if op in _MIRRORED else 1]
                op = _MIRRORED.get(op, op)
                return assembler.test(OPERATIONS[op].function, operands, _COMPARISONS[op])
            case _, 2 if op in _ARITHMETIC:
                return assembler.call(OPERATIONS[op].function, list(values), _ARITHMETIC[op])
        return self._from_tuple(expr)

    def _from_tuple(self, expr: Expr) -> Value | None:
        """An operation that only rearranges a tuple whose length is known."""
        items, others = self._values.get(expr.args[0]), expr.args[1:]
        if not isinstance(items, tuple) or expr.value or any(other.op != "const" for other in others):
            return None
        match expr.op, *(other.value for other in others):
            case "item", int(index) if -len(items) <= index < len(items):
                rest = [item for i, item in enumerate(items) if i != index % len(items)]
                return self._assembler.then(rest, items[index])
            case "slice", int() | None as start, int() | None as stop, None if items[start:stop]:
                return self._assembler.then(items, items[start:stop])
            case ("len",):
                return self._assembler.then(items, self._assembler.constant(len(items)))
            case "unpack", int(length) if length == len(items):
                return items
            case ("to_tuple",):
                return items
        return None

    def _in_python(self, expr: Expr) -> int:
        inputs: dict[Expr, int] = {}

        @cache
        def rewritten(part: Expr, may_be_skipped: bool) -> Expr:
            """With the parts that the kernel works out replaced by arguments."""
            varying = self._varying.intersection(part.args)
            args = []
            for position, arg in enumerate(part.args, 1):
                # A loop may never run its body, so a failure in there must wait for it.
                lazy = may_be_skipped or (part.op in LOOPS and position == len(part.args))
                if arg not in varying:
                    args.append(arg)
                elif self._is_input(arg, lazy, is_alone=len(varying) == 1):
                    args.append(argument(inputs.setdefault(arg, len(inputs))))
                else:
                    args.append(rewritten(arg, lazy))
            return Expr(part.op, tuple(args), part.value)

        function = rewritten(expr, False)
        # Most calls are merged into their reader's, and never run.
        compiled = cache(lambda: as_callable(function))
        self._calls.add(expr)
        return self._assembler.call(lambda *values: compiled()(*values), [self._values[i] for i in inputs])

    def _is_input(self, expr: Expr, lazy: bool, is_alone: bool) -> bool:
        """A call whose only varying operand is another call takes that one in, as they share inputs."""
        if expr not in self._values or (is_alone and expr in self._calls):
            return False
        return not (lazy and self._assembler.may_fail(self._values[expr]))
