"""The default recipe: the layers, and direct measurements of what those who get a network compute."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab.graphs.checks import price_in_edges
from wpinq_lab.graphs.mechanisms import statistic_of
from wpinq_lab.graphs.queries import closed_wedges, degree_gap_layers, triangle_layers
from wpinq_lab.graphs.recipes import layer_settings as settings
from wpinq_lab.graphs.recipes.degrees import degree_quantile, fit_degrees, measure_degrees
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.measurements.observed import Observed, fixed_at
from wpinq_lab.statistics.degrees import partners_bound, products_bound
from wpinq_lab.statistics.walks import MOST_WALKERS

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

# In percent. The triangle layers give a first guess, and the next two stay for programs that look them up.
_DEGREES, _TRIANGLE_LAYERS, _CLOSED_WEDGES, _GAP_LAYERS = 21, 3, 1, 2
# Around a few hubs the triangles crowd on edges far above any cap that can be afforded. Closed wedges are cut
# off there too, but a synthetic graph's are cut in the same way.
_CLOSED_WEDGES_AROUND_HUBS = 58
# The errors that count alike: a share of the triangles, and differences in the other figures.
_TRIANGLES, _ASSORTATIVITY, _CLUSTERING, _GIANT = 0.012, 0.009, 0.012, 0.007
# The same, as shares of the partners, of the walkers and of the edges.
_PARTNERS, _OTHER_PARTNERS, _WALKERS, _WEDGE_EDGES = 0.025, 0.07, 0.014, 0.08
# Below this mean degree, the edges' shared partners are spread too unevenly for one cut to tell how.
_SPARSE = 26
# How far off the assortativity may be, for all of the degrees' variance that lies above the top.
_DOUBT_IN_HUBS = 0.18
# And the clustering, for all of the nodes that count only in part.
_DOUBT_IN_SMALL_NODES = 0.15
_LARGEST_CAP = 16
_MANY_LEAVES = 400  # at a spend of 1
_SMALL_NOISE = 0.004
_FEW_TRIANGLES = 15_000
_MOST_WEDGES = 10**10  # Each is visited, and a huge hub would make that take hours.
# The walks cross about so many arcs in all. In a graph of more edges than this, that allows too few starts.
_ARCS_WALKED, _MOST_EDGES_WALKED, _MOST_STEPS = 600_000_000, 250_000, 8


def measure_structure(edges: Dataset, spend: Fraction, fresh: bool, edition: int) -> list[Observed]:
    percent, price = spend / 100, price_in_edges(edges)
    measured = measure_degrees(edges, _DEGREES * percent, fresh)
    degrees = fit_degrees(measured, edition)
    size, around_hubs = max(int(degrees.sum()) / 2, 1), settings.is_around_hubs(degrees)

    def measure(query: Dataset, amount: Fraction, name: str, keys: Sequence[object] = ("total",)) -> Observed:
        measured.append(fixed_at(query.noisy_count(spend=amount, name=name, fresh=fresh), keys))
        return measured[-1]

    def noise_scale(uses: int, amount: Fraction) -> float:
        return float(2 * price * uses / amount)

    widths = settings.triangle_widths(degrees, noise_scale(4, _TRIANGLE_LAYERS * percent))
    layers = measure(
        triangle_layers(edges, widths), _TRIANGLE_LAYERS * percent, "triangle_layers", range(len(widths))
    )
    triangles = max(settings.likely_triangles(degrees), max(layers.values[0], layers.scale) / (6 * widths[0]))
    usual, nodes = max(degree_quantile(degrees, 0.5, power=1), 2), max(len(degrees), 1)
    for_wedges = (_CLOSED_WEDGES_AROUND_HUBS if around_hubs else _CLOSED_WEDGES) * percent
    rest = (100 - _DEGREES - _TRIANGLE_LAYERS - _GAP_LAYERS) * percent - for_wedges
    walks, most = _walk_settings(degrees), _median_partners(triangles, size)
    needs = {
        "triangles": _triangle_cap(degrees, triangles, 0, around_hubs) / triangles / _TRIANGLES,
        "degree_products": _product_settings(degrees, float(rest) / 4 / price)[2] / _ASSORTATIVITY,
        "clustering": _clustering_settings(degrees, float(rest) / 8 / price)[1] / _CLUSTERING,
        "shared_partners": partners_bound(usual, most) / (most * size) / _PARTNERS,
        # Small components are made of leaves. Where those are few, the noise would hide them at any share.
        "components": 3
        / nodes
        * min(int((degrees == 1).sum()) * float(rest) / price / _MANY_LEAVES, 1) ** 2
        / _GIANT,
        # The smaller a clique, the fewer edges it has to show through the noise.
        "core_layers": 6 / max(_h_index(degrees), 40),
    }
    if edition > 3 and 2 * size < _SPARSE * nodes and size <= _MOST_EDGES_WALKED:
        other = _other_partners(most)
        needs["other_partners"] = partners_bound(usual, other) / (other * size) / _OTHER_PARTNERS
    if around_hubs:
        needs["triangles"] = needs["clustering"] = 0
    if int(degrees @ degrees) <= _MOST_WEDGES:
        needs["wedge_layers"] = 4 / size / _WEDGE_EDGES
    if size <= _MOST_EDGES_WALKED:
        needs["lingering_walks"] = (2 * walks["steps"] + 4) / walks["walkers"] / _WALKERS
    share = {name: rest * each for name, each in _shares(needs).items()}
    epsilon = {name: float(each) / price for name, each in share.items()}

    def count(name: str, statistic: str, keys: Sequence[object] = ("total",), /, **given: object) -> Observed:
        return measure(statistic_of(edges, statistic, **given), share[name], name, keys)

    cap = _triangle_cap(degrees, triangles, epsilon["triangles"], around_hubs)
    counted = count("triangles", "triangles_capped_at_edges", cap=cap)
    triangles = triangles if around_hubs else max(float(counted.values[0]), 1)
    top, centre, _ = _product_settings(degrees, epsilon["degree_products"])
    count("degree_products", "degree_products", top=top, centre=centre)
    count("clustering", "capped_clustering", **_clustering_settings(degrees, epsilon["clustering"])[0])
    most = _median_partners(triangles, size)
    count("shared_partners", "capped_partners", usual=usual, most=most)
    if "other_partners" in share:
        count("other_partners", "capped_partners", usual=usual, most=_other_partners(most))
    if "lingering_walks" in share:
        count("lingering_walks", "lingering_walks", **walks)
    count("components", "components")
    loads = _core_loads(degrees, 1 / epsilon["core_layers"])
    count("core_layers", "core_layers", loads, loads=loads)
    parts = tuple(sorted({usual, math.isqrt(2 * usual), 2}, reverse=True))
    if "wedge_layers" in share:
        count("wedge_layers", "wedge_layers", [*parts, "reach"], parts=parts)

    top, c = settings.wedge_settings(degrees, triangles, noise_scale(3, for_wedges), around_hubs)
    measure(closed_wedges(edges, top, c), for_wedges, "closed_wedges", ["triangles", "clustering"])
    amount = _GAP_LAYERS * percent
    c, widths = settings.gap_layers(degrees, noise_scale(2, amount))
    measure(degree_gap_layers(edges, c, widths), amount, "degree_gap_layers", range(len(widths)))
    return measured


def _shares(needs: dict[str, float]) -> dict[str, Fraction]:
    """A need is an error at a spend of 1. Their squares are least in all at these shares, in whole parts."""
    weights = {name: need ** (2 / 3) for name, need in needs.items()}
    parts = {name: min(max(round(100 * w / sum(weights.values())), 2), 45) for name, w in weights.items()}
    return {name: Fraction(each, sum(parts.values())) for name, each in parts.items()}


def _triangle_cap(degrees: Ints, triangles: float, spend: float, around_hubs: bool) -> int:
    """Enough for nearly every edge, and more if that costs little. No edge has more than its smaller end."""
    second = int(degrees[1]) if len(degrees) > 1 else 1
    partners, mean = 6 * triangles / max(int(degrees.sum()), 2), degrees.mean() if len(degrees) else 1
    # Two large nodes share about the part of their neighbours that any two do, and more by chance.
    between_large = math.sqrt(_h_index(degrees) * second * partners / mean) + 1
    enough = min(3 * partners + 8, between_large) + around_hubs * second / 4
    # With many triangles, a cap that binds throughout a dense core makes a program that takes minutes.
    safe = _h_index(degrees) * (1.5 if triangles > _FEW_TRIANGLES else 0.5)
    return max(round(min(max(enough, safe, _SMALL_NOISE * triangles * spend), 1.1 * second + 4)), 1)


def _product_settings(degrees: Ints, spend: float) -> tuple[int, int, float]:
    """The top, the centre, and the noise in the assortativity at a spend of 1."""
    values, nodes = np.unique(np.append(degrees, [1, 2]), return_counts=True)
    ends, choices = (values * nodes).astype(float), []

    def moments(top: int) -> tuple[float, float]:
        mean = float(np.minimum(values, top) @ ends / ends.sum())
        return mean, float((values - mean).clip(mean - top, top - mean) ** 2 @ ends / 2)

    whole = float((values - values @ ends / ends.sum()) ** 2 @ ends / 2)
    for top in np.unique(np.geomspace(2, values[-1], 40).round()).astype(int).tolist():
        mean, spread = moments(top)
        noise = products_bound(top, round(mean)) / whole
        choices.append(
            (
                round(math.hypot(noise / spend, _DOUBT_IN_HUBS * (1 - spread / whole)), 9),
                top,
                round(mean),
                noise,
            )
        )
    return min(choices)[1:]


def _clustering_settings(degrees: Ints, spend: float) -> tuple[dict[str, int], float]:
    """The parameters, and the noise in the clustering at a spend of 1."""
    closable, choices = np.append(degrees[degrees > 1], 2), []
    for least in np.unique(np.geomspace(2, closable.max(), 20).round()).astype(int).tolist():
        # Each partner of a small degree adds about 1, and the edges between hubs have many of those.
        cap = 1 + int((closable <= least).sum() > 0.015 * degrees.sum())
        weight = int(np.minimum(closable, least).sum()) / 2
        noise, uncounted = (2 + cap) / weight, 1 - 2 * weight / (least * len(closable))
        choices.append(
            (round(math.hypot(noise / spend, _DOUBT_IN_SMALL_NODES * uncounted), 9), least, cap, noise)
        )
    _, least, cap, noise = min(choices)
    affordable = min(int((2 + cap) * _SMALL_NOISE * spend / noise) - 2, _LARGEST_CAP)
    return {"least": least, "cap": max(cap, affordable)}, noise


def _median_partners(triangles: float, edges: float) -> int:
    """A guess at those of an edge. They are skewed, so it is below the mean."""
    return max(round(0.6 * 3 * triangles / edges), 1)


def _other_partners(median: int) -> int:
    """A second cut, well below the median if there is room for one, and otherwise above."""
    return max(median // 5, 1) if median > 3 else 2 * median + 1


def _walk_settings(degrees: Ints) -> dict[str, int]:
    """One step more than it takes to spread over a random graph. `inference.structure` relies on these."""
    arcs, nodes = max(int(degrees.sum()), 2), max(len(degrees), 2)
    steps = min(math.ceil(math.log(nodes) / math.log(max(arcs / nodes, 2)) + 0.9), _MOST_STEPS)
    top, ends = math.ceil(4 * arcs / nodes), arcs * 4 // 5
    starts = _ARCS_WALKED // (arcs * steps)
    # Somewhat fewer than the graph seems to have, so that their number is known.
    walkers = min(int(degrees.clip(0, top).sum() * min(starts / nodes, 0.9)), ends, MOST_WALKERS)
    return {"steps": steps, "top": top, "walkers": max(walkers, 1), "ends": ends}


def _h_index(degrees: Ints) -> int:
    """The most nodes that each have that many edges. No core is denser."""
    return int((degrees > np.arange(len(degrees))).sum())


def _core_loads(degrees: Ints, noise: float) -> tuple[int, ...]:
    """From below the whole graph's load to a clique's. A clique of load k adds 2 k edges for each step."""
    loads = [max(int(0.35 * degrees.sum() / max(len(degrees), 1)), 1)]
    while (load := loads[-1]) < _h_index(degrees) / 2:
        loads.append(load + max(round(min(max(0.14 * load, 2.5 * noise / load), 0.35 * load)), 1))
    return tuple(loads)
