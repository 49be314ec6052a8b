"""The one search for triangles, against NetworkX."""

import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.triangles import Oriented


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.builds(nx.gnm_random_graph, st.integers(0, 25), st.integers(0, 150), seed=st.integers(0, 99)))
def test_sums_counts_and_lists_agree_with_networkx(graph):
    edges = Oriented.of(EdgeList(range(len(graph)), np.array(graph.edges, np.int32).reshape(-1, 2)))
    pairs = list(zip(edges.tail.tolist(), edges.head.tolist(), strict=True))
    assert set(map(frozenset, pairs)) == set(map(frozenset, graph.edges))
    shared = [list(nx.common_neighbors(graph, *pair)) for pair in pairs]
    each = np.column_stack([np.arange(len(graph)), np.ones(len(graph), np.int64)])
    assert edges.partner_sums(each, 40).tolist() == [[min(sum(nodes), 40), len(nodes)] for nodes in shared]
    assert edges.at_nodes(edges.partners()).tolist() == list(nx.triangles(graph).values())
    listed = edges.triangles((edges.tail == 0) | (edges.head == 0), 300).tolist()
    corners = sorted(sorted({node for edge in three for node in pairs[edge]}) for three in listed)
    assert corners == sorted([0, *sorted(edge)] for edge in graph.subgraph(graph.adj.get(0, [])).edges)
