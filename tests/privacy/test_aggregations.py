"""Sum, average and choice. Statistical tests use seeded rehearsals; a new seed fails one in 10,000 times."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import wpinq_lab as wl
from tests.privacy.helpers import distance
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.language.plan import Source
from wpinq_lab.privacy.curator import aggregations

SHARP = 1e9


def protected(records, path=None):
    session = wl.Session(ledger=path)
    return session, session.protect(records, budget=100 * SHARP, name="rows")


def test_sum_and_average_weigh_and_clamp():
    _, rows = protected({-50: 1, 2: 0.5, 4: 3, 10**400: 1, 3: -1})
    assert rows.noisy_sum(lambda x: x, -5, 10, epsilon=SHARP) == pytest.approx(15, abs=1e-5)
    assert rows.noisy_average(lambda x: x, -5, 10, epsilon=SHARP) == pytest.approx(15 / 4.5, abs=1e-5)


def test_values_that_fail_or_are_not_numbers_add_nothing_and_say_nothing():
    _, rows = protected([(4, 2), (1, 0), (1e308, 1e-308), ("x", 1), (None, 1)])
    with warnings.catch_warnings(action="error"):
        assert rows.noisy_sum(lambda r: r[0] / r[1], 1, 9, epsilon=SHARP) == pytest.approx(2, abs=1e-5)
        assert rows.noisy_average(lambda r: r[0], 0, 7, epsilon=SHARP) == pytest.approx(4, abs=1e-5)


def test_a_rehearsal_reports_values_that_are_not_numbers():
    rows = wl.Session.rehearsal().protect(["n/a", 1], budget=1)
    with pytest.warns(UserWarning, match="not a number, such as 'n/a'"):
        rows.noisy_sum(lambda x: x, 0, 1, epsilon=1)


def test_the_sum_s_noise_follows_the_larger_bound():
    session = wl.Session.rehearsal()
    rows = session.protect([1, 2], budget=1e4)
    noise = [rows.noisy_sum(lambda x: x, -20, 5, epsilon=2, fresh=True) - 3 for _ in range(600)]
    assert stats.kstest(noise, stats.laplace(scale=10).cdf).pvalue > 1e-4
    assert sum(map(abs, noise)) / len(noise) == pytest.approx(10, rel=0.17)
    assert session.history.scale[0] == pytest.approx(10, rel=1e-3)


def test_the_average_of_nothing_is_a_number_between_the_bounds():
    rows = wl.Session.rehearsal().protect([], budget=100)
    averages = {rows.noisy_average(lambda x: x, 0.1, 0.3, epsilon=1, fresh=True) for _ in range(50)}
    assert len(averages) > 5 and all(0.1 <= average <= 0.3 for average in averages)


def test_choice_follows_the_exponential_law_of_clamped_scores():
    rows = wl.Session.rehearsal().protect({"a": 2, "b": 1}, budget=1e4)
    picks = [
        rows.noisy_choice(["a", "b", "c"], lambda c, row: 100 * (c == row), epsilon=1, fresh=True)
        for _ in range(300)
    ]
    odds = [math.exp(score / 2) for score in (2, 1, 0)]
    expected = [300 * each / sum(odds) for each in odds]
    assert stats.chisquare([picks.count(c) for c in "abc"], expected).pvalue > 1e-4


@given(st.dictionaries(st.integers(-30, 30), st.floats(-5, 5)), st.integers(-30, 30), st.floats(-1, 1))
def test_true_values_move_no_more_than_the_data(weights, record, change):
    source = Source("rows", "table")
    neighbour = weights | {record: weights.get(record, 0.0) + change}

    def both(question):
        return [question.compute(evaluate, {"rows": data}) for data in (weights, neighbour)]

    allowed = abs(change) + 1e-12
    assert distance(*both(aggregations.sum_question(source, lambda x: x, -20.0, 3.0, True))) <= allowed
    assert distance(*both(aggregations.average_question(source, lambda x: x, -20.0, 3.0, True))) <= allowed
    before, after = both(aggregations.choice_question(source, [-1, 5], lambda c, x: c * x, True))
    assert max(abs(before[index] - after[index]) for index in before) <= allowed


def test_each_aggregation_replays_after_a_restart_and_only_for_the_same_question(tmp_path):
    def cells(upper=10, candidates=range(50), power=1):
        session, rows = protected([1, 2, 3], tmp_path / "study.ledger")
        answers = [
            rows.noisy_sum(lambda x: x**power, 0, upper, epsilon=1),
            rows.noisy_average(lambda x: x**power, 0, upper, spend=1),
            rows.noisy_choice(candidates, lambda c, x: x**power == c, epsilon=1),
        ]
        return answers, session.spent("rows")

    first = cells()
    assert first[1] == 3 and cells(candidates=set(range(50))) == first
    assert cells(upper=11, candidates=range(1, 51))[1] == 6
    assert cells(power=2)[1] == 9


def test_trusted_functions_are_recorded_and_paid_for_each_time():
    session, rows = protected([1, 2, 2])
    for _ in range(2):
        assert round(rows.noisy_sum(wl.trusted(lambda x: x), 0, 5, epsilon=SHARP)) == 5
        assert rows.noisy_choice([1, 2], wl.trusted(lambda c, x: c == x), epsilon=SHARP) == 2
    assert session.spent("rows") == 4 * SHARP and session.history.trusted.all()


def test_aggregations_read_named_fields_and_share_a_partition_s_cost():
    session, people = protected(pd.DataFrame({"town": ["x", "x", "y"], "age": [20, 40, 70]}))
    parts = people.partition(lambda p: p.town, ["x", "y"])
    ages = [round(part.noisy_average(lambda p: p.age, 0, 100, epsilon=SHARP)) for part in parts.values()]
    assert (ages, session.spent("rows")) == ([30, 70], SHARP)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda rows: rows.noisy_sum(lambda x: x, 5, 1, epsilon=1),
        lambda rows: rows.noisy_sum(lambda x: x, 0, math.inf, epsilon=1),
        lambda rows: rows.noisy_sum(lambda x: x, 0, 1e299, epsilon=1e-50),
        lambda rows: rows.noisy_sum("age", 0, 1, epsilon=1),
        lambda rows: rows.noisy_average(lambda x: x, math.nan, 1, epsilon=1),
        lambda rows: rows.noisy_average(lambda x: x, None, 1, epsilon=1),
        lambda rows: rows.noisy_average(lambda x: x, 1, 1, epsilon=1),
        lambda rows: rows.noisy_choice([], lambda c, x: 0, epsilon=1),
        lambda rows: rows.noisy_choice("ab", lambda c, x: 0, epsilon=1),
        lambda rows: rows.noisy_choice([1], lambda x: 0, epsilon=1),
        lambda rows: rows.noisy_choice([1], wl.trusted(lambda x: 0), epsilon=1),
        lambda rows: rows.noisy_count(epsilon=1, name=3),
    ],
)
def test_a_bad_request_is_refused_and_costs_nothing(attempt):
    session, rows = protected([1])
    with pytest.raises(wl.QueryError):
        attempt(rows)
    assert session.spent("rows") == 0


@pytest.mark.parametrize(
    "ask",
    [
        lambda rows: rows.noisy_sum(lambda age: age, 0, 100, epsilon=1),
        lambda rows: rows.noisy_average(lambda row: f"{row.age}", 0, 100, epsilon=1),
        lambda rows: rows.noisy_choice([1, 2], lambda candidate, row: row, epsilon=1),
    ],
)
def test_a_function_that_cannot_give_a_number_is_refused_for_free(ask):
    session = wl.Session()
    with pytest.raises(wl.QueryError, match="must give a number"):
        ask(session.protect(pd.DataFrame({"age": [31]}), budget=1))
    assert session.spent("rows") == 0


def test_bounds_may_be_narrow_numpy_numbers():
    rows = wl.Session.rehearsal().protect([1, 9], budget=SHARP)
    with warnings.catch_warnings(action="error"):
        assert rows.noisy_sum(lambda x: x, np.int8(0), np.float32(5), epsilon=SHARP) == pytest.approx(6)
