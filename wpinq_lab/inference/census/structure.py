"""Draws of an undirected graph's triangles, assortativity and clustering, given draws of its degrees."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from wpinq_lab.inference.census.bins import Bins
from wpinq_lab.inference.census.draws import LatinHypercube
from wpinq_lab.inference.census.edges import draw_edges
from wpinq_lab.inference.census.triangles import draw_triangles, triples_of
from wpinq_lab.inference.census.weights import Forms, edge_keys, triangle_keys
from wpinq_lab.inference.degrees.lattice import Floats, Ints

DRAWS, _BATCHES = 64, 2
# What a census of bins may be off by even without noise, as a share of each figure.
_MODEL_ERROR = {"triangles": 0.0, "assortativity": 0.05, "clustering": 0.035}
# The squared miss of a key that the draws leave alone: its own noise, and the noise that a draw adds.
_USUAL_CHI_SQUARE = 2


def draw_census(forms: Forms, degrees: Ints, nodes: Floats) -> dict[str, Floats]:
    """The wedges, and the figures that some measurement bears on. ``nodes`` has a row for each draw."""
    wedges = {"wedges": nodes @ (degrees * (degrees - 1.0) / 2)}
    if not nodes.any():
        return wedges
    bins = Bins.of(degrees, nodes)
    of_edges, of_triangles = edge_keys(forms, bins), triangle_keys(forms, bins, triples_of(bins))
    if not (of_edges or of_triangles):
        return wedges

    def draw(batch: int) -> dict[str, tuple[Floats, Floats]]:
        """Each figure, and the chi-square for each of its keys."""
        rows = slice(batch, None, _BATCHES)
        own, sampler = bins.only(rows), LatinHypercube(len(nodes), rows, np.random.default_rng(1))
        arcs, assortativity, chi_square = draw_edges(own, of_edges, sampler)
        drawn = {"assortativity": (assortativity, chi_square / len(of_edges))} if of_edges else {}
        if of_triangles:
            triangles, clustering, chi_square = draw_triangles(own, arcs, of_triangles, sampler)
            drawn["triangles"] = triangles, chi_square / len(of_triangles)
            drawn["clustering"] = clustering, chi_square / len(of_triangles)
        return drawn

    # The matrices are small. BLAS's own threads wait by spinning, which is ruinous on a busy machine.
    with threadpool_limits(1), ThreadPoolExecutor(_BATCHES) as pool:
        batches = list(pool.map(draw, range(_BATCHES)))
    interleaved = {name: np.stack([b[name] for b in batches], axis=-1).reshape(2, -1) for name in batches[0]}
    return wedges | {name: _widened(a, b, _MODEL_ERROR[name]) for name, (a, b) in interleaved.items()}


def _widened(draws: Floats, chi_square: Floats, model_error: float) -> Floats:
    """Draws that cannot meet the measurements are held together by the model's faults, and are spread out."""
    middle, spread = np.median(draws), draws.std() + 1e-12
    factor = np.sqrt(max(np.median(chi_square) / _USUAL_CHI_SQUARE, 1) + (model_error * middle / spread) ** 2)
    return middle + factor * (draws - middle)
