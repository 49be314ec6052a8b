"""The stage of a recipe that measures a directed graph's directions. The rest measures its skeleton."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from wpinq_lab.graphs import queries
from wpinq_lab.graphs.recipes.degrees import measure_degrees
from wpinq_lab.measurements.observed import Observed, fixed_at

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

# The count of pairs also sharpens the skeleton's number of edges. One end's degrees are cheap: an arc is one
# record there, where in the skeleton it is two.
_PAIRS, _EACH_END = Fraction(10, 100), Fraction(8, 100)


def measure_directions(arcs: Dataset, spend: Fraction, fresh: bool) -> tuple[list[Observed], Fraction]:
    """The measurements to release, and what is left of ``spend``."""
    pairs = queries.reciprocity(arcs).noisy_count(spend=spend * _PAIRS, name="reciprocity", fresh=fresh)
    measured = [
        fixed_at(pairs, [0, 1]),
        *measure_degrees(arcs, spend * _EACH_END, fresh, prefix="out_"),
        *measure_degrees(queries.reversed_arcs(arcs), spend * _EACH_END, fresh, prefix="in_"),
    ]
    return measured, spend * (1 - _PAIRS - 2 * _EACH_END)
