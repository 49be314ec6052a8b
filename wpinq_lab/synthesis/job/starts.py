"""Where a chain begins: the data given, a seed graph with the measured degrees, or a random table."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab import io
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.io.tables.read import field_order
from wpinq_lab.language.analysis import sources
from wpinq_lab.language.plan import Source
from wpinq_lab.records import NotARecord, Weights, canonical, order_key
from wpinq_lab.release.observed import Observed, is_query
from wpinq_lab.synthesis.chains.packing import Data


@dataclass(frozen=True, eq=False)
class Degrees:
    """Stands for a random graph with these degrees; each chain draws its own."""

    degrees: NDArray[Any]

    def draw(self, rng: np.random.Generator) -> EdgeList:
        from wpinq_lab.synthesis.job.seed_graph import seed_graph

        return seed_graph(self.degrees, rng)


def measured_degrees(source: Source, measured: Sequence[Observed]) -> Degrees:
    from wpinq_lab.release.degrees.fit import fitted_degrees

    degrees = fitted_degrees([m for m in measured if list(sources(m.plan)) == [source.name]])
    if degrees is None:
        raise QueryError(
            f"nothing says how large the graph {source.name!r} is. Pass start= a public graph, or add "
            "measurements of its degrees, as wl.measure_graph(edges, spend, recipe='degrees') makes."
        )
    return Degrees(degrees)


def given_start(source: Source, start: Any) -> Data:
    if is_query(start):
        raise QueryError("start= takes public data, such as an nx.Graph or a list of records, not a query")
    if source.kind == "table":
        return _as_table(start, source.field_names)
    directed = source.kind == "digraph"
    graph = as_edge_list(start, directed)
    if graph.directed != directed:
        wanted = "directed" if directed else "undirected"
        raise QueryError(f"{source.name!r} was protected as {wanted}, so its start must be {wanted} too")
    return graph


def as_edge_list(graph: Any, directed: bool = False) -> EdgeList:
    """``directed`` is for forms that do not say, such as a list of pairs."""
    if isinstance(graph, EdgeList):
        return graph
    if "networkx" in sys.modules and isinstance(graph, sys.modules["networkx"].Graph):
        return _from_networkx(graph)
    return io.load_graph(graph, directed=directed)[0]


def _from_networkx(graph: Any) -> EdgeList:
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


def _as_table(start: Any, field_names: Sequence[str]) -> Weights:
    table = io.load_table(start)
    weights = table.weights
    if order := field_order(table.field_names, field_names):
        weights = {tuple(row[column] for column in order): weight for row, weight in weights.items()}
    for record, weight in weights.items():
        if weight < 0 or weight != int(weight):
            raise DataError(f"a start holds each record a whole number of times, but {record!r} has {weight}")
    return {record: float(weights[record]) for record in sorted(weights, key=order_key) if weights[record]}
