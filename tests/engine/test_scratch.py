"""The operators against the paper's worked examples, their stability, and silence on bad records."""

import math
import warnings
from functools import cache

import pytest
from hypothesis import given, settings

import wpinq_lab as wl
from tests.engine.strategies import (
    BINARY,
    SOURCES,
    UNARY,
    distance,
    plan_lists,
    source_data,
    updated,
    updates,
)
from wpinq_lab.engine import rules
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import build
from wpinq_lab.language.analysis import paths
from wpinq_lab.language.plan import Source

A = build.public({1: 0.75, 2: 2.0, 3: 1.0})
B = build.public({1: 3.0, 4: 2.0})
C = build.public({1: 0.75, 2: 2.0, 3: 1.0, 4: 2.0, 5: 2.0})
SIGNED = build.public({1: -2.0, 2: 1.0, 3: 0.5})
ROWS = Source("rows", "table")


def parity(x):
    return x % 2


def on_rows(plan, rows, **options):
    return evaluate_from_scratch(plan, {"rows": rows}, **options)


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (build.where(A, lambda x: x**2 < 5), {1: 0.75, 2: 2}),
        (build.select(A, parity), {0: 2, 1: 1.75}),
        (build.select_many(A, lambda x: range(1, x + 1)), {1: 0.75 + 1 + 1 / 3, 2: 1 + 1 / 3, 3: 1 / 3}),
        (
            build.group_by(C, parity, lambda g: g),
            {(1, (1, 3, 5)): 0.375, (1, (3, 5)): 0.125, (1, (5,)): 0.5, (0, (2, 4)): 1},
        ),
        (build.concat(A, B), {1: 3.75, 2: 2, 3: 1, 4: 2}),
        (build.except_(A, B), {1: -2.25, 2: 2, 3: 1, 4: -2}),
        (build.union(A, B), {1: 3, 2: 2, 3: 1, 4: 2}),
        (build.intersect(A, B), {1: 0.75}),
        (build.join(A, B, parity, parity), {(1, 1): 9 / 19, (3, 1): 12 / 19, (2, 4): 1}),
        (build.shave(A, 1), {(1, 0): 0.75, (2, 0): 1, (2, 1): 1, (3, 0): 1}),
        (
            build.shave(A, [0.5, 0, 1]),
            {(1, 0): 0.5, (1, 2): 0.25, (2, 0): 0.5, (2, 2): 1, (3, 0): 0.5, (3, 2): 0.5},
        ),
    ],
)
def test_worked_examples(plan, expected):
    assert evaluate_from_scratch(plan, {}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        (build.union(SIGNED, build.public({2: 3})), {2: 3, 3: 0.5}),
        (build.intersect(SIGNED, build.public({2: 3})), {1: -2, 2: 1}),
        (build.group_by(SIGNED, parity, lambda g: g), {(0, (2,)): 0.5, (1, (3,)): 0.25}),
        (build.shave(SIGNED, 1), {(2, 0): 1, (3, 0): 0.5}),
        (build.join(SIGNED, B, parity, parity), {(1, 1): -6 / 5.5, (3, 1): 1.5 / 5.5, (2, 4): 2 / 3}),
        (build.damp(SIGNED, parity, 2), {1: -4 / 4.5, 2: 2 / 3, 3: 1 / 4.5}),
        (
            build.select_many(SIGNED, lambda x: {"p": x, "n": -1}),
            {"p": -1 + 2 / 3 + 3 / 8, "n": 1 - 1 / 3 - 1 / 8},
        ),
        (build.select_many(SIGNED, lambda x: {x: 0.25}), {1: -0.5, 2: 0.25, 3: 0.125}),
    ],
)
def test_negative_weights(plan, expected):
    assert evaluate_from_scratch(plan, {}) == pytest.approx(expected)


uses = cache(paths.uses)


def assert_within_uses(plan, data, update):
    other = updated(data, update)
    bound = sum(count * distance(data[name], other[name]) for name, count in uses(plan).items())
    assert distance(evaluate_from_scratch(plan, data), evaluate_from_scratch(plan, other)) <= bound + 1e-9


ONE_OPERATOR = {name: make(SOURCES[0]) for name, make in UNARY.items()}
ONE_OPERATOR |= {name: make(*SOURCES) for name, make in BINARY.items()}


@settings(max_examples=400)
@given(source_data, updates)
def test_every_operator_is_stable(data, update):
    for plan in ONE_OPERATOR.values():
        assert set(uses(plan).values()) == {1}
        assert_within_uses(plan, data, update)


@settings(max_examples=150)
@given(plan_lists(), source_data, updates)
def test_uses_bounds_how_far_any_plan_moves(plans, data, update):
    for plan in plans:
        assert_within_uses(plan, data, update)


def test_the_stability_check_catches_a_join_without_scaling(monkeypatch):
    monkeypatch.setattr(rules, "norm", lambda *parts: 1.0)
    data = {"a": {}, "b": {(0, 0): 1.0, (0, 1): 1.0}}
    with pytest.raises(AssertionError):
        assert_within_uses(ONE_OPERATOR["join"], data, {"a": {(1, 0): 1.0}})


@given(plan_lists(), source_data)
@pytest.mark.slow
def test_the_order_of_the_data_changes_no_bit(plans, data):
    backwards = {name: dict(reversed(weights.items())) for name, weights in data.items()}
    assert evaluate_from_scratch(plans[-1], data) == evaluate_from_scratch(plans[-1], backwards)


def test_long_sums_are_exact():
    rows = {0: 1e16, **dict.fromkeys(range(1, 10_001), 0.1), -1: -1e16}
    assert on_rows(build.select(ROWS, lambda x: "all"), rows) == {"all": math.fsum([0.1] * 10_000)}


def test_a_group_is_in_canonical_order_whatever_its_weights():
    rows = {"b": 1.0, (0,): 4.0, 2: 3.0, None: 2.0}
    assert (0, (None, 2, "b", (0,))) in on_rows(build.group_by(ROWS, lambda x: 0, lambda g: g), rows)


def test_equal_results_behave_equally():
    ones = build.select(ROWS, lambda x: (True, 1.0, 1)[x])
    assert on_rows(build.select(ones, repr), {0: 1.0, 1: 1.0, 2: 1.0}) == {"1": 3}


def doubled(n):
    value = ()
    for _ in range(min(n, 900)):
        value = (value, value)
    return len(value), value


@pytest.mark.parametrize(
    "function",
    [
        lambda x: 1 // (10**9 - x),
        lambda x: float("nan") if x > 1 else 0,
        lambda x: (x * 1e300,),
        lambda x: x**x**x,
        lambda x: 1 << x * 1000 - 1000,
        lambda x: "ab" * x**2,
        lambda x: len(range(x**2)),
        lambda x: f"{1:{x}}",
        lambda x: "%*d" % (x, 1),  # noqa: UP031
        lambda x: "a".zfill(x),
        lambda x: round(1, -x),
        lambda x: math.factorial(x),
        lambda x: math.comb(2 * x, x),
        lambda x: [[0] * min(x, 10**6)] * min(x, 10**6),
        doubled,
    ],
)
@pytest.mark.slow
def test_a_record_that_fails_or_explodes_is_dropped(function):
    dropped = []
    plan = build.select(ROWS, function)
    result = on_rows(plan, {1: 0.5, 10**9: 1.0}, on_drop=lambda *report: dropped.append(report[:2]))
    assert list(result.values()) == [0.5]
    assert dropped == [(plan, 10**9)]


def test_nan_passes_no_filter():
    assert on_rows(build.where(ROWS, lambda x: x * math.inf), {0: 1.0, 1: 1.0}) == {}


def test_trusted_code_neither_warns_nor_raises():
    def noisy(x):
        warnings.warn(f"saw {x}", stacklevel=1)
        return 1 // x

    with warnings.catch_warnings(record=True, action="always") as seen:
        assert on_rows(build.select(ROWS, wl.trusted(noisy)), {0: 1.0, 1: 1.0}) == {1: 1}
    assert not seen


def test_huge_weights_give_finite_results(monkeypatch):
    monkeypatch.setattr(rules, "MAX_PIECES", 10)
    rows = {1: 1e308, 2: 1e308, 3: math.inf, 4: math.nan}
    assert on_rows(build.shave(ROWS, 1), rows) == {(x, i): 1 for x in (1, 2, 3) for i in range(10)}
    pairs = build.join(ROWS, ROWS, lambda x: 0, lambda y: 0, lambda x, y: "all")
    assert on_rows(pairs, rows) == {"all": pytest.approx(1.5 * rules.MAX_WEIGHT)}


def test_rounding_makes_no_record():
    total = build.select(ROWS, lambda x: "all")
    rows = {1: 0.1, 2: 0.2}
    assert on_rows(build.shave(total, [0.3, 1]), rows).keys() == {("all", 0)}
    assert on_rows(build.except_(total, build.public({"all": 0.3})), rows) == {}


def test_nothing_below_a_known_node_is_read():
    inner = build.select(ROWS, parity)
    assert evaluate_from_scratch(build.concat(inner, inner), {}, known={inner: {1: 2.0}}) == {1: 4}
