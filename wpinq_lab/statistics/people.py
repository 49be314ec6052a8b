"""Statistics that read a secret node table. One person is added or removed with their row and their ties.

Nobody else's row changes then, so every other tie stays within its group or between groups as it was.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record, Weights
from wpinq_lab.statistics.capped import capped_edges, ties_at_nodes


def with_columns(graph: EdgeList, names: Sequence[str]) -> NodeTable:
    """A synthetic graph has only the columns that were kept. In any other, everybody has None."""
    table = graph.nodes or NodeTable([], {})
    return NodeTable(table.labels, {name: table.columns.get(name, [None] * len(table)) for name in names})


def people_by(graph: EdgeList, columns: Sequence[str]) -> Weights:
    """The rows by their values in these columns. A person has at most one row, so moves it by 1 in all."""
    return {row: float(count) for row, count in Counter(with_columns(graph, columns).rows()).items()}


def ties_within_groups(graph: EdgeList, column: str, caps: Sequence[tuple[Record, int]]) -> Weights:
    """Each listed group's capped count of its own ties, over its cap. So a small group has less noise.

    No tie that is counted joins two groups, so a maximum flow is one in each group by itself. A person is in
    one group, and moves its count by at most its cap: by 1 in all.
    """
    codes, groups, within = split_by(graph, column)
    cap_of = dict(caps)
    limits = np.array([cap_of.get(group, 0) for group in groups], np.int64)
    totals = np.bincount(codes, ties_at_nodes(graph.edges[within], limits[codes]), len(groups)).tolist()
    return {group: total / cap_of[group] for group, total in zip(groups, totals, strict=True) if total}


def capped_ties_within(graph: EdgeList, column: str, cap: int) -> Weights:
    """The capped count of the ties within groups, which a person moves by ``cap``."""
    return capped_edges(EdgeList(graph.labels, graph.edges[split_by(graph, column)[2]]), cap)


def capped_ties_between(graph: EdgeList, column: str, cap: int) -> Weights:
    """The same for the ties that join two groups."""
    return capped_edges(EdgeList(graph.labels, graph.edges[~split_by(graph, column)[2]]), cap)


def split_by(graph: EdgeList, column: str) -> tuple[NDArray[np.int32], list[Record], NDArray[np.bool_]]:
    """Each node's place among the groups, those, and which ties are within one. With no column, all are."""
    if not column:
        return np.zeros(len(graph.labels), np.int32), [None], np.ones(len(graph.edges), bool)
    codes, rows = with_columns(graph, [column]).classes([column], graph.labels)
    return codes, [group for (group,) in rows], codes[graph.edges[:, 0]] == codes[graph.edges[:, 1]]
