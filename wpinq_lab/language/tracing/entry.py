"""Traces a query's function from start to finish, and words the refusal if there is one."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language.expressions import Expr, const, subexpressions
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.language.operations.literals import NotALiteral, freeze
from wpinq_lab.language.record_types import RECORD, ValueType
from wpinq_lab.language.tracing import normal_form
from wpinq_lab.language.tracing.calls import call
from wpinq_lab.language.tracing.checks import check_order, check_printing
from wpinq_lab.language.tracing.comparison import Translation, difference
from wpinq_lab.language.tracing.iteration import collection, is_iterator
from wpinq_lab.language.tracing.machine import Tracer
from wpinq_lab.language.tracing.opcodes import execute
from wpinq_lab.language.tracing.untested import check_version
from wpinq_lab.language.tracing.values import Failure, Mistake, Purpose, Refusal, State, View
from wpinq_lab.records import NotARecord, Record, canonical

_OFFER = "Rewrite it, or pass wl.trusted(function) to run it as it is on the real records, at your own risk."


def trace(
    function: Callable[..., Any],
    role: str,
    types: list[ValueType],
    purpose: Purpose,
    leading: Sequence[object],
) -> Expr:
    check_version(_unchecked)
    function = functools.partial(function, *leading) if leading else function
    try:
        translation = _translate(function, types, purpose)
    except Failure as failure:
        raise QueryError(f"Cannot use {role}: it fails on every record ({failure}).") from None
    except Mistake as mistake:
        raise QueryError(f"Cannot use {role}{_place(mistake)}: {mistake}.") from None
    except Refusal as refusal:
        trouble = f"{_place(refusal)}: it uses {refusal}"
    except RecursionError:
        trouble = ": it uses branches or calls nested too deeply"
    else:
        if (case := difference(function, translation, types, purpose)) is None:
            return translation.expr
        trouble = f": in a check on made-up records, {case}"
    raise QueryError(f"Cannot turn {role} into a query{trouble}. {_OFFER}")


def _place(refusal: Refusal) -> str:
    return "" if refusal.line is None else f" (line {refusal.line})"


def _unchecked(function: Callable[[Record], Record]) -> Callable[[Record], Record]:
    return as_callable(_translate(function, [RECORD], "record").expr)


def _translate(function: Callable[..., Any], types: list[ValueType], purpose: Purpose) -> Translation:
    """In normal form, with the form that the first release gave it attached."""
    tracer = Tracer(types, execute)
    try:
        translation = _trace(tracer, function, purpose)
    except Refusal:
        if not tracer.has_rearranged:
            raise
        # With its ending in both sides of a branch, a function may need no choice that has no expression.
        return _trace(Tracer(types, execute, as_compiled=True), function, purpose)
    earlier = translation.expr
    if tracer.has_rearranged or any(expr.op == "sum" for expr in tracer.worked_out):
        with suppress(Refusal, Failure):
            earlier = _trace(Tracer(types, execute, as_compiled=True), function, purpose).expr
    expr = normal_form.without_version(translation.expr)
    return replace(translation, expr=expr if expr == earlier else replace(expr, as_compiled=earlier))


def _trace(tracer: Tracer, function: Callable[..., Any], purpose: Purpose) -> Translation:
    state = State()
    arguments = [Expr("arg", (), index) for index in range(len(tracer.arguments))]
    result = call(tracer, state, function, arguments, {})
    if purpose == "collection" and (is_iterator(result) or isinstance(result, View)):
        result = collection(tracer, state, result)
    expr = tracer.read(state, result)
    _check_result(tracer, expr, purpose)
    expr = tracer.after(state.effects, expr)
    check_order(tracer.types, expr, purpose == "record")
    check_printing(tracer.types, expr, tracer.named)
    parts = list(subexpressions(expr, *tracer.worked_out))
    expr = normal_form.renumbered(expr)
    return Translation(expr if purpose == "test" else normal_form.with_tuples(expr, {}), parts, tracer.types)


def _check_result(tracer: Tracer, expr: Expr, purpose: Purpose) -> None:
    """Catch now what would silently drop every record."""
    value_type = tracer.types.of(expr)
    if purpose == "collection":
        if value_type.kind in ("number", "bool") or expr == const(None):
            raise Mistake("it must give a sequence of records, or a mapping from records to weights")
        value_type = value_type.element()
    elif purpose == "record" and expr.op == "const":
        try:
            canonical(freeze(expr.value))
        except (NotARecord, NotALiteral) as error:
            raise Mistake(str(error)) from None
    if purpose != "test" and (kind := _foreign_kind(value_type)) is not None:
        raise Mistake(f"it gives a {kind}, but a record is a number, a string, None or a tuple of them")


def _foreign_kind(value_type: ValueType) -> str | None:
    if value_type.kind in ("set", "dict", "match", "duration"):
        return value_type.kind
    return next(filter(None, map(_foreign_kind, value_type.parts())), None)
