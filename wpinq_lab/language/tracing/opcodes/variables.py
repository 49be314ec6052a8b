"""Instructions that move values between the stack, variables and attributes."""

from __future__ import annotations

import builtins
import opcode
import sys
from typing import Any

from wpinq_lab.language.operations.literals import plain_scalar
from wpinq_lab.language.tracing import access
from wpinq_lab.language.tracing.bytecode import Instruction
from wpinq_lab.language.tracing.calls import call
from wpinq_lab.language.tracing.machine import Frame
from wpinq_lab.language.tracing.opcodes.table import VERSION, handles
from wpinq_lab.language.tracing.values import (
    NULL,
    Mistake,
    Ref,
    Refusal,
    State,
    usable,
)

_IMPORTABLE = "math itertools functools operator re statistics bisect collections datetime"


@handles("POP_TOP POP_ITER")
def _pop(frame: Frame, state: State, instruction: Instruction) -> None:
    for value in state.pop(2 if instruction.opname == "POP_ITER" and VERSION >= (3, 15) else 1):
        frame.abandon(value)


@handles("END_FOR")
def _end_for(frame: Frame, state: State, instruction: Instruction) -> None:
    state.pop(2 if VERSION == (3, 12) else 1)


@handles("COPY")
def _copy(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(state.stack[-instruction.argval])


@handles("SWAP")
def _swap(frame: Frame, state: State, instruction: Instruction) -> None:
    stack, other = state.stack, -instruction.argval
    stack[-1], stack[other] = stack[other], stack[-1]


@handles("PUSH_NULL RETURN_GENERATOR")
def _push_null(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(NULL)


@handles("LOAD_CONST LOAD_SMALL_INT")
def _load_const(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(instruction.argval)


@handles("LOAD_ASSERTION_ERROR LOAD_COMMON_CONSTANT")
def _load_common(frame: Frame, state: State, instruction: Instruction) -> None:
    """Python also asks here whether ``any``, ``tuple`` or the like is the built-in one, to inline it.
    Answering no leads to the ordinary call.
    """
    is_listed = instruction.opname == "LOAD_COMMON_CONSTANT"
    value = vars(opcode)["_common_constants"][instruction.arg] if is_listed else AssertionError
    is_question = frame.program.instructions[state.position].opname == "IS_OP" and callable(value)
    state.stack.append(object() if is_question else value)


@handles("LOAD_FAST LOAD_FAST_CHECK LOAD_CLOSURE")
def _load(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(usable(state.variables.get(instruction.argval, NULL)))


@handles("LOAD_FAST_AND_CLEAR")
def _load_and_clear(frame: Frame, state: State, instruction: Instruction) -> None:
    """A comprehension borrows the name. It keeps its place, as a loop carries variables in their order."""
    name, frame.tracer.has_rearranged = instruction.argval, True
    state.stack.append(state.variables.get(name, NULL))
    if frame.tracer.as_compiled:
        state.variables.pop(name, None)
    elif name in state.variables:
        state.variables[name] = NULL


@handles("STORE_FAST")
def _store(frame: Frame, state: State, instruction: Instruction) -> None:
    state.variables[instruction.argval] = value = state.stack.pop()
    if value is NULL and not frame.tracer.as_compiled:
        del state.variables[instruction.argval]


@handles("DELETE_FAST")
def _delete(frame: Frame, state: State, instruction: Instruction) -> None:
    usable(state.variables.pop(instruction.argval, NULL))


@handles("MAKE_CELL")
def _make_cell(frame: Frame, state: State, instruction: Instruction) -> None:
    name = instruction.argval
    state.variables[name] = frame.tracer.allocate(state, "cell", state.variables.get(name, NULL))


@handles("LOAD_DEREF")
def _load_cell(frame: Frame, state: State, instruction: Instruction) -> None:
    cell = usable(state.variables[instruction.argval])
    try:
        state.stack.append(usable(state.heap[cell] if isinstance(cell, Ref) else cell.cell_contents))
    except ValueError:
        raise Mistake(f"the name {instruction.argval!r} has no value yet") from None


@handles("STORE_DEREF")
def _store_cell(frame: Frame, state: State, instruction: Instruction) -> None:
    cell = state.variables[instruction.argval]
    if not isinstance(cell, Ref):
        raise Refusal(f"mutable state (a change to the outer variable {instruction.argval})")
    if state.heap[cell] is NULL and not frame.tracer.as_compiled:
        # Before Python 3.12 a comprehension made a cell of each variable that it read. Its place in the order
        # must not tell: as for any other variable, that is where it is first set.
        frame.tracer.has_rearranged = True
        state.variables[instruction.argval] = state.variables.pop(instruction.argval)
    state.heap[cell] = state.stack.pop()


def _push_callable(state: State, function: Any) -> None:
    state.stack += [function, NULL] if VERSION >= (3, 13) else [NULL, function]


@handles("LOAD_GLOBAL")
def _load_global(frame: Frame, state: State, instruction: Instruction) -> None:
    name = instruction.argval
    value = frame.function.globals.get(name, vars(builtins).get(name, NULL))
    if value is NULL:
        raise Mistake(f"the name {name!r} is not defined")
    if instruction.arg & 1:
        _push_callable(state, value)
    else:
        state.stack.append(plain_scalar(value))


@handles("IMPORT_NAME")
def _import(frame: Frame, state: State, instruction: Instruction) -> None:
    level, _ = state.pop(2)
    if level or instruction.argval not in _IMPORTABLE.split():
        raise Refusal(f"an import of {instruction.argval}")
    state.stack.append(sys.modules[instruction.argval])


@handles("IMPORT_FROM")
def _import_from(frame: Frame, state: State, instruction: Instruction) -> None:
    state.stack.append(access.attribute(frame.tracer, state, state.stack[-1], instruction.argval))


@handles("LOAD_ATTR LOAD_METHOD")
def _load_attribute(frame: Frame, state: State, instruction: Instruction) -> None:
    owner, name = usable(state.stack.pop()), instruction.argval
    getter = getattr(type(owner), name, None)
    if isinstance(getter, property) and not access.is_data(owner):
        value = call(frame.tracer, state, getter.fget, [owner], {})
    else:
        value = access.attribute(frame.tracer, state, owner, name)
    if instruction.opname == "LOAD_METHOD" or (VERSION >= (3, 12) and instruction.arg & 1):
        _push_callable(state, value)
    else:
        state.stack.append(value)
