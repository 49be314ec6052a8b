"""What the default run aims at: the measurements' signal, without their noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.plan import Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record, Weights
from wpinq_lab.statistics.degrees import most_products
from wpinq_lab.synthesis.chains.misfit import Floats, within_noise
from wpinq_lab.synthesis.chains.protocol import Standing

# Laplace noise has a mean square of 2 scales. Differences up to twice that are taken for noise.
_NOISE_MEAN_SQUARE = 4.0
# Among more keys than this, a strong signal in a few would pass for noise.
_MOST_KEYS_TO_SHRINK = 32
# The share of the shrinkage towards a random graph that is undone for a grown one.
_LESS_SHRINKAGE = 0.6
# Growth is not expected to meet a key within its noise, but within about the root of this share of its value,
# both in noise scales. So the sharpest keys count most, and do not count alone.
_SLACK = 0.05
# A miss of more tolerances than this counts by its size rather than its square, as nothing may mend it.
HUBER_KNEE = 2.0
# Beyond this, a graph of the default recipe gets fewer trials and less choosy swaps.
MANY_EDGES = 300_000
# How near growth can be expected to come to a statistic, as a share of it.
_SLACKS = {
    "triangles_capped_at_edges": 0.025,
    "degree_products": 0.015,
    "capped_clustering": 0.06,
    "capped_partners": 0.018,
    "core_layers": 0.2,
    "wedge_layers": 0.06,
}


class Grown(NamedTuple):
    """What growth leaves for the swaps to know."""

    # Its targets' queries: on the best trial, before any edges were traded for the groups' mixing, and on the
    # random start.
    at_best: Mapping[Observed, Weights]
    at_start: Mapping[Observed, Weights]


def shrunk_targets(measurement: Observed, keys: Sequence[Record], at_start: Weights) -> dict[Record, float]:
    """Values between the start's and the measured ones: the nearer the start's, the less those stand out."""
    values = measurement.lookup(keys)
    keys, values = [keys[i] for i in np.flatnonzero(~np.isnan(values)).tolist()], values[~np.isnan(values)]
    start = np.array([at_start.get(key, 0.0) for key in keys])
    shift = (values - start) / measurement.scale
    # A seed graph has the mixing with its noise already taken out, which is better than the measured one.
    if attributes(measurement.plan) and within_noise(shift, slack=3):
        values = start
    elif 0 < len(keys) <= _MOST_KEYS_TO_SHRINK:
        mean_square = max(float(np.square(shift).mean()), _NOISE_MEAN_SQUARE)
        values = start + (values - start) * (1 - (_NOISE_MEAN_SQUARE / mean_square) ** 2)
    return dict(zip(keys, values.tolist(), strict=True))


def less_shrunk(standing: Standing) -> Floats:
    """A graph that needs growth is not a random one, so its measurements need less guarding from noise."""
    return standing.target + _LESS_SHRINKAGE * (standing.measured - standing.target)


def misses(standing: Standing) -> Floats:
    """In tolerances. Laplace noise has a variance of 2 squared scales."""
    return standing.distances() / np.sqrt(2 + _SLACK * np.abs(standing.target) / standing.scale)


def slacks(measurement: Observed, degrees: Ints, keys: Sequence[Record]) -> Floats:
    """How far beyond its noise a grown graph may be from a statistic at each key. NaN for any other query."""
    plan = measurement.plan
    if not (isinstance(plan, Statistic) and plan.name in _SLACKS):
        return np.full(len(keys), np.nan)
    sizes = np.abs(measurement.lookup(keys))
    if plan.name == "degree_products":  # Its share is of an assortativity of 1.
        given: dict[str, Any] = dict(plan.parameters)
        sizes[:] = most_products(degrees, **given)
    return _SLACKS[plan.name] * sizes


def huber_loss(misses: Floats) -> float:
    return float((2 * HUBER_KNEE * (np.hypot(misses, HUBER_KNEE) - HUBER_KNEE)).sum())
