"""How the edges lie among the bins of degrees, and the assortativity that follows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.census.bins import Bins
from wpinq_lab.inference.census.draws import (
    Luck,
    Prior,
    closeness,
    draw_counts,
    noisy_again,
    products,
    smooth_curves,
)
from wpinq_lab.inference.census.weights import Key
from wpinq_lab.inference.degrees.lattice import Floats

# Standard deviations of the log-odds of an edge: for like seeking like, any smooth pattern, each bin's own
# taste for large or small degrees, and cliques.
_LIKE, _SMOOTH, _TASTE, _CLOSE = 1.0, 1.0, 0.7, 1.0
# A few hubs decide much of the assortativity, and each has a taste of its own, more often for small degrees.
# It is drawn and then held: if it could bend, it would be the cheapest way to explain any measurement.
_HUBS_TASTE, _HUBS_TASTE_DEVIATION = -0.5, 1.2
# Each bin's own log-odds are there to meet its degrees, and so are all but free.
_FREE = 20.0
# What the bins' coarseness may put into a sum, as a share of it.
_DOUBT = 0.005


class EdgeCensus(NamedTuple):
    # By draw and two bins: the arcs from one to the other.
    arcs: Floats
    assortativity: Floats
    strain: Floats


def draw_edges(bins: Bins, keys: Sequence[Key], luck: Luck) -> EdgeCensus:
    low, high = np.triu_indices(len(bins))
    touches = np.eye(len(bins))[low] + np.eye(len(bins))[high]
    # Of the edges inside a bin, the share that join equal degrees; the rest join any two of its degrees.
    equal = luck.uniform(1)
    ends = np.broadcast_to(touches.T, (len(equal), *touches.T.shape))
    weights = np.concatenate(
        [ends, *(_by_bins(key, bins, equal)[:, None, low, high] for key in keys)], axis=1
    )

    values, scales = np.array([key[:2] for key in keys]).reshape(-1, 2).T
    targets, deviations = noisy_again(values, scales, _DOUBT * np.abs(values), luck)
    counts, strain = draw_counts(
        _prior(bins, touches, luck),
        lambda counts: ((weights @ counts[:, :, None])[:, :, 0], weights),
        np.hstack([bins.ends, targets]),
        np.hstack([0.002 * bins.ends + 0.1, deviations]),
        luck,
    )
    arcs = np.zeros((len(counts), len(bins), len(bins)))
    arcs[:, low, high] = counts
    arcs += arcs.mT
    return EdgeCensus(arcs, _assortativity(bins, arcs, equal), strain)


def _by_bins(key: Key, bins: Bins, equal: Floats) -> Floats:
    shares = bins.shares(bins.grid)
    table, inside = shares @ key.pairs @ shares.mT, np.arange(len(bins))
    table[:, inside, inside] += equal * (shares @ key.pairs.diagonal() - table[:, inside, inside])
    return table


def _prior(bins: Bins, touches: Floats, luck: Luck) -> Prior:
    low, high = np.triu_indices(len(bins))
    nodes, places, curves = bins.nodes, bins.places, smooth_curves(bins.places, 6)
    room = np.where(low == high, (nodes * (nodes - 1) / 2).clip(0)[:, low], nodes[:, low] * nodes[:, high])
    pull = np.log(bins.degree / np.sqrt(bins.ends.sum(axis=1, keepdims=True) + 1))
    tastes = np.eye(len(bins))[low] * places[high, None] + np.eye(len(bins))[high] * places[low, None]
    hubness = (places > 0) / np.sqrt(nodes.mean(axis=0).clip(1))
    of_hubs = (_HUBS_TASTE + _HUBS_TASTE_DEVIATION * luck.normal(1)) * hubness
    shared = [
        -_LIKE / 2 * (places[low] - places[high])[:, None] ** 2,
        _SMOOTH / 2 * (products(curves[low], curves[high]) + products(curves[high], curves[low])),
        _CLOSE * products(closeness(places[low] - places[high]), curves[low]),
    ]
    features = [_FREE * touches, _TASTE * tastes, np.hstack(shared) * (1 - hubness[high, None])]
    return Prior(room, pull @ touches.T + of_hubs @ tastes.T, np.hstack(features), free=len(bins))


def _assortativity(bins: Bins, arcs: Floats, equal: Floats) -> Floats:
    ends = arcs.sum(axis=2) + 1e-12
    centred = bins.degree - np.average(bins.degree, axis=1, weights=ends, keepdims=True)
    within = (bins.shares(bins.grid) @ bins.grid.astype(float) ** 2 - bins.degree**2).clip(0)
    between_bins = np.einsum("da,dab,db->d", centred, arcs, centred)
    inside_bins = (equal * within * np.einsum("daa->da", arcs)).sum(axis=1)
    return (between_bins + inside_bins) / ((ends * (centred**2 + within)).sum(axis=1) + 1e-9)
