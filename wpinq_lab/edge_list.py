"""A simple graph as arrays: the form in which graphs pass between the layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record, Weights, canonical

if TYPE_CHECKING:
    import networkx as nx

# A NetworkX graph with this attribute is written and compared with its weights.
WEIGHTED = "weighted"


@dataclass(frozen=True, eq=False, repr=False)
class EdgeList:
    """Each edge once, as a row of two positions in ``labels``; no self-loops and no repeats."""

    labels: Sequence[Record]
    edges: NDArray[np.int32]
    directed: bool = False
    # Attributes to show and write with the graph. Queries do not read them here.
    nodes: NodeTable | None = None
    # One for each edge, if they are kept.
    edge_weights: NDArray[np.float64] | None = None

    def degrees(self) -> NDArray[np.int64]:
        return np.bincount(self.edges.ravel(), minlength=len(self.labels))

    def arcs(self) -> NDArray[np.int32]:
        """The edges, and if they are undirected their reverses after them."""
        return self.edges if self.directed else np.concatenate([self.edges, self.edges[:, ::-1]])

    def undirected(self) -> EdgeList:
        """With the directions left out, so that a mutual pair is one edge."""
        return self._skeleton if self.directed else self

    @cached_property
    def _skeleton(self) -> EdgeList:
        low, high = np.sort(self.edges, axis=1).astype(np.int64).T
        pairs = np.unique(low << 32 | high)
        edges = np.column_stack([pairs >> 32, pairs & 0xFFFFFFFF]).astype(np.int32)
        return EdgeList(self.labels, edges, nodes=self.nodes)

    def pairs(self) -> list[tuple[Record, Record]]:
        labels = self.labels
        return [(labels[a], labels[b]) for a, b in self.edges.tolist()]

    def weighted_pairs(self) -> list[tuple[Record, Record, Record]]:
        """A whole weight is an int, as in any record."""
        assert self.edge_weights is not None
        weights = map(canonical, self.edge_weights.tolist())
        return [(a, b, weight) for (a, b), weight in zip(self.pairs(), weights, strict=True)]

    def weights(self) -> Weights:
        """The graph as a weighted dataset: an undirected edge is two records of weight 1."""
        pairs = self.pairs()
        if not self.directed:
            pairs += [(b, a) for a, b in pairs]
        return dict.fromkeys(pairs, 1.0)

    def to_networkx(self) -> nx.Graph:
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.labels)
        if self.nodes is not None:
            for name in self.nodes.columns:
                values = zip(self.labels, self.nodes.read(name, self.labels), strict=True)
                nx.set_node_attributes(graph, dict(values), name)
        if self.edge_weights is None:
            graph.add_edges_from(self.pairs())
        else:
            graph.add_weighted_edges_from(self.weighted_pairs())
            graph.graph[WEIGHTED] = True
        return graph
