"""The default recipe: degrees, then triangles, closed wedges and degree gaps, each set to suit them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from wpinq_lab.graphs.checks import price_in_edges
from wpinq_lab.graphs.queries import closed_wedges, degree_gap_layers, triangle_layers
from wpinq_lab.graphs.recipes import layer_settings as settings
from wpinq_lab.graphs.recipes.degrees import fit_degrees, measure_degrees
from wpinq_lab.measurements.observed import Observed, fixed_at

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

_DEGREES = Fraction(27, 100)
# In percent: the triangle layers, the closed wedges and the gaps. Around a few hubs the degrees all but fix
# the assortativity, and the triangles crowd on so few edges that they need all the spend they can get.
_USUAL, _AROUND_HUBS = (6, 41, 26), (0, 66, 7)


def measure_layers(edges: Dataset, spend: Fraction, fresh: bool, edition: int) -> list[Observed]:
    measured = measure_degrees(edges, spend * _DEGREES, fresh)
    degrees = fit_degrees(measured, edition)
    around_hubs = edition > 1 and settings.is_around_hubs(degrees)
    for_layers, for_wedges, for_gaps = (spend * n / 100 for n in (_AROUND_HUBS if around_hubs else _USUAL))

    def measure(query: Dataset, amount: Fraction, name: str, keys: Sequence[object]) -> Observed:
        measured.append(fixed_at(query.noisy_count(spend=amount, name=name, fresh=fresh), keys))
        return measured[-1]

    def noise_scale(uses: int, amount: Fraction) -> float:
        return float(2 * price_in_edges(edges) * uses / amount)

    triangles = settings.likely_triangles(degrees) if edition > 1 else 0.0
    if for_layers:
        widths = settings.triangle_widths(degrees, noise_scale(4, for_layers))
        layers = measure(triangle_layers(edges, widths), for_layers, "triangle_layers", range(len(widths)))
        triangles = max(triangles, max(float(layers.values[0]), layers.scale) / (6 * widths[0]))

    top, c = settings.wedge_settings(degrees, triangles, noise_scale(3, for_wedges), around_hubs)
    measure(closed_wedges(edges, top, c), for_wedges, "closed_wedges", ["triangles", "clustering"])

    c, widths = settings.gap_layers(degrees, noise_scale(2, for_gaps))
    measure(degree_gap_layers(edges, c, widths), for_gaps, "degree_gap_layers", range(len(widths)))
    return measured
