"""A seed graph whose groups have the measured degrees and mix as measured.

The fitted degrees are dealt out to the rows of the node table, and traded between rows until each group has
its share. A random graph with those degrees is then rewired until each attribute's mixing is met. Both
steps take random trades that bring the counts no further from their targets, so all else stays random.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.inference.mixing import Mixing
from wpinq_lab.node_table import COMMUNITY, NodeTable
from wpinq_lab.records import Record
from wpinq_lab.synthesis.start.growth.groups import Groups
from wpinq_lab.synthesis.start.random_graph import seed_graph

_IN_RUNS = (0.6, 0.99)


@dataclass(frozen=True, eq=False)
class GroupedSeed:
    """Stands for a random graph on ``labels``, some of which may have no row in the table."""

    table: NodeTable
    labels: Sequence[Record]
    degrees: NDArray[np.int64]
    mixings: dict[str, Mixing]
    may_be_blocks: bool

    @classmethod
    def of(cls, table: NodeTable, degrees: NDArray[np.int64], evidence: Evidence) -> GroupedSeed:
        """``degrees`` are those of the nodes with an edge, largest first."""
        labels = [*table.labels, *_new_labels(table, evidence.unlisted_nodes)]
        return cls(table, labels, degrees, evidence.mixings, evidence.components is not None)

    def draw(self, rng: np.random.Generator) -> EdgeList:
        return self._mixed(seed_graph(self._traded(rng), rng).edges, rng, sparingly=False)

    def _traded(self, rng: np.random.Generator) -> NDArray[np.int64]:
        degrees = self._dealt(rng)
        if blocks := self.blocks:
            # A dense core lies within one community, so the large degrees go in runs to the busiest groups.
            # A hub that stands far above those is tied to small nodes, and stays where chance put it.
            sizes = np.bincount(blocks.codes, minlength=len(blocks.ends))
            busy = (blocks.ends.sum(axis=1) / sizes.clip(1)).round(6)[blocks.codes]
            least, usual_top = np.quantile(degrees, _IN_RUNS)
            large = np.flatnonzero((degrees > least) & (degrees < 2 * usual_top))
            degrees[large[np.argsort(-busy[large], kind="stable")]] = -np.sort(-degrees[large])
        if self.mixings and degrees.any():
            # Imported here, as numba is slow to load.
            from wpinq_lab.synthesis.start.groups.trades import trade_degrees

            trade_degrees(degrees, self._groups(), [m.ends.sum(axis=1) for m in self.mixings.values()], rng)
        return degrees

    @property
    def blocks(self) -> Groups | None:
        """The groups, if growth is to take them for its blocks. Any attribute but the communities cuts across
        those, and is seated after growth."""
        if not (self.may_be_blocks and list(self.mixings) == [COMMUNITY]):
            return None
        return Groups(self._groups()[:, 0], self.mixings[COMMUNITY].ends)

    def draw_for_growth(self, rng: np.random.Generator) -> EdgeList:
        """With the degrees, but not yet the mixing."""
        if self.blocks:
            return EdgeList(self.labels, seed_graph(self._traded(rng), rng).edges)
        graph = EdgeList(self.labels, seed_graph(self._dealt(rng), rng).edges)
        if self.mixings:
            rng.integers(2**64, size=1, dtype=np.uint64)  # Checkpoints of format 1 count on this draw.
        return graph

    def after_growth(self, graph: EdgeList, rng: np.random.Generator) -> EdgeList:
        """Nearly the same graph, with labels on its nodes such that the groups mix as measured."""
        if not self.mixings or self.blocks:
            return graph
        from wpinq_lab.synthesis.start.groups.seating import seated

        rows = seated(graph.edges, self._groups(), [mixing.ends for mixing in self.mixings.values()], rng)
        return self._mixed(rows[graph.edges].astype(np.int32), rng, sparingly=True)

    def _mixed(self, edges: NDArray[np.int32], rng: np.random.Generator, sparingly: bool) -> EdgeList:
        if not self.mixings or not len(edges):
            return EdgeList(self.labels, edges)
        from wpinq_lab.synthesis.start.groups.trades import trade_ends

        groups = self._groups()
        targets = [
            mixing.with_totals(
                np.bincount(codes[edges.ravel()], minlength=len(mixing.groups)).astype(float)
            ).ends
            for mixing, codes in zip(self.mixings.values(), groups.T, strict=True)
        ]
        return EdgeList(self.labels, trade_ends(edges, groups, targets, rng, sparingly))

    def _dealt(self, rng: np.random.Generator) -> NDArray[np.int64]:
        return rng.permutation(_for_so_many(self.degrees, len(self.labels), rng))

    def _groups(self) -> NDArray[np.int64]:
        columns = self.mixings.items()
        return np.column_stack([mixing.codes(self.table.read(name, self.labels)) for name, mixing in columns])


def _new_labels(table: NodeTable, number: int) -> list[Record]:
    if table.is_numbered:
        return list(range(len(table), len(table) + number))
    names = (f"unlisted {index}" for index in count(1))
    return list(islice((name for name in names if name not in table.positions), number))


def _for_so_many(degrees: NDArray[np.int64], nodes: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """Spare nodes are isolated. If the noise has added nodes, the others share the ends of the smallest."""
    kept = np.pad(degrees[:nodes], (0, max(nodes - len(degrees), 0)))
    return kept + rng.multinomial(degrees[nodes:].sum(), np.full(nodes, 1 / nodes))
