"""Evaluates a form on a whole graph, as a measurement of the secret one needs.

Counts are exact and weights depend on traits alone, so beyond rounding the result does not depend on the
order of the edges or on the labels.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.patterns.form import Form, traits_of
from wpinq_lab.engine.patterns.pattern import EDGE, VERTEX, Pattern
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.rules import SLIVER
from wpinq_lab.engine.weighing.columns import distinct_rows
from wpinq_lab.engine.weighing.ranks import RankedGraph, Ranking
from wpinq_lab.engine.weighing.tabulate import batches, tabulate, tabulate_capped
from wpinq_lab.records import Record, Weights

# Capped sums are added in fixed point, with this many steps to the cap.
_STEPS = 2**61


class Copies(NamedTuple):
    ranks: NDArray[np.integer]  # a row for each kind of copy, a column for each vertex
    counts: NDArray[np.int64]


class Census(Protocol):
    """Counts what takes a search of the graph."""

    def copies(self, pattern: Pattern, ranking: Ranking) -> Iterable[Copies]:
        """Each copy of a pattern of three nodes or more, once."""

    def common_sums(self, each: NDArray[np.int64], limit: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The edges, and for each the sum of ``each[node]`` over its common neighbours, up to ``limit``."""


def weigh(
    form: Form,
    graph: RankedGraph,
    census_of: Callable[[RankedGraph], Census],
    on_failure: Callable[[], None] = lambda: None,
) -> Weights:
    """A census is made only if the form needs one. ``on_failure`` is called if a function fails."""
    sums, census = _Sums(graph, on_failure), cache(lambda: census_of(graph))
    for pattern, terms in form.patterns.items():
        ranking = graph.ranking(traits_of(terms))
        if pattern == VERTEX:
            sums.add_nodes(terms, ranking)
        elif pattern == EDGE:
            sums.add(terms, EDGE, ranking, count_edges(graph.edges, ranking))
        else:
            for copies in census().copies(pattern, ranking):
                sums.add(terms, pattern, ranking, copies)
    if form.sides:
        edges, triangles = census().common_sums(np.ones(len(graph.degrees), np.int64), _STEPS)
        ranking = graph.ranking(traits_of(form.sides))
        sums.add(form.sides, EDGE, ranking, count_edges(edges, ranking, triangles))
    for key, each, cap, sign in (tabulate_capped(term, graph) for term in form.capped):
        if cap:
            _, steps = census().common_sums(np.rint(each / cap * _STEPS).astype(np.int64), _STEPS)
            sums.parts[key].append(sign * cap * math.fsum(steps / _STEPS))
    return sums.totals()


def count_edges(edges: NDArray[np.int32], ranking: Ranking, times: NDArray[np.int64] | None = None) -> Copies:
    """``times`` counts each edge so many times."""
    one, other = ranking.rank[edges].T
    low, high = np.minimum(one, other), np.maximum(one, other)
    examples, kind = distinct_rows([low, high], len(edges))
    counts = np.bincount(kind, times, len(examples)).astype(np.int64)
    present = examples[counts > 0]
    return Copies(np.column_stack([low[present], high[present]]), counts[counts > 0])


class _Sums:
    def __init__(self, graph: RankedGraph, on_failure: Callable[[], None]) -> None:
        self.parts: defaultdict[Record, list[float]] = defaultdict(list)
        self._graph, self._on_failure = graph, on_failure

    def add(self, terms: Sequence[Term], pattern: Pattern, ranking: Ranking, copies: Copies) -> None:
        order = np.lexsort(copies.ranks.T)
        for batch in batches(pattern, len(order)):
            nodes, times = ranking.example[copies.ranks[order[batch]]], copies.counts[order[batch]]
            for row, key, weight, keys in tabulate(terms, pattern, self._graph, nodes, self._on_failure):
                amounts = (weight * times[row])[np.argsort(key, kind="stable")].tolist()
                ends = np.cumsum(np.bincount(key)).tolist()
                for record, start, end in zip(keys, [0, *ends], ends, strict=False):
                    self.parts[record].append(math.fsum(amounts[start:end]))

    def add_nodes(self, terms: Sequence[Term], ranking: Ranking) -> None:
        if any(term.record.vertices for term in terms):  # records that name nodes tell all of them apart
            nodes = np.arange(len(ranking.rank))
            ranking = Ranking(nodes.astype(np.int32), nodes)
        self.add(terms, VERTEX, ranking, Copies(np.arange(ranking.size)[:, None], np.bincount(ranking.rank)))

    def totals(self) -> Weights:
        totals = ((record, math.fsum(parts), parts) for record, parts in self.parts.items())
        return {
            record: total for record, total, parts in totals if abs(total) > SLIVER * max(map(abs, parts))
        }
