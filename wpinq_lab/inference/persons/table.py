"""A synthetic node table, from noisy counts of the secret one's rows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.persons.degrees import MOST_PEOPLE
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import Record

# A group must pass so many standard deviations not to be taken for noise. The missing values must pass more,
# as most tables have none, and a few made-up ones would be noticed.
_BEYOND_NOISE, _MISSING_BEYOND_NOISE = 1.0, 2.5


def _all_cells(count: Count) -> dict[tuple[Record, ...], float]:
    m, width = count.measurement, len(count.given["columns"])
    pairs = zip(m.keys or (), m.values.clip(-MOST_PEOPLE, MOST_PEOPLE).tolist(), strict=True)
    return {key: value for key, value in pairs if isinstance(key, tuple) and len(key) == width}


def _cells(count: Count, counts: Sequence[Count]) -> dict[tuple[Record, ...], float]:
    """Without those for missing values that a column seems not to have, whose noise would blur each sum."""
    cells = _all_cells(count)
    for place, column in enumerate(count.given["columns"]):
        size, error = _totals([(c, _all_cells(c)) for c in counts], column).get(None, (0, 1))
        if size < _MISSING_BEYOND_NOISE * error:
            cells = {key: value for key, value in cells.items() if key[place] is not None} or cells
    return cells


def _pooled(estimates: Sequence[tuple[float, float]]) -> tuple[float, float]:
    values, errors = np.array(estimates).T
    return float(np.average(values, weights=errors**-2)), float((errors**-2).sum() ** -0.5)


def row_count(counts: Sequence[Count]) -> tuple[float, float] | None:
    """With its error."""
    sums = [
        (sum(cells.values()), c.error * len(cells) ** 0.5) for c in counts if (cells := _cells(c, counts))
    ]
    return _pooled(sums) if sums else None


def _totals(
    tables: Sequence[tuple[Count, dict[tuple[Record, ...], float]]], column: str
) -> dict[Record, tuple[float, float]]:
    """Each group's size, with its error."""
    found: dict[Record, list[tuple[float, float]]] = defaultdict(list)
    for count, cells in (each for each in tables if column in each[0].given["columns"]):
        parts: dict[Record, list[float]] = defaultdict(list)
        for key, value in cells.items():
            parts[key[count.given["columns"].index(column)]].append(value)
        for group, values in parts.items():
            found[group].append((sum(values), count.error * math.sqrt(len(values))))
    return {group: _pooled(each) for group, each in found.items()}


def _sizes(counts: Sequence[Count], column: str, people: int) -> dict[Record, float]:
    found = _totals([(count, _cells(count, counts)) for count in counts], column)
    sizes, errors = np.array(list(found.values())).T
    is_real = (sizes > _BEYOND_NOISE * errors) | (sizes == sizes.max())
    sizes = (sizes + (people - sizes[is_real].sum()) / is_real.sum()).clip(1e-3) * is_real
    return dict(zip(found, (sizes * people / sizes.sum()).tolist(), strict=True))


def synthetic_table(counts: Sequence[Count], people: int) -> NodeTable | None:
    """Each column has its estimated shares. Columns go together as far as the widest count shows it."""
    widest = max(counts, key=lambda count: len(count.given["columns"]), default=None)
    if widest is None or not (columns := widest.given["columns"]) or not (cells := _cells(widest, counts)):
        return None
    sizes = [_sizes(counts, column, people) for column in columns]
    codes = [np.array([list(each).index(key[i]) for key in cells]) for i, each in enumerate(sizes)]
    margins = [np.array(list(each.values())) for each in sizes]
    apart = people * np.prod(
        [margin[code] / people for margin, code in zip(margins, codes, strict=True)], axis=0
    )
    rows = _shrunk(np.array(list(cells.values())), apart, widest.error**2)
    for _ in range(50):
        for margin, code in zip(margins, codes, strict=True):
            rows *= (margin / np.maximum(np.bincount(code, rows, len(margin)), 1e-12))[code]
    whole = np.diff(np.floor(np.cumsum(rows.round(3)) + 0.5), prepend=0).astype(int)
    return NodeTable.of_counts(dict(zip(cells, whole.tolist(), strict=True)), columns)


def _shrunk(noisy: Floats, apart: Floats, noise: float) -> Floats:
    """Each cell goes as far from independence as cells of its size are seen to, beyond their noise."""
    squares = (noisy - apart) ** 2
    excess = max(float((squares - noise)[apart > 0].sum()), 0) / max(float(apart @ apart), 1e-9)
    signal = np.maximum(excess * apart**2 + apart, squares - 6 * noise)
    return np.maximum(apart + (noisy - apart) * signal / (signal + noise), apart / 1000)
