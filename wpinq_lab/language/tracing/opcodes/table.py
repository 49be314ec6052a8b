"""Finds the handler of an instruction. One that has none is refused."""

from __future__ import annotations

import sys
from collections.abc import Callable

from wpinq_lab.language.tracing import prelude
from wpinq_lab.language.tracing.bytecode import Instruction
from wpinq_lab.language.tracing.machine import Frame
from wpinq_lab.language.tracing.values import Refusal, State

Handler = Callable[[Frame, State, Instruction], None]
_HANDLERS: dict[str, Handler] = {}
VERSION = sys.version_info[:2]
_CONSTRUCTS = {
    "STORE_GLOBAL": "mutable state (a change to a global variable)",
    "STORE_ATTR": "mutable state (a change to an attribute)",
    "DELETE_SUBSCR": "del",
    "LOAD_BUILD_CLASS": "a class definition",
    "GET_YIELD_FROM_ITER": "yield from (write a for loop)",
    "MATCH_MAPPING": "a mapping pattern in match",
}


def execute(frame: Frame, state: State) -> None:
    instruction = frame.program.instructions[state.position]
    state.position += 1
    try:
        if instruction.opname not in _HANDLERS:
            raise Refusal(_CONSTRUCTS.get(instruction.opname, f"the instruction {instruction.opname}"))
        _HANDLERS[instruction.opname](frame, state, instruction)
    except Refusal as refusal:
        if refusal.line is None and instruction.source and frame.function.globals is not vars(prelude):
            refusal.line = instruction.source.lineno
        raise


def handles(names: str) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        _HANDLERS.update(dict.fromkeys(names.split(), handler))
        return handler

    return register
