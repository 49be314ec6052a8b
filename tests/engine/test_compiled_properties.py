"""Random graph plans: wherever one compiles, the compiled engine agrees with the dataflow engine.

A plan is written as lines of Python, so that a failure prints a query that can be pasted. Every record is a
flat tuple, and a dataset's kinds say which places hold a node ("n") and which a number ("d").
Set WPINQ_LAB_TEST_PLANS to try more plans.
"""

import itertools
import os
from collections import Counter

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, note, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from wpinq_lab.engine.compiled.tracker import SwapTracker
from wpinq_lab.engine.dataflow import Dataflow
from wpinq_lab.engine.evaluate import constant_outputs, evaluate
from wpinq_lab.engine.explain import checked_form, explain
from wpinq_lab.engine.patterns.derive import Obstacle, derive
from wpinq_lab.io import load_graph

PLANS = int(os.environ.get("WPINQ_LAB_TEST_PLANS", 80))
MOST_USES = 9
MOST_NODES = 4

STARTS = [
    ("degrees", "nd", "edges.group_by(lambda e: e[0], len)"),
    ("tailed", "nnd", "edges.join(degrees, lambda e: e[0], lambda d: d[0], lambda e, d: (*e, d[1]))"),
    ("sided", "nndd", "tailed.join(degrees, lambda e: e[1], lambda d: d[0], lambda e, d: (*e, d[1]))"),
    ("damped", "nn", "edges.damp(lambda e: e[0], 2)"),
    ("skew", "nn", "damped.except_(damped.select(lambda e: (e[1], e[0])))"),
    ("walks", "nnn", "edges.join(edges, lambda x: x[1], lambda y: y[0], lambda x, y: (*x, y[1]))"),
    ("paths", "nnn", "walks.where(lambda p: p[0] != p[2])"),
    ("ends", "nn", "paths.select(lambda p: (p[0], p[2]))"),
    ("triangles", "nnn", "paths.select(lambda p: (p[1], p[2], p[0])).intersect(paths)"),
]


def as_tuple(items):
    return f"({''.join(f'{item}, ' for item in items)})"


def places(kinds, wanted="nd", record="r"):
    return [f"{record}[{i}]" for i, kind in enumerate(kinds) if kind in wanted]


class Writer:
    """Adds random operators to a growing set of datasets. Each operator gives its text and its kinds."""

    def __init__(self, rng):
        self.rng, self.lines, self.operators = rng, [], {}
        self.kinds = {"edges": "nn"}
        self.datasets = {"edges": wl.Session.rehearsal().protect_graph([(0, 1)], budget=1)}
        for name, kinds, text in STARTS:
            self.keep(name, kinds, text)

    def keep(self, name, kinds, text):
        self.datasets[name], self.kinds[name] = eval(text, {}, self.datasets), kinds
        self.lines.append(f"{name} = {text}")

    def plan(self):
        name = self.rng.choice([*self.kinds, "damped", "skew", "triangles", "triangles"])
        for _ in range(self.rng.randint(1, 4)):
            name = self.grow(name, OPERATORS)
        # A bare total is often the same for all graphs of these degrees, and would hide a wrong weight.
        for _ in range(self.rng.randint(0, 2)):
            name = self.grow(name, [Writer.attach_degree, Writer.shave])
        kinds = self.kinds[name]
        key = [self.number(kinds) for _ in range(self.rng.randint(0, 2))]
        self.keep("query", "d", f"{name}.select(lambda r: {as_tuple([*places(kinds, 'd'), *key])})")
        return self.datasets["query"]._plan

    def grow(self, name, operators):
        """Tries a few times for a step that still has a pattern form, and else adds none."""
        for _ in range(5):
            operator = self.rng.choice(operators)
            text, kinds = operator(self, name, self.kinds[name])
            grown = eval(text, {}, self.datasets)
            small = grown.uses["edges"] <= MOST_USES and kinds.count("n") <= MOST_NODES
            if small and not isinstance(derive(grown._plan), Obstacle):
                name = f"x{len(self.operators)}"
                self.keep(name, kinds, text)
                self.operators[name] = operator.__name__
                break
        return name

    def number(self, kinds):
        a, b = (self.rng.choice(places(kinds, "d") or ["2"]) for _ in range(2))
        forms = [a, f"{a} // 2", f"{a} + {b}", f"max({a}, {b})", f"6 // ({a} - 3)", f"{a} / 2"]
        return self.rng.choice([*forms, f"({self.condition(kinds)})"])

    def condition(self, kinds):
        def simple():
            a, b = (self.rng.choice(places(kinds, "n") or ["0"]) for _ in range(2))
            x, y = (self.rng.choice(places(kinds, "d") or ["3"]) for _ in range(2))
            on_nodes = [f"{a} == {b}", f"{a} != {b}", f"{a} not in {as_tuple(places(kinds, 'n')[1:])}"]
            on_numbers = [f"{x} > 2", f"{x} <= {y}", f"{x} % 2 == 0", f"6 // ({x} - 2) < 5"]
            return self.rng.choice(on_nodes + on_numbers * ("d" in kinds))

        return self.rng.choice([simple(), f"{simple()} {self.rng.choice(['and', 'or'])} {simple()}"])

    def alike(self, kinds, wanted, record="r"):
        """A record of the wanted kinds, made from one of these kinds."""
        pools = {kind: places(kinds, kind, record) or ["1"] for kind in "nd"}
        shuffled = {kind: itertools.cycle(self.rng.sample(pool, len(pool))) for kind, pool in pools.items()}
        return as_tuple([next(shuffled[kind]) for kind in wanted])

    def some(self, kinds):
        """Some of the kinds, with a node if there is one."""
        first = "n" if "n" in kinds else ""
        rest = kinds.replace(first, "", 1)
        return first + "".join(self.rng.sample(rest, self.rng.randint(0, len(rest))))

    def other(self, name, kinds):
        fitting = [each for each, theirs in self.kinds.items() if theirs.count("n") >= kinds.count("n")]
        return self.rng.choice([name, self.rng.choice(fitting)])

    def select(self, name, kinds):
        wanted = self.rng.choice([kinds, self.some(kinds)])
        record = self.alike(kinds, wanted)
        if self.rng.random() < 0.3:
            record = f"({record} if {self.condition(kinds)} else {self.alike(kinds, wanted)})"
        if self.rng.random() < 0.3:
            record, wanted = f"{record} + ({self.number(kinds)},)", wanted + "d"
        return f"{name}.select(lambda r: {record})", wanted

    def where(self, name, kinds):
        return f"{name}.where(lambda r: {self.condition(kinds)})", kinds

    def select_many(self, name, kinds):
        wanted = self.rng.choice([kinds, self.some(kinds)])
        items = ", ".join(self.alike(kinds, wanted) for _ in range(self.rng.randint(1, 3)))
        return f"{name}.select_many(lambda r: [{items}])", wanted

    def partition(self, name, kinds):
        part = self.rng.randint(0, 2)
        return f"{name}.partition(lambda r: {self.number(kinds)}, [0, 1, 2])[{part}]", kinds

    def damp(self, name, kinds):
        c = self.rng.choice([0.3, 1, 4])
        return f"{name}.damp(lambda r: {self.alike(kinds, self.some(kinds))}, {c})", kinds

    def group_by(self, name, kinds):
        key = self.some(kinds)
        reduce = self.rng.choice(["len", "lambda g: len(g) // 2", "lambda g: 6 // (len(g) - 2)"])
        groups = f"{name}.group_by(lambda r: {self.alike(kinds, key)}, {reduce})"
        return f"{groups}.select(lambda g: (*g.key, g.value))", key + "d"

    def shave(self, name, kinds):
        by_record = f"lambda r: [0.1, 1] if {self.condition(kinds)} else 0.3"
        widths = self.rng.choice([0.25, 0.06, [0.11, 0.3], [0.05, 0.1, 9], [0.01, 0.02, 1], by_record])
        return f"{name}.shave({widths}).select(lambda s: (*s.record, s.index))", kinds + "d"

    def join(self, name, kinds):
        key = self.some(kinds)
        other = self.other(name, key)
        theirs = self.kinds[other]
        both = list(zip(places(kinds, record="x") + places(theirs, record="y"), kinds + theirs, strict=True))
        kept = self.rng.sample(both, self.rng.randint(min(1, len(both)), min(len(both), 5)))
        keys = f"lambda r: {self.alike(kinds, key)}, lambda r: {self.alike(theirs, key)}"
        result = as_tuple([place for place, _ in kept])
        return f"{name}.join({other}, {keys}, lambda x, y: {result})", "".join(kind for _, kind in kept)

    def attach_degree(self, name, kinds):
        node = self.rng.choice(places(kinds, "n") or ["0"])
        return f"{name}.join(degrees, lambda r: {node}, lambda d: d[0], lambda r, d: (*r, d[1]))", kinds + "d"

    def combine(self, name, kinds, operator):
        other = self.other(name, kinds)
        pair = [name, f"{other}.select(lambda r: {self.alike(self.kinds[other], kinds)})"]
        left, right = self.rng.sample(pair, 2)
        return f"{left}.{operator}({right})", kinds

    def intersect(self, name, kinds):
        return self.combine(name, kinds, "intersect")

    def union(self, name, kinds):
        return self.combine(name, kinds, "union")

    def concat(self, name, kinds):
        return self.combine(name, kinds, "concat")

    def except_(self, name, kinds):
        return self.combine(name, kinds, "except_")


OPERATORS = [
    *(Writer.select, Writer.where, Writer.select_many, Writer.partition, Writer.damp, Writer.group_by),
    *(Writer.shave, Writer.join, Writer.join, Writer.attach_degree),
    *(Writer.intersect, Writer.union, Writer.concat, Writer.except_),
]


def assert_close(got, expected, tolerance):
    keys = set(got) | set(expected)
    padded = [{key: weights.get(key, 0) for key in keys} for weights in (got, expected)]
    assert padded[0] == pytest.approx(padded[1], abs=tolerance, rel=0)


def random_swap(graph, rng):
    arcs = sorted(graph.to_directed().edges)
    swaps = [
        (a, b, c, d)
        for (a, b), (c, d) in itertools.combinations(arcs, 2)
        if a != d and c != b and not graph.has_edge(a, d) and not graph.has_edge(c, b)
    ]
    return rng.choice(swaps) if swaps else None


def assert_engines_agree(plan, graph, rng):
    edges = load_graph(graph)[0]
    dataflow = Dataflow([plan], {"edges": edges.weights()})
    start = dict(dataflow.output(0))
    assert_close(evaluate(plan, {"edges": edges}), start, 1e-11)
    # A plan can be constant under swaps with no form of its own; a chain then never follows it.
    tracker = (
        None
        if isinstance(checked_form(plan), Obstacle)
        else SwapTracker([plan], edges, constant_outputs([plan], edges))
    )
    for _ in range(4):
        if (swap := random_swap(graph, rng)) is None:
            break
        a, b, c, d = swap
        moves = {(a, b): -1.0, (c, d): -1.0, (a, d): 1.0, (c, b): 1.0}
        dataflow.push({"edges": moves | {(v, u): weight for (u, v), weight in moves.items()}})
        if explain(plan).constant:
            assert_close(dataflow.output(0), start, 1e-11)
        if tracker:
            tracker.push_swap(a, b, c, d)
            assert_close(tracker.output(0), dataflow.output(0), 1e-8)
        undone = rng.random() < 0.25
        for engine in filter(None, (dataflow, tracker)):
            engine.undo() if undone else engine.commit()
        if not undone:
            graph.remove_edges_from([(a, b), (c, d)])
            graph.add_edges_from([(a, d), (c, b)])
    return start


def try_random_plan(rng, seen):
    writer = Writer(rng)
    plan = writer.plan()
    graph = nx.gnm_random_graph(7, rng.randint(6, 13), seed=rng.randrange(2**32))
    note("\n".join([f"graph = {list(graph.edges)}", *writer.lines]))
    if explain(plan).engine == "compiled" and assert_engines_agree(plan, graph, rng):
        seen.update({"compiled, with some output", *writer.operators.values()})
        seen["changes under swaps"] += not explain(plan).constant
    seen["plans"] += 1


def test_compiled_plans_agree_with_dataflow():
    seen = Counter()

    @settings(max_examples=PLANS, suppress_health_check=list(HealthCheck))
    @given(st.randoms(use_true_random=True))
    def check(rng):
        try_random_plan(rng, seen)

    check()
    assert seen["compiled, with some output"] > 0.35 * seen["plans"], seen
    assert seen["changes under swaps"] > 0.15 * seen["plans"], seen
    assert all(seen[operator.__name__] for operator in OPERATORS), seen
