"""Expressions: the functions in a query, as immutable data.

These operations give a record its structure, and the compiled engine reads them:

========  ====================================================================
``arg``   the function's argument number ``value``
``const`` ``value`` itself
``tuple`` a tuple of the arguments
``item``  ``args[0][args[1]]``
``len``   the length of ``args[0]``
``if``    ``args[1] if args[0] else args[2]``; only the branch taken is evaluated
``eq``    ``args[0] == args[1]``; ``ne`` and ``not`` likewise
``then``  evaluates every argument, any of which may fail, and gives the last
``fail``  always fails, as the Python function raised on this branch
``pairs`` a mapping, from arguments key, weight, key, weight, ...
``record`` ``canonical(args[0])``
========  ====================================================================

Two operations are loops. Their last argument is a body that runs once for each item of ``args[0]``,
in which the leaves ``element`` and ``state`` with the loop's ``value`` stand for its variables:

========  ====================================================================
``each``  the lists that the body gives, end to end
``fold``  the last state, from the first state ``args[1]``; stops once ``state[0]`` is true
========  ====================================================================

``attribute`` reads a column of a node table at the label ``args[0]``; see ``attributes``.

Every other operation is a pure function of all its arguments and of ``value``; see ``operations``.
"""

from __future__ import annotations

import hashlib
import json
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from wpinq_lab.language.operations.literals import literal_to_json

LOOPS = ("each", "fold")
LOOP_VARIABLES = ("element", "state")
# Leaves room below Python's recursion limit for the code that evaluates and prints an expression.
MAX_DEPTH = 200


@dataclass(frozen=True, eq=False)
class Expr:
    """Equal expressions have equal digests, so comparing and hashing never walk shared parts.

    A function's ``as_compiled`` is the same function as the first release traced it on this Python, if that
    differs. It serves only to recognise what that release stored.
    """

    op: str
    args: tuple[Expr, ...] = ()
    value: Any = None
    as_compiled: Expr | None = field(default=None, repr=False)
    digest: bytes = field(init=False, repr=False)
    depth: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        head = self.op if self.value is None else json.dumps([self.op, literal_to_json(self.value)])
        text = b"".join([head.encode(), b"\0", *(arg.digest for arg in self.args)])
        object.__setattr__(self, "digest", hashlib.sha256(text).digest())
        object.__setattr__(self, "depth", 1 + max((arg.depth for arg in self.args), default=0))

    def __reduce__(self) -> tuple[object, ...]:
        """Without the compiled function that ``interpret`` keeps on it."""
        return Expr, (self.op, self.args, self.value, self.as_compiled)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expr) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True, eq=False, repr=False)
class Trusted:
    """Arbitrary Python, run on the real records at the user's own risk.

    Nothing can tell whether two such functions compute the same, so each use has a ``token`` of its own
    and never shares a fingerprint with another. ``types`` names the fields of its arguments.
    """

    function: Callable[..., Any]
    types: tuple[Any, ...] = ()
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.function(*args, **keywords)

    def __repr__(self) -> str:
        return f"trusted({getattr(self.function, '__name__', type(self.function).__name__)})"


Function: TypeAlias = Expr | Trusted
Node = TypeVar("Node")


def const(value: object) -> Expr:
    return Expr("const", (), value)


def item(container: Expr, position: int) -> Expr:
    return Expr("item", (container, const(position)))


# A function's first argument and, where that is a pair such as an edge, its two items.
ARGUMENT = Expr("arg", (), 0)
ENDS = item(ARGUMENT, 0), item(ARGUMENT, 1)


def postorder(roots: Iterable[Node], children: Callable[[Node], Iterable[Node]]) -> Iterator[Node]:
    """Each node of a graph without cycles once, children first, at any depth."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(list(children(node))))


def subexpressions(*roots: Expr) -> Iterator[Expr]:
    return postorder(roots, lambda expr: expr.args)


def rewritten(root: Expr, rewrite: Callable[[Expr], Expr]) -> Expr:
    """``rewrite`` is given each part once, with its own parts already rewritten."""
    done: dict[Expr, Expr] = {}
    for expr in subexpressions(root):
        args = tuple(done[arg] for arg in expr.args)
        # By identity, as equal attributes may read different tables.
        is_unchanged = all(new is old for new, old in zip(args, expr.args, strict=True))
        done[expr] = rewrite(expr if is_unchanged else Expr(expr.op, args, expr.value))
    return done[root]


def free_loops(root: Expr) -> dict[Expr, frozenset[int]]:
    """For each sub-expression, the loops around it whose variables it reads."""
    free: dict[Expr, frozenset[int]] = {}
    for expr in subexpressions(root):
        parts = [free[arg] for arg in expr.args]
        if expr.op in LOOP_VARIABLES:
            parts = [frozenset([expr.value])]
        elif expr.op in LOOPS:
            parts[-1] -= {expr.value}
        free[expr] = frozenset().union(*parts)
    return free
