"""The default recipe's settings, chosen by expected signal against noise from noisy values alone.

Results are rounded, so that a replay on another machine builds the very same plans.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.graphs.recipes.degrees import degree_quantile
from wpinq_lab.inference.degrees.lattice import Ints

# How much noise to accept in a figure, for the sake of measuring something closer to that figure.
_CLUSTERING_NOISE, _ASSORTATIVITY_NOISE = 0.015, 0.011
_CLUSTERING_NOISE_AROUND_HUBS = 0.035
# How far off the triangles at hubs, which count only in part, may be, as a share of a guess of their number.
# The layers may be bolder in leaving hubs out, as the closed wedges count them again.
_DOUBT_IN_LAYERS, _DOUBT_IN_WEDGES, _DOUBT_AROUND_HUBS = 0.3, 0.8, 0.2
_HUBS_SHARE, _SMALL_DEGREE = 0.08, 3
# Few real networks have fewer triangles than this many times a random graph's.
_BEYOND_RANDOM = 1.5
_TRIANGLE_CUTS = 4
# The share of a random graph's gaps below each cut. Fewer layers have less noise, but leave the chain free
# to trade many small gaps for a few large ones.
_GAP_SHARES = (0.3, 0.6, 0.85)


def triangle_widths(degrees: Ints, scale: float) -> list[float]:
    """Layers cut at falling degrees, down to the degree at the end of a usual edge."""
    usual = _usual(degrees)
    if_clustered = ((degrees - 1) * np.minimum(degrees, usual)).sum() / 12
    top = _top_degree(degrees, if_clustered, scale, _DOUBT_IN_LAYERS)
    cuts = np.unique(np.geomspace(usual, top, _TRIANGLE_CUTS).round())[::-1]
    return [*np.diff(1 / (2 * cuts), prepend=0).tolist(), 1.0]


def is_around_hubs(degrees: Ints) -> bool:
    """Whether most nodes are small, and many of their ends lead to nodes so large that any two are joined."""
    ends = int(degrees.sum())
    at_hubs = int(degrees[degrees > math.isqrt(ends)].sum())
    return at_hubs > _HUBS_SHARE * ends and degree_quantile(degrees, 0.5, power=0) <= _SMALL_DEGREE


def likely_triangles(degrees: Ints) -> float:
    """A guess that needs no measurement, from the number in a random graph with these degrees."""
    if not len(degrees):
        return 0.0
    alike = np.unique((8 * np.log(degrees)).round(), return_inverse=True)[1]
    nodes = np.bincount(alike)
    mean = np.bincount(alike, degrees) / nodes
    neighbours = -np.expm1(-np.outer(mean, mean) / degrees.sum()) * (nodes - np.eye(len(nodes)))
    return _rounded(_BEYOND_RANDOM * np.linalg.matrix_power(neighbours, 3).trace() / 6)


def wedge_settings(degrees: Ints, triangles: float, scale: float, around_hubs: bool) -> tuple[int, float]:
    """The top degree, and the least ``c`` with enough signal: a small one counts all nodes alike.

    An edge can carry ``top`` triangles, and about ``1 / c`` of small nodes. Between hubs there are more.
    """
    c, median = 0.02 if around_hubs else 0.5, degree_quantile(degrees, 0.5, power=0)
    enough = _spread(scale) / (_CLUSTERING_NOISE_AROUND_HUBS if around_hubs else _CLUSTERING_NOISE)
    while c < median and (c * (degrees - 1) / (2 * c + degrees - 1)).sum() < enough:
        c *= 1.2
    doubt = _DOUBT_AROUND_HUBS if around_hubs else _DOUBT_IN_WEDGES
    return _top_degree(degrees, triangles, scale, doubt), _rounded(c)


def _top_degree(degrees: Ints, triangles: float, scale: float, doubt: float) -> int:
    """Counting triangles in full up to degree D has a noise of D scale / 3, so a few huge hubs are better
    left above it."""
    tops = np.geomspace(_usual(degrees), degrees.max(initial=2), 60).round()
    errors = np.hypot(_spread(scale) * tops / 3, doubt * triangles * uncounted_shares(degrees, tops))
    return int(tops[errors.argmin()])


def uncounted_shares(degrees: Ints, tops: NDArray[np.float64]) -> NDArray[np.float64]:
    """A guess of the share of triangles' corners that is lost when one of degree d counts ``top / d``."""
    d, nodes = np.unique(np.append(degrees, 2), return_counts=True)
    # A node's triangles grow as the square of its degree, until its neighbours are too small to keep up.
    corners = nodes * (d - 1.0) * np.minimum(d, 3 * _usual(degrees))
    return np.maximum(1 - tops[:, None] / d, 0) @ corners / corners.sum()


def _usual(degrees: Ints) -> int:
    return max(degree_quantile(degrees, 0.5, power=1), 2)


def gap_layers(degrees: Ints, scale: float) -> tuple[float, list[float]]:
    """The damping ``c``, and the widths of the layers.

    The larger ``c``, the more a gap is in proportion to the gap in degree, but the smaller it is.
    """
    rising = np.append(1, degrees[::-1])
    ends = np.cumsum(rising)
    sample = rising[np.searchsorted(ends, (np.arange(400) + 0.5) / 400 * ends[-1])]
    choices = np.geomspace(1, 4 * rising[-1], 60)
    signal = np.array([np.std(c / (c + sample)) for c in choices]) * ends[-1] / 2
    enough = min(_spread(scale) / _ASSORTATIVITY_NOISE, 0.8 * signal.max())
    c = _rounded(choices[np.flatnonzero(signal >= enough)[-1]])

    damped = c / (c + sample)
    gaps = np.abs(damped[:, None] - damped).ravel()
    heights = np.linspace(0, max(gaps.max(), 0.01), 200)
    below = np.array([np.minimum(gaps, height).sum() for height in heights])
    cuts = sorted({_rounded(np.interp(share * below[-1], below, heights)) for share in _GAP_SHARES} - {0})
    return c, [*map(_rounded, np.diff(cuts, prepend=0)), 1.0]


def _spread(scale: float) -> float:
    return math.sqrt(2) * scale


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
