"""How the edges lie among the bins of degrees, and the assortativity that follows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from wpinq_lab.inference.census.bins import Bins
from wpinq_lab.inference.census.draws import (
    LatinHypercube,
    Prior,
    closeness,
    draw_counts,
    perturbed,
    products,
    smooth_curves,
)
from wpinq_lab.inference.census.weights import Key
from wpinq_lab.inference.degrees.lattice import Floats

# Standard deviations of the log-odds of an edge: for like seeking like, any smooth pattern, each bin's random
# slope towards large or small degrees, and cliques.
_LIKE, _SMOOTH, _SLOPE, _CLOSE = 1.0, 1.0, 0.7, 1.0
# A few hubs decide much of the assortativity, and each has a random slope, more often towards small degrees.
# It is drawn and then held: if it could bend, it would be the cheapest way to explain any measurement.
_HUB_SLOPE, _HUB_SLOPE_DEVIATION = -0.5, 1.2
# Each bin's own log-odds are there to meet its degrees, and so are all but free.
_FREE = 20.0
# What the bins' coarseness may put into a sum, as a share of it.
_MODEL_ERROR = 0.005


def draw_edges(bins: Bins, keys: Sequence[Key], sampler: LatinHypercube) -> tuple[Floats, Floats, Floats]:
    """For each draw: the arcs from each bin to each, the assortativity, and the chi-square."""
    low, high = np.triu_indices(len(bins))
    touches = np.eye(len(bins))[low] + np.eye(len(bins))[high]
    # Of the edges inside a bin, the share that join equal degrees; the rest join any two of its degrees.
    equal = sampler.uniform(1)
    ends = np.broadcast_to(touches.T, (len(equal), *touches.T.shape))
    weights = np.concatenate(
        [ends, *(_by_bins(key, bins, equal)[:, None, low, high] for key in keys)], axis=1
    )

    values, scales = np.array([key[:2] for key in keys]).reshape(-1, 2).T
    targets, deviations = perturbed(values, scales, _MODEL_ERROR * np.abs(values), sampler)
    counts, chi_square = draw_counts(
        _prior(bins, touches, sampler),
        lambda counts: ((weights @ counts[:, :, None])[:, :, 0], weights),
        np.hstack([bins.ends, targets]),
        np.hstack([0.002 * bins.ends + 0.1, deviations]),
        sampler,
    )
    arcs = np.zeros((len(counts), len(bins), len(bins)))
    arcs[:, low, high] = counts
    arcs += arcs.mT
    return arcs, _assortativity(bins, arcs, equal), chi_square


def _by_bins(key: Key, bins: Bins, equal: Floats) -> Floats:
    shares = bins.shares(bins.grid)
    table, inside = shares @ key.pairs @ shares.mT, np.arange(len(bins))
    table[:, inside, inside] += equal * (shares @ key.pairs.diagonal() - table[:, inside, inside])
    return table


def _prior(bins: Bins, touches: Floats, sampler: LatinHypercube) -> Prior:
    low, high = np.triu_indices(len(bins))
    nodes, places, curves = bins.nodes, bins.places, smooth_curves(bins.places, 6)
    room = np.where(low == high, (nodes * (nodes - 1) / 2).clip(0)[:, low], nodes[:, low] * nodes[:, high])
    pull = np.log(bins.degree / np.sqrt(bins.ends.sum(axis=1, keepdims=True) + 1))
    slopes = np.eye(len(bins))[low] * places[high, None] + np.eye(len(bins))[high] * places[low, None]
    hubness = (places > 0) / np.sqrt(nodes.mean(axis=0).clip(1))
    of_hubs = (_HUB_SLOPE + _HUB_SLOPE_DEVIATION * sampler.normal(1)) * hubness
    shared = [
        -_LIKE / 2 * (places[low] - places[high])[:, None] ** 2,
        _SMOOTH / 2 * (products(curves[low], curves[high]) + products(curves[high], curves[low])),
        _CLOSE * products(closeness(places[low] - places[high]), curves[low]),
    ]
    features = [_FREE * touches, _SLOPE * slopes, np.hstack(shared) * (1 - hubness[high, None])]
    return Prior(room, pull @ touches.T + of_hubs @ slopes.T, np.hstack(features), free=len(bins))


def _assortativity(bins: Bins, arcs: Floats, equal: Floats) -> Floats:
    ends = arcs.sum(axis=2) + 1e-12
    centred = bins.degree - np.average(bins.degree, axis=1, weights=ends, keepdims=True)
    within = (bins.shares(bins.grid) @ bins.grid.astype(float) ** 2 - bins.degree**2).clip(0)
    between_bins = np.einsum("da,dab,db->d", centred, arcs, centred)
    inside_bins = (equal * within * np.einsum("daa->da", arcs)).sum(axis=1)
    return (between_bins + inside_bins) / ((ends * (centred**2 + within)).sum(axis=1) + 1e-9)
