"""Who mixes with whom, estimated from noisy counts of edges by the attributes of their ends.

Any ``edges.select(f)`` whose function sees only the two ends' values in one column is a set of sums over the
cells of that column's mixing matrix, whether a recipe or a user wrote it. Least squares reconciles them all.
With many groups most cells are smaller than their noise, so those off the diagonal are then shrunk towards
random mixing. The diagonal and the groups' totals, which give homophily and mean degrees, are kept.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.recognition import GroupCount
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import LISTED, NodeTable
from wpinq_lab.records import Record, canonical, order_key
from wpinq_lab.statistics.people import split_by

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = Mapping[Observed, GroupCount]

# A column with more values than this is not a grouping.
MAX_GROUPS = 100
# Before any measurement: the spread of a group's mean degree and of one node's degree, as shares of the mean.
_GROUP_SPREAD, _NODE_SPREAD = 0.5, 1.2
# Laplace noise exceeds this many standard deviations once in ten thousand draws.
_BEYOND_NOISE = 6.0
_RAKING_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class Mixing:
    """``ends[g, h]`` counts the ends in group g whose edge leads to group h. An edge within g is two.

    An arc is one end, in the row of its tail.
    """

    groups: Sequence[Record]
    ends: Floats

    @property
    def homophily(self) -> float:
        """Newman's attribute assortativity; NaN with no edge, or with one group."""
        total = self.ends.sum()
        by_chance = self.ends.sum(axis=0) @ self.ends.sum(axis=1)
        room = total**2 - by_chance
        return float((total * self.ends.trace() - by_chance) / room) if room > 1e-9 * total**2 else math.nan

    def codes(self, values: Iterable[Record]) -> list[int]:
        code = {group: index for index, group in enumerate(self.groups)}
        return [code[value] for value in values]

    def with_totals(self, totals: Floats) -> Mixing:
        """The same tendencies, for groups that have these many ends."""
        within = self.ends.diagonal() * totals / np.maximum(self.ends.sum(axis=1), 1e-9)
        return Mixing(self.groups, _raked(self.ends, within, np.array([totals, totals])))


def mixing_in(graph: EdgeList, table: NodeTable, column: str) -> Mixing:
    """The exact mixing of a graph."""
    codes, rows = table.classes([column], graph.labels)
    return counted_mixing(graph, codes, [value for (value,) in rows])


def homophily(graph: EdgeList) -> dict[str, float]:
    """Of each attribute that forms groups."""
    if (table := graph.nodes) is None:
        return {}
    groupings = (name for name, values in table.columns.items() if len(set(values)) <= MAX_GROUPS)
    return {name: mixing_in(graph, table, name).homophily for name in groupings}


def weight_within(graph: EdgeList) -> dict[str, float]:
    """Of each attribute that forms groups, if the ties have weights."""
    if (weights := graph.edge_weights) is None:
        return {}
    return {
        name: float(weights[split_by(graph, name)[2]].sum() / (weights.sum() or math.nan))
        for name in homophily(graph)
    }


def counted_mixing(graph: EdgeList, codes: NDArray[np.int32], groups: Sequence[Record]) -> Mixing:
    """The same, given each node's position in ``groups``."""
    size, pairs = len(groups), codes[graph.edges].astype(np.int64)
    arcs = np.bincount(pairs[:, 0] * size + pairs[:, 1], minlength=size**2).reshape(size, size).astype(float)
    return Mixing(groups, arcs if graph.directed else arcs + arcs.T)


class MixingFit(NamedTuple):
    mixing: Mixing
    sums: _Sums

    def homophily(self) -> Interval:
        """By the delta method. It is the whole range if the sums leave it open."""
        ends, value = self.mixing.ends, self.mixing.homophily
        if math.isnan(value):
            return Interval(0.0, -1.0, 1.0)
        tails, heads = _totals_of(ends)
        total, both = tails.sum(), np.add.outer(heads, tails)
        slopes = ends.trace() + total * np.eye(len(tails)) - both - value * (2 * total - both)
        return Interval.normal(
            value, self.sums.error_of(slopes / total) * total / (total**2 - tails @ heads), -1, 1
        )


def fit_mixing(
    column: str, counts: Counts, table: NodeTable, unlisted: int, directed: bool
) -> MixingFit | None:
    """None if no count tells of this column. ``unlisted`` nodes without a row are added to the group None."""
    sizes = Counter(table.column(column)) + Counter({None: unlisted})
    if not sizes or len(sizes.keys() - {None}) > MAX_GROUPS:
        return None
    groups = sorted(sizes, key=order_key)
    sums = _Sums(counts, table, column, groups, directed)
    if not sums.reads_column:
        return None
    nodes = np.array([sizes[group] for group in groups], float)
    ends = sums.fitted(nodes)
    totals = _totals_of(ends).clip(0)
    totals *= totals.sum() / 2 / np.maximum(totals.sum(axis=1, keepdims=True), 1e-9)
    within = _within(ends.diagonal(), np.minimum(totals.min(axis=0), nodes * (nodes - 1)))
    cells = _raked(_shrunk(ends, within, totals, sums.cell_noise()), within, totals)
    return MixingFit(Mixing(groups, cells), sums)


def unlisted_ends(counts: Counts, table: NodeTable) -> tuple[float, float]:
    """How many ends have no row, and their share of all; 0 unless that stands out from the noise."""
    estimates = [(math.inf, 0.0, 0.0)]
    for column in (LISTED, *table.columns):
        values = set(table.column(column))
        if None not in values and len(values) <= MAX_GROUPS:
            sums = _Sums(counts, table, column, [None, *sorted(values, key=order_key)], directed=False)
            if sums.reads_column:
                ends, error = sums.total([0])
                estimates.append((error, ends, sums.total(range(len(values) + 1))[0]))
    error, ends, total = min(estimates)
    return (ends, ends / max(total, ends)) if ends > max(_BEYOND_NOISE * error, 0.5) else (0.0, 0.0)


class _Sums:
    """Noisy sums over the cells, each in units of its own noise. For edges, two cells across the diagonal are
    one."""

    def __init__(
        self, counts: Counts, table: NodeTable, column: str, groups: Sequence[Record], directed: bool
    ) -> None:
        from scipy import sparse

        size = len(groups)
        self._cell = np.arange(size * size).reshape(size, size)
        if not directed:
            self._cell = np.unique(np.minimum(self._cell, self._cell.T), return_inverse=True)[1].reshape(
                size, -1
            )
        self._totals = self._summing(np.repeat(np.arange(size), size), size)
        # Any label will do for a group. The function cannot tell them apart, and no table lists this object.
        member = dict(zip(table.column(column), table.labels, strict=True))
        pairs = list(product([member.get(group, object()) for group in groups], repeat=2))
        rows, values = [self._totals[:0]], [np.zeros(0)]
        self.reads_column = False
        for measurement, (function, columns) in counts.items():
            if columns - {column}:
                continue
            keys = [_key(function, pair) for pair in pairs]
            position = {key: index for index, key in enumerate(dict.fromkeys(keys))}
            noisy = np.array([measurement.lookup(key)[0] if key else math.nan for key in position])
            known, spread = ~np.isnan(noisy), math.sqrt(2) * np.clip(measurement.scale, 1e-3, 1e12)
            rows.append(self._summing(np.array([position[key] for key in keys]), len(noisy))[known] / spread)
            values.append(noisy[known].clip(-1e15, 1e15) / spread)
            self.reads_column |= bool(columns) and known.any()
        self._rows, self._values = sparse.vstack(rows, format="csr"), np.concatenate(values)

    def _summing(self, row_of_cell: NDArray[np.int64], count: int) -> csr_array:
        from scipy.sparse import csr_array

        cells = self._cell.ravel()
        return csr_array((np.ones(len(cells)), (row_of_cell, cells)), shape=(count, cells[-1] + 1))

    def fitted(self, nodes: Floats) -> Floats:
        """The matrix that fits best. What the sums leave open follows the groups' sizes."""
        from scipy import sparse

        shares = np.zeros(self._rows.shape[1])
        shares[self._cell] = np.outer(nodes, nodes) / nodes.sum() ** 2
        at_random = self._rows @ shares
        total = max(at_random @ self._values / (at_random @ at_random), 1.0)
        spread = total / nodes.sum() * np.hypot(_GROUP_SPREAD * nodes, _NODE_SPREAD * np.sqrt(nodes))
        rows = sparse.vstack([self._rows, sparse.diags_array(1 / spread) @ self._totals])
        misses = np.concatenate([self._values - total * at_random, np.zeros(len(nodes))])
        return (total * shares + _least_squares(rows, misses))[self._cell]

    def total(self, groups: Sequence[int]) -> tuple[float, float]:
        """The ends of these groups and their standard error, which is infinite if they are not known."""
        weights, error = self._reading(self._totals[list(groups)].sum(axis=0))
        return float(weights @ self._values), error

    def error_of(self, slopes: Floats) -> float:
        """The standard error of the matrix's sum with these weights."""
        return self._reading(np.bincount(self._cell.ravel(), slopes.ravel()).astype(float))[1]

    def _reading(self, wanted: Floats) -> tuple[Floats, float]:
        """The least noisy way to read a weighted sum of the cells from the sums, and its standard error."""
        weights = _least_squares(self._rows.T, wanted)
        is_known = np.allclose(self._rows.T @ weights, wanted, atol=1e-3)
        return weights, float(np.linalg.norm(weights)) if is_known else math.inf

    def cell_noise(self) -> Floats:
        """The variance of each cell, by the sums that hold it alone. Without one, it is nearly unbounded."""
        alone = self._rows[np.diff(self._rows.indptr) == 1]
        return 1 / np.maximum(alone.power(2).sum(axis=0), 1e-30)[self._cell]


def _key(function: Callable[[object], object], edge: tuple[object, object]) -> tuple[Record, ...]:
    """A tuple of the one key, or of none if the function drops the edge."""
    try:
        return (canonical(function(edge)),)
    except Exception:
        return ()


def _least_squares(rows: csr_array, values: Floats) -> Floats:
    """Of the best solutions, the smallest."""
    from scipy.sparse.linalg import lsqr

    return lsqr(rows, values, atol=1e-10, btol=1e-10, conlim=0, iter_lim=2_000)[0]


def _within(diagonal: Floats, most: Floats) -> Floats:
    """The nearest possible diagonal with the same sum. Clipping alone would bias the homophily."""
    low, high = -np.abs(diagonal).max() - 1, np.abs(diagonal).max() + most.max() + 1
    for _ in range(60):
        shift = (low + high) / 2
        within = np.clip(diagonal + shift, 0, most)
        low, high = (shift, high) if within.sum() < diagonal.sum() else (low, shift)
    return within


def _shrunk(ends: Floats, within: Floats, totals: Floats, noise: Floats) -> Floats:
    """Each cell goes as far from random mixing as cells of its size are seen to, beyond their noise."""
    between = ~np.eye(len(ends), dtype=bool)
    at_random = _raked(np.outer(*totals), within, totals) * between
    squares = (ends - at_random) ** 2 * between
    excess = (squares - noise)[between].sum() / max((at_random**2).sum(), 1e-9)
    # A cell far beyond its noise speaks for itself.
    signal = np.maximum(max(excess, 0) * at_random**2 + at_random, squares - _BEYOND_NOISE * noise)
    return np.maximum(at_random + (ends - at_random) * signal / (signal + noise), at_random / 1000)


def _totals_of(ends: Floats) -> Floats:
    """Of the rows, and of the columns."""
    return np.array([ends.sum(axis=1), ends.sum(axis=0)])


def _raked(ends: Floats, within: Floats, totals: Floats) -> Floats:
    """``within`` on the diagonal, and the other cells scaled until the rows and columns meet ``totals``."""
    between = (ends + 1e-9) * (1 - np.eye(len(ends)))
    wanted = np.maximum(totals - within, 0)
    for _ in range(_RAKING_ROUNDS):
        between *= np.outer(*np.sqrt(wanted / np.maximum(_totals_of(between), 1e-12)))
    return between + np.diag(np.maximum((totals - _totals_of(between)).min(axis=0), 0))
