import math
from collections import Counter

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.closed_forms import CASES
from tests.graphs.helpers import cycles_by_degree, readings_of, rehearsed
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.graphs.motifs import covering_trees, pattern_of
from wpinq_lab.graphs.queries import degree_staircase
from wpinq_lab.language.analysis.structure import fingerprint

Q = wl.queries
KARATE = nx.karate_club_graph()
PATTERNS = [g for g in nx.graph_atlas_g()[3:53] if nx.is_connected(g)]


def record_by_record(query, graph):
    return evaluate_from_scratch(query._plan, {"edges": dict.fromkeys(graph.to_directed().edges, 1.0)})


@pytest.mark.parametrize("case", CASES, ids=str)
def test_weights_are_the_exact_ones_on_the_karate_club(case):
    expected = pytest.approx(case.weights(KARATE), rel=1e-12)
    query = case.query(rehearsed(KARATE))
    assert query.peek() == expected
    assert record_by_record(query, KARATE) == expected
    assert query.uses == {"edges": case.uses}


def test_edge_count_counts_records():
    assert Q.edge_count(rehearsed(KARATE)).peek() == {"edge": 156}
    assert Q.edge_count(rehearsed([(1, 2), (2, 3)], directed=True)).peek() == {"edge": 2}


def test_cyclic_keys_are_the_least_reading_with_the_closed_form_weight():
    def g(x, y):
        return x * x * (y - 1) + y * y * (x - 1)

    expected = Counter()
    for (a, b, c, d), count in cycles_by_degree(KARATE, 4).items():
        expected[min(readings_of((a, b, c, d)))] += count * (
            2 / (g(a, b) + g(c, d)) + 2 / (g(b, c) + g(d, a))
        )
    assert Q.squares_by_degree(rehearsed(KARATE), cyclic=True).peek() == pytest.approx(dict(expected))


@pytest.mark.parametrize("query", [Q.joint_degrees, Q.triangles_by_degree, Q.squares_by_degree])
def test_buckets_merge_keys_and_keep_weights(query):
    edges, merged = rehearsed(KARATE), Counter()
    for key, weight in query(edges).peek().items():
        merged[tuple(d // 5 for d in key)] += weight
    assert query(edges, 5).peek() == pytest.approx(dict(merged))


@pytest.mark.parametrize("cut", [1, 4, 17, 30])
def test_the_staircase_sees_each_end_once_and_is_one_use(cut):
    degrees = sorted((d for _, d in KARATE.degree), reverse=True)
    expected = {("ccdf", i): sum(d > i for d in degrees) for i in range(min(cut, degrees[0]))}
    expected |= {("excess", j): d - cut for j, d in enumerate(degrees) if d > cut}
    query = degree_staircase(rehearsed(KARATE), cut)
    assert (query.peek(), query.uses) == (expected, {"edges": 1})


@pytest.mark.parametrize("pattern", PATTERNS, ids=lambda g: g.name)
def test_motif_weighs_each_placement_as_documented(pattern):
    graph = nx.Graph([*nx.complete_graph(5).edges, (0, 5), (1, 5), (5, 6)])
    shape = pattern_of(pattern)
    numbered, trees = nx.Graph(shape.edges), [nx.Graph(tree) for tree in covering_trees(shape)]
    assert nx.is_isomorphic(numbered, pattern) and nx.utils.edges_equal(
        nx.compose_all(trees).edges, shape.edges
    )
    placements = nx.isomorphism.GraphMatcher(graph, numbered).subgraph_monomorphisms_iter()
    expected = sum(
        min(
            1 / t.size() / math.prod(graph.degree[v] ** (t.degree[p] - 1) for v, p in at.items())
            for t in trees
        )
        for at in placements
    )
    query = Q.motif(rehearsed(graph), pattern)
    assert record_by_record(query, graph) == pytest.approx({"motif": expected})
    assert query.peek() == pytest.approx({"motif": expected})
    assert query.uses == {"edges": len(trees) * (len(pattern) - 1)}


def test_motif_is_empty_without_the_pattern():
    assert Q.motif(rehearsed(nx.petersen_graph()), nx.cycle_graph(4)).peek() == {}


def test_isomorphic_patterns_are_one_query():
    edges = rehearsed(KARATE)
    one, other = nx.Graph(["ab", "bc", "ca", "cd"]), nx.Graph([(9, 1), (1, 2), (2, 3), (3, 1)])
    assert fingerprint(Q.motif(edges, one)._plan) == fingerprint(Q.motif(edges, other)._plan)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        (nx.path_graph(6), "2 to 5 nodes"),
        (nx.Graph(), "2 to 5 nodes"),
        (nx.Graph([(0, 1), (2, 3)]), "connected"),
        (nx.Graph([(0, 1), (1, 1)]), "self-loop"),
        (nx.DiGraph([(0, 1)]), "undirected"),
        ([(0, 1)], "networkx.Graph"),
    ],
)
def test_a_bad_pattern_is_refused(pattern, cause):
    with pytest.raises(wl.QueryError, match=cause):
        Q.motif(rehearsed(KARATE), pattern)


@pytest.mark.parametrize("bucket", [0, -1, 2.5, "2", True, None])
def test_a_bad_bucket_is_refused(bucket):
    with pytest.raises(wl.QueryError, match="bucket"):
        Q.triangles_by_degree(rehearsed(KARATE), bucket)


@pytest.mark.parametrize("build", [Q.edge_count, *(case.query for case in CASES)])
def test_an_unprotected_graph_is_refused(build):
    with pytest.raises(wl.QueryError, match="protect_graph"):
        build(KARATE)
