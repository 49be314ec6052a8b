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
_CLUSTERING_NOISE, _ASSORTATIVITY_NOISE = 0.015, 0.005
# How far off the chain may be, as a share, in placing triangles that the first layer does not count in full.
_UNCOUNTED_ERROR = 0.3
_TRIANGLE_CUTS = 4
_GAP_SHARES = (0.25, 0.5, 0.75)


def wedge_damping(degrees: Degrees, scale: float) -> float:
    """The least ``c`` with enough signal. A small one counts all nodes alike, as mean clustering does."""
    c = 0.5
    while c < degree_quantile(degrees, 0.5, power=0) and _spread(scale) > _CLUSTERING_NOISE * _wedges(degrees, c):
        c *= 1.2
    return _rounded(c)


def rough_clustering(degrees: Degrees, c: float, closed_wedges: float) -> float:
    return float(np.clip(closed_wedges / max(_wedges(degrees, c), 1), 0, 1))


def triangle_widths(degrees: Degrees, clustering: float, scale: float) -> list[float]:
    """Layers cut at falling degrees D. The first counts triangles up to D in full, at a noise of D scale / 3,
    so a few huge hubs are better left above it."""
    d, nodes = np.unique(np.append(degrees, 2), return_counts=True)
    ends = float(d @ nodes)
    # A guess of each node's triangles: those of a random graph, or clustering that fades above usual degrees.
    usual = degree_quantile(degrees, 0.5, power=1)
    by_chance = np.minimum(((d * (d - 1.0)) @ nodes / ends) ** 2 / ends * d, usual)
    triangles = nodes * (d - 1) / 2 * np.maximum(by_chance, clustering * np.minimum(d, usual))

    def error(top: int) -> float:
        uncounted = 2 / 3 * triangles @ np.maximum(1 - top / d, 0)
        return math.hypot(_spread(scale) * top / 3, _UNCOUNTED_ERROR * uncounted)

    low = max(usual, 2)
    top = min(np.geomspace(low, max(d[-1], low), 60).round().tolist(), key=error)
    cuts = np.unique(np.geomspace(low, top, _TRIANGLE_CUTS).round())[::-1]
    return [*np.diff(1 / (2 * cuts), prepend=0).tolist(), 1.0]


def gap_layers(degrees: Degrees, scale: float) -> tuple[float, list[float]]:
    """The damping ``c``, and layers that would weigh alike in a random graph.

    The larger ``c``, the more a gap is in proportion to the gap in degree, but the smaller it is.
    """
    rising = np.append(1, degrees[::-1])
    ends = np.cumsum(rising)
    sample = rising[np.searchsorted(ends, (np.arange(400) + 0.5) / 400 * ends[-1])]
    choices = np.geomspace(1, 4 * rising[-1], 60)
    signal = np.array([np.std(c / (c + sample)) for c in choices]) * ends[-1] / 2
    enough = min(_spread(scale) / _ASSORTATIVITY_NOISE, signal.max())
    c = _rounded(choices[np.flatnonzero(signal >= enough)[-1]])

    damped = c / (c + sample)
    gaps = np.abs(damped[:, None] - damped).ravel()
    heights = np.linspace(0, max(gaps.max(), 0.01), 200)
    below = np.array([np.minimum(gaps, height).sum() for height in heights])
    cuts = sorted({_rounded(np.interp(share * below[-1], below, heights)) for share in _GAP_SHARES} - {0})
    return c, [*map(_rounded, np.diff(cuts, prepend=0)), 1.0]


def _wedges(degrees: Degrees, c: float) -> float:
    """The weight of closed wedges if every wedge were closed."""
    return float((c * (degrees - 1) / (2 * c + degrees - 1)).sum())


def _spread(scale: float) -> float:
    return math.sqrt(2) * scale


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
