"""Fills the tables of `kernels.split`, for the terms that are small enough to have them.

Nothing is assumed of how a query is written. The largest parts of a term that read attributes alone are
evaluated on every tuple of classes, and tuples on which those parts agree share their weights.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.split import SplitTables
from wpinq_lab.engine.compiled.profiles import ProfileBook
from wpinq_lab.engine.patterns.form import traits_of
from wpinq_lab.engine.patterns.formula import Atom, Formula
from wpinq_lab.engine.patterns.symbols import DEGREE, Symbol, Trait
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.weighing.columns import Column, Columns, distinct_rows
from wpinq_lab.engine.weighing.ranks import RankedGraph
from wpinq_lab.engine.weighing.tabulate import columns_at, leaf_at
from wpinq_lab.language.expressions import postorder

# A table may have this many cells, and four more for each edge, as one over pairs of degrees may. A slot
# costs more than a cell, as it has a key and a noisy value.
_MOST_CELLS, _MOST_SLOTS, _PER_EDGE = 2**20, 2**17, 4

_Part: TypeAlias = Formula | Atom | Symbol


class SplitTerm(NamedTuple):
    """One term's share of `SplitTables`, with its runs counted from 0."""

    size: int
    strides: list[int]
    classes: NDArray[np.int32]
    cells: NDArray[np.intp]
    weight: NDArray[np.int64]
    key: NDArray[np.intp]
    slot: NDArray[np.int64]


class _Grid:
    """Every tuple of ranks, by these traits, at the vertices where a term reads one of them."""

    def __init__(self, term: Term, traits: frozenset[Trait], graph: RankedGraph) -> None:
        self._traits, self._graph, self.ranking = traits, graph, graph.ranking(traits)
        read = sorted({vertex for vertex, trait in term.readings if trait in traits})
        self.strides = [self.ranking.size ** read.index(v) if v in read else 0 for v in range(3)]
        self.size = self.ranking.size ** len(read)

    def nodes(self, rows: NDArray[np.intp]) -> dict[int, NDArray[np.intp]]:
        example = self.ranking.example
        return {v: example[rows // max(stride, 1) % len(example)] for v, stride in enumerate(self.strides)}

    def alike(self, whole: _Part) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Groups the rows that ``whole`` cannot tell apart: an example of each, and each row's group."""
        columns = columns_at(self._graph, self.nodes(np.arange(self.size)))
        codes = []
        for part in postorder([whole], self._inside):
            if isinstance(part, Symbol) and self._reads_only_these(part):
                codes.append(columns.column(part).codes)
            elif isinstance(part, Atom) and part.kind == "holds" and self._reads_only_these(part):
                codes.append(columns.numbers(part.formula()).astype(np.intp))
        return distinct_rows(codes, self.size)

    def _inside(self, part: _Part) -> Iterable[_Part]:
        if isinstance(part, Formula):
            return (atom for monomial, _ in part.summands for atom, _ in monomial)
        is_whole = self._reads_only_these(part) and (isinstance(part, Symbol) or part.kind == "holds")
        return () if is_whole else part.args

    def _reads_only_these(self, part: _Part) -> bool:
        return bool(part.readings) and all(reading.trait in self._traits for reading in part.readings)


def split_term(term: Term, plan: int, graph: RankedGraph, book: ProfileBook) -> SplitTerm | None:
    """For a term of an edge or a triangle. None if a table would be too large."""
    classes = _Grid(term, traits_of([term]) - {DEGREE}, graph)
    degrees = _Grid(term, frozenset([DEGREE]), graph)
    room = _PER_EDGE * len(graph.edges)
    if (
        term.layers is not None
        or not len(graph.edges)
        or max(classes.size, degrees.size) > _MOST_CELLS + room
    ):
        return None
    variants, variant = classes.alike(term.weight)
    runs, run = distinct_rows([variant, classes.alike(term.record)[1]], classes.size)
    keys, key = degrees.alike(term.record)
    if len(variants) * degrees.size > _MOST_CELLS + room or len(runs) * len(keys) > _MOST_SLOTS + room:
        return None

    def crossed(class_rows: NDArray[np.intp], degree_rows: NDArray[np.intp]) -> Columns:
        def leaf(symbol: Symbol) -> Column:
            nodes = degrees.nodes(degree_rows) if symbol.op == "degree" else classes.nodes(class_rows)
            return leaf_at(graph, nodes, symbol)

        return Columns(len(class_rows), leaf)

    of_variant, of_degrees = np.divmod(np.arange(len(variants) * degrees.size), degrees.size)
    weight = book.in_units(crossed(variants[of_variant], of_degrees).numbers(term.weight))
    is_live = np.zeros((len(variants), len(keys)), np.bool_)
    is_live[of_variant[weight != 0], key[of_degrees[weight != 0]]] = True

    live_runs, live_keys = np.nonzero(is_live[variant[runs]])
    codes, records = (
        crossed(runs[live_runs], keys[live_keys]).column(term.record).at(np.arange(len(live_runs)))
    )
    slot = np.zeros((len(runs), len(keys)), np.int64)
    slot[live_runs, live_keys] = book.slots_of(plan, records)[codes]

    starts = np.where(np.isin(variant, of_variant[weight != 0]), variant * degrees.size, -1)
    cells = np.column_stack([starts, run * len(keys)])
    strides = classes.strides + degrees.strides
    return SplitTerm(term.size, strides, classes.ranking.rank, cells, weight, key[of_degrees], slot.ravel())


def split_tables(terms: Iterable[SplitTerm], nodes: int) -> SplitTables:
    terms = sorted(terms, key=lambda term: term.size)
    layout, cells = [], [np.zeros((0, 2), np.intp)]
    starts = np.zeros(2, np.intp)
    for term in terms:
        layout.append([sum(map(len, cells)), *term.strides])
        cells.append(np.where(term.cells < 0, -1, term.cells + starts))
        starts += (len(term.weight), len(term.slot))
    return SplitTables(
        edge_terms=sum(term.size == 2 for term in terms),
        layout=np.array(layout, np.int64).reshape(-1, 7),
        classes=np.array([term.classes for term in terms], np.int32).reshape(len(terms), nodes),
        cells=np.concatenate(cells, dtype=np.int32),
        weight=np.concatenate([np.zeros(0, np.int64), *(term.weight for term in terms)]),
        key=np.concatenate([np.zeros(0, np.int32), *(term.key for term in terms)], dtype=np.int32),
        slot=np.concatenate([np.zeros(0, np.int32), *(term.slot for term in terms)], dtype=np.int32),
    )
