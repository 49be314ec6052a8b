"""The compiled engine against the record-by-record one, which shares none of its weight rules."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from tests.closed_forms import CASES
from tests.engine.stepping import Following
from wpinq_lab.engine.compiled.kernels import adjacency
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.explain import explain
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.graphs.recipes.layers import closed_wedges
from wpinq_lab.io import load_graph

q = wl.queries


def paths(edges):
    walks = edges.join(edges, lambda x: x.dst, lambda y: y.src, lambda x, y: (x.src, x.dst, y.dst))
    return walks.where(lambda p: p[0] != p[2])


def rotated(edges):
    return paths(edges).select(lambda p: (p[1], p[2], p[0]))


def with_degree(edges):
    degrees = edges.group_by(lambda e: e.src, len)
    return edges.join(degrees, lambda e: e.src, lambda d: d.key, lambda e, d: (e.src, e.dst, d.value))


def damped(edges):
    return edges.damp(lambda e: e.src, 2)


def reverse(pairs):
    return pairs.select(lambda e: (e[1], e[0]))


def total(data):
    return data.select(lambda record: "total")


def by_layer(data, widths):
    return data.shave(widths).select(lambda piece: piece.index)


QUERIES = {
    "degree sequence": q.degree_sequence,
    "node count": q.node_count,
    "named degrees": lambda e: e.group_by(lambda x: x.src, lambda g: len(g) // 2),
    "joint degrees": q.joint_degrees,
    "triangles by degree": q.triangles_by_degree,
    "squares, sorted": q.squares_by_degree,
    "squares, cyclic": lambda e: q.squares_by_degree(e, 2, cyclic=True),
    "triangles by intersect": q.triangles_by_intersect,
    "triangle layers": lambda e: q.triangle_layers(e, [0.05, 0.05, 1]),
    "degree sum layers": lambda e: q.degree_sum_layers(e, 3, [0.2, 0.05, 1]),
    "endless layers": lambda e: by_layer(rotated(e).intersect(paths(e)), 0.03),
    "union": lambda e: total(rotated(e).union(paths(e))),
    "difference, shaved": lambda e: by_layer(damped(e).except_(reverse(damped(e))), [0.1, 1]),
    "signed intersect": lambda e: total(damped(e).except_(reverse(damped(e))).intersect(damped(e))),
    "signed damp": lambda e: total(
        damped(e).except_(reverse(damped(e))).damp(lambda x: x, 1).union(damped(e))
    ),
    "capped wedges": lambda e: total(paths(e).select(lambda p: (p[0], p[2])).intersect(e)),
    "capped wedges, taken away": lambda e: total(e).except_(
        total(e.intersect(paths(e).select(lambda p: p[::2])))
    ),
    "capped wedges in two layers": lambda e: closed_wedges(e, 4, 1.5),
    "failing function": lambda e: q.joint_degrees(e).select(lambda d: (d[0] // (d[1] - 3), "x")[1]),
    "degree test": lambda e: q.triangles_by_degree(e).where(lambda d: d[0] + d[1] > d[2] or d[0] == 2),
    "branch on degree": lambda e: total(
        with_degree(e).select(lambda x: (x[0], x[1]) if x[2] > 3 else (x[1], x[0])).intersect(damped(e))
    ),
    "select many": lambda e: q.joint_degrees(e).select_many(lambda d: [d[0], max(d), "all"]),
    "part": lambda e: q.joint_degrees(e).partition(lambda d: d[0] % 2, [0, 1])[1],
    "groups of paths": lambda e: q.joint_degrees(e).concat(
        paths(e).group_by(lambda p: p[:2], len).select(lambda g: g.value)
    ),
    "repeated nodes": lambda e: e.join(with_degree(e), lambda x: x.dst, lambda y: y[0]).select(
        lambda r: (r[0][0] == r[1][1], r[1][2])
    ),
    **{
        f"motif {number}": lambda e, pattern=pattern: q.motif(e, pattern)
        for number, pattern in enumerate(nx.graph_atlas_g()[:53])
        if len(pattern) > 1 and nx.is_connected(pattern)
    },
}


def plan_of(query):
    return query(wl.Session.rehearsal(seed=0).protect_graph([(0, 1)], budget=1, name="edges"))._plan


def as_edge_list(graph):
    return load_graph(graph)[0]


def assert_close(got, expected):
    keys = set(got) | set(expected)
    assert {k: got.get(k, 0) for k in keys} == pytest.approx({k: expected.get(k, 0) for k in keys}, abs=1e-11)


def from_scratch(plan, graph):
    return evaluate_from_scratch(plan, {"edges": as_edge_list(graph).weights()})


def valid_swaps(graph, rng):
    while True:
        (a, b), (c, d) = (rng.sample(edge, 2) for edge in rng.sample(sorted(graph.edges), 2))
        if a != d and c != b and not graph.has_edge(a, d) and not graph.has_edge(c, b):
            yield a, b, c, d


def assert_follows_swaps(plan, graph, swaps):
    tracker, rng = Following(plan, as_edge_list(graph)), random.Random(0)
    for a, b, c, d in itertools.islice(valid_swaps(graph, rng), swaps):
        tracker.swap((a, b, c, d), keep := rng.random() >= 0.3)
        if keep:
            graph.remove_edges_from([(a, b), (c, d)])
            graph.add_edges_from([(a, d), (c, b)])
    assert_close(tracker.output(0), from_scratch(plan, graph))


@pytest.mark.parametrize("name", QUERIES)
def test_whole_graphs_and_swaps_agree_with_scratch(name):
    plan = plan_of(QUERIES[name])
    assert explain(plan).engine == "compiled", explain(plan).reason
    graph = (
        nx.gnp_random_graph(8, 0.65, seed=1)
        if "motif" in name
        else nx.powerlaw_cluster_graph(16, 3, 0.7, seed=1)
    )
    graph.add_edge(0, 99)
    expected = from_scratch(plan, graph)
    got = evaluate(plan, {"edges": as_edge_list(graph)})
    assert got.keys() == expected.keys()
    assert_close(got, expected)
    assert_follows_swaps(plan, graph, 25)


@pytest.mark.parametrize("bytes_per_edge", [0, 1, 64])
@pytest.mark.parametrize("name", ["triangle layers", "squares, sorted", "capped wedges in two layers"])
def test_every_way_of_finding_neighbours(name, bytes_per_edge, monkeypatch):
    monkeypatch.setattr(adjacency, "BIT_ROW_BYTES_PER_EDGE", bytes_per_edge)
    graph = nx.powerlaw_cluster_graph(70, 2, 0.9, seed=2)
    graph.add_edges_from((hub, leaf) for hub in (0, 1) for leaf in range(100, 110))  # past the cap
    graph.add_edge(0, 1)
    assert_follows_swaps(plan_of(QUERIES[name]), graph, 60)


@pytest.mark.parametrize("name", [name for name in QUERIES if "motif" not in name])
@pytest.mark.parametrize("edges", [[], [(0, 1)], [("a", (1, 2)), ((1, 2), 2.5), (2.5, "a")]])
@pytest.mark.slow
def test_tiny_graphs(name, edges):
    plan, graph = plan_of(QUERIES[name]), nx.Graph(edges)
    assert_close(evaluate(plan, {"edges": as_edge_list(graph)}), from_scratch(plan, graph))
    assert_close(Following(plan, as_edge_list(graph)).output(0), from_scratch(plan, graph))


def test_the_closed_forms():
    graph = as_edge_list(nx.karate_club_graph())
    for case in CASES:
        plan, expected = plan_of(case.query), case.weights(nx.karate_club_graph())
        assert explain(plan).engine == "compiled"
        assert evaluate(plan, {"edges": graph}) == pytest.approx(expected, rel=1e-13)
        assert Following(plan, graph).output(0) == pytest.approx(expected, rel=1e-9)


def test_the_result_does_not_depend_on_labels_or_order():
    graph = nx.powerlaw_cluster_graph(60, 4, 0.6, seed=3)
    renamed = nx.relabel_nodes(graph, dict(enumerate(np.random.default_rng(0).permutation(60).tolist())))
    for name in ("triangle layers", "squares, sorted", "capped wedges", "degree sum layers"):
        plan = plan_of(QUERIES[name])
        assert evaluate(plan, {"edges": as_edge_list(graph)}) == evaluate(
            plan, {"edges": as_edge_list(renamed)}
        )


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (lambda e: total(e.where(lambda x: x.src < x.dst)), "reads a node's label"),
        (lambda e: total(e.where(lambda x: x.src == 3)), "label"),
        (paths, "name nodes"),
        (lambda e: total(e.select(wl.trusted(lambda x: x))), "trusted"),
        (lambda e: total(damped(e).join(e, lambda x: x.dst, lambda y: y.src)), "not a function of degrees"),
        (lambda e: total(e.group_by(lambda x: x.src, lambda g: g[0])), "more of the group"),
    ],
)
def test_what_does_not_compile_says_why_and_is_still_right(query, cause):
    plan, graph = plan_of(query), nx.karate_club_graph()
    assert explain(plan).engine == "dataflow"
    assert cause in explain(plan).reason
    assert_close(evaluate(plan, {"edges": as_edge_list(graph)}), from_scratch(plan, graph))


def test_plans_on_degrees_alone_are_constant():
    stars = plan_of(lambda edges: q.motif(edges, nx.star_graph(3)))
    assert all(explain(plan).constant for plan in (plan_of(q.degree_sequence), stars))
    assert not explain(plan_of(q.joint_degrees)).constant


def test_weights_are_worded_in_degrees():
    assert explain(plan_of(paths)).weight == "(a, b, c): 1/(2 d_b) for each a–b, b–c, a≠c"
    assert "1/(2 (d_a + d_b + 1))" in explain(plan_of(q.joint_degrees)).weight


def test_a_rehearsal_hears_of_dropped_records():
    dropped = []
    graph = as_edge_list(nx.karate_club_graph())
    evaluate(plan_of(QUERIES["failing function"]), {"edges": graph}, lambda *drop: dropped.append(drop[1]))
    assert dropped
    assert all(degrees[1] == 3 for degrees in dropped)
