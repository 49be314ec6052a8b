"""The compiled chain and its default search, against NetworkX and the paper's figures.

The runs are seeded. With other seeds, each accuracy test would fail less than once in 100.
"""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import psutil
import pytest

import wpinq_lab as wl
from wpinq_lab.engine.compiled import swap_state
from wpinq_lab.engine.compiled.kernels import steps
from wpinq_lab.graphs.queries import closed_wedges, degree_gap_layers

CLUSTERED = nx.powerlaw_cluster_graph(150, 3, 0.8, seed=0)


def protect(graph, seed=0):
    return wl.Session.rehearsal(seed=seed).protect_graph(graph, budget=10_000, name="edges")


def triangles(graph):
    return sum(nx.triangles(graph).values()) // 3


def median_figures(graph, spend=1.4):
    runs = [wl.synthesize(wl.measure_graph(protect(graph, seed), spend), seed=seed) for seed in range(3)]
    return np.median([figures(run.graph) for run in runs], axis=0)


def figures(graph):
    return (
        len(graph.edges),
        triangles(graph),
        nx.degree_assortativity_coefficient(graph),
        nx.average_clustering(graph),
    )


@pytest.mark.parametrize("walk", ["swap", "guided"])
@pytest.mark.parametrize(
    "query",
    [wl.queries.joint_degrees, wl.queries.squares_by_degree, lambda edges: closed_wedges(edges, 2, 50)],
    ids=["edges", "squares", "loads"],
)
def test_what_the_chain_keeps_is_what_its_graph_has(query, walk):
    measured = query(protect(CLUSTERED)).noisy_count(epsilon=5)
    run = wl.synthesize(measured, start=wl.datasets.shuffled(CLUSTERED, 0), walk=walk, steps=20_000, seed=0)
    graph, last = run.graph, run.trace.iloc[-1]
    assert dict(graph.degree) == dict(CLUSTERED.degree)
    assert last.triangles == triangles(graph)
    assert last.assortativity == pytest.approx(nx.degree_assortativity_coefficient(graph))
    weights = query(protect(graph)).peek()
    misfit = sum(abs(weight - measured[key]) - abs(measured[key]) for key, weight in weights.items())
    assert run.misfit == pytest.approx(misfit / measured.scale, abs=1e-6)
    assert run.misfit < run.trace.misfit[0]


def test_when_profiles_are_filled_in_does_not_change_the_run(monkeypatch):
    measured = wl.queries.squares_by_degree(protect(CLUSTERED)).noisy_count(epsilon=5)
    graphs = []
    for most in (0, 10**6):
        monkeypatch.setattr(swap_state, "_MOST_KINDS_AT_ONCE", most)
        graphs.append(
            wl.synthesize(measured, start=wl.datasets.shuffled(CLUSTERED, 0), steps=2000, seed=0).graph
        )
    assert nx.utils.graphs_equal(*graphs)


def test_a_pattern_with_too_many_kinds_is_refused(monkeypatch):
    measured = wl.queries.squares_by_degree(protect(CLUSTERED)).noisy_count(epsilon=5)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**5))
    with pytest.raises(wl.QueryError, match="combinations of degrees.*GB"):
        wl.synthesize(measured, start=CLUSTERED, steps=2000, seed=0)


def test_a_new_query_compiles_nothing():
    edges = protect(CLUSTERED)
    for query in (wl.queries.motif(edges, nx.house_graph()), degree_gap_layers(edges, 3, [0.1, 1])):
        wl.synthesize(query.noisy_count(epsilon=1), start=CLUSTERED, steps=10, seed=0)
    wl.synthesize(wl.measure_graph(edges, 20), steps=10, seed=0)
    assert len(steps.run_steps.signatures) == 1


def test_the_search_says_why_it_stopped():
    measured = wl.queries.triangles_by_intersect(protect(CLUSTERED)).noisy_count(epsilon=10)
    assert (
        "noise level" in wl.synthesize(measured, start=wl.datasets.shuffled(CLUSTERED, 0), seed=0).stop_reason
    )
    assert "no longer improves" in wl.synthesize(measured, start=nx.cycle_graph(9), seed=0).stop_reason


def test_a_walk_is_not_steered_towards_what_nothing_measures():
    graph = wl.datasets.shuffled(wl.datasets.sample(), 0)
    run = wl.synthesize(wl.measure_graph(protect(graph), 1.4, recipe="degrees"), steps=200_000, seed=0)
    assert run.trace.triangles.iloc[-1] < 1.3 * triangles(graph)
    assert run.trace.assortativity.iloc[-1] == pytest.approx(
        nx.degree_assortativity_coefficient(graph), abs=0.04
    )


@pytest.mark.slow
def test_the_default_recipe_on_a_real_graph(shared):
    graph = wl.read_graph(shared / "data" / "ca-GrQc.txt.gz", quiet=True)
    found, true = median_figures(graph), figures(graph)
    assert found[:2] == pytest.approx(true[:2], rel=0.015)
    assert found[2:] == pytest.approx(true[2:], abs=0.08)


@pytest.mark.slow
def test_the_default_recipe_invents_no_structure():
    graph = wl.datasets.shuffled(wl.datasets.sample(), 0)
    _, found, assortativity, clustering = median_figures(graph)
    assert found == pytest.approx(triangles(graph), rel=0.25)
    assert assortativity == pytest.approx(nx.degree_assortativity_coefficient(graph), abs=0.06)
    assert clustering < 0.03


@pytest.mark.slow
def test_the_papers_recipe_gives_the_papers_triangles(shared):
    release = wl.measure_graph(protect(shared / "data" / "ca-GrQc.txt.gz"), spend=1.4, recipe="tbi")
    run = wl.synthesize(release, walk="swap", pow=10_000, steps=5_000_000, seed=0)
    assert triangles(run.graph) == pytest.approx(35_201, rel=0.1)
