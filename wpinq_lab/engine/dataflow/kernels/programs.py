"""Runs a query's functions, each a short list of instructions over words.

A word is a small whole number, or stands for a value that only Python knows. An instruction that cannot
work its result out from the words asks Python, once for each distinct input, and remembers the answer.
There are no jumps: a failure is a word that spreads to whatever is made from it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wpinq_lab.engine.dataflow.kernels.flows import Memory
from wpinq_lab.engine.dataflow.kernels.structs import Struct, Words, ask
from wpinq_lab.engine.dataflow.kernels.tables import NO_ROW, Table, find, find_or_add, weights_of
from wpinq_lab.jit import inlined, part

# Whole numbers from -SMALL up to SMALL are their own words, so no sum or product of two overflows 64 bits.
# Words from SMALL up stand for the other records. Words below -SMALL stand for what is not a canonical
# record, such as 2.0 or a list, and these come first.
SMALL = 2**30
FAILED, FALSE, TRUE = range(-2 * SMALL, -2 * SMALL + 3)

CALL, CHOOSE, THEN, RECORD, EQUAL, UNEQUAL, LESS, AT_MOST, ADD, SUBTRACT, MULTIPLY, DIVIDE, MODULO = range(13)
_UNKNOWN = 2 * SMALL


class Instruction(Struct):
    code: int
    # Registers: the result's, all the inputs', and the first two of those again.
    target: int
    inputs: Words
    a: int
    b: int
    # Words of text below this one are in the order of their texts.
    ordered_texts: int
    memo: Table
    question: Words
    answer: int

    def __init__(
        self,
        target: int,
        code: int,
        inputs: Sequence[int],
        python: Callable[[list[int]], int] | None,
        ordered_texts: int,
        memory: Memory,
    ) -> None:
        super().__init__(code=code, target=target, inputs=np.array(inputs, np.int32))
        self.a, self.b, self.ordered_texts = inputs[0], inputs[min(1, len(inputs) - 1)], ordered_texts
        self.memo, self.question = Table(len(inputs), memory), np.zeros(len(inputs), np.int32)
        self._python = python

    def compute(self) -> None:
        assert self._python is not None
        self.answer = self._python(self.question.tolist())


class Argument(Struct):
    """The registers of one argument, and the positions in it that the program reads."""

    registers: Words
    positions: Words
    count: int

    def __init__(self, registers: Words, is_read: Sequence[bool]) -> None:
        positions = np.flatnonzero(is_read).astype(np.int32)
        super().__init__(registers=registers, positions=positions, count=len(positions))


class Program(Struct):
    registers: Words
    first: Argument
    second: Argument
    instructions: list[Instruction]
    length: int
    # The registers that make up the result, and where their words are put.
    outputs: Words
    result: Words
    width: int

    def __init__(
        self, registers: Words, arguments: list[Argument], instructions: list[Instruction], outputs: list[int]
    ) -> None:
        super().__init__(registers=registers, first=arguments[0], second=arguments[-1])
        self.instructions, self.length = instructions, len(instructions)
        self.outputs, self.width = np.array(outputs, np.int32), len(outputs)
        self.result = np.zeros(len(outputs), np.int32)


@inlined
def load(argument: Argument, record: Words) -> None:
    for i in range(argument.count):
        position = argument.positions[i]
        argument.registers[position] = record[position]


@inlined
def run(program: Program) -> bool:
    """Sets the result from the loaded arguments, or says that the function fails on them."""
    if program.length:
        _execute(program)
    for i in range(program.width):
        word = program.registers[program.outputs[i]]
        if word == FAILED:
            return False
        program.result[i] = word
    return True


@inlined
def _truth(value: bool) -> int:
    return TRUE if value else FALSE


@inlined
def _arithmetic(code: int, a: int, b: int) -> int:
    if code == ADD:
        return a + b
    if code == SUBTRACT:
        return a - b
    if code == MULTIPLY:
        return a * b
    if b == 0:
        return _UNKNOWN
    return a // b if code == DIVIDE else a % b


@inlined
def _without_python(instruction: Instruction, registers: Words) -> int:
    code, a, b = instruction.code, registers[instruction.a], registers[instruction.b]
    if code == CHOOSE:
        return b if a == TRUE else registers[instruction.inputs[2]] if a == FALSE else FAILED
    if code == THEN:
        return FAILED if a == FAILED else b
    if code == CALL or min(a, b) < -SMALL:
        return _UNKNOWN
    if code == RECORD:
        return a
    if code <= UNEQUAL:
        return _truth((a == b) == (code == EQUAL))
    numbers = max(a, b) < SMALL
    if code <= AT_MOST:
        if numbers or (min(a, b) >= SMALL and max(a, b) < instruction.ordered_texts):
            return _truth(a < b + (code == AT_MOST))
        return _UNKNOWN
    result = _arithmetic(code, a, b) if numbers else _UNKNOWN
    return result if -SMALL <= result < SMALL else _UNKNOWN


@inlined
def _recall(instruction: Instruction, registers: Words) -> int:
    memo, question = instruction.memo, instruction.question
    for i in range(memo.width):
        question[i] = registers[instruction.inputs[i]]
        if question[i] == FAILED:
            return FAILED
    row = find(memo, question)
    if row == NO_ROW:
        ask(instruction, "compute")
        row = find_or_add(memo, question)
        weights_of(memo, row)[0] = instruction.answer
    return weights_of(memo, row)[0]


@part
def _execute(program: Program) -> None:
    registers = program.registers
    for i in range(program.length):
        instruction = program.instructions[i]
        word = _without_python(instruction, registers)
        registers[instruction.target] = _recall(instruction, registers) if word == _UNKNOWN else word
