"""A function's instructions in one dialect, and where the two sides of each branch meet again.

Each version of Python compiles the same source a little differently: it fuses instructions, copies a short
ending into both sides of a branch, or tests one value twice. The tracer follows the branches as they lie,
so its expression would differ too, and a ledger would charge for the query again after an upgrade. This
module undoes those choices. What is left is the layout of Python 3.11, on which most ledgers were made.
"""

from __future__ import annotations

import dis
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from types import CodeType
from typing import Any

from wpinq_lab.language.tracing.values import Refusal, identity

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_ALWAYS_JUMPS = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")
_TESTS = ("POP_JUMP_IF_TRUE", "POP_JUMP_IF_FALSE")
_ASKING_TRUTH = (*_TESTS, "UNARY_NOT")
_IDLE = ("NOP", "RESUME", "PRECALL", "EXTENDED_ARG", "COPY_FREE_VARS", "NOT_TAKEN")
_FUSED = {
    "LOAD_FAST_LOAD_FAST": ("LOAD_FAST", "LOAD_FAST"),
    "STORE_FAST_LOAD_FAST": ("STORE_FAST", "LOAD_FAST"),
    "STORE_FAST_STORE_FAST": ("STORE_FAST", "STORE_FAST"),
}


@dataclass(frozen=True)
class Instruction:
    """As in `dis`, but a jump's ``target`` is a position in the program."""

    opname: str
    arg: int = 0
    argval: Any = None
    argrepr: str = ""
    source: dis.Positions | None = None
    target: int | None = None


@dataclass(frozen=True)
class Program:
    instructions: list[Instruction]
    # For each instruction, the first one that every path from it passes, or None if that is the end.
    meeting: list[int | None]
    is_rearranged: bool


@lru_cache(maxsize=256)
def program(code: CodeType, as_compiled: bool = False) -> Program:
    """``as_compiled`` leaves the branches where this version of Python put them."""
    compiled = _read(code)
    if any(instruction.opname == "PUSH_EXC_INFO" for instruction in compiled):
        raise Refusal("try or with (a record on which a function raises is dropped anyway)")
    instructions = compiled if as_compiled else _testing_once(_sharing_endings(compiled))
    return Program(instructions, _post_dominators(instructions), instructions != compiled)


def _read(code: CodeType) -> list[Instruction]:
    found: list[Instruction] = []
    position_at: dict[int, int] = {}
    given = list(dis.get_instructions(code))
    for index, instruction in enumerate(given):
        position_at[instruction.offset] = len(found)
        if instruction.opname != "TO_BOOL":
            found += _spelt_out(instruction)
        elif (
            next(each for each in given[index + 1 :] if each.opname not in _IDLE).opname not in _ASKING_TRUTH
        ):
            found += [Instruction("UNARY_NOT", source=instruction.positions)] * 2  # It stands for `not not`.
    return [each if each.target is None else replace(each, target=position_at[each.target]) for each in found]


def _spelt_out(given: dis.Instruction) -> Iterator[Instruction]:
    name = given.opname.replace("_BORROW", "").replace("_FORWARD_IF", "_IF").replace("_BACKWARD_IF", "_IF")
    target = given.argval if given.opcode in _JUMPS else None
    plain = Instruction(name, given.arg or 0, given.argval, given.argrepr, given.positions, target)
    if name in _FUSED:
        for part, variable in zip(_FUSED[name], given.argval, strict=True):
            yield replace(plain, opname=part, argval=variable)
    elif name.endswith("_OR_POP"):
        yield Instruction("COPY", 1, 1, source=given.positions)
        yield replace(plain, opname="POP_" + name.removesuffix("_OR_POP"))
        yield Instruction("POP_TOP", source=given.positions)
    elif name == "RETURN_CONST":
        yield replace(plain, opname="LOAD_CONST")
        yield Instruction("RETURN_VALUE", source=given.positions)
    elif name not in _IDLE:
        yield replace(plain, opname="JUMP") if name in _ALWAYS_JUMPS else plain


def _sharing_endings(instructions: list[Instruction]) -> list[Instruction]:
    """Where one piece of source that leads to a return was compiled twice, one copy jumps to the other."""
    result = list(instructions)
    last_copy: dict[Hashable, int] = {}
    rest: Hashable = None
    for position, instruction in reversed(list(enumerate(instructions))):
        if instruction.opname == "RETURN_VALUE":
            rest = "return"
        elif instruction.target is not None or instruction.opname in ("RAISE_VARARGS", "RERAISE"):
            rest = None
        elif rest is not None:
            # A fused load has lost its place in the source, so the instruction after it vouches for it.
            is_vouched = instruction.opname == "LOAD_FAST" and rest != "return"
            source = None if is_vouched else instruction.source
            ending = instruction.opname, identity(instruction.argval), source, rest
            rest = last_copy.setdefault(ending, position)
            if rest != position:
                result[position] = Instruction("JUMP", source=instruction.source, target=rest)
    return result


def _testing_once(instructions: list[Instruction]) -> list[Instruction]:
    """In ``(a or b) and c``, a jump taken because ``a`` is true goes past the second test of it."""

    def keeps_and_tests(position: int) -> bool:
        first = instructions[position]
        return (first.opname, first.arg) == ("COPY", 1) and instructions[position + 1].opname in _TESTS

    def destination(test: Instruction) -> int | None:
        position = test.target
        while position is not None:
            if instructions[position].opname == "JUMP" and (instructions[position].target or 0) > position:
                position = instructions[position].target
            elif not keeps_and_tests(position):
                break
            else:
                again = instructions[position + 1]
                position = again.target if again.opname == test.opname else position + 2
        return position

    return [
        replace(each, target=destination(each)) if position and keeps_and_tests(position - 1) else each
        for position, each in enumerate(instructions)
    ]


def _post_dominators(instructions: list[Instruction]) -> list[int | None]:
    end = len(instructions)

    def successors(position: int) -> list[int]:
        instruction = instructions[position]
        if instruction.opname == "RETURN_VALUE":
            return [end]
        if instruction.opname in ("RAISE_VARARGS", "RERAISE"):
            return []  # A path that raises need not meet the others.
        jump = [] if instruction.target is None else [instruction.target]
        return jump if instruction.opname == "JUMP" else [position + 1, *jump]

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
