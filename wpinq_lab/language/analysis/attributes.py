"""Attributes of nodes in a query, such as ``people[e.src].grade``.

The expression is ``Expr("attribute", (label,), Attribute(...))``. Printed or stored, it names a source and a
column and nothing more. In memory it also refers to the table that it reads, so every engine evaluates it
like any pure operation. Its digest covers that column's values: a changed table makes another query, with
its own price, and its own partitions. A release points the same queries at a table without names.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

from wpinq_lab.errors import PrivacyError
from wpinq_lab.language.analysis.structure import expressions, walk
from wpinq_lab.language.expressions import Expr, const, rewritten, subexpressions
from wpinq_lab.language.plan import Plan, arguments, bottom_up, with_inputs
from wpinq_lab.language.trust import named_view
from wpinq_lab.node_table import LISTED, NodeTable
from wpinq_lab.records import Record


@dataclass(frozen=True, eq=False)
class Attribute:
    source: str
    column: str
    table: NodeTable

    def __repr__(self) -> str:
        """Expressions are digested by this text."""
        return f"Attribute({self.source!a}, {self.column!a}, {self.table.digest(self.column)})"

    def of(self, label: Expr) -> Expr:
        return Expr("attribute", (label,), self)

    def look_up(self) -> Callable[[Record], Record]:
        return self.table.by_label(self.column).get


class Nodes:
    """A graph's public node table. Inside a function, ``nodes[label].column`` reads it.

    There, a label without a row has None in every column, and ``label in nodes`` tells whether it has one.

    >>> people = [{"id": "ann", "grade": 4}, {"id": "bo", "grade": 5}]
    >>> edges = wl.Session.rehearsal().protect_graph([("ann", "bo")], budget=1, nodes=people)
    >>> edges.nodes["ann"].grade, list(edges.nodes)
    (4, ['ann', 'bo'])
    """

    def __init__(self, source: str, table: NodeTable) -> None:
        self._source, self._table = source, table
        self._shown = named_view(tuple(table.columns))

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the attributes.

        >>> people = [{"id": "ann", "grade": 4}, {"id": "bo", "grade": 5}]
        >>> wl.Session().protect_graph([("ann", "bo")], budget=1, nodes=people).nodes.columns
        ('grade',)
        """
        return tuple(self._table.columns)

    def __getitem__(self, label: Record) -> tuple[Record, ...]:
        row = self._public.positions.get(label)
        return self._shown(tuple(None if row is None else c[row] for c in self._table.columns.values()))

    def __contains__(self, label: Record) -> bool:
        return label in self._public.positions

    def __iter__(self) -> Iterator[Record]:
        return iter(self._public.labels)

    def __len__(self) -> int:
        return len(self._public)

    def __repr__(self) -> str:
        columns = ", ".join(self.columns) or "none"
        state = "protected" if self._table.is_secret else f"{len(self):,} rows, not protected"
        return f"<Nodes of {self._source!r}: {state}. Columns: {columns}>"

    def __bool__(self) -> bool:
        return self._table.is_secret or bool(len(self))

    @property
    def _public(self) -> NodeTable:
        if self._table.is_secret:
            raise PrivacyError(
                "with person='node' the node table is secret. Read it inside where(...), as in "
                "nodes[e.src].grade, or measure its rows through .people."
            )
        return self._table


class SecretNodes(Nodes):
    """The columns of a protected table, with the values that the owner has said each may take."""

    def __init__(self, source: str, columns: Iterable[str], domain: Mapping[str, tuple[Record, ...]]) -> None:
        super().__init__(source, NodeTable.secret(columns))
        self._domain = domain


def domain_of(nodes: SecretNodes) -> Mapping[str, tuple[Record, ...]]:
    return nodes._domain


def table_of(nodes: Nodes) -> NodeTable:
    return nodes._table


def row_at(nodes: Nodes, label: Expr) -> Expr:
    """A named tuple of attributes. Taking a field of it leaves the other columns out of the query."""
    cells = (Attribute(nodes._source, column, nodes._table).of(label) for column in nodes.columns)
    return Expr("tuple", tuple(cells), nodes.columns or None)


def is_listed(nodes: Nodes, label: Expr) -> Expr:
    return Expr("bool", (Attribute(nodes._source, LISTED, nodes._table).of(label),))


def attributes(*plans: Plan) -> list[Attribute]:
    """The attributes that the plans read, each once."""
    found = (expr.value for expr in subexpressions(*expressions(*walk(*plans))) if expr.op == "attribute")
    return list({repr(attribute): attribute for attribute in found}.values())


def disclosed_by(plan: Plan) -> list[tuple[str, NodeTable]]:
    """Each source's node table as a release of this plan alone would hold it."""
    read: dict[tuple[str, NodeTable], set[str]] = {}
    for attribute in attributes(plan):
        if attribute.table.disclosure not in ("nothing", "secret"):
            read.setdefault((attribute.source, attribute.table), set()).add(attribute.column)
    return [(source, table.disclosed(columns)) for (source, table), columns in read.items()]


def reading_from(tables: Mapping[str, NodeTable], plan: Plan) -> Plan:
    """The same query, with each source's attributes read from its table among ``tables``."""
    if all(tables.get(each.source, each.table) is each.table for each in attributes(plan)):
        return plan

    # Parts of one partition are known by sharing their key, so each function is rewritten once.
    @cache
    def moved(function: Expr) -> Expr:
        return rewritten(function, partial(_moved, tables))

    def copy(node: Plan, inputs: list[Plan]) -> Plan:
        functions = {name: moved(f) for name, f in arguments(node).items() if isinstance(f, Expr)}
        return with_inputs(node, inputs, **functions) if inputs else node

    return bottom_up(plan, copy, {})


def _moved(tables: Mapping[str, NodeTable], expr: Expr) -> Expr:
    if expr.op != "attribute":
        return expr
    attribute, (label,) = expr.value, expr.args
    table = tables.get(attribute.source, attribute.table)
    # The other table may have lost its labels, so what a fixed one finds is looked up here.
    if label.op == "const" and table.is_numbered and table is not attribute.table:
        return const(attribute.look_up()(label.value))
    return replace(attribute, table=table).of(label)
