"""Components, cores, clustering, shared partners and reach, each from its own direct measurement."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wpinq_lab.inference.cores import Core
from wpinq_lab.inference.counts import Count, sharpest
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.inference.interval import TAIL, Interval
from wpinq_lab.measurements.observed import Observed

# The mean size of the small components: usual, and its range in real networks.
SMALL_COMPONENT, _SMALL_RANGE = 2.85, (2.0, 4.5)
# Many networks are connected. Beyond one, a number of components is as likely as one over it.
_CONNECTED = 10
# The mean share of the clustering that its cap cuts off: at least, and for each time that the second largest
# degree is the root of the degrees' sum.
_CUT_OFF, _CUT_OFF_BY_HUBS = 0.015, 0.025
_DRAWS_EACH, _HUBS = 16, 8
_MARGIN = 3.6  # standard deviations, as each bound on the core is the best of several


def components(measured: Sequence[Observed], degrees: Ints) -> Interval | None:
    if (count := sharpest(measured, "components")) is None or math.isnan(count.value):
        return None
    candidates = np.arange(1, len(degrees) // 2 + 2)
    is_likely = candidates <= 1 + _most_small_components(degrees) + len(degrees) / 100
    prior = np.where(
        candidates == 1, _CONNECTED, np.where(is_likely, 1, 0.2 / (10 + candidates)) / candidates
    )
    odds = np.log(prior) - np.abs(candidates - count.value) * math.sqrt(2) / count.error
    below = np.cumsum(np.exp(odds - odds.max()))
    found = candidates[below.searchsorted(np.array([0.5, TAIL / 4, 1 - TAIL / 4]) * below[-1])]
    return Interval(*found.astype(float).tolist())


def _most_small_components(degrees: Ints) -> float:
    """Most are pairs, and few of all the nodes of degree 1 are in those."""
    return float(0.3 * (degrees == 1).sum() + 0.1 * (degrees == 2).sum())


def giant_component(count: Interval | None, degrees: Ints) -> Interval | None:
    """It takes all the other components to be small, unless there are too few small nodes for that."""
    if count is None:
        return None
    value, high, low = (
        max(1 - size * (each - 1) / max(len(degrees), 1), 0)
        for size, each in zip((SMALL_COMPONENT, *_SMALL_RANGE), count, strict=True)
    )
    are_large = count.value > 1 + 2 * _most_small_components(degrees)
    return Interval(value, min(low, 1 / count.high) if are_large else low, high)


def beyond_the_cap(triangles: Interval, count: Count, degrees: Ints, most: float) -> Interval:
    """The census reads a capped count as a plain one. Where that decides, the top allows for what is cut."""
    if len(degrees) < 3 or not triangles.high - triangles.low > 3 * count.error:
        return triangles
    cap, ends, hubs = count.given["cap"], int(degrees.sum()), degrees[:_HUBS].astype(float)
    one, other = hubs[np.array(np.triu_indices(len(hubs), 1))]
    by_chance = one * other * int(degrees @ (degrees - 1)) / ends**2
    between_hubs = (np.minimum(np.maximum(by_chance, one + other - len(degrees)), other) - cap).clip(0).sum()
    # Elsewhere the shared partners are about geometric.
    share = 1.5 * math.exp(-cap * ends / max(6 * triangles.value, 1))
    high = (triangles.high + between_hubs) / (1 - share) if share < 0.4 else most
    return triangles._replace(high=max(min(float(high), most), triangles.high))


def largest_core(measured: Sequence[Observed], degrees: Ints, core: Core | None) -> Interval | None:
    """Edges that are left over at the load k show a (k + 1)-core. A c-core leaves ``(c + 1) (c / 2 - k)``."""
    if (count := sharpest(measured, "core_layers")) is None:
        return None
    loads = np.array(count.given["loads"])
    left_over = np.cumsum(count.measurement.lookup(loads.tolist()).clip(-1e12, 1e12)[::-1])[::-1]
    if np.isnan(left_over).any():
        return None
    margin = _MARGIN * count.error * np.sqrt(np.arange(len(loads), 0, -1))
    low = float(loads[left_over > margin].max(initial=0) + 1)
    bounds = loads - 0.5 + np.sqrt((loads + 0.5) ** 2 + 2 * (left_over + margin).clip(0))
    high = max(float(min(np.floor(bounds.min()), degrees.max(initial=1))), low)
    value = core.degeneracy if core else round(math.sqrt(low * high))
    return Interval(float(min(max(value, low), high)), low, high)


def clustering(count: Count, degrees: Ints, nodes: Floats) -> Interval:
    """``nodes`` has a row for each draw of how many have those degrees. Small nodes count only in part, and
    the rest of theirs is taken to be about the mean, or above."""
    least, rng, usual = count.given["least"], np.random.default_rng(0), nodes.mean(axis=0)
    hubs = degrees[usual[::-1].cumsum()[::-1] > 1.5].max(initial=0) / math.sqrt(max(usual @ degrees, 1))
    nodes = np.tile(nodes, (_DRAWS_EACH, 1))
    total = rng.laplace(count.value, count.error / math.sqrt(2), len(nodes))
    total /= 1 - rng.exponential(_CUT_OFF + _CUT_OFF_BY_HUBS * hubs, len(nodes)).clip(0, 0.7)
    counted = nodes @ (np.minimum(degrees / least, 1) * (degrees > 1))
    mean = (2 * total / least / (counted + 1e-9)).clip(0, 1)
    of_small = (mean * rng.lognormal(0.2, 0.35, len(nodes))).clip(0, 1)
    whole = mean * counted + of_small * (nodes @ (degrees > 1) - counted)
    return Interval.around(whole / nodes.sum(axis=1).clip(1), 0, 1)


def wedge_share(measured: Sequence[Observed], edges: Interval, of_ties: bool) -> Interval | None:
    """For each edge: the weight of the paths between the ends of ties, or else that of the reach."""
    if (count := sharpest(measured, "wedge_layers")) is None or count.given["parts"][-1] != 2:
        return None
    values = count.measurement.lookup(count.given["parts"] if of_ties else ["reach"]).clip(-1e12, 1e12)
    if np.isnan(values).any():
        return None
    share, size = float(values.sum()) / max(edges.value, 1), max(edges.value, 1)
    error = (
        math.hypot(1.2 * count.error * math.sqrt(len(values)), share * (edges.high - edges.low) / 4) / size
    )
    return Interval.normal(share, error, 0, 0.5 if of_ties else 1)
