"""The default recipe: degrees first, then clustering, triangles and degree gaps, each tuned to those degrees."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from wpinq_lab.graphs import layer_settings as settings
from wpinq_lab.graphs import queries
from wpinq_lab.graphs.degree_stage import fit_degrees, measure_degrees
from wpinq_lab.synthesis.release_stored import StoredMeasurement

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

_DEGREES, _CLUSTERING, _TRIANGLES, _GAPS = (Fraction(percent, 100) for percent in (20, 20, 38, 22))


def measure_layers(edges: Dataset, spend: Fraction, fresh: bool) -> list[StoredMeasurement]:
    measured = measure_degrees(edges, spend * _DEGREES, fresh)
    degrees = fit_degrees(measured)

    def measure(query: Dataset, share: Fraction, name: str, keys: Sequence[object]) -> StoredMeasurement:
        noisy = query.noisy_count(spend=spend * share, name=name, fresh=fresh)
        measured.append(StoredMeasurement._of(noisy, keys))
        return measured[-1]

    def noise_scale(uses: int, share: Fraction) -> float:
        return float(2 * uses / (spend * share))

    c = settings.wedge_damping(degrees, noise_scale(3, _CLUSTERING))
    wedges = measure(closed_wedges(edges, c), _CLUSTERING, "closed_wedges", ["wedge"])

    clustering = settings.rough_clustering(degrees, c, wedges["wedge"])
    widths = settings.triangle_widths(degrees, clustering, noise_scale(4, _TRIANGLES))
    measure(queries.triangle_layers(edges, widths), _TRIANGLES, "triangle_layers", range(len(widths)))

    c, widths = settings.gap_layers(degrees, noise_scale(2, _GAPS))
    measure(degree_gap_layers(edges, c, widths), _GAPS, "degree_gap_layers", range(len(widths)))
    return measured


def closed_wedges(edges: Dataset, c: float) -> Dataset:
    """Key ``"wedge"``: about ``c (d - 1) / (2c + d - 1)`` times each node's clustering coefficient. Three uses.

    Each edge keeps the weight of the paths between its ends, up to its own weight of 1.
    """
    paths = queries._paths(edges).damp(lambda path: path[1], c)
    return paths.select(lambda path: (path[0], path[2])).intersect(edges).select(lambda edge: "wedge")


def degree_gap_layers(edges: Dataset, c: float, widths: Sequence[float]) -> Dataset:
    """Key ``i``: layer ``i`` of the gaps ``|c / (c + d_a) - c / (c + d_b)|``, one to an edge. Two uses.

    Given the degrees, the spread of ``d_a - d_b`` over the edges fixes the assortativity. Unlike sums of
    degrees, gaps hardly move when the fitted degrees are a little off.
    """
    damped = edges.damp(lambda edge: edge[0], c)
    gaps = damped.except_(damped.select(lambda edge: (edge[1], edge[0])))
    return gaps.shave(widths).select(lambda piece: piece.index)
