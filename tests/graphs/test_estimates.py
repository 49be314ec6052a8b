"""Coverage tests are seeded. With other noise, each would raise a false alarm less than once in 1,000."""

import math
from collections import Counter
from itertools import combinations_with_replacement, product

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

import wpinq_lab as wl
from tests.graphs.helpers import cycles_by_degree, readings_of, rehearsed, sorted_degrees
from wpinq_lab.privacy import session_of

Q, E = wl.queries, wl.estimates
KARATE = nx.karate_club_graph()
CLUSTERED = nx.powerlaw_cluster_graph(600, 3, 0.7, seed=1)
CLIQUES = nx.disjoint_union_all(
    [nx.complete_graph(size) for size in [3] * 80 + [6] * 20 + [14] * 3] + [CLUSTERED]
)


def merged(counts, as_key):
    total = Counter()
    for key, count in counts.items():
        total[as_key(key)] += count
    return total


def in_order(key):
    return tuple(sorted(key))


TABLES = {
    "edges": (
        Q.joint_degrees,
        E.joint_degree_counts,
        Counter(in_order((KARATE.degree[a], KARATE.degree[b])) for a, b in KARATE.edges),
        list(combinations_with_replacement(range(1, 70), 2)),
    ),
    "triangles": (
        Q.triangles_by_degree,
        E.triangle_counts,
        merged(cycles_by_degree(KARATE, 3), in_order),
        list(combinations_with_replacement(range(2, 25), 3)),
    ),
    "squares": (
        lambda edges: Q.squares_by_degree(edges, cyclic=True),
        E.square_counts,
        merged(cycles_by_degree(KARATE, 4), lambda key: min(readings_of(key))),
        sorted({min(readings_of(key)) for key in product({d for _, d in KARATE.degree} - {1}, repeat=4)}),
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_counts_match_networkx_in_any_order_of_the_key(kind):
    query, estimate, true, _ = TABLES[kind]
    measurement = query(rehearsed(KARATE)).noisy_count(epsilon=1e9)
    for keys in (list(true), [key[::-1] for key in true]):
        assert estimate(measurement, keys).value.tolist() == pytest.approx(list(true.values()), abs=1e-3)


@pytest.mark.parametrize("kind", TABLES)
def test_count_intervals_cover_95_in_100(kind):
    query, estimate, true, keys = TABLES[kind]
    table = estimate(query(rehearsed(KARATE)).noisy_count(epsilon=1), keys)
    truth = np.array([true[key] for key in keys])
    covered = ((table.low <= truth) & (truth <= table.high)).sum()
    assert binom.ppf(0.0005, len(keys), 0.95) <= covered <= binom.ppf(0.9995, len(keys), 0.95)


@pytest.mark.parametrize(("kind", "size", "total"), [("edges", 2, 78), ("triangles", 3, 45)])
@pytest.mark.filterwarnings("ignore:.*cannot be a key")
def test_a_releases_table_counts_everything_once(kind, size, total):
    query, estimate, _, _ = TABLES[kind]
    keys = [*product(range(18), repeat=size), "other"]
    release = wl.Release([(query(rehearsed(KARATE)).noisy_count(epsilon=1e9), keys)])
    assert estimate(release).value.sum() == pytest.approx(total, abs=0.01)
    assert estimate(release, [(40,) * size]).value.isna().all()


def check_coverage(estimates, truth, typical_width):
    covered = sum(each.low <= truth <= each.high for each in estimates)
    assert covered >= binom.ppf(0.001, len(estimates), 0.95)
    assert np.median([each.high - each.low for each in estimates]) < typical_width


@pytest.mark.parametrize("first_cut", [200, 40, 15])
def test_total_triangles_covers_whatever_the_first_cut(first_cut):
    query = Q.triangle_layers(rehearsed(CLUSTERED), [1 / (2 * first_cut), 1 / (2 * first_cut), 1])
    top, truth = int(sorted_degrees(CLUSTERED)[0]), sum(nx.triangles(CLUSTERED).values()) / 3
    estimates = [
        E.total_triangles(query.noisy_count(epsilon=5, fresh=True), max_degree=top) for _ in range(60)
    ]
    check_coverage(estimates, truth, typical_width=truth * max(0.2, top / first_cut / 3))


@pytest.mark.slow
def test_total_triangles_covers_from_the_default_recipe():
    edges = rehearsed(CLIQUES)
    estimates = [E.total_triangles(wl.measure_graph(edges, 10, fresh=True)) for _ in range(25)]
    truth = sum(nx.triangles(CLIQUES).values()) / 3
    check_coverage(estimates, truth, typical_width=truth / 2)


def test_total_triangles_reads_the_default_recipe():
    estimate = E.total_triangles(wl.measure_graph(rehearsed(CLIQUES), 100))
    assert float(estimate) == pytest.approx(sum(nx.triangles(CLIQUES).values()) / 3, rel=0.03)
    assert "not private" in repr(estimate)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "spend", "k", "width"), [(CLUSTERED, 2, 2, 0.15), (nx.les_miserables_graph(), 0.4, 3, 5)]
)
def test_stars_cover(graph, spend, k, width):
    truth = sum(math.comb(d, k) for _, d in graph.degree)
    releases = [wl.measure_graph(rehearsed(graph, seed), spend, "degrees") for seed in range(15)]
    check_coverage([E.stars(release, k) for release in releases], truth, width * truth)


@pytest.mark.slow
@pytest.mark.parametrize("graph", [CLUSTERED, CLIQUES], ids=["disassortative", "assortative"])
@pytest.mark.parametrize(("spend", "width"), [(60, 1.0), (1000, 0.2)])
def test_assortativity_covers(graph, spend, width):
    edges = rehearsed(graph)
    estimates = [E.assortativity(wl.measure_graph(edges, spend, "jdd", fresh=True)) for _ in range(15)]
    check_coverage(estimates, nx.degree_assortativity_coefficient(graph), width)


def test_assortativity_is_exact_without_noise_and_open_when_undefined():
    edges = rehearsed(KARATE)
    measured = [query(edges).noisy_count(epsilon=1e8) for query in (Q.joint_degrees, Q.degree_ccdf)]
    assert E.assortativity(measured).value == pytest.approx(
        nx.degree_assortativity_coefficient(KARATE), abs=1e-4
    )
    regular = E.assortativity(wl.measure_graph(rehearsed(nx.cycle_graph(9)), 1e4, "jdd"))
    assert (regular.low, regular.high) == (-1, 1)


def test_a_query_is_known_by_what_it_computes():
    joint = Q.joint_degrees(rehearsed(KARATE))
    turned = joint.select(lambda key: (key[1], key[0])).noisy_count(epsilon=1e9)
    assert E.joint_degree_counts(turned, [(2, 17)]).value[0] == pytest.approx(
        TABLES["edges"][2][2, 17], abs=1e-3
    )
    with pytest.raises(wl.QueryError, match="needs a measurement"):
        E.joint_degree_counts(joint.where(lambda key: key[0] < 50).noisy_count(epsilon=1), [(2, 17)])


def test_estimates_spend_nothing():
    edges = rehearsed(KARATE)
    measured = [wl.measure_graph(edges, 50, "jdd"), Q.triangle_layers(edges, [0.01]).noisy_count(spend=1)]
    for estimate in (E.degrees, E.assortativity, E.total_triangles):
        estimate(measured)
    assert session_of(edges).spent("edges") == 51


def counted(query):
    return query.noisy_count(epsilon=1)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda e: E.square_counts(counted(Q.squares_by_degree(e)), [(2, 2, 2, 2)]), "cyclic=True"),
        (lambda e: E.triangle_counts(counted(Q.triangles_by_degree(e, 4)), [(1, 1, 1)]), "buckets of 4"),
        (lambda e: E.triangle_counts(counted(Q.triangles_by_degree(e))), "pass keys="),
        (lambda e: E.triangle_counts(counted(Q.triangles_by_degree(e)), [(2, 2)]), "3 positive degrees"),
        (
            lambda e: E.joint_degree_counts(counted(Q.joint_degrees(e.concat(e))), [(2, 2)]),
            "needs a measurement",
        ),
        (lambda e: E.total_triangles(counted(Q.triangle_layers(e, [0.1]))), "max_degree="),
        (lambda e: E.total_triangles([counted(Q.triangle_layers(e, [w])) for w in (1, 2)]), "only one"),
        (lambda e: E.assortativity(counted(Q.joint_degrees(e))), "needs the degrees"),
        (lambda e: E.stars(counted(Q.degree_ccdf(e)), 0), "k must be"),
        (lambda e: E.degrees(e), "takes a Release"),
    ],
)
def test_what_cannot_be_estimated_is_refused(attempt, cause):
    with pytest.raises(wl.QueryError, match=cause):
        attempt(rehearsed(KARATE))
