"""The incremental engine gives exactly what evaluating from scratch gives."""

import gc
import math
import pickle
import random
import tracemalloc

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.closed_forms import CASES
from tests.engine.strategies import plan_lists, source_data, updates
from wpinq_lab.engine.dataflow import Dataflow, estimate_bytes
from wpinq_lab.engine.dataflow.injective import is_injective
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import build
from wpinq_lab.language.plan import Source

EDGES = Source("edges", "graph")


def both_ways(edges, weight=1.0):
    return {pair: weight for a, b in edges for pair in ((a, b), (b, a))}


def library_plan(call):
    edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(2), budget=1, name="edges")
    return eval(call, {**vars(wl.queries), "edges": edges})._plan


def paths(result=lambda x, y: (x.src, x.dst, y.dst)):
    return build.join(EDGES, EDGES, lambda x: x.dst, lambda y: y.src, result)


@settings(max_examples=300)
@given(plan_lists(), source_data, st.lists(st.tuples(updates, st.sampled_from(["commit", "undo", "wait"]))))
def test_random_plans_under_random_updates(plans, data, steps):
    def from_scratch(history):
        # A source's weight is the exact sum of its updates.
        sources = {name: {} for name in data}
        for name, weights in sources.items():
            parts = [update.get(name, {}) for update in history]
            weights.update({r: math.fsum(part.get(r, 0) for part in parts) for r in set().union(*parts)})
        return [evaluate_from_scratch(plan, sources) for plan in plans]

    flow, committed, pending = Dataflow(plans, data), [data], []
    before = from_scratch(committed)
    for update, ending in steps:
        pending.append(update)
        after = from_scratch(committed + pending)
        for changes, old, new in zip(flow.push(update), before, after, strict=True):
            pairs = {r: (old.get(r, 0), new.get(r, 0)) for r in old | new}
            assert changes == {r: pair for r, pair in pairs.items() if pair[0] != pair[1]}
        if ending != "wait":
            getattr(flow, ending)()
            committed, pending = committed + pending if ending == "commit" else committed, []
        before = from_scratch(committed) if ending == "undo" else after
    assert [flow.output(i) for i in range(len(plans))] == before


def test_the_closed_forms_on_both_engines():
    karate = both_ways(nx.karate_club_graph().edges)
    edges = wl.Session.rehearsal().protect_graph(nx.path_graph(2), budget=1, name="edges")
    plans = [case.query(edges)._plan for case in CASES]
    arcs = list(karate)
    flow = Dataflow(plans, {"edges": dict.fromkeys(arcs[:100], 1.0)})
    for start in range(100, len(arcs), 20):
        flow.push({"edges": dict.fromkeys(arcs[start : start + 20], 1.0)})
    for i, case in enumerate(CASES):
        exact = case.weights(nx.karate_club_graph())
        assert evaluate_from_scratch(plans[i], {"edges": karate}) == pytest.approx(exact, rel=1e-12)
        assert flow.output(i) == pytest.approx(exact, rel=1e-12)


def test_a_long_run_leaves_no_drift_and_no_ghosts():
    plans = [library_plan(f"{name}(edges)") for name in ("triangles_by_degree", "degree_sequence")]
    graph, rng = nx.gnm_random_graph(12, 20, seed=0), random.Random(0)
    flow = Dataflow(plans, {"edges": both_ways(graph.edges)})
    for _ in range(400):
        edge = rng.sample(range(12), 2)
        present = graph.has_edge(*edge)
        flow.push({"edges": both_ways([edge], -1.0 if present else 1.0)})
        if rng.random() < (0.2 if present else 0.6):
            flow.undo()
        else:
            flow.commit()
            (graph.remove_edge if present else graph.add_edge)(*edge)
    for i, plan in enumerate(plans):
        assert flow.output(i) == evaluate_from_scratch(plan, {"edges": both_ways(graph.edges)}) != {}
    flow.push({"edges": both_ways(graph.edges, -1.0)})
    flow.commit()
    empty = Dataflow(plans, {"edges": {}})
    assert list(map(contents, flow._stores)) == list(map(contents, empty._stores))


def contents(store):
    return {
        name: contents(value) if hasattr(value, "journal") else value
        for name, value in vars(store).items()
        if not callable(value)
    }


def counting(calls):
    return wl.trusted(lambda *records: calls.append(records) or records)


def test_join_skips_unchanged_pairs_when_the_norm_stays():
    calls = []
    star = {(0, leaf): 1.0 for leaf in range(1, 31)}
    plan = build.join(EDGES, EDGES, lambda x: x.src, lambda y: y.src, counting(calls))
    flow = Dataflow([plan], {"edges": star})
    calls.clear()
    flow.push({"edges": {(0, 1): -1.0, (0, 99): 1.0}})
    assert len(calls) == 2 * (30**2 - 29**2)


def test_a_shared_sub_plan_runs_once():
    twice = [build.select(paths(), lambda p: p[0]), build.select(paths(), lambda p: p[1])]
    assert len(Dataflow(twice, {"edges": {}})._operators) == 3


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (paths(), True),
        (paths(None), True),
        (paths(lambda x, y: (x.src, y.dst)), False),
        (build.select(paths(), lambda p: p[::-1]), True),
        (build.select(paths(), lambda p: (p[0], p[1], p[1])), False),
        (build.select(Source("rows", "table"), lambda r: (r[1], r[0])), False),
    ],
)
def test_only_an_operator_that_keeps_every_field_is_injective(plan, expected):
    assert is_injective(plan) is expected


@pytest.mark.parametrize("query", ["triangles_by_intersect", "triangles_by_degree", "joint_degrees"])
def test_the_memory_estimate_is_near_the_peak(query, monkeypatch):
    monkeypatch.setattr("wpinq_lab.engine.dataflow.memory.SAMPLE_SIZE", 1500)
    plan = library_plan(f"{query}(edges)")
    sources = {"edges": both_ways(nx.powerlaw_cluster_graph(200, 3, 0.5, seed=0).edges)}
    estimate = estimate_bytes([plan], sources)
    gc.collect()
    tracemalloc.start()
    Dataflow([plan], sources)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.7 * peak < estimate < 3 * peak


def test_the_estimate_does_not_build_what_it_measures(monkeypatch):
    monkeypatch.setattr("wpinq_lab.engine.dataflow.memory.SAMPLE_SIZE", 2000)
    star = both_ways((0, leaf) for leaf in range(1, 100_001))
    assert 100 < estimate_bytes([paths()], {"edges": star}) / 100_000**2 < 1000


def test_a_plan_survives_pickling():
    plan, data = library_plan("triangles_by_degree(edges)"), {"edges": both_ways(nx.complete_graph(4).edges)}
    assert Dataflow([pickle.loads(pickle.dumps(plan))], data).output(0) == {(3, 3, 3): pytest.approx(4 / 9)}
