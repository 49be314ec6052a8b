"""Records of a pattern: expressions over its vertices and their degrees.

A vertex stands for an unknown label, and may only sit inside tuples. Anything free of vertices is opaque:
the derivation never looks inside it, and `tabulate` computes it with the language's own interpreter.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from typing import Any

Renaming = Sequence[int] | dict[int, int]

# The variable that numbers the layers of an endless shave. It sits beside the degrees.
LAYER = -1
SEQUENCES = {"tuple": tuple, "list": list}


class NotDerivable(Exception):
    """The plan has no pattern form. The message says why, for the user."""


class Hashed:
    """Equal by a digest of the structure, which is cheap on shared parts and orders alike in any process."""

    digest: bytes

    def _seal(self, label: str, parts: Iterable[Hashed]) -> None:
        text = label.encode(errors="backslashreplace") + b"\0" + b"".join(part.digest for part in parts)
        self.digest = hashlib.blake2b(text, digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hashed) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


class Symbol(Hashed):
    """An operation of the language, or one of the leaves "vertex", "degree" and "group"."""

    def __init__(self, op: str, args: Iterable[Symbol] = (), value: Any = None) -> None:
        self.op, self.args, self.value = op, tuple(args), value
        self.vertices: frozenset[int] = frozenset([value] if op == "vertex" else ())
        self.degrees: frozenset[int] = frozenset([value] if op == "degree" else ())
        for arg in self.args:
            self.vertices |= arg.vertices
            self.degrees |= arg.degrees
        self._seal(f"{op} {value!r}", self.args)

    def renamed(self, to: Renaming, done: dict[Any, Any] | None = None) -> Symbol:
        if self.op in ("vertex", "degree"):
            return self if self.value == LAYER else Symbol(self.op, value=to[self.value])
        if not self.vertices and not self.degrees:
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


def degree(number: int) -> Symbol:
    return Symbol("degree", value=number)


def constant(value: Any) -> Symbol:
    return Symbol("const", value=value)


def bundle(*items: Symbol) -> Symbol:
    return Symbol("tuple", items)
