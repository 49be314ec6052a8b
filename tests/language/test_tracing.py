"""A function means exactly what Python computes, or is refused when the query is built."""

import collections
import datetime
import functools
import itertools
import operator
import random
import re
import time
import warnings
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.language.corpus import FUNCTIONS, PLACES, RECORDS, ROWS, Point, outcome, traced
from tests.language.programs import INPUTS, random_program
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import build
from wpinq_lab.language.analysis.structure import fingerprint
from wpinq_lab.language.expressions import subexpressions
from wpinq_lab.language.plan import Source
from wpinq_lab.language.record_types import field_names
from wpinq_lab.records import canonical

EDGES = Source("edges", "graph")
PEOPLE = Source("people", "table", ("Age", "ZIP code", "count"))
LOG = []
calls = 0

scalars = st.none() | st.integers(-9, 9) | st.floats(-9, 9) | st.text("ab1 ,%", max_size=4)
any_record = st.recursive(scalars, lambda inner: st.lists(inner, max_size=4), max_leaves=6).map(canonical)


@pytest.fixture(scope="module")
def translations():
    return [(function, traced(function)) for function in FUNCTIONS]


@pytest.mark.parametrize("function", FUNCTIONS)
def test_ordinary_python_keeps_its_meaning(function):
    expected, translation = [outcome(function, record) for record in RECORDS], traced(function)
    assert set(expected) != {"dropped"}
    assert [outcome(translation, record) for record in RECORDS] == expected


def sum_as_on_3_11(values):
    """Later versions compensate for rounding, and a query must mean the same on all of them."""
    return functools.reduce(operator.add, values, 0)


@settings(max_examples=300)
@given(any_record)
@example((2.3723102345682356, 8.5, 2.3723102345682356))
def test_expressions_agree_with_python_on_any_record(translations, record):
    with mock.patch("tests.language.corpus.sum", sum_as_on_3_11, create=True):
        for function, translation in translations:
            expected = outcome(sum_as_on_3_11 if function is sum else function, record)
            assert outcome(translation, record) == expected, function


@pytest.mark.slow
def test_random_programs_agree_with_python_or_are_refused():
    accepted = 0
    for seed in range(400):
        source, function = random_program(seed)
        try:
            translation = traced(function)
        except wl.QueryError:
            continue
        accepted += 1
        assert [outcome(translation, r) for r in INPUTS] == [outcome(function, r) for r in INPUTS], source
    assert accepted > 250


def catching(x):
    try:
        return 1 / x
    except ZeroDivisionError:
        return 0


def counting(x):
    global calls
    calls += 1
    return calls


def halving(x):
    while x > 1:
        x //= 2
    return x


def for_ever(x):
    while True:
        pass


def recursive(x):
    return 1 if x < 1 else x * recursive(x - 1)


def growing(xs):
    items = list(xs)
    for item in items:
        items.append(item)
    return items


def read_twice(xs):
    squares = (x * x for x in xs)
    return sum(squares), sum(squares)


def held_elsewhere(x):
    inner = []
    outer = [inner] * x
    inner.append(1)
    return outer


def remembering(x, seen=[]):  # noqa: B006
    seen += [x]
    return len(seen)


@pytest.mark.parametrize(
    ("function", "named"),
    [
        (lambda x: x + random.random(), "random"),
        (lambda x: random.choice([x, 1]), "random.choice"),
        (lambda x: time.time(), "time.time"),
        (lambda x: datetime.datetime.now().year, "now"),
        (lambda x: id(x), "id"),
        (lambda x: hash(x), "hash"),
        (lambda x: print(x), "print"),
        (lambda x: open(x), "open"),  # noqa: SIM115
        (lambda x, ticket=itertools.count(): next(ticket), "next"),  # noqa: B008
        (lambda x: LOG.append(x), "mutable state"),
        (lambda x: LOG.pop(), "mutable state"),
        (counting, "mutable state"),
        (remembering, "mutable state"),
        (catching, "try"),
        (halving, "while loop"),
        (for_ever, "does not end"),
        (recursive, "recursion"),
        (growing, "changes while a loop"),
        (read_twice, "read twice"),
        (held_elsewhere, "held somewhere else"),
        (lambda x: x is True, "`is`"),
        (lambda x: x[0] is x[1], "`is`"),
        (lambda x: x.__class__, "__class__"),
        (lambda x: "{0.real}".format(x), "str.format"),  # noqa: UP030, UP032
        (lambda x: x.encode(), "encode"),
        (lambda x: tuple(set(x)), "order of a set"),
        (lambda x: max(set(x), key=x.count), "order of a set"),
        (lambda x: next(item for item in set(x)), "order of a set"),
        (lambda x: list(itertools.combinations(set(x), 2)), "order of a set"),
        (lambda x: repr([frozenset(x)]), "order of a set"),
        (lambda x: str(Point(x, 1)), "named tuple"),
        (lambda x: str(PLACES[x]), "named tuple"),
        (lambda x: isinstance(x, Point), "isinstance"),
        (lambda x, table=collections.defaultdict(list): table[x], "defaultdict"),
        (lambda x: wl.trusted(abs)(x), "trusted"),
    ],
)
def test_a_refusal_names_the_construct_and_offers_trust(function, named):
    with pytest.raises(wl.QueryError, match="wl.trusted") as refusal:
        build.select(ROWS, function)
    assert named in str(refusal.value).partition("it uses")[2].partition("Rewrite")[0]
    assert (LOG, calls) == ([], 0)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: build.select(EDGES, lambda e: e.source), "its fields are src, dst"),
        (lambda: build.select(EDGES, lambda e: e[2]), "has 2 items"),
        (lambda: build.select(ROWS, lambda r: r.age), "no named fields"),
        (lambda: build.where(EDGES, lambda e: e.src.smokes), r"ties\.nodes\[e\.src\]\.smokes"),
        (lambda: build.select(ROWS, lambda r: r.lower), "called as a method"),
        (lambda: build.select(ROWS, lambda r: undefined), "'undefined' is not defined"),  # noqa: F821
        (lambda: build.select(ROWS, lambda a, b: a), "takes 2"),
        (lambda: build.select(ROWS, wl.trusted(lambda a, b: a)), "called with 1"),
        (lambda: build.function(wl.trusted(lambda r: 0), ROWS, leading=["a"]), "called with 2"),
        (lambda: build.select(ROWS, lambda r: {"a": r}), "gives a dict"),
        (lambda: build.select(ROWS, lambda r: float("nan")), "NaN"),
        (lambda: build.where(PEOPLE, lambda r: r > 18), "name one of its fields"),
        (lambda: build.where(PEOPLE, lambda r: ~(r.age > 18)), "write `not`"),
        (lambda: build.where(PEOPLE, lambda r: ~((r.age > 18) & (r.age < 65))), "write `not`"),
        (lambda: build.select(ROWS, "age"), "Expected a function"),
        (lambda: build.select_many(ROWS, len), "sequence of records"),
        (lambda: build.shave(ROWS, 0), "above 0"),
        (lambda: build.shave(ROWS, [1, -1]), "negative"),
        (lambda: build.shave(ROWS, []), "no width"),
        (lambda: build.shave(ROWS, lambda r: -1), "above 0"),
        (lambda: build.damp(ROWS, len, float("inf")), "finite"),
        (lambda: build.partition(ROWS, len, "ab"), "list of public keys"),
        (lambda: build.public({1: "heavy"}), "expected a number"),
        (lambda: wl.trusted(3), "takes a function"),
    ],
)
def test_a_mistake_is_explained(attempt, message):
    with pytest.raises(wl.QueryError, match=message):
        attempt()


def test_captured_values_are_frozen():
    table, limit = {"a": [1]}, 5
    plan = build.select(ROWS, lambda x: (table[x], limit))
    table["a"].append(2)
    limit = 6
    assert evaluate_from_scratch(plan, {"rows": {"a": 1.0}}) == {((1,), 5): 1}


@pytest.mark.parametrize("wrap", [lambda f: f, wl.trusted])
def test_fields_by_name(wrap):
    groups = build.group_by(
        PEOPLE, wrap(lambda r: r["ZIP code"]), wrap(lambda g: max(r.age + r.count for r in g))
    )
    plan = build.select(build.shave(groups, 1), wrap(lambda s: (s.record.key, s.record.value, s.index)))
    assert evaluate_from_scratch(plan, {"people": {(30, "x", 1): 1.0, (40, "x", 2): 1.0}}) == {
        ("x", 42, 0): 0.5
    }


def test_names_follow_the_records():
    reverse = build.select(EDGES, lambda e: (e.dst, e.src))
    assert field_names(reverse) == ()
    assert traced(lambda e: e.src, reverse)((1, 2)) == 1
    assert field_names(build.concat(reverse, EDGES)) == ("src", "dst")
    assert field_names(build.select(EDGES, lambda e: Point(*e))) == ("x", "y")
    assert traced(lambda pair: pair[1].age, build.join(EDGES, PEOPLE, len, len))(((1, 2), (30, "x", 1))) == 30


def test_structure_is_plain_however_it_is_written():
    def unpacked(edge):
        a, b = edge
        return [b, a]

    ways = [lambda e: (e.dst, e[0]), lambda e: e[::-1], lambda e: tuple(reversed(e)), lambda e: e[1:] + e[:1]]
    assert len({fingerprint(build.select(EDGES, way)) for way in [*ways, unpacked]}) == 1


def test_branches_in_a_row_do_not_multiply():
    def score(r):
        total = 0
        for position in range(30):
            if r[position] > 0 and r[position] != 3:
                total += position
        return total

    record = tuple(range(-10, 20))
    assert len(list(subexpressions(build.select(ROWS, score).function))) < 500
    assert traced(score)(record) == score(record)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: collections.Counter(set(x)).most_common(),
        lambda x: "".join(set(x) if x else None),
        lambda x: list(enumerate(set(x) if x else None)),
        lambda x: list(itertools.pairwise(set(x) if x else None)),
    ],
)
def test_a_set_that_is_not_refused_is_read_in_sorted_order(function):
    """After a restart, a record that went to another key would be measured twice for one charge."""
    letters = "abcdefghijklmnopqrstuvwxyz"
    as_if_sorted = type(function)(function.__code__, function.__globals__ | {"set": sorted})
    found = evaluate_from_scratch(build.select(ROWS, function), {ROWS.name: {letters: 1.0}})
    assert list(found) == [canonical(as_if_sorted(letters))]


def test_a_doubtful_pattern_warns_when_it_is_built_and_not_when_a_record_reaches_it():
    re.purge()
    with pytest.warns(FutureWarning):
        plan = build.select(ROWS, lambda x: re.sub("[[a]", "", x))
    with warnings.catch_warnings(record=True, action="always") as heard:
        assert evaluate_from_scratch(plan, {ROWS.name: {"ab": 1.0}}) == {"b": 1.0}
    assert not heard
