"""Evaluates symbols and formulas on many rows of traits at once.

A function of traits runs in Python, so that it means just what it does on a record, but only once for
each distinct combination of its operands.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.patterns.formula import Atom, Formula
from wpinq_lab.engine.patterns.functions import operation
from wpinq_lab.engine.patterns.symbols import SEQUENCES, Symbol
from wpinq_lab.engine.rules import SLIVER

FAILED = object()


class Column(NamedTuple):
    """Row i holds ``values[codes[i]]``."""

    codes: NDArray[np.intp]
    values: list[Any]

    def at(self, rows: NDArray[np.intp]) -> Column:
        """These rows, with only the values that they hold."""
        codes, used = coded(self.codes[rows])
        return Column(codes, [self.values[code] for code in used])


class Abreast(NamedTuple):
    """A tuple or list in every row, kept as columns side by side so that none has to be built."""

    kind: str
    items: Sequence[Column | Abreast]


class Columns:
    """``leaf`` gives the column of a vertex, a degree or an attribute."""

    def __init__(self, rows: int, leaf: Callable[[Symbol], Column]) -> None:
        self.rows, self._leaf = rows, leaf
        self.any_failed = False
        self._symbols: dict[Symbol, Column | Abreast] = {}
        self._atoms: dict[Atom, NDArray[np.float64]] = {}

    @np.errstate(all="ignore")
    def numbers(self, formula: Formula) -> NDArray[np.float64]:
        total, size = np.zeros(self.rows), np.zeros(self.rows)
        for monomial, coefficient in formula.summands:
            summand = np.full(self.rows, float(coefficient))
            for atom, power in monomial:
                for _ in range(abs(power)):
                    summand = summand * self._atom(atom) if power > 0 else summand / self._atom(atom)
            total += summand
            size += np.abs(summand)
        # What is left when equal amounts cancel is rounding error, and must not become a record.
        return np.where(np.abs(total) > size * SLIVER, total, 0.0)

    def _atom(self, atom: Atom) -> NDArray[np.float64]:
        if atom not in self._atoms:
            self._atoms[atom] = self._compute_atom(atom)
        return self._atoms[atom]

    def _compute_atom(self, atom: Atom) -> NDArray[np.float64]:
        if atom.kind == "degree":
            codes, values = self.column(atom.symbol)
            return np.array(values, np.float64)[codes]
        if atom.kind == "holds":
            codes, values = self.column(atom.symbol)
            self.any_failed |= any(value is FAILED for value in values)
            return np.array([value is not FAILED and bool(value) for value in values], np.float64)[codes]
        operands = [self.numbers(arg) for arg in atom.operands]
        if atom.kind == "inverse":
            return np.divide(1, operands[0], out=np.zeros(self.rows), where=operands[0] != 0)
        return (np.minimum if atom.kind == "min" else np.maximum)(*operands)

    def column(self, symbol: Symbol) -> Column:
        return self._flat(self._value(symbol))

    def _value(self, symbol: Symbol) -> Column | Abreast:
        if symbol not in self._symbols:
            self._symbols[symbol] = self._compute(symbol)
        return self._symbols[symbol]

    def _compute(self, symbol: Symbol) -> Column | Abreast:
        if symbol.op in ("vertex", "degree", "attribute"):
            return self._leaf(symbol)
        if symbol.op in ("const", "fail"):
            return Column(np.zeros(self.rows, np.intp), [symbol.value if symbol.op == "const" else FAILED])
        args = [self._value(arg) for arg in symbol.args]
        if symbol.op in SEQUENCES:
            return Abreast(symbol.op, args)
        if symbol.op == "if":
            return _choose(*map(self._flat, args))
        if symbol.op == "then" and not any(map(_may_fail, args[:-1])):
            return args[-1]
        if symbol.op == "item" and isinstance(args[0], Abreast) and not _may_fail(args[0]):
            place = symbol.args[1].value if symbol.args[1].op == "const" else None
            if type(place) is int and 0 <= place < len(args[0].items):
                return args[0].items[place]
        if len(args) == 1 and not symbol.value and (quick := _on_integers(symbol.op, args[0])):
            return quick
        return self._each(operation(symbol.op, len(args), symbol.value), args)

    def _flat(self, value: Column | Abreast) -> Column:
        if isinstance(value, Column):
            return value
        if value.kind == "tuple" and not _may_fail(value):
            return self._together(value.items)
        return self._each(lambda *items: SEQUENCES[value.kind](items), value.items)

    def _together(self, operands: Sequence[Column | Abreast]) -> Column:
        """The operands' values as tuples."""
        columns = [self._flat(operand) for operand in operands]
        examples, codes = distinct_rows([column.codes for column in columns], self.rows)
        lists = (map(column.values.__getitem__, column.codes[examples].tolist()) for column in columns)
        return Column(codes, list(zip(*lists, strict=True)) if columns else [()])

    def _each(self, function: Callable[..., object], operands: Sequence[Column | Abreast]) -> Column:
        codes, calls = self._together(operands)
        results = [_attempt(function, values) for values in calls]
        if all(type(result) is bool for result in results):
            return Column(np.array(results, np.intp)[codes], [False, True])
        if _are_integers(results):
            return coded(np.array(results, np.int64)[codes])
        return Column(codes, results)


def distinct_rows(
    columns: Sequence[NDArray[np.integer]], rows: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For columns of small integers: a row of each distinct combination, and which one each row has."""
    joint = np.zeros(rows, np.int64)
    for column in columns:
        radix = int(column.max(initial=0)) + 1
        if int(joint.max(initial=0)) >= 2**62 // radix:
            joint = np.unique(joint, return_inverse=True)[1]
        joint = joint * radix + column
    codes = coded(joint).codes
    examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
    examples[codes] = np.arange(rows)
    return examples, codes


def coded(integers: NDArray[np.integer]) -> Column:
    if integers.min(initial=0) >= 0 and integers.max(initial=0) < 4 * len(integers):
        present = np.bincount(integers) > 0
        return Column((np.cumsum(present) - 1)[integers], np.flatnonzero(present).tolist())
    values, codes = np.unique(integers, return_inverse=True)
    return Column(codes, values.tolist())


def _attempt(function: Callable[..., object], values: tuple[object, ...]) -> object:
    try:
        return FAILED if FAILED in values else function(*values)
    except Exception:
        return FAILED


def _may_fail(value: Column | Abreast) -> bool:
    return any(map(_may_fail, value.items)) if isinstance(value, Abreast) else FAILED in value.values


def _choose(test: Column, if_true: Column, if_false: Column) -> Column:
    way = np.array([2 if value is FAILED else 0 if value else 1 for value in test.values], np.intp)[
        test.codes
    ]
    values = [*if_true.values, *if_false.values, FAILED]
    codes = np.choose(way, [if_true.codes, len(if_true.values) + if_false.codes, len(values) - 1])
    return Column(codes, values).at(np.arange(len(codes)))


def _are_integers(values: list[object]) -> bool:
    return all(type(value) is int and abs(value) < 2**62 for value in values)


def _matrix(value: Column | Abreast) -> NDArray[np.int64] | None:
    """A sequence of plain integers in each row, as an array with a row per place."""
    if not isinstance(value, Abreast) or not value.items:
        return None
    plain = [item for item in value.items if isinstance(item, Column) and _are_integers(item.values)]
    if len(plain) < len(value.items):
        return None
    return np.array([np.array(values, np.int64)[codes] for codes, values in plain])


def _on_integers(op: str, value: Column | Abreast) -> Column | Abreast | None:
    """Sorted degrees have too many combinations for Python, and on integers NumPy agrees with it."""
    if op == "record" and isinstance(value, Column) and _are_integers(value.values):
        return value
    if op not in ("sorted", "min", "max", "to_tuple", "record") or not isinstance(value, Abreast):
        return None
    if (matrix := _matrix(value)) is not None:
        if op in ("min", "max"):
            return coded(getattr(matrix, op)(axis=0))
        if op == "sorted":
            return Abreast("list", [coded(row) for row in np.sort(matrix, axis=0)])
        return Abreast("tuple", value.items)
    tuples = [
        _matrix(item) if isinstance(item, Abreast) and item.kind == "tuple" else None for item in value.items
    ]
    alike = [matrix for matrix in tuples if matrix is not None]
    if op != "min" or len(alike) < len(tuples) or len({len(matrix) for matrix in alike}) != 1:
        return None
    best = alike[0]
    for other in alike[1:]:
        place = (other != best).argmax(axis=0)[None]
        best = np.where(np.take_along_axis(other < best, place, axis=0), other, best)
    return Abreast("tuple", [coded(row) for row in best])
