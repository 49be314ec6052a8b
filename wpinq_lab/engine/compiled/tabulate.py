"""What one copy of a shape adds to each key, for given degrees at its vertices."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.columns import Columns
from wpinq_lab.engine.patterns.shapes import Shape, symmetries
from wpinq_lab.engine.patterns.symbols import LAYER
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.rules import MAX_PIECES
from wpinq_lab.records import Record

_ROWS_AT_ONCE = 2**18


class Entries(NamedTuple):
    """Entry i adds ``weight[i]`` to ``keys[key[i]]`` for the degrees in ``row[i]``. Entries may repeat."""

    row: NDArray[np.intp]
    key: NDArray[np.intp]
    weight: NDArray[np.float64]
    keys: list[Record]


def batches(shape: Shape, rows: int) -> Iterator[slice]:
    """Cuts rows into runs that `tabulate` can take in little memory."""
    step = _ROWS_AT_ONCE // len(symmetries(shape))
    return (slice(start, start + step) for start in range(0, rows, step))


def tabulate(
    terms: Sequence[Term],
    shape: Shape,
    degrees: NDArray[np.int64],
    on_failure: Callable[[], None] = lambda: None,
) -> Iterator[Entries]:
    """``degrees`` has a column for each vertex. A record that names a vertex shows its degree there."""
    turns = symmetries(shape)
    columns = Columns({v: np.concatenate([degrees[:, to[v]] for to in turns]) for v in range(shape.size)})
    rows = np.tile(np.arange(len(degrees)), len(turns))
    for term in terms:
        here, origin = columns, rows
        with np.errstate(all="ignore"):
            if term.layers is not None:
                repeats = np.clip(np.ceil(columns.numbers(term.layers)), 0, MAX_PIECES).astype(np.int64)
                layer = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
                here = Columns(
                    {LAYER: layer} | {v: np.repeat(d, repeats) for v, d in columns.degrees.items()}
                )
                origin = np.repeat(rows, repeats)
            weight = here.numbers(term.weight)
        if here.any_failed or columns.any_failed:
            on_failure()
        if len(kept := np.flatnonzero(weight)):
            codes, values = here.column(term.record)
            used, key = np.unique(codes[kept], return_inverse=True)
            yield Entries(origin[kept], key, weight[kept], [values[code] for code in used.tolist()])


def tabulate_load(term: Term, degrees: NDArray[np.int64]) -> tuple[Record, NDArray[np.float64], float, int]:
    """A load term's key, what a common neighbour of each degree adds, the cap, and the sign.

    The amounts are for an undirected edge, and include the term's own factor.
    """
    assert term.load is not None
    one = Columns({0: np.ones(1, np.int64)})
    factor = 2 * float(one.numbers(term.weight)[0])
    cap = abs(factor) * float(one.numbers(term.load.cap)[0])
    each = np.minimum(abs(factor) * Columns({0: degrees}).numbers(term.load.each), cap)
    codes, values = one.column(term.record)
    return values[codes[0]], each, cap, -1 if factor < 0 else 1
