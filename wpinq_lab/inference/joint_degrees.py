"""Assortativity from noisy joint degrees, which can be finer than the bins of a census.

Dividing out the weights and summing would let the noise in thousands of empty cells swamp the answer. So
each cell starts from what random mixing would put in it, give or take as much as it could hold, and is
updated by its measurement and then by the degrees, which fix the sum of each row. All is normal and linear.
"""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from wpinq_lab.inference.by_degree import EDGES
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.inference.interval import Interval
from wpinq_lab.measurements.observed import Observed

_MAX_CLASSES = 1_400
# Of the assortativity, among the censuses that nothing has measured.
_PRIOR_DEVIATION = 0.22


def assortativity_interval(evidence: Evidence) -> Interval:
    """The narrowest of those from the census and from each measurement of the joint degrees."""
    found = [_from_census(evidence.census.get("assortativity"))]
    for measurement, meaning in evidence.skeleton.meanings.items():
        if (bucket := meaning.buckets.get(EDGES)) and evidence.degrees is not None:
            found.append(_from_joint_degrees(measurement, bucket, evidence.degrees))
    return min(found, key=lambda interval: (not interval.is_measured, interval.high - interval.low))


def _from_census(draws: Floats | None) -> Interval:
    """Where the data says little, the prior draws it towards 0. The far end allows for none of that."""
    interval = Interval.around(draws, -1, 1)
    if draws is None:
        return interval
    if interval.high - interval.low < 1e-6:  # All the degrees are equal.
        return Interval(0.0, -1.0, 1.0)
    shift = interval.value / max(1 - draws.var() / _PRIOR_DEVIATION**2, 0.3) - interval.value
    return Interval(
        interval.value, max(interval.low + min(shift, 0), -1), min(interval.high + max(shift, 0), 1)
    )


def _from_joint_degrees(measurement: Observed, bucket: int, degrees: Ints) -> Interval:
    classes, member = np.unique(degrees // bucket, return_inverse=True)
    if not 2 <= len(classes) <= _MAX_CLASSES:
        return Interval(0.0, -1.0, 1.0)
    degree = degrees.astype(np.float64)
    ends = np.bincount(member, degree).astype(np.float64)
    mean = np.bincount(member, degree**2) / ends
    within = np.bincount(member, degree * (degree - mean[member]) ** 2) / ends
    centred = mean - np.average(mean, weights=ends)
    between, inside = ends @ centred**2, ends @ within

    cells, variance = _cells(measurement, classes, ends, mean, within)
    # One node in the wrong class moves that class's ends by its degree.
    ends_variance = np.minimum(measurement.scale, 1) ** 2 * mean**2 + 1e-9 * ends
    products, spread = _given_row_sums(np.outer(centred, centred), cells, variance, ends, ends_variance)
    # How degrees mix inside the buckets was not measured: it can be anything that their spread allows.
    value, margin = np.array([products, 2 * spread + inside]) / (between + inside)
    return Interval(*np.clip([value, value - margin, value + margin], -1, 1).tolist())


def _cells(
    measurement: Observed, classes: Ints, ends: Floats, mean: Floats, within: Floats
) -> tuple[Floats, Floats]:
    """The directed edges from each class to each, as symmetric tables of means and variances."""
    size = len(classes)
    weights = measurement.lookup(list(product(classes.tolist(), repeat=2))).reshape(size, size)
    is_known = ~np.isnan(weights)
    looks = is_known.astype(int) + is_known.T
    weights = (np.nan_to_num(weights) + np.nan_to_num(weights).T) / np.maximum(looks, 1)
    np.fill_diagonal(looks, is_known.diagonal())

    # An edge weighs 1 / stretch. The mean of that over a bucket is a little more than at the mean degree.
    stretch = 2 + 2 * np.add.outer(mean, mean)
    unevenness = 4 * np.add.outer(within, within) / stretch**2
    stretch /= 1 + unevenness
    counted = weights * stretch
    precision = looks / (2 * (measurement.scale * stretch) ** 2 + (unevenness * counted) ** 2)

    expected, room = np.outer(ends, ends) / ends.sum(), np.minimum.outer(ends, ends)
    # Half of its range is the most that a count can spread. Cliques fill a diagonal cell from near empty.
    prior_precision = (np.where(np.eye(size), 1, 2) / room) ** 2
    variance = 1 / (precision + prior_precision)
    return (counted * precision + expected * prior_precision) * variance, variance


def _given_row_sums(
    coefficients: Floats, cells: Floats, variance: Floats, sums: Floats, sums_variance: Floats
) -> tuple[float, float]:
    """The mean and standard deviation of ``sum(coefficients * cells)`` once the rows' sums are known."""
    # A cell off the diagonal and its mirror image are one unknown.
    twice = 2 - np.eye(len(sums))
    rows_covariance = variance * (twice - 1) + np.diag(variance.sum(axis=1) + sums_variance)
    with_rows = (twice * coefficients * variance).sum(axis=1)
    gain = np.linalg.lstsq(rows_covariance, with_rows, rcond=None)[0]
    value = (coefficients * cells).sum() + gain @ (sums - cells.sum(axis=1))
    remaining = (twice * coefficients**2 * variance).sum() - gain @ with_rows
    return float(value), math.sqrt(max(remaining, 0))
