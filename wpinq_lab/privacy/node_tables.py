"""Loading the public table that goes with a protected graph."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io import ReadReport, declared_nodes
from wpinq_lab.io.grid.ids import has_lookalikes, warn_of_lookalikes
from wpinq_lab.io.options import Column, TableOptions
from wpinq_lab.io.tables.nodes import Bins, binned, load_node_table
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record

_OPTION = rf"\b({'|'.join(vars(TableOptions()))})=('[^']*'|\[[^\]]*\]|\w+)?"


def node_table(
    nodes: object,
    graph: object,
    graph_options: Mapping[str, Any],
    *,
    node_id: Column | None,
    bins: Bins | None,
    node_options: Mapping[str, Any] | None,
    ends: Collection[Record] = (),
    secret: bool = False,
) -> NodeTable | None:
    """The table that ``protect_graph`` is asked for, if any. Of a ``secret`` one no message quotes a cell."""
    if nodes is None or nodes is False:
        if (node_id, bins, node_options) != (None, None, None):
            raise DataError("node_id=, bins= and node_options= describe a node table; pass one as nodes=.")
        return None
    if nodes is True:
        if (node_id, node_options) != (None, None):
            raise DataError("node_id= and node_options= describe a separate table, so not nodes=True.")
        table = _declared_by(graph, graph_options)
    elif isinstance(node_options, Mapping | None):
        with _naming_node_options():
            table = load_node_table(nodes, node_id, ends, secret, **(node_options or {}))
    else:
        raise DataError("node_options= says how the node table's file is read, as in {'sheet': 'people'}.")
    return table if bins is None else binned(table, bins, secret)


@contextmanager
def _naming_node_options() -> Iterator[None]:
    """The reader's advice names its own options, which given to ``protect_graph`` would reach the edges."""

    def as_mapping(run: re.Match[str]) -> str:
        items = (f"{name!r}: {value or '...'}" for name, value in re.findall(_OPTION, run[0]))
        return f"node_options={{{', '.join(items)}}}"

    def reworded(message: object) -> str:
        return re.sub(rf"(?<![/\\-]){_OPTION}(?:, {_OPTION})*", as_mapping, str(message))

    try:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", UserWarning)
            yield
    except DataError as error:
        raise DataError(reworded(error)) from None
    for warning in heard:
        text = reworded(warning.message)
        alert(text if "node table" in text else f"In the node table: {text}")


def _declared_by(graph: object, options: Mapping[str, Any]) -> NodeTable:
    table = declared_nodes(graph, **options)
    if table is None:
        raise DataError(
            "nodes=True needs a graph that declares its nodes: NetworkX, igraph, GraphML, GML, GEXF or "
            "Pajek. The nodes of an edge list are known only by their ties, which are secret. Pass nodes= a "
            "public table."
        )
    return table


def check_labels_meet(
    edges: EdgeList, table: NodeTable, private: bool, report: ReadReport | None = None, secret: bool = False
) -> None:
    """Refuses a table that is of other people. Which ends it lacks is secret, so only a rehearsal tells."""
    missing = [label for label in edges.labels if label not in table.positions]
    if missing and len(missing) == len(edges.labels):
        examples = "" if secret else f", whose labels are like {', '.join(map(repr, table.labels[:3]))}"
        is_declared = report and report.form in ("GraphML", "GEXF", "GML", "Pajek", "UCINET DL")
        naming = " labels='label' or labels='id' says what names the graph's nodes." if is_declared else ""
        raise DataError(
            f"No node of the graph is in the node table{examples}. Check that they are spelled alike, or "
            f"pass node_id= with the column that holds them.{naming} Nothing was protected."
        )
    if has_lookalikes(table.labels):
        warn_of_lookalikes("Some labels of the node table", "They are read as different nodes.")
    elif has_lookalikes([*table.labels, *missing]) and not has_lookalikes(missing):
        warn_of_lookalikes("Some ends and labels of the node table", "Those ends find no row.")
    if report and report.numbering and _is_shifted(report.numbering, table, "matrix" in report.form.lower()):
        first = report.numbering[0]
        alert(
            f"The graph's nodes are numbered from {first}, and the node table's labels seem to count "
            "otherwise, so nodes may have their neighbours' attributes. Give the graph the table's labels"
            + (", or pass node_id='index' to match the rows by position." if first == 0 else ".")
        )
    if missing and not private:
        alert(
            f"the node table lacks {len(missing):,} of the graph's nodes, such as {missing[0]!r}. They have "
            "None for every attribute. A private session would not say so."
        )


def _is_shifted(numbering: range, table: NodeTable, is_matrix: bool) -> bool:
    """Whether the table lacks the first or the last number, but fits when moved by one, or by position."""
    if is_matrix and numbering.stop - numbering.start <= len(table):
        return not all(number in table.positions for number in numbering)
    below, here, above = (
        numbering[0] + shift in table.positions and numbering[-1] + shift in table.positions
        for shift in (-1, 0, 1)
    )
    return not here and (below or above or numbering.stop - numbering.start == len(table))
