"""A motif's pattern, and the spanning trees from which `queries.motif` builds it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, permutations
from typing import TYPE_CHECKING, TypeAlias

from wpinq_lab.errors import QueryError

if TYPE_CHECKING:
    import networkx as nx

MAX_NODES = 5

Pair: TypeAlias = tuple[int, int]
# (parent, child) pairs, in an order in which each parent has already been reached.
Tree: TypeAlias = list[Pair]


@dataclass(frozen=True)
class Motif:
    size: int
    edges: tuple[Pair, ...]

    @classmethod
    def of(cls, graph: nx.Graph) -> Motif:
        """Numbers the nodes canonically, so that isomorphic patterns give one query and replay each other."""
        import networkx as nx

        if not isinstance(graph, nx.Graph) or graph.is_directed() or graph.is_multigraph():
            raise QueryError("a pattern is an undirected networkx.Graph, such as nx.cycle_graph(4)")
        if not 2 <= len(graph) <= MAX_NODES:
            raise QueryError(f"a pattern has 2 to {MAX_NODES} nodes, and this one has {len(graph)}")
        if nx.number_of_selfloops(graph) or not nx.is_connected(graph):
            raise QueryError("a pattern must be connected and have no self-loop")
        numberings = (dict(zip(graph, order, strict=True)) for order in permutations(range(len(graph))))
        edges = min(sorted(_pair(number[a], number[b]) for a, b in graph.edges) for number in numberings)
        return cls(len(graph), tuple(edges))

    def non_edges(self) -> list[Pair]:
        return [pair for pair in combinations(range(self.size), 2) if pair not in self.edges]

    def covering_trees(self) -> list[Tree]:
        """The fewest spanning trees that hold every edge between them, as each tree costs budget."""
        import networkx as nx

        candidates = {edges: nx.Graph(edges) for edges in combinations(self.edges, self.size - 1)}
        trees = [edges for edges, graph in candidates.items() if nx.is_tree(graph)]
        covers = (
            chosen
            for count in range(1, self.size)
            for chosen in combinations(trees, count)
            if len(set().union(*chosen)) == len(self.edges)
        )
        return [list(nx.bfs_edges(candidates[edges], 0)) for edges in next(covers)]


def _pair(a: int, b: int) -> Pair:
    return min(a, b), max(a, b)
