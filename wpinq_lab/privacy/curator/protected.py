"""A secret as a session holds it, and the digest by which a ledger recognises it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.measurements.promise import Unit
from wpinq_lab.privacy.curator.copies import Loaded
from wpinq_lab.privacy.record_text import record_text
from wpinq_lab.records import Weights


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
        if self.max_rows is None:
            return _digest(self.data)
        return f"{_digest(self.loaded.data)}/{_digest(self.data)}/{self.max_rows}"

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
    return digest.hexdigest()
