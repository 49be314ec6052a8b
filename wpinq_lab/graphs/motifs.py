"""A motif's pattern, and the spanning trees from which `queries.motif` builds it."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, TypeAlias

from wpinq_lab.engine.patterns.pattern import Pair, Pattern, standard_form
from wpinq_lab.errors import QueryError

if TYPE_CHECKING:
    import networkx as nx

MAX_NODES = 5

# (parent, child) pairs, in an order in which each parent has already been reached.
Tree: TypeAlias = list[Pair]


def pattern_of(graph: nx.Graph) -> Pattern:
    """Numbers the nodes canonically, so that isomorphic patterns give one query and replay each other."""
    import networkx as nx

    if not isinstance(graph, nx.Graph) or graph.is_directed() or graph.is_multigraph():
        raise QueryError("a pattern is an undirected networkx.Graph, such as nx.cycle_graph(4)")
    if not 2 <= len(graph) <= MAX_NODES:
        raise QueryError(f"a pattern has 2 to {MAX_NODES} nodes, and this one has {len(graph)}")
    if nx.number_of_selfloops(graph) or not nx.is_connected(graph):
        raise QueryError("a pattern must be connected and have no self-loop")
    return standard_form(len(graph), frozenset(nx.convert_node_labels_to_integers(graph).edges))[0]


def covering_trees(pattern: Pattern) -> list[Tree]:
    """The fewest spanning trees that hold every edge between them, as each tree costs budget."""
    import networkx as nx

    candidates = {edges: nx.Graph(edges) for edges in combinations(pattern.edges, pattern.size - 1)}
    trees = [edges for edges, graph in candidates.items() if nx.is_tree(graph)]
    covers = (
        chosen
        for count in range(1, pattern.size)
        for chosen in combinations(trees, count)
        if len(set().union(*chosen)) == len(pattern.edges)
    )
    return [list(nx.bfs_edges(candidates[edges], 0)) for edges in next(covers)]
