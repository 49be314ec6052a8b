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
from wpinq_lab.statistics.degrees import products_bound

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

# In percent. The triangle layers give a first guess. The gaps stay for programs that look them up by name.
_DEGREES, _TRIANGLE_LAYERS, _GAP_LAYERS = 22, 4, 2
# The errors that count alike: a share of the triangles, and differences in the other figures.
_TRIANGLES, _ASSORTATIVITY, _CLUSTERING = 0.012, 0.014, 0.008
_GIANT, _CORE_EDGES, _WEDGE_EDGES = 0.02, 0.02, 0.02
# How far off the assortativity may be, for all of the degrees' variance that lies above the top.
_DOUBT_IN_HUBS = 0.08
_SMALL_NOISE = 0.004
_FEW_TRIANGLES = 15_000
_CORE_LOADS = 5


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
    usual = degree_quantile(degrees, 0.5, power=1)
    rest = (100 - _DEGREES - _TRIANGLE_LAYERS - _GAP_LAYERS) * percent
    nodes = max(len(degrees), 1)
    needs = {
        "triangles": _triangle_cap(degrees, triangles, 0, around_hubs) / triangles / _TRIANGLES,
        "assortativity": _product_settings(degrees, float(rest) / 4 / price)[2] / _ASSORTATIVITY,
        "clustering": 14 / nodes / _CLUSTERING,
        # Only nodes of low degree can make small components.
        "components": min(3 / nodes, 30 * int((degrees <= 2).sum()) / nodes**2) / _GIANT,
        "cores": 1 / size / _CORE_EDGES,
        "wedges": 4 / size / _WEDGE_EDGES,
    }
    share = {name: rest * each for name, each in _shares(needs).items()}

    cap = _triangle_cap(degrees, triangles, float(share["triangles"]) / price, around_hubs)
    measure(statistic_of(edges, "triangles_capped_at_edges", cap=cap), share["triangles"], "triangles")
    top, centre, _ = _product_settings(degrees, float(share["assortativity"]) / price)
    products = statistic_of(edges, "degree_products", top=top, centre=centre)
    measure(products, share["assortativity"], "degree_products")
    loads = _core_loads(degrees)
    measure(statistic_of(edges, "core_layers", loads=loads), share["cores"], "core_layers", loads)
    measure(statistic_of(edges, "components"), share["components"], "components")
    parts = tuple(sorted({max(usual, 2), max(math.isqrt(2 * usual), 2), 2}, reverse=True))
    measure(
        statistic_of(edges, "wedge_layers", parts=parts), share["wedges"], "wedge_layers", [*parts, "reach"]
    )

    top, c = settings.wedge_settings(degrees, triangles, noise_scale(3, share["clustering"]), around_hubs)
    measure(closed_wedges(edges, top, c), share["clustering"], "closed_wedges", ["triangles", "clustering"])
    c, widths = settings.gap_layers(degrees, noise_scale(2, _GAP_LAYERS * percent))
    measure(
        degree_gap_layers(edges, c, widths), _GAP_LAYERS * percent, "degree_gap_layers", range(len(widths))
    )
    return measured


def _shares(needs: dict[str, float]) -> dict[str, Fraction]:
    """A need is an error at a spend of 1. Their squares are least in all at these shares, in whole parts."""
    weights = {name: need ** (2 / 3) for name, need in needs.items()}
    parts = {name: min(max(round(100 * w / sum(weights.values())), 3), 45) for name, w in weights.items()}
    return {name: Fraction(each, sum(parts.values())) for name, each in parts.items()}


def _triangle_cap(degrees: Ints, triangles: float, spend: float, around_hubs: bool) -> int:
    """Enough for nearly every edge, and more if that costs little. No edge has more than its smaller end."""
    second = int(degrees[1]) if len(degrees) > 1 else 1
    h_index = int((degrees > np.arange(len(degrees))).sum())
    enough = 9 * triangles / max(int(degrees.sum()) / 2, 1) + 8 + around_hubs * second / 4
    # With many triangles, a cap that binds throughout a dense core makes a program that takes minutes.
    safe = h_index * (1.5 if triangles > _FEW_TRIANGLES else 0.5)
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


def _core_loads(degrees: Ints) -> tuple[int, ...]:
    """From the mean degree to near the most that these degrees allow. A k-core's load is k / 2 or more."""
    most = max(int((degrees > np.arange(len(degrees))).sum()) * 0.42, 2)
    least = min(max(0.6 * degrees.sum() / max(len(degrees), 1), 2), most)
    return tuple(np.unique(np.geomspace(least, most, _CORE_LOADS).round()).astype(int).tolist())
