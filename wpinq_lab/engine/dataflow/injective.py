"""Recognises a Select or Join that never gives the same record twice, and so need not remember its output.

Most operators in a graph query only rearrange vertices, and their outputs are the largest.
"""

from __future__ import annotations

from wpinq_lab.language import plan as nodes
from wpinq_lab.language.analysis import walk
from wpinq_lab.language.expressions import Expr, Function
from wpinq_lab.language.record_types import ValueType, record_type

# An argument's number, then the positions that lead to a part of it.
Path = tuple[int, ...]
_MAX_DEPTH = 6


def is_injective(node: nodes.Plan) -> bool:
    if not isinstance(node, nodes.Select | nodes.Join) or any(map(_may_be_ragged, walk(node))):
        return False
    kept = set(_paths(node.function if isinstance(node, nodes.Select) else node.result))
    if isinstance(node, nodes.Join):
        for a, b in _equal_parts(node.left_key, node.right_key):
            if _is_kept(a, kept) or _is_kept(b, kept):
                kept |= {a, b}
    return all(_is_whole((i,), record_type(source), kept) for i, source in enumerate(node.inputs))


def _may_be_ragged(node: nodes.Plan) -> bool:
    """A table's field names suggest the length of its records, but a walk may add any record."""
    is_table = isinstance(node, nodes.Public) or (isinstance(node, nodes.Source) and node.kind == "table")
    return is_table and bool(getattr(node, "field_names", ()))


def _path(expr: Function) -> Path | None:
    if not isinstance(expr, Expr):
        return None
    if expr.op == "item" and expr.args[1].op == "const" and type(expr.args[1].value) is int:
        outer = _path(expr.args[0])
        return None if outer is None else (*outer, expr.args[1].value)
    return (expr.value,) if expr.op == "arg" else None


def _is_tuple(expr: Function) -> bool:
    return isinstance(expr, Expr) and expr.op == "tuple" and expr.depth <= _MAX_DEPTH


def _paths(expr: Function) -> list[Path]:
    """The parts of the arguments that can be read back from the result."""
    if isinstance(expr, Expr) and _is_tuple(expr):
        return list({path for arg in set(expr.args) for path in _paths(arg)})
    path = _path(expr)
    return [] if path is None else [path]


def _equal_parts(left_key: Function, right_key: Function) -> list[tuple[Path, Path]]:
    sides = [
        key.args if isinstance(key, Expr) and _is_tuple(key) else (key,) for key in (left_key, right_key)
    ]
    if _is_tuple(left_key) != _is_tuple(right_key) or len(sides[0]) != len(sides[1]):
        return []
    pairs = zip(map(_path, sides[0]), map(_path, sides[1]), strict=True)
    return [(a, (1, *b[1:])) for a, b in pairs if a is not None and b is not None]


def _is_kept(path: Path, kept: set[Path]) -> bool:
    return any(path[:length] in kept for length in range(1, len(path) + 1))


def _is_whole(path: Path, value_type: ValueType, kept: set[Path]) -> bool:
    if path in kept:
        return True
    return value_type.items is not None and all(
        _is_whole((*path, i), s, kept) for i, s in enumerate(value_type.items)
    )
