import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import wpinq_lab as wl
from tests.io.helpers import arcs, edges, undirected
from wpinq_lab.io import load_graph

GRAPH = nx.gnm_random_graph(12, 30, seed=0, directed=True)
PAIRS = list(GRAPH.edges)
FORMS = {
    "DiGraph": GRAPH,
    "MultiDiGraph": nx.MultiDiGraph([*PAIRS, *PAIRS, (0, 0)]),
    "pairs": PAIRS,
    "edge view": GRAPH.edges,
    "edge view of weighted edges": nx.DiGraph([(a, b, {"weight": 2}) for a, b in PAIRS]).edges,
    "edge view of a multigraph": nx.MultiDiGraph([*PAIRS, *PAIRS]).edges,
    "dict of dicts": nx.to_dict_of_dicts(GRAPH),
    "edge view with data": GRAPH.edges(data=True),
    "dict of lists": nx.to_dict_of_lists(GRAPH),
    "pair to weight": dict.fromkeys(PAIRS, 2.0),
    "integer array": np.array(PAIRS, dtype=np.uint8),
    "weighted float array": np.array([(a, b, 0.5) for a, b in PAIRS]),
    "dense matrix": nx.to_numpy_array(GRAPH),
    "sparse matrix": nx.to_scipy_sparse_array(GRAPH),
    "edge frame": nx.to_pandas_edgelist(GRAPH)[["target", "source"]],
    "unnamed frame": pd.DataFrame(PAIRS),
    "nullable frame": pd.DataFrame(PAIRS, columns=["a", "b"], dtype="Int64"),
    "adjacency frame": nx.to_pandas_adjacency(GRAPH),
    "reordered adjacency frame": nx.to_pandas_adjacency(GRAPH).iloc[::-1],
    "edge list": load_graph(PAIRS, directed=True)[0],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(form):
    assert arcs(FORMS[form]) == set(PAIRS)
    assert edges(FORMS[form]) == undirected(PAIRS)
    assert {type(label) for label in load_graph(FORMS[form])[0].labels} == {int}


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_an_undirected_edge_is_one_edge_or_two_arcs(kind):
    graph = kind([(1, 2), (2, 1), (3, 3)])
    assert load_graph(graph)[0].pairs() == [(1, 2)]
    assert arcs(graph) == {(1, 2), (2, 1)}
    assert 3 in graph


@pytest.mark.filterwarnings("ignore:.*differ only in case")
def test_labels_are_the_callers_own_in_canonical_form():
    graph, _ = load_graph(iter([(1.0, "1"), (True, (0, np.int8(2))), (2**70, -0.5)]))
    assert repr(graph.labels) == repr([-0.5, 1, 2**70, "1", (0, 2)])


def test_a_float_column_does_not_round_its_neighbour():
    assert arcs(pd.DataFrame({"source": [2**60 + 1], "target": [1.0]})) == {(2**60 + 1, 1)}


def test_stored_zeros_are_not_edges_and_the_matrix_is_left_alone():
    matrix = scipy.sparse.csr_array(([0.0, np.nan, 2.0], ([0, 0, 1], [1, 2, 0])), shape=(3, 3))
    assert arcs(matrix) == {(1, 0)}
    assert np.isnan(matrix.data).any()


@pytest.mark.parametrize("empty", [[], {}, nx.empty_graph(3), np.empty((0, 2)), np.array([]), pd.DataFrame()])
def test_nothing_is_an_empty_graph(empty):
    assert edges(empty) == set()


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (7, {}, "not a graph"),
        (["SECRET"], {}, "Item 1 is not a pair"),
        ([(1, 2), ("SECRET", None)], {}, "Item 2 has a missing node"),
        ([(1, object())], {}, "cannot be a label"),
        (pd.DataFrame({"source": [1, 2], "target": [2, np.nan]}), {}, "Item 2"),
        (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), {}, "source="),
        (np.array([[1, 2, 5], [2, 3, 5], [3, 4, 5]]), {}, "format='edges'"),
        ([[0, 1, 1], [1, 0, 0], [1, 0, 0]], {}, "format='matrix'"),
        (np.ones((2, 9)), {}, "Transpose"),
        (scipy.sparse.csr_array((2, 3)), {}, "square"),
        (PAIRS, {"source": 0}, "both source= and target="),
        (PAIRS, {"source": 0, "target": 0}, "same column"),
        (PAIRS, {"sep": ","}, "delimiter"),
        (PAIRS, {"header": 0}, "True or False"),
        (PAIRS, {"skip": 1}, "does not apply"),
        (PAIRS, {"format": "csv"}, "'edges'"),
        (PAIRS, {"directed": "no"}, "True or False"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(wl.DataError, match=cause) as caught:
        load_graph(data, **options)
    assert "SECRET" not in str(caught.value)


def test_views_of_an_undirected_graph():
    graph, session = nx.karate_club_graph(), wl.Session.rehearsal()
    assert edges(graph.edges) == undirected(graph.edges())
    assert session.public(graph.edges).peek() == dict.fromkeys(graph.edges, 1.0)
    assert session.public(graph.nodes).peek() == dict.fromkeys(graph, 1.0)


def test_edges_with_attributes_are_not_taken_for_nodes_with_neighbours():
    with pytest.raises(wl.DataError, match="list.mapping"):
        load_graph(dict(nx.karate_club_graph().edges))
    grid = nx.grid_2d_graph(2, 2)
    assert edges(grid.adj) == undirected(grid.edges)
