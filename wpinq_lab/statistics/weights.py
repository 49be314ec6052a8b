"""Statistics of the ties' weights. The unit is one tie with its weight, unless it is said to be a person.

Weights are placed on a ladder of *rungs*, which fall by fixed factors from the public ``top``.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights
from wpinq_lab.statistics.capped import capped_edges
from wpinq_lab.statistics.people import split_by

Floats = NDArray[np.float64]

# The light ties matter least, so their steps are longer, and a ``top`` that is far too high still serves.
_STEPS = (1, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 4, 5, 6)
RUNGS = len(_STEPS)


def rungs(top: float) -> Floats:
    """Rising."""
    return top / np.cumprod(_STEPS)[::-1]


def heights(weights: Floats, top: float) -> Floats:
    """From 0 at the lowest rung to ``RUNGS - 1`` at the top, and linear between rungs."""
    return _in_few_bits(np.interp(weights, rungs(top), np.arange(RUNGS)))


def _in_few_bits(values: Floats) -> Floats:
    """So that their sums are exact, and one tie changes nothing in how the others are rounded."""
    return np.round(values * 2**16) / 2**16


def _weights_of(graph: EdgeList) -> Floats:
    return np.ones(len(graph.edges)) if graph.edge_weights is None else graph.edge_weights


def weight_classes(graph: EdgeList, top: float, column: str) -> Weights:
    """Key: whether a tie is within a group of the column, and a rung. Without a column, all are within.

    A tie shares its 1 between the rungs below and above its weight, so it moves this by 1 in all. The shares
    are such that the rungs add up to the total weight.
    """
    height, within = heights(_weights_of(graph), top), split_by(graph, column)[2]
    lower = np.minimum(height.astype(np.int64), RUNGS - 2)
    places, upper = lower + RUNGS * within, height - lower
    totals = np.bincount(places, 1 - upper, 2 * RUNGS) + np.bincount(places + 1, upper, 2 * RUNGS)
    return {divmod(place, RUNGS): total for place, total in enumerate(totals.tolist())}


def weight_by_kind(graph: EdgeList, top: float, middle: int, column: str) -> Weights:
    """Key: the groups of a tie's ends, in order. A tie adds its `leaning`, so moves this by at most 1."""
    codes, groups, _ = split_by(graph, column)
    low, high = np.sort(codes[graph.edges].astype(np.int64), axis=1).T
    totals = np.bincount(low * len(groups) + high, leaning(_weights_of(graph), top, middle))
    return {
        (groups[at // len(groups)], groups[at % len(groups)]): totals[at]
        for at in np.flatnonzero(totals).tolist()
    }


def leaning(weights: Floats, top: float, middle: int) -> Floats:
    """From -1 to 1, as a weight is below or above the rung ``middle``."""
    return ((heights(weights, top) - middle) / 2).clip(-1, 1)


def strength_layers(graph: EdgeList, full: float, cuts: Sequence[int]) -> Weights:
    """Key k: the part of each node's strength that lies between k and the next of the rising ``cuts``.

    Here a tie counts as its weight over ``full``, and as 1 at most. So it raises two nodes' strengths by at
    most 1 each, no layer falls, and it moves this by at most 2 in all.
    """
    parts = _in_few_bits(np.minimum(_weights_of(graph), full) / full)
    strengths = np.bincount(graph.edges.ravel(), np.repeat(parts, 2))
    above = [np.maximum(strengths - cut, 0).sum() for cut in cuts]
    return dict(zip(cuts, (-np.diff(above, append=0.0)).tolist(), strict=True))


def capped_heavy_ties(graph: EdgeList, least: float, column: str, within: int, cap: int) -> Weights:
    """The capped count of the ties of at least that weight, within groups or between them.

    Whether a tie counts depends on it and on its own ends alone, so a person moves this by at most ``cap``.
    """
    counts = (_weights_of(graph) >= least) & (split_by(graph, column)[2] == bool(within))
    return capped_edges(EdgeList(graph.labels, graph.edges[counts]), cap)
