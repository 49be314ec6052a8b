"""Attributes of nodes in a query, such as ``people[e.src].grade``.

The expression is ``Expr("attribute", (label,), Attribute(...))``. Printed or stored, it names a source and a
column and nothing more. In memory it also refers to the table that it reads, so every engine evaluates it
like any pure operation. Its digest covers that column's values: a changed table makes another query, with
its own price, and its own partitions. A release points the same queries at a table without names.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from wpinq_lab.language.analysis import functions, walk
from wpinq_lab.language.expressions import Expr, subexpressions
from wpinq_lab.language.plan import Plan
from wpinq_lab.node_table import NodeTable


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


def attributes(*plans: Plan) -> list[Attribute]:
    """The attributes that the plans read, each once."""
    roots = [function for node in walk(*plans) for function in functions(node) if isinstance(function, Expr)]
    found = (expr.value for expr in subexpressions(*roots) if expr.op == "attribute")
    return list({repr(attribute): attribute for attribute in found}.values())


def reading_from(tables: Mapping[str, NodeTable], plan: Plan) -> Plan:
    """The same query, with each source's attributes read from its table among ``tables``."""
    if all(tables.get(each.source, each.table) is each.table for each in attributes(plan)):
        return plan
    # Parts of one partition are known by sharing their key, so each function is rewritten once.
    rewritten: dict[Expr, Expr] = {}
    nodes: dict[Plan, Plan] = {}

    def rewrite(value: object) -> object:
        if isinstance(value, Expr):
            for expr in subexpressions(value):
                rewritten.setdefault(expr, _moved(expr, rewritten, tables))
            return rewritten[value]
        return nodes[value] if isinstance(value, Plan) else value

    for node in walk(plan):
        changes = {field.name: rewrite(getattr(node, field.name)) for field in fields(node)}
        nodes[node] = replace(node, **changes) if node.inputs else node
    return nodes[plan]


def _moved(expr: Expr, rewritten: Mapping[Expr, Expr], tables: Mapping[str, NodeTable]) -> Expr:
    value = expr.value
    if expr.op == "attribute":
        value = replace(value, table=tables.get(value.source, value.table))
    return Expr(expr.op, tuple(rewritten[arg] for arg in expr.args), value) if expr.args else expr
