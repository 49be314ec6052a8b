"""Chains on the dataflow engine: long runs, data that outgrows its start, and live measurements."""

import dataclasses
import threading

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from tests.engine.stepping import stored_rows
from tests.synthesis.run_helpers import chosen, rehearsed, rehearsed_rows, ring, triangle_target, triangles
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.measurements.observed import observed
from wpinq_lab.privacy import plan_of
from wpinq_lab.synthesis.chains.building import build_chain
from wpinq_lab.synthesis.chains.dataflow import chain as chains
from wpinq_lab.synthesis.job.job import make_job

PEOPLE = [(age, town) for age in (20, 30, 30, 70) for town in ("north", "south", "south")]
REPLACE = wl.walks.Replace({"age": range(0, 100, 10), "town": ["north", "south", "east"]}, size=12)


def chain_for(measured, **settings):
    job = make_job(measured, seed=0, **settings)
    start_rng, step_rng, _ = job.generators(0)
    return build_chain(job.followed, job.draw_start(start_rng), job.walks, step_rng, room=10**9)


def weights_of(chain):
    return {name: part if isinstance(part, dict) else part.weights() for name, part in chain.data().items()}


def assert_outputs_follow_the_data(chain, queries):
    for output, query in zip(chain.outputs(), queries, strict=True):
        assert output == pytest.approx(evaluate_from_scratch(plan_of(query), weights_of(chain)), rel=1e-9)


def proposing(propose):
    return type("Own", (wl.walks.Walk,), {"propose": lambda self, data, rng: propose(data, rng)})()


@pytest.mark.slow
def test_a_million_steps_leave_no_drift_no_ghosts_and_no_growth():
    edges = rehearsed(ring())
    queries = [wl.queries.triangles_by_intersect(edges), edges.damp(lambda e: e.src, 1.5).shave(0.3)]
    chain = chain_for([chosen(q, {"triangle": 2.0}) for q in queries], start=nx.path_graph(5), walk="toggle")
    chain.advance(10**5, 1.0)
    used = chain._dataflow.memory.used
    assert chain.advance(9 * 10**5, 1.0) > 10**5
    assert chain._dataflow.memory.used <= 1.5 * used
    assert_outputs_follow_the_data(chain, queries)
    before = chain.outputs(), stored_rows(chain._dataflow)
    chain.restore(chain.snapshot())
    assert (chain.outputs(), stored_rows(chain._dataflow)) == before


def live_graph_case(**settings):
    edges = rehearsed(nx.karate_club_graph())
    queries = [edges.select(lambda e: (e.src, e.dst % 9)), wl.queries.triangles_by_degree(edges)]
    return queries, {"start": nx.gnm_random_graph(34, 78, seed=0), **settings}


def live_table_case():
    rows = rehearsed_rows(PEOPLE)
    return [rows, rows.group_by(lambda r: r[1], lambda g: g[0][0])], {"walk": REPLACE}


LIVE_CASES = {
    "guided, on both engines": live_graph_case,
    "swap": lambda: live_graph_case(walk="swap", engine="dataflow"),
    "a user's walk": lambda: live_graph_case(walk=type("Own", (wl.walks.Swap,), {})()),
    "replace": live_table_case,
}


@pytest.mark.parametrize("name", LIVE_CASES)
def test_neither_slices_nor_forgetting_change_the_course(name, monkeypatch):
    queries, settings = LIVE_CASES[name]()
    measured = [query.noisy_count(epsilon=2) for query in queries]
    whole = chain_for(measured, **settings)
    monkeypatch.setattr(chains, "_MOST_REMEMBERED", -(10**9))
    sliced = chain_for(measured, **settings)
    assert whole.advance(600, 1.0) == sum(sliced.advance(steps, 1.0) for steps in (1, 2, 97, 500)) > 10
    assert (weights_of(whole), whole.misfit()) == (weights_of(sliced), sliced.misfit())
    assert_outputs_follow_the_data(whole, queries)


def test_new_keys_are_looked_up_in_batches_and_once():
    live, batches = observed(rehearsed(ring()).noisy_count(epsilon=1)), []
    counting = dataclasses.replace(live, lookup=lambda keys: batches.append(keys) or live.lookup(keys))
    chain_for(counting, start=nx.cycle_graph(300)).advance(2000, 1.0)
    keys = [key for batch in batches for key in batch]
    assert len(set(keys)) == len(keys) > 100 * len(batches)


def test_toggles_outgrow_the_start():
    size = chosen(wl.queries.edge_count(rehearsed(ring())), {"edge": 8000.0})
    run = wl.synthesize(size, start=nx.empty_graph(100), walk="toggle", pow=100, steps=40_000, seed=0)
    assert run.graph.number_of_edges() == 4000
    assert run.trace.triangles.iloc[-1] == triangles(run.graph)


def test_a_users_walk_may_add_any_record_and_any_weight():
    rows, odd = rehearsed_rows(PEOPLE), [(1, 2, 3), "text", (2**70, 0.5), None, (1, (2, 3)), ()]
    queries = [rows.select(lambda r: r[1]), rows.group_by(lambda r: r[0], len), rows.intersect(rows)]
    walk = proposing(lambda data, rng: wl.walks.Move(add=[odd[rng.integers(len(odd))]] * 500))
    chain = chain_for([chosen(query, {}) for query in queries], start=PEOPLE, walk=walk)
    assert chain.advance(40, 1.0) == 40
    assert sum(chain.data()["rows"].values()) == len(PEOPLE) + 40 * 500
    assert_outputs_follow_the_data(chain, queries)


@pytest.mark.parametrize(
    "domain",
    [
        {"a": range(10**12, 10**12 + 3), "b": "xy"},
        {"a": range(6, 0, -2), "b": [(1, 2), (3, 4)]},
        {"a": [None, 0.5, 2**70], "b": [(), (1,)]},
    ],
)
def test_replace_reaches_every_record_of_any_domain(domain):
    domain = {name: values if isinstance(values, range) else list(values) for name, values in domain.items()}
    rows = rehearsed_rows(PEOPLE)
    chain = chain_for(chosen(rows, {}), start=[(0, 0)] * 100, walk=wl.walks.Replace(domain))
    chain.advance(3000, 1.0)
    assert set(chain.data()["rows"]) == {(a, b) for a in domain["a"] for b in domain["b"]}
    assert_outputs_follow_the_data(chain, [rows])


def test_weights_beyond_the_integers_are_refused_by_name():
    session = wl.Session.rehearsal(seed=0)
    heavy = session.protect(PEOPLE, budget=1).concat(session.public({(0, "east"): 1e20}))
    with pytest.raises(wl.QueryError, match=r"too large to be followed exactly.*1e\+20.*'heavy'"):
        wl.synthesize(chosen(heavy, {}, name="heavy"), walk=REPLACE)


def test_a_damaged_order_of_rows_is_refused():
    chain = chain_for(chosen(rehearsed_rows(PEOPLE), {}), walk=REPLACE)
    with pytest.raises(wl.DataError, match="damaged"):
        chain.restore(chain.snapshot() | {"rows0": np.full(12, 10**6)})


@pytest.mark.parametrize(("shift", "moves"), [(1.0, False), (30.0, True)])
def test_the_search_fits_a_signal_and_leaves_noise_alone(shift, moves):
    start = nx.gnm_random_graph(100, 300, seed=0)
    even = rehearsed(start).select(lambda e: (e.src + e.dst) % 2)
    own, scale = even.peek(), 6.0
    measured = chosen(even, {0: own[0] + shift * scale, 1: own[1] - shift * scale}, scale)
    run = wl.synthesize(measured, start=start, seed=0)
    assert run.engine == "dataflow" and run.stop_reason == "the fit is at noise level"
    assert rehearsed(run.graph).select(lambda e: (e.src + e.dst) % 2).peek()[0] == pytest.approx(
        own[0] + moves * shift * scale, abs=2
    )
    # No query could object to triangles, so the guided walk must not make any.
    assert triangles(run.graph) < 2 * triangles(start)


def test_the_kernel_lets_other_threads_run():
    chain = chain_for(triangle_target(), start=ring(), engine="dataflow")
    worker, seen = threading.Thread(target=chain.advance, args=(20_000, 0.0)), set()
    worker.start()
    while worker.is_alive():
        seen.add(chain._walker.accepted)
    # Under Python's lock, the count could be seen only before the call into the kernel and after it.
    assert len(seen) > 2
