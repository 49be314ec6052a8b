"""Made-up arguments for a function, chosen to take its branches. Nothing here comes from the data.

Each field is mostly given the constants that the function compares it with or looks it up among, and their
neighbours; otherwise any of the function's constants, or an everyday value.
"""

from __future__ import annotations

import itertools
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.record_types import RECORD, ValueType
from wpinq_lab.records import NotARecord, Record, canonical

# The number of an argument, then a position in each tuple on the way to a field.
Path: TypeAlias = tuple[int, ...]

_NUMBERS = [0, 1, 2, 3, 7, -1, 2.5]
_TEXTS = ["", "a", "b", "Ab 1", "12", "2024-02-29"]
_OTHERS = [None, (), (0, 1), (2, 1), (3, 1, 2), ("a", "b"), ((1, 2), (0, 3))]
_FROM_EACH_TABLE = 6
_LONGEST = 64


class Samples:
    def __init__(self, parts: Sequence[Expr], written: Iterable[object], largest: float) -> None:
        """``written`` are the constants in the source. No number is further from 0 than ``largest``."""
        self.random, self.largest = random.Random(0), largest
        self.compared: defaultdict[Path, list[Record]] = defaultdict(list)
        self.length: dict[Path, int] = {}
        near = {expr: self._near([expr.value]) for expr in parts if expr.op == "const"}
        for expr in parts:
            self._note(expr, [value for arg in expr.args for value in near.get(arg, ())])
        own = [*self._near(written), *itertools.chain.from_iterable(near.values())]
        numbers = _NUMBERS + [value for value in own if isinstance(value, int | float)]
        texts = _TEXTS + [value for value in own if isinstance(value, str)]
        self.palettes: list[list[Record]] = [
            numbers,
            _NUMBERS[:4],
            texts,
            [*numbers, *texts, *_OTHERS],
            [None, 1],
            _OTHERS + own,
        ]

    def _note(self, expr: Expr, constants: list[Record]) -> None:
        if (path := _path(expr)) and len(path) > 1:
            self.length[path[:-1]] = max(self.length.get(path[:-1], 0), path[-1] + 1)
            return
        for path in filter(None, map(_path, expr.args)):
            self.compared[path] += constants

    def _near(self, constants: Iterable[object]) -> list[Record]:
        found = []
        for value in constants:
            if isinstance(value, tuple | list | set | frozenset | dict | range):
                found += self._near(_some_of(value))
            for each in (value, value - 1, value + 1) if isinstance(value, int | float) else (value,):
                with suppress(NotARecord):
                    found += [canonical(each)] if _is_short(each, self.largest) else []
        return found

    def arguments(self, types: Sequence[ValueType], count: int) -> Iterator[tuple[Record, ...]]:
        for palette in itertools.islice(itertools.cycle(self.palettes), count):
            yield tuple(self._value(value_type, (index,), palette) for index, value_type in enumerate(types))

    def _value(self, value_type: ValueType, path: Path, palette: list[Record]) -> Record:
        if value_type.kind == "tuple" or (path in self.length and self.random.random() < 0.9):
            length = self.length.get(path) or self.random.randint(1, 4)
            items = (value_type.member or RECORD,) * length if value_type.items is None else value_type.items
            return tuple(self._value(item, (*path, index), palette) for index, item in enumerate(items))
        choices = self.compared[path] if self.compared[path] and self.random.random() < 0.6 else palette
        value = self.random.choice(choices)
        if value_type.kind == "number" and not isinstance(value, int | float):
            return self.random.choice(_NUMBERS)
        return (
            self.random.choice(_TEXTS) if value_type.kind == "str" and not isinstance(value, str) else value
        )


def _some_of(items: Iterable[object]) -> list[object]:
    """The same ones in every process."""
    ordered = sorted(items, key=ascii) if isinstance(items, set | frozenset) else items
    return list(itertools.islice(ordered, _FROM_EACH_TABLE))


def _is_short(value: object, largest: float) -> bool:
    if isinstance(value, tuple | list):
        return len(value) <= _FROM_EACH_TABLE and all(_is_short(item, largest) for item in value)
    if isinstance(value, int | float):
        return abs(value) <= largest
    return value is None or (isinstance(value, str) and len(value) <= min(_LONGEST, largest))


def _path(expr: Expr) -> Path | None:
    positions = []
    while expr.op == "item" and expr.args[1].op == "const" and type(index := expr.args[1].value) is int:
        positions.append(index)
        expr = expr.args[0]
    is_field = expr.op == "arg" and all(0 <= index < _LONGEST for index in positions)
    return (expr.value, *reversed(positions)) if is_field else None
