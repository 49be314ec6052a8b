"""The triangles, from counts under different caps.

What a cap leaves of them follows nearly one curve on all kinds of social network. Only its *knee*, the cap
that leaves four fifths, differs: it rises with how far the best-connected are above the mean.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.fitting import least_squares, settled
from wpinq_lab.inference.persons.degrees import Law

# The doubt in the knee's logarithm, and in what a cap cuts off given the knee.
_KNEE_ERROR, _CUT_ERROR = 0.5, 0.15
# The share of the triangles that may be at hubs which no count has seen, for each unit of unevenness.
_UNSEEN = 0.08


class TriangleFit(NamedTuple):
    triangles: float
    draws: Floats
    # For each count, the share of the triangles that its cap leaves.
    kept: list[float]


def knee(triangles: float, people: float, mean: float, reach: float) -> float:
    """``reach`` is the 99th percentile of the degrees over their ``mean``.

    Hubs stand out less where they know a large share of all the people.
    """
    return float(3 * triangles / people * 0.34 * reach**1.8 * (0.03 * people / (mean * reach)) ** 0.15 + 1)


def left_by(cap_over_knee: float) -> float:
    return float((1 + 2.34 * max(cap_over_knee, 1e-9) ** -2.6) ** -0.185)


def fit_triangles(counts: Sequence[Count], law: Law) -> TriangleFit:
    values, errors, caps = np.array([(count.value, count.error, count.given["cap"]) for count in counts]).T
    unit, people = max(values.max(), errors.min(), 1.0), law.nodes.sum()
    reach = law.quantiles(np.array([0.99]))[0] / law.mean

    def kept(parameters: Floats) -> Floats:
        at = knee(max(unit * parameters[0], 1), people, law.mean, reach) * math.exp(
            _KNEE_ERROR * parameters[1]
        )
        return np.array([left_by(cap / at) for cap in caps])

    def misses(parameters: Floats) -> Floats:
        return np.append((unit * parameters[0] * kept(parameters) - values) / spreads, parameters[1])

    start = np.array([1.0, 0])
    spreads = np.hypot(errors, _CUT_ERROR * np.abs(values) * (1 - kept(start)))
    fit = least_squares(misses, start, reach=4)
    draws = fit.draws(lambda each: unit * each[0]).clip(0)
    unseen = _UNSEEN * law.unevenness * np.random.default_rng(2).standard_normal(len(draws))
    return TriangleFit(float(draws[0]), settled(draws * np.exp(unseen)), kept(fit.best).tolist())
