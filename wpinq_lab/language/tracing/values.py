"""What a variable can hold while a function is traced, and the state of one path through it.

A value that depends on the record is an `Expr`. One that does not is the Python object itself, which the
tracer never changes. The classes here stand for the rest.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any, Literal

from wpinq_lab.language.expressions import Expr, postorder
from wpinq_lab.language.operations.literals import plain_scalar

# What becomes of the function's result: a record, a truth value, or the records of a collection.
Purpose = Literal["record", "test", "collection"]


class Refusal(Exception):
    """The function uses a construct that has no exact expression. The text names it."""

    line: int | None = None


class Mistake(Refusal):
    """The function is wrong as Python too, so trusting it would not help."""


class Failure(Exception):
    """Python would raise on this path, whatever the record."""


@dataclass(frozen=True, eq=False)
class Ref:
    """A list, set, dict, iterator or closure cell that the function made. Its content is in the heap."""

    kind: str
    serial: int
    # An iterator that runs the user's code as it is read, and the objects that this code can reach.
    lazy: bool = False
    reaches: tuple[Ref, ...] = ()


@dataclass(frozen=True, eq=False)
class Closure:
    code: CodeType
    globals: dict[str, Any]
    cells: tuple[Any, ...] = ()
    defaults: tuple[Any, ...] = ()
    keyword_defaults: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Paused:
    """A generator that has not started."""

    function: Closure
    variables: dict[str, Any]


@dataclass(frozen=True)
class Method:
    receiver: Any
    name: str


@dataclass(frozen=True, eq=False)
class View:
    """``table.keys()``, ``.values()`` or ``.items()``."""

    table: Any
    name: str


@dataclass(frozen=True, eq=False)
class TypeOf:
    value: Expr


@dataclass(frozen=True, eq=False)
class Cursor:
    """A for loop's place. ``items`` is None until the first turn; ``watched`` must not change meanwhile."""

    source: Any
    items: tuple[Any, ...] | None = None
    position: int = 0
    watched: tuple[tuple[Ref, Any], ...] = ()


@dataclass(frozen=True, eq=False)
class Unusable:
    """A value that could not be followed. It does no harm unless it is read."""

    reason: str


NULL = Unusable("a variable that may have no value yet")


@dataclass(eq=False)
class State:
    position: int = 0
    stack: list[Any] = field(default_factory=list)
    variables: dict[str, Any] = field(default_factory=dict)
    heap: dict[Ref, Any] = field(default_factory=dict)
    # Containers that were copied into an expression, which would not see a later change to them.
    sealed: frozenset[Ref] = frozenset()
    # What Python has evaluated since the last branch and could have raised on, used or not.
    effects: dict[Expr, None] = field(default_factory=dict)
    # At the end of the function, or of one turn of a loop of unknown length; `returned` tells which.
    finished: bool = False
    returned: bool | Expr = False
    result: Any = None
    failure: str | None = None

    def branch(self) -> State:
        return replace(
            self, stack=list(self.stack), variables=dict(self.variables), heap=dict(self.heap), effects={}
        )

    def become(self, other: State) -> None:
        """Go on from where a branch of this state has got to."""
        effects = self.effects | other.effects
        vars(self).update(vars(other.branch()), effects=effects)

    def pop(self, count: int) -> list[Any]:
        split = len(self.stack) - count
        values, self.stack[split:] = self.stack[split:], []
        return values

    def reachable(self, values: Iterable[Any]) -> list[Ref]:
        def inside(value: Any) -> Iterable[Any]:
            if isinstance(value, tuple):
                return value
            if isinstance(value, Closure):
                return (*value.cells, *value.defaults)
            if isinstance(value, Paused):
                return (value.function, *value.variables.values())
            return vars(value).values() if isinstance(value, Method | View | Cursor) else ()

        def refs(value: Any) -> list[Ref]:
            return [value] if isinstance(value, Ref) else [r for part in inside(value) for r in refs(part)]

        return list(postorder(refs(tuple(values)), lambda ref: [*refs(self.heap.get(ref)), *ref.reaches]))


def usable(value: Any) -> Any:
    if isinstance(value, Unusable):
        raise Refusal(value.reason)
    return plain_scalar(value)


def identity(value: Any) -> object:
    """Equal for values that nothing can tell apart, unlike ``1`` and ``True``."""
    kind = type(value)
    if kind in (Expr, Ref, int, str):
        return value
    if kind in (bool, float, range):
        return kind, repr(value)
    if isinstance(value, tuple):
        return kind, *map(identity, value)
    if kind is Cursor:
        return kind, identity(value.source), id(value.items), value.position
    if kind is Method:
        return kind, identity(value.receiver), value.name
    return object, id(value)


def same(a: object, b: object) -> bool:
    return a is b or identity(a) == identity(b)


def name_of(value: object) -> str:
    """How a refusal refers to a function or an object."""
    owner = getattr(value, "__self__", None)
    module = getattr(value, "__module__", None) or type(value if owner is None else owner).__module__
    name = getattr(value, "__name__", None)
    if not isinstance(name, str):
        return f"an object of type {type(value).__name__}"
    package = str(module).partition(".")[0].lstrip("_")
    return name if package in ("builtins", "main__") else f"{package}.{name}"
