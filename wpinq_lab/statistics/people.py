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
from wpinq_lab.statistics.capped import ties_at_nodes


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


def balance_of_ties(
    graph: EdgeList, column: str, bonus: int, tolls: Sequence[tuple[Record, int]], cap: int
) -> Weights:
    """Each tie scores the ``bonus`` if it is within a group, less the toll of each end's group (0 if none).

    A tie stands for as many copies as its score is above 0, or below. This is the capped count of the
    first kind less that of the second. Adding a person lowers neither and raises neither by more than
    ``cap``, so their difference moves by at most ``cap``, where measuring both would cost twice that.
    """
    codes, groups, within = split_by(graph, column)
    toll_of = dict(tolls)
    toll = np.array([toll_of.get(group, 0) for group in groups], np.int64)[codes]
    scores, caps = bonus * within - toll[graph.edges].sum(axis=1), np.full(len(codes), cap)
    above, below = (ties_at_nodes(graph.edges[s > 0], caps, s[s > 0]).sum() for s in (scores, -scores))
    return {"total": float(above - below)}


def split_by(graph: EdgeList, column: str) -> tuple[NDArray[np.int32], list[Record], NDArray[np.bool_]]:
    """Each node's place among the groups, those, and which ties are within one. With no column, all are."""
    if not column:
        return np.zeros(len(graph.labels), np.int32), [None], np.ones(len(graph.edges), bool)
    codes, rows = with_columns(graph, [column]).classes([column], graph.labels)
    return codes, [group for (group,) in rows], codes[graph.edges[:, 0]] == codes[graph.edges[:, 1]]
