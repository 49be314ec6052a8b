"""The incremental engine gives what evaluating from scratch gives, whatever changes led to the data."""

import math
import pickle
import random
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.closed_forms import CASES
from tests.engine.stepping import dataflow, push, stored_rows
from tests.engine.strategies import distance, plan_lists, source_data, updates
from wpinq_lab.engine.dataflow.kernels.flows import Memory, OutOfRoom
from wpinq_lab.engine.dataflow.kernels.operators import settle
from wpinq_lab.engine.dataflow.network import TooHeavy
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import build
from wpinq_lab.language.plan import Source
from wpinq_lab.privacy import plan_of

EDGES, ROWS = Source("edges", "graph"), Source("rows", "table")


def both_ways(edges, weight=1.0):
    return {pair: weight for a, b in edges for pair in ((a, b), (b, a))}


def plan_on_edges(query):
    return plan_of(query(wl.Session.rehearsal().protect_graph(nx.path_graph(2), budget=1, name="edges")))


def paths(result=lambda x, y: (x.src, x.dst, y.dst)):
    return build.join(EDGES, EDGES, lambda x: x.dst, lambda y: y.src, result)


def on_a_grid(datasets):
    """Weights that floats add up exactly, so that the reference and the engine hold the same sources."""
    return {name: {r: round(w * 2**30) / 2**30 for r, w in part.items()} for name, part in datasets.items()}


@settings(max_examples=150)
@given(plan_lists(), source_data, st.lists(st.tuples(updates, st.booleans()), max_size=6), st.booleans())
@pytest.mark.slow
def test_random_plans_under_random_updates(plans, data, steps, flat):
    # A record of another form makes each of b's records a single word.
    options = {"to_come": {"a": [(0, 0)], "b": [(0, 0) if flat else None]}}
    data = on_a_grid(data)
    flow = dataflow(plans, data, **options)
    for update, keep in steps:
        push(flow, on_a_grid(update), keep)
        for name, weights in on_a_grid(update).items() if keep else ():
            data[name] |= {record: data[name].get(record, 0) + w for record, w in weights.items()}
    fresh = dataflow(plans, data, **options)
    assert stored_rows(flow) == stored_rows(fresh)
    for i, plan in enumerate(plans):
        assert flow.output(i) == fresh.output(i)
        assert distance(flow.output(i), evaluate_from_scratch(plan, data)) < 1e-7


def test_the_closed_forms_on_both_engines():
    karate = both_ways(nx.karate_club_graph().edges)
    plans, arcs = [plan_on_edges(case.query) for case in CASES], list(karate)
    flow = dataflow(plans, {"edges": dict.fromkeys(arcs[:100], 1.0)})
    for start in range(100, len(arcs), 20):
        push(flow, {"edges": dict.fromkeys(arcs[start : start + 20], 1.0)})
    for i, case in enumerate(CASES):
        exact = case.weights(nx.karate_club_graph())
        assert evaluate_from_scratch(plans[i], {"edges": karate}) == pytest.approx(exact, rel=1e-12)
        assert flow.output(i) == pytest.approx(exact, rel=1e-9)


def test_taking_every_edge_away_leaves_nothing():
    plans = [plan_on_edges(wl.queries.triangles_by_degree), plan_on_edges(wl.queries.degree_sequence)]
    edges = list(nx.gnm_random_graph(12, 40, seed=0).edges)
    flow = dataflow(plans, {"edges": both_ways(edges)})
    assert all(stored_rows(flow))
    for edge in random.Random(0).sample(edges, len(edges)):
        push(flow, {"edges": both_ways([edge], -1.0)})
    assert not any(stored_rows(flow))


def test_rounding_error_makes_no_record():
    thirds = build.select(build.select_many(ROWS, lambda r: [(r, 0), (r, 1), (r, 2)]), lambda pair: pair[0])
    nothing, pieces = build.except_(thirds, ROWS), build.shave(thirds, 1)
    for bound in (1000, 2000):  # A third is rounded down at one of these, and up at the other.
        flow = dataflow([nothing, pieces], {"rows": {"a": 1.0}}, bound)
        assert flow.output(0) == {} and list(flow.output(1)) == [("a", 0)]


def test_a_shared_sub_plan_runs_once():
    twice = [build.select(paths(), lambda p: p[0]), build.select(paths(), lambda p: p[1])]
    # The join's two sides and its groups, and the two outputs.
    assert len(dataflow(twice, {"edges": {}}).circuit.tables) == 5


def test_python_is_asked_once_for_each_distinct_input():
    calls = Counter()
    counting = wl.trusted(lambda *values: calls.update([values]) or 0)
    plans = [paths(counting), build.group_by(EDGES, lambda e: e.src, counting)]
    flow = dataflow(plans, {"edges": both_ways(nx.cycle_graph(5).edges)})
    for keep in (False, False, True):
        push(flow, {"edges": both_ways([(0, 2)])}, keep)
    assert ((2, 0), (0, 1)) in calls and (((0, 1), (0, 2), (0, 4)),) in calls
    assert set(calls.values()) == {1}


def test_a_step_that_is_interrupted_can_be_taken_back():
    def result(x, y):
        if y[1] == 99:
            raise KeyboardInterrupt
        return x[0], y[1]

    flow = dataflow([paths(wl.trusted(result))], {"edges": both_ways(nx.cycle_graph(5).edges)})
    before = flow.output(0), stored_rows(flow)
    with pytest.raises(KeyboardInterrupt):
        push(flow, {"edges": both_ways([(0, 99)])})
    settle(flow.circuit, False)
    assert (flow.output(0), stored_rows(flow)) == before


def test_a_heavy_public_table_costs_the_other_weights_no_precision():
    heavy, data = build.public({0: 1e30, 1: 1e30}), {"rows": {0: 1 / 3, 1: 5.0, 2: 1.0}}
    plans = [build.join(ROWS, heavy, lambda r: r, lambda r: r, lambda x, y: x), build.intersect(heavy, ROWS)]
    flow = dataflow(plans, data)
    for i in range(2):
        assert flow.output(i) == pytest.approx({0: 1 / 3, 1: 5.0}, rel=1e-12)


@pytest.mark.parametrize(
    "plan",
    [
        build.concat(ROWS, build.public({0: 1e30})),
        build.intersect(ROWS, build.public({0: 1e30, 1: 0.5})),
    ],
)
def test_weights_that_do_not_fit_are_refused(plan):
    with pytest.raises(TooHeavy):
        dataflow([plan], {"rows": {0: 1.0, 1: 1.0}})


def test_a_join_is_counted_and_refused_before_it_is_made():
    memory, star = Memory(10**9), both_ways((0, leaf) for leaf in range(1, 20_001))
    with pytest.raises(OutOfRoom) as refusal:
        dataflow([EDGES, paths()], {"edges": star}, bound=10**5, memory=memory)
    assert refusal.value.plan == 1 and 20 < refusal.value.needed / 20_000**2 < 30
    assert memory.used < 2 * 10**7


@pytest.mark.parametrize("query", ["triangles_by_intersect", "triangles_by_degree", "joint_degrees"])
def test_a_stored_record_takes_about_a_hundred_bytes_at_most(query):
    edges, memory = both_ways(nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0).edges), Memory(math.inf)
    flow = dataflow([plan_on_edges(getattr(wl.queries, query))], {"edges": edges}, 10**4, memory=memory)
    assert memory.used / sum(stored_rows(flow)) < 100


def test_a_plan_survives_pickling():
    plan = pickle.loads(pickle.dumps(plan_on_edges(wl.queries.triangles_by_degree)))
    flow = dataflow([plan], {"edges": both_ways(nx.complete_graph(4).edges)})
    assert flow.output(0) == {(3, 3, 3): pytest.approx(4 / 9)}
