"""Refusals that need the whole expression: ways to observe what an expression does not keep."""

from __future__ import annotations

from wpinq_lab.language.expressions import Expr, const, postorder, subexpressions
from wpinq_lab.language.operations.catalogue import PRINTING
from wpinq_lab.language.record_types import ValueTypes
from wpinq_lab.language.tracing.values import Refusal

_ORDER_BLIND = {"sorted", "set", "frozenset", "len", "min", "max", "sum", "any", "all", "in", "math.fsum"}
_ORDER_BLIND |= {"bool", "not", "isinstance", "type_name", "statistics.mean", "statistics.median"}
_KEEPING_ORDER = {"each", "to_list", "to_tuple", "extend"}
_SHOWING_ORDER = {*PRINTING, ".join", "unpack", "enumerate", "zip", "transpose", "statistics.mode"}
_SET_ORDER = "the order of a set (wrap the set in sorted(...))"


def check_order(types: ValueTypes, root: Expr, result_is_ordered: bool) -> None:
    """Python gives a set's items in no fixed order, so the result must not depend on it."""
    unordered: set[Expr] = set()
    for expr in subexpressions(root):
        op = expr.op
        args = {"if": expr.args[1:], "then": expr.args[-1:], "fold": expr.args[:1]}.get(op, expr.args)
        has_set = any(types.of(arg).kind == "set" for arg in args)
        has_unordered = not unordered.isdisjoint(args)
        if op in PRINTING and any(types.of(arg).holds("set") for arg in args):
            raise Refusal(_SET_ORDER)
        if (
            op in _ORDER_BLIND
            or not (has_set or has_unordered)
            or (op == "fold" and _only_asks_whether(expr))
        ):
            continue
        if op in _KEEPING_ORDER or (op in ("if", "then") and has_unordered):
            if types.of(expr).kind != "set":
                unordered.add(expr)
        elif has_unordered or op == "fold" or op in _SHOWING_ORDER or op.startswith("itertools."):
            raise Refusal(_SET_ORDER)
    if root in unordered and result_is_ordered:
        raise Refusal(_SET_ORDER)


def _only_asks_whether(fold: Expr) -> bool:
    """Like ``any``, the loop carries nothing, and gives one answer whichever item stops it."""

    def outcomes(expr: Expr) -> tuple[Expr, ...]:
        return {"if": expr.args[1:], "then": expr.args[-1:], "tuple": expr.args}.get(expr.op, ())

    stops = {expr for expr in postorder([fold.args[2]], outcomes) if not outcomes(expr)} - {const(())}
    return len(fold.args[1].args) == 1 and len(stops) == 1 and stops.pop().op == "const"


def check_printing(types: ValueTypes, root: Expr, captured: set[Expr]) -> None:
    """A named tuple becomes a plain one, which prints differently."""
    holding = set(captured)
    for expr in subexpressions(root):
        if (expr.op == "tuple" and expr.value) or not holding.isdisjoint(expr.args):
            if expr.op in PRINTING:
                raise Refusal("a named tuple as text")
            if types.of(expr).kind in ("tuple", "list", "dict", "set", "any"):
                holding.add(expr)
