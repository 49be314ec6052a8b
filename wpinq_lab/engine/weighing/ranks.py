"""Sorts a graph's nodes by the traits that some terms read.

Nodes that agree in those traits weigh alike, so tables are indexed by a node's rank and not by the node. Each
set of traits has a ranking of its own: with three attributes there can be thousands of combinations of class
and degree, but a query on one attribute needs only its few values, and one on degrees only those.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.patterns.symbols import Trait
from wpinq_lab.engine.weighing.columns import Column, coded, distinct_rows


class Ranking(NamedTuple):
    rank: NDArray[np.int32]  # by node
    example: NDArray[np.intp]  # by rank: a node that has it

    @property
    def size(self) -> int:
        return len(self.example)


class NodeTraits:
    """All that a form can read of some nodes. Unless they are a graph's, they are labelled by number."""

    def __init__(self, degrees: NDArray[np.int64]) -> None:
        self.degrees = degrees
        self._columns: dict[Trait, Column] = {}

    @cached_property
    def labels(self) -> Column:
        return coded(np.arange(len(self.degrees)))

    def column(self, trait: Trait) -> Column:
        """Each node's value. The codes follow the order of the values."""
        if trait not in self._columns:
            if attribute := trait.attribute:
                codes, rows = attribute.table.classes([attribute.column], self.labels.values)
                self._columns[trait] = Column(codes.astype(np.intp), [value for (value,) in rows])
            else:
                self._columns[trait] = coded(self.degrees)
        return self._columns[trait]

    def ranking(self, traits: Iterable[Trait]) -> Ranking:
        """Higher values come first, as they do among a graph's nodes."""
        falling = [len(values) - 1 - codes for codes, values in map(self.column, sorted(traits))]
        example, rank = distinct_rows(falling, len(self.degrees))
        return Ranking(rank.astype(np.int32), example)


class RankedGraph(NodeTraits):
    """The nodes that have an edge, numbered by falling degree."""

    def __init__(self, graph: EdgeList) -> None:
        degrees = graph.degrees()
        self._graph = graph
        self.positions = np.argsort(-degrees, kind="stable")[: np.count_nonzero(degrees)]  # in `graph.labels`
        super().__init__(degrees[self.positions])

    @cached_property
    def labels(self) -> Column:
        labels = self._graph.labels
        return Column(np.arange(len(self.positions)), [labels[at] for at in self.positions.tolist()])

    @cached_property
    def edges(self) -> NDArray[np.int32]:
        number = np.zeros(len(self._graph.labels), np.int32)
        number[self.positions] = np.arange(len(self.positions))
        return np.ascontiguousarray(number[self._graph.edges])
