"""What a reader of a run's result should know, in sentences.

"The fit is at noise level" sounds like success, and is as true of a release that is all noise. So the notes
speak of the figures that people quote, and say which of them the measurements leave open.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.inference.figures import figure_named, intervals_of
from wpinq_lab.inference.interval import Interval
from wpinq_lab.language.plan import Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.synthesis.chains.misfit import Comparison
from wpinq_lab.synthesis.job.job import Job

REHEARSAL = "Not private: the measurements come from a rehearsal, whose noise can be repeated."
_FAR_OFF, _MATTERS = 5, 0.1


class Note(NamedTuple):
    text: str
    # Someone who missed it could publish a wrong number.
    is_serious: bool = False


def intervals_for(job: Job) -> dict[str, Interval]:
    """Empty if there are none to be had. A run from a start of its own needs no degrees, however absurd."""
    try:
        return intervals_of(job.evidence)
    except DataError:
        return {}


def figure_notes(intervals: Mapping[str, Interval], final: Mapping[str, float]) -> Iterator[Note]:
    """``final`` has the synthetic graph's figures, once it has stopped moving."""
    figures = {figure_named(name): interval for name, interval in intervals.items()}
    if loose := [f"{f.name} ({f.interval_text(i)})" for f, i in figures.items() if f.is_loose(i)]:
        which = "those 95% intervals" if len(loose) > 1 else "that 95% interval"
        yield Note(
            f"The release cannot pin down {listed(loose)}: the truth may be anywhere in {which}.", True
        )
    if unmeasured := [name for name, interval in intervals.items() if not interval.is_measured]:
        yield Note(f"The release cannot pin down {listed(unmeasured)}, which it does not measure.")
    missed = [
        f"{f.name} {f.text(final[f.name])} where the measurements say {f.interval_text(interval)}"
        for f, interval in figures.items()
        if f.name in final and f.is_missed(interval, final[f.name])
    ]
    if missed:
        yield Note(f"The fit is poor: the graph has {listed(missed)}.", True)


def measurement_notes(job: Job, comparisons: Sequence[Comparison], has_ended: bool) -> Iterator[Note]:
    if all(choice.constant for choice in job.choices.values()):
        yield Note("The walk changes none of the measurements, so the result is only as good as its start.")
    noisy, unfitted = [], {}
    # The default recipe gives some measurements a token share, and its figures' intervals tell what is noise.
    is_judged_alone = not job.evidence.is_pooled and job.evidence.components is None
    for measurement, comparison in zip(job.measured, comparisons, strict=True):
        name, choice = measurement.name, job.choices[measurement]
        if len(comparison.keys) == 0:
            yield Note(
                f"{name!r} is compared at no key: the synthetic data has no weight where it was measured."
            )
        elif (
            has_ended
            and not (choice.constant or job.evidence.is_pooled)
            and _can_be_met(job, measurement, comparison)
            and (off := np.abs(comparison.residuals).mean()) > _FAR_OFF
        ):
            unfitted[repr(name)] = off
        elif is_judged_alone and is_mostly_noise(
            comparison, pooled=choice.constant or choice.engine == "none"
        ):
            noisy.append(repr(name))
    if unfitted:
        worst = max(unfitted, key=unfitted.__getitem__)
        others = f" Nor {'is' if len(unfitted) == 2 else 'are'} {listed(sorted(unfitted.keys() - {worst}))}."
        text = f"{worst} is not fitted closely: it is off by {unfitted[worst]:,.0f} noise scales on average."
        yield Note(text + others * (len(unfitted) > 1), True)
    if len(noisy) == 1:
        yield Note(f"{noisy[0]} is mostly noise: what the result shows of it may be chance.")
    elif noisy:
        yield Note(
            f"{listed(noisy)} are mostly noise: what the result shows of them may be chance. The data has "
            "too little of what they measure for this spend."
        )


def is_left_to_growth(job: Job, measurement: Observed) -> bool:
    """Growth can only come near a statistic that no chain follows. So no note needs its synthetic value."""
    return isinstance(measurement.plan, Statistic) and job.choices[measurement].engine == "none"


def _can_be_met(job: Job, measurement: Observed, comparison: Comparison) -> bool:
    """Whether a miss beyond the noise is worth a caution. On a large graph the noise is far below any
    difference that matters."""
    if is_left_to_growth(job, measurement):
        return False
    miss = np.abs(comparison.synthetic - comparison.measured).sum()
    return job.evidence.components is None or miss > _MATTERS * np.abs(comparison.measured).sum()


def listed(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def is_mostly_noise(comparison: Comparison, pooled: bool) -> bool:
    """Whether the values fail to show a signal that is stronger than the noise.

    Standard Laplace noise has a mean square of 2, and its square has a variance of 20. Measurements of
    degrees are ``pooled``: the degree fit averages neighbouring keys, so their sum is what has to stand out.
    """
    values = comparison.measured / comparison.scale
    n = len(values)
    if pooled and abs(values.sum()) > 4 * math.sqrt(2 * n):
        return False
    signal = np.square(values).mean() - 2
    return bool(signal < 2 + math.sqrt(20 / n))
