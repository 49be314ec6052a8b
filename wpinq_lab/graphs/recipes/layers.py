"""The default recipe: degrees, then triangles, closed wedges and degree gaps, each set to suit them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from wpinq_lab.graphs import queries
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
        return float(2 * uses / (spend * share))

    widths = settings.triangle_widths(degrees, noise_scale(4, _TRIANGLES))
    layers = measure(
        queries.triangle_layers(edges, widths), _TRIANGLES, "triangle_layers", range(len(widths))
    )

    triangles = max(float(layers.values[0]), layers.scale) / (6 * widths[0])
    top, c = settings.wedge_settings(degrees, triangles, noise_scale(3, _WEDGES))
    measure(closed_wedges(edges, top, c), _WEDGES, "closed_wedges", ["triangles", "clustering"])

    c, widths = settings.gap_layers(degrees, noise_scale(2, _GAPS))
    measure(degree_gap_layers(edges, c, widths), _GAPS, "degree_gap_layers", range(len(widths)))
    return measured


def closed_wedges(edges: Dataset, top: int, c: float) -> Dataset:
    """Two sums over the paths that an edge closes, at the price of one. Three uses.

    Key ``"triangles"``: ``1 / max(top, d)`` for each corner of each triangle. Key ``"clustering"``: about
    ``c (d - 1) / (2c + d - 1)`` times each node's clustering coefficient. An arc carries up to 1/2 of each.
    """
    paths = queries._paths(edges).shave([1 / (2 * top), 1]).partition(lambda piece: piece.index, [0, 1])
    pieces = paths[0].concat(paths[1].damp(lambda piece: piece.record[1], c))
    by_ends = pieces.select(lambda piece: ((piece.record[0], piece.record[2]), piece.index))
    closed = by_ends.intersect(edges.shave([1 / 2, 1 / 2]))
    return closed.select(lambda piece: "triangles" if piece[1] == 0 else "clustering")


def degree_gap_layers(edges: Dataset, c: float, widths: Sequence[float]) -> Dataset:
    """Key ``i``: layer ``i`` of the gaps ``|c / (c + d_a) - c / (c + d_b)|``, one to an edge. Two uses.

    Given the degrees, the spread of ``d_a - d_b`` over the edges fixes the assortativity. Unlike sums of
    degrees, gaps hardly move when the fitted degrees are a little off.
    """
    damped = edges.damp(lambda edge: edge[0], c)
    gaps = damped.except_(damped.select(lambda edge: (edge[1], edge[0])))
    return gaps.shave(widths).select(lambda piece: piece.index)
