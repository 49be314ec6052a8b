"""The degree measurements with which every recipe begins. Each range of keys comes from noisy values."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab.graphs import queries
from wpinq_lab.inference.degrees.lattice import TIE, Ints, Series, corner, rough_fit
from wpinq_lab.inference.degrees.plans import Reading
from wpinq_lab.inference.degrees.readings import read_head
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.measurements.observed import Observed, fixed_at, observed

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset, Measurement

_EDGE_SHARE = Fraction(10, 100)
_PILOT_SHARE = Fraction(8, 100)
# Laplace noise falls this many scales short about once in a thousand draws.
_MARGIN = 6
_MAX_KEYS = 30_000


def measure_degrees(edges: Dataset, spend: Fraction, fresh: bool = False, prefix: str = "") -> list[Observed]:
    """The edge count, a rough CCDF to find the staircase's corner, and the staircase cut at that corner."""

    def measure(query: Dataset, share: Fraction, name: str) -> Measurement:
        return query.noisy_count(spend=spend * share, name=prefix + name, fresh=fresh)

    count = measure(queries.edge_count(edges), _EDGE_SHARE, "edge_count")
    most_ends = max(count["edge"], 0) + _MARGIN * count.scale

    # k nodes of degree k have k² ends between them, so the staircase meets the diagonal by this key.
    pilot_keys = range(min(math.isqrt(int(most_ends)) + 2, _MAX_KEYS))
    pilot = fixed_at(measure(queries.degree_ccdf(edges), _PILOT_SHARE, "degree_ccdf"), pilot_keys)
    rough, _ = rough_fit([Series(pilot.values, pilot.scale)])
    cut = max(corner(rough), 1)
    ranks = int(min(rough[cut] + _MARGIN * pilot.scale, most_ends / cut, _MAX_KEYS)) + 2

    staircase = measure(
        queries.degree_staircase(edges, cut), 1 - _EDGE_SHARE - _PILOT_SHARE, "degree_staircase"
    )
    keys = [("ccdf", i) for i in range(cut)] + [("excess", j) for j in range(ranks)]
    return [fixed_at(count, ["edge"]), pilot, fixed_at(staircase, keys)]


def measure_degrees_as_in_the_paper(edges: Dataset, spend: Fraction, fresh: bool = False) -> list[Observed]:
    """The CCDF, the sequence and the node count, at one epsilon."""
    ccdf, sequence, nodes = (
        observed(query(edges).noisy_count(spend=spend / 3, name=query.__name__, fresh=fresh))
        for query in (queries.degree_ccdf, queries.degree_sequence, queries.node_count)
    )
    return [
        fixed_at(ccdf, range(len(read_head(ccdf, Reading("ccdf"), True)))),
        fixed_at(sequence, range(len(read_head(sequence, Reading("sequence"), True)))),
        fixed_at(nodes, ["node"]),
    ]


def fit_degrees(measured: list[Observed], edition: int) -> Ints:
    """The fit to either stage's measurements. It is empty when they show no edge."""
    degrees = evidence_of(measured, tie=TIE if edition > 2 else 0).degrees
    assert degrees is not None
    return degrees


def degree_quantile(degrees: Ints, share: float, power: int) -> int:
    """The degree up to which ``share`` of the sum of ``degree ** power`` lies; 1 if there are no nodes."""
    if not len(degrees):
        return 1
    rising = degrees[::-1]
    mass = np.cumsum(rising.astype(np.float64) ** power)
    return int(rising[np.searchsorted(mass, share * mass[-1])])
