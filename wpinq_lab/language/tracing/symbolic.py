"""Builds expressions from traced values, working out at once whatever does not depend on the record.

Python evaluates a value even if nothing uses it, and drops the record if that fails. So each operation that
can fail is noted as an *effect*, and those that the result does not cover go before it in a ``then``.
"""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from wpinq_lab.language.expressions import LOOPS, MAX_DEPTH, Expr, const
from wpinq_lab.language.operations.bounded import PastLimit
from wpinq_lab.language.operations.catalogue import SYMBOLS, apply
from wpinq_lab.language.operations.literals import SCALARS, NotALiteral, freeze
from wpinq_lab.language.operations.uniform import in_order
from wpinq_lab.language.record_types import SEQUENCES, ValueType, ValueTypes, type_of_value
from wpinq_lab.language.tracing import habits, values
from wpinq_lab.language.tracing.values import Failure, Mistake, Ref, Refusal, State

CONTAINERS = ("list", "set", "dict")
_NEVER_FAIL = {"tuple", "list", "eq", "ne", "not", "bool", "isinstance", "type_name"}
_NEED_LIKE_OPERANDS = {"lt", "le", "gt", "ge", "add", "sub", "truediv", "floordiv", "mod"}
_OF_TWO_DATES = {"eq", "ne", "lt", "le", "gt", "ge", "sub"}
# These may give back a part of an argument, where the others make a new object.
_SELECTING = {"item", ".get", "min", "max", "min_by", "max_by", "sum", "math.prod"}


class Symbolic:
    def __init__(self, arguments: Sequence[ValueType], as_compiled: bool) -> None:
        self.as_compiled = as_compiled
        self.worked_out: list[Expr] = []
        self.types = ValueTypes(arguments)
        self.serials = itertools.count()
        self._frozen: dict[int, tuple[Any, Expr]] = {}
        self.named: set[Expr] = set()
        self._certain: dict[Expr, frozenset[Expr]] = {}

    def allocate(self, state: State, kind: str, content: Any, **details: Any) -> Ref:
        ref = Ref(kind, next(self.serials), **details)
        state.heap[ref] = content
        return ref

    def content(self, state: State, ref: Ref) -> Any:
        return values.usable(state.heap[ref])

    def read(self, state: State, value: Any) -> Expr:
        """The value as it is now, for an operation that keeps no hold of it."""
        if isinstance(value, Ref) and value.kind in CONTAINERS:
            return self.content(state, value)
        return self.expr(state, value)

    def expr(self, state: State, value: Any) -> Expr:
        """The value as part of another, after which it must not change."""
        if isinstance(value, Expr):
            return value
        if isinstance(value, Ref) and value.kind in CONTAINERS:
            state.sealed |= {value}
            return self.content(state, value)
        if type(value) is tuple or is_named_tuple(value):
            names = getattr(value, "_fields", None)
            if names or len(value) < 256 or any(isinstance(item, Expr | Ref) for item in value):
                return self.display("tuple", [self.expr(state, item) for item in value], names)
        if id(value) not in self._frozen:
            self._frozen[id(value)] = value, self._captured(value)
        return self._frozen[id(value)][1]

    def _captured(self, value: Any) -> Expr:
        expr = const(_literal(value))
        if _holds_named_tuple(value):
            # The copy has lost the names. Wrapped, it is not taken apart now, and its type can keep them.
            expr, value_type = Expr("then", (expr,)), type_of_value(value)
            if self.types.known.setdefault(expr, value_type) != value_type:
                raise Refusal("two tables that differ only in the names of their fields")
            self.named.add(expr)
        return expr

    def display(self, op: str, items: Sequence[Expr], names: tuple[str, ...] | None = None) -> Expr:
        if op == "tuple" and not names and all(item.op == "const" for item in items):
            return const(tuple(item.value for item in items))
        return self.node(op, items, names)

    def node(self, op: str, args: Iterable[Expr], value: Any = None) -> Expr:
        expr = Expr(op, tuple(args), value)
        if expr.depth > MAX_DEPTH:
            raise Refusal(f"a while loop or recursion on the record, or over {MAX_DEPTH} steps in one chain")
        return expr

    def value_type(self, state: State, value: Any) -> ValueType:
        return self.types.of(self.read(state, value))

    def operate(self, state: State, op: str, *operands: Any, **keywords: Any) -> Any:
        """The value of an operation. A new list, set or dictionary is the function's own to change."""
        operands = self._with_dates(op, operands)
        hold = self.expr if op in ("with_item", "pairs", "list") else self.read
        if op in (".get", "sum", "math.prod"):
            args = [self.read(state, operands[0]), *(self.expr(state, value) for value in operands[1:])]
        else:
            args = [hold(state, value) for value in operands]
        args += [self.expr(state, value) for value in keywords.values()]
        result = self.evaluate(state, op, *args, keywords=tuple(keywords))
        kind = self.types.of(result).kind
        if kind in CONTAINERS and op not in _SELECTING and type(result.value) is not frozenset:
            return result if op == "frozenset" else self.allocate(state, kind, result)
        return self.value(result)

    def value(self, expr: Expr) -> Any:
        if expr.op != "const":
            return expr
        if type(expr.value) not in SCALARS:
            self._frozen[id(expr.value)] = expr.value, expr
        return expr.value

    def evaluate(self, state: State, op: str, *args: Expr, keywords: tuple[str, ...] = ()) -> Expr:
        if not keywords and (plainer := self._restructured(op, args)) is not None:
            return plainer
        if op not in ("list", "pairs") and all(map(_is_constant, args)):
            try:
                result = self._work_out(op, args, keywords)
            except PastLimit as error:
                raise Refusal(str(error)) from None
            except Exception as error:
                raise Failure(f"{type(error).__name__}: {error}") from None
            try:
                return const(freeze(result))
            except NotALiteral:
                pass
        if op in _NEED_LIKE_OPERANDS and {self.types.of(arg).kind for arg in args} == {"tuple", "number"}:
            raise Failure(f"TypeError: {SYMBOLS[op]} between a tuple and a number; name one of its fields")
        expr = self.node(op, args, keywords or None)
        if op not in _NEVER_FAIL and not (op == "len" and self.types.of(args[0]).kind in SEQUENCES):
            state.effects[expr] = None
        return expr

    def _work_out(self, op: str, args: tuple[Expr, ...], keywords: tuple[str, ...]) -> object:
        self.worked_out.append(Expr(op, args, keywords or None))
        operands = [_constant(arg) for arg in args]
        if self.as_compiled and op == "sum":
            return sum(in_order(operands[0]), *operands[1:])
        return apply(op, operands, keywords)

    def _with_dates(self, op: str, operands: tuple[Any, ...]) -> tuple[Any, ...]:
        """A captured date may meet a date that was read from a record. Text never equals either."""
        kinds = [self.types.of(each).kind if isinstance(each, Expr) else None for each in operands]
        kind = next((kind for kind in kinds if kind in ("date", "datetime")), None)
        if kind is None or any(each is None for each in operands):
            return operands
        if op == "format" and operands[1:] not in ((), ("",)):
            raise Mistake("a date has no format here; take its fields, or a slice of its text such as x[:7]")
        if op not in _OF_TWO_DATES:
            return operands

        def read(operand: object, found: str | None) -> object:
            if isinstance(operand, datetime.date):
                text = operand.isoformat()
                return self.node(f"to_{kind}", [const(text[:10] if kind == "date" else text)])
            if found != kind:
                raise Mistake(f"{SYMBOLS[op]} needs a {kind} on both sides; use {kind}.fromisoformat")
            return operand

        return tuple(map(read, operands, kinds))

    def items(self, expr: Expr) -> list[Expr] | None:
        """The items of a tuple or list whose length is known."""
        if expr.op in SEQUENCES:
            return list(expr.args)
        value_type = self.types.of(expr)
        if value_type.items is None:
            return None
        if expr.op == "const":
            return [const(item) for item in expr.value]
        return [self.node("item", (expr, const(index))) for index in range(len(value_type.items))]

    def _restructured(self, op: str, args: Sequence[Expr]) -> Expr | None:
        """Work on sequences of known length, done now so that engines can see a record's structure."""
        if not args:
            return None
        first, rest = args[0], args[1:]
        kind = self.types.of(first).kind
        if not rest and (op, kind) in (("to_tuple", "tuple"), ("to_list", "list"), ("bool", "bool")):
            return first if first.value is None or first.op != "tuple" else self.display("tuple", first.args)
        items = self.items(first) if kind in SEQUENCES else None
        if items is None:
            return None
        if not rest and op in ("len", "to_tuple", "to_list", "reversed"):
            if op == "len":
                return const(len(items))
            return self.display(
                "tuple" if op == "to_tuple" else "list", items[:: -1 if op == "reversed" else 1]
            )
        if op in ("item", "slice") and all(arg.op == "const" for arg in rest):
            try:
                found = apply(op, [items, *(arg.value for arg in rest)])
            except (IndexError, TypeError, ValueError) as error:
                raise Failure(f"{error} (the {kind} has {len(items)} items)") from None
            return found if op == "item" else self.display(kind, found)
        if op == "extend" or (op == "add" and self.types.of(rest[0]).kind == kind):
            more = self.items(rest[0])
            if more is not None:
                return self.display(kind, items + more)
            if not items and self.types.of(rest[0]).kind == kind:
                return rest[0]
        return None

    def choose(self, condition: Expr, yes: Expr, no: Expr) -> Expr:
        if yes == no:
            return yes
        if yes == const(True) and no == const(False):
            is_bool = self.types.of(condition).kind == "bool"
            return condition if is_bool else self.node("bool", [condition])
        if yes == const(False) and no == const(True):
            return self.node("not", [condition])
        return self.node("if", (condition, yes, no))

    def certain(self, expr: Expr) -> frozenset[Expr]:
        """The parts that are evaluated whenever ``expr`` gives a value."""
        if expr not in self._certain:
            parts = list(map(self.certain, expr.args[:-1] if expr.op in LOOPS else expr.args))
            if expr.op == "if":
                parts = [parts[0], parts[1] & parts[2]]
            self._certain[expr] = frozenset([expr]).union(*parts)
        return self._certain[expr]

    def uncovered(self, effects: Iterable[Expr], results: Iterable[Expr]) -> list[Expr]:
        """The effects that evaluating ``results`` would not bring about."""
        covered = set().union(*map(self.certain, results))
        kept = []
        for effect in reversed(list(effects)):
            if effect not in covered:
                kept.append(effect)
                covered |= self.certain(effect)
        return kept[::-1]

    def after(self, effects: Iterable[Expr], result: Expr) -> Expr:
        needed = self.uncovered(effects, [result])
        return self.node("then", (*needed, result)) if needed else result


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _holds_named_tuple(value: Any) -> bool:
    if type(value) in SCALARS or not isinstance(value, tuple | list | set | frozenset | Mapping):
        return False
    parts = [*value, *value.values()] if isinstance(value, Mapping) else value
    return is_named_tuple(value) or any(map(_holds_named_tuple, parts))


def _is_constant(expr: Expr) -> bool:
    if expr.op in ("list", "pairs") and expr.depth < 6:
        return all(map(_is_constant, expr.args))
    return expr.op == "const"


def _constant(expr: Expr) -> Any:
    return expr.value if expr.op == "const" else apply(expr.op, [_constant(arg) for arg in expr.args])


def _literal(value: Any) -> Any:
    value = values.usable(value)
    if isinstance(value, values.Method):
        raise Mistake(f".{value.name} is neither a field of this value nor called as a method")
    if isinstance(value, Ref | values.View):
        raise Refusal("an iterator or a dictionary view as a value (wrap it in tuple(...))")
    if isinstance(value, values.TypeOf):
        raise Refusal("type(...) as a value (compare it with a type, or use isinstance)")
    if isinstance(value, values.Closure):
        raise Refusal("a function as a value")
    try:
        return freeze(value)
    except NotALiteral as error:
        if advice := habits.for_constant(error.value):
            raise Mistake(advice) from None
        raise Refusal(f"{error} (constants are numbers, strings, None and containers of them)") from None
