"""Weights as formulas in the traits of a pattern's vertices.

A formula is a sum of exact coefficients times powers of atoms. In that normal form ``d * 1/(d + d)``
cancels to ``1/2``, which is how the derivation learns that a join's norm no longer depends on a vertex.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal, TypeAlias, cast

from wpinq_lab.engine.patterns.symbols import LAYER, Hashed, Renaming, Symbol, degree


class Atom(Hashed):
    """A degree; 1 where a symbol is true and does not fail, else 0; or an operation on formulas."""

    def __init__(
        self, kind: Literal["degree", "holds", "inverse", "min", "max"], *args: Symbol | Formula
    ) -> None:
        self.kind = kind
        self.args = tuple(sorted(args, key=lambda arg: arg.digest))
        self._seal(kind, self.args)

    @property
    def symbol(self) -> Symbol:
        """Of a degree or a test."""
        return cast(Symbol, self.args[0])

    @property
    def operands(self) -> tuple[Formula, ...]:
        return cast(tuple[Formula, ...], self.args)

    def formula(self) -> Formula:
        return Formula([(((self, 1),), Fraction(1))])

    def renamed(self, to: Renaming, done: dict[Atom, Formula]) -> Formula:
        if self not in done:
            if self.kind in ("degree", "holds"):
                done[self] = Atom(self.kind, self.symbol.renamed(to)).formula()
            else:
                first, *other = (operand.renamed(to, done) for operand in self.operands)
                done[self] = (
                    (least if self.kind == "min" else greatest)(first, *other) if other else first.inverse()
                )
        return done[self]


Monomial: TypeAlias = tuple[tuple[Atom, int], ...]


class Formula(Hashed):
    def __init__(self, summands: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        merged: dict[Monomial, Fraction] = {}
        for monomial, coefficient in summands:
            merged[monomial] = merged.get(monomial, Fraction(0)) + coefficient
        self.summands = sorted(
            (item for item in merged.items() if item[1]),
            key=lambda item: [(atom.digest, power) for atom, power in item[0]],
        )
        atoms = [atom for monomial, _ in self.summands for atom, _ in monomial]
        self._seal(repr([([power for _, power in monomial], c) for monomial, c in self.summands]), atoms)

    def __bool__(self) -> bool:
        return bool(self.summands)

    def __add__(self, other: Formula) -> Formula:
        return Formula(self.summands + other.summands)

    def __neg__(self) -> Formula:
        return Formula((monomial, -c) for monomial, c in self.summands)

    def __sub__(self, other: Formula) -> Formula:
        return self + -other

    def __mul__(self, other: Formula) -> Formula:
        return Formula((_product(m, n), c * e) for m, c in self.summands for n, e in other.summands)

    def inverse(self) -> Formula:
        """One over this, taken as 0 where this is 0: a join makes nothing of two empty parts."""
        if len(self.summands) == 1:
            monomial, coefficient = self.summands[0]
            if all(atom.kind in ("degree", "holds") for atom, _ in monomial):
                flipped = tuple((atom, -power if atom.kind == "degree" else 1) for atom, power in monomial)
                return Formula([(flipped, 1 / coefficient)])
        return Atom("inverse", self).formula() if self else self

    @property
    def number(self) -> Fraction | None:
        """The value, if it is a plain number."""
        if any(monomial for monomial, _ in self.summands):
            return None
        return self.summands[0][1] if self else Fraction(0)

    def renamed(self, to: Renaming, done: dict[Atom, Formula] | None = None) -> Formula:
        if all(vertex == LAYER or to[vertex] == vertex for vertex in self.vertices_read):
            return self
        done = {} if done is None else done
        total = ZERO
        for monomial, coefficient in self.summands:
            summand = number(coefficient)
            for atom, power in monomial:
                factor = atom.renamed(to, done)
                for _ in range(abs(power)):
                    summand *= factor if power > 0 else factor.inverse()
            total += summand
        return total


def _product(left: Monomial, right: Monomial) -> Monomial:
    powers = Counter(dict(left))
    powers.update(dict(right))
    kept = ((atom, 1 if atom.kind == "holds" else power) for atom, power in powers.items() if power)
    return tuple(sorted(kept, key=lambda item: item[0].digest))


def number(value: float | Fraction) -> Formula:
    return Formula([((), Fraction(value))])


def degree_of(vertex: int) -> Formula:
    return Atom("degree", degree(vertex)).formula()


def holds(condition: Symbol) -> Formula:
    if condition.op == "const":
        return ONE if condition.value else ZERO
    return Atom("holds", condition).formula()


def least(left: Formula, right: Formula) -> Formula:
    gap = (left - right).number
    return Atom("min", left, right).formula() if gap is None else left if gap <= 0 else right


def greatest(left: Formula, right: Formula) -> Formula:
    gap = (left - right).number
    return Atom("max", left, right).formula() if gap is None else left if gap >= 0 else right


ZERO = Formula()
ONE = number(1)
