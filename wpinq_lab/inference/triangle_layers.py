"""The number of triangles from `queries.triangle_layers` alone, when there are no degrees for a census."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wpinq_lab.errors import QueryError
from wpinq_lab.inference.interval import Interval
from wpinq_lab.measurements.observed import LAPLACE_95, Observed


def from_layers(measurement: Observed, widths: Sequence[float], max_degree: int) -> Interval:
    """The first layer counts triangles in full up to some degree. They may lie in any way above it."""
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
    return Interval(*np.clip([value, mean - noise, max(high, value)], 0, None).tolist())
