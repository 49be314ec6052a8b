"""One random case through every engine. tools/fuzz.py runs these for as long as it is asked to."""

import itertools
import random
import warnings
from collections import Counter

import networkx as nx

import wpinq_lab as wl
from tests.engine.random_functions import random_expression
from tests.engine.random_plans import Writer
from tests.engine.stepping import Following, dataflow, push
from tests.language.programs import random_program
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.explain import checked_form, explain
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.io import load_graph
from wpinq_lab.privacy import plan_of
from wpinq_lab.records import canonical

SWAPS = 4
INPUTS = [
    *("edges", "walks", "sided", "sided.select(lambda r: (r[2], r[3]))"),
    "sided.select(lambda r: (people[r[0]].grade, people[r[1]].grade, r[3]))",
    "walks.select(lambda r: (people[r[0]].age, people[r[1]].grade, people[r[2]].age))",
    "triangles.select(lambda r: tuple(people[node].grade for node in r))",
    "damped.select(lambda r: (people[r[0]].age, people[r[1]].age))",
    "triangles.select(lambda r: (r[0], r[1], people[r[2]].age, people[r[0]].grade))",
]
# What each operator's function gives, the query, and from the result the output records with their shares.
ROLES = {
    "select": ("V", "data.select(f)", lambda result: [(canonical(result), 1)]),
    "select, counted": ("S", "data.select(f).select(len)", lambda result: [(len(canonical(result)), 1)]),
    "where": ("C", "data.where(f).select(lambda r: 0)", lambda result: [(0, 1)] * bool(result)),
    "where, on a collection": (
        "K",
        "data.where(f).select(lambda r: 0)",
        lambda result: [(0, 1)] * bool(result),
    ),
    "partition": (
        "V",
        "data.partition(f, [1, 2])[1].select(lambda r: 0)",
        lambda result: [(0, 1)] * (canonical(result) == 1),
    ),
    "select_many": (
        "S",
        "data.select_many(f)",
        lambda result: [(canonical(x), 1 / len(result)) for x in result],
    ),
}


class Disagreement(AssertionError):
    pass


def run_case(seed):
    """What the case met, as counts. Raises `Disagreement`, with the case's text."""
    rng = random.Random(seed)
    writer, seen = Writer(rng), Counter()
    graph = nx.gnm_random_graph(7, rng.randint(6, 13), seed=seed)
    writer.lines.insert(0, f"graph = {list(graph.edges)}")
    try:
        (_plan_case if seed % 4 == 0 else _function_case)(writer, graph, seen)
    except Exception as error:
        raise Disagreement("\n".join([f"case {seed}: {error!r}", *writer.lines])) from error
    return seen


def _plan_case(writer, graph, seen):
    plan = writer.plan()
    seen["plans"] += 1
    if _engines_agree(plan, graph, writer.rng, seen, "plans"):
        seen.update({f"compiled operator {name}" for name in writer.operators.values()})


def _function_case(writer, graph, seen):
    rng = writer.rng
    is_program = rng.random() < 0.2
    kind, query, outputs = ROLES["select" if is_program else rng.choice(list(ROLES))]
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        source, function = (
            random_program(rng.randrange(2**32)) if is_program else random_expression(kind, rng)
        )
    writer.keep("data", "", rng.choice(INPUTS))
    writer.lines.append(f"{source}\nf = function" if is_program else f"f = {source}")
    writer.datasets["f"] = function
    try:
        writer.keep("query", "", query)
    except wl.QueryError:
        seen["functions refused by the tracer"] += 1
        return
    expected = Counter()
    for record, weight in _from_scratch(plan_of(writer.datasets["data"]), graph).items():
        try:
            shares = outputs(function(record))
        except Exception:
            continue
        for key, share in shares:
            expected[key] += weight * share
    plan = plan_of(writer.datasets["query"])
    _require_close("the interpreter and Python", _from_scratch(plan, graph), expected, 1e-11)
    seen["functions"] += 1
    _engines_agree(plan, graph, rng, seen, "functions")


def _engines_agree(plan, graph, rng, seen, what):
    """Whether the plan compiled and had some output. Swaps change ``graph``."""
    form, explanation = checked_form(plan), explain(plan)
    # The check is a last defence. If it ever acts, the derivation has a fault.
    assert "differs" not in getattr(form, "reason", ""), form.reason
    edges, start = load_graph(graph)[0], _from_scratch(plan, graph)
    _require_close("measuring and the reference", evaluate(plan, {"edges": edges}), start, 1e-11)
    is_compiled = explanation.engine == "compiled"
    tracker = Following(plan, edges) if is_compiled else None
    flow = dataflow([plan], {"edges": edges})
    engines = {"dataflow": flow} | ({"compiled": tracker} if tracker else {})
    for _ in range(SWAPS):
        if not (swaps := _valid_swaps(graph)):
            break
        a, b, c, d = rng.choice(swaps)
        moves = {(a, b): -1.0, (c, d): -1.0, (a, d): 1.0, (c, b): 1.0}
        is_kept = rng.random() < 0.75
        push(flow, {"edges": moves | {(v, u): weight for (u, v), weight in moves.items()}}, is_kept)
        if tracker:
            tracker.swap((a, b, c, d), is_kept)
        if is_kept:
            graph.remove_edges_from([(a, b), (c, d)])
            graph.add_edges_from([(a, d), (c, b)])
        expected = _from_scratch(plan, graph)
        for name, engine in engines.items():
            _require_close(f"the {name} engine and the reference", engine.output(0), expected, 1e-8)
        seen["swaps"] += 1
    if is_compiled and start:
        seen[f"{what} compiled, with some output"] += 1
        seen[f"{what} compiled, and followed under swaps"] += not explanation.constant
    return is_compiled and bool(start)


def _from_scratch(plan, graph):
    return evaluate_from_scratch(plan, {"edges": dict.fromkeys(graph.to_directed().edges, 1.0)})


def _valid_swaps(graph):
    return [
        (a, b, c, d)
        for (a, b), (c, d) in itertools.combinations(sorted(graph.to_directed().edges), 2)
        if a != d and c != b and not graph.has_edge(a, d) and not graph.has_edge(c, b)
    ]


def _require_close(what, got, expected, tolerance):
    for key in {*got, *expected}:
        one, other = got.get(key, 0), expected.get(key, 0)
        assert abs(one - other) <= tolerance, f"{what} differ at {key!r}: {one} and {other}"
