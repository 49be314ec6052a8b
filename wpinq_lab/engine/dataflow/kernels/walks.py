"""The built-in walks. Each makes the moves of its namesake in `wl.walks`, with the same probabilities.

A proposal puts its changes in the source's flow and leaves the data as it is, until it is accepted.
"""

import math
from collections.abc import Callable

import numpy as np

from wpinq_lab.engine.dataflow.kernels.flows import Flow, append, copy, same
from wpinq_lab.engine.dataflow.kernels.structs import Floats, Longs, Struct, Words, after
from wpinq_lab.jit import inlined, kernel, part, signed

SWAP, GUIDED, TOGGLE, REPLACE = range(4)
# No proposal takes more uniform draws than this.
DRAWS = 5
# The log ratio of a proposal that comes to nothing.
NO_MOVE = -math.inf

_HEAD = 2**32 - 1


class Graph(Struct):
    """An arc is its tail above its head, in one number. They are kept sorted, so that what a walk picks
    depends on the graph alone, and not on the moves that led to it.

    Spare places come last, as arcs from one more node to node 0. So every move trades arcs one for one.
    """

    arcs: Longs
    # Where each node's arcs begin, then the spare ones, and then the end.
    first: Longs
    nodes: int
    directed: int
    labels: Words
    # The nodes with an edge by rising degree, and the rank of each.
    ranked: Longs
    ranked_count: int
    rank: Longs
    # The proposal: an old arc and a new arc, by turns.
    trades: Longs
    trade_count: int

    def __init__(self, arcs: Words, labels: Words, directed: bool, spare: int) -> None:
        nodes, degrees = len(labels), np.bincount(arcs[:, 0], minlength=len(labels))
        super().__init__(nodes=nodes, directed=directed, labels=labels, trades=np.zeros(8, np.int64))
        numbers = np.sort(arcs[:, 0].astype(np.int64) << 32 | arcs[:, 1])
        self.arcs = np.concatenate([numbers, np.full(spare, nodes << 32)])
        self.first = np.cumsum([0, *degrees.tolist(), spare])
        self.ranked = np.argsort(degrees, kind="stable")[np.count_nonzero(degrees == 0) :]
        self.ranked_count, self.rank = len(self.ranked), np.zeros(nodes, np.int64)
        self.rank[self.ranked] = np.arange(len(self.ranked))

    def pairs(self) -> Words:
        arcs = self.arcs[: self.first[-2]]
        return np.column_stack([arcs >> 32, arcs & _HEAD]).astype(np.int32)


class Field(Struct):
    """Words of a row that are redrawn together: from a list, or with a ``step`` as ``start + step * i``."""

    offset: int
    width: int
    count: int
    values: Words
    start: int
    step: int


class Rows(Struct):
    words: Words
    count: int
    fields: list[Field]
    field_count: int
    # The row that the proposal replaces.
    picked: int


class Referee(Struct):
    """Has the last word on a swap that also changes measurements which another engine follows."""

    # The rise in energy so far.
    rise: float
    pow: float
    luck: float
    accepted: int

    def __init__(
        self, graph: Graph, decide: Callable[[int, int, int, int, float, float, float], bool]
    ) -> None:
        super().__init__()
        self._graph, self._decide = graph, decide

    def decide(self) -> None:
        ab, _, cd = self._graph.trades[:3].tolist()
        self.accepted = self._decide(
            ab >> 32, ab & _HEAD, cd >> 32, cd & _HEAD, self.rise, self.pow, self.luck
        )


class Mover(Struct):
    """A source with its walk."""

    walk: int
    graph: Graph
    rows: Rows
    flow: Flow
    # A weight of 1, in the flow's units.
    one: int
    # Room for one record. For `REPLACE` it holds the proposal.
    record: Words
    has_referee: int
    referee: Referee


@inlined
def _below(draw: float, count: int) -> int:
    return signed(draw * count)


@inlined
def _place(graph: Graph, arc: int) -> int:
    """Of the first arc that is not less than this one."""
    low, high = graph.first[arc >> 32], graph.first[(arc >> 32) + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if graph.arcs[middle] < arc else (low, middle)
    return low


@part
def _is_open(graph: Graph, tail: int, head: int) -> bool:
    """Whether the arc could be added to a simple graph."""
    place = _place(graph, tail << 32 | head)
    return tail != head and (place == graph.first[tail + 1] or graph.arcs[place] != tail << 32 | head)


@inlined
def _any_arc(graph: Graph, draw: float) -> tuple[int, int]:
    arc = graph.arcs[_below(draw, graph.first[graph.nodes])]
    return arc >> 32, arc & _HEAD


@inlined
def _any_neighbour(graph: Graph, node: int, draw: float) -> int:
    return graph.arcs[graph.first[node] + _below(draw, graph.first[node + 1] - graph.first[node])] & _HEAD


@part
def _trade(mover: Mover, old: int, new: int) -> None:
    graph, record = mover.graph, mover.record
    for arc, amount in ((old, -mover.one), (new, mover.one)):
        graph.trades[graph.trade_count] = arc
        graph.trade_count += 1
        if arc >> 32 < graph.nodes:
            record[0], record[1] = graph.labels[arc >> 32], graph.labels[arc & _HEAD]
            append(mover.flow, record, amount)


@inlined
def _redirect(mover: Mover, tail: int, old: int, new: int) -> None:
    _trade(mover, tail << 32 | old, tail << 32 | new)


@inlined
def _guided_arc(graph: Graph, a: int, draws: Floats) -> tuple[int, int]:
    if draws[1] < 0.5:
        d = _any_neighbour(graph, _any_neighbour(graph, a, draws[2]), draws[3])
        return _any_neighbour(graph, d, draws[4]), d
    if draws[1] < 0.75:
        reach = max(2, graph.ranked_count // 50)
        low, high = max(0, graph.rank[a] - reach), min(graph.ranked_count, graph.rank[a] + reach + 1)
        c = graph.ranked[low + _below(draws[2], high - low)]
        return c, _any_neighbour(graph, c, draws[3])
    return _any_arc(graph, draws[2])


@inlined
def _swap(mover: Mover, draws: Floats) -> float:
    graph = mover.graph
    if not graph.first[graph.nodes]:
        return NO_MOVE
    a, b = _any_arc(graph, draws[0])
    c, d = _guided_arc(graph, a, draws) if mover.walk == GUIDED else _any_arc(graph, draws[1])
    if graph.directed and b == c and d != a and not _is_open(graph, d, a):
        if not (_is_open(graph, a, d) and _is_open(graph, b, a) and _is_open(graph, d, b)):
            return NO_MOVE
        _redirect(mover, a, b, d)
        _redirect(mover, b, d, a)
        _redirect(mover, d, a, b)
        return 0.0
    if not (_is_open(graph, a, d) and _is_open(graph, c, b)):
        return NO_MOVE
    _redirect(mover, a, b, d)
    _redirect(mover, c, d, b)
    if not graph.directed:
        _redirect(mover, b, a, c)
        _redirect(mover, d, c, a)
    return 0.0


@inlined
def _toggle(mover: Mover, draws: Floats) -> float:
    graph = mover.graph
    arcs, spare, removing = graph.first[graph.nodes], graph.nodes << 32, draws[0] < 0.5
    if graph.nodes < 2 or (removing and not arcs):
        return NO_MOVE
    a, b = (
        _any_arc(graph, draws[1])
        if removing
        else (_below(draws[1], graph.nodes), _below(draws[2], graph.nodes))
    )
    if not (removing or _is_open(graph, a, b)):
        return NO_MOVE
    arcs_per_edge = 1 if graph.directed else 2
    for _ in range(arcs_per_edge):
        _trade(mover, a << 32 | b if removing else spare, spare if removing else a << 32 | b)
        a, b = b, a
    pairs = graph.nodes * graph.nodes
    return math.log(arcs / pairs if removing else pairs / (arcs + arcs_per_edge))


@inlined
def _replace(mover: Mover, draws: Floats) -> float:
    rows, new, width = mover.rows, mover.record, mover.flow.width
    if not rows.count:
        return NO_MOVE
    rows.picked = _below(draws[0], rows.count)
    old, field = after(rows.words, rows.picked * width), rows.fields[_below(draws[1], rows.field_count)]
    copy(new, old, width)
    choice = _below(draws[2], field.count)
    if field.step:
        new[field.offset] = field.start + field.step * choice
    else:
        copy(after(new, field.offset), after(field.values, choice * field.width), field.width)
    if same(old, new, width):
        return NO_MOVE
    append(mover.flow, old, -mover.one)
    append(mover.flow, new, mover.one)
    return 0.0


@part
def propose(mover: Mover, draws: Floats) -> float:
    """Gives the move's log ratio."""
    if mover.walk == REPLACE:
        return _replace(mover, draws)
    mover.graph.trade_count = 0
    return _toggle(mover, draws) if mover.walk == TOGGLE else _swap(mover, draws)


@inlined
def _put_in_place(graph: Graph, old: int, new: int) -> None:
    arcs, place = graph.arcs, _place(graph, old)
    while place + 1 < graph.first[graph.nodes + 1] and arcs[place + 1] < new:
        arcs[place] = arcs[place + 1]
        place += 1
    while place > 0 and arcs[place - 1] > new:
        arcs[place] = arcs[place - 1]
        place -= 1
    arcs[place] = new
    for node in range(min(old, new) >> 32, max(old, new) >> 32):
        graph.first[node + 1] += 1 if new < old else -1


@part
def make_move(mover: Mover) -> None:
    if mover.walk == REPLACE:
        copy(after(mover.rows.words, mover.rows.picked * mover.flow.width), mover.record, mover.flow.width)
    else:
        for i in range(0, mover.graph.trade_count, 2):
            _put_in_place(mover.graph, mover.graph.trades[i], mover.graph.trades[i + 1])


@inlined
def is_full(mover: Mover) -> bool:
    """Whether the next move might add more arcs than there is room for."""
    if mover.walk != TOGGLE:
        return False
    first = after(mover.graph.first, mover.graph.nodes)
    return first[1] - first[0] < 2


@kernel
def count_triangles(graph: Graph) -> int:
    """Each once, at the edge between its two highest nodes, by merging their lower neighbours."""
    arcs, triangles = graph.arcs, 0
    for place in range(graph.first[graph.nodes]):
        a, b = arcs[place] >> 32, arcs[place] & _HEAD
        i, j = graph.first[a], graph.first[b]
        while b < a and i < place and j < graph.first[b + 1]:
            x, y = arcs[i] & _HEAD, arcs[j] & _HEAD
            triangles += x == y
            i, j = i + (x <= y), j + (y <= x)
    return triangles
