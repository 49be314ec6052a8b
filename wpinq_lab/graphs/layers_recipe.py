"""The default recipe: degrees first, then triangles and degree sums in layers cut to suit those degrees."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.graphs import queries
from wpinq_lab.graphs.degree_stage import degree_quantile, fit_degrees, measure_degrees
from wpinq_lab.synthesis.release_stored import StoredMeasurement

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

_DEGREE_SHARE, _TRIANGLE_SHARE, _DEGREE_SUM_SHARE = Fraction(3, 10), Fraction(5, 10), Fraction(2, 10)


def measure_layers(edges: Dataset, spend: Fraction, fresh: bool) -> list[StoredMeasurement]:
    measured = measure_degrees(edges, spend * _DEGREE_SHARE, fresh)
    degrees = fit_degrees(measured)
    top, middle = (degree_quantile(degrees, q, power=2) for q in (0.97, 0.5))

    widths = _widths(1 / (2 * _falling(top, middle, 4)))
    triangles = queries.triangle_layers(edges, widths).noisy_count(
        spend=spend * _TRIANGLE_SHARE, name="triangle_layers", fresh=fresh
    )
    measured.append(StoredMeasurement._of(triangles, range(len(widths))))

    c = 0.7 * middle
    widths = _widths(c / (2 * c + _falling(2 * top, 2 * degree_quantile(degrees, 0.25, power=1), 7)))
    sums = queries.degree_sum_layers(edges, c, widths).noisy_count(
        spend=spend * _DEGREE_SUM_SHARE, name="degree_sum_layers", fresh=fresh
    )
    return [*measured, StoredMeasurement._of(sums, range(len(widths)))]


def _falling(high: int, low: int, count: int) -> NDArray[np.float64]:
    """Whole numbers, so that a replay on another machine builds the very same plan."""
    return np.unique(np.geomspace(high, low, count).round())[::-1]


def _widths(cuts: NDArray[np.float64]) -> list[float]:
    """The layers between rising weights, and a last one for all the rest."""
    return [*np.diff(cuts, prepend=0).tolist(), 1.0]
