"""The number of triangles, as (value, low, high), from measurements that count those at hubs in part."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs.estimates.recognition import Corners
from wpinq_lab.graphs.recipes.layer_settings import uncounted_shares
from wpinq_lab.measurements.observed import LAPLACE_95, Observed


def from_layers(
    measurement: Observed, widths: Sequence[float], max_degree: int
) -> tuple[float, float, float]:
    lightest = 1 / (2 * max_degree)
    first, second = measurement.lookup([0, 1])
    if math.isnan(first) or not widths or widths[0] <= 0:
        raise QueryError(f"the total needs layer 0 of {measurement.name!r}, and a positive width for it")

    # A layer over six times its width is the mean number of triangles that reach each height in it. That
    # number falls with height, and is the total up to the lightest weight.
    mean, noise = first / (6 * widths[0]), LAPLACE_95 * measurement.scale / (6 * widths[0])
    uncounted = max(widths[0] / lightest - 1, 0)
    value, high = mean, (mean + noise) * (1 + uncounted)
    if uncounted and len(widths) > 1 and widths[1] > 0 and not math.isnan(second):
        drop = max(mean - max(second, 0) / (6 * widths[1]), 0)
        # The value takes the fall to be steady from the lightest weight to the middle of the second layer.
        # The upper limit takes it to come all at once, at the lightest weight.
        lost = (widths[0] - lightest) ** 2 / (2 * widths[0])
        value += drop * lost / (widths[0] + widths[1] / 2 - lightest - lost)
        second_noise = noise * widths[0] / widths[1]
        spread = math.hypot(noise * (1 + uncounted), second_noise * uncounted)
        high = min(high, mean + drop * uncounted + spread)
    return _in_order(value, mean - noise, high)


def from_corners(corners: Corners, degrees: NDArray[np.int64]) -> tuple[float, float, float]:
    """``degrees`` are falling."""
    measurement, key, top = corners
    (weight,) = measurement.lookup([key])
    counted, noise = weight * top / 3, LAPLACE_95 * measurement.scale * top / 3
    hubs = degrees[degrees > top].astype(np.float64)
    # At worst every wedge at a hub is closed, and every two hubs share more neighbours than an edge carries.
    lost_corners = (hubs - 1) / 2 @ (hubs - top) + np.arange(len(hubs)) @ (hubs - top)
    high = min(counted + noise + lost_corners / 3, (counted + noise) * hubs.max(initial=top) / top)
    value = counted / (1 - uncounted_shares(degrees, np.array([top]))[0])
    return _in_order(value, counted - noise, high)


def _in_order(value: float, low: float, high: float) -> tuple[float, float, float]:
    return max(float(value), 0), max(float(low), 0), float(max(high, value, low, 0))
