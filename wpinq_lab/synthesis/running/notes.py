"""What a reader of a run's result should know, in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wpinq_lab.synthesis.chains.misfit import Comparison
from wpinq_lab.synthesis.job.job import Job

REHEARSAL = "Not private: the measurements come from a rehearsal, whose noise can be repeated."
_FAR_OFF = 5


def measurement_notes(job: Job, comparisons: Sequence[Comparison], finished: bool) -> Iterator[str]:
    if all(choice.constant for choice in job.engines.choices):
        yield "The walk changes none of the measurements, so the result is only as good as its start."
    noisy = []
    for measurement, choice, comparison in zip(job.measured, job.engines.choices, comparisons, strict=True):
        name = measurement.name
        if len(comparison.keys) == 0:
            yield f"{name!r} is compared at no key: the synthetic data has no weight where it was measured."
        elif is_mostly_noise(comparison, pooled=choice.constant):
            noisy.append(repr(name))
        elif finished and not choice.constant and (off := np.abs(comparison.residuals).mean()) > _FAR_OFF:
            yield f"{name!r} is not fitted closely: it is off by {off:,.0f} noise scales on average."
    if len(noisy) == 1:
        yield f"{noisy[0]} is mostly noise: what the result shows of it may be chance."
    elif noisy:
        yield (
            f"{', '.join(noisy[:-1])} and {noisy[-1]} are mostly noise: what the result shows of them "
            "may be chance. The data has too little of what they measure for this spend."
        )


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
