"""Instructions that decide what runs next: branches, loops, calls and returns."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from wpinq_lab.language.tracing import access, iteration, loops
from wpinq_lab.language.tracing.bytecode import Instruction
from wpinq_lab.language.tracing.calls import call, fixed_arity
from wpinq_lab.language.tracing.machine import Frame
from wpinq_lab.language.tracing.opcodes.table import VERSION, handles
from wpinq_lab.language.tracing.values import (
    NULL,
    Closure,
    Cursor,
    Failure,
    Refusal,
    State,
    Unusable,
    usable,
)


@handles("JUMP")
def _jump(frame: Frame, state: State, instruction: Instruction) -> None:
    assert instruction.target is not None
    state.position = instruction.target


@handles("POP_JUMP_IF_TRUE POP_JUMP_IF_FALSE POP_JUMP_IF_NONE POP_JUMP_IF_NOT_NONE")
def _branch(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer, name, value = frame.tracer, instruction.opname, state.stack.pop()
    tested = access.identical(tracer, state, value, None) if name.endswith("NONE") else value

    def jump(side: State) -> None:
        _jump(frame, side, instruction)

    def go_on(side: State) -> None:
        pass

    yes, no = (go_on, jump) if "FALSE" in name or "NOT_NONE" in name else (jump, go_on)
    frame.fork(state, tracer.truth(state, tested), yes, no, frame.program.meeting[state.position - 1])


@handles("GET_ITER")
def _get_iter(frame: Frame, state: State, instruction: Instruction) -> None:
    # From Python 3.15 a loop keeps two values on the stack. The cursor stands for both.
    cursor = Cursor(state.stack.pop())
    state.stack += [NULL, cursor] if VERSION >= (3, 15) else [cursor]


@handles("FOR_ITER")
def _for_iter(frame: Frame, state: State, instruction: Instruction) -> None:
    def leave(side: State) -> None:
        # From Python 3.12 the instructions at the target pop the iterator and one more value.
        side.stack[-1:] = [NULL, NULL] if VERSION >= (3, 12) else []
        _jump(frame, side, instruction)

    loops.next_turn(frame, state, leave)


@handles("RETURN_VALUE")
def _return(frame: Frame, state: State, instruction: Instruction) -> None:
    result = state.stack.pop()
    frame.finish(state, result if frame.on_yield is None else frame.on_exhausted())


@handles("YIELD_VALUE")
def _yield(frame: Frame, state: State, instruction: Instruction) -> None:
    assert frame.on_yield is not None
    value, state.stack[-1] = state.stack[-1], None
    frame.on_yield(frame, state, value)


@handles("RAISE_VARARGS")
def _raise(frame: Frame, state: State, instruction: Instruction) -> None:
    raise Failure("the function raises an exception")


@handles("KW_NAMES")
def _keyword_names(frame: Frame, state: State, instruction: Instruction) -> None:
    frame.keywords = frame.function.code.co_consts[instruction.arg]


def _finish_call(frame: Frame, state: State, args: list[Any], keywords: dict[str, Any]) -> None:
    function, *args = [*(value for value in state.pop(2) if value is not NULL), *args]
    if isinstance(function, type) and issubclass(function, BaseException):
        state.stack.append(Unusable("an exception that is not raised at once"))
    else:
        state.stack.append(call(frame.tracer, state, usable(function), args, keywords))


@handles("CALL CALL_KW")
def _call(frame: Frame, state: State, instruction: Instruction) -> None:
    names, frame.keywords = state.stack.pop() if instruction.opname == "CALL_KW" else frame.keywords, ()
    keywords = dict(zip(names, state.pop(len(names)), strict=True))
    _finish_call(frame, state, state.pop(instruction.argval - len(names)), keywords)


@handles("CALL_FUNCTION_EX")
def _call_starred(frame: Frame, state: State, instruction: Instruction) -> None:
    tracer = frame.tracer
    keywords = state.stack.pop() if VERSION >= (3, 14) or instruction.arg & 1 else NULL
    items = iteration.collection(tracer, state, state.stack.pop())
    args = iteration.known_items(tracer, state, items)
    if keywords is not NULL and tracer.truth(state, tracer.operate(state, "len", keywords)) is not False:
        raise Refusal("* together with keywords in a call")
    function = next(value for value in state.stack[-2:] if value is not NULL)
    if args is None and function is zip:
        columns = tracer.operate(state, "transpose", items)
        state.stack[-2:] = [iteration.iterator(tracer, state, columns, [items])]
        return
    if args is None:
        args = iteration.unpack(tracer, state, items, fixed_arity(function))
    _finish_call(frame, state, args, {})


_FUNCTION_PARTS = {8: "cells", 4: None, 2: "keyword_defaults", 1: "defaults"}


def _with_part(function: Closure, flag: int, value: Any) -> Closure:
    part = _FUNCTION_PARTS.get(flag)
    if part == "keyword_defaults":
        raise Refusal("an inner function with a default for a keyword-only argument")
    return function if part is None else replace(function, **{part: value})


@handles("MAKE_FUNCTION")
def _make_function(frame: Frame, state: State, instruction: Instruction) -> None:
    function = Closure(state.stack.pop(), frame.function.globals)
    for flag in _FUNCTION_PARTS:
        if instruction.arg & flag:
            function = _with_part(function, flag, state.stack.pop())
    state.stack.append(function)


@handles("SET_FUNCTION_ATTRIBUTE")
def _set_function_part(frame: Frame, state: State, instruction: Instruction) -> None:
    value, function = state.pop(2)
    state.stack.append(_with_part(function, instruction.argval, value))
