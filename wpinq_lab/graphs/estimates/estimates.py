"""The public estimates. Each finds its measurement, and undoes the weights that made the query stable."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs import queries
from wpinq_lab.graphs.estimates import triangles as triangle_totals
from wpinq_lab.graphs.estimates.mixing import assortativity_and_margin
from wpinq_lab.graphs.estimates.recognition import (
    find_bucketed,
    find_corners,
    find_layered,
    has_bucketed,
    measurements_in,
)
from wpinq_lab.inference.degrees.fit import fit
from wpinq_lab.inference.degrees.readings import DegreeEvidence
from wpinq_lab.inference.figures import intervals_of
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.measurements.observed import LAPLACE_95, Observed, interval_table, public_keys
from wpinq_lab.release.gather import Measurements

if TYPE_CHECKING:
    import pandas as pd

    from wpinq_lab.privacy import Dataset
    from wpinq_lab.records import Record


# How often `stars` measures and fits the degrees again.
_REFITS = 24


@dataclass(frozen=True)
class Estimate:
    """A ``value``, and a 95% interval from ``low`` to ``high``. It is not ``private`` after a rehearsal.

    >>> wl.estimates.Estimate(48_210.4, 47_020.0, 49_400.9, private=True)
    48,210 (95% interval 47,020 to 49,401)
    """

    value: float
    low: float
    high: float
    private: bool

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        digits = 0 if max(abs(self.low), abs(self.high)) >= 100 else 2
        value, low, high = (f"{number:z,.{digits}f}" for number in (self.value, self.low, self.high))
        return f"{value} (95% interval {low} to {high}{'' if self.private else '; rehearsal, not private'})"


def degrees(measured: Measurements, *, refine: bool = True) -> NDArray[np.int64]:
    """The degrees, largest first, fitted to the CCDF, the sequence and any node and edge counts.

    With ``refine=False`` it is the paper's lowest-cost path, which is less accurate.

    >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=1000)
    >>> wl.estimates.degrees(wl.queries.degree_ccdf(edges).noisy_count(spend=1000)).tolist()
    [3, 1, 1, 1]
    """
    return fit(_degree_evidence(measurements_in(measured)), refine=refine)


def stars(measured: Measurements, k: int) -> Estimate:
    """The number of k-stars, ``sum(comb(d, k))``, from the fitted degrees.

    The interval comes from measuring those degrees again with simulated noise, and fitting each time.

    >>> edges = wl.Session().protect_graph(nx.star_graph(4), budget=10_000)
    >>> wl.estimates.stars(wl.measure_graph(edges, spend=10_000, recipe="degrees"), 2).value
    6.0
    """
    from scipy.special import comb

    size, measurements = whole_number(k, "k", most=20), measurements_in(measured)
    evidence = _degree_evidence(measurements)
    fitted, rng = fit(evidence), np.random.default_rng(0)
    value = float(comb(fitted, size).sum())
    # Under heavy noise the refined fit drops doubtful hubs and the path keeps them. Either may be right.
    errors = np.array(
        [
            comb(fit(evidence.simulated(truth, rng)), size).sum() - comb(truth, size).sum()
            for truth in [fitted, fit(evidence, refine=False)] * (_REFITS // 2)
        ]
    )
    # Wider than a normal interval: one hub's Laplace noise can dominate, and the spread is itself estimated.
    margin = 2.5 * math.sqrt(np.mean(errors**2))
    return Estimate(value, max(value - margin, 0), value + margin, all(m.private for m in measurements))


def joint_degree_counts(
    measured: Measurements, keys: Iterable[tuple[int, int]] | None = None
) -> pd.DataFrame:
    """Edges by the degrees of their ends, from `queries.joint_degrees`.

    The columns are those of `Measurement.over`. ``keys`` defaults to those in the release. The counts are
    unbiased, so they may be negative.

    >>> edges = wl.Session().protect_graph(nx.path_graph(4), budget=1e6)
    >>> m = wl.queries.joint_degrees(edges).noisy_count(spend=1e6)
    >>> wl.estimates.joint_degree_counts(m, [(1, 2), (2, 2)]).value.round().tolist()
    [2.0, 1.0]
    """
    measurement, listed = _unbucketed(measured, queries.joint_degrees, "joint_degrees", keys, 2)
    if keys is None:
        listed = list(dict.fromkeys(tuple(sorted(key)) for key in listed))
    a, b = np.array(listed, dtype=np.float64).reshape(-1, 2).T
    both = np.array([measurement.lookup(listed), measurement.lookup([key[::-1] for key in listed])])
    # Unequal degrees are measured twice, once in each order. Equal ones have both directions under one key.
    is_twice = ~np.isnan(both).any(axis=0) & (a != b)
    weights = np.where(is_twice, both.mean(axis=0), np.fmax(*both))
    stretch = (2 + 2 * a + 2 * b) / np.where(a == b, 2, 1)
    # The sum of two Laplace draws stays within 4.113 scales 95 times in 100.
    margin = measurement.scale * np.where(is_twice, 4.113 / 2, LAPLACE_95)
    return interval_table(listed, weights * stretch, margin * stretch, measurement.private)


def triangle_counts(
    measured: Measurements, keys: Iterable[tuple[int, int, int]] | None = None
) -> pd.DataFrame:
    """Triangles by their three degrees, from `queries.triangles_by_degree`. See `joint_degree_counts`.

    >>> edges = wl.Session().protect_graph(nx.complete_graph(4), budget=1e6)
    >>> m = wl.queries.triangles_by_degree(edges).noisy_count(spend=1e6)
    >>> wl.estimates.triangle_counts(m, [(3, 3, 3)]).value.round().tolist()
    [4.0]
    """
    measurement, listed = _unbucketed(measured, queries.triangles_by_degree, "triangles_by_degree", keys, 3)
    stretch = (np.array(listed, dtype=np.float64).reshape(-1, 3) ** 2).sum(axis=1) / 3
    return _counts(measurement, listed, lambda key: tuple(sorted(key)), stretch, keys is None)


def square_counts(
    measured: Measurements, keys: Iterable[tuple[int, int, int, int]] | None = None
) -> pd.DataFrame:
    """Squares by their degrees in order around them, from `queries.squares_by_degree` with ``cyclic=True``.

    A key may start at any corner and go either way. See `joint_degree_counts`.

    >>> edges = wl.Session().protect_graph(nx.complete_bipartite_graph(2, 3), budget=1e6)
    >>> m = wl.queries.squares_by_degree(edges, cyclic=True).noisy_count(spend=1e6)
    >>> wl.estimates.square_counts(m, [(3, 2, 3, 2)]).value.round().tolist()
    [3.0]
    """
    measurement, listed = _unbucketed(
        measured,
        lambda edges, bucket: queries.squares_by_degree(edges, bucket, cyclic=True),
        "squares_by_degree with cyclic=True",
        keys,
        4,
    )
    x = np.array(listed, dtype=np.float64).reshape(-1, 4).T
    y = np.roll(x, -1, axis=0)
    ab, bc, cd, da = x**2 * (y - 1) + y**2 * (x - 1)
    stretch = (ab + cd) * (bc + da) / np.maximum(2 * (ab + bc + cd + da), 1)
    return _counts(measurement, listed, queries.least_reading, stretch, keys is None)


def total_triangles(measured: Measurements, *, max_degree: int | None = None) -> Estimate:
    """The number of triangles, from `queries.triangle_layers`.

    The first layer counts triangles in full up to some degree, and in part above it. The interval allows for
    any way that they may lie between that degree and ``max_degree``, which defaults to the fitted one.
    Without ``max_degree``, a release of the default recipe is read by its sharper count of closed wedges.

    >>> edges = wl.Session().protect_graph(nx.complete_graph(5), budget=1e6)
    >>> m = wl.queries.triangle_layers(edges, [1 / 8, 1]).noisy_count(spend=1e6)
    >>> round(wl.estimates.total_triangles(m, max_degree=4).value)
    10
    """
    if max_degree is None and (corners := find_corners(measured)):
        total = triangle_totals.from_corners(corners, _degrees_beside(corners.measurement, measured))
        return Estimate(*total, corners.measurement.private)
    measurement, widths = find_layered(measured, queries.triangle_layers, "triangle_layers")
    if max_degree is None:
        max_degree = int(_degrees_beside(measurement, measured, ", or else max_degree=").max(initial=2))
    total = triangle_totals.from_layers(measurement, widths, whole_number(max_degree, "max_degree"))
    return Estimate(*total, measurement.private)


def assortativity(measured: Measurements) -> Estimate:
    """The correlation between the degrees at the two ends of an edge.

    It needs the degrees, and `queries.joint_degrees` or any other sum over the edges by their degrees, as the
    default recipe and ``"jdd"`` have. Where the noise drowns those, the interval widens.

    >>> edges = wl.Session().protect_graph(nx.karate_club_graph(), budget=1e6)
    >>> round(wl.estimates.assortativity(wl.measure_graph(edges, spend=1e6, recipe="jdd")).value, 2)
    -0.48
    """
    measurements = measurements_in(measured)
    if not has_bucketed(measurements, queries.joint_degrees):
        return _assortativity_from_census(measurements)
    measurement, bucket = find_bucketed(measured, queries.joint_degrees, "joint_degrees")
    value, margin = assortativity_and_margin(measurement, bucket, _degrees_beside(measurement, measured))
    value, low, high = np.clip([value, value - margin, value + margin], -1, 1).tolist()
    return Estimate(value, low, high, measurement.private)


def _assortativity_from_census(measurements: Sequence[Observed]) -> Estimate:
    _degree_evidence(measurements)
    interval = intervals_of(measurements).get("assortativity")
    if interval is None or not interval.is_measured:
        raise QueryError(
            "this estimate needs a measurement of wl.queries.degree_gap_layers or joint_degrees on one "
            "undirected graph, as the default recipe makes"
        )
    return Estimate(*interval, all(m.private for m in measurements))


def _degree_evidence(measurements: Iterable[Observed], alternative: str = "") -> DegreeEvidence:
    evidence = DegreeEvidence.of(list(measurements))
    if not evidence.has_curve:
        raise QueryError(
            "this estimate needs the degrees: a release from wl.measure_graph, or a measurement of "
            f"wl.queries.degree_ccdf or degree_sequence{alternative}"
        )
    return evidence


def _degrees_beside(
    measurement: Observed, measured: Measurements, alternative: str = ""
) -> NDArray[np.int64]:
    graph = sources(measurement.plan).keys()
    same_graph = (m for m in measurements_in(measured) if sources(m.plan).keys() == graph)
    return fit(_degree_evidence(same_graph, alternative))


def _unbucketed(
    measured: Measurements,
    query: Callable[[Dataset, int], Dataset],
    what: str,
    keys: Iterable[Record] | None,
    size: int,
) -> tuple[Observed, list[tuple[int, ...]]]:
    def is_key(key: Record) -> bool:
        return type(key) is tuple and len(key) == size and all(type(d) is int and 0 < d < 2**31 for d in key)

    measurement, bucket = find_bucketed(measured, query, what)
    if bucket != 1:
        raise QueryError(
            f"{measurement.name!r} has buckets of {bucket} degrees, whose unequal weights cannot be divided "
            "out. Measure it with bucket=1, or count in a graph from wl.synthesize."
        )
    if keys is None:
        if measurement.keys is None:
            raise QueryError("a measurement outside a release has no list of keys; pass keys= to estimate")
        return measurement, list(filter(is_key, measurement.keys))
    listed = public_keys(keys)
    for key in listed:
        if not is_key(key):
            raise QueryError(f"each key is a tuple of {size} positive degrees, not {key!r}")
    return measurement, listed


def _counts(
    measurement: Observed,
    keys: list[tuple[int, ...]],
    as_measured: Callable[[tuple[int, ...]], tuple[int, ...]],
    stretch: NDArray[np.float64],
    each_once: bool,
) -> pd.DataFrame:
    stored = [as_measured(key) for key in keys]
    margin = LAPLACE_95 * measurement.scale * stretch
    table = interval_table(keys, measurement.lookup(stored) * stretch, margin, measurement.private)
    # A release may list every ordering of the degrees, and a sum over the table must not count them again.
    is_kept = np.array([not each_once or a == b for a, b in zip(keys, stored, strict=True)], dtype=bool)
    return table[is_kept].reset_index(drop=True)
