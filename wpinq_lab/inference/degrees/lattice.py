"""Degree sequences as staircases on the integer grid (section 3.1 of the paper).

A staircase gives each row ``y`` a width ``x``: the number of nodes with degree above ``y``. The paper prices
a path by its steps. Adding the node of rank ``j`` to row ``y`` raises that node's degree from ``y`` to
``y + 1``, so the same price is a sum of one cost per row, and the rows are tied only by never widening.
One sweep over the rows therefore finds the cheapest path, and two give the posterior of every row.

Only a band around a rough fit is visited. A row that the band pins to one width is left out, so neither
a million leaves nor a hub of degree a million costs any time.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import DataError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# Laplace noise exceeds this many scales three times in ten thousand, and the rough fit pools neighbours.
BAND_SCALES = 8
MAX_CELLS = 1_500_000
# Sums of absolute values tie exactly over whole ranges. Rounding errors, far below this, must not choose.
TIE = 1e-7
# Beyond any graph that fits in memory. Only absurd noise or a forged file reaches these.
MAX_VALUE = 1e12
_MAX_NODES, _MAX_DEGREE_SUM = 50_000_000, 2_000_000_000


class Series(NamedTuple):
    """Noisy values for the keys 0, 1, ..., with NaN where unmeasured, of ``max(truth - cut, 0)``."""

    values: Floats
    scale: float
    cut: int = 0

    def misfit(self, keys: Ints, truth: Ints) -> Floats:
        measured = np.append(self.values, np.nan)[np.minimum(keys, len(self.values))]
        return np.nan_to_num(np.abs(measured - np.maximum(truth - self.cut, 0)) / self.scale)


def rough_fit(series: list[Series]) -> tuple[Ints, float]:
    """The isotonic regression of measurements of one falling curve, and the noise scale around it."""
    from scipy.optimize import isotonic_regression

    length = max((len(one.values) for one in series), default=0)
    finest = min((one.scale for one in series), default=1.0)
    total, weight = np.zeros(length), np.zeros(length)
    for one in series:
        keys = np.flatnonzero(~np.isnan(one.values))
        total[keys] += one.values[keys] * (finest / one.scale) ** 2
        weight[keys] += (finest / one.scale) ** 2
    known = np.flatnonzero(weight)
    if not len(known):
        return np.zeros(0, np.int64), finest
    fit = isotonic_regression(total[known] / weight[known], weights=weight[known], increasing=False).x
    curve = np.interp(np.arange(known[-1] + 1), known, fit).clip(0, MAX_VALUE).round().astype(np.int64)
    return curve, finest / np.sqrt(weight[0] or weight.max())


def corner(ccdf: Ints) -> int:
    """The degree from which nodes are sparser than one per degree, so that ranks describe them better."""
    return int(np.argmin(np.arange(len(ccdf)) + ccdf))


@dataclass(frozen=True)
class Lattice:
    """Row ``rows[r]`` may have any width from ``low[r]`` to ``high[r]``; the cells lie end to end."""

    rows: Ints
    low: Ints
    high: Ints
    starts: Ints
    widths: Ints
    misfit: Floats

    @classmethod
    def around(cls, ccdfs: list[Series], sequences: list[Series]) -> Lattice:
        rows, low, high = _band(ccdfs, sequences)
        sizes = high - low + 1
        starts = np.concatenate([[0], np.cumsum(sizes)])
        y = np.repeat(rows, sizes)
        x = np.arange(starts[-1]) + np.repeat(low - starts[:-1], sizes)
        misfit = np.zeros(len(x))
        for ccdf in ccdfs:
            misfit += ccdf.misfit(y, x)
        for sequence in sequences:
            raising = sequence.misfit(x, y + 1) - sequence.misfit(x, y)
            before = np.cumsum(raising) - raising
            misfit += before - np.repeat(before[starts[:-1]], sizes)
        return cls(rows, low, high, starts, x, misfit)

    def cheapest(self, tie: float = TIE) -> Ints:
        """The width of each row on the lowest-cost path. Of costs within ``tie``, the middle one is taken."""
        cost = -self._from_above(-self.misfit, np.maximum)
        path, floor = np.zeros(len(self.rows), np.int64), np.iinfo(np.int64).max
        for r, low in enumerate(self.low.tolist()):
            allowed = cost[self._cells(r)][: min(floor, self.high[r]) - low + 1]
            best = np.flatnonzero(allowed <= allowed.min() + tie)
            floor = path[r] = low + int(best[len(best) // 2 if tie else 0])
        return path

    def posterior(self, price: Floats) -> tuple[Floats, Ints]:
        """Each row's mean and median width, where a node in row ``r`` has the prior cost ``price[r]``."""
        sizes, firsts = np.diff(self.starts), self.starts[:-1]
        extra = self.widths - np.repeat(self.low, sizes)
        own = -self.misfit - extra * np.repeat(price, sizes)
        log_odds = self._from_above(own, np.logaddexp) + self._from_below(own) - own
        chance = np.exp(log_odds - np.repeat(np.maximum.reduceat(log_odds, firsts), sizes))
        chance /= np.repeat(np.add.reduceat(chance, firsts), sizes)
        below_half = np.cumsum(chance) - np.repeat(np.arange(len(sizes)), sizes) < 0.5 - TIE
        median = self.low + np.add.reduceat(below_half, firsts, dtype=np.int64)
        return np.add.reduceat(chance * extra, firsts) + self.low.astype(float), np.minimum.accumulate(median)

    def draws(self, price: Floats, count: int, rng: np.random.Generator) -> Ints:
        """Staircases from the `posterior`, one to a row."""
        sizes = np.diff(self.starts)
        own = -self.misfit - (self.widths - np.repeat(self.low, sizes)) * np.repeat(price, sizes)
        score = self._from_above(own, np.logaddexp)
        paths, floor = np.zeros((count, len(self.rows)), np.int64), np.full(count, self.high[0])
        for r, low in enumerate(self.low.tolist()):
            up_to = np.logaddexp.accumulate(score[self._cells(r)])
            drawn = up_to.take(floor - low, mode="clip") - rng.standard_exponential(count)
            floor = paths[:, r] = low + up_to.searchsorted(drawn)
        return paths

    def degrees(self, path: Ints) -> Ints:
        return np.repeat(self.rows[::-1] + 1, np.diff(path[::-1], prepend=0))

    def degree_sum(self, path: Floats | Ints) -> float:
        return float(np.diff(self.rows, prepend=-1) @ path.astype(np.float64))

    def _cells(self, r: int) -> slice:
        return slice(self.starts[r], self.starts[r + 1])

    def _from_above(self, own: Floats, combine: np.ufunc) -> Floats:
        """For each cell, its own score plus the combined scores of the staircases that can stand on it."""
        score = own.copy()
        for r in range(len(self.rows) - 2, -1, -1):
            above, cells = combine.accumulate(score[self._cells(r + 1)]), self._cells(r)
            score[cells] += above.take(self.widths[cells] - self.low[r + 1], mode="clip") - above[-1]
        return score

    def _from_below(self, own: Floats) -> Floats:
        score = own.copy()
        for r in range(1, len(self.rows)):
            below, cells = np.logaddexp.accumulate(score[self._cells(r - 1)][::-1]), self._cells(r)
            score[cells] += below.take(self.high[r - 1] - self.widths[cells], mode="clip") - below[-1]
        return score


def _band(ccdfs: list[Series], sequences: list[Series]) -> tuple[Ints, Ints, Ints]:
    """Rows below a pivot stay near the CCDF's rough fit, and nodes above it near the sequence's."""
    ccdf, ccdf_scale = rough_fit(ccdfs)
    cut = min(sequences, key=lambda one: one.scale).cut if sequences else 0
    excess, sequence_scale = rough_fit([one for one in sequences if one.cut == cut])
    if ccdf.max(initial=0) > _MAX_NODES or max(ccdf.sum(), excess.sum()) > _MAX_DEGREE_SUM:
        raise DataError(
            f"the measured degrees are too large to fit: the limits are {_MAX_NODES:,} nodes and "
            f"{_MAX_DEGREE_SUM // 2:,} edges. Noise from a very small epsilon can do this."
        )
    pivot = min(cut or _pivot(ccdf, len(excess)), len(ccdf))
    widest = MAX_CELLS // (2 * (pivot + len(excess) + 1))
    across, up = (int(min(BAND_SCALES * scale, widest)) + 2 for scale in (ccdf_scale, sequence_scale))

    rising = excess[::-1] + cut
    near = np.unique(np.unique(rising)[:, None] + np.arange(-up - 1, up + 1))
    upper = np.union1d(near[near >= pivot], [pivot])
    low = np.append(ccdf[:pivot] - across, len(rising) - np.searchsorted(rising - up, upper, "right"))
    high = np.append(ccdf[:pivot] + across, len(rising) - np.searchsorted(rising + up, upper, "right"))
    # The lower limits prevail. Relaxing one would unpin the rows left out beneath a hub, and lose their cost.
    low = np.maximum.accumulate(low[::-1])[::-1]
    return np.append(np.arange(pivot), upper), low, np.maximum(np.minimum.accumulate(high), low)


def _pivot(ccdf: Ints, ranks_measured: int) -> int:
    covered = np.flatnonzero(ccdf < ranks_measured)
    return int(covered[0]) + corner(ccdf[covered[0] :]) if len(covered) else len(ccdf)
