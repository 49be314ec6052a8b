"""What one copy of a pattern adds to each key, for given nodes at its vertices."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.patterns.pattern import Pattern, symmetries
from wpinq_lab.engine.patterns.symbols import LAYER, Symbol
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.rules import MAX_PIECES
from wpinq_lab.engine.weighing.columns import Column, Columns, coded
from wpinq_lab.engine.weighing.ranks import NodeTraits
from wpinq_lab.records import Record

_ROWS_AT_ONCE = 2**18


class Entries(NamedTuple):
    """Entry i adds ``weight[i]`` to ``keys[key[i]]`` for the copy ``row[i]``. Entries may repeat."""

    row: NDArray[np.intp]
    key: NDArray[np.intp]
    weight: NDArray[np.float64]
    keys: list[Record]


class CappedTable(NamedTuple):
    """An undirected edge adds ``sign * min(cap, the sum of each over its common neighbours)`` to ``key``."""

    key: Record
    each: NDArray[np.float64]  # by node
    cap: float
    sign: int


def batches(pattern: Pattern, rows: int) -> Iterator[slice]:
    """Cuts rows into runs that `tabulate` can take in little memory."""
    step = _ROWS_AT_ONCE // len(symmetries(pattern))
    return (slice(start, start + step) for start in range(0, rows, step))


def leaf_at(traits: NodeTraits, nodes: Mapping[int, NDArray[np.intp]], leaf: Symbol) -> Column:
    """``nodes`` gives each vertex's node in each row, and under ``LAYER`` the row's layer."""
    if leaf.op == "vertex":
        return traits.labels.at(nodes[leaf.value])
    vertex, trait = leaf.value
    return coded(nodes[LAYER]) if vertex == LAYER else traits.column(trait).at(nodes[vertex])


def columns_at(traits: NodeTraits, nodes: Mapping[int, NDArray[np.intp]]) -> Columns:
    return Columns(len(nodes[0]), lambda leaf: leaf_at(traits, nodes, leaf))


def tabulate(
    terms: Sequence[Term],
    pattern: Pattern,
    traits: NodeTraits,
    copies: NDArray[np.intp],
    on_failure: Callable[[], None] = lambda: None,
) -> Iterator[Entries]:
    """``copies`` has a column of nodes for each vertex. Only their traits matter, not their edges."""
    turns = symmetries(pattern)
    nodes = {v: np.concatenate([copies[:, to[v]] for to in turns]) for v in range(pattern.size)}
    columns, rows = columns_at(traits, nodes), np.tile(np.arange(len(copies)), len(turns))
    for term in terms:
        here, origin = columns, rows
        if term.layers is not None:
            repeats = np.clip(np.ceil(columns.numbers(term.layers)), 0, MAX_PIECES).astype(np.int64)
            layer = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
            here = columns_at(traits, {LAYER: layer} | {v: np.repeat(at, repeats) for v, at in nodes.items()})
            origin = np.repeat(rows, repeats)
        weight = here.numbers(term.weight)
        if here.any_failed or columns.any_failed:
            on_failure()
        if len(kept := np.flatnonzero(weight)):
            key, keys = here.column(term.record).at(kept)
            yield Entries(origin[kept], key, weight[kept], keys)


def tabulate_degrees(
    terms: Sequence[Term], pattern: Pattern, degrees: NDArray[np.int64]
) -> Iterator[Entries]:
    """For terms that read no attribute. ``degrees`` has a column for each vertex."""
    return tabulate(
        terms, pattern, NodeTraits(degrees.ravel()), np.arange(degrees.size).reshape(degrees.shape)
    )


def tabulate_capped(term: Term, traits: NodeTraits) -> CappedTable:
    assert term.capped is not None
    fixed = columns_at(traits, {0: np.zeros(1, np.intp)})
    factor = 2 * float(fixed.numbers(term.weight)[0])
    cap = abs(factor) * float(fixed.numbers(term.capped.cap)[0])
    each = columns_at(traits, {0: np.arange(len(traits.degrees))}).numbers(term.capped.each)
    codes, keys = fixed.column(term.record)
    return CappedTable(keys[codes[0]], np.minimum(abs(factor) * each, cap), cap, -1 if factor < 0 else 1)
