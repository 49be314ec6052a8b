"""The kernel's programs compute what Python computes, on records of every form and size."""

import itertools
import random

import pytest

import wpinq_lab as wl
from tests.engine.stepping import dataflow
from tests.language.corpus import RECORDS
from tests.language.programs import INPUTS, random_program
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import build
from wpinq_lab.language.expressions import Expr, const
from wpinq_lab.language.plan import Join, Part, Select, SelectMany, Source, Where

ROWS = Source("rows", "table")
# The kernel's own numbers end at 2**30.
VALUES = [
    0,
    1,
    -1,
    2,
    -7,
    2**30 - 1,
    2**30,
    -(2**30),
    -(2**30) - 1,
    2**63,
    0.5,
    None,
    "",
    "a",
    "b",
    (),
    (1, 2),
]
PAIRS = list(itertools.product(VALUES, repeat=2))
BINARY = ["add", "sub", "mul", "floordiv", "mod", "truediv", "eq", "ne", "lt", "le", "gt", "ge", "in", "item"]
UNARY = ["not", "len", "record", "to_tuple", "min", "max", "sorted", "repr", "neg"]
ARGUMENT = Expr("arg", (), 0)


def assert_same_as_the_reference(plans, records):
    # Weights that differ, so that two records cannot trade results unseen.
    data = {"rows": {record: 1.0 + i for i, record in enumerate(records)}}
    flow = dataflow(plans, data, bound=10**6)
    for i, plan in enumerate(plans):
        assert flow.output(i) == pytest.approx(evaluate_from_scratch(plan, data), rel=1e-9)


def field(index):
    return Expr("item", (ARGUMENT, const(index)))


def random_expression(rng, depth):
    if not depth:
        leaves = [
            ARGUMENT,
            *map(field, (0, 0, 1, -1, 2)),
            const(rng.choice([*VALUES, True, 2.0])),
            Expr("fail"),
        ]
        return rng.choices(leaves, [2, 3, 3, 3, 3, 0.3, 4, 0.3])[0]

    def parts(count):
        return tuple(random_expression(rng, rng.randrange(depth)) for _ in range(count))

    return rng.choice(
        [
            # Repeating a text a billion times is refused, but slowly.
            lambda: Expr(rng.choice([op for op in BINARY if op != "mul"]), parts(2)),
            lambda: Expr(rng.choice(UNARY), parts(1)),
            lambda: Expr(rng.choice(["tuple", "tuple", "list", "then"]), parts(rng.randint(1, 3))),
            lambda: Expr("if", parts(3)),
            lambda: Expr(rng.choice(["item", "unpack"]), (*parts(1), const(rng.randint(-1, 2)))),
            lambda: Expr("slice", (*parts(1), *(const(rng.choice([None, 1, -1])) for _ in range(3)))),
        ]
    )()


@pytest.mark.parametrize("op", BINARY)
def test_each_operation_on_each_pair_of_values(op):
    result = Expr(op, (field(0), field(1)))
    pairs = [pair for pair in PAIRS if op != "mul" or not {str, tuple} & set(map(type, pair))]
    assert_same_as_the_reference([Select(ROWS, result), Select(ROWS, Expr("repr", (result,)))], pairs)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_random_expressions_in_each_operator(seed):
    rng = random.Random(seed)
    for _ in range(25):
        function, other = random_expression(rng, 4), random_expression(rng, 2)
        plans = [
            *(operator(ROWS, function) for operator in (Select, Where, SelectMany)),
            Part(ROWS, function, rng.choice(VALUES)),
            Join(ROWS, ROWS, function, other, ARGUMENT),
            build.union(Select(ROWS, function), Select(ROWS, other)),
        ]
        assert_same_as_the_reference(plans, rng.sample(PAIRS if seed else RECORDS, 20))


def test_random_programs_with_loops():
    triples = list(itertools.product(range(3), repeat=3))
    for seed in range(30):
        try:
            plan = build.select(ROWS, random_program(seed)[1])
        except wl.QueryError:
            continue
        assert_same_as_the_reference([plan], triples if seed % 2 else INPUTS)


def test_a_failure_in_a_loop_that_never_runs_is_no_failure():
    plan = build.select(ROWS, lambda r: sum(i + 6 // r[1] for i in range(r[0])))
    assert dataflow([plan], {"rows": {(0, 0): 1.0, (1, 0): 2.0, (2, 3): 4.0}}).output(0) == {0: 1.0, 5: 4.0}


def test_text_made_from_labels_is_remembered_piece_by_piece():
    labels = [f"{group}-{i}" for group in "ab" for i in range(15)]
    plan = build.select(ROWS, lambda r: r[0][0] + "/" + r[1][0] + "/" + r[2][0])
    flow = dataflow([plan], {"rows": dict.fromkeys(itertools.product(labels, repeat=3), 1.0)}, 10**5)
    assert flow.output(0) == dict.fromkeys(map("/".join, itertools.product("ab", repeat=3)), 15**3)
    assert flow.remembered < 10 * len(labels)
