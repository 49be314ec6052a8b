"""Plans come back from JSON unchanged, and nothing but a DataError comes of a bad file."""

import copy
import json
from importlib.util import find_spec

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.engine.strategies import BINARY, SOURCES, UNARY, distance, plan_lists
from tests.language.corpus import FUNCTIONS, RECORDS, ROWS, first_pair_summing_to_three, running_totals
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import build
from wpinq_lab.language.analysis.paths import uses
from wpinq_lab.language.analysis.structure import fingerprint, sources
from wpinq_lab.language.operations.catalogue import OPERATIONS
from wpinq_lab.language.serialize import plans_from_json, plans_to_json, record_from_json, record_to_json
from wpinq_lab.language.wording.describe import plan_text

SAMPLES = [
    *(make(SOURCES[0]) for make in UNARY.values()),
    *(make(SOURCES[1], build.public({(1, 2): 1})) for make in BINARY.values()),
    *(build.select(ROWS, function) for function in (running_totals, first_pair_summing_to_three)),
]
leaves = st.none() | st.booleans() | st.integers(-1, 12) | st.integers() | st.floats() | st.text(max_size=3)
names = st.sampled_from(
    [*OPERATIONS, "if", "then", "fold", "each", "arg", "state", "join", "shave", "source"]
)
tags = st.sampled_from(["op", "function", "set", "dict", "list", "range", "float", "object"])
junk = names | st.recursive(
    leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(tags, inner, max_size=2), max_leaves=5
)


def through_text(plans):
    return plans_from_json(json.loads(json.dumps(plans_to_json(plans), allow_nan=False)))


@given(plan_lists())
def test_plans_survive(plans):
    read = through_text(plans)
    assert list(map(fingerprint, read)) == list(map(fingerprint, plans))
    assert list(map(plan_text, read)) == list(map(plan_text, plans))


def test_every_kind_of_function_survives():
    plans = [build.select(ROWS, function) for function in FUNCTIONS]
    assert list(map(fingerprint, through_text(plans))) == list(map(fingerprint, plans))


def test_records_survive():
    assert [record_from_json(json.loads(json.dumps(record_to_json(r)))) for r in RECORDS] == RECORDS


def test_trusted_code_is_not_saved():
    with pytest.raises(wl.QueryError, match="cannot be saved"):
        plans_to_json([build.select(ROWS, wl.trusted(abs))])


def places(obj):
    keys = obj if isinstance(obj, dict) else range(len(obj)) if isinstance(obj, list) else ()
    return [place for key in keys for place in [(obj, key), *places(obj[key])]]


@pytest.mark.slow
@settings(max_examples=1000)
@given(st.sampled_from([plans_to_json([plan]) for plan in SAMPLES]), st.data())
def test_a_damaged_plan_is_refused_or_runs(stored, data):
    stored = copy.deepcopy(stored)
    for _ in range(data.draw(st.integers(1, 2))):
        container, key = data.draw(st.sampled_from(places(stored)))
        old = container[key]
        container[key] = data.draw(names if isinstance(old, str) and key == 0 else st.integers(0, 6) | junk)
    try:
        plans = plans_from_json(stored)
    except wl.DataError:
        return
    for plan in plans:
        assert plan_text(plan) is not None and uses(plan).keys() == sources(plan).keys()
        # Light weights, as a damaged width may be tiny.
        weights = {name: {(1, 2): 1e-320, (2, 1): -1.0} for name in sources(plan)}
        expected = evaluate_from_scratch(plan, weights)
        if find_spec("numba"):  # These tests also run on versions of Python that it does not support yet.
            from tests.engine.stepping import dataflow

            assert distance(dataflow([plan], weights).output(0), expected) < 1e-6


def stored_select(expressions, **changes):
    operators = [
        {"op": "source", "name": "rows", "kind": "table", "field_names": []},
        {"op": "select", "input": 0, "function": len(expressions) - 1},
    ]
    return {"version": 1, "expressions": expressions, "operators": operators, "plans": [1], **changes}


def nested(depth):
    value = []
    for _ in range(depth):
        value = [value]
    return value


def test_version_1_is_still_read():
    (plan,) = plans_from_json(stored_select([["arg", [], 0], ["const", [], 2], ["mod", [0, 1], None]]))
    assert fingerprint(plan) == fingerprint(build.select(ROWS, lambda x: x % 2))


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ([], "no format version"),
        (stored_select([["arg", [], 0]], version=99), "newer"),
        (stored_select([["const", [], "print(1)"], ["eval", [0], None]]), "unknown"),
        (stored_select([["arg", [], "0; import os"]]), "does not fit"),
        (stored_select([["arg", [], 1]]), "not given"),
        (stored_select([["neg", [0], None]]), "no earlier entry"),
        (stored_select([["element", [], 0]]), "outside"),
        (stored_select([["const", [], nested(100_000)]]), "nested"),
        (stored_select([["arg", [], 0], *(["neg", [i], None] for i in range(1000))]), "nested"),
        (stored_select([["arg", [], 0]], operators=[{}] * 10_001), "more than"),
    ],
)
def test_a_refusal_says_why(stored, message):
    with pytest.raises(wl.DataError, match=message):
        plans_from_json(stored)


@pytest.mark.parametrize("obj", [float("nan"), {"a": 1}, b"x", nested(100_000)], ids=type)
def test_what_is_not_a_record_is_refused(obj):
    with pytest.raises(wl.DataError):
        record_from_json(obj)


def test_the_deepest_expression_and_a_long_plan_can_be_used():
    stored = stored_select([["arg", [], 0], *(["max", [i], None] for i in range(199))])
    stored["operators"] += [{"op": "shave", "input": i, "widths": 1} for i in range(1, 2000)]
    (plan,) = plans_from_json({**stored, "plans": [2000]})
    assert len(plan_text(plan).splitlines()) == 2000
    assert evaluate_from_scratch(plan.input, {"rows": {1: 1.0}}) == {}
