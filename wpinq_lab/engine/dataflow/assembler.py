"""Builds a program for the kernel, one operation on values at a time.

Tuples exist only here: to build one or take one apart merely renames registers. Instructions whose results
are never used are left out at the end.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wpinq_lab.engine.dataflow.kernels import programs as codes
from wpinq_lab.engine.dataflow.kernels.flows import Memory
from wpinq_lab.engine.dataflow.kernels.programs import (
    FAILED,
    FALSE,
    SMALL,
    TRUE,
    Argument,
    Instruction,
    Program,
)
from wpinq_lab.engine.dataflow.words import Layout, Vocabulary, common_layout, layout_of
from wpinq_lab.language.operations.bounded import check_extent
from wpinq_lab.records import canonical

# A register, or a tuple of values. It has failed if any of its registers has.
Value: TypeAlias = "int | tuple[Value, ...]"


def registers_of(value: Value) -> list[int]:
    return [value] if isinstance(value, int) else [leaf for item in value for leaf in registers_of(item)]


def layout_of_value(value: Value) -> Layout:
    return None if isinstance(value, int) else tuple(map(layout_of_value, value))


class _Step(NamedTuple):
    code: int
    inputs: list[int]
    # From the inputs' words to the result's, for when the kernel cannot tell.
    python: Callable[[list[int]], int] | None


class Assembler:
    """One program in the making, whose one or two arguments have the given layouts."""

    def __init__(self, vocabulary: Vocabulary, *layouts: Layout) -> None:
        self.vocabulary = vocabulary
        self._fresh = count()
        self.arguments = [self._new_registers(layout) for layout in layouts]
        self._constants: dict[int, int] = {}
        self._steps: dict[int, _Step] = {}
        # The registers that may hold something that is not a canonical record.
        self._raw: set[int] = set()
        self.failed = self.word(FAILED)
        # The registers that are True or False unless they have failed.
        self._tests = {self.word(FALSE), self.word(TRUE)}

    def word(self, word: int) -> int:
        if word not in self._constants:
            self._constants[word] = next(self._fresh)
            if FAILED < word < -SMALL:
                self._raw.add(self._constants[word])
        return self._constants[word]

    def constant(self, value: object) -> Value:
        if type(value) is tuple and layout_of([value]):
            return tuple(map(self.constant, value))
        return self.word(self.vocabulary.word(value))

    def may_fail(self, value: Value) -> bool:
        return any(register in self._steps or register == self.failed for register in registers_of(value))

    def call(
        self,
        function: Callable[..., Any],
        inputs: Sequence[Value],
        code: int = codes.CALL,
        to_word: Callable[[Any], int] | None = None,
    ) -> int:
        """Fails where ``function`` raises. ``code`` is an instruction that does the same on simple words."""
        vocabulary, layouts = self.vocabulary, [layout_of_value(value) for value in inputs]
        finish = to_word or vocabulary.word

        def python(words: list[int]) -> int:
            unread = iter(words)
            try:
                result = function(*[vocabulary.read(unread, layout) for layout in layouts])
            except Exception:
                return FAILED
            return finish(result)

        simple = all(layout is None for layout in layouts)
        target = self._add(code if simple else codes.CALL, registers_of(tuple(inputs)), python)
        if to_word is None:
            self._raw.add(target)
        return target

    def test(self, function: Callable[..., bool], inputs: Sequence[Value], code: int = codes.CALL) -> int:
        """A call that gives True or False."""
        self._tests.add(target := self.call(function, inputs, code))
        return target

    def truth(self, value: Value, function: Callable[[Any], bool] = bool) -> int:
        return value if isinstance(value, int) and value in self._tests else self.test(function, [value])

    def equal(self, a: Value, b: Value) -> int:
        if isinstance(a, tuple) and isinstance(b, tuple) and len(a) == len(b):
            return reduce(lambda *tests: self.test(operator.and_, tests), map(self.equal, a, b))
        return self.test(operator.eq, [a, b], codes.EQUAL)

    def choose(self, test: int, a: Value, b: Value) -> Value:
        """``a if test else b``. It does not matter if the other one has failed."""
        layout = common_layout(*(layout_of_value(value) for value in (a, b) if value != self.failed))

        def one(x: int, y: int) -> int:
            return self._like([x, y], self._add(codes.CHOOSE, [test, x, y]))

        return _by_register(one, self.conform(a, layout), self.conform(b, layout))

    def then(self, others: Iterable[Value], value: Value) -> Value:
        """``value``, but failed if any of the others has."""
        if isinstance(value, tuple):
            return self.then(others, value[0]), *value[1:]
        for register in filter(self.may_fail, dict.fromkeys(registers_of(tuple(others)))):
            if value != self.failed:
                value = self._like([value], self._add(codes.THEN, [register, value]))
        return value

    def only_if(self, test: int, value: Value) -> Value:
        """``value``, but failed unless the test holds."""
        if isinstance(value, tuple):
            return self.only_if(test, value[0]), *value[1:]
        return self.choose(test, value, self.failed)

    def conform(self, value: Value, layout: Layout) -> Value:
        """The same value in a less detailed layout. A failure takes any layout."""
        if layout is None:
            return value if isinstance(value, int) else self.call(lambda whole: whole, [value])
        items = value if isinstance(value, tuple) else (value,) * len(layout)
        return tuple(map(self.conform, items, layout))

    def canonical(self, value: Value) -> Value:
        def one(register: int) -> int:
            if register not in self._raw:
                return register
            return self.call(_as_record, [register], codes.RECORD, self.vocabulary.record_word)

        return _by_register(one, value)

    def program(self, result: Value, memory: Memory) -> Program:
        outputs = registers_of(result)
        needed = set(outputs)
        for target, step in reversed(self._steps.items()):
            if target in needed:
                needed.update(step.inputs)
        registers = np.zeros(next(self._fresh), np.int32)
        registers[list(self._constants.values())] = list(self._constants)
        instructions = [
            Instruction(target, *step, self.vocabulary.ordered_texts, memory)
            for target, step in self._steps.items()
            if target in needed
        ]
        arguments = [
            Argument(registers[own[0] :], [register in needed for register in own])
            for own in map(registers_of, self.arguments)
        ]
        return Program(registers, arguments, instructions, outputs)

    def _new_registers(self, layout: Layout) -> Value:
        return next(self._fresh) if layout is None else tuple(map(self._new_registers, layout))

    def _add(self, code: int, inputs: list[int], python: Callable[[list[int]], int] | None = None) -> int:
        self._steps[target := next(self._fresh)] = _Step(code, inputs, python)
        return target

    def _like(self, candidates: list[int], target: int) -> int:
        """Notes that ``target`` is a copy of one of the candidates."""
        if self._raw.intersection(candidates):
            self._raw.add(target)
        if self._tests.issuperset(set(candidates) - {self.failed}):
            self._tests.add(target)
        return target


def _by_register(change: Callable[..., int], *values: Any) -> Value:
    if isinstance(values[0], int):
        return change(*values)
    return tuple(_by_register(change, *items) for items in zip(*values, strict=True))


def _as_record(value: object) -> object:
    return canonical(check_extent(value))
