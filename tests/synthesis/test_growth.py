"""The grown start: it keeps degrees, takes groups, reaches what swaps are slow to, and repeats exactly."""

import os

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.privacy import plan_of
from wpinq_lab.synthesis.job.job import make_job
from wpinq_lab.synthesis.running.sampler import Sampler
from wpinq_lab.synthesis.start.groups.seating import seated
from wpinq_lab.synthesis.start.growth.fit import fit_rules
from wpinq_lab.synthesis.start.growth.model import PLAIN, Model, Rules

RANDOM = Rules(0, 0, 0, 0, 0.5, 0.5, 0, 0)
CLUSTERED = Rules(0.5, 0.3, 0.1, 0.3, 0.5, 0.4, 0.9, 0.9)
GRAPH = nx.powerlaw_cluster_graph(600, 4, 0.9, seed=0)


def by_falling_degree(graph):
    order = sorted((node for node in graph if graph.degree(node)), key=graph.degree, reverse=True)
    number = {node: place for place, node in enumerate(order)}
    return np.array([(number[a], number[b]) for a, b in graph.edges], np.int32), order


def model_of(graph, seed=0):
    return Model(by_falling_degree(graph)[0], seed)


def release_of(graph, spend=20):
    return wl.measure_graph(wl.Session.rehearsal(seed=0).protect_graph(graph, budget=1e3), spend=spend)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.builds(nx.gnm_random_graph, st.integers(4, 40), st.integers(3, 300), seed=st.integers(0, 99))
    | st.builds(nx.barabasi_albert_graph, st.integers(6, 80), st.integers(1, 4), seed=st.integers(0, 99))
    | st.builds(nx.star_graph, st.integers(3, 30)),
    st.builds(Rules, *[st.sampled_from([0, 1]) | st.floats(0, 1)] * len(RANDOM)),
)
def test_any_rules_give_a_simple_graph_with_the_same_degrees_or_none(graph, rules):
    grown = model_of(graph).grow(Rules(*map(float, rules)))
    if grown is not None:
        simple = nx.Graph(grown.tolist())
        assert simple.number_of_edges() == len(grown) and not nx.number_of_selfloops(simple)
        assert np.array_equal(np.bincount(grown.ravel()), np.bincount(by_falling_degree(graph)[0].ravel()))


def test_each_rule_moves_the_figure_that_it_is_for():
    def grown(**changes):
        return nx.Graph(model_of(GRAPH).grow(RANDOM._replace(**changes)).tolist())

    shuffled, assortativity = wl.datasets.shuffled(GRAPH, seed=0), nx.degree_assortativity_coefficient
    assert nx.average_clustering(grown()) == pytest.approx(nx.average_clustering(shuffled), abs=0.02)
    assert nx.average_clustering(grown(closure_large=1.0, closure_small=1.0)) > 0.45
    assert assortativity(grown(eager_large=1.0, eager_small=1.0)) > assortativity(grown()) + 0.1
    assert max(nx.core_number(grown(clique_large=1.0)).values()) > 2 * max(nx.core_number(grown()).values())


def test_seating_finds_the_groups_that_a_graph_has_room_for():
    edges = np.array(nx.planted_partition_graph(6, 50, 0.3, 0.01, seed=0).edges, np.int32)
    groups = np.random.default_rng(0).permutation(np.arange(300) // 50)
    true = np.zeros((6, 6))
    np.add.at(true, tuple((edges // 50).T), 1)
    rows = seated(edges, groups[:, None], [true + true.T], np.random.default_rng(0))
    assert sorted(rows) == list(range(300))
    assert np.equal(*groups[rows[edges]].T).mean() > 0.7  # 1/6 at random, and 0.84 at best


@pytest.mark.slow
def test_a_clustered_graph_with_groups_is_fitted_in_few_steps():
    graph = wl.datasets.sample()
    for index, members in enumerate(nx.community.louvain_communities(graph, seed=0)):
        nx.set_node_attributes(graph, dict.fromkeys(members, index % 5), "field")
    edges = wl.Session.rehearsal(seed=0).protect_graph(graph, budget=5, nodes=True)
    run = wl.synthesize(wl.measure_graph(edges, spend=5, keep="field"), seed=0)
    assert run.steps < 100 * graph.number_of_edges()
    assert run.trace.triangles.iloc[-1] == pytest.approx(sum(nx.triangles(graph).values()) / 3, rel=0.03)
    homophily = nx.attribute_assortativity_coefficient(graph, "field")
    assert run.trace["homophily:field"].iloc[-1] == pytest.approx(homophily, abs=0.01)


def test_a_trial_is_weighed_as_the_queries_weigh_it_and_leaves_the_state_alone():
    edges = wl.Session.rehearsal(seed=0).protect_graph(GRAPH, budget=1, name="edges")
    queries = wl.queries.closed_wedges(edges, 9, 1), wl.queries.triangle_layers(edges, [0.02, 1])
    plans = [plan_of(query) for query in (*queries, wl.queries.degree_gap_layers(edges, 5, [0.1, 1]))]
    state = SwapState(plans, EdgeList(range(600), by_falling_degree(GRAPH)[0]), {})
    before, trial = state.totals(), model_of(GRAPH).grow(CLUSTERED)
    weighed, triangles, assortativity = state.measure(trial)
    assert np.array_equal(state.totals(), before)
    assert triangles == sum(nx.triangles(grown := nx.Graph(trial.tolist())).values()) / 3
    assert assortativity == pytest.approx(nx.degree_assortativity_coefficient(grown))
    for number, plan in enumerate(plans):
        expected = evaluate(plan, {"edges": EdgeList(range(600), trial)})
        assert state.output(number, weighed) == pytest.approx(expected)


@pytest.mark.parametrize("most", [None, 48])
def test_the_fit_finds_rules_behind_smooth_misses_and_survives_rules_that_fail(most):
    wanted = np.array([0.8, 0.2, 0.4, 0.6, 0.3, 0.7, 0.9, 0.1])

    def attempt(rules):
        return None if rules[0] == 1 else (50 * np.sin(np.array(rules)[:8] - wanted), None)

    best = min((trial for trial, _ in fit_rules(PLAIN, attempt, most)), key=lambda trial: trial.loss)
    assert best.rules == pytest.approx(wanted, abs=0.02)
    assert not list(fit_rules(PLAIN, lambda rules: None, most))


@pytest.mark.slow
def test_left_to_itself_a_run_fits_a_clustered_graph_in_few_steps():
    graph = wl.datasets.sample()
    run = wl.synthesize(release_of(graph, spend=5), seed=0)
    triangles = sum(nx.triangles(graph).values()) / 3
    assert run.steps < 30 * graph.number_of_edges()
    assert run.trace.triangles.iloc[0] < triangles / 5
    assert sum(nx.triangles(run.graph).values()) / 3 == pytest.approx(triangles, rel=0.02)
    assert nx.average_clustering(run.graph) == pytest.approx(nx.average_clustering(graph), abs=0.03)


@pytest.mark.slow
def test_a_given_start_or_number_of_steps_is_taken_at_its_word():
    release, start = release_of(GRAPH), wl.datasets.shuffled(GRAPH, seed=0)

    def share_of_start(graph):
        return np.mean([start.has_edge(*edge) for edge in graph.edges])

    assert nx.average_clustering(wl.synthesize(release, steps=10, seed=0).graph) < 0.1
    run = wl.synthesize(release, start=start, seed=0, statistics={"kept": share_of_start})
    assert run.trace.kept.iloc[1] > 0.3


@pytest.mark.slow
def test_the_number_of_cores_does_not_change_the_graph(monkeypatch):
    release, graphs = release_of(GRAPH), []
    for cores in (1, 4):
        monkeypatch.setattr(os, "cpu_count", lambda cores=cores: cores)
        graphs.append(wl.synthesize(release, seed=3).graph)
    assert nx.utils.graphs_equal(*graphs)


@pytest.mark.parametrize("stage", ["start", "growth", "swaps"])
@pytest.mark.parametrize("keep", [None, "side"])
@pytest.mark.slow
def test_a_run_stopped_in_any_stage_resumes_to_the_same_graph(stage, keep):
    sides = {node: {"side": node % 2} for node in GRAPH}
    edges = wl.Session.rehearsal(seed=0).protect_graph(GRAPH, budget=20, nodes=sides)
    job, seen = make_job(wl.measure_graph(edges, 20, keep=keep), seed=1), []
    first = Sampler(job, 0, 2**30, observer=lambda moment: seen.append(moment.stage))
    first.advance(1e9, lambda: seen.count(stage) >= (1 if stage == "start" else 3))
    assert first.reason is None and seen[-1] == stage
    second = Sampler(job, 0, 2**30, first.snapshot())
    for sampler in (first, second):
        sampler.advance(1e9, lambda: False)
    assert np.array_equal(first.progress().rows, second.progress().rows, equal_nan=True)
    assert np.array_equal(*(next(iter(each.data().values())).edges for each in (first, second)))


def test_the_trace_has_every_stage_and_only_swaps_count_as_steps():
    trace = wl.synthesize(release_of(GRAPH), seed=0).trace
    counts = trace.stage.value_counts()
    assert list(trace.stage.unique()) == ["start", "growth", "swaps"] and trace.step.is_monotonic_increasing
    assert counts["start"] == 1 and counts["growth"] > 10 and counts["swaps"] >= 30
    assert not trace.step[trace.stage != "swaps"].any() and trace.misfit.notna().all()


def test_grow_chooses_the_way():
    release = release_of(GRAPH)
    paper = wl.synthesize(release, grow=False, seed=0).trace
    assert list(paper.stage.unique()) == ["start", "swaps"]
    climb = paper.triangles.to_numpy() / paper.triangles.iloc[-1]
    assert climb[0] < 1 / 3 and (np.diff(climb[:5]) > 0).all() and climb[4] < 0.9
    grown = wl.synthesize(release, grow=True, steps=10, seed=0)
    assert grown.steps == 10 and nx.average_clustering(grown.graph) > 0.3
    for refused in ({"grow": "yes"}, {"grow": True, "start": GRAPH}):
        with pytest.raises(wl.QueryError, match="grow"):
            wl.synthesize(release, **refused)
