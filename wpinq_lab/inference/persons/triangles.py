"""The triangles, from counts under different caps. A node's triangles grow as a power of its degree."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.persons.degrees import Law
from wpinq_lab.inference.persons.fitting import Count, least_squares

# Each a usual value and its spread: that power, and at how many of its corners a triangle is in effect cut.
_POWER, _CORNERS = (1.6, 0.25), (1.5, 0.35)
# Nodes of one degree differ in their triangles.
_UNEVEN = np.array([0.55, 1.0, 1.45])
_CUT_ERROR = 0.15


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
        shares = kept(parameters)
        spreads = np.hypot(errors, _CUT_ERROR * np.abs(values) * (1 - shares))
        prior = math.log(max(parameters[0], 1)) / 0.6
        return np.concatenate([(unit * parameters[0] * shares - values) / spreads, parameters[1:], [prior]])

    fit = least_squares(misses, np.array([1.0, 0, 0]), reach=4)
    return TriangleFit(unit * max(fit.best[0], 0), unit * fit.draws[:, 0].clip(0), kept(fit.best).tolist())
