"""The one kind of store: a hash table from a record to two weights, which can take a step back.

Rows lie side by side and keep their numbers, so they can be linked into lists. An open-addressing index finds
them. The first change to a row in a step is logged with the row's weights, and `settle` ends the step: it
puts those back if the step is rejected, and either way frees the rows that are left without weight.
"""

from __future__ import annotations

import numpy as np

from wpinq_lab.engine.dataflow.kernels.flows import LEAST_CAPACITY, Flow, Memory, copy, record_at, same
from wpinq_lab.engine.dataflow.kernels.structs import Longs, Struct, Words, after, as_words, ask, prefetch
from wpinq_lab.jit import inlined, kernel, part, signed, unsigned

NO_ROW = -1
# A group's links are its first member on each side. A member has these.
GROUP, NEXT, PREVIOUS = range(3)

# An entry in the log is a row's two weights before the step, then its number.
_ENTRY = 3
_LOW_HALF = 2**32 - 1
# A smaller index stays in the processor's cache by itself.
_WORTH_PREFETCHING = 2**14


class Table(Struct):
    """A row is two weights and then words: its place in the log counted from 1, its record, and links."""

    rows: Longs
    width: int
    links: int
    stride: int
    capacity: int
    # The rows that have ever been used, and the first of a list of those that are free again.
    used: int
    free: int
    # Each slot is empty, or a record's hash above its row's number plus 1.
    slots: Longs
    mask: int
    log: Longs
    logged: int
    log_capacity: int
    # In a table of members: where their groups are, and which of the groups' two sides they make up.
    groups: Table
    side: int

    def __init__(self, width: int, memory: Memory, links: int = 0) -> None:
        nothing = np.zeros(0, np.int64)
        super().__init__(width=width, links=links, stride=2 + (2 + width + links) // 2, free=NO_ROW)
        self.rows = self.slots = self.log = nothing
        self._memory = memory
        self.grow()

    def grow(self) -> None:
        capacity = max(LEAST_CAPACITY, self.capacity * 3 // 2)
        self.rows = self._memory.resized(self.rows, capacity * self.stride, self.used * self.stride)
        if 3 * capacity > 2 * len(self.slots):
            slots = self._memory.resized(self.slots, 2 ** (capacity * 3 // 2).bit_length())
            _rehash(self.slots, slots)
            self.slots, self.mask = slots, len(slots) - 1
        self.capacity = capacity

    def grow_log(self) -> None:
        self.resize_log(max(LEAST_CAPACITY, self.log_capacity * 3 // 2))

    def resize_log(self, capacity: int) -> None:
        self.log = self._memory.resized(self.log, capacity * _ENTRY, self.logged * _ENTRY)
        self.log_capacity = capacity

    def clear(self) -> None:
        """Only for a table whose rows have no weight."""
        self.slots[:], self.used = 0, 0

    def contents(self) -> tuple[Longs, Words, Words]:
        """Views of the weights, the records and the links. A free row has no weight."""
        rows = self.rows[: self.used * self.stride].reshape(-1, self.stride)
        words = rows.view(np.int32)[:, 5:]
        return rows[:, :2], words[:, : self.width], words[:, self.width : self.width + self.links]


@inlined
def weights_of(table: Table, row: int) -> Longs:
    return after(table.rows, row * table.stride)


@inlined
def _mark_of(table: Table, row: int) -> Words:
    return as_words(after(weights_of(table, row), 2))


@inlined
def record_of(table: Table, row: int) -> Words:
    return after(_mark_of(table, row), 1)


@inlined
def links_of(table: Table, row: int) -> Words:
    return after(record_of(table, row), table.width)


@inlined
def group_of(members: Table, row: int) -> int:
    return signed(links_of(members, row)[GROUP])


@inlined
def first_member(members: Table, group: int) -> int:
    return signed(links_of(members.groups, group)[members.side])


@inlined
def next_member(members: Table, row: int) -> int:
    return signed(links_of(members, row)[NEXT])


@inlined
def logged_row(table: Table, entry: int) -> int:
    return table.log[_ENTRY * entry + 2]


@inlined
def weights_before(table: Table, row: int) -> Longs:
    """As they were when the step began."""
    mark = _mark_of(table, row)[0]
    return after(table.log, _ENTRY * (mark - 1)) if mark else weights_of(table, row)


@inlined
def _hash(record: Words, width: int) -> int:
    bits = unsigned(0)
    for i in range(width):
        bits = (bits + unsigned(record[i] + 1)) * unsigned(0x9E3779B97F4A7C15)
        bits ^= bits >> unsigned(32)
    return signed(bits * unsigned(0xBF58476D1CE4E5B9) >> unsigned(33))


@inlined
def _slot_of(table: Table, record: Words, hashed: int) -> int:
    """The slot that leads to the record, or the empty one where it belongs."""
    slot = hashed & table.mask
    while table.slots[slot]:
        content = table.slots[slot]
        if content >> 32 == hashed and same(record_of(table, (content & _LOW_HALF) - 1), record, table.width):
            break
        slot = (slot + 1) & table.mask
    return slot


@inlined
def find(table: Table, record: Words) -> int:
    return (table.slots[_slot_of(table, record, _hash(record, table.width))] & _LOW_HALF) - 1


@part
def find_or_add(table: Table, record: Words) -> int:
    """A new row has no weight. Rows may move in memory, so pointers to any of them go stale."""
    if table.free == NO_ROW and table.used == table.capacity:
        ask(table, "grow")
    hashed = _hash(record, table.width)
    slot = _slot_of(table, record, hashed)
    if table.slots[slot]:
        return (table.slots[slot] & _LOW_HALF) - 1
    row = table.free
    if row == NO_ROW:
        row = table.used
        table.used += 1
    else:
        table.free = _mark_of(table, row)[0]
    table.slots[slot] = hashed << 32 | row + 1
    _mark_of(table, row)[0] = 0
    copy(record_of(table, row), record, table.width)
    for link in range(table.links):
        links_of(table, row)[link] = NO_ROW
    return row


@inlined
def touch(table: Table, record: Words) -> int:
    """The record's row, logged so that its weights may be changed."""
    if table.logged == table.log_capacity:
        ask(table, "grow_log")
    row = find_or_add(table, record)
    if not _mark_of(table, row)[0]:
        entry, weights = after(table.log, _ENTRY * table.logged), weights_of(table, row)
        entry[0], entry[1], entry[2] = weights[0], weights[1], row
        table.logged += 1
        _mark_of(table, row)[0] = table.logged
    return row


@part
def warm(table: Table, flow: Flow, start: int, end: int) -> None:
    """Sends for the slots of several records at once, and then their rows, so that the waits overlap."""
    if table.mask < _WORTH_PREFETCHING:
        return
    for i in range(start, end):
        prefetch(after(table.slots, _hash(record_at(flow, i), flow.width) & table.mask))
    for i in range(start, end):
        hashed = _hash(record_at(flow, i), flow.width)
        slot = hashed & table.mask
        while table.slots[slot] and table.slots[slot] >> 32 != hashed:
            slot = (slot + 1) & table.mask
        prefetch(weights_of(table, (table.slots[slot] & _LOW_HALF) - 1))


@inlined
def link(members: Table, row: int, group: int) -> None:
    firsts, links = links_of(members.groups, group), links_of(members, row)
    links[GROUP], links[NEXT] = group, firsts[members.side]
    if links[NEXT] != NO_ROW:
        links_of(members, signed(links[NEXT]))[PREVIOUS] = row
    firsts[members.side] = row


@inlined
def _unlink(members: Table, row: int) -> None:
    links = links_of(members, row)
    if links[NEXT] != NO_ROW:
        links_of(members, signed(links[NEXT]))[PREVIOUS] = links[PREVIOUS]
    if links[PREVIOUS] != NO_ROW:
        links_of(members, signed(links[PREVIOUS]))[NEXT] = links[NEXT]
    else:
        links_of(members.groups, signed(links[GROUP]))[members.side] = links[NEXT]


@inlined
def _remove(table: Table, row: int) -> None:
    """Closes the gap in the index by moving later slots back, so that no trace of the row is left."""
    slots, mask = table.slots, table.mask
    gap = _hash(record_of(table, row), table.width) & mask
    while slots[gap] & _LOW_HALF != row + 1:
        gap = (gap + 1) & mask
    slot = (gap + 1) & mask
    while slots[slot]:
        if (slot - (slots[slot] >> 32)) & mask >= (slot - gap) & mask:
            slots[gap], gap = slots[slot], slot
        slot = (slot + 1) & mask
    slots[gap] = 0
    _mark_of(table, row)[0], table.free = table.free, row


@part
def settle(table: Table, keep: bool) -> None:
    for entry in range(table.logged):
        row = logged_row(table, entry)
        weights = weights_of(table, row)
        if not keep:
            weights[0], weights[1] = table.log[_ENTRY * entry], table.log[_ENTRY * entry + 1]
        _mark_of(table, row)[0] = 0
        if not (weights[0] or weights[1]):
            if table.links > PREVIOUS:
                _unlink(table, row)
            _remove(table, row)
    table.logged = 0


@kernel
def find_or_add_all(table: Table, flow: Flow) -> None:
    """Puts each record's row in place of its amount."""
    for i in range(flow.count):
        flow.data[i * flow.stride] = find_or_add(table, record_at(flow, i))


@kernel
def _rehash(old: Longs, new: Longs) -> None:
    mask = len(new) - 1
    for content in old:
        if content:
            slot = (content >> 32) & mask
            while new[slot]:
                slot = (slot + 1) & mask
            new[slot] = content
