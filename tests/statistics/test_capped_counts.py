"""Capped counts against a plain linear program, and as measurements: priced, stored and replayed."""

import json
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import wpinq_lab as wl
from wpinq_lab import io
from wpinq_lab.graphs.mechanisms import statistic_of
from wpinq_lab.node_table import NodeTable
from wpinq_lab.privacy import session_of
from wpinq_lab.statistics import capped, packing, people

KARATE = nx.karate_club_graph()
arcs = st.lists(
    st.tuples(st.integers(0, 7), st.integers(0, 7)).filter(lambda arc: arc[0] != arc[1]), unique=True
)


def by_definition(copies, cap):
    """Each copy is a list of its holders."""
    holders = list({holder for copy in copies for holder in copy})
    incidence = [[holder in copy for copy in copies] for holder in holders]
    return -linprog([-1] * len(copies), incidence, [cap] * len(holders), bounds=(0, 1)).fun if copies else 0


def triangles(graph):
    return [tuple(sorted(clique)) for clique in nx.enumerate_all_cliques(graph) if len(clique) == 3]


def rehearsed(graph, **options):
    return wl.Session.rehearsal().protect_graph(graph, budget=1e7, **options)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(arcs, st.integers(1, 4))
def test_each_count_is_its_linear_program(pairs, cap):
    graph, simple = io.load_graph(pairs, directed=True)[0], nx.Graph(pairs)
    for found, copies in [
        (capped.capped_edges(graph, cap), pairs),
        (capped.capped_edges(graph.undirected(), cap), list(simple.edges)),
        (capped.capped_mutual_pairs(graph, cap), [(a, b) for a, b in pairs if a < b and (b, a) in pairs]),
        (capped.capped_arcs(graph, cap, cap), [(("tail", a), ("head", b)) for a, b in pairs]),
        (capped.capped_triangles(graph, cap, "node"), triangles(simple)),
        (capped.capped_triangles(graph, cap, "edge"), [list(combinations(t, 2)) for t in triangles(simple)]),
    ]:
        assert found["total"] == pytest.approx(by_definition(copies, cap), abs=1e-6)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(arcs, st.integers(1, 12))
def test_a_balance_is_the_difference_of_two_linear_programs(pairs, cap):
    group, toll = {node: node % 3 for node in range(6)}, {0: 1, 1: 3, None: -2}
    table = NodeTable.of({node: (value,) for node, value in group.items()}, ["group"])
    ends = {pair: [group.get(node) for node in pair] for pair in pairs}
    scores = {pair: 5 * (a == b) - toll.get(a, 0) - toll.get(b, 0) for pair, (a, b) in ends.items()}
    above, below = ([pair for pair in pairs for _ in range(sign * scores[pair])] for sign in (1, -1))
    graph = replace(io.load_graph(pairs, directed=True)[0], nodes=table)
    found = people.balance_of_ties(graph, "group", 5, tuple(toll.items()), cap)["total"]
    assert found == pytest.approx(by_definition(above, cap) - by_definition(below, cap), abs=1e-6)


@pytest.mark.parametrize("cap", [1, 7, 40, 10**6])
def test_triangles_of_a_larger_graph(cap):
    graph = nx.gnp_random_graph(30, 0.4, seed=cap)
    found = capped.capped_triangles(io.load_graph(graph)[0], cap, "node")["total"]
    assert found == pytest.approx(by_definition(triangles(graph), cap))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(arcs.filter(bool), st.booleans(), st.integers(1, 3))
def test_one_edge_moves_a_count_by_no_more_than_its_price(pairs, directed, cap):
    rest = [pair for pair in pairs if pair != pairs[0] and (directed or pair != pairs[0][::-1])]
    for pattern in ("edge", "mutual", "triangle"):
        one, other = (
            wl.mechanisms.capped_count(
                rehearsed(ties, directed=directed).where(lambda e: e.src != 3), pattern, cap
            )
            for ties in (pairs, rest)
        )
        change = one.peek().get("total", 0) - other.peek().get("total", 0)
        assert -1e-6 <= change <= one.cost(epsilon=1)["edges"] + 1e-6


def test_it_is_charged_once_with_the_noise_of_its_cap():
    edges = rehearsed(KARATE)
    first = wl.mechanisms.capped_count(edges, "triangle", cap=10, spend=0.5)
    query = wl.mechanisms.capped_count(edges, "triangle", cap=10)
    again = query.noisy_count(spend=0.5)
    assert (again["total"], again.replayed, session_of(edges).spent("edges")) == (first, True, 0.5)
    assert again.scale == pytest.approx(20 * (1 + 2 * packing.TOLERANCE), rel=1e-3) and query.peek() == {
        "total": 45
    }
    assert "triangles_capped_at_edges(cap=10)" in repr(query)


def test_a_respondent_pays_for_all_their_answers_and_a_skeleton_for_one_arc():
    survey = rehearsed(KARATE.to_directed(), directed=True, person="source", max_rows=20)
    assert wl.mechanisms.capped_count(survey, "triangle", cap=3).cost(epsilon=1) == {"edges": 60}
    skeleton = wl.queries.undirected(rehearsed(KARATE.to_directed(), directed=True))
    query = wl.mechanisms.capped_count(skeleton, "edge", cap=100)
    assert (query.peek(), query.cost(epsilon=1)) == ({"total": 78}, {"edges": 1})


def test_refusals_cost_nothing():
    edges = rehearsed(KARATE)
    count = wl.mechanisms.capped_count
    for attempt, cause in [
        (lambda: count(edges, "square", 3, spend=1), "'edge', 'mutual' or 'triangle'"),
        (lambda: count(edges, "edge", 0, spend=1), "cap must be a whole number"),
        (lambda: count(edges.concat(edges), "edge", 3, spend=1), "as protect_graph gives it"),
        (lambda: count(edges, "edge", 3).select(lambda key: 1), "no operator can follow"),
        (lambda: count(edges, "edge", 3).noisy_sum(lambda key: 1, 0, 1, spend=1), "no operator can follow"),
        (lambda: statistic_of(edges, "capped_arcs", tails=1, heads=1), "where the unit is an edge"),
    ]:
        with pytest.raises(wl.QueryError, match=cause):
            attempt()
    assert session_of(edges).spent("edges") == 0


def test_a_release_stores_a_statistic_and_checks_its_price(tmp_path):
    m = wl.mechanisms.capped_count(rehearsed(KARATE), "triangle", cap=4).noisy_count(spend=2, name="t")
    wl.Release([(m, ["total"])]).save(tmp_path / "r.json")
    stored = wl.Release.load(tmp_path / "r.json")["t"]
    assert (stored["total"], stored.cost) == (m["total"], {"edges": 2})
    document = json.loads((tmp_path / "r.json").read_text())
    del document["checksum"]
    document["plans"]["operators"][-1]["sensitivity"] = 1
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(wl.DataError, match="another sensitivity"):
        wl.Release.load(tmp_path / "r.json")


def test_one_edge_moves_the_sorted_degrees_by_two():
    before = statistic_of(rehearsed(KARATE), "sorted_degrees").peek()
    after = statistic_of(rehearsed(list(KARATE.edges)[1:]), "sorted_degrees").peek()
    assert np.abs([before[rank] - after.get(rank, 0) for rank in before]).sum() == 2


@pytest.mark.parametrize("cap", [5, 150, 400])
@pytest.mark.slow
def test_newtons_method_agrees_with_the_plain_program_on_a_dense_core(cap, monkeypatch):
    graph = nx.gnp_random_graph(50, 0.7, seed=cap)
    monkeypatch.setattr(packing, "_MANY_COPIES", 0)
    monkeypatch.setattr(packing, "_by_highs", lambda *_: [])
    found = capped.capped_triangles(io.load_graph(graph)[0], cap, "node")["total"]
    assert found == pytest.approx(by_definition(triangles(graph), cap), abs=packing.TOLERANCE * cap)
