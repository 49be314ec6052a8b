"""Whether a query of a graph depends on which node has which label.

A synthetic graph has no counterpart of any one true node, so it cannot follow such a query. To compare two
ends, or to read an end's attributes, is the same under any naming. This serves a warning, so where it cannot
tell it says no.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import LOOP_VARIABLES, Expr, Function, const, subexpressions

# True for a label, False for a value with none in it, None if unknown; or that for each item of a sequence.
_Shape: TypeAlias = "bool | tuple[_Shape, ...] | None"

# These find a value, be it a label or a whole edge, among others.
_MATCHING = ("eq", "ne", "in", "item", ".get")
# These hand a label on without reading it.
_CARRYING = ("pairs", "set", "frozenset", "extend", "with_item", "isinstance")
_LONGEST_SHAPE = 1000


class _ReadsLabel(Exception):
    pass


def relies_on_labels(plan: nodes.Plan) -> bool:
    """Whether it reads a label's spelling, compares it with anything but a label, or has it in its keys."""
    try:
        return _has_label(nodes.bottom_up(plan, _records, {}))
    except _ReadsLabel:
        return True


def _records(node: nodes.Plan, inputs: list[_Shape]) -> _Shape:
    match node:
        case nodes.Source(kind="graph" | "digraph"):
            return True, True
        case nodes.Source() | nodes.Public() | nodes.Statistic():
            return False
        case nodes.Select():
            return _result(node.function, *inputs)
        case nodes.SelectMany():
            return _member(_result(node.function, *inputs))
        case nodes.Shave():
            return inputs[0], False
        case nodes.GroupBy():
            return _result(node.key, *inputs), _result(node.reduce, None)
        case nodes.Join():
            _meet([_result(node.left_key, inputs[0]), _result(node.right_key, inputs[1])])
            return _result(node.result, *inputs)
        case nodes.Part():
            _meet([_result(node.key, *inputs), False])
        case nodes.Where(predicate=function) | nodes.Damp(key=function):
            _result(function, *inputs)
        case nodes.Intersect():
            _meet(inputs)
    return _either(inputs)


def _result(function: Function, *arguments: _Shape) -> _Shape:
    if not isinstance(function, Expr):
        return None
    known: dict[Expr, _Shape] = {}
    for expr in subexpressions(function):
        known[expr] = (
            arguments[expr.value] if expr.op == "arg" else _value(expr, [*map(known.get, expr.args)])
        )
    return known[function]


def _value(expr: Expr, parts: list[_Shape]) -> _Shape:
    match expr.op, parts:
        case "attribute", _:
            return False
        case "tuple" | "list", _:
            # A record that is paired with itself again and again would double at each step.
            return tuple(parts) if len(repr(parts)) < _LONGEST_SHAPE else None
        case "if", [_, *branches]:
            return _either(branches)
        case "then" | "record", _:
            return parts[-1]
        case "sorted" | "to_tuple" | "to_list" | "unpack", [tuple() as items, *_]:
            return items
        case "min" | "max", [items]:
            return _member(items)
        case "item", [tuple() as items, _]:
            index = expr.args[1].value if expr.args[1].op == "const" else None
            return items[index] if type(index) is int and -len(items) <= index < len(items) else None
    if expr.op in _MATCHING:
        # A missing value is no node's name.
        _meet([part for part, arg in zip(parts[:2], expr.args, strict=False) if arg != const(None)])
    elif True in parts and expr.op not in _CARRYING:
        _meet(parts if len(parts) > 1 else [True, False])
    return False if expr.op not in LOOP_VARIABLES and all(map(_is_plain, parts)) else None


def _meet(shapes: Sequence[_Shape]) -> None:
    if any(map(_has_label, shapes)) and any(map(_is_plain, shapes)):
        raise _ReadsLabel


def _member(shape: _Shape) -> _Shape:
    return _either(shape) if isinstance(shape, tuple) else shape


def _either(shapes: Sequence[_Shape]) -> _Shape:
    """A plain alternative, such as a branch that fails, leaves the others as they are."""
    others = {shape for shape in shapes if not _is_plain(shape)}
    return None if len(others) > 1 else next(iter(others), False)


def _has_label(shape: _Shape) -> bool:
    return any(map(_has_label, shape)) if isinstance(shape, tuple) else shape is True


def _is_plain(shape: _Shape) -> bool:
    return all(map(_is_plain, shape)) if isinstance(shape, tuple) else shape is False
