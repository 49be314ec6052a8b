"""What one edge or one triangle adds to each measured key, read from the plans' derived forms.

No query is known by name. A measurement that cannot be read this way is left out, which only widens the
intervals.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.pattern import EDGE, TRIANGLE, Pattern
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.weighing.ranks import NodeTraits
from wpinq_lab.engine.weighing.tabulate import CappedTable, tabulate_capped, tabulate_degrees
from wpinq_lab.inference.census.bins import Bins
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record

Forms: TypeAlias = Mapping[Observed, Form]

_MOST_KEYS = 64


class Key(NamedTuple):
    value: float
    scale: float
    # By two grid points: what an edge adds, or what a triangle adds for each of its sides.
    pairs: Floats
    # By combination of bins: what a triangle adds, in so far as that depends on all three degrees.
    triples: Floats | None = None
    capped: Sequence[CappedTable] = ()


def edge_keys(forms: Forms, bins: Bins) -> list[Key]:
    """Of the measurements that are sums over the edges."""
    keys = []
    for measurement, form in forms.items():
        if set(form.patterns) == {EDGE} and not form.reads_triangles:
            table = _Table(form.patterns[EDGE], EDGE, _grid_pairs(bins))
            for key, value in _heaviest(measurement, table.sizes(_ends_of_pairs(bins))):
                keys.append(Key(value, measurement.scale, _square(table.row(key), bins)))
    return keys


def triangle_keys(forms: Forms, bins: Bins, triples: Ints) -> list[Key]:
    """Of the measurements that are sums over the triangles. ``triples`` lists the combinations of bins."""
    keys = []
    usual_degree, usual_ends = bins.degree.mean(axis=0).round().astype(np.int64), bins.ends.mean(axis=0)
    for measurement, form in forms.items():
        if set(form.patterns) <= {TRIANGLE} and form.reads_triangles:
            sides = _Table(form.sides, EDGE, _grid_pairs(bins))
            whole = _Table(form.patterns.get(TRIANGLE, []), TRIANGLE, usual_degree[triples])
            capped = [tabulate_capped(term, NodeTraits(bins.grid)) for term in form.capped]
            sizes = sides.sizes(_ends_of_pairs(bins)) | whole.sizes(usual_ends[triples].prod(axis=1))
            for key, value in _heaviest(measurement, {table.key: 1.0 for table in capped} | sizes):
                own = [table for table in capped if table.key == key]
                of_triples = whole.row(key) if key in whole.keys else None
                keys.append(Key(value, measurement.scale, _square(sides.row(key), bins), of_triples, own))
    return keys


class _Table:
    """What a copy of a pattern adds to each key, for each row of ``degrees``."""

    def __init__(self, terms: Sequence[Term], pattern: Pattern, degrees: Ints) -> None:
        self.keys: dict[Record, int] = {}
        parts = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        for copies, codes, weights, keys in tabulate_degrees(terms, pattern, degrees) if terms else ():
            numbers = np.array([self.keys.setdefault(key, len(self.keys)) for key in keys])
            parts.append((weights, numbers[codes], copies))
        weights, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        # The extra row stays empty, for any other key.
        self._matrix = csr_array((weights, (rows, columns)), shape=(len(self.keys) + 1, len(degrees)))

    def row(self, key: Record) -> Floats:
        return self._matrix[[self.keys.get(key, len(self.keys))]].toarray()[0]

    def sizes(self, copies: Floats) -> dict[Record, float]:
        return dict(zip(self.keys, (abs(self._matrix) @ copies).tolist(), strict=False))


def _heaviest(measurement: Observed, sizes: dict[Record, float]) -> list[tuple[Record, float]]:
    """The keys with most weight, and their values. None if the weight is spread over keys finer than bins."""
    keys = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_KEYS]
    if sum(sizes[key] for key in keys) < sum(sizes.values()) / 2:
        return []
    values = measurement.lookup(keys).tolist()
    return [(key, value) for key, value in zip(keys, values, strict=True) if not np.isnan(value)]


def _grid_pairs(bins: Bins) -> Ints:
    return bins.grid[np.column_stack(np.triu_indices(len(bins.grid)))]


def _ends_of_pairs(bins: Bins) -> Floats:
    ends = bins.nodes_at.mean(axis=0) * bins.grid
    return np.outer(ends, ends)[np.triu_indices(len(ends))]


def _square(upper: Floats, bins: Bins) -> Floats:
    table = np.zeros((len(bins.grid),) * 2)
    rows, columns = np.triu_indices(len(table))
    table[rows, columns] = table[columns, rows] = upper
    return table
