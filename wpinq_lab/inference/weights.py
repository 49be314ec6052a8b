"""The law of the ties' weights: how many lie at each rung, between groups and within them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count, counts_of
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.fitting import DRAWS, Fit, least_squares, robust, settled
from wpinq_lab.inference.interval import Interval
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.statistics.weights import RUNGS, rungs

# How much the logarithm of the density may bend from rung to rung: on average down, as a log-normal's does.
_BEND, _BEND_SPREAD = -0.2, 0.5
# Where it already falls, it bends by this share of its slope more: there are only so many hours in a day.
_CUTOFF = 0.75
# What that assumption may put on either side or take from it, as a share of all weight.
_TAPER_ERROR = 0.005
# How far the bends within groups may be from those between them.
_SIDES_SPREAD = 0.25
# The law goes on for so many rungs above the top, and what lies there is cut to the top.
_ABOVE = 2
# What a cap may have cut from a count of heavy ties, as a share of it.
_CUT, _CUT_ERROR = 0.06, 0.06


class WeightLaw(NamedTuple):
    top: float
    # Whose groups a tie is within or between. It is empty if all count as within.
    column: str
    # A row for ties between groups, and one for those within.
    ties: Floats
    total: Interval
    within: dict[str, Interval]
    by_kind: list[Count]
    strength_layers: list[Count]


def weight_law(measured: Sequence[Observed], sides: Sequence[float] | None = None) -> WeightLaw | None:
    """None if no weights are measured. Capped counts need ``sides``: all ties between groups, and within."""
    classes, heavy = counts_of(measured, "weight_classes"), counts_of(measured, "capped_heavy_ties")
    if classes:
        count = min(classes, key=lambda each: each.error)
        top, column = count.given["top"], count.given["column"]
        keys = [(side, rung) for side in (0, 1) for rung in range(RUNGS)]
        values, reading = count.measurement.lookup(keys), np.eye(2 * RUNGS)
        errors = np.full(len(values), count.error)
    elif heavy and sides is not None and (top := heavy[0].source.max_weight):
        column, ladder = heavy[0].given["column"], rungs(top)
        reading = np.array(
            [np.outer(np.arange(2) == c.given["within"], ladder >= c.given["least"]).ravel() for c in heavy]
        )
        reading = np.vstack([reading * (1 - _CUT), np.repeat(np.eye(2), RUNGS, axis=1)])
        values = np.array([*(count.value for count in heavy), *sides])
        errors = np.hypot([*(count.error for count in heavy), 1, 1], _CUT_ERROR * values)
    else:
        return None
    is_known = ~np.isnan(values)
    fit, ties_of = _smooth_fit(
        reading[is_known], values[is_known].clip(-1e12, 1e12), errors[is_known], bool(column)
    )

    ties, ladder = ties_of(fit.best), rungs(top)
    normal = np.random.default_rng(1).standard_normal((2, DRAWS // 2))
    # In opposite pairs, as the fit's draws are, so that a large doubt does not move the median.
    luck = np.hstack([np.zeros((2, 1)), normal, -normal])
    doubt = _TAPER_ERROR * (ties @ ladder).sum()
    if not classes:
        # If noise has put the ties all at the top, the fit's slopes are flat there, and show none of it.
        last = max(heavy, key=lambda count: count.given["least"])
        usual = np.average(
            ladder, weights=(ties.sum(axis=0) + 1e-9) * (ladder >= min(last.given["least"], top))
        )
        doubt = np.hypot(doubt, last.error * usual)
    doubts = doubt * luck
    between = fit.draws(lambda each: ties_of(each)[0] @ ladder) + doubts[0] * bool(column)
    inside = fit.draws(lambda each: ties_of(each)[1] @ ladder) + doubts[1]
    total = Interval.around(inside + between, 0, np.inf)
    within = Interval.around(inside / (inside + between), 0, 1)
    others = (counts_of(measured, name) for name in ("weight_by_kind", "strength_layers"))
    return WeightLaw(top, column, ties, total, {column: within} if column else {}, *others)


def _smooth_fit(
    reading: Floats, values: Floats, errors: Floats, has_sides: bool
) -> tuple[Fit, Callable[[Floats], Floats]]:
    """One noisy tie at the top rung weighs as much as thousands below, so the tail must be made to taper."""
    steps = np.diff(np.log(rungs(1)))
    steps = np.append(steps / steps[-1], np.ones(_ABOVE))
    widths = np.convolve(np.pad(steps, 1, "edge"), [0.5, 0.5], "valid")

    def ties_of(parameters: Floats) -> Floats:
        counts = np.add.reduceat(np.exp(parameters).reshape(-1, len(widths)), np.arange(RUNGS), axis=1)
        return counts if has_sides else np.vstack([np.zeros(RUNGS), counts])

    def misses(parameters: Floats) -> Floats:
        densities = parameters.reshape(-1, len(widths)) - np.log(widths)
        slopes = np.diff(densities) / steps
        bends = np.diff(slopes) / widths[1:-1] - _CUTOFF * slopes[:, :-1].clip(-3, 0)
        # A least or a greatest possible weight makes a cliff, which the counts then show plainly.
        return np.concatenate(
            [
                _laplace((reading @ ties_of(parameters).ravel() - values) / errors),
                [robust(bend) if bend < 0 else bend for bend in (bends.ravel() - _BEND) / _BEND_SPREAD],
                [robust(gap) for gap in np.diff(bends, axis=0).ravel() / _SIDES_SPREAD],
            ]
        )

    rough = settled(np.linalg.lstsq(reading, values, rcond=None)[0].astype(float)).reshape(2, RUNGS)[
        int(not has_sides) :
    ]
    start = np.concatenate([_tapered(side, errors.min()) for side in rough])
    return least_squares(misses, np.log(start), reach=60), ties_of


def _tapered(counts: Floats, error: float) -> Floats:
    """A start for the fit, which would stay on a level tail of noise if it began there."""
    start = np.append(counts, np.zeros(_ABOVE)).clip(error / 4)
    for rung in range(start.argmax() + 1, len(start)):
        if start[rung] < 6 * error:
            start[rung] = start[rung - 1] / (4 if start[rung] > 2 * error else 12)
    return start


def _laplace(misses: Floats) -> Floats:
    """Their squares are nearly Laplace's deviance, so that one wild count on an empty rung is let go."""
    return misses * np.sqrt(3 / (1 + np.sqrt(1 + 2 * misses**2)))
