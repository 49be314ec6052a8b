"""The triangles, from counts under different caps. A node's triangles grow as a power of its degree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.fitting import least_squares
from wpinq_lab.inference.persons.degrees import Law

# Each a usual value and its spread: that power, and at how many of its corners a triangle is in effect cut.
_POWER, _CORNERS = (1.6, 0.25), (1.25, 0.3)
# Nodes of one degree differ in their triangles.
_UNEVEN = np.array([0.55, 1.0, 1.45])
_CUT_ERROR = 0.2
# The share of the triangles that may be at hubs which no count has seen, for each unit of unevenness.
_UNSEEN = 0.08


class TriangleFit(NamedTuple):
    triangles: float
    draws: Floats
    # For each count, the share of the triangles that its cap leaves.
    kept: list[float]


def fit_triangles(counts: Sequence[Count], law: Law) -> TriangleFit:
    values, errors, caps = np.array([(count.value, count.error, count.given["cap"]) for count in counts]).T
    unit = max(values.max(), errors.min(), 1.0)

    def kept(parameters: Floats) -> Floats:
        power, corners = (
            mean + spread * z for (mean, spread), z in zip((_POWER, _CORNERS), parameters[1:], strict=True)
        )
        load = 3 * max(unit * parameters[0], 1) / (law.degrees**power @ law.nodes)
        return (law.kept(caps[:, None] / (load * _UNEVEN), power) @ _UNEVEN / _UNEVEN.sum()) ** max(
            corners, 1
        )

    def misses(parameters: Floats) -> Floats:
        return np.concatenate([(unit * parameters[0] * kept(parameters) - values) / spreads, parameters[1:]])

    start = np.array([1.0, 0, 0])
    spreads = np.hypot(errors, _CUT_ERROR * np.abs(values) * (1 - kept(start)))
    fit = least_squares(misses, start, reach=4)
    draws = fit.draws(lambda each: unit * each[0]).clip(0)
    unseen = _UNSEEN * law.unevenness * np.random.default_rng(2).standard_normal(len(draws))
    return TriangleFit(float(draws[0]), draws * np.exp(unseen), kept(fit.best).tolist())
