"""Queries that read node attributes, in the compiled engine."""

import random

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from tests.closed_forms import GROUP_CASES
from tests.engine.stepping import Following
from tests.engine.test_compiled import (
    as_edge_list,
    assert_close,
    assert_follows_swaps,
    damped,
    from_scratch,
    paths,
    rotated,
    total,
    with_degree,
)
from wpinq_lab.engine.compiled import census, split, swap_state
from wpinq_lab.engine.compiled.kernels.proposals import Mixture
from wpinq_lab.engine.compiled.kernels.steps import Goal, run_steps
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.explain import explain
from wpinq_lab.privacy import plan_of

q = wl.queries


def triangles(edges):
    return rotated(edges).intersect(paths(edges))


def squares(edges):
    walks = paths(edges).join(paths(edges), lambda x: x[1:], lambda y: y[:2], lambda x, y: (*x, y[2]))
    walks = walks.where(lambda w: w[0] != w[3])
    return walks.intersect(walks.select(lambda w: (w[2], w[3], w[0], w[1])))


QUERIES = {
    "mixing": lambda e, p: q.mixing(e, "grade"),
    "degrees by group": lambda e, p: q.degrees_by_group(e, "grade"),
    "triangles within groups": lambda e, p: q.triangles_within_groups(e, "sex", [0.05, 1]),
    "two attributes": lambda e, p: e.select(lambda x: (p[x.src].grade, p[x.dst].sex)),
    "whole rows": lambda e, p: e.select(lambda x: p[x.src] == p[x.dst]),
    "listed ends": lambda e, p: e.select(lambda x: (x.src in p) + (x.dst in p)),
    "a function that fails on None": lambda e, p: e.select(lambda x: abs(p[x.src].age - p[x.dst].age) // 2),
    "sorted pairs in a set": lambda e, p: e.select(lambda x: tuple(sorted({str(p[v].grade) for v in x}))),
    "a part": lambda e, p: e.partition(lambda x: p[x.src].sex, ["f", "m"])["f"].select(
        lambda x: p[x.dst].age
    ),
    "damped mixing": lambda e, p: damped(e).select(lambda x: (p[x.src].grade, p[x.dst].grade)),
    "degrees in the key": lambda e, p: with_degree(e).select(lambda x: (p[x[1]].grade, x[2] // 2)),
    "degree against age": lambda e, p: with_degree(e).select(lambda x: x[2] * p[x[1]].age > 30),
    "a test of both": lambda e, p: total(with_degree(e).where(lambda x: x[2] + 5 > p[x[1]].age)),
    "a test inside a minimum": lambda e, p: total(
        rotated(e).where(lambda t: p[t[0]].sex == "f").intersect(paths(e))
    ),
    "endless layers": lambda e, p: damped(e).shave(0.1).select(lambda s: (p[s.record[1]].sex, s.index)),
    "triangles by groups": lambda e, p: triangles(e).select(lambda t: tuple(p[v].grade for v in t)),
    "paths by their ends": lambda e, p: paths(e).select(lambda t: (p[t[0]].sex, p[t[2]].grade)),
    "squares within groups": lambda e, p: squares(e).select(lambda w: len({p[v].sex for v in w})),
    "capped wedges by their middle": lambda e, p: total(
        paths(e).where(lambda t: p[t[1]].sex == "f").select(lambda t: (t[0], t[2])).intersect(e)
    ),
    "named nodes": lambda e, p: e.group_by(lambda x: (x.src, p[x.src].grade), len),
}


def school(nodes, grades=3, seed=0):
    """The last node has no row, and the first has no age."""
    rng = random.Random(seed)
    rows = [
        {
            "id": v,
            "grade": rng.randrange(grades),
            "sex": rng.choice("fm"),
            "age": rng.randint(6, 12) if v else None,
        }
        for v in range(nodes - 1)
    ]
    return wl.Session.rehearsal().protect_graph([(0, 1)], budget=1, name="edges", nodes=rows)


def assert_agrees(name, swaps=25):
    edges, graph = school(16), nx.powerlaw_cluster_graph(16, 3, 0.7, seed=1)
    plan = plan_of(QUERIES[name](edges, edges.nodes))
    assert explain(plan).engine == "compiled", explain(plan).reason
    expected, got = from_scratch(plan, graph), evaluate(plan, {"edges": as_edge_list(graph)})
    assert expected and got.keys() == expected.keys()
    assert_close(got, expected)
    assert_follows_swaps(plan, graph, swaps)
    assert Following(plan, as_edge_list(nx.Graph())).output(0) == {}


@pytest.mark.parametrize("name", QUERIES)
def test_whole_graphs_and_swaps_agree_with_scratch(name):
    assert_agrees(name)


@pytest.mark.parametrize("name", ["damped mixing", "triangles within groups", "squares within groups"])
def test_terms_too_large_to_split_and_kinds_too_many_to_hold(name, monkeypatch):
    monkeypatch.setattr(split, "_MOST_CELLS", -(10**6))
    monkeypatch.setattr(census, "MOST_KINDS_HELD", 8)
    monkeypatch.setattr(swap_state, "_MOST_KINDS_AT_ONCE", 0)
    monkeypatch.setattr(swap_state, "_VISITS_BEFORE_FORGETTING", 10)
    assert_agrees(name, swaps=60)


@pytest.mark.parametrize("case", GROUP_CASES, ids=str)
def test_the_closed_forms(case):
    graph = nx.karate_club_graph()
    query = case.query(wl.Session.rehearsal().protect_graph(graph, budget=1, name="edges", nodes=True))
    assert query.uses == {"edges": case.uses}
    assert explain(plan_of(query)).engine == "compiled"
    assert query.peek() == pytest.approx(case.weights(graph), rel=1e-13)
    assert from_scratch(plan_of(query), graph) == pytest.approx(case.weights(graph), rel=1e-13)
    assert Following(plan_of(query), as_edge_list(graph)).output(0) == pytest.approx(case.weights(graph))


def test_a_missing_column_or_table_is_named():
    with pytest.raises(wl.QueryError, match="no column 'house'.*'grade', 'sex', 'age'"):
        q.mixing(school(5), "house")
    with pytest.raises(wl.QueryError, match="no node table"):
        q.degrees_by_group(wl.Session().protect_graph([(0, 1)], budget=1), "grade")


def test_what_does_not_compile_says_why():
    edges = school(16)
    people = edges.nodes
    by_degree = with_degree(edges).select(lambda x: people[x[2]].grade)
    assert "other than a node" in explain(plan_of(by_degree)).reason
    inside = edges.where(lambda x: people[x.src].sex == people[x.dst].sex)
    assert "not a function of degrees" in explain(plan_of(q.triangles_by_intersect(inside))).reason


def table_bytes(tables):
    return sum(map(table_bytes, tables)) if isinstance(tables, tuple) else np.asarray(tables).nbytes


def test_tables_stay_small_with_thousands_of_classes_and_degrees():
    edges, graph = school(3000, grades=42), as_edge_list(nx.powerlaw_cluster_graph(3000, 5, 0.5, seed=0))
    plain = [plan_of(q.triangle_layers(edges, [0.02, 1])), plan_of(q.degree_gap_layers(edges, 5, [0.1, 1]))]
    grouped = [plan_of(q.mixing(edges, column)) for column in ("grade", "sex", "age")]
    grouped.append(plan_of(q.triangles_within_groups(edges, "grade")))
    without, with_groups = SwapState(plain, graph, {}), SwapState(plain + grouped, graph, {})
    assert table_bytes(with_groups.arrays) < 2 * table_bytes(without.arrays)
    assert all(with_groups.knows_every_key(plan) for plan in range(6))


@pytest.mark.parametrize("kind", ["closing", "similar_ends", "similar_tails", "uniform"])
def test_guided_swaps_mostly_keep_a_measured_mixing(kind):
    """Only swaps that keep the mixing are accepted here. Seeded, and each share has an error of about 1%."""
    edges, graph = school(1000, grades=8), as_edge_list(nx.gnm_random_graph(1000, 10_000, seed=0))

    def accepted(keeping):
        state = SwapState([plan_of(q.mixing(edges, "grade"))], graph, {})
        totals = state.arrays.totals.astype(np.float64)
        goal = Goal(totals, np.full(len(totals), state.book.unit), 1000.0, 0.0, True)
        mixture = Mixture(keeping=keeping, **({} if kind == "uniform" else {kind: 1.0}))
        return run_steps(state.arrays, goal, mixture, np.ones(1, np.uint64), 2000)[1] / 2000

    assert accepted(0.0) < 0.3
    assert accepted(1.0) > 0.8
