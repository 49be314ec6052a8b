"""Loading the public table that goes with a protected graph."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io import declared_nodes
from wpinq_lab.io.options import Column
from wpinq_lab.io.tables.nodes import Bins, binned, load_node_table
from wpinq_lab.node_table import NodeTable


def node_table(
    nodes: object,
    graph: object,
    graph_options: Mapping[str, Any],
    *,
    node_id: Column | None,
    bins: Bins | None,
    node_options: Mapping[str, Any] | None,
) -> NodeTable | None:
    """The table that the arguments of ``protect_graph`` ask for, if any."""
    if nodes is None or nodes is False:
        if (node_id, bins, node_options) != (None, None, None):
            raise DataError("node_id=, bins= and node_options= describe a node table; pass one as nodes=.")
        return None
    if nodes is True:
        if (node_id, node_options) != (None, None):
            raise DataError("node_id= and node_options= describe a separate table, so not nodes=True.")
        table = _declared_by(graph, graph_options)
    elif isinstance(node_options, Mapping | None):
        table = load_node_table(nodes, node_id, **(node_options or {}))
    else:
        raise DataError("node_options= says how the node table's file is read, as in {'sheet': 'people'}.")
    return table if bins is None else binned(table, bins)


def _declared_by(graph: object, options: Mapping[str, Any]) -> NodeTable:
    table = declared_nodes(graph, **options)
    if table is None:
        raise DataError(
            "nodes=True needs a graph that declares its nodes: NetworkX, igraph, GraphML, GML, GEXF or "
            "Pajek. The nodes of an edge list are known only by their ties, which are secret. Pass nodes= a "
            "public table."
        )
    return table


def check_labels_meet(edges: EdgeList, table: NodeTable, private: bool) -> None:
    """Refuses a table that is of other people. Which ends it lacks is secret, so only a rehearsal tells."""
    missing = [label for label in edges.labels if label not in table.positions]
    if missing and len(missing) == len(edges.labels):
        examples = ", ".join(map(repr, table.labels[:3]))
        raise DataError(
            f"No node of the graph is in the node table, whose labels are like {examples}. Check that they "
            "are spelled alike, or pass node_id= with the column that holds them. Nothing was protected."
        )
    if missing and not private:
        alert(
            f"the node table lacks {len(missing):,} of the graph's nodes, such as {missing[0]!r}. They have "
            "None for every attribute. A private session would not say so."
        )
