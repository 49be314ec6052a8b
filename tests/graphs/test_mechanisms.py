from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import wpinq_lab as wl
from tests.graphs.helpers import rehearsed, sorted_degrees
from wpinq_lab import io
from wpinq_lab.privacy import session_of
from wpinq_lab.statistics.degrees import scaled_joint_degrees

KARATE = nx.karate_club_graph()


def test_isotonic_degrees_is_the_regression_of_the_noisy_sequence():
    edges = rehearsed(KARATE)
    fit = wl.mechanisms.isotonic_degrees(edges, 34, spend=1)
    noisy = wl.queries.degree_sequence(edges).noisy_count(epsilon=0.5).over(range(34)).value.to_numpy()
    by_formula = [
        min(max(noisy[i : j + 1].mean() for j in range(k, 34)) for i in range(k + 1)) for k in range(34)
    ]
    assert fit.tolist() == np.clip(np.round(by_formula), 0, 33).tolist()
    assert session_of(edges).spent("edges") == 1
    assert wl.mechanisms.isotonic_degrees(edges, 34, spend=1e4).tolist() == sorted_degrees(KARATE).tolist()


def test_one_edge_moves_the_scaled_joint_degrees_by_less_than_one():
    double_star = nx.Graph([(0, 1), *((i % 2, i) for i in range(2, 60))])
    changes = []
    for graph in [*nx.graph_atlas_g()[3:209], KARATE, double_star]:
        before = Counter(scaled_joint_degrees(io.load_graph(graph)[0]))
        for edge in graph.edges:
            after = Counter(scaled_joint_degrees(io.load_graph([e for e in graph.edges if e != edge])[0]))
            changes.append(sum(abs(before[key] - after[key]) for key in {*before, *after}))
    assert 0.98 < max(changes) < 1


def test_every_pair_gets_the_noise_of_appendix_c():
    """Seeded; with other noise the first check would fail once in 1,000."""
    edges = rehearsed(KARATE)
    table = wl.mechanisms.joint_degree_counts(edges, 90, spend=50)
    true = Counter(tuple(sorted((KARATE.degree[a], KARATE.degree[b]))) for a, b in KARATE.edges)
    noise = np.array(
        [(value - true[key]) / (4 * key[1] / 50) for key, value in zip(table.key, table.value, strict=True)]
    )
    assert stats.kstest(noise, "laplace").pvalue > 0.001
    assert max(stats.kstest(noise * wrong, "laplace").pvalue for wrong in (0.7, 1.3)) < 0.001
    assert wl.mechanisms.joint_degree_counts(edges, 3, spend=50).value[0] == table.value[0]
    assert session_of(edges).spent("edges") == 50


@pytest.mark.parametrize("mechanism", [wl.mechanisms.isotonic_degrees, wl.mechanisms.joint_degree_counts])
def test_refusals_cost_nothing(mechanism):
    edges = rehearsed(KARATE, budget=1)
    for graph, size, spend in [(edges, 0, 1), (edges, 10**9, 1), (edges, 5, 2), (edges.concat(edges), 5, 1)]:
        with pytest.raises(wl.WpinqError):
            mechanism(graph, size, spend=spend)
    assert session_of(edges).spent("edges") == 0
    assert len(mechanism(rehearsed([]), 1, spend=1)) == 1
