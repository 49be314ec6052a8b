"""Symbols: the records of a pattern, as expressions over its vertices and their traits.

A vertex stands for an unknown label, and may only sit inside tuples and lists. Anything free of vertices is
opaque: the derivation never looks inside it, and `weighing` computes it with the language's own interpreter.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from wpinq_lab.engine import work
from wpinq_lab.language.analysis.attributes import Attribute

Renaming: TypeAlias = Sequence[int] | dict[int, int]

# The layers of an endless shave are numbered by the degree of this vertex, which is in no pattern.
LAYER = -1
SEQUENCES = {"tuple": tuple, "list": list}
# Symbols and formulas are walked by recursion, and tuples with their shared parts written out.
_MAX_DEPTH, _MAX_ITEMS = 150, 10_000


class NotDerivable(Exception):
    """The plan has no pattern form. The message says why, for the user."""


@dataclass(frozen=True, order=True)
class Trait:
    """What a swap does not change about a node: its degree, or one of its attributes."""

    name: str
    attribute: Attribute | None = field(default=None, compare=False, repr=False)


DEGREE = Trait("degree")


class NodeTrait(NamedTuple):
    vertex: int
    trait: Trait


class Hashed:
    """Equal by a digest of the structure, which is cheap on shared parts and orders alike in any process."""

    digest: bytes
    depth: int
    readings: frozenset[NodeTrait]

    def _seal(self, label: str, parts: Sequence[Hashed]) -> None:
        # Every step of a derivation makes symbols or formulas, so this is where its work is counted.
        work.take(1 + len(parts) + len(label) // 1000)
        self.depth = 1 + max([part.depth for part in parts], default=0)
        if self.depth > _MAX_DEPTH:
            raise NotDerivable("its functions are nested too deeply")
        self.readings = frozenset().union(*[part.readings for part in parts])
        text = label.encode(errors="backslashreplace") + b"\0" + b"".join([part.digest for part in parts])
        self.digest = hashlib.blake2b(text, digest_size=16).digest()

    @property
    def vertices_read(self) -> frozenset[int]:
        """The vertices of which it reads a trait."""
        return frozenset(reading.vertex for reading in self.readings)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hashed) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


class Symbol(Hashed):
    """An operation of the language, or one of the leaves "vertex", "degree", "attribute" and "group"."""

    def __init__(self, op: str, args: Iterable[Symbol] = (), value: Any = None) -> None:
        self.op, self.args, self.value = op, tuple(args), value
        self._seal(f"{op} {value!r}", self.args)
        if op in ("degree", "attribute"):
            self.readings = frozenset([value])
        own = frozenset([value] if op == "vertex" else ())
        self.vertices: frozenset[int] = own.union(*[arg.vertices for arg in self.args])
        self._items: int = sum([arg._items for arg in self.args]) if op in SEQUENCES else 1
        if self._items > _MAX_ITEMS:
            raise NotDerivable("its records are too long")

    def renamed(self, to: Renaming, done: dict[Symbol, Symbol] | None = None) -> Symbol:
        if self.op == "vertex":
            return vertex(to[self.value])
        if self.op in ("degree", "attribute"):
            return self if self.value.vertex == LAYER else trait(to[self.value.vertex], self.value.trait)
        if not self.vertices and not self.readings:
            return self
        done = {} if done is None else done
        if self not in done:
            done[self] = Symbol(self.op, [arg.renamed(to, done) for arg in self.args], self.value)
        return done[self]

    def parts(self) -> tuple[Symbol, ...] | None:
        """The items, if this is known to be a tuple."""
        if self.op == "const" and type(self.value) is tuple:
            return tuple(map(constant, self.value))
        return self.args if self.op == "tuple" else None

    def vertex_order(self) -> list[int]:
        """The vertices, as they first appear."""
        if self.op == "vertex":
            return [self.value]
        return list(dict.fromkeys(v for arg in self.args if arg.vertices for v in arg.vertex_order()))


def vertex(number: int) -> Symbol:
    return Symbol("vertex", value=number)


def trait(number: int, which: Trait) -> Symbol:
    return Symbol("degree" if which == DEGREE else "attribute", value=NodeTrait(number, which))


def degree(number: int) -> Symbol:
    return trait(number, DEGREE)


def constant(value: object) -> Symbol:
    return Symbol("const", value=value)


def bundle(*items: Symbol) -> Symbol:
    return Symbol("tuple", items)
