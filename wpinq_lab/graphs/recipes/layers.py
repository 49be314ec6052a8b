"""The default recipe: degrees, then triangles, closed wedges and degree gaps, each set to suit them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from wpinq_lab.graphs.checks import price_in_edges
from wpinq_lab.graphs.queries import closed_wedges, degree_gap_layers, triangle_layers
from wpinq_lab.graphs.recipes import layer_settings as settings
from wpinq_lab.graphs.recipes.degrees import fit_degrees, measure_degrees
from wpinq_lab.release.observed import Observed, fixed_at

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

_DEGREES, _TRIANGLES, _WEDGES, _GAPS = (Fraction(percent, 100) for percent in (27, 6, 41, 26))


def measure_layers(edges: Dataset, spend: Fraction, fresh: bool) -> list[Observed]:
    measured = measure_degrees(edges, spend * _DEGREES, fresh)
    degrees = fit_degrees(measured)

    def measure(query: Dataset, share: Fraction, name: str, keys: Sequence[object]) -> Observed:
        noisy = query.noisy_count(spend=spend * share, name=name, fresh=fresh)
        measured.append(fixed_at(noisy, keys))
        return measured[-1]

    def noise_scale(uses: int, share: Fraction) -> float:
        return float(2 * price_in_edges(edges) * uses / (spend * share))

    widths = settings.triangle_widths(degrees, noise_scale(4, _TRIANGLES))
    layers = measure(triangle_layers(edges, widths), _TRIANGLES, "triangle_layers", range(len(widths)))

    triangles = max(float(layers.values[0]), layers.scale) / (6 * widths[0])
    top, c = settings.wedge_settings(degrees, triangles, noise_scale(3, _WEDGES))
    measure(closed_wedges(edges, top, c), _WEDGES, "closed_wedges", ["triangles", "clustering"])

    c, widths = settings.gap_layers(degrees, noise_scale(2, _GAPS))
    measure(degree_gap_layers(edges, c, widths), _GAPS, "degree_gap_layers", range(len(widths)))
    return measured
