"""Builds plan nodes from what users pass to the operators, or says why it cannot."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language import parameters
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import Expr, Function, Trusted
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.record_types import ValueType, group_of, record_type
from wpinq_lab.language.tracing import Purpose, trace
from wpinq_lab.records import Record, canonical, order_key, rows_of

_PAIR = Expr("tuple", (Expr("arg", (), 0), Expr("arg", (), 1)))


def select(plan: Plan, f: Any) -> nodes.Select:
    return nodes.Select(plan, _traced(f, "select's function", [record_type(plan)]))


def where(plan: Plan, predicate: Any) -> nodes.Where:
    return nodes.Where(plan, _traced(predicate, "where's predicate", [record_type(plan)], "test"))


def select_many(plan: Plan, f: Any) -> nodes.SelectMany:
    return nodes.SelectMany(plan, _traced(f, "select_many's function", [record_type(plan)], "collection"))


def group_by(plan: Plan, key: Any, reduce: Any) -> nodes.GroupBy:
    value_type = record_type(plan)
    return nodes.GroupBy(
        plan,
        _traced(key, "group_by's key", [value_type]),
        _traced(reduce, "group_by's reducer", [group_of(value_type)]),
    )


def shave(plan: Plan, widths: Any) -> nodes.Shave:
    if callable(widths):
        widths = _traced(widths, "shave's function", [record_type(plan)])
        if isinstance(widths, Trusted) or widths.op != "const":
            return nodes.Shave(plan, widths)
        widths = widths.value
    with _explained("shave takes a width, a list of widths, or a function of the record giving either"):
        checked = parameters.shave_widths(widths)
        if not isinstance(checked, float) and not any(checked):
            raise ValueError("the list has no width above 0")
    return nodes.Shave(plan, checked)


def join(left: Plan, right: Plan, key: Any, other_key: Any, result: Any = None) -> nodes.Join:
    types = [record_type(left), record_type(right)]
    return nodes.Join(
        left,
        right,
        _traced(key, "join's key", types[:1]),
        _traced(other_key, "join's other key", types[1:]),
        _PAIR if result is None else _traced(result, "join's result", types),
    )


def damp(plan: Plan, key: Any, c: Any) -> nodes.Damp:
    with _explained("damp's c is the norm at which weights are halved"):
        c = parameters.positive(c)
    return nodes.Damp(plan, _traced(key, "damp's key", [record_type(plan)]), c)


def partition(plan: Plan, key: Any, keys: Iterable[Any]) -> dict[Record, nodes.Part]:
    with _explained("partition takes a list of public keys"):
        if isinstance(keys, str) or not isinstance(keys, Iterable):
            raise ValueError(f"got a value of type {type(keys).__name__}")
        parts = [canonical(part) for part in rows_of(keys)]
        if not parts:
            raise ValueError("the list is empty")
    traced = _traced(key, "partition's key", [record_type(plan)])
    return {part: nodes.Part(plan, traced, part) for part in parts}


union = nodes.Union
intersect = nodes.Intersect
concat = nodes.Concat
except_ = nodes.Except


def public(weights: Mapping[Any, Any], field_names: Sequence[str] = ()) -> nodes.Public:
    total: dict[Record, float] = {}
    with _explained("A public table maps records to weights"):
        for given, weight in weights.items():
            record = canonical(given)
            total[record] = parameters.finite(total.get(record, 0.0) + parameters.finite(weight))
    rows = tuple((record, total[record]) for record in sorted(total, key=order_key) if total[record])
    return nodes.Public(rows, tuple(field_names))


def function(f: Any, plan: Plan, *, leading: Sequence[Any] = ()) -> Function:
    """``lambda record: f(*leading, record)``, for an aggregation over the records of ``plan``."""
    if isinstance(f, Trusted):
        _check_arity(f.function, "the aggregation's function", len(leading) + 1)
        fixed = tuple(leading)
        return Trusted(lambda record: f(*fixed, record), (record_type(plan),))
    return _traced(f, "the aggregation's function", [record_type(plan)], leading=leading)


def _traced(
    f: Any, role: str, types: list[ValueType], purpose: Purpose = "record", leading: Sequence[Any] = ()
) -> Function:
    if isinstance(f, Trusted):
        _check_arity(f.function, role, len(types))
        return Trusted(f.function, tuple(types))
    if not callable(f):
        raise QueryError(
            f"Expected a function such as `lambda x: x[0]` as {role}, not a value of type {type(f).__name__}."
        )
    return trace(f, role, types, purpose, leading)


def _check_arity(f: Callable[..., Any], role: str, count: int) -> None:
    """A trusted function that takes the wrong arguments would silently drop every record."""
    try:
        signature = inspect.signature(f)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*range(count))
    except TypeError as error:
        raise QueryError(f"Cannot use {role}: it is called with {count} argument(s), but {error}.") from None


@contextmanager
def _explained(expectation: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise QueryError(f"{expectation}: {error}.") from None
