"""Gives weights to a finished graph's ties. The law fixes which weights there are, and a score who gets them.

A tie scores higher for its kind of pair, for its ends' sociability, for their closeness and shared partners,
and by luck. The kinds and the spread of sociability are fitted. The rest is assumed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.weights import WeightLaw
from wpinq_lab.statistics.people import split_by
from wpinq_lab.statistics.weights import RUNGS, leaning, rungs, strength_layers

# The spreads of sociability that are tried, and what is expected of it before any measurement.
_SPREADS, _SPREAD, _SPREAD_ERROR = np.arange(12) / 10, 0.4, 0.2
# How far sociability goes with a node's degree, and what closeness and shared partners add to a score.
_WITH_DEGREE, _CLOSENESS, _OVERLAP = 0.55, 0.45, 2.5
_WEDGES_AT_ONCE = 5_000_000
# Before any measurement: how far a kind's mean leaning may be from that of its side.
_KIND_SPREAD = 0.25
# How far the law may be out in the sum of all strengths, as a share of it.
_SUM_ERROR = 0.04


def weighted(graph: EdgeList, law: WeightLaw, rng: np.random.Generator) -> EdgeList:
    if not len(graph.edges):
        return replace(graph, edge_weights=np.zeros(0))
    within = split_by(graph, law.column)[2]
    sides = [np.flatnonzero(within == side) for side in (0, 1)]
    pools = [_pool(law.top, ties, len(side)) for ties, side in zip(law.ties, sides, strict=True)]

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
    scores = luck + _OVERLAP * _overlap(graph)
    sociability = own[graph.edges].sum(axis=1)
    for count in law.by_kind:
        for _ in range(5):
            scores = scores + _kind_shifts(dealt(scores + _SPREAD * sociability), count)
    chi_squares = ((_SPREADS - _SPREAD) / _SPREAD_ERROR) ** 2
    for count in law.strength_layers:
        chi_squares += [_chi_square(dealt(scores + spread * sociability), count) for spread in _SPREADS]
    spread = np.average(_SPREADS, weights=np.exp((chi_squares.min() - chi_squares) / 2))
    return dealt(scores + round(spread, 2) * sociability)


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() + 1e-9)


def _overlap(graph: EdgeList) -> Floats:
    """For each tie, the cosine of its ends' neighbourhoods, less what is usual for the ties of those two."""
    from scipy.sparse import csr_array

    size, degrees, (a, b) = len(graph.labels), graph.degrees(), graph.edges.T
    arcs = graph.undirected().arcs()
    matrix = csr_array((np.ones(len(arcs), np.int8), tuple(arcs.T)), shape=(size, size))
    batches = np.array_split(graph.edges, 1 + int(degrees @ degrees) // _WEDGES_AT_ONCE)
    shared = np.concatenate([np.diff((matrix[each[:, 0]] * matrix[each[:, 1]]).indptr) for each in batches])
    cosines = shared / np.sqrt(np.diff(matrix.indptr)[graph.edges].prod(axis=1))
    usual = np.bincount(graph.edges.ravel(), np.repeat(cosines, 2), size) / np.maximum(degrees, 1)
    return cosines - (usual[a] + usual[b]) / 2


def _pool(top: float, ties: Floats, count: int) -> Floats:
    """So many weights, rising, with the law's total. Light ones make up for a count unlike the law's."""
    # The Lorenz curve: ties against their weight, from the heaviest down. Its slope is a weight.
    curve = np.cumsum([(0, 0), *((ties + 1e-9)[:, None] * np.c_[np.ones(RUNGS), rungs(top)])[::-1]], axis=0)
    # Chaikin's corner cutting undoes the sharing of ties between rungs, which made weights more unequal.
    for _ in range(5):
        cut = np.stack([3 * curve[:-1] + curve[1:], curve[:-1] + 3 * curve[1:]], axis=1) / 4
        curve = np.vstack([curve[0], *cut, curve[-1]])
    number, total = curve[-1]
    # Each tie takes a slice of it. The first slices are one tie wide, whatever the count.
    shares, ratio = np.linspace(0, 1, count + 1), np.clip(count / number, 0.5, 2)
    slices = number * ratio * shares / (1 + (ratio - 1) * shares)
    weights = np.diff(np.interp(slices, *curve.T)) / np.diff(slices)
    weights *= np.clip(total / (weights.sum() or total), 0.8, 1.25)
    return np.sort(_three_digits(weights).clip(max=top))


def _three_digits(weights: Floats) -> Floats:
    unit = 10.0 ** (np.floor(np.log10(weights)) - 2)
    return np.round(weights / unit) * np.maximum(unit, 1) / np.round(1 / np.minimum(unit, 1))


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


def _chi_square(graph: EdgeList, count: Count) -> float:
    found = strength_layers(graph, **count.given)
    own = np.array(list(found.values())) / count.error
    misses = np.nan_to_num(count.measurement.lookup(list(found)) / count.error - own).clip(-1e12, 1e12)
    # Less what a somewhat different sum of strengths would explain, which is not this fit's to change.
    return float(misses @ misses - (misses @ own) ** 2 / (own @ own + _SUM_ERROR**-2))
