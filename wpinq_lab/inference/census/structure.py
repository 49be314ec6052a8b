"""Intervals for an undirected graph's edges, triangles, assortativity and clustering."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import numpy as np
from tqdm import tqdm

from wpinq_lab.inference.census.bins import Bins
from wpinq_lab.inference.census.draws import Luck
from wpinq_lab.inference.census.edges import draw_edges
from wpinq_lab.inference.census.triangles import draw_triangles, triples_of
from wpinq_lab.inference.census.weights import edge_keys, triangle_keys
from wpinq_lab.inference.degrees.fit import degree_draws
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.degrees.readings import DegreeEvidence
from wpinq_lab.inference.directions import of_skeleton
from wpinq_lab.inference.interval import TAIL, Interval
from wpinq_lab.measurements.observed import Observed

_DRAWS, _BATCHES = 64, 2
# The degree fit takes its prior from the same noisy values, so its draws are a little too alike.
_DEGREE_SUM_DOUBT = 1.5
# What a census of bins may be off by even without noise, as a share of each figure.
_DOUBT = {"triangles": 0.0, "assortativity": 0.05, "clustering": 0.035}
# The squared miss of a key that the draws leave alone: its own noise, and the noise that a draw adds.
_USUAL_STRAIN = 2

# For each draw, a figure and the strain on each key.
_Drawn: TypeAlias = tuple[Floats, Floats]


def structure_intervals(measured: Sequence[Observed], progress: bool | None = False) -> dict[str, Interval]:
    """Of one graph, with any directions left out. Empty unless its degrees are measured."""
    evidence = DegreeEvidence.of(measured)
    if not evidence.has_curve:
        return {}
    degrees, nodes = degree_draws(evidence, _DRAWS, np.random.default_rng(0))
    wedges = nodes @ (degrees * (degrees - 1.0) / 2)
    limits = {"triangles": (0, wedges.max() / 3), "assortativity": (-1, 1), "clustering": (0, 1)}
    draws = _draws(of_skeleton(measured), Bins.of(degrees, nodes), progress) if nodes.any() else {}
    return {"edges": _edges(nodes @ degrees, evidence.degree_sums)} | {
        name: Interval.around(draws[name], *limit) if name in draws else Interval.unmeasured(*limit)
        for name, limit in limits.items()
    }


def _draws(measured: Sequence[Observed], bins: Bins, progress: bool | None) -> dict[str, Floats]:
    """Of the figures that some measurement bears on."""
    of_edges, of_triangles = edge_keys(measured, bins), triangle_keys(measured, bins, triples_of(bins))
    if not (of_edges or of_triangles):
        return {}

    def draw(batch: int) -> dict[str, _Drawn]:
        mine = slice(batch, None, _BATCHES)
        own, luck = bins.only(mine), Luck(_DRAWS, mine, np.random.default_rng(1))
        edges = draw_edges(own, of_edges, luck)
        drawn = {"assortativity": (edges.assortativity, edges.strain / len(of_edges))} if of_edges else {}
        if of_triangles:
            triangles, clustering, strain = draw_triangles(own, edges.arcs, of_triangles, luck)
            drawn["triangles"] = triangles, strain / len(of_triangles)
            drawn["clustering"] = clustering, strain / len(of_triangles)
        return drawn

    hidden = None if progress is None else not progress
    with ThreadPoolExecutor(_BATCHES) as pool:
        batches = list(
            tqdm(pool.map(draw, range(_BATCHES)), "Assessing", _BATCHES, leave=False, disable=hidden)
        )
    return {name: _widened([batch[name] for batch in batches], _DOUBT[name]) for name in batches[0]}


def _widened(batches: Sequence[_Drawn], doubt: float) -> Floats:
    """Draws that cannot meet the measurements are held together by the model's faults, and are spread out."""
    draws, strain = np.hstack(batches)
    middle, spread = np.median(draws), draws.std() + 1e-12
    factor = np.sqrt(max(np.median(strain) / _USUAL_STRAIN, 1) + (doubt * middle / spread) ** 2)
    return middle + factor * (draws - middle)


def _edges(drawn_sums: Floats, measured_sums: Sequence[tuple[float, float]]) -> Interval:
    """The posterior of the degrees' sum, from the curves and from any count of the edges."""
    mean, deviation = drawn_sums.mean(), _DEGREE_SUM_DOUBT * drawn_sums.std() + 0.1
    centre, scale = min([(mean, deviation), *measured_sums], key=lambda estimate: estimate[1])
    sums = centre + scale * np.linspace(-20, 20, 2001)
    # With heavy tails, so that a count prevails over curves that it contradicts.
    log_odds = -3 * np.log1p(((sums - mean) / deviation) ** 2 / 5)
    for value, scale in measured_sums:
        log_odds -= np.abs(sums - value) / scale
    below = np.cumsum(np.exp(log_odds - log_odds.max()))
    value, low, high = (np.interp([0.5, TAIL, 1 - TAIL], below / below[-1], sums).clip(0) / 2).tolist()
    return Interval(value, low, high)
