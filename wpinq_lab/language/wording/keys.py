"""What a plan alone says of the keys of its count.

A key that no record can equal gives pure noise, which passes for an answer. The data may not be asked about
that, but the plan often knows.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from contextlib import suppress

from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import Expr, Function, subexpressions
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.record_types import ValueType, record_type
from wpinq_lab.language.wording.printing import short_repr
from wpinq_lab.records import NotARecord, Record, as_written, order_key

# These give out only records that they take in.
FILTERS = (nodes.Where, nodes.Part, nodes.Damp)
_MOST_EVIDENT = 12
_NOUNS = {"number": "a number", "str": "a string", "tuple": "a tuple"}

# A few values, among which a result is sure to be. None if there may be many.
_Few = frozenset[Record] | None


def evident_keys(plan: Plan) -> list[Record]:
    """All the keys that can have weight, if the plan spells out a few; otherwise none."""
    return sorted(nodes.bottom_up(plan, _outputs, {}) or (), key=order_key)


def _outputs(node: Plan, inputs: list[_Few]) -> _Few:
    match node:
        case nodes.Select(function=function):
            return _results(function, inputs)
        case nodes.Statistic(name=name) if "capped" in name:  # The catalogue's word for single counts.
            return frozenset(["total"])
        case nodes.Join(result=function):
            return _results(function, inputs)
        case nodes.SelectMany(function=Expr("list" | "tuple", items)):
            return _either(_results(item, inputs) for item in items)
    return _either(inputs) if isinstance(node, (*FILTERS, nodes.Elementwise)) else None


def _results(function: Function, arguments: list[_Few]) -> _Few:
    if not isinstance(function, Expr):
        return None
    known: dict[Expr, _Few] = {}
    for expr in subexpressions(function):
        known[expr] = _values(expr, [known[arg] for arg in expr.args], arguments)
    return known[function]


def _values(expr: Expr, parts: list[_Few], arguments: list[_Few]) -> _Few:
    match expr.op:
        case "arg":
            return arguments[expr.value]
        case "const":
            with suppress(NotARecord):
                return frozenset([as_written(expr.value)])
        case "fail":
            return frozenset()
        case "then" | "record":
            return parts[-1]
        case "if":
            return _either(parts[1:])
        case "tuple" if None not in parts:
            combinations = itertools.product(*(part or () for part in parts))
            return _either([frozenset(itertools.islice(combinations, _MOST_EVIDENT + 1))])
    return None


def _either(choices: Iterable[_Few]) -> _Few:
    values: frozenset[Record] = frozenset()
    for choice in choices:
        if choice is None or len(values := values | choice) > _MOST_EVIDENT:
            return None
    return values


def wrong_shape(plan: Plan, keys: Iterable[Record]) -> str | None:
    """A sentence about the first key that no record of the plan can equal, if there is one."""
    known = record_type(plan)
    if known.kind not in _NOUNS:
        return None
    for key in keys:
        if not _fits(key, known):
            problem = f"{short_repr(key)} cannot be a key of this measurement, so its value is only noise."
            if len(known.names) == 1:
                return (
                    f"{problem} Each record is a row with the one field {known.names[0]!r}, so a key has the "
                    f"form (value,). To look values up, measure select(lambda row: row[{known.names[0]!r}])."
                )
            return f"{problem} Each key is {_form(known)}."
    return None


def _fits(key: Record, known: ValueType) -> bool:
    if known.kind != "tuple":
        return isinstance(key, {"number": int | float, "str": str}.get(known.kind, object))
    if type(key) is not tuple or known.items is None:
        return type(key) is tuple
    return len(key) == len(known.items) and all(map(_fits, key, known.items))


def _form(known: ValueType) -> str:
    if known.items is None:
        return _NOUNS.get(known.kind, "a value")
    names = known.names or [""] * len(known.items)
    fields = [
        name if name and item.items is None else _form(item)
        for name, item in zip(names, known.items, strict=True)
    ]
    return f"({', '.join(fields)}{',' * (len(fields) == 1)})"
