"""Intervals from a release alone, against NetworkX.

The noise is seeded. Were each interval to cover 95 times in 100, a coverage test with other seeds would
raise a false alarm less than once in 1,000.
"""

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

import wpinq_lab as wl
from tests.graphs.helpers import rehearsed
from wpinq_lab.inference.degrees.lattice import Lattice, Series
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.inference.figures import intervals_of
from wpinq_lab.release.gather import gather

Q = wl.queries
CLUSTERED = nx.powerlaw_cluster_graph(600, 3, 0.7, seed=1)


def with_hubs():
    """Most triangles are a small node and two hubs, which the default recipe counts only in part."""
    graph, rng = nx.complete_graph(6), np.random.default_rng(0)
    for node in range(6, 900):
        graph.add_edges_from(
            (node, hub) for hub in rng.choice(6, rng.integers(1, 3), p=[0.5, *[0.1] * 5]).tolist()
        )
        graph.add_edge(node, int(rng.integers(node)))
    return graph


GRAPHS = [
    CLUSTERED,
    with_hubs(),
    nx.random_partition_graph([20, 30, 45], 0.6, 0.05, seed=0),
    nx.disjoint_union_all(nx.complete_graph(size) for size in [3] * 60 + [6] * 20 + [14] * 3),
    nx.bipartite.random_graph(60, 300, 0.05, seed=0),
]


def true_figures(graph):
    return {
        "edges": graph.number_of_edges(),
        "triangles": sum(nx.triangles(graph).values()) / 3,
        "assortativity": nx.degree_assortativity_coefficient(graph),
        "clustering": nx.average_clustering(graph, [node for node, degree in graph.degree if degree]),
    }


def intervals(graph, spend, seed=0, recipe="layers"):
    return intervals_of(evidence_of(gather(wl.measure_graph(rehearsed(graph, seed), spend, recipe))))


@pytest.mark.slow
def test_intervals_cover_on_unlike_graphs():
    covered = []
    for number, graph in enumerate(GRAPHS):
        true = true_figures(graph)
        for draw, spend in enumerate([1.4, 1.4, 10]):
            found = intervals(graph, spend, seed=10 * number + draw)
            covered.append([found[name].low <= value <= found[name].high for name, value in true.items()])
    assert np.sum(covered, axis=0).min() >= binom.ppf(0.001 / 4, len(covered), 0.95)
    assert np.sum(covered) >= binom.ppf(0.0005, np.size(covered), 0.95)


def test_intervals_close_in_on_the_truth_as_the_noise_falls():
    found, true = intervals(CLUSTERED, 200), true_figures(CLUSTERED)
    for name, reach in {"edges": 3, "triangles": 50, "assortativity": 0.06, "clustering": 0.08}.items():
        assert true[name] - reach < found[name].low <= true[name] <= found[name].high < true[name] + reach


@pytest.mark.parametrize(
    ("recipe", "measured"),
    [
        ("degrees", []),
        ("jdd", ["assortativity"]),
        ("tbi", ["triangles", "clustering"]),
        ("tbd", ["triangles", "clustering"]),
    ],
)
def test_any_recipe_is_read_and_what_it_leaves_out_gets_the_whole_range(recipe, measured):
    found = intervals(CLUSTERED, 50, recipe=recipe)
    assert [name for name, interval in found.items() if interval.is_measured] == ["edges", *measured]
    assert all(
        found[name].low <= value <= found[name].high for name, value in true_figures(CLUSTERED).items()
    )
    assert (found["assortativity"][1:] == (-1, 1)) == (recipe != "jdd")


def test_a_users_own_query_narrows_the_interval():
    edges = rehearsed(CLUSTERED)
    sums = Q.degree_sum_layers(edges, 30, [0.2, 0.1, 0.1, 1]).noisy_count(epsilon=20)
    estimate = wl.estimates.assortativity([Q.degree_ccdf(edges).noisy_count(epsilon=20), sums])
    assert estimate.low <= true_figures(CLUSTERED)["assortativity"] <= estimate.high < estimate.low + 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph", [nx.empty_graph(0), nx.path_graph(2), nx.cycle_graph(9), nx.star_graph(50)], ids=len
)
@pytest.mark.parametrize("spend", [0.01, 1e5])
def test_degenerate_graphs_give_finite_intervals(graph, spend):
    with np.errstate(invalid="raise", divide="raise"):
        found = intervals(graph, spend)
    assert all(np.isfinite([i.low, i.high]).all() and i.low <= i.high for i in found.values())


def test_staircases_are_drawn_from_their_posterior():
    """The mean of 4,000 draws may be off by 0.15, which is over 4.5 standard errors."""
    lattice = Lattice.around([Series(np.array([2.6, 3.4, 0.2, 1.1]), 1.5)], [])
    price = np.array([0.3, -0.2, 0.5, 0.1, 0])
    draws = lattice.draws(price, 4000, np.random.default_rng(0))
    assert (np.diff(draws) <= 0).all()
    assert draws.mean(axis=0) == pytest.approx(lattice.posterior(price)[0], abs=0.15)


@pytest.mark.slow
def test_homophily_is_covered_and_its_interval_is_no_wider_than_it_must_be():
    graph = nx.planted_partition_graph(4, 50, 0.2, 0.03, seed=0)
    true, found = nx.attribute_assortativity_coefficient(graph, "block"), []
    for seed in range(25):
        edges = wl.Session.rehearsal(seed).protect_graph(graph, budget=1, nodes=True)
        release = wl.measure_graph(edges, 1, "degrees", keep="block")
        found.append(intervals_of(evidence_of(gather(release)))["homophily:block"])
    values, lows, highs = np.array(found).T
    assert ((lows <= true) & (true <= highs)).sum() >= binom.ppf(0.001, len(found), 0.95)
    assert np.median(highs - lows) < 8 * values.std()
