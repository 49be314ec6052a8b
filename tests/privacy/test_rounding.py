"""Rule 9: the error bound holds against exact arithmetic, and the noise is widened to cover it."""

import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.privacy.helpers import distance
from wpinq_lab.privacy.curator.rounding import SIZE_LIMIT, error_bound


def exactly(weights):
    return {record: Fraction(weight) for record, weight in weights.items()}


def test_a_change_that_rounding_enlarges_is_still_within_epsilon():
    def total(weights):
        query = wl.Session.rehearsal().protect(weights, budget=1).select(lambda row: "all")
        return Fraction(query.peek()["all"]), query.noisy_count(epsilon=1).scale

    # The sum crosses a power of two, where floats become twice as coarse, and is rounded up.
    heavy = {"a": 2.0**29 - 1, "b": 3 * 2.0**-24}
    (before, scale), (after, _) = total(heavy), total(heavy | {"c": 1})
    assert 1 < after - before <= Fraction(scale)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=12), st.floats(0.01, 100))
def test_the_bound_holds_against_exact_arithmetic_at_the_size_limit(shares, c):
    weights = {row: share * SIZE_LIMIT / 12 for row, share in enumerate(shares) if share}
    rows = wl.Session.rehearsal().protect(weights, budget=1)
    damped = rows.damp(lambda x: x % 2, c)
    joined = rows.join(rows.except_(damped), lambda x: x % 3, lambda y: y % 3, lambda x, y: x + y)
    query = joined.select_many(lambda x: [x, x + 1, x + 2])

    def norm(table, modulus, row):
        return sum(abs(w) for other, w in table.items() if other % modulus == row % modulus)

    left, c = exactly(weights), Fraction(c)
    right = {x: w - w * c / (c + norm(left, 2, x)) for x, w in left.items()}
    truth = Counter()
    for x, y in ((x, y) for x in left for y in right if x % 3 == y % 3):
        for shift in range(3):
            truth[x + y + shift] += left[x] * right[y] / (norm(left, 3, x) + norm(right, 3, y)) / 3
    bound = error_bound(query._plan, sensitivity=3)
    assert distance(exactly(query.peek()), truth) <= bound
    assert query.noisy_count(spend=1).scale >= 3 + 2 * bound


def test_the_bound_holds_for_triangles_on_the_compiled_path():
    graph = nx.karate_club_graph()
    query = wl.queries.triangles_by_degree(wl.Session.rehearsal().protect_graph(graph, budget=1))
    truth = Counter()
    for triangle in (clique for clique in nx.enumerate_all_cliques(graph) if len(clique) == 3):
        degrees = tuple(sorted(graph.degree[node] for node in triangle))
        truth[degrees] += Fraction(3, sum(degree**2 for degree in degrees))
    assert distance(exactly(query.peek()), truth) <= error_bound(query._plan, 18, size=156) - 2.0**-20


def test_sums_are_rounded_once():
    weights = {"large": 2.0**29} | dict.fromkeys(range(4096), 2.0**-30)
    rows = wl.Session.rehearsal().protect(weights, budget=1e30)
    assert rows.select(lambda row: 0).peek() == {0: 2.0**29 + 2.0**-18}
    assert rows.noisy_sum(lambda row: 1, 0, 1, epsilon=1e20) == 2.0**29 + 2.0**-18


def test_usual_queries_have_the_usual_margin():
    edges = wl.Session().protect_graph([(0, 1)], budget=100)
    for name in ("degree_sequence", "joint_degrees", "triangles_by_degree", "squares_by_degree"):
        assert getattr(wl.queries, name)(edges).noisy_count(epsilon=1).scale == 1 + 2**-14


def test_long_plans_and_heavy_public_tables_widen_the_noise_or_are_refused():
    session = wl.Session()
    rows = long = session.protect([1], budget=10, name="rows")
    for _ in range(100):
        long = long.select(lambda x: x + 1)
    assert 1 + 100 * 2**-18 <= long.noisy_count(epsilon=1).scale < 1.001
    # Beside 2**54, floats are 4 apart: one row can move the sum by 4.
    assert rows.concat(session.public({1: 2.0**54})).noisy_count(epsilon=1).scale > 4
    looked_up = rows.join(session.public({1: 2.0**54}), lambda x: x, lambda y: y)
    assert looked_up.noisy_count(epsilon=1).scale == 1 + 2**-14
    with pytest.raises(wl.QueryError, match="rounding error"):
        rows.concat(session.public({1: 1e300})).noisy_count(epsilon=1)
    assert session.spent("rows") == 3


def test_data_over_the_size_limit_is_refused_when_it_is_loaded():
    too_heavy = {"a": math.nextafter(SIZE_LIMIT, math.inf)}
    with pytest.raises(wl.DataError, match="floating-point"):
        wl.Session().protect(too_heavy, budget=1)
    with pytest.warns(UserWarning, match="private session would refuse"):
        assert wl.Session.rehearsal().protect(too_heavy, budget=1).peek() == too_heavy
