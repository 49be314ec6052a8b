"""Components, cores, shared partners and reach, each from its own direct measurement of the skeleton."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wpinq_lab.inference.counts import Count, counts_of
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.inference.interval import TAIL, Interval
from wpinq_lab.measurements.observed import Observed

# The mean size of the small components: usual, and its range in real networks.
_SMALL_SIZE = (2.85, 2.0, 4.5)
# Many networks are connected. Beyond one, a number of components is as likely as one over it.
_CONNECTED = 10
_MARGIN = 3.0  # standard deviations, as each bound on the core is the best of several


def _sharpest(measured: Sequence[Observed], name: str) -> Count | None:
    return min(counts_of(measured, name), key=lambda count: count.error, default=None)


def components(measured: Sequence[Observed], degrees: Ints) -> Interval | None:
    if (count := _sharpest(measured, "components")) is None or math.isnan(count.value):
        return None
    candidates = np.arange(1, len(degrees) // 2 + 2)
    # Most small components are pairs, and few of all the nodes of degree 1 are in those.
    is_likely = candidates <= 1 + 0.3 * (degrees == 1).sum()
    prior = np.where(candidates == 1, _CONNECTED, np.where(is_likely, 1, 0.02) / candidates)
    odds = np.log(prior) - np.abs(candidates - count.value) * math.sqrt(2) / count.error
    below = np.cumsum(np.exp(odds - odds.max()))
    found = candidates[below.searchsorted(np.array([0.5, TAIL / 4, 1 - TAIL / 4]) * below[-1])]
    return Interval(*found.astype(float).tolist())


def giant_component(count: Interval | None, nodes: int) -> Interval | None:
    """It takes all the other components to be small."""
    if count is None:
        return None
    value, high, low = (
        max(1 - size * (each - 1) / max(nodes, 1), 0) for size, each in zip(_SMALL_SIZE, count, strict=True)
    )
    return Interval(value, low, high)


def largest_core(measured: Sequence[Observed], degrees: Ints) -> Interval | None:
    """Edges that are left over at the load k show a (k + 1)-core. A c-core leaves ``(c + 1) (c / 2 - k)``."""
    if (count := _sharpest(measured, "core_layers")) is None:
        return None
    loads = np.array(count.given["loads"])
    left_over = np.cumsum(count.measurement.lookup(loads.tolist()).clip(-1e12, 1e12)[::-1])[::-1]
    if np.isnan(left_over).any():
        return None
    margin = _MARGIN * count.error * np.sqrt(np.arange(len(loads), 0, -1))
    low = float(loads[left_over > margin].max(initial=0) + 1)
    bounds = loads - 0.5 + np.sqrt((loads + 0.5) ** 2 + 2 * (left_over + margin).clip(0))
    high = max(float(min(np.floor(bounds.min()), degrees.max(initial=1))), low)
    return Interval(round(math.sqrt(low * high)), low, high)


def wedge_share(measured: Sequence[Observed], edges: Interval, of_ties: bool) -> Interval | None:
    """For each edge: the weight of the paths between the ends of ties, or else that of the reach."""
    if (count := _sharpest(measured, "wedge_layers")) is None or count.given["parts"][-1] != 2:
        return None
    values = count.measurement.lookup(count.given["parts"] if of_ties else ["reach"]).clip(-1e12, 1e12)
    if np.isnan(values).any():
        return None
    share, size = float(values.sum()) / max(edges.value, 1), max(edges.value, 1)
    error = (
        math.hypot(1.2 * count.error * math.sqrt(len(values)), share * (edges.high - edges.low) / 4) / size
    )
    return Interval.normal(share, error, 0, 1)
