"""Counts and statistics that people can read, with 95% intervals. They use noisy values only, and are free.

``measured`` is a `Release`, a measurement, or a list of those; each function finds what it needs there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.inference import by_degree, triangle_layers
from wpinq_lab.inference.degrees.fit import fit
from wpinq_lab.inference.degrees.readings import DegreeCurves
from wpinq_lab.inference.evidence import Evidence, evidence_of, graphs_in
from wpinq_lab.inference.figures import figure_named, intervals_of
from wpinq_lab.inference.recognition import Meaning
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.measurements.observed import LAPLACE_95, Observed, interval_table, public_keys
from wpinq_lab.release.gather import Measurements, gather

if TYPE_CHECKING:
    import pandas as pd

    from wpinq_lab.records import Record

__all__ = [
    "Estimate",
    "assortativity",
    "degrees",
    "joint_degree_counts",
    "square_counts",
    "stars",
    "total_triangles",
    "triangle_counts",
]

Argument = TypeVar("Argument")

_NEEDS_DEGREES = (
    "this estimate needs the degrees: a release from wl.measure_graph, or a measurement of "
    "wl.queries.degree_ccdf or degree_sequence"
)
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
    evidence = _with_degrees(measured)
    assert evidence.degrees is not None
    return evidence.degrees.copy() if refine else fit(_curves(evidence, "refine=False"), refine=False)


def stars(measured: Measurements, k: int) -> Estimate:
    """The number of k-stars, ``sum(comb(d, k))``, from the fitted degrees.

    The interval comes from measuring those degrees again with simulated noise, and fitting each time.

    >>> edges = wl.Session().protect_graph(nx.star_graph(4), budget=10_000)
    >>> wl.estimates.stars(wl.measure_graph(edges, spend=10_000, recipe="degrees"), 2).value
    6.0
    """
    from scipy.special import comb

    size, evidence = whole_number(k, "k", most=20), _with_degrees(measured)
    curves = _curves(evidence, "stars")
    fitted, rng = fit(curves), np.random.default_rng(0)
    value = float(comb(fitted, size).sum())
    # Under heavy noise the refined fit drops doubtful hubs and the path keeps them. Either may be right.
    errors = np.array(
        [
            comb(fit(curves.simulated(truth, rng)), size).sum() - comb(truth, size).sum()
            for truth in [fitted, fit(curves, refine=False)] * (_REFITS // 2)
        ]
    )
    # Wider than a normal interval: one hub's Laplace noise can dominate, and the spread is itself estimated.
    margin = 2.5 * math.sqrt(np.mean(errors**2))
    return Estimate(value, max(value - margin, 0), value + margin, _is_private(evidence))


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
    measurement, listed = _unbucketed(measured, by_degree.EDGES, keys)
    if keys is None:
        listed = list(dict.fromkeys(tuple(sorted(key)) for key in listed))
    a, b = ends = np.array(listed, dtype=np.float64).reshape(-1, 2).T
    both = np.array([measurement.lookup(listed), measurement.lookup([key[::-1] for key in listed])])
    # Unequal degrees are measured twice, once in each order. Equal ones have both directions under one key.
    is_twice = ~np.isnan(both).any(axis=0) & (a != b)
    weights = np.where(is_twice, both.mean(axis=0), np.fmax(*both))
    stretch = by_degree.EDGES.copies_per_unit(ends) / np.where(a == b, 2, 1)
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
    return _counts(measured, by_degree.TRIANGLES, keys)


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
    return _counts(measured, by_degree.SQUARES, keys)


def total_triangles(measured: Measurements, *, max_degree: int | None = None) -> Estimate:
    """The number of triangles, with the interval of `assess`.

    It needs the degrees, and any sum over the triangles by their degrees, as the default recipe has. Without
    the degrees, `queries.triangle_layers` and a bound ``max_degree`` will do.

    >>> edges = wl.Session().protect_graph(nx.complete_graph(5), budget=1e6)
    >>> m = wl.queries.triangle_layers(edges, [1 / 8, 1]).noisy_count(spend=1e6)
    >>> round(wl.estimates.total_triangles(m, max_degree=4).value)
    10
    """
    most = None if max_degree is None else whole_number(max_degree, "max_degree")
    if found := _figure(measured, "triangles"):
        return found
    measurement, widths = _find(measured, "triangle_layers", lambda meaning: meaning.triangle_layers)
    if most is None:
        raise QueryError(f"{_NEEDS_DEGREES}, or else max_degree=")
    return Estimate(*triangle_layers.from_layers(measurement, widths, most), measurement.private)


def assortativity(measured: Measurements) -> Estimate:
    """The correlation between the degrees at the two ends of an edge, with the interval of `assess`.

    It needs the degrees, and `queries.joint_degrees` or any other sum over the edges by their degrees, as the
    default recipe and ``"jdd"`` have. Where the noise drowns those, the interval widens.

    >>> edges = wl.Session().protect_graph(nx.karate_club_graph(), budget=1e6)
    >>> round(wl.estimates.assortativity(wl.measure_graph(edges, spend=1e6, recipe="jdd")).value, 2)
    -0.48
    """
    if found := _figure(measured, "assortativity"):
        return found
    _with_degrees(measured)
    raise QueryError(
        "this estimate needs a measurement of wl.queries.degree_gap_layers or joint_degrees on one "
        "undirected graph, as the default recipe makes"
    )


def _gathered(measured: Measurements) -> tuple[Observed, ...]:
    try:
        return gather(measured)
    except QueryError:
        raise QueryError(
            "an estimate takes a Release, a measurement from noisy_count, or a list of those"
        ) from None


def _of_each_graph(measured: Measurements) -> dict[str, Evidence]:
    measurements = _gathered(measured)
    return {name: evidence_of(measurements, name) for name in graphs_in(measurements)}


def _with_degrees(measured: Measurements) -> Evidence:
    if not (evidence := evidence_of(_gathered(measured))).has_degrees:
        raise QueryError(_NEEDS_DEGREES)
    return evidence


def _curves(evidence: Evidence, wanted: str) -> DegreeCurves:
    if not evidence.curves.has_curve:
        raise QueryError(
            f"{wanted} needs a measured curve of the degrees, and with person='node' they are only modelled. "
            "wl.estimates.degrees(measured) gives the modelled ones."
        )
    return evidence.curves


def _is_private(evidence: Evidence) -> bool:
    return all(m.private for m in evidence.measured)


def _figure(measured: Measurements, name: str) -> Estimate | None:
    found = {
        graph: Estimate(*interval, _is_private(evidence))
        for graph, evidence in _of_each_graph(measured).items()
        for interval in intervals_of(evidence, [figure_named(name)]).values()
        if interval.is_measured
    }
    if len(found) > 1:
        raise QueryError(f"these measure the {name} of several graphs ({', '.join(found)}); pass one's")
    return next(iter(found.values()), None)


def _find(
    measured: Measurements, query: str, argument_in: Callable[[Meaning], Argument | None]
) -> tuple[Observed, Argument]:
    """The one measurement of a library query, and the argument that it was built with."""
    found = {
        measurement: argument
        for evidence in _of_each_graph(measured).values()
        for measurement, meaning in evidence.skeleton.meanings.items()
        if (argument := argument_in(meaning))
    }
    if not found:
        raise QueryError(f"this estimate needs a measurement of wl.queries.{query} on an undirected graph")
    if len(found) > 1:
        names = ", ".join(repr(measurement.name) for measurement in found)
        raise QueryError(f"{names} all measure wl.queries.{query}; pass only one of them")
    return found.popitem()


def _unbucketed(
    measured: Measurements, kind: by_degree.ByDegree, keys: Iterable[Record] | None
) -> tuple[Observed, list[tuple[int, ...]]]:
    size = kind.size

    def is_key(key: Record) -> bool:
        return type(key) is tuple and len(key) == size and all(type(d) is int and 0 < d < 2**31 for d in key)

    measurement, bucket = _find(measured, kind.query, lambda meaning: meaning.buckets.get(kind))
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


def _counts(measured: Measurements, kind: by_degree.ByDegree, keys: Iterable[Record] | None) -> pd.DataFrame:
    measurement, listed = _unbucketed(measured, kind, keys)
    if keys is None:
        # A release may list every ordering of the degrees, and the table must not count them again.
        listed = [key for key in listed if key in kind.keys(key)]
    stretch = kind.copies_per_unit(np.array(listed, dtype=np.float64).reshape(-1, kind.size).T)
    values = measurement.lookup([kind.keys(key)[0] for key in listed]) * stretch
    return interval_table(listed, values, LAPLACE_95 * measurement.scale * stretch, measurement.private)
