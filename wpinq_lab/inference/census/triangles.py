"""How the triangles lie among the bins of degrees, and the count and the clustering that follow.

A triangle is a closed wedge at its corner of least degree. So the edges give each cell its room, and a wedge
between two hubs is likely to be closed just because hubs are likely to be joined.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import logit

from wpinq_lab.engine.weighing.tabulate import CappedTable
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
from wpinq_lab.inference.degrees.lattice import Floats, Ints

# Beyond chance, the share of wedges that the prior expects to be closed.
_CLOSED = 0.1
# Standard deviations of the log-odds of closing: everywhere alike, beyond chance, by each corner's degree,
# and for cliques.
_LEVEL, _BEYOND_CHANCE, _SMOOTH, _CLOSE = 1.5, 2.5, 1.3, 1.0
# A node's neighbours may be more alike than its bin's are, which makes more wedges of some kinds.
_SPARE_ROOM = 1.5
# How sharply an edge's sum meets its cap, as a median and the deviation of its logarithm. The less evenly
# the triangles are spread over the edges, the less sharp it is.
_SHARPNESS, _SHARPNESS_DEVIATION = 2.2, 0.4
# What the bins' coarseness may put into a sum, as a share of it: more if it reads a bin as one degree.
_MODEL_ERROR, _MODEL_ERROR_OF_TRIPLES = 0.002, 0.3
# A triangle's sides as two corners, each with the corner opposite.
_SIDES = ((0, 1, 2), (0, 2, 1), (1, 2, 0))


def triples_of(bins: Bins) -> Ints:
    """Each combination of three bins, in rising order."""
    return np.array(list(combinations_with_replacement(range(len(bins)), 3)))


def draw_triangles(
    bins: Bins, arcs: Floats, keys: Sequence[Key], sampler: LatinHypercube
) -> tuple[Floats, Floats, Floats]:
    """For each draw: the number of triangles, the clustering, and the chi-square."""
    triples, corners = triples_of(bins), bins.shares(bins.grid - 1)
    sharpness = _SHARPNESS * np.exp(_SHARPNESS_DEVIATION * sampler.normal(1))
    linear = np.stack([_linear_weights(key, corners, triples) for key in keys], axis=1)
    capped = [
        (i, _CappedSum(table, bins, arcs, sharpness)) for i, key in enumerate(keys) for table in key.capped
    ]

    def sums(counts: Floats) -> tuple[Floats, Floats]:
        totals, slopes = (linear @ counts[:, :, None])[:, :, 0], linear.copy()
        for i, capped_sum in capped:
            total, slope = capped_sum(counts)
            totals[:, i] += total
            slopes[:, i] += slope
        return totals, slopes

    values, scales = np.array([key[:2] for key in keys]).T
    model_errors = np.abs(values) * [
        _MODEL_ERROR if key.triples is None else _MODEL_ERROR_OF_TRIPLES for key in keys
    ]
    counts, chi_square = draw_counts(
        _prior(bins, arcs, triples), sums, *perturbed(values, scales, model_errors, sampler), sampler
    )
    coefficient = corners @ (2 / np.maximum(bins.grid * (bins.grid - 1.0), 2))
    clustering = (counts * coefficient[:, triples].sum(axis=2)).sum(axis=1)
    return counts.sum(axis=1), clustering / np.maximum(bins.nodes.sum(axis=1), 1), chi_square


def _linear_weights(key: Key, corners: Floats, triples: Ints) -> Floats:
    sides = corners @ key.pairs @ corners.mT
    weights = np.sum([sides[:, triples[:, a], triples[:, b]] for a, b, _ in _SIDES], axis=0)
    return weights if key.triples is None else weights + key.triples


class _CappedSum:
    """A sum over each edge's common neighbours, up to a cap. Edges between hubs lose the most by it."""

    def __init__(self, table: CappedTable, bins: Bins, arcs: Floats, sharpness: Floats) -> None:
        triples, size = triples_of(bins), len(bins)
        self._sign = table.sign
        self._pair = np.array([triples[:, a] * size + triples[:, b] for a, b, _ in _SIDES])
        self._each = (bins.shares(bins.grid - 1) @ table.each)[:, triples.T[[c for *_, c in _SIDES]]]
        self._cell = (np.arange(len(arcs))[:, None, None] * size**2 + self._pair).ravel()
        edges = (arcs / (1 + np.eye(size))).reshape(len(arcs), -1)
        self._most = edges * table.cap + 1e-12
        # An edge whose smaller end has few neighbours cannot reach the cap at all.
        reach = (np.minimum(bins.degree[:, :, None], bins.degree[:, None]) - 1) * table.each[
            bins.grid > 1
        ].max(initial=0)
        exposure = 1 - table.cap / np.maximum(reach.reshape(len(arcs), -1), 1e-12)
        self._sharpness = sharpness / exposure.clip(0.1)

    def __call__(self, counts: Floats) -> tuple[Floats, Floats]:
        amounts = (counts[:, None] * self._each).ravel()
        uncapped = np.bincount(self._cell, amounts, self._most.size).reshape(self._most.shape)
        excess = np.logaddexp(0, self._sharpness * np.log(uncapped / self._most + 1e-12))
        kept = np.exp(-excess / self._sharpness)
        slopes = ((kept * np.exp(-excess))[:, self._pair] * self._each).sum(axis=1)
        return self._sign * (uncapped * kept).sum(axis=1), self._sign * slopes


def _prior(bins: Bins, arcs: Floats, triples: Ints) -> Prior:
    a, b, c = triples.T
    nodes, onward = bins.nodes, arcs / (arcs.sum(axis=2, keepdims=True) + 1e-12)
    others = np.where(b == c, nodes[:, c] - 1, nodes[:, c]).clip(0)
    wedges = bins.total(bins.grid * (bins.grid - 1) / 2)[:, a] * onward[:, a, b] * onward[:, a, c]
    wedges *= np.where(b == c, others / (nodes[:, c] + 1e-12), 2) / (1 + (a == b) + (a == c))
    chance = (arcs[:, b, c] / (nodes[:, b] * others + 1e-12)).clip(0, 1)
    closed = chance + (1 - chance) * _CLOSED

    places, curves = bins.places, smooth_curves(bins.places, 6)
    features = [
        np.full((len(a), 1), _LEVEL),
        _BEYOND_CHANCE * (1 - chance / closed).mean(axis=0)[:, None],
        *(_SMOOTH * curves[corner] for corner in (a, b, c)),
        _SMOOTH * products(curves[a, :4], curves[c, :4]),
        _CLOSE * products(closeness(places[a] - places[c]), curves[a, :4]),
    ]
    return Prior(_SPARE_ROOM * wedges, logit(closed / _SPARE_ROOM), np.hstack(features))
