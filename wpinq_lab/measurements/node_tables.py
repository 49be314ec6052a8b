"""One node table for each source, out of those that several measurements read.

Measurements may read different columns, some of the real table and some of what a release kept of it. A
release, or a synthetic graph, needs a single table with all those columns side by side.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from wpinq_lab.alerts import alert
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.attributes import attributes, reading_from
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import LISTED, NodeTable


def node_tables(measured: Sequence[Observed]) -> dict[str, NodeTable]:
    """By source, a table of just the columns that are read or kept. It may still have its labels."""
    needed: dict[str, dict[NodeTable, set[str]]] = {}
    for attribute in attributes(*(m.plan for m in measured)):
        if (table := attribute.table).is_secret:
            continue
        kept = table.columns if table.disclosure in ("counts", "labels") else ()
        columns = needed.setdefault(attribute.source, {}).setdefault(table, set(kept))
        columns.update({attribute.column} - {LISTED})
    return {source: _covering(source, tables) for source, tables in needed.items()}


def _covering(source: str, needed: Mapping[NodeTable, set[str]]) -> NodeTable:
    columns = set().union(*needed.values())
    covering = [table for table in needed if columns <= table.columns.keys()]
    if not covering:
        raise QueryError(
            f"these measurements read the attributes {', '.join(map(repr, sorted(columns)))} of {source!r}, "
            "but none of their node tables has them all, so it is not known which values go together. Keep "
            "them all in one call of measure_graph, or make one release of the measurements themselves."
        )
    whole = min(covering, key=lambda table: table.is_numbered)
    for table, read in needed.items():
        if table is not whole and table.only(sorted(read)).counts() != whole.only(sorted(read)).counts():
            raise QueryError(f"these measurements were made with different node tables of {source!r}")
    if whole.disclosure != "columns read" and len(needed) == 1:
        return whole
    named = not whole.is_numbered and any(table.disclosure == "labels" for table in needed)
    return whole.only([name for name in whole.columns if name in columns], "labels" if named else "counts")


def disclosed_tables(measured: Sequence[Observed]) -> dict[str, NodeTable]:
    """The same, without labels unless a recipe was asked to keep them."""
    tables = {source: table.disclosed(()) for source, table in node_tables(measured).items()}
    read = attributes(*(m.plan for m in measured))
    for source, table in tables.items():
        named = {each.table for each in read if each.source == source and each.table.disclosure == "labels"}
        added = [name for name in table.columns if not any(name in each.columns for each in named)]
        if added and table.disclosure == "labels":
            alert(
                f"this release keeps the names of the nodes of {source!r}, and so also holds each name's "
                f"{', '.join(map(repr, added))}, which other measurements in it read."
            )
    return tables


def on_tables(tables: Mapping[str, NodeTable], measured: Sequence[Observed]) -> list[Observed]:
    """The measurements, with their queries reading these tables."""
    return [replace(m, plan=reading_from(tables, m.plan)) if tables else m for m in measured]
