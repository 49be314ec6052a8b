from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import wpinq_lab as wl
from wpinq_lab.synthesis.start import random_graph as seeding
from wpinq_lab.synthesis.start.random_graph import seed_graph


def check_simple(graph):
    ordered = np.sort(graph.edges, axis=1)
    assert (ordered[:, 0] < ordered[:, 1]).all() and len(np.unique(ordered, axis=0)) == len(ordered)


@settings(max_examples=60)
@given(st.lists(st.integers(0, 12), max_size=12), st.integers(0, 99))
def test_any_degrees_give_a_simple_graph_that_is_exact_when_one_exists(degrees, seed):
    graph = seed_graph(degrees, np.random.default_rng(seed))
    check_simple(graph)
    assert list(graph.labels) == list(range(len(degrees))) and (graph.degrees() <= degrees).all()
    assert (graph.degrees().tolist() == degrees) == nx.is_graphical(degrees)


@given(st.integers(2, 25), st.floats(0, 1), st.integers(0, 99))
def test_both_constructions_realise_a_graphs_degrees(size, density, seed):
    degrees = np.array([d for _, d in nx.gnp_random_graph(size, density, seed).degree])
    for keys in (seeding._havel_hakimi(degrees), seeding._match_stubs(degrees, np.random.default_rng(seed))):
        if keys is not None:
            graph = nx.empty_graph(size)
            graph.add_edges_from(divmod(key, size) for key in keys.tolist())
            assert [d for _, d in graph.degree] == degrees.tolist() and not nx.number_of_selfloops(graph)


def test_matching_copes_with_hubs_in_a_large_graph():
    degrees = np.concatenate([[20_000, 9_000, 4_000], np.full(110_000, 4)])
    assert seeding._match_stubs(degrees, np.random.default_rng(0)) is not None
    graph = seed_graph(degrees, np.random.default_rng(0))
    check_simple(graph)
    assert np.array_equal(graph.degrees(), degrees)


def test_repair_loses_little():
    degrees = [40] * 30 + [1] * 101
    assert seed_graph(degrees, np.random.default_rng(0)).degrees().sum() == 30 * 29 + 2 * 101


def test_every_graph_is_equally_likely():
    """Seeded; with other draws it would fail once in 1,000. Seven graphs have these degrees."""
    rng = np.random.default_rng(0)
    seen = Counter(seed_graph([2, 2, 2, 1, 1], rng).edges.tobytes() for _ in range(105))
    assert len(seen) == 7 and stats.chisquare(list(seen.values())).pvalue > 0.001


def test_the_seed_repeats():
    first, second, other = (seed_graph([3] * 50, np.random.default_rng(seed)).edges for seed in (1, 1, 2))
    assert np.array_equal(first, second) and not np.array_equal(first, other)


def test_an_absurd_size_is_refused_before_it_is_built():
    with pytest.raises(wl.DataError, match="the limit is"):
        seed_graph(np.full(100_000, 90_000), np.random.default_rng(0))
