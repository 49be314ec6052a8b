"""Wires the operators of several plans together, with each shared sub-plan once, and loads the data."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.dataflow.kernels.flows import Flow, Memory, TooLarge
from wpinq_lab.engine.dataflow.kernels.operators import Circuit
from wpinq_lab.engine.dataflow.kernels.structs import Floats, Longs, Words
from wpinq_lab.engine.dataflow.kernels.tables import Table, find_or_add_all
from wpinq_lab.engine.dataflow.wiring import Stream, Wiring
from wpinq_lab.engine.dataflow.words import Layout, Vocabulary, layout_of, leaves_of
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language.analysis.structure import fingerprint, sources, walk_distinct
from wpinq_lab.language.plan import Plan, Source
from wpinq_lab.records import Record, Weights

_ARC: Layout = (None, None)
# Any weight is held to within this much, or this share of itself.
_COARSEST = 2.0**-20


class TooHeavy(TooLarge):
    """The weights are too large for 64 bits to hold them precisely."""


class Output(NamedTuple):
    """A plan's totals are the first weights of a table. In place of the second weights it has tags."""

    table: Table
    layout: Layout
    unit: float


class Dataflow:
    """The outputs of ``plans``, kept up to date as the sources change.

    A step puts changes in the sources' flows, then calls `propagate` and `settle` on ``circuit``. The outputs
    are always exactly those of a dataflow that is built afresh with the same bounds.
    """

    def __init__(
        self,
        plans: Sequence[Plan],
        data: Mapping[str, EdgeList | Weights],
        bounds: Mapping[str, float],
        memory: Memory | None = None,
        to_come: Mapping[str, Sequence[Record]] = MappingProxyType({}),
    ) -> None:
        """``bounds`` limits each source's sum of absolute weights, now and later. ``to_come`` has records
        like those that a table may gain. Raises `TooLarge`."""
        self.memory = memory or Memory(math.inf)
        examples = {name: _examples(part, to_come.get(name, ())) for name, part in data.items()}
        self.vocabulary = Vocabulary(
            leaf
            for records, layout in examples.values()
            for leaves in leaves_of(records, layout)
            for leaf in set(leaves)
            if type(leaf) is str
        )
        self._wiring = Wiring(self.vocabulary, self.memory)
        self.sources = {
            name: self._source(part, examples[name][1], bounds[name]) for name, part in data.items()
        }
        self._streams: dict[str, Stream] = {}
        moving = filter(sources, walk_distinct(*plans))
        self._readers = Counter(fingerprint(source) for node in moving for source in node.inputs)
        self._readers.update(map(fingerprint, plans))
        self.outputs: list[Output] = []
        try:
            for plan in plans:
                self.outputs.append(self._wire(plan))
        except TooLarge as error:
            error.plan = len(self.outputs)
            raise
        self.circuit = Circuit(self._wiring.operators, self._wiring.tables, self._wiring.flows)
        for flow in self._wiring.flows:
            flow.release()

    def output(self, index: int) -> Weights:
        table, layout, unit = self.outputs[index]
        weights, records, _ = table.contents()
        held = np.flatnonzero(weights[:, 0])
        keys = self.vocabulary.decode(records[held], layout)
        return dict(zip(keys, (weights[held, 0] * unit).tolist(), strict=True))

    def feed(self, name: str, changes: Weights) -> None:
        """Puts changes in a source's flow. Their records must fit its layout."""
        source = self.sources[name]
        rows = [self.vocabulary.write(record, source.layout) for record in changes]
        source.flow.fill([round(change / source.unit) for change in changes.values()], rows)

    def tag(self, index: int, records: Words, tags: Floats) -> Longs:
        """Writes a float beside each record's total in an output, and gives the rows, which then stay."""
        table = self.outputs[index].table
        flow = Flow(table.width, Memory(math.inf))
        flow.fill(np.zeros(len(records), np.int64), records)
        find_or_add_all(table, flow)
        rows = flow.contents()[0]
        # Bits that are all zero mean no tag.
        table.contents()[0][rows, 1] = np.where(tags == 0, -0.0, tags).view(np.int64)
        return rows

    @property
    def remembered(self) -> int:
        """How many values and answers it has had from Python. Only a new dataflow forgets them."""
        programs = (operator.program for operator in self._wiring.operators if hasattr(operator, "program"))
        return len(self.vocabulary) + sum(i.memo.used for program in programs for i in program.instructions)

    def _source(self, data: EdgeList | Weights, layout: Layout, bound: float) -> Stream:
        if isinstance(data, EdgeList):
            arcs = data.arcs()
            rows, weights, layout = (
                self.vocabulary.encode(data.labels, None)[arcs, 0],
                np.ones(len(arcs)),
                _ARC,
            )
        else:
            rows, weights = self.vocabulary.encode(list(data), layout), np.array(list(data.values()), float)
        return _precise(self._loaded(rows, weights, layout, bound))

    def _public(self, plan: Plan) -> Stream:
        data = evaluate_from_scratch(plan, {})
        layout, weights = layout_of(list(data)), np.array(list(data.values()), float)
        stream = self._loaded(
            self.vocabulary.encode(list(data), layout), weights, layout, np.abs(weights).sum()
        )
        errors = np.abs(stream.flow.contents()[0] * stream.unit - weights)
        if (errors > _COARSEST * np.maximum(np.abs(weights), 1)).any():
            raise TooHeavy(f"a public table has weights of {np.abs(weights).max():.3g} beside small ones")
        return stream._replace(is_never_negative=bool((weights >= 0).all()))

    def _loaded(self, rows: Words, weights: Floats, layout: Layout, bound: float) -> Stream:
        stream = self._wiring.stream(layout, float(bound))
        stream.flow.fill(np.rint(weights / stream.unit).astype(np.int64), rows)
        return stream

    def _wire(self, plan: Plan) -> Output:
        for node in walk_distinct(plan):
            if sources(node) and fingerprint(node) not in self._streams:
                inputs = [self._stream_of(source) for source in node.inputs]
                stream = (
                    self.sources[node.name] if isinstance(node, Source) else self._wiring.wire(node, inputs)
                )
                self._streams[fingerprint(node)] = _precise(stream)
                self._let_go_of(node.inputs)
        stream = self._stream_of(plan)
        table = self._wiring.store(stream)
        self._let_go_of([plan])
        return Output(table, stream.layout, stream.unit)

    def _stream_of(self, node: Plan) -> Stream:
        if fingerprint(node) not in self._streams:
            self._streams[fingerprint(node)] = self._public(node)
        return self._streams[fingerprint(node)]

    def _let_go_of(self, read: Sequence[Plan]) -> None:
        """Frees a dataset's first records as soon as the last of its readers has them."""
        self._wiring.settle()
        for node in read:
            self._readers[fingerprint(node)] -= 1
            if not self._readers[fingerprint(node)] and not isinstance(node, Source):
                self._streams[fingerprint(node)].flow.release()


def _examples(data: EdgeList | Weights, to_come: Sequence[Record]) -> tuple[Sequence[Record], Layout]:
    """A table's records or a graph's labels, and their layout."""
    if isinstance(data, EdgeList):
        return data.labels, None
    records = [*data, *to_come]
    return records, layout_of(records)


def _precise(stream: Stream) -> Stream:
    if stream.unit > _COARSEST:
        raise TooHeavy(f"its weights may add up to {stream.bound:.3g}")
    return stream
