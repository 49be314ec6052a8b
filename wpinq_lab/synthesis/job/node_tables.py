"""Which node table gives the synthetic nodes their attributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from wpinq_lab.errors import QueryError
from wpinq_lab.inference.mixing import MAX_GROUPS
from wpinq_lab.io.grid.frames import is_instance
from wpinq_lab.io.tables.nodes import load_node_table
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.node_tables import node_tables
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import NodeTable


def synthetic_tables(
    measured: Sequence[Observed], read: Mapping[str, Source], starts: Mapping[str, object]
) -> dict[str, NodeTable]:
    """For each graph whose attributes are read. A seed graph gets what a release would hold of them."""
    tables = {}
    for name, table in node_tables(measured).items():
        if name not in read:
            _require_labels(table, f"they look up the nodes of {name!r} in other data")
        elif (start := starts.get(name)) is None:
            tables[name] = table.disclosed(())
        elif (own := _own_table(start, list(table.columns))) is not None:
            tables[name] = own
        else:
            columns = ", ".join(map(repr, table.columns))
            _require_labels(table, f"the start is not a graph whose nodes have the attributes {columns}")
            tables[name] = table
    return tables


def homophily_columns(tables: Mapping[str, NodeTable]) -> dict[str, tuple[str, str]]:
    """The trace's name for each attribute that forms groups, with its source and its column."""
    return {
        f"homophily:{column}" if len(tables) == 1 else f"homophily:{source}.{column}": (source, column)
        for source, table in tables.items()
        for column, values in table.columns.items()
        if len(set(values)) <= MAX_GROUPS
    }


def _own_table(start: object, columns: Sequence[str]) -> NodeTable | None:
    if not is_instance(start, "networkx", "Graph"):
        return None
    rows = start.nodes  # type: ignore[attr-defined]
    if not rows or not all(any(name in row for row in rows.values()) for name in columns):
        return None
    return load_node_table({label: {name: row.get(name) for name in columns} for label, row in rows.items()})


def _require_labels(table: NodeTable, reason: str) -> None:
    if table.is_numbered:
        raise QueryError(f"these measurements cannot be fitted: {reason}, and the release holds no labels")
