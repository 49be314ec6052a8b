"""Tries a plan's form against the reference evaluator, on small made-up graphs.

A form is a translation, and a wrong one would give a wrong count with no sign, or let two parts of a
partition overlap and leak. Mistakes hide at particular values, so the graphs hold the plan's own constants:
as labels, as degrees, and as values of the attributes that it reads. Nothing here sees protected data.

This is a test and no proof. It covers all that depends on the query. The kernels do not, and are left out.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, combinations, count, islice

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine import work
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.pattern import Pattern, symmetries
from wpinq_lab.engine.patterns.terms import Pair
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.engine.weighing.ranks import RankedGraph, Ranking
from wpinq_lab.engine.weighing.totals import Copies, weigh
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.analysis.structure import expressions, sources, walk
from wpinq_lab.language.expressions import subexpressions
from wpinq_lab.language.operations.catalogue import in_order
from wpinq_lab.language.plan import Part, Plan
from wpinq_lab.records import NotARecord, Record, canonical

# Two triangles on one edge, and a leaf. Every form must be tried on this one.
_SMALL = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3)]
# Every degree from 1 to 7, and every pattern of up to five nodes.
_DENSE = [*combinations(range(5), 2), (0, 5), (1, 5), (2, 5), (0, 6), (1, 6), (0, 7)]
_MOST_CONSTANTS, _MOST_OF_A_COLLECTION, _MOST_DEGREE = 64, 12, 300
# In records made by the reference evaluator. The other graphs are tried as far as their share reaches.
_WORK_ON_SMALL, _WORK_ON_OTHERS = 500_000, 30_000
# Rounding errs by a millionth of this on such graphs, and the margin of the noise is 60,000 times as wide.
_TOLERANCE = 1e-9


def fault_of(form: Form, plan: Plan) -> str | None:
    """Why the form cannot stand for the plan, or None if it passes."""
    small, *others = _made_up_graphs(plan)
    try:
        with work.limited(_WORK_ON_SMALL):
            agrees = all(_agrees(form, plan, graph) for graph in small)
    except work.OutOfWork:
        return "its pattern form is too much work to check"
    for graphs in others:
        with suppress(work.OutOfWork), work.limited(_WORK_ON_OTHERS):
            agrees = agrees and all(_agrees(form, plan, graph) for graph in graphs)
    return None if agrees else "its pattern form differs from the reference evaluator on a made-up graph"


def _agrees(form: Form, plan: Plan, graph: EdgeList) -> bool:
    expected = evaluate_from_scratch(plan, dict.fromkeys(sources(plan), graph))
    try:
        with np.errstate(all="ignore"):
            got = weigh(form, RankedGraph(graph), _PlainCensus)
    except (ArithmeticError, RecursionError):
        return False
    return math.fsum(abs(got.get(key, 0) - expected.get(key, 0)) for key in got | expected) <= _TOLERANCE


def _made_up_graphs(plan: Plan) -> list[Iterator[EdgeList]]:
    """In groups, each with the cheapest first."""
    constants = list(islice(_distinct(_constants(plan)), _MOST_CONSTANTS))
    labels = list(_distinct(chain(_examples_of_classes(plan, constants), constants)))
    numbers = {int(each) for each in constants if type(each) in (int, float) and 7 <= each <= _MOST_DEGREE}
    return [
        (_labelled(_SMALL, labels) for _ in range(1)),
        (_labelled(_DENSE, labels) for _ in range(1)),
        (_labelled(_SMALL, labels[start:]) for start in range(8, len(labels), 5)),
        (_labelled(_with_degrees_around(number), labels) for number in sorted(numbers)),
    ]


def _labelled(edges: Sequence[Pair], labels: Sequence[Record]) -> EdgeList:
    spare = (f"node {number}" for number in count())
    nodes = list(islice(_distinct(chain(labels, spare)), 1 + max(map(max, edges))))
    return EdgeList(nodes, np.array(edges, np.int32))


def _with_degrees_around(degree: int) -> list[Pair]:
    """A triangle with leaves, whose corners have this degree, one less and one more."""
    leaves = [corner for corner in range(3) for _ in range(degree - 3 + corner)]
    return [*combinations(range(3), 2), *zip(leaves, count(3))]


def _distinct(records: Iterator[Record]) -> Iterator[Record]:
    seen = {None}
    for record in records:
        if record not in seen:
            seen.add(record)
            yield record


def _constants(plan: Plan) -> Iterator[Record]:
    nodes = walk(plan)[::-1]
    values = [node.part for node in nodes if isinstance(node, Part)]
    values += [expr.value for expr in subexpressions(*expressions(*nodes)) if expr.op == "const"]
    for value in values:  # grows, so that what is inside a collection comes after it
        with suppress(NotARecord):
            yield canonical(value)
        if isinstance(value, range):
            values += [value.start, value.stop]
        elif isinstance(value, dict):
            values += chain.from_iterable(islice(value.items(), _MOST_OF_A_COLLECTION))
        elif isinstance(value, tuple | list | set | frozenset):
            values += islice(in_order(value), _MOST_OF_A_COLLECTION)


def _examples_of_classes(plan: Plan, constants: Sequence[Record]) -> Iterator[Record]:
    """Labels from the public node table: three with each of some values, the plan's constants among them."""
    for attribute in attributes(plan):
        having = defaultdict(list)
        for label, value in zip(
            attribute.table.labels, attribute.table.column(attribute.column), strict=True
        ):
            having[value].append(label)
        for value in [*islice(having, 2), *constants]:
            yield from having[value][:3]


class _PlainCensus:
    """Counts by listing."""

    def __init__(self, graph: RankedGraph) -> None:
        self._edges = graph.edges
        self._adjacent = np.zeros((len(graph.degrees),) * 2, np.bool_)
        self._adjacent[*graph.edges.T] = self._adjacent[*graph.edges.T[::-1]] = True

    def copies(self, pattern: Pattern, ranking: Ranking) -> Iterator[Copies]:
        placed = np.arange(len(self._adjacent))[:, None]
        for vertex in range(1, pattern.size):
            work.take(len(placed) // 10)
            fits = self._adjacent[placed[:, [a for a, b in pattern.edges if b == vertex]]].all(axis=1)
            rows, nodes = np.nonzero(fits)
            is_new = (placed[rows] != nodes[:, None]).all(axis=1)
            placed = np.column_stack([placed[rows], nodes])[is_new]
        work.take(len(placed) // 10)
        codes = placed[:, symmetries(pattern)] @ len(self._adjacent) ** np.arange(pattern.size)
        copies = placed[codes.argmin(axis=1) == 0]
        yield Copies(ranking.rank[copies], np.ones(len(copies), np.int64))

    def common_sums(self, each: NDArray[np.int64], limit: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        sums = [min(sum(each[self._adjacent[ends].all(axis=0)].tolist()), limit) for ends in self._edges]
        return self._edges, np.array(sums, np.int64)
