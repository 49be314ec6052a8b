"""Evaluates a form on a whole graph, as a measurement of the secret one needs.

Counts are exact and weights depend on degrees alone, so the result does not depend on the order of the
edges or on the labels.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.tabulate import batches, tabulate, tabulate_load
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.shapes import EDGE, VERTEX, Shape
from wpinq_lab.engine.patterns.symbols import Symbol
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.rules import SLIVER
from wpinq_lab.records import Record, Weights

_LOAD_STEPS = 2**61


class _Sums:
    def __init__(self, on_failure: Callable[[], None]) -> None:
        self.parts: defaultdict[Record, list[float]] = defaultdict(list)
        self.on_failure = on_failure

    def add_copies(
        self, terms: Sequence[Term], shape: Shape, degrees: NDArray[np.int64], counts: NDArray[np.int64]
    ) -> None:
        order = np.lexsort(degrees.T)
        for batch in batches(shape, len(order)):
            times = counts[order[batch]]
            for row, key, weight, keys in tabulate(terms, shape, degrees[order[batch]], self.on_failure):
                by_key = np.argsort(key, kind="stable")
                amounts = (weight * times[row])[by_key].tolist()
                ends = np.cumsum(np.bincount(key)).tolist()
                for record, start, end in zip(keys, [0, *ends], ends, strict=False):
                    self.parts[record].append(math.fsum(amounts[start:end]))

    def add_named_nodes(self, term: Term, graph: EdgeList) -> None:
        degrees = graph.degrees()
        distinct = np.unique(degrees[degrees > 0])
        by_degree = defaultdict(list)
        for row, key, weight, keys in tabulate([term], VERTEX, distinct[:, None], self.on_failure):
            for degree, code, amount in zip(
                distinct[row].tolist(), key.tolist(), weight.tolist(), strict=True
            ):
                by_degree[degree].append((keys[code], amount))
        for label, degree in zip(graph.labels, degrees.tolist(), strict=True):
            for record, amount in by_degree.get(degree, ()):
                self.parts[_with_label(term.record, record, label)].append(amount)

    def totals(self) -> Iterator[tuple[Record, float]]:
        for record, parts in self.parts.items():
            total = math.fsum(parts)
            if abs(total) > SLIVER * max(map(abs, parts)):
                yield record, total


def _with_label(symbol: Symbol, record: Record, label: Record) -> Record:
    if not symbol.vertices:
        return record
    if symbol.op == "vertex":
        return label
    return tuple([_with_label(arg, item, label) for arg, item in zip(symbol.args, record, strict=True)])


def measure(form: Form, graph: EdgeList, on_failure: Callable[[], None] = lambda: None) -> Weights:
    """``on_failure`` is called if a function fails on some degrees."""
    sums = _Sums(on_failure)
    degrees = graph.degrees()
    if VERTEX in form.shapes:
        distinct, counts = np.unique(degrees[degrees > 0], return_counts=True)
        unnamed = [term for term in form.shapes[VERTEX] if not term.record.vertices]
        sums.add_copies(unnamed, VERTEX, distinct[:, None], counts)
        for term in form.shapes[VERTEX]:
            if term.record.vertices:
                sums.add_named_nodes(term, graph)
    if not form.reads_only_degrees:
        _add_patterns(form, graph, sums)
    return dict(sums.totals())


def _add_patterns(form: Form, graph: EdgeList, sums: _Sums) -> None:
    # Imported here, as a query on degrees alone need not wait for numba.
    from wpinq_lab.engine.compiled import census
    from wpinq_lab.engine.compiled.kernels.adjacency import build_adjacency
    from wpinq_lab.engine.compiled.kernels.copies import decode

    adjacency, _, degree_of_rank = build_adjacency(graph.edges, graph.degrees())
    if EDGE in form.shapes:
        ranks, counts = census.count_edges(adjacency)
        sums.add_copies(form.shapes[EDGE], EDGE, degree_of_rank[ranks], counts)
    if form.sides:
        ranks, counts = census.count_edges(adjacency, census.triangles_on_edges(adjacency))
        sums.add_copies(form.sides, EDGE, degree_of_rank[ranks], counts)
    if shapes := [shape for shape in form.shapes if shape.size > 2]:
        kinds, counts = census.count_copies(adjacency, shapes)
        for number, shape in enumerate(shapes):
            mine, ranks = decode(kinds.codes[: len(counts)], shapes, max(len(degree_of_rank), 1), number)
            sums.add_copies(form.shapes[shape], shape, degree_of_rank[ranks], counts[mine])
    for term in form.loads:
        key, each, cap, sign = tabulate_load(term, degree_of_rank)
        if cap:
            steps = census.common_sums(
                adjacency, np.rint(each / cap * _LOAD_STEPS).astype(np.int64), _LOAD_STEPS
            )
            sums.parts[key].append(sign * cap * math.fsum(steps / _LOAD_STEPS))
