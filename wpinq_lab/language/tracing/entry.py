"""Traces a query's function from start to finish, and words the refusal if there is one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from wpinq_lab.errors import QueryError
from wpinq_lab.language.expressions import LOOP_VARIABLES, LOOPS, Expr, const, subexpressions
from wpinq_lab.language.literals import NotALiteral, freeze
from wpinq_lab.language.record_types import Shape
from wpinq_lab.language.tracing.calls import call
from wpinq_lab.language.tracing.checks import check_order, check_printing
from wpinq_lab.language.tracing.iteration import collection, is_iterator
from wpinq_lab.language.tracing.machine import Tracer
from wpinq_lab.language.tracing.opcodes import execute
from wpinq_lab.language.tracing.values import Failure, Mistake, Refusal, State, View
from wpinq_lab.records import NotARecord, canonical

# What becomes of the function's result: a record, a truth value, or the records of a collection.
Purpose = Literal["record", "test", "collection"]


def trace(
    function: Callable[..., Any], role: str, shapes: list[Shape], purpose: Purpose, leading: Sequence[Any]
) -> Expr:
    try:
        return _trace(function, shapes, purpose, leading)
    except Failure as failure:
        raise QueryError(f"Cannot use {role}: it fails on every record ({failure}).") from None
    except Mistake as mistake:
        raise QueryError(f"Cannot use {role}{_place(mistake)}: {mistake}.") from None
    except Refusal as refusal:
        construct, place = str(refusal), _place(refusal)
    except RecursionError:
        construct, place = "branches or calls nested too deeply", ""
    raise QueryError(
        f"Cannot turn {role} into a query{place}: it uses {construct}. Rewrite it, or pass "
        "wl.trusted(function) to run it as it is on the real records, at your own risk."
    )


def _place(refusal: Refusal) -> str:
    return "" if refusal.line is None else f" (line {refusal.line})"


def _trace(function: Any, shapes: list[Shape], purpose: Purpose, leading: Sequence[Any]) -> Expr:
    tracer, state = Tracer(shapes, execute), State()
    arguments = [Expr("arg", (), index) for index in range(len(shapes))]
    result = call(tracer, state, function, [*leading, *arguments], {})
    if purpose == "collection" and (is_iterator(result) or isinstance(result, View)):
        result = collection(tracer, state, result)
    expr = tracer.read(state, result)
    _check_result(tracer, expr, purpose)
    expr = tracer.after(state.effects, expr)
    check_order(tracer.shapes, expr, purpose == "record")
    check_printing(tracer.shapes, expr, tracer.named)
    expr = _renumbered(expr)
    return expr if purpose == "test" else _with_tuples(expr, {})


def _check_result(tracer: Tracer, expr: Expr, purpose: Purpose) -> None:
    """Catch now what would silently drop every record."""
    shape = tracer.shapes.of(expr)
    if purpose == "collection":
        if shape.kind in ("number", "bool") or expr == const(None):
            raise Mistake("it must give a sequence of records, or a mapping from records to weights")
        shape = shape.element()
    elif purpose == "record" and expr.op == "const":
        try:
            canonical(freeze(expr.value))
        except (NotARecord, NotALiteral) as error:
            raise Mistake(str(error)) from None
    if purpose != "test" and (kind := _foreign_kind(shape)) is not None:
        raise Mistake(f"it gives a {kind}, but a record is a number, a string, None or a tuple of them")


def _foreign_kind(shape: Shape) -> str | None:
    if shape.kind in ("set", "dict", "match"):
        return shape.kind
    return next(filter(None, map(_foreign_kind, shape.parts())), None)


def _with_tuples(expr: Expr, done: dict[Expr, Expr]) -> Expr:
    """The result's lists as the tuples that they become in a record, which engines can read."""
    if expr not in done:
        skipped = {"list": 0, "tuple": 0, "if": 1, "then": len(expr.args) - 1}.get(expr.op)
        done[expr] = expr
        if skipped is not None:
            args = (*expr.args[:skipped], *(_with_tuples(arg, done) for arg in expr.args[skipped:]))
            done[expr] = Expr("tuple" if expr.op == "list" else expr.op, args, expr.value)
    return done[expr]


def _renumbered(root: Expr) -> Expr:
    """Loops numbered 0, 1, ... in the order they were met, whatever else the tracer counted meanwhile."""
    parts = list(subexpressions(root))
    numbers = {old: new for new, old in enumerate(sorted({e.value for e in parts if e.op in LOOPS}))}
    if not numbers:
        return root
    done: dict[Expr, Expr] = {}
    for expr in parts:
        value = numbers[expr.value] if expr.op in LOOPS + LOOP_VARIABLES else expr.value
        done[expr] = (
            Expr(expr.op, tuple(done[arg] for arg in expr.args), value) if expr.op != "const" else expr
        )
    return done[root]
