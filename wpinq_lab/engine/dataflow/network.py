"""Wires the operators of several plans together, with each shared sub-plan once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wpinq_lab.engine.dataflow.operators import Operator, operator_for
from wpinq_lab.engine.dataflow.stores import Changes, Store, Sums, Table
from wpinq_lab.engine.rules import admitted
from wpinq_lab.language.analysis import fingerprint, walk_distinct
from wpinq_lab.language.plan import Plan, Public, Source
from wpinq_lab.records import Weights, order_key


class Dataflow:
    """The outputs of ``plans``, kept up to date as the sources change.

    The outputs are always those of `evaluate_from_scratch` on the current sources, to the last bit.
    """

    def __init__(self, plans: Sequence[Plan], sources: Mapping[str, Weights]) -> None:
        distinct = walk_distinct(*plans)
        place = {fingerprint(node): index for index, node in enumerate(distinct)}
        self._size = len(distinct)
        self._source_places = [(i, node.name) for i, node in enumerate(distinct) if isinstance(node, Source)]
        self._sources = {name: Sums() for _, name in self._source_places}
        self._outputs = [(place[fingerprint(plan)], Table()) for plan in plans]
        self._operators: list[tuple[int, Operator, list[int]]] = [
            (index, operator_for(node), [place[fingerprint(source)] for source in node.inputs])
            for index, node in enumerate(distinct)
            if node.inputs
        ]
        self._stores: list[Store] = [*self._sources.values(), *(table for _, table in self._outputs)]
        self._stores += [store for _, operator, _ in self._operators for store in operator.stores()]
        self._load(distinct, sources)

    def output(self, index: int) -> Weights:
        return dict(self._outputs[index][1].current())

    def push(self, changes: Mapping[str, Weights]) -> list[Changes]:
        """Add ``changes`` to the sources. Returns, for each plan, the old and new weights that differ.

        They come in the order of their records, so that a caller's sums do not depend on the history.
        """
        flows = self._from_sources(changes)
        for index, operator, inputs in self._operators:
            arriving = [flows[source] for source in inputs]
            if any(arriving):
                flows[index] = operator.step(*arriving)
        for index, table in self._outputs:
            table.update(flows[index])
        return [{r: flows[i][r] for r in sorted(flows[i], key=order_key)} for i, _ in self._outputs]

    def commit(self) -> None:
        """Keep the pushes since the last commit or undo."""
        for store in self._stores:
            store.commit()

    def undo(self) -> None:
        """Take back the pushes since the last commit or undo."""
        for store in self._stores:
            store.undo()

    def _from_sources(self, changes: Mapping[str, Weights]) -> list[Changes]:
        moved = {
            name: sums.add((record, admitted(weight)) for record, weight in changes[name].items())
            for name, sums in self._sources.items()
            if name in changes
        }
        flows: list[Changes] = [{}] * self._size
        for index, name in self._source_places:
            flows[index] = moved.get(name, {})
        return flows

    def _load(self, distinct: list[Plan], sources: Mapping[str, Weights]) -> None:
        """Like a push, but lets go of each operator's changes as soon as nothing needs them."""
        flows = self._from_sources({name: sources[name] for name in self._sources})
        for index, node in enumerate(distinct):
            if isinstance(node, Public):
                flows[index] = {record: (0.0, admitted(weight)) for record, weight in node.weights if weight}
        last_reader = {source: index for index, _, inputs in self._operators for source in inputs}
        for index, _ in self._outputs:
            last_reader.pop(index, None)
        for index, operator, inputs in self._operators:
            flows[index] = operator.step(*(flows[source] for source in inputs))
            for store in operator.stores():
                store.commit()
            for source in inputs:
                if last_reader.get(source) == index:
                    flows[source] = {}
        for index, table in self._outputs:
            table.update(flows[index])
        self.commit()
