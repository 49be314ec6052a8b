"""Weights as formulas in the degrees.

A formula is a sum of exact coefficients times powers of atoms. In that normal form ``d * 1/(d + d)``
cancels to ``1/2``, which is how the derivation learns that a join's norm no longer depends on a vertex.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from wpinq_lab.engine.patterns.symbols import Hashed, Renaming, Symbol, degree


class Atom(Hashed):
    """A degree; 1 where a symbol is true and does not fail, else 0; or an operation on formulas."""

    def __init__(self, kind: Literal["degree", "holds", "inverse", "min", "max"], *args: Any) -> None:
        self.kind = kind
        self.args = tuple(sorted(args, key=lambda arg: arg.digest))
        self.degrees: frozenset[int] = frozenset().union(*(arg.degrees for arg in args))
        self._seal(kind, self.args)

    def renamed(self, to: Renaming, done: dict[Any, Any]) -> Formula:
        if self not in done:
            args = [arg.renamed(to, done) for arg in self.args]
            rebuild: dict[str, Any] = {"inverse": Formula.inverse, "min": least, "max": greatest}
            done[self] = rebuild[self.kind](*args) if self.kind in rebuild else _of(Atom(self.kind, *args))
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
        self.degrees: frozenset[int] = frozenset().union(*(atom.degrees for atom in atoms))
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
        return _of(Atom("inverse", self)) if self else self

    @property
    def number(self) -> Fraction | None:
        """The value, if it is a plain number."""
        if any(monomial for monomial, _ in self.summands):
            return None
        return self.summands[0][1] if self else Fraction(0)

    def renamed(self, to: Renaming, done: dict[Any, Any] | None = None) -> Formula:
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


def _of(atom: Atom) -> Formula:
    return Formula([(((atom, 1),), Fraction(1))])


def number(value: float | Fraction) -> Formula:
    return Formula([((), Fraction(value))])


def degree_of(vertex: int) -> Formula:
    return _of(Atom("degree", degree(vertex)))


def holds(condition: Symbol) -> Formula:
    if condition.op == "const":
        return ONE if condition.value else ZERO
    return _of(Atom("holds", condition))


def least(left: Formula, right: Formula) -> Formula:
    gap = (left - right).number
    return _of(Atom("min", left, right)) if gap is None else left if gap <= 0 else right


def greatest(left: Formula, right: Formula) -> Formula:
    gap = (left - right).number
    return _of(Atom("max", left, right)) if gap is None else left if gap >= 0 else right


ZERO = Formula()
ONE = number(1)
