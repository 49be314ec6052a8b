"""The default recipe's settings, chosen by expected signal against noise from noisy values alone.

Results are rounded, so that a replay on another machine builds the very same plans.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.graphs.degree_stage import degree_quantile

Degrees = NDArray[np.int64]

# How much noise to accept in a figure, for the sake of measuring something closer to that figure.
_CLUSTERING_NOISE, _ASSORTATIVITY_NOISE = 0.015, 0.009
# How far off the triangles that are not counted in full may be, in multiples of a guess of their number.
_UNCOUNTED_ERROR = 2.0
_TRIANGLE_CUTS = 4
_GAP_SHARES = (0.25, 0.5, 0.75)


def triangle_widths(degrees: Degrees, scale: float) -> list[float]:
    """Layers cut at falling degrees, down to the degree at the end of a usual edge."""
    top = _top_degree(degrees, 0.5, scale, hub_share=2 / 3)
    cuts = np.unique(np.geomspace(_usual(degrees), top, _TRIANGLE_CUTS).round())[::-1]
    return [*np.diff(1 / (2 * cuts), prepend=0).tolist(), 1.0]


def wedge_settings(degrees: Degrees, triangle_weight: float, scale: float) -> tuple[int, float]:
    """The top degree, and the least ``c`` with enough signal: a small one counts all nodes alike.

    ``triangle_weight`` is the sum of the triangle layers, which is at most half the sum of ``d - 1``.
    """
    clustering = np.clip(2 * triangle_weight / max((degrees - 1).sum(), 1), 0, 1)
    c, median = 0.5, degree_quantile(degrees, 0.5, power=0)
    while (
        c < median and _spread(scale) > _CLUSTERING_NOISE * (c * (degrees - 1) / (2 * c + degrees - 1)).sum()
    ):
        c *= 1.2
    return _top_degree(degrees, clustering, scale, hub_share=1 / 3), _rounded(c)


def _top_degree(degrees: Degrees, clustering: float, scale: float, hub_share: float) -> int:
    """Counting triangles in full up to degree D has a noise of D scale / 3, so a few huge hubs are better
    left above it. ``hub_share`` of a triangle's weight depends on the degree of one corner."""
    d, nodes = np.unique(np.append(degrees, 2), return_counts=True)
    ends, usual = float(d @ nodes), _usual(degrees)
    # A guess of each node's triangles: those of a random graph, or clustering that fades above usual degrees.
    by_chance = np.minimum(((d * (d - 1.0)) @ nodes / ends) ** 2 / ends * d, usual)
    triangles = nodes * (d - 1) / 2 * np.maximum(by_chance, clustering * np.minimum(d, usual))

    def error(top: int) -> float:
        uncounted = hub_share * triangles @ np.maximum(1 - top / d, 0)
        return math.hypot(_spread(scale) * top / 3, _UNCOUNTED_ERROR * uncounted)

    return min(np.geomspace(usual, max(d[-1], usual), 60).round().astype(int).tolist(), key=error)


def _usual(degrees: Degrees) -> int:
    return max(degree_quantile(degrees, 0.5, power=1), 2)


def gap_layers(degrees: Degrees, scale: float) -> tuple[float, list[float]]:
    """The damping ``c``, and layers that would weigh alike in a random graph.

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
