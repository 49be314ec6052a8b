"""Reading the items of a value: sequences, captured tables, iterators and generators."""

from __future__ import annotations

from collections.abc import Callable, ItemsView, KeysView, Mapping, ValuesView
from typing import Any

from wpinq_lab.language.expressions import Expr, const
from wpinq_lab.language.operations.bounded import MAX_LENGTH
from wpinq_lab.language.tracing.machine import Frame, Tracer
from wpinq_lab.language.tracing.values import Cursor, Paused, Ref, Refusal, State, Unusable, View, same

# A loop over more items than this is kept as a loop, even when they are known.
MAX_UNROLLED = 32
_SPENT = Unusable("an iterator that is read twice")


def is_iterator(value: Any) -> bool:
    return isinstance(value, Ref) and value.kind == "iterator"


def is_lazy(value: Any) -> bool:
    return isinstance(value, Ref) and value.lazy


def library_of(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def collection(tracer: Tracer, state: State, value: Any) -> Any:
    """Something with the same items as ``value`` that an operation can take. Uses up an iterator."""
    if isinstance(value, Cursor) and value.items is None:
        return collection(tracer, state, value.source)
    if isinstance(value, View):
        return tracer.evaluate(state, f".{value.name}", tracer.read(state, value.table))
    if is_iterator(value):
        content = tracer.content(state, value)
        if not isinstance(content, Paused):
            state.heap[value] = _SPENT
            return content
        found = tracer.allocate(state, "list", Expr("list"))
        read_generator(tracer, state, value, lambda _, inner, item: append(tracer, inner, found, item))
        return tracer.content(state, found)
    if isinstance(value, range) and value[MAX_LENGTH:]:
        raise Refusal(f"a range of more than {MAX_LENGTH:,} numbers")
    if library_of(value) in ("numpy", "pandas") and getattr(value, "ndim", 0) == 1:
        return value.tolist()
    if isinstance(value, KeysView | ValuesView | ItemsView | Mapping) and type(value) is not dict:
        return list(value)
    return value


def known_items(tracer: Tracer, state: State, items: Any) -> list[Any] | None:
    """The items of a `collection`, if there are few enough to take one at a time."""
    if isinstance(items, tuple | list | dict | str) or (
        isinstance(items, range) and not items[MAX_UNROLLED:]
    ):
        if len(items) <= MAX_UNROLLED or any(map(callable, items)):
            return list(items)
        return None
    expr = tracer.read(state, items)
    if expr.op == "const" and isinstance(expr.value, dict | str) and len(expr.value) <= MAX_UNROLLED:
        return list(expr.value)
    found = tracer.items(expr)
    return None if found is None or len(found) > MAX_UNROLLED else [tracer.value(item) for item in found]


def unpack(tracer: Tracer, state: State, value: Any, count: int) -> list[Any]:
    if isinstance(value, tuple) and len(value) == count:
        return list(value)
    items = collection(tracer, state, value)
    known = known_items(tracer, state, items)
    if known is not None and len(known) == count:
        return known
    if known is not None:
        items = (None,) * len(known)  # Fails below, with Python's own complaint.
    whole = tracer.evaluate(state, "unpack", tracer.read(state, items), const(count))
    if whole.op == "const":
        return list(whole.value)
    return [tracer.node("item", (whole, const(index))) for index in range(count)]


def extend(tracer: Tracer, state: State, target: Ref, items: Any) -> None:
    if is_lazy(items) and target in state.reachable([items]):
        raise Refusal(f"a generator that reads the {target.kind} it is filling")
    added = tracer.read(state, collection(tracer, state, items))
    kind = tracer.types.of(added).kind
    if target.kind == "dict" and kind == "any":
        raise Refusal("a dict made from a value that may or may not be a dict")
    if target.kind == "dict" and kind == "dict":
        added = tracer.evaluate(state, ".items", added)
    tracer.change(state, target, tracer.evaluate(state, "extend", tracer.content(state, target), added))


def append(tracer: Tracer, state: State, target: Ref, item: Any) -> None:
    extend(tracer, state, target, tracer.node("list", [tracer.expr(state, item)]))


def read_generator(
    tracer: Tracer,
    state: State,
    generator: Ref,
    on_yield: Callable[[Frame, State, Any], None],
    on_exhausted: Callable[[], Any] = lambda: None,
) -> Any:
    paused = tracer.content(state, generator)
    if not isinstance(paused, Paused):
        raise Refusal("a search through a generator that is wrapped in another iterator")
    before = {ref: state.heap[ref] for ref in state.reachable([generator]) if ref.kind != "iterator"}
    state.heap[generator] = _SPENT
    result = Frame(tracer, paused.function, on_yield, on_exhausted).call(state, paused.variables)
    if not all(same(content, state.heap[ref]) for ref, content in before.items()):
        raise Refusal("a generator that changes a variable outside itself")
    return result


def iterator(tracer: Tracer, state: State, content: Any, sources: list[Any]) -> Ref:
    """An iterator over ``content``, which has been worked out from ``sources`` ahead of time."""
    reached = state.reachable(sources)
    reaches = tuple(ref for ref in reached if ref.kind != "iterator")
    state.sealed |= set(reaches)
    lazy = any(map(is_lazy, sources))
    return tracer.allocate(state, "iterator", tracer.read(state, content), lazy=lazy, reaches=reaches)
