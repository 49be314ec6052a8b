"""A secret as a session holds it, and the digest by which a ledger recognises it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.promise import Unit
from wpinq_lab.node_table import LISTED, NodeTable
from wpinq_lab.privacy.curator.copies import Loaded
from wpinq_lab.privacy.record_text import record_text
from wpinq_lab.records import Weights, order_key


@dataclass(frozen=True, eq=False, repr=False)
class Protected:
    """``data`` is what is measured: the data as ``loaded``, after any bound on each person's rows."""

    data: EdgeList | Weights
    field_names: tuple[str, ...]
    unit: Unit
    loaded: Loaded
    max_rows: int | None = None

    @cached_property
    def digest(self) -> str:
        """Depends on the records and their weights, but not on their order or on the file's form."""
        if self.is_of_whole_persons:
            assert isinstance(self.data, EdgeList)
            table = self.data.nodes or NodeTable([], {})
            columns = [(name, table.digest(name)) for name in (LISTED, *table.columns)]
            return hashlib.sha256(ascii((_digest(self.data), columns)).encode()).hexdigest()
        if self.max_rows is None:
            return _digest(self.data)
        return f"{_digest(self.loaded.data)}/{_digest(self.data)}/{self.max_rows}"

    @property
    def is_of_whole_persons(self) -> bool:
        return isinstance(self.data, EdgeList) and self.unit.person == "node"

    def is_read_by(self, source: Source) -> bool:
        """Whether a plan's source is priced for this data's unit."""
        if source.max_weight and not self.unit.is_weighted:
            return False
        return source.max_rows == self.max_rows and bool(source.max_ties) == self.is_of_whole_persons

    @cached_property
    def rows(self) -> Weights:
        """As a table: the rows of a secret node table without their labels, or else the weighted ties."""
        if isinstance(self.data, EdgeList) and not self.is_of_whole_persons:
            ties = self.data.weighted_pairs()
            if not self.data.directed:  # In an order that no other tie can change.
                ties = [(*sorted((a, b), key=order_key), weight) for a, b, weight in ties]
            return dict.fromkeys(ties, 1.0)
        table = self.data.nodes if isinstance(self.data, EdgeList) else None
        return {row: float(count) for row, count in table.counts().items()} if table else {}

    def size(self) -> float:
        if isinstance(self.data, EdgeList):
            return len(self.data.edges) * (1 if self.data.directed else 2)
        return sum(map(abs, self.data.values()))


def _digest(data: EdgeList | Weights) -> str:
    return _graph_digest(data) if isinstance(data, EdgeList) else _table_digest(data)


def _table_digest(weights: Weights) -> str:
    lines = sorted([f"{record_text(record)} {float(w)!r}" for record, w in weights.items() if w])
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def _graph_digest(graph: EdgeList) -> str:
    texts = {node: record_text(graph.labels[node]) for node in np.flatnonzero(graph.degrees()).tolist()}
    nodes = sorted(texts, key=texts.__getitem__)
    rank = np.zeros(len(graph.labels), dtype=np.int64)
    rank[nodes] = np.arange(len(nodes))
    first, second = rank[graph.edges[:, 0]], rank[graph.edges[:, 1]]
    if not graph.directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    digest = hashlib.sha256("".join(f"{texts[node]}\n" for node in nodes).encode() + b"\n")
    digest.update(np.sort(first << 32 | second).astype("<i8").tobytes())
    if graph.edge_weights is not None:
        digest.update(graph.edge_weights[np.argsort(first << 32 | second)].astype("<f8").tobytes())
    return digest.hexdigest()
