"""The out-degrees and in-degrees of a directed graph, as the posterior mean over a few dozen pairs of laws.

Either the ties have their directions by chance, or people name others up to some limit, as on a
questionnaire. The out-degrees are then beta-binomial: out of a person's own ties, or out of the limit. Only
they are counted. The in-degrees have the spread that they leave unexplained.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import betaln, gammaln, softmax

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.inference.persons.degrees import Law

# Prior weights of the correlation between one person's choices: of directions, and of filling a place.
_BY_CHANCE, _UP_TO_A_LIMIT = {0.001: 0.25, 0.15: 0.05}, {0.08: 0.1, 0.17: 0.2, 0.3: 0.45, 0.45: 0.25}
# Limits, over the mean out-degree. A questionnaire seldom has room for more than so many names.
_LIMITS, _MANY_NAMES = np.geomspace(1.1, 3, 12), 15
# The doubt in what the cap on the heads cuts off; and what the laws' shapes may put into a count.
_CUT_ERROR, _SHAPE_ERROR = 0.5, 0.02
# Some are more popular than others, so the in-degrees' variance is at least so many times their mean.
_LEAST_SPREAD = 2
_LARGEST_DEGREE = 10_000


def fit_directions(counts: Sequence[Count], law: Law, people: int, arcs: Floats) -> Sequence[Ints | None]:
    """Out and in, largest first. ``law`` is without directions, and ``arcs`` an estimate with its draws."""
    if not counts or not people or law.degrees[-1] > _LARGEST_DEGREE:
        return None, None
    degrees = np.arange(law.degrees[-1] + 1)
    priors, outs, ins = map(np.array, zip(*_laws(degrees, law, arcs[0] / law.ends), strict=True))
    misses, slopes, errors = [], [], []
    for count in counts:
        tails, heads = count.given["tails"], count.given["heads"]
        sent = people * outs @ np.minimum(degrees, tails)
        # An arc that a full head refuses is lost only if its tail has no other. Among hubs, few have.
        refused = 1 - float(law.kept(heads * law.ends / sent[0]))
        cut = refused * np.interp(law.unevenness, [0.5, 1], [0.2, 0.7])
        misses.append(sent * (1 - cut) - count.value)
        errors.append(math.hypot(count.error, _CUT_ERROR * cut * sent[0], _SHAPE_ERROR * sent[0]))
        slopes.append(people * outs[0, : tails + 1] @ degrees[: tails + 1] / arcs[0])
    # An error in the number of arcs moves all the counts together.
    covariance = np.diag(np.square(errors)) + np.outer(slopes, slopes) * arcs.var()
    chi_squares = (np.linalg.solve(covariance, misses) * np.array(misses)).sum(axis=0)
    posterior = priors * np.exp((chi_squares.min() - chi_squares) / 2)
    shares = posterior.sum() * (np.arange(people)[::-1] + 0.5) / people
    return [np.searchsorted(np.cumsum(posterior @ laws), shares) for laws in (outs, ins)]


def _laws(degrees: Floats, law: Law, share: float) -> Iterator[tuple[float, Floats, Floats]]:
    """A prior weight, and the chances of each degree out and in. A person gives ``share`` of their ties."""
    for correlation, weight in _BY_CHANCE.items():
        each = np.array([_beta_binomial(degrees, ties, share, correlation) for ties in law.degrees])
        either = law.nodes @ each / law.nodes.sum()
        yield weight, either, either
    # A limit evens out the degrees, so very uneven ones speak against it.
    plausible = np.interp(law.unevenness, [0.55, 0.85], [1, 0.1]) / len(_LIMITS)
    mean = share * law.mean
    limits = (mean * _LIMITS).round().clip(math.floor(mean) + 1)
    for limit, times in zip(*np.unique(limits[limits <= degrees[-1]], return_counts=True), strict=True):
        prior = times * plausible / (1 + (limit / _MANY_NAMES) ** 8)
        for correlation, weight in _UP_TO_A_LIMIT.items():
            out = _beta_binomial(degrees, limit, mean / limit, correlation)
            # Out and in add up to a total that is as uneven as the degrees, and hardly go together.
            variance = (2 * mean * law.unevenness) ** 2 - float(out @ (degrees - mean) ** 2)
            yield prior * weight, out, _negative_binomial(degrees, mean, max(variance, _LEAST_SPREAD * mean))


def _negative_binomial(degrees: Floats, mean: float, variance: float) -> Floats:
    size = mean**2 / (variance - mean)
    return softmax(gammaln(degrees + size) - gammaln(degrees + 1) + degrees * math.log(1 - mean / variance))


def _beta_binomial(degrees: Floats, trials: float, share: float, correlation: float) -> Floats:
    share, strength = min(max(share, 0.001), 0.999), 1 / correlation - 1
    made = degrees[degrees <= trials]
    ways = -betaln(made + 1, trials - made + 1)
    logs = ways + betaln(made + strength * share, trials - made + strength * (1 - share))
    return np.pad(softmax(logs), (0, len(degrees) - len(made)))
