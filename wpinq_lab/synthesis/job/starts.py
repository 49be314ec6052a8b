"""Where a chain begins: the data given, a seed graph with the measured degrees, or a random table."""

from __future__ import annotations

from collections.abc import Sequence

from wpinq_lab import io
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.io.tables.read import field_order
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.observed import is_query
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Weights, order_key
from wpinq_lab.synthesis.chains.protocol import Synthetic
from wpinq_lab.synthesis.finish.directions import DirectedSeed, Directions
from wpinq_lab.synthesis.moves.states import as_edge_list
from wpinq_lab.synthesis.start.groups.seed import GroupedSeed
from wpinq_lab.synthesis.start.random_graph import SeedGraph


def measured_seed(
    source: Source, evidence: Evidence, table: NodeTable | None = None
) -> SeedGraph | GroupedSeed | DirectedSeed:
    degrees = evidence.degrees
    if degrees is None:
        kind = "graph" if source.kind == "graph" else "directed graph"
        raise QueryError(
            f"nothing says how large the graph {source.name!r} is. Pass start= a public {kind}, or add "
            "measurements of its degrees, as wl.measure_graph(edges, spend, recipe='degrees') makes."
        )
    seed = SeedGraph(degrees) if table is None else GroupedSeed.of(table, degrees, evidence.skeleton)
    return seed if source.kind == "graph" else DirectedSeed(seed, Directions.of(source, evidence))


def given_start(source: Source, start: object) -> Synthetic:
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


def _as_table(start: object, field_names: Sequence[str]) -> Weights:
    table = io.load_table(start)
    weights = table.weights
    if order := field_order(table.field_names, field_names):
        weights = {tuple(row[column] for column in order): weight for row, weight in weights.items()}
    for record, weight in weights.items():
        if weight < 0 or weight != int(weight):
            raise DataError(f"a start holds each record a whole number of times, but {record!r} has {weight}")
    return {record: float(weights[record]) for record in sorted(weights, key=order_key) if weights[record]}
