"""Statistics that read a secret node table. One person is added or removed with their row and their ties.

Nobody else's row changes then, so every other tie stays within its group or between groups as it was.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Weights
from wpinq_lab.statistics.capped import capped_edges, ties_at_nodes


def with_columns(graph: EdgeList, names: Sequence[str]) -> NodeTable:
    """A synthetic graph has only the columns that were kept. In any other, everybody has None."""
    table = graph.nodes or NodeTable([], {})
    return NodeTable(table.labels, {name: table.columns.get(name, [None] * len(table)) for name in names})


def people_by(graph: EdgeList, columns: Sequence[str]) -> Weights:
    """The rows by their values in these columns. A person has at most one row, so moves it by 1 in all."""
    return {row: float(count) for row, count in Counter(with_columns(graph, columns).rows()).items()}


def ties_within_groups(graph: EdgeList, column: str, cap: int) -> Weights:
    """Each group's capped count of its own ties. A person is in one group, so moves it by ``cap`` in all.

    No tie that is counted joins two groups, so a maximum flow is one in each group by itself.
    """
    codes, groups = with_columns(graph, [column]).classes([column], graph.labels)
    within = graph.edges[codes[graph.edges[:, 0]] == codes[graph.edges[:, 1]]]
    totals = np.bincount(codes, ties_at_nodes(within, np.full(len(codes), cap)), len(groups))
    return {group: total for (group,), total in zip(groups, totals.tolist(), strict=True)}


def capped_ties_within(graph: EdgeList, column: str, cap: int) -> Weights:
    """The sum of those, which has the noise of one count."""
    return {"total": sum(ties_within_groups(graph, column, cap).values())}


def capped_ties_between(graph: EdgeList, column: str, cap: int) -> Weights:
    """The capped count of the ties that join two groups, which a person moves by ``cap``."""
    codes, _ = with_columns(graph, [column]).classes([column], graph.labels)
    return capped_edges(
        EdgeList(graph.labels, graph.edges[codes[graph.edges[:, 0]] != codes[graph.edges[:, 1]]]), cap
    )
