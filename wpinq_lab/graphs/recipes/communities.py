# mypy: disable-error-code="attr-defined, call-overload"
"""Finds communities privately, as one more attribute of the nodes.

The nodes are taken in batches, highest noisy degree first. Each node's ties to each group are counted among
the nodes already placed, and it joins the group where the noisy count most exceeds chance. An edge is read
once, at its later end, so the batches are the parts of a partition and a whole pass has one price.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise, product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.graphs.checks import price_in_edges
from wpinq_lab.language.analysis.attributes import Nodes
from wpinq_lab.measurements.observed import observed
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset


_SHARE, _DEGREE_SHARE = Fraction(3, 4), Fraction(1, 10)
# The mean degree times the spend on communities. Below this, the groups found are hardly better than chance.
_LEAST_SIGNAL = 15
# Nodes of one batch cannot see each other, which matters most at first, so the batches grow as they go.
_BATCHES = 64
# In a smaller graph, much is placed before the groups have formed. A second pass, backwards, mends that. In a
# larger one it gains less than halving the first pass's spend loses.
_TWO_PASSES_BELOW = 1000
_UNPLACED = -1


def find_communities(
    edges: Dataset, source: str, table: NodeTable, ends: float, spend: Fraction, fresh: bool
) -> tuple[list[int] | None, Fraction]:
    """A group for each row of the node table, and what that took of ``spend``. ``ends`` is a noisy count."""
    cost, mean_degree = spend * _SHARE, ends / len(table)
    least_degree = float(_LEAST_SIGNAL * price_in_edges(edges) / cost)
    if mean_degree < least_degree:
        alert(
            f"no communities were sought: at this spend that needs a mean degree of about "
            f"{least_degree:.0f}, and the noisy mean degree is {mean_degree:.1f}. "
            "Their share of the spend goes to the other measurements."
        )
        return None, Fraction(0)
    finder = _Finder(edges, source, table, fresh)
    order = finder.by_degree(mean_degree, cost * _DEGREE_SHARE)
    passes = [order, order[::-1]] if len(table) < _TWO_PASSES_BELOW else [order]
    for number, turns in enumerate(passes, 1):
        finder.place(turns, cost * (1 - _DEGREE_SHARE) / len(passes), f"community pass {number}")
    return _largest_first(finder.groups), cost


class _Finder:
    def __init__(self, edges: Dataset, source: str, table: NodeTable, fresh: bool) -> None:
        self._edges, self._source, self._labels, self._fresh = edges, source, table.labels, fresh
        size = len(table)
        self.groups = np.full(size, _UNPLACED)
        self._degrees = np.ones(size)
        # For each node and group: its ties there, less those expected by chance.
        self._excess = np.zeros((size, int(np.clip(round(size**0.3), 2, 16))))

    def _working(self, **columns: NDArray[np.int64]) -> Nodes:
        listed = {name: values.tolist() for name, values in columns.items()}
        return Nodes(self._source, NodeTable(self._labels, listed, "nothing"))

    def by_degree(self, mean: float, spend: Fraction) -> NDArray[np.int64]:
        """The rows, highest noisy degree first."""
        rows = np.arange(len(self.groups))
        nodes = self._working(row=rows)
        query = self._edges.select(lambda e: nodes[e[0]].row)
        noisy = observed(query.noisy_count(spend=spend, name="community degrees", fresh=self._fresh))
        values = noisy.lookup(rows.tolist())
        reliability = max(1 - 2 * noisy.scale**2 / max(values.var(), 1e-9), 0.05)
        self._degrees = np.maximum(mean + reliability * (values - mean), mean / 8)
        return np.argsort(-values, kind="stable")

    def place(self, order: NDArray[np.int64], spend: Fraction, name: str) -> None:
        cuts = np.unique(np.linspace(0, 1, _BATCHES + 1) ** 2 * len(order) // 1).astype(np.int64)
        turn = np.argsort(order)
        queue = self._working(turn=turn, batch=np.searchsorted(cuts, turn, side="right") - 1)
        parts = _by_later_end(self._edges, queue, len(cuts) - 1)
        for batch, (start, stop) in enumerate(pairwise(cuts.tolist())):
            query = _ties_to_groups(parts[batch], queue, self._working(group=self.groups))
            noisy = query.noisy_count(spend=spend, name=f"{name}, batch {batch + 1}", fresh=self._fresh)
            keys = list(product(range(start, stop), range(self._excess.shape[1])))
            ties = observed(noisy).lookup(keys).reshape(stop - start, -1) / 2
            self._join(order[start:stop], ties, order[:stop])

    def _join(self, rows: NDArray[np.int64], ties: NDArray[np.float64], seen: NDArray[np.int64]) -> None:
        placed = seen[self.groups[seen] != _UNPLACED]
        ends = np.bincount(self.groups[placed], self._degrees[placed], self._excess.shape[1])
        self._excess[rows] += ties - np.outer(self._degrees[rows], ends / self._degrees.sum())
        self.groups[rows] = self._excess[rows].argmax(axis=1)


def _by_later_end(edges: Dataset, queue: Nodes, batches: int) -> dict[Record, Dataset]:
    """An end without a row is never placed, so its edges are in no part."""

    def batch(edge: tuple[Record, Record]) -> Record:
        a, b = queue[edge[0]].batch, queue[edge[1]].batch
        return None if a is None or b is None else max(a, b)

    return edges.partition(batch, range(batches))


def _ties_to_groups(edges: Dataset, queue: Nodes, placed: Nodes) -> Dataset:
    """Key: the turn of an edge's later end, and the group of the other. Both directions meet there."""
    return edges.select(
        lambda e: (
            (queue[e[0]].turn, placed[e[1]].group)
            if queue[e[0]].turn > queue[e[1]].turn
            else (queue[e[1]].turn, placed[e[0]].group)
        )
    )


def _largest_first(groups: NDArray[np.int64]) -> list[int]:
    return np.argsort(np.argsort(-np.bincount(groups), kind="stable"))[groups].tolist()
