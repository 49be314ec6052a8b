"""The random table from which a chain starts, when the measurements say how large the table is.

A count of ``rows.select(f)`` sorts every row under some key. If the domain's keys were all measured, then
their values add up to the number of rows, and those under each value of one field to that value's count. The
seed draws each field by those counts, which leaves the search only what ties the fields together.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from operator import getitem
from typing import NamedTuple

import numpy as np

from wpinq_lab.engine.rules import DROPPED, guarded
from wpinq_lab.language.expressions import Expr, subexpressions
from wpinq_lab.language.plan import Select, Source
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Weights, order_key
from wpinq_lab.synthesis.chains.misfit import Floats
from wpinq_lab.synthesis.moves.walks import Replace

_MOST_CELLS, _MOST_ROWS = 20_000, 100_000_000


class _Histogram(NamedTuple):
    # The positions of the fields that it reads. It has an axis for each if no two cells share a key.
    fields: tuple[int, ...]
    values: Floats
    scale: float


@dataclass(frozen=True, eq=False)
class SeedTable:
    walk: Replace
    size: int
    # For each field, the chance of each of its values.
    chances: list[Floats]

    @classmethod
    def of(cls, source: Source, walk: Replace, measured: Sequence[Observed]) -> SeedTable | None:
        """None if no measurement counts all the rows."""
        histograms = list(_histograms(source, walk, measured))
        if not histograms:
            return None
        size = _pooled([(each.values.sum(), each.values.size, each.scale) for each in histograms])
        chances = [_chances(field, len(values), histograms) for field, values in enumerate(walk._columns)]
        return cls(walk, int(np.clip(np.round(size), 0, _MOST_ROWS)), chances)

    def draw(self, rng: np.random.Generator) -> Weights:
        columns = self.walk._columns
        picks = [
            rng.choice(len(values), self.size, p=chances if len(chances) else None)
            for values, chances in zip(columns, self.chances, strict=True)
        ]
        rows, counts = np.unique(np.column_stack(picks), axis=0, return_counts=True)
        records = [self.walk._record(map(getitem, columns, row)) for row in rows.tolist()]
        table = dict(zip(records, counts.astype(float).tolist(), strict=True))
        return {record: table[record] for record in sorted(table, key=order_key)}


def _histograms(source: Source, walk: Replace, measured: Sequence[Observed]) -> Iterator[_Histogram]:
    columns = walk._columns
    for measurement in measured:
        match measurement.plan:
            case Source(source.name):
                fields, key_of = tuple(range(len(columns))), lambda record: record
            case Select(Source(source.name), Expr() as function) as node:
                fields, key_of = _fields_read(function, walk), guarded(node, function, None)
            case _:
                continue
        shape = [len(columns[field]) for field in fields]
        if math.prod(shape) > _MOST_CELLS:
            continue
        cells = product(*(values if field in fields else values[:1] for field, values in enumerate(columns)))
        keys = [key_of(walk._record(cell)) for cell in cells]
        distinct = list(dict.fromkeys(keys))
        if DROPPED not in distinct and not np.isnan(values := measurement.lookup(distinct)).any():
            has_axes = len(distinct) == len(keys)
            yield _Histogram(
                fields * has_axes, values.reshape(shape) if has_axes else values, measurement.scale
            )


def _fields_read(function: Expr, walk: Replace) -> tuple[int, ...]:
    every, read = range(len(walk._columns)), set()
    for part in subexpressions(function):
        if part.op == "arg" and (walk._fields is None or part == function):
            return tuple(every)
        if any(arg.op == "arg" for arg in part.args):
            if part.op != "item" or part.args[1].op != "const" or part.args[1].value not in every:
                return tuple(every)
            read.add(int(part.args[1].value))
    return tuple(sorted(read))


def _chances(field: int, count: int, histograms: Sequence[_Histogram]) -> Floats:
    """Empty if no histogram has an axis for that field."""
    margins = [
        (
            np.moveaxis(values, fields.index(field), 0).reshape(count, -1).sum(axis=1),
            values.size // count,
            scale,
        )
        for fields, values, scale in histograms
        if field in fields
    ]
    counts = np.maximum(_pooled(margins), 1e-9) if margins else np.zeros(0)
    return counts / counts.sum() if margins else counts


def _pooled(sums: Sequence[tuple[Floats, int, float]]) -> Floats:
    """Of several sums, each of so many keys with noise of that scale."""
    values, keys, scales = zip(*sums, strict=True)
    return np.average(values, axis=0, weights=1 / (np.array(keys) * np.clip(scales, 1e-6, 1e12) ** 2))
