"""Fields, attributes, subscripts, ``in`` and ``is``."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from wpinq_lab.alerts import alert
from wpinq_lab.language.analysis.attributes import Nodes, is_listed, row_at
from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.operations import dates
from wpinq_lab.language.operations.catalogue import TYPES
from wpinq_lab.language.operations.literals import SCALARS, plain_scalar
from wpinq_lab.language.record_types import EDGE_FIELDS
from wpinq_lab.language.tracing import habits
from wpinq_lab.language.tracing.iteration import collection, is_lazy, library_of
from wpinq_lab.language.tracing.machine import Tracer
from wpinq_lab.language.tracing.symbolic import is_named_tuple
from wpinq_lab.language.tracing.values import (
    Closure,
    Failure,
    Method,
    Mistake,
    Ref,
    Refusal,
    State,
    TypeOf,
    Unusable,
    View,
    usable,
)

PLAIN = (*SCALARS, tuple, list, set, frozenset, dict, range)
_METHOD_NAMES = {name for kind in PLAIN for name in dir(kind)} | {
    "group",
    "groups",
    "start",
    "end",
    "span",
    "most_common",
}
_TRACED = (Expr, Ref, View, TypeOf, Method, Closure, Unusable)


def is_concrete(value: Any) -> bool:
    if isinstance(value, slice):
        return is_concrete((value.start, value.stop, value.step))
    return all(map(is_concrete, value)) if isinstance(value, tuple) else not isinstance(value, _TRACED)


def _no_field(names: tuple[str, ...], name: str) -> Mistake:
    if names:
        return Mistake(f"the record has no field {name!r}; its fields are {', '.join(names)}")
    return Mistake(f"this value has no named fields, so no {name!r}; use a position, as in x[0]")


def attribute(tracer: Tracer, state: State, owner: Any, name: str) -> Any:
    owner = plain_scalar(owner)
    if isinstance(owner, TypeOf) and name == "__name__":
        return tracer.operate(state, "type_name", owner.value)
    if name.startswith("__") and not (name == "__name__" and isinstance(owner, type)):
        raise Refusal(f"the attribute {name}")
    if isinstance(owner, Expr):
        value_type = tracer.types.of(owner)
        if (position := value_type.position(name)) is not None:
            return tracer.operate(state, "item", owner, position)
        if value_type.kind in dates.FIELDS:
            return _of_date(tracer, state, owner, name)
        if name not in (dir(tuple) if value_type.kind == "tuple" else _METHOD_NAMES):
            advice = None if value_type.names else habits.for_member(name, tracer.text(owner))
            if advice is None and _is_end_of_tie(tracer, owner):
                advice = habits.for_node(name, tracer.text(owner))
            raise Mistake(advice) if advice else _no_field(value_type.names, name)
        return Method(owner, name)
    if isinstance(owner, _TRACED):
        return Method(owner, name)
    if type(owner) in PLAIN and not hasattr(owner, name):
        raise Mistake(f"a {type(owner).__name__} has no attribute {name!r}")
    if type(owner) in PLAIN and callable(getattr(owner, name)):
        return Method(owner, name)
    if is_table(owner) and name in ("get", "keys", "items", "copy", "most_common", "replace"):
        return Method(owner, name)
    if isinstance(owner, dict) and name == "values":
        return Method(owner, name)
    is_computed = any("__getattr__" in vars(base) for base in type(owner).__mro__)
    if is_computed and not is_data(owner) and name not in getattr(owner, "__dict__", ()):
        raise Refusal(f"the computed attribute {name!r} of an object of type {type(owner).__name__}")
    try:
        return plain_scalar(getattr(owner, name))
    except AttributeError as error:
        raise Mistake(str(error)) from None


def _is_end_of_tie(tracer: Tracer, value: Expr) -> bool:
    is_field = value.op == "item" and tracer.types.of(value).kind == "record"
    return is_field and tracer.types.of(value.args[0]).names == EDGE_FIELDS


def _of_date(tracer: Tracer, state: State, owner: Expr, name: str) -> Any:
    kind = tracer.types.of(owner).kind
    if name in dates.FIELDS[kind]:
        return tracer.operate(state, f".{name}", owner)
    if name in dates.METHODS[kind]:
        return Method(owner, name)
    known = ", ".join([*dates.FIELDS[kind], *(f"{method}()" for method in dates.METHODS[kind])])
    raise Mistake(f"in a query, a {kind} has no {name!r}; it has {known}")


def is_data(value: object) -> bool:
    """Reading an item or attribute of an array, a table or a measurement gives the same each time."""
    return library_of(value) in ("numpy", "pandas", "wpinq_lab")


def is_table(value: Any) -> bool:
    if library_of(value) == "pandas":
        return type(value).__name__ == "Series"
    return isinstance(value, Mapping) and library_of(value) in ("builtins", "collections")


def as_table(value: Any) -> Any:
    """A captured mapping or pandas Series as a plain dictionary."""
    if type(value) is dict or not is_table(value):
        return value
    table = dict(value.items())
    if len(table) != len(value):
        raise Refusal("a Series whose index has repeats")
    return table


def subscript(tracer: Tracer, state: State, container: Any, index: Any) -> Any:
    if isinstance(container, Nodes):
        return row_at(container, tracer.expr(state, index))
    if isinstance(index, str) and (isinstance(container, Expr) or is_named_tuple(container)):
        value_type = tracer.value_type(state, container)
        if value_type.kind == "tuple":
            position = value_type.position(index)
            if position is None:
                raise _no_field(value_type.names, index)
            index = position
    if isinstance(index, Ref) and index.kind == "list" and isinstance(container, Expr):
        raise Mistake("a list cannot pick fields; write a tuple of them, as in `(x.a, x.b)`")
    if isinstance(container, Counter | defaultdict):
        factory = getattr(container, "default_factory", int)
        if factory not in (int, float, str, tuple):
            raise Refusal("a look-up in a defaultdict (use .get with a default)")
        return tracer.operate(state, ".get", dict(container), index, factory())
    is_captured_data = not isinstance(container, _TRACED) and is_data(container)
    if is_concrete(index) and (type(container) in PLAIN or is_captured_data or is_named_tuple(container)):
        try:
            return plain_scalar(container[index])
        except (LookupError, TypeError, ValueError) as error:
            raise Failure(f"{type(error).__name__}: {error}") from None
    if library_of(container) == "numpy" and not isinstance(index, slice | tuple):
        if container.ndim != 1:
            raise Refusal("a NumPy array of several dimensions (use .tolist() outside the function)")
        container = container.tolist()
    if isinstance(index, slice):
        return tracer.operate(state, "slice", container, index.start, index.stop, index.step)
    return tracer.operate(state, "item", as_table(container), index)


def contains(tracer: Tracer, state: State, item: Any, container: Any) -> Any:
    if isinstance(container, Nodes):
        return is_listed(container, tracer.expr(state, item))
    if isinstance(item, TypeOf | type) and isinstance(container, tuple):
        return tracer.operate(state, "in", *_type_names(tracer, state, item, container))
    if isinstance(container, View) and container.name == "keys":
        container = container.table
    if is_lazy(container):
        raise Refusal("`in` on a generator (make it a list)")
    if is_table(container) and type(getattr(container, "index", None)).__name__ == "RangeIndex":
        alert("`in` looks at a Series' row numbers, not at its values. Write `in set(series)` for those.")
    if not isinstance(container, range):
        container = collection(tracer, state, as_table(container))
    return tracer.operate(state, "in", item, container)


def _type_names(tracer: Tracer, state: State, *values: Any) -> list[Any]:
    def name(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(name, value))
        if isinstance(value, TypeOf):
            return tracer.operate(state, "type_name", value.value)
        if isinstance(value, type) and value in TYPES.values():
            return value.__name__
        raise Refusal("a comparison of type(...) with anything but a built-in type")

    return [name(value) for value in values]


def compare(tracer: Tracer, state: State, op: str, a: Any, b: Any) -> Any:
    if op in ("eq", "ne") and (isinstance(a, TypeOf | type) or isinstance(b, TypeOf | type)):
        a, b = _type_names(tracer, state, a, b)
    return tracer.operate(state, op, a, b)


def identical(tracer: Tracer, state: State, a: Any, b: Any, negated: bool = False) -> Any:
    op, a, b = "ne" if negated else "eq", usable(a), usable(b)
    if isinstance(a, TypeOf) or isinstance(b, TypeOf):
        return compare(tracer, state, op, a, b)
    if isinstance(b, Expr):
        a, b = b, a
    if isinstance(a, Expr):
        if b is None or (isinstance(b, bool) and tracer.types.of(a).kind == "bool"):
            return tracer.operate(state, op, a, b)
        if type(b) is object:
            return negated
    elif any(value is None or isinstance(value, bool | type) or type(value) is object for value in (a, b)):
        return (a is b) != negated
    raise Refusal("`is` with anything but None (use ==; a record holds True as 1)")
