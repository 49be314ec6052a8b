"""The synthetic data as a walk sees it: a simple graph, or a table of records.

What a walk can read depends on the snapshot alone, never on the moves that led there. That is why
neighbours and rows are kept sorted, and it is what lets a checkpoint resume exactly.
"""

from __future__ import annotations

import bisect
import itertools
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab import io
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.records import NotARecord, Record, Weights, canonical, order_key

if TYPE_CHECKING:
    import networkx as nx


def pick(items: Sequence[Record], rng: np.random.Generator) -> Record:
    # Several times quicker than rng.integers, and uniform to one part in 2**53 / len(items).
    return items[int(rng.random() * len(items))]


def as_edge_list(graph: object, directed: bool = False) -> EdgeList:
    """``directed`` is for forms that do not say, such as a list of pairs."""
    if isinstance(graph, EdgeList):
        return graph
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return _from_networkx(graph)
    return io.load_graph(graph, directed=directed)[0]


def _from_networkx(graph: nx.Graph) -> EdgeList:
    """Keeps the nodes without an edge, which a walk may yet connect, and forgets the order of insertion."""
    try:
        label_of = {node: canonical(node) for node in graph}
    except NotARecord as error:
        raise DataError(f"the start has a node that cannot be a label: {error}") from None
    labels = sorted(set(label_of.values()), key=order_key)
    position = {label: index for index, label in enumerate(labels)}
    pairs = [(position[label_of[a]], position[label_of[b]]) for a, b in graph.edges()]
    edges = np.array(pairs, np.int32).reshape(-1, 2)
    edges = edges[edges[:, 0] != edges[:, 1]]
    if not graph.is_directed():
        edges.sort(axis=1)
    return EdgeList(labels, np.unique(edges, axis=0), graph.is_directed())


class GraphState:
    """The current graph, read-only. ``len``, iteration and ``(a, b) in graph`` are over its edges.

    A walk's ``propose`` is given one; these examples make their own.

    >>> graph = wl.walks.GraphState(nx.path_graph(3))
    >>> len(graph), (1, 0) in graph, list(graph)
    (2, True, [(0, 1), (1, 2)])
    """

    def __init__(self, graph: object) -> None:
        start = as_edge_list(graph)
        self._directed = start.directed
        self._nodes = tuple(start.labels)
        self._position = {node: position for position, node in enumerate(self._nodes)}
        self._edges = start.pairs()
        self._slots = {arc: slot for slot, edge in enumerate(self._edges) for arc in self._arcs(edge)}
        self._adjacent: dict[Record, list[Record]] = {node: [] for node in self._nodes}
        for a, b in self._slots:
            self._adjacent[a].append(b)
        for neighbors in self._adjacent.values():
            neighbors.sort(key=self._position.__getitem__)
        self._ranking: tuple[list[Record], dict[Record, int]] | None = None

    @property
    def nodes(self) -> tuple[Record, ...]:
        """Every node, with or without an edge. No move adds one.

        >>> wl.walks.GraphState(nx.empty_graph(2)).nodes
        (0, 1)
        """
        return self._nodes

    @property
    def directed(self) -> bool:
        """Whether ``(a, b)`` and ``(b, a)`` are different edges.

        >>> wl.walks.GraphState(nx.DiGraph([(0, 1)])).directed
        True
        """
        return self._directed

    def neighbors(self, node: Record) -> tuple[Record, ...]:
        """The nodes that ``node`` has an edge to.

        >>> wl.walks.GraphState(nx.path_graph(3)).neighbors(1)
        (0, 2)
        """
        return tuple(self._adjacent[node])

    def pick(self, rng: np.random.Generator) -> tuple[Record, Record]:
        """A uniformly random edge; if undirected, in a uniformly random direction.

        >>> import numpy as np
        >>> wl.walks.GraphState(nx.DiGraph([("a", "b")])).pick(np.random.default_rng())
        ('a', 'b')
        """
        a, b = pick(self._edges, rng)
        return (a, b) if self._directed or rng.random() < 0.5 else (b, a)

    def __len__(self) -> int:
        return len(self._edges)

    def __iter__(self) -> Iterator[tuple[Record, Record]]:
        return iter(self._edges)

    def __contains__(self, edge: object) -> bool:
        return edge in self._slots

    def _arcs(self, edge: tuple[Record, Record]) -> tuple[tuple[Record, Record], ...]:
        return (edge,) if self._directed else (edge, edge[::-1])

    def _changes(self, remove: Sequence[Record], add: Sequence[Record]) -> Weights | None:
        """The move as differences in weight, or None unless it leaves a simple graph."""
        for edge in (*remove, *add):
            if type(edge) is not tuple or len(edge) != 2 or not all(end in self._position for end in edge):
                raise QueryError(f"the walk proposed {edge!r}, which is not a pair of the graph's nodes")
        changes: Weights = {}
        for edge in remove:
            if edge not in self._slots or edge in changes:
                return None
            changes.update(dict.fromkeys(self._arcs(edge), -1.0))
        for edge in add:
            change = changes.get(edge, 0.0)
            if edge[0] == edge[1] or (edge in self._slots) + change > 0:
                return None
            changes.update(dict.fromkeys(self._arcs(edge), change + 1.0))
        return {arc: change for arc, change in changes.items() if change}

    def _apply(self, remove: Sequence[Record], add: Sequence[Record], *, keeps_degrees: bool) -> None:
        for edge in remove:
            slot, last = self._slots[edge], self._edges.pop()
            if slot < len(self._edges):
                self._edges[slot] = last
                self._slots.update(dict.fromkeys(self._arcs(last), slot))
            for a, b in self._arcs(edge):
                del self._slots[a, b]
                self._adjacent[a].remove(b)
        for edge in add:
            for a, b in self._arcs(edge):
                self._slots[a, b] = len(self._edges)
                bisect.insort(self._adjacent[a], b, key=self._position.__getitem__)
            self._edges.append(edge)
        if not keeps_degrees:
            self._ranking = None

    def _ranked_by_degree(self) -> tuple[list[Record], dict[Record, int]]:
        """The nodes that have an edge, by rising degree, and the rank of each."""
        if self._ranking is None:
            adjacent = self._adjacent
            ranked = sorted((node for node in self._nodes if adjacent[node]), key=lambda v: len(adjacent[v]))
            self._ranking = ranked, {node: rank for rank, node in enumerate(ranked)}
        return self._ranking

    def _data(self) -> EdgeList:
        ends = map(self._position.__getitem__, itertools.chain.from_iterable(self._edges))
        edges = np.fromiter(ends, np.int32, 2 * len(self._edges)).reshape(-1, 2)
        return EdgeList(self._nodes, edges, self._directed)


class TableState:
    """The current table, read-only. ``len`` and iteration count a repeated record each time.

    >>> table = wl.walks.TableState({"b": 1, "a": 2})
    >>> len(table), "a" in table, list(table)
    (3, True, ['a', 'a', 'b'])
    """

    def __init__(self, records: Weights) -> None:
        self._counts = Counter({record: int(count) for record, count in records.items() if count})
        self._rows = [row for row in sorted(self._counts, key=order_key) for _ in range(self._counts[row])]

    def count(self, record: Record) -> int:
        """How many rows hold ``record``.

        >>> wl.walks.TableState({"a": 2}).count("a")
        2
        """
        return self._counts[record]

    def pick(self, rng: np.random.Generator) -> Record:
        """The record of a uniformly random row.

        >>> import numpy as np
        >>> wl.walks.TableState({"a": 2}).pick(np.random.default_rng())
        'a'
        """
        return pick(self._rows, rng)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Record]:
        return iter(self._rows)

    def __contains__(self, record: object) -> bool:
        return record in self._counts

    def _changes(self, remove: Sequence[Record], add: Sequence[Record]) -> Weights | None:
        """The move as differences in weight, or None if it removes a row that is not there."""
        changes: Weights = {}
        for record in remove:
            changes[record] = changes.get(record, 0.0) - 1.0
            if self._counts[record] + changes[record] < 0:
                return None
        for record in add:
            changes[record] = changes.get(record, 0.0) + 1.0
        return {record: change for record, change in changes.items() if change}

    def _apply(self, remove: Sequence[Record], add: Sequence[Record], *, keeps_degrees: bool) -> None:
        for record in remove:
            del self._rows[bisect.bisect_left(self._rows, order_key(record), key=order_key)]
            self._counts[record] -= 1
            if not self._counts[record]:
                del self._counts[record]
        for record in add:
            bisect.insort(self._rows, record, key=order_key)
            self._counts[record] += 1

    def _data(self) -> Weights:
        return {record: float(self._counts[record]) for record in sorted(self._counts, key=order_key)}
