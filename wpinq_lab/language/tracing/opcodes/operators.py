"""Instructions that compute a value: operators, displays, unpacking and f-strings."""

from __future__ import annotations

from types import UnionType

from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.operations.catalogue import SYMBOLS
from wpinq_lab.language.record_types import MUTABLE
from wpinq_lab.language.tracing import access, iteration, methods
from wpinq_lab.language.tracing.bytecode import Instruction
from wpinq_lab.language.tracing.machine import Frame
from wpinq_lab.language.tracing.opcodes.table import handles
from wpinq_lab.language.tracing.values import (
    Mistake,
    Refusal,
    State,
)

_OPERATORS = {symbol: op for op, symbol in SYMBOLS.items()}


@handles("UNARY_NEGATIVE UNARY_POSITIVE UNARY_INVERT")
def _unary(frame: Frame, state: State, instruction: Instruction) -> None:
    op = {"UNARY_NEGATIVE": "neg", "UNARY_POSITIVE": "pos", "UNARY_INVERT": "invert"}[instruction.opname]
    operand = state.stack.pop()
    if op == "invert" and _is_test(frame, frame.tracer.read(state, operand)):
        raise Mistake("~ on a test gives -1 or -2, and both count as true; write `not`")
    state.stack.append(frame.tracer.operate(state, op, operand))


def _is_test(frame: Frame, expr: Expr) -> bool:
    if expr.op in ("bitand", "bitor", "bitxor"):
        return all(_is_test(frame, arg) for arg in expr.args)
    return frame.tracer.types.of(expr).kind == "bool"


@handles("UNARY_NOT")
def _not(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(frame.tracer.operate(state, "not", frame.tracer.truth(state, state.stack.pop())))


@handles("CALL_INTRINSIC_1 LIST_TO_TUPLE")
def _intrinsic(frame: Frame, state: State, instruction: Instruction) -> None:
    name = instruction.argrepr.removeprefix("INTRINSIC_") or instruction.opname
    if name not in ("LIST_TO_TUPLE", "UNARY_POSITIVE"):
        raise Refusal(f"the instruction {name}")
    op = "to_tuple" if name == "LIST_TO_TUPLE" else "pos"
    state.stack.append(frame.tracer.operate(state, op, state.stack.pop()))


@handles("BINARY_OP BINARY_SUBSCR")
def _binary(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer, (a, b) = frame.tracer, state.pop(2)
    symbol = instruction.argrepr or "[]"
    op = _OPERATORS.get(symbol.removesuffix("="))
    if symbol == "[]":
        result = access.subscript(tracer, state, a, b)
    elif op is None:
        raise Refusal(f"the operator {symbol}")
    elif op == "bitor" and any(isinstance(side, type | UnionType) for side in (a, b)):
        result = tuple(type(None) if side is None else side for side in (a, b))  # For isinstance.
    elif not symbol.endswith("=") or tracer.value_type(state, a).kind not in MUTABLE:
        result = tracer.operate(state, op, a, b)
    elif (op, tracer.own(result := a).kind) == ("add", "list"):
        iteration.extend(tracer, state, a, b)
    else:
        tracer.change(state, a, tracer.read(state, tracer.operate(state, op, a, b)))
    state.stack.append(result)


@handles("BINARY_SLICE")
def _slice(frame: Frame, state: State, instruction: Instruction) -> None:
    container, start, stop = state.pop(3)
    state.stack.append(access.subscript(frame.tracer, state, container, slice(start, stop)))


@handles("BUILD_SLICE")
def _build_slice(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(slice(*state.pop(instruction.argval)))


@handles("STORE_SUBSCR")
def _store_item(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer, (item, target, index) = frame.tracer, state.pop(3)
    if tracer.own(target, "list", "dict").kind == "dict":
        iteration.append(tracer, state, target, (index, item))
    else:
        parts = tracer.read(state, target), tracer.expr(state, index), tracer.expr(state, item)
        tracer.change(state, target, tracer.evaluate(state, "with_item", *parts))


@handles("COMPARE_OP")
def _compare(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(access.compare(frame.tracer, state, _OPERATORS[instruction.argval], *state.pop(2)))


@handles("IS_OP")
def _is(frame: Frame, state: State, instruction: Instruction) -> None:
    a, b = state.pop(2)
    state.stack.append(access.identical(frame.tracer, state, a, b, bool(instruction.arg)))


@handles("CONTAINS_OP")
def _contains(frame: Frame, state: State, instruction: Instruction) -> None:
    found = access.contains(frame.tracer, state, *state.pop(2))
    state.stack.append(frame.tracer.operate(state, "not", found) if instruction.arg else found)


@handles("BUILD_TUPLE")
def _build_tuple(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(tuple(state.pop(instruction.argval)))


@handles("BUILD_LIST BUILD_SET")
def _build_list(frame: Frame, state: State, instruction: Instruction) -> None:
    made = frame.tracer.operate(state, "list", *state.pop(instruction.argval))
    state.stack.append(
        made if instruction.opname == "BUILD_LIST" else frame.tracer.operate(state, "set", made)
    )


@handles("BUILD_MAP BUILD_CONST_KEY_MAP")
def _build_map(frame: Frame, state: State, instruction: Instruction) -> None:
    if instruction.opname == "BUILD_MAP":
        flat = state.pop(2 * instruction.argval)
    else:
        *entries, keys = state.pop(instruction.argval + 1)
        flat = [part for pair in zip(keys, entries, strict=True) for part in pair]
    state.stack.append(frame.tracer.operate(state, "pairs", *flat))


@handles("LIST_APPEND SET_ADD MAP_ADD")
def _add_item(frame: Frame, state: State, instruction: Instruction) -> None:
    item = tuple(state.pop(2)) if instruction.opname == "MAP_ADD" else state.stack.pop()
    iteration.append(frame.tracer, state, frame.tracer.own(state.stack[-instruction.argval]), item)


@handles("LIST_EXTEND SET_UPDATE DICT_UPDATE DICT_MERGE")
def _add_items(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer, items = frame.tracer, state.stack.pop()
    target = tracer.own(state.stack[-instruction.argval])
    if instruction.opname == "DICT_MERGE" and tracer.truth(state, items) is not False:
        raise Refusal("** in a call")
    if target.kind == "dict":
        items = tracer.operate(state, ".items", access.as_table(items))
    iteration.extend(tracer, state, target, items)


@handles("UNPACK_SEQUENCE")
def _unpack(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack += reversed(iteration.unpack(frame.tracer, state, state.stack.pop(), instruction.argval))


@handles("UNPACK_EX")
def _unpack_starred(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer, (after, before) = frame.tracer, divmod(instruction.argval, 256)
    items = tracer.operate(state, "to_list", iteration.collection(tracer, state, state.stack.pop()))
    if before and after:
        tracer.operate(state, "item", items, before + after - 1)  # Fails if there are too few.
    parts = [tracer.operate(state, "item", items, index) for index in (*range(before), *range(-after, 0))]
    parts.insert(before, tracer.operate(state, "slice", items, before, -after or None, None))
    state.stack += reversed(parts)


@handles("FORMAT_VALUE FORMAT_SIMPLE FORMAT_WITH_SPEC")
def _format(frame: Frame, state: State, instruction: Instruction) -> None:
    flags = instruction.arg
    spec = state.stack.pop() if flags & 4 or instruction.opname == "FORMAT_WITH_SPEC" else ""
    conversion = (None, "s", "r", "a")[flags & 3]
    state.stack.append(methods.format_field(frame.tracer, state, state.stack.pop(), conversion, spec))


@handles("CONVERT_VALUE")
def _convert(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(frame.tracer.operate(state, instruction.argrepr, state.stack.pop()))


@handles("BUILD_STRING")
def _build_string(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(methods.concatenate(frame.tracer, state, state.pop(instruction.argval)))


@handles("GET_LEN")
def _length(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(frame.tracer.operate(state, "len", state.stack[-1]))


@handles("MATCH_SEQUENCE")
def _match_sequence(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(frame.tracer.operate(state, "isinstance", state.stack[-1], ("tuple", "list", "range")))


@handles("MATCH_CLASS")
def _match_class(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer, (subject, kind, keywords) = frame.tracer, state.pop(3)
    if keywords or instruction.argval > 1 or kind not in (bool, int, float, str, tuple):
        raise Refusal("a class pattern in match, other than for a built-in type")
    matches = tracer.operate(state, "isinstance", subject, (kind.__name__,))
    parts = (tracer.expr(state, value) for value in (matches, (subject,) * instruction.argval, None))
    state.stack.append(tracer.choose(*parts))
