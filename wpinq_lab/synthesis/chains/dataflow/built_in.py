"""A chain whose walks are all built in, and so runs in the kernel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle, islice

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.dataflow.kernels import walks as kinds
from wpinq_lab.engine.dataflow.kernels.programs import SMALL
from wpinq_lab.engine.dataflow.kernels.steps import Walker, run_steps
from wpinq_lab.engine.dataflow.kernels.structs import Bits, Longs
from wpinq_lab.engine.dataflow.kernels.walks import Field, Graph, Mover, Referee, Rows
from wpinq_lab.engine.dataflow.words import MAX_WIDTH, Layout, width_of
from wpinq_lab.engine.rules import in_canonical_order
from wpinq_lab.errors import DataError
from wpinq_lab.language.analysis.structure import walk as nodes_of
from wpinq_lab.language.plan import Join
from wpinq_lab.records import Record, Weights
from wpinq_lab.synthesis.chains.dataflow.chain import DataflowChain, bound_for, weight_of
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic
from wpinq_lab.synthesis.moves.walks import Guided, Replace, Swap, Toggle, Walk

_KINDS: dict[type[Walk], int] = {
    Swap: kinds.SWAP,
    Guided: kinds.GUIDED,
    Toggle: kinds.TOGGLE,
    Replace: kinds.REPLACE,
}


def runs_in_kernel(walk: Walk, start: Synthetic) -> bool:
    """A subclass may propose anything. And a row must have the fields that `Replace` is to redraw."""
    if type(walk) is not Replace or isinstance(start, EdgeList):
        return type(walk) in _KINDS
    ranges = [column for column in walk._columns if isinstance(column, range)]
    if any(max(abs(column[0]), abs(column[-1]), abs(column.step)) >= SMALL for column in ranges):
        return False
    count = len(walk._columns)
    return walk._fields is None or (
        count <= MAX_WIDTH and all(type(record) is tuple and len(record) == count for record in start)
    )


class BuiltInWalkChain(DataflowChain):
    def data(self) -> dict[str, Synthetic]:
        return {name: self._data_of(name) for name in self._start}

    def snapshot(self) -> Snapshot:
        tables = [(i, name) for i, name in enumerate(self._start) if name in self._tables]
        orders = {f"rows{i}": self._table_of(name)[1] for i, name in tables}
        return {**super().snapshot(), **orders, "random": self._random.copy()}

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        # A checkpoint of a chain that ran in Python goes on with the first draws of this one.
        self._random[:] = snapshot.get("random", self._random)

    @cached_property
    def _random(self) -> Bits:
        return self._rng.integers(2**64, size=1, dtype=np.uint64)

    def _make_steps(self, steps: int, pow: float) -> int:
        accepted = 0
        while steps:
            self._walker.accepted = 0
            steps -= run_steps(self._walker, steps, pow)
            accepted += self._walker.accepted
            if self._general.scorer.unknown_keys:
                self._general.look_up_unknown_keys()
            elif steps:
                self._bounds |= {name: bound_for(weight_of(self._data_of(name))) for name in self._toggled()}
                self._rebuild()
        return accepted

    def _toggled(self) -> list[str]:
        return [name for name, walk in self._walks.items() if type(walk) is Toggle]

    def _to_come(self) -> Mapping[str, Sequence[Record]]:
        return {name: _examples(walk) for name, walk in self._walks.items() if isinstance(walk, Replace)}

    def _bytes_for(self, data: Synthetic) -> float:
        first = None if isinstance(data, EdgeList) else next(iter(data), None)
        return weight_of(data) * (8 + 4 * len(first) if isinstance(first, tuple) else 32)

    def _prepare_walks(self, data: Mapping[str, Synthetic], snapshot: Snapshot) -> None:
        self._graphs: dict[str, Graph] = {}
        self._tables: dict[str, Rows] = {}
        for i, (name, part) in enumerate(data.items()):
            walk = self._walks.get(name)
            if isinstance(part, EdgeList):
                self._graphs[name] = self._graph(name, part)
            elif isinstance(walk, Replace):
                self._tables[name] = self._rows(name, part, walk, snapshot.get(f"rows{i}"))
        self._walker = Walker(self._general.scorer, [self._mover(name) for name in self._walks], self._random)

    def _mover(self, name: str) -> Mover:
        source, kind = self._dataflow.sources[name], _KINDS[type(self._walks[name])]
        if kind == kinds.GUIDED and not self._reads_neighbours():
            kind = kinds.SWAP
        mover = Mover(walk=kind, flow=source.flow, one=round(1 / source.unit))
        mover.record = np.zeros(source.flow.width, np.int32)
        if kind == kinds.REPLACE:
            mover.rows = self._tables[name]
        else:
            mover.graph = self._graphs[name]
        if name in self._patterns and self._patterns[name].can_change:
            mover.has_referee, mover.referee = True, Referee(mover.graph, self._patterns[name].decide)
        return mover

    def _reads_neighbours(self) -> bool:
        """Steering towards triangles or similar degrees would invent them, if no query could object."""
        plans = [each.followed.plan for each in self._followed if not each.constant]
        return any(isinstance(node, Join) for node in nodes_of(*plans))

    def _graph(self, name: str, graph: EdgeList) -> Graph:
        arcs = graph.arcs()
        labels = self._dataflow.vocabulary.encode(graph.labels, None)[:, 0]
        spare = int(self._bounds[name]) - len(arcs) if name in self._toggled() else 0
        return Graph(arcs, labels, graph.directed, spare)

    def _rows(self, name: str, table: Weights, walk: Replace, order: Longs | None) -> Rows:
        """``order`` has, for each row, the number of its record in the table."""
        layout, counts = self._dataflow.sources[name].layout, np.array(list(table.values()), np.int64)
        in_order = np.arange(len(table)).repeat(counts)
        if order is not None and not np.array_equal(np.sort(order), in_order):
            raise DataError("the stored table is damaged")
        words = self._dataflow.vocabulary.encode(list(table), layout)[in_order if order is None else order]
        layouts = (layout,) if walk._fields is None or layout is None else layout
        offsets = np.cumsum([0, *map(width_of, layouts)]).tolist()
        fields = list(map(self._field, walk._columns, layouts, offsets))
        return Rows(words=words, count=len(words), fields=fields, field_count=len(fields))

    def _field(self, values: Sequence[Record], layout: Layout, offset: int) -> Field:
        field = Field(offset=offset, width=width_of(layout), count=len(values))
        if isinstance(values, range):
            field.start, field.step = values.start, values.step
        else:
            field.values = self._dataflow.vocabulary.encode(values, layout)
        return field

    def _data_of(self, name: str) -> Synthetic:
        start = self._start[name]
        if name not in self._walks:
            return start
        if not isinstance(start, EdgeList):
            return self._table_of(name)[0]
        arcs = self._graphs[name].pairs()
        return replace(start, edges=arcs if start.directed else arcs[arcs[:, 0] < arcs[:, 1]])

    def _table_of(self, name: str) -> tuple[Weights, Longs]:
        """The records in their order, and for each row the number of its record."""
        words = self._tables[name].words
        whole_rows = words.view(f"V{4 * words.shape[1]}")[:, 0]
        _, firsts, numbers, counts = np.unique(whole_rows, True, True, True)
        records = self._dataflow.vocabulary.decode(words[firsts], self._dataflow.sources[name].layout)
        place = {record: i for i, record in enumerate(records)}
        order = np.array([place[record] for record in in_canonical_order(records)], np.int64)
        table = zip(
            map(records.__getitem__, order.tolist()), counts[order].astype(float).tolist(), strict=True
        )
        return dict(table), np.argsort(order)[numbers]


def _examples(walk: Replace) -> Sequence[Record]:
    """Records that between them have every value of the domain, but for the whole numbers of a range."""
    columns = [column[:1] if isinstance(column, range) else column for column in walk._columns]
    if walk._fields is None:
        return columns[0]
    return list(islice(zip(*map(cycle, columns), strict=True), max(map(len, columns))))
