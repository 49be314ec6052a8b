"""Gives weights to a finished graph's ties. The law fixes which weights there are, and a score who gets them.

A tie scores higher for its kind of pair, for its ends' sociability, for their closeness, and by luck.
The kinds and the spread of sociability are fitted. That heavy ties close triangles is assumed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.weights import WeightLaw
from wpinq_lab.statistics.people import split_by
from wpinq_lab.statistics.weights import heavy_degrees, leaning, rungs

_SOCIABILITY = (0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.1)
# How far sociability goes with a node's degree, and what closeness adds to a score.
_WITH_DEGREE, _CLOSENESS = 0.5, 0.45
# Before any measurement: how far a kind's mean leaning may be from that of its side.
_KIND_SPREAD = 0.25
_JITTER = 0.25


def weighted(graph: EdgeList, law: WeightLaw, rng: np.random.Generator) -> EdgeList:
    if not len(graph.edges):
        return replace(graph, edge_weights=np.zeros(0))
    within = split_by(graph, law.column)[2]
    sides = [np.flatnonzero(within == side) for side in (0, 1)]
    pools = [_pool(law, ties, len(side), rng) for ties, side in zip(law.ties, sides, strict=True)]

    def dealt(scores: Floats) -> EdgeList:
        weights = np.empty(len(scores))
        for side, pool in zip(sides, pools, strict=True):
            weights[side[np.argsort(scores[side].round(6), kind="stable")]] = pool
        return replace(graph, edge_weights=weights)

    size = len(graph.labels)
    own = _WITH_DEGREE * _standard(np.log1p(graph.degrees())) + np.sqrt(1 - _WITH_DEGREE**2) * rng.normal(
        size=size
    )
    # Nodes sit on a ring, and ties between neighbours on it are heavier, so that heavy ties close triangles.
    gap = np.abs(np.subtract(*rng.random(size)[graph.edges].T))
    luck = rng.normal(size=len(gap)) - _CLOSENESS * _standard(np.log(0.01 + np.minimum(gap, 1 - gap)))
    sociability, scores = own[graph.edges].sum(axis=1), luck
    for count in law.by_kind:
        for _ in range(5):
            scores = scores + _kind_shifts(dealt(scores + 0.3 * sociability), count)
    choices = [
        dealt(scores + spread * sociability) for spread in (_SOCIABILITY if law.heavy_degrees else [0.4])
    ]
    return min(choices, key=lambda each: sum(_miss(each, count) for count in law.heavy_degrees))


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() + 1e-9)


def _pool(law: WeightLaw, ties: Floats, count: int, rng: np.random.Generator) -> Floats:
    """So many weights, rising. They are spread about their rungs in a way that keeps the mean."""
    below = np.cumsum(ties + 1e-9)
    weights = rungs(law.top)[below.searchsorted((np.arange(count) + 0.5) / max(count, 1) * below[-1])]
    weights *= np.where(weights < law.top, 1 + _JITTER * rng.uniform(-1, 1, count), 1)
    unit = 10.0 ** (np.floor(np.log10(weights)) - 2)
    rounded = np.where(
        unit < 1,
        np.round(weights / unit) / np.round(1 / np.minimum(unit, 1)),
        np.round(weights / unit) * unit,
    )
    return np.sort(np.minimum(rounded, law.top))


def _kind_shifts(graph: EdgeList, count: Count) -> Floats:
    """For each tie. A kind with too few ties to show through the noise stays nearly as it is."""
    assert graph.edge_weights is not None
    codes, groups, _ = split_by(graph, count.given["column"])
    pairs, kind = np.unique(np.sort(codes[graph.edges], axis=1), axis=0, return_inverse=True)
    sizes = np.bincount(kind)
    now = np.bincount(kind, leaning(graph.edge_weights, count.given["top"], count.given["middle"]))
    wanted = count.measurement.lookup([(groups[a], groups[b]) for a, b in pairs.tolist()])
    trust = 1 / (1 + (count.error / sizes / _KIND_SPREAD) ** 2)
    return (np.nan_to_num(wanted - now) / sizes * trust**2).clip(-1, 1)[kind]


def _miss(graph: EdgeList, count: Count) -> float:
    found = heavy_degrees(graph, **count.given)
    own, noisy = np.array(list(found.values())), np.nan_to_num(count.measurement.lookup(list(found)))
    # The number of heavy ties is not this fit's to change.
    return round(float(np.abs(own * noisy.sum() / max(own.sum(), 1) - noisy).sum() / count.error), 6)
