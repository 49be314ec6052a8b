"""Recognises the plans that measure a graph's degrees, whether the library or a user wrote them.

There are many ways to spell a node count, so a plan is judged by what it does. Its derived form shows that it
reads nothing but degrees. It is then run on a made-up graph, and its output is compared with that graph's
counts and curves. The graph has degrees around each number in the plan, where a threshold could hide.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.explain import checked_form
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.analysis.structure import expressions, is_trusted, sources, walk
from wpinq_lab.language.expressions import subexpressions
from wpinq_lab.language.plan import Plan, Shave, bottom_up
from wpinq_lab.records import Record, Weights

# No recipe cuts the degrees beyond this, and a larger probe would be slow.
_LARGEST_THRESHOLD = 2**15
_MOST_THRESHOLDS = 8
_PLAIN_SIDES = ("arg", "item", "const")


class Reading(NamedTuple):
    """What some of a measurement's keys mean.

    A count has the one key ``tag``. A curve has the keys ``i``, or ``(tag, i)`` if it has a tag. With a
    ``cut``, a CCDF covers only the keys below it, and a sequence only what each degree has above it.
    """

    kind: Literal["edges", "nodes", "ccdf", "sequence"]
    tag: Record = None
    cut: int = 0


def readings(plan: Plan) -> list[Reading]:
    """Empty for any other plan."""
    return list(_read(plan)) if _reads_only_degrees(plan) else []


def _reads_only_degrees(plan: Plan) -> bool:
    """Whether its output is a function of the sorted degrees of one graph."""
    if len(sources(plan)) != 1 or is_trusted(plan) or attributes(plan) or _hides_a_threshold(plan):
        return False
    return bottom_up(plan, lambda node, blind: (bool(blind) and all(blind)) or _names_no_node(node), {})


def _hides_a_threshold(plan: Plan) -> bool:
    """A test such as ``i ** 3 < 40000`` turns at a degree that is none of the plan's numbers."""
    written = expressions(*walk(plan))
    tests = (expr for expr in subexpressions(*written) if expr.op in ("lt", "le", "gt", "ge", "eq", "ne"))
    return any(side.op not in _PLAIN_SIDES for test in tests for side in test.args)


def _names_no_node(plan: Plan) -> bool:
    form = checked_form(plan)
    if not (isinstance(form, Form) and form.reads_only_nodes):
        return False
    return not any(term.record.vertices for terms in form.patterns.values() for term in terms)


def _read(plan: Plan) -> Iterator[Reading]:
    probe = _probe(plan)
    degrees = np.sort(probe.degrees())[::-1]
    curves: dict[Record, Weights] = defaultdict(dict)
    others: Weights = {}
    for key, weight in evaluate(plan, dict.fromkeys(sources(plan), probe)).items():
        match key:
            case int(index) if index >= 0:
                curves[None][index] = weight
            case (str(tag), int(index)) if index >= 0:
                curves[tag][index] = weight
            case _:
                others[key] = weight
    for tag, curve in curves.items():
        if len(curve) == 1:
            others |= {index if tag is None else (tag, index): weight for index, weight in curve.items()}
        elif reading := _as_curve(tag, [curve.get(i, 0.0) for i in range(len(curve))], degrees):
            yield reading
    for key, weight in others.items():
        if weight in (degrees.sum(), len(degrees)):
            yield Reading("edges" if weight == degrees.sum() else "nodes", key)


def _as_curve(tag: Record, values: list[float], degrees: Ints) -> Reading | None:
    ccdf = np.searchsorted(-degrees, -np.arange(degrees[0])).tolist()
    if values == ccdf[: len(values)]:
        return Reading("ccdf", tag, 0 if values == ccdf else len(values))
    cut = int(degrees[0] - values[0]) if 0 < values[0] <= degrees[0] else 0
    if values == (degrees[degrees > cut] - cut).tolist():
        return Reading("sequence", tag, cut)
    return None


def _probe(plan: Plan) -> EdgeList:
    """Separate stars: some small ones, and some with about as many leaves as each number in the plan."""
    thresholds = sorted({int(n) for n in _numbers(plan) if 8 < n <= _LARGEST_THRESHOLD})[-_MOST_THRESHOLDS:]
    sizes = np.array([*range(2, 12), *(n + step for n in thresholds for step in (-1, 0, 1, 3))])
    leaves = len(sizes) + np.arange(sizes.sum())
    edges = np.column_stack([np.repeat(np.arange(len(sizes)), sizes), leaves])
    return EdgeList(range(len(sizes) + len(leaves)), edges.astype(np.int32))


def _numbers(plan: Plan) -> Iterator[float]:
    for node in walk(plan):
        if isinstance(node, Shave) and isinstance(node.widths, tuple):
            yield sum(node.widths)
        for expr in subexpressions(*expressions(node)):
            if expr.op == "const" and type(expr.value) in (int, float):
                yield expr.value
