"""Random graph plans, most of which have a pattern form.

A plan is written as lines of Python, so that a failure prints a query that can be pasted. Every record is a
flat tuple, and a dataset's kinds say which places hold a node ("n") and which a number ("d").
"""

import functools
import itertools

import wpinq_lab as wl
from wpinq_lab.engine.patterns.derive import Obstacle, derive
from wpinq_lab.privacy import plan_of

# Node 6 has no row, so its attributes are None, on which arithmetic fails.
PEOPLE = [{"id": node, "grade": grade, "age": 2 + node // 2} for node, grade in enumerate([1, 1, 3, 1, 2, 3])]
MOST_USES = 9
MOST_NODES = 4

STARTS = [
    ("degrees", "nd", "edges.group_by(lambda e: e[0], len)"),
    ("tailed", "nnd", "edges.join(degrees, lambda e: e[0], lambda d: d[0], lambda e, d: (*e, d[1]))"),
    ("sided", "nndd", "tailed.join(tailed, lambda x: x[:2], lambda y: y[1::-1], lambda x, y: (*x, y[2]))"),
    ("damped", "nn", "edges.damp(lambda e: e[0], 2)"),
    ("skew", "nn", "damped.except_(damped.select(lambda e: (e[1], e[0])))"),
    ("walks", "nnn", "edges.join(edges, lambda x: x[1], lambda y: y[0], lambda x, y: (*x, y[1]))"),
    ("paths", "nnn", "walks.where(lambda p: p[0] != p[2])"),
    ("ends", "nn", "paths.select(lambda p: (p[0], p[2]))"),
    ("triangles", "nnn", "paths.select(lambda p: (p[1], p[2], p[0])).intersect(paths)"),
]


@functools.cache
def _starts():
    datasets = {"edges": wl.Session.rehearsal().protect_graph([(0, 1)], budget=1, nodes=PEOPLE)}
    for name, _, text in STARTS:
        datasets[name] = eval(text, {}, datasets)
    return datasets


def as_tuple(items):
    return f"({''.join(f'{item}, ' for item in items)})"


def places(kinds, wanted="nd", record="r"):
    return [f"{record}[{i}]" for i, kind in enumerate(kinds) if kind in wanted]


class Writer:
    """Adds random operators to a growing set of datasets. Each operator gives its text and its kinds."""

    def __init__(self, rng):
        self.rng, self.operators = rng, {}
        self.datasets, self.globals = dict(_starts()), {"people": _starts()["edges"].nodes}
        self.kinds = {"edges": "nn"} | {name: kinds for name, kinds, _ in STARTS}
        self.lines = [f"{name} = {text}" for name, _, text in STARTS]

    def keep(self, name, kinds, text):
        self.datasets[name], self.kinds[name] = eval(text, self.globals, self.datasets), kinds
        self.lines.append(f"{name} = {text}")

    def plan(self):
        name = self.rng.choice([*self.kinds, "damped", "skew", "triangles", "triangles"])
        for _ in range(self.rng.randint(1, 4)):
            name = self.grow(name, OPERATORS)
        # A bare total is often the same for all graphs of these degrees, and would hide a wrong weight.
        for _ in range(self.rng.randint(0, 2)):
            name = self.grow(name, [Writer.attach_degree, Writer.attach_attribute, Writer.shave])
        kinds = self.kinds[name]
        key = [self.number(kinds) for _ in range(self.rng.randint(0, 2))]
        self.keep("query", "d", f"{name}.select(lambda r: {as_tuple([*places(kinds, 'd'), *key])})")
        return plan_of(self.datasets["query"])

    def grow(self, name, operators):
        """Tries a few times for a step that still has a pattern form, and else adds none."""
        for _ in range(5):
            operator = self.rng.choice(operators)
            text, kinds = operator(self, name, self.kinds[name])
            grown = eval(text, self.globals, self.datasets)
            small = grown.uses["edges"] <= MOST_USES and kinds.count("n") <= MOST_NODES
            if small and not isinstance(derive(plan_of(grown)), Obstacle):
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

    def attach_attribute(self, name, kinds):
        node, column = self.rng.choice(places(kinds, "n") or ["0"]), self.rng.choice(["grade", "age"])
        return f"{name}.select(lambda r: (*r, people[{node}].{column}))", kinds + "d"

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
    *(Writer.shave, Writer.join, Writer.join, Writer.attach_degree, Writer.attach_attribute),
    *(Writer.intersect, Writer.union, Writer.concat, Writer.except_),
]
