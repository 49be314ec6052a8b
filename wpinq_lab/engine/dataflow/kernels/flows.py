"""Changes on their way from one operator to the next, and the memory that a dataflow may take."""

import numpy as np

from wpinq_lab.engine.dataflow.kernels.structs import Longs, Struct, Words, after, as_words, ask
from wpinq_lab.jit import inlined

LEAST_CAPACITY = 16


class TooLarge(Exception):
    """The dataflow cannot be held. ``plan`` is the number of the plan that was being loaded, if one was."""

    plan: int | None = None


class OutOfRoom(TooLarge):
    def __init__(self, needed: float) -> None:
        super().__init__(needed)
        self.needed = needed


class Memory:
    """Counts the bytes of a dataflow's arrays, and refuses those that would take it past ``room``."""

    def __init__(self, room: float, used: float = 0) -> None:
        self.room, self.used = room, used
        if used > room:
            raise OutOfRoom(used)

    def resized(self, old: Longs, length: int, keep: int = 0) -> Longs:
        """Zeros in place of ``old``, but for its first ``keep`` items."""
        if self.used + 8 * length > self.room and length > len(old):
            raise OutOfRoom(self.used + 8 * length)
        new = np.zeros(length, np.int64)
        new[:keep] = old[:keep]
        self.used += new.nbytes - old.nbytes
        return new


class Flow(Struct):
    """A list of changes: an amount of weight, then a record of ``width`` words. A record may come again."""

    data: Longs
    width: int
    stride: int
    count: int
    capacity: int

    def __init__(self, width: int, memory: Memory) -> None:
        super().__init__(width=width, stride=1 + (width + 1) // 2, data=np.zeros(0, np.int64))
        self._memory = memory

    def resize(self, capacity: int) -> None:
        self.data = self._memory.resized(self.data, capacity * self.stride, self.count * self.stride)
        self.capacity = capacity

    def grow(self) -> None:
        self.resize(max(LEAST_CAPACITY, self.capacity * 3 // 2))

    def release(self) -> None:
        self.count = 0
        self.resize(0)

    def contents(self) -> tuple[Longs, Words]:
        """Views of the amounts and of the records."""
        entries = self.data[: self.count * self.stride].reshape(-1, self.stride)
        return entries[:, 0], entries.view(np.int32)[:, 2 : 2 + self.width]

    def fill(self, amounts: Longs | list[int], records: Words | list[list[int]]) -> None:
        if len(amounts) > self.capacity:
            self.resize(len(amounts))
        self.count = len(amounts)
        own_amounts, own_records = self.contents()
        if self.count:
            own_amounts[:], own_records[:] = amounts, records


@inlined
def same(a: Words, b: Words, width: int) -> bool:
    i = 0
    while i < width and a[i] == b[i]:
        i += 1
    return i == width


@inlined
def copy(target: Words, source: Words, width: int) -> None:
    for i in range(width):
        target[i] = source[i]


@inlined
def amount_at(flow: Flow, index: int) -> int:
    return flow.data[index * flow.stride]


@inlined
def record_at(flow: Flow, index: int) -> Words:
    return as_words(after(flow.data, index * flow.stride + 1))


@inlined
def append(flow: Flow, record: Words, amount: int) -> None:
    count = flow.count
    if count == flow.capacity:
        ask(flow, "grow")
    flow.data[count * flow.stride] = amount
    copy(record_at(flow, count), record, flow.width)
    flow.count = count + 1


@inlined
def emit(flow: Flow, record: Words, amount: int) -> None:
    """Appends a change, or adds it to the last if that is of the same record. Very often the two cancel."""
    last = flow.count - 1
    if last >= 0 and same(record_at(flow, last), record, flow.width):
        flow.data[last * flow.stride] += amount
        flow.count -= amount_at(flow, last) == 0
    elif amount:
        append(flow, record, amount)
