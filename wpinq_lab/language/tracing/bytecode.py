"""A function's instructions, and where the two sides of each branch meet again."""

from __future__ import annotations

import dis
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType

from wpinq_lab.language.tracing.values import Refusal

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_ALWAYS_JUMPS = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")


@dataclass(frozen=True)
class Program:
    instructions: list[dis.Instruction]
    positions: dict[int, int]
    # For each instruction, the first one that every path from it passes, or None if that is the end.
    meeting: list[int | None]

    def target(self, instruction: dis.Instruction) -> int:
        return self.positions[instruction.argval]


@lru_cache(maxsize=256)
def program(code: CodeType) -> Program:
    instructions = list(dis.get_instructions(code))
    if any(instruction.opname == "PUSH_EXC_INFO" for instruction in instructions):
        raise Refusal("try or with (a record on which a function raises is dropped anyway)")
    positions = {instruction.offset: position for position, instruction in enumerate(instructions)}
    return Program(instructions, positions, _post_dominators(instructions, positions))


def _post_dominators(instructions: list[dis.Instruction], positions: dict[int, int]) -> list[int | None]:
    end = len(instructions)

    def successors(position: int) -> list[int]:
        instruction = instructions[position]
        if instruction.opname in ("RETURN_VALUE", "RETURN_CONST"):
            return [end]
        if instruction.opname in ("RAISE_VARARGS", "RERAISE"):
            return []  # A path that raises need not meet the others.
        jump = [positions[instruction.argval]] if instruction.opcode in _JUMPS else []
        return jump if instruction.opname in _ALWAYS_JUMPS else [position + 1, *jump]

    following = [successors(position) for position in range(end)]
    # Bit j of passed[i] says that every path from i to the end passes j.
    everything = (1 << end + 1) - 1
    passed = [everything] * end + [1 << end]
    changed = True
    while changed:
        changed = False
        for position in reversed(range(end)):
            common = everything
            for successor in following[position]:
                common &= passed[successor]
            common |= 1 << position
            changed |= common != passed[position]
            passed[position] = common
    owner = {bits: position for position, bits in enumerate(passed[:end]) if bits != everything}
    return [owner.get(passed[position] & ~(1 << position)) for position in range(end)]
