from itertools import combinations_with_replacement

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.graphs.helpers import rehearsed, sorted_degrees
from wpinq_lab.graphs.queries import degree_staircase
from wpinq_lab.inference.degrees.fit import fit
from wpinq_lab.inference.degrees.lattice import Lattice, Series
from wpinq_lab.inference.degrees.plans import Reading, readings
from wpinq_lab.inference.degrees.readings import DegreeCurves
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.privacy import plan_of
from wpinq_lab.release.gather import gather

Q = wl.queries
KARATE = nx.karate_club_graph()


def fitted_degrees(measured):
    return evidence_of(measured).degrees


def padded(values, size):
    return np.pad(values, (0, max(size - len(values), 0)))[:size]


def ccdf_of(degrees, size):
    return (np.asarray(degrees)[:, None] > np.arange(size)).sum(axis=0)


def noisy(degrees, size, scale, rng):
    """Evidence from a CCDF and a sequence."""
    blank = [Series(np.zeros(size), scale)]
    return DegreeCurves(blank, blank, [], True).simulated(np.asarray(degrees), rng)


@pytest.mark.parametrize("seed", range(12))
def test_the_path_is_as_cheap_as_dijkstras_on_the_papers_grid(seed):
    rng, size = np.random.default_rng(seed), 40
    evidence = noisy(np.sort(rng.integers(1, 25, 22))[::-1], size, [0.3, 1, 3][seed % 3], rng)
    h, v = evidence.ccdfs[0].values, evidence.sequences[0].values
    grid = nx.DiGraph()
    for along in range(size):
        for level in range(size + 1):
            grid.add_edge((along, level), (along + 1, level), weight=abs(v[along] - level))
            grid.add_edge((level, along + 1), (level, along), weight=abs(h[along] - level))
    found = fit(evidence, refine=False)
    cost = np.abs(v - padded(found, size)).sum() + np.abs(h - ccdf_of(found, size)).sum()
    assert cost == pytest.approx(nx.dijkstra_path_length(grid, (0, size), (size, 0)))


def test_the_posterior_is_that_of_all_staircases():
    measured, price = np.array([2.6, 3.4, 0.2, 1.1]), np.array([0.3, -0.2, 0.5, 0.1, 0])
    lattice = Lattice.around([Series(measured, 1.5)], [])
    every = np.array(list(combinations_with_replacement(range(30, -1, -1), 4)))
    chance = np.exp(-np.abs(every - measured).sum(axis=1) / 1.5 - every @ price[:4])
    mean, median = lattice.posterior(price)
    assert mean[:4] == pytest.approx(np.average(every, axis=0, weights=chance), abs=0.01)
    assert median[:4].tolist() == [
        (np.bincount(row, chance).cumsum() < chance.sum() / 2).sum() for row in every.T
    ]


def test_refining_beats_the_lowest_cost_path():
    rng = np.random.default_rng(0)
    true = np.sort(rng.geometric(1 / 30, 700))[::-1]
    draws = [noisy(true, 250, 12, rng) for _ in range(5)]
    refined, path = (
        sum(np.abs(padded(fit(each, refine=refine), 900) - padded(true, 900)).sum() for each in draws)
        for refine in (True, False)
    )
    assert refined < 0.8 * path


def test_noise_in_the_ccdfs_empty_tail_invents_no_hub():
    rng, true = np.random.default_rng(0), np.full(500, 6)
    blank = DegreeCurves([Series(np.zeros(800), 10)], [], [], True)
    draws = [blank.simulated(true, rng) for _ in range(7)]
    refined, path = (np.median([fit(each, refine=refine)[0] for each in draws]) for refine in (True, False))
    assert refined < 20 < path


def test_an_edge_count_corrects_the_sum():
    rng = np.random.default_rng(0)
    true = np.sort(rng.geometric(1 / 10, 2000))[::-1]
    without, with_count = [], []
    for _ in range(6):
        evidence = noisy(true, 150, 20, rng)
        without.append(abs(fit(evidence).sum() - true.sum()))
        evidence.degree_sums.append((float(true.sum()), 5.0))
        with_count.append(abs(fit(evidence).sum() - true.sum()))
    assert sum(with_count) < sum(without) / 3


def test_a_hub_outlives_a_ccdf_that_cannot_see_it():
    true = np.concatenate([[50_000, 9_000], np.full(60_000, 3)])
    blank = DegreeCurves([Series(np.zeros(50), 100)], [Series(np.zeros(5000), 100, cut=50)], [], True)
    assert fit(blank.simulated(true, np.random.default_rng(0)))[:2] == pytest.approx(true[:2], abs=1000)


def test_work_grows_with_neither_leaves_nor_a_hub():
    true = np.concatenate([[900_000, 40], np.ones(1_000_000, int)])
    evidence = noisy(true, 64, 5, np.random.default_rng(0))
    assert len(Lattice.around(evidence.ccdfs, evidence.sequences).widths) < 20_000
    fitted = fit(evidence)
    assert abs(fitted[0] - 900_000) < 50 and abs(len(fitted) - len(true)) < 50


@pytest.mark.parametrize(
    "queries",
    [
        [Q.degree_ccdf],
        [Q.degree_sequence],
        [Q.degree_sequence, Q.node_count, Q.edge_count],
        [Q.degree_ccdf, Q.degree_sequence, Q.node_count, Q.triangles_by_intersect],
        [lambda e: degree_staircase(e, 5)],
        [lambda e: degree_staircase(e, 5), lambda e: degree_staircase(e, 9), Q.degree_sequence],
        [lambda e: e.select(lambda x: x.dst).shave(1.0).select(lambda p: p[1])],
        [lambda e: e.select(lambda x: (x.src, 1)).shave(1).select(lambda p: ("above", p.index + 0))],
        [
            lambda e: Q.degree_ccdf(e).where(lambda i: i >= 40).shave(1).select(lambda p: p.index),
            Q.degree_ccdf,
        ],
    ],
)
@pytest.mark.parametrize(
    "graph", [KARATE, nx.star_graph(300), nx.complete_graph(70)], ids=["club", "star", "clique"]
)
def test_live_measurements_with_little_noise_give_the_degrees(queries, graph):
    edges = rehearsed(graph)
    measured = [query(edges).noisy_count(epsilon=100) for query in queries]
    assert fitted_degrees(gather(measured)).tolist() == sorted_degrees(graph).tolist()


@pytest.mark.parametrize(
    "query",
    [
        Q.edge_count,
        Q.node_count,
        lambda e: Q.degree_ccdf(e.concat(e)),
        lambda e: e.select(lambda x: x.src).shave(2).select(lambda p: p.index),
        lambda e: Q.degree_ccdf(rehearsed([(1, 2)], directed=True)),
        lambda e: Q.degree_ccdf(e).where(lambda i: i != 500),
        lambda e: Q.degree_sequence(e).where(lambda j: j % 7),
        lambda e: Q.degree_ccdf(e).where(lambda i: i**3 < 40000),
        lambda e: Q.degree_ccdf(e.where(lambda x: x.src != "bob")),
        lambda e: Q.degree_ccdf(e).select(wl.trusted(lambda i: i)),
    ],
)
def test_other_measurements_are_not_taken_for_the_degrees(query):
    assert fitted_degrees(gather(query(rehearsed(KARATE)).noisy_count(epsilon=1))) is None


@pytest.mark.parametrize("first", [lambda p: p.index == 0, lambda p: p.index < 1, lambda p: not p[1]])
def test_a_node_count_is_known_however_it_is_spelled(first):
    nodes = rehearsed(KARATE).select(lambda e: e.src).shave(1).where(first).select(lambda p: "n")
    assert readings(plan_of(nodes)) == [Reading("nodes", "n")]


def test_two_graphs_are_not_mixed():
    session = wl.Session.rehearsal()
    measured = [Q.degree_ccdf(session.protect_graph(KARATE, 2, name)).noisy_count(epsilon=1) for name in "ab"]
    with pytest.raises(wl.QueryError, match="several graphs"):
        fitted_degrees(gather(measured))


def test_absurd_values_are_refused_before_anything_is_built():
    with pytest.raises(wl.DataError, match="too large to fit"):
        fit(DegreeCurves([Series(np.array([1e12, 5.0]), 1.0)], [], [], True))


values = st.lists(st.floats(-1e5, 1e5) | st.floats(-5, 30) | st.just(np.nan), max_size=8)
series = st.builds(
    lambda first, rest, scale: Series(np.array([*rest, first]), scale),
    st.floats(-100, 100),
    values,
    st.sampled_from([1e-6, 0.1, 3, 50]),
)
cut_series = st.builds(lambda one, cut: one._replace(cut=cut), series, st.integers(0, 12))


@settings(max_examples=80)
@given(st.lists(series, max_size=2), st.lists(cut_series, max_size=2), st.floats(-1e6, 1e6))
def test_any_values_give_a_degree_sequence(ccdfs, sequences, total):
    with np.errstate(invalid="raise", over="raise", divide="raise"):
        degrees = fit(DegreeCurves(ccdfs, sequences, [(total, 2.0)], True))
    assert (degrees > 0).all() and (np.diff(degrees) <= 0).all()
