"""The degree sequence that best explains its noisy measurements.

The paper's lowest-cost path comes first. It follows the noise where nodes are sparse, and knows nothing of
the edge count, so it is then refined: a smoothed histogram of its degrees serves as a prior, the edge count
tilts that prior, and each row of the staircase takes its posterior median.
"""

from __future__ import annotations

import numpy as np

from wpinq_lab.inference.degrees.lattice import TIE, Floats, Ints, Lattice
from wpinq_lab.inference.degrees.readings import DegreeCurves
from wpinq_lab.inference.interval import TAIL, Interval

# The prior takes degrees within about a tenth of each other to be equally common.
_BANDWIDTH = 0.1
_BINS_PER_BANDWIDTH = 4
# Added to the degrees first. Otherwise noise at degree 1 has no neighbours, and passes for leaves.
_OFFSET = 10
# What the smoothing leaves of one node in its own bin.
_ONE_NODE = 1 / (_BINS_PER_BANDWIDTH * np.sqrt(2 * np.pi))
# The prior comes from the same noisy values, so the draws are a little too alike.
_DEGREE_SUM_INFLATION = 1.5


def fit(curves: DegreeCurves, *, refine: bool = True, tie: float = TIE) -> Ints:
    """Positive and non-increasing. A ``tie`` of 0 fits as version 0.1 did."""
    lattice = Lattice.around(curves.ccdfs, curves.sequences)
    path = lattice.cheapest(tie)
    return lattice.degrees(
        _refined(lattice, path, curves.degree_sums, _OFFSET if tie else 0) if refine else path
    )


def degree_draws(curves: DegreeCurves, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Rising degrees, and for each of ``count`` draws how many nodes have them. Edge counts are not used."""
    lattice = Lattice.around(curves.ccdfs, curves.sequences)
    paths = lattice.draws(_price(lattice, lattice.cheapest()), count, rng)
    return lattice.rows + 1, -np.diff(paths, append=0).astype(np.float64)


def edge_count(curves: DegreeCurves, degrees: Ints, nodes: Floats) -> Interval:
    """The posterior of half the degrees' sum, from its `degree_draws` and from any count of the edges."""
    drawn_sums = nodes @ degrees
    # Noise alone, once made to fall, looks like a staircase. So the sum is no surer than that of its keys.
    keys = np.minimum(degrees, nodes.mean(axis=0)[::-1].cumsum()[::-1]).max(initial=0)
    least = min(each.scale for each in (*curves.ccdfs, *curves.sequences)) * np.sqrt(2 * max(keys, 1))
    mean, deviation = drawn_sums.mean(), max(_DEGREE_SUM_INFLATION * drawn_sums.std() + 0.1, least)
    centre, scale = min([(mean, deviation), *curves.degree_sums], key=lambda estimate: estimate[1])
    sums = centre + scale * np.linspace(-20, 20, 2001)
    # With heavy tails, so that a count prevails over curves that it contradicts.
    log_odds = -3 * np.log1p(((sums - mean) / deviation) ** 2 / 5)
    for value, scale in curves.degree_sums:
        log_odds -= np.abs(sums - value) / scale
    below = np.cumsum(np.exp(log_odds - log_odds.max()))
    return Interval(*(np.interp([0.5, TAIL, 1 - TAIL], below / below[-1], sums).clip(0) / 2).tolist())


def _price(lattice: Lattice, cheapest: Ints, offset: int = 0) -> Floats:
    return _prior_price(
        lattice.rows, lattice.posterior(_prior_price(lattice.rows, cheapest, offset))[0], offset
    )


def _refined(lattice: Lattice, cheapest: Ints, degree_sums: list[tuple[float, float]], offset: int) -> Ints:
    price = _price(lattice, cheapest, offset)
    mean, median = lattice.posterior(price)
    if not degree_sums:
        return median
    values, scales = np.array(degree_sums).T
    precision = (1 / (2 * scales**2)).sum()
    measured, expected = np.average(values, weights=scales**-2), lattice.degree_sum(mean)
    # A reward per unit of degree moves the expected sum by the reward times its variance, which a small
    # trial reward therefore reveals. The rest is the update of one normal estimate by another.
    steepest = (1 / scales).sum()
    trial = np.copysign(min(0.2 * steepest, 0.01), measured - expected)
    variance = max((lattice.degree_sum(lattice.posterior(price - trial)[0]) - expected) / trial, 0)
    reward = np.clip((measured - expected) / (variance + 1 / precision), -steepest, steepest)
    return lattice.posterior(price - reward)[1]


def _prior_price(rows: Ints, widths: Floats | Ints, offset: int) -> Floats:
    """The count at each degree is geometric with the smoothed mean, which allows for cliques."""
    from scipy.ndimage import gaussian_filter1d

    def smooth(values: np.ndarray) -> Floats:
        return gaussian_filter1d(values.astype(float), _BINS_PER_BANDWIDTH, mode="constant", truncate=6)

    step = _BANDWIDTH / _BINS_PER_BANDWIDTH
    position = np.log((rows + 1 + offset) / (1 + offset)) / step
    bins = int(position[-1]) + 5 * _BINS_PER_BANDWIDTH
    nodes = np.bincount(position.round().astype(int), (-np.diff(widths, append=0)).clip(min=0), bins)
    degrees_in_bin = np.diff(np.ceil(np.exp((np.arange(bins + 1) - 0.5) * step) * (1 + offset)))
    # A lone hub may be the noise's invention, and must not be its own witness. A true one overcomes this.
    nearby = smooth(nodes)
    nearby *= (nearby / (nearby + _ONE_NODE)) ** 4
    log_mean = np.log((nearby + 1e-4) / (smooth(degrees_in_bin) + 1e-9))
    cost_of_a_node = np.log1p(np.exp(-np.interp(position, np.arange(bins), log_mean)))
    return np.diff(cost_of_a_node, prepend=0)
