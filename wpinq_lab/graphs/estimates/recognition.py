"""Finds the measurement of a library query among others, and the arguments that it was built with.

An estimate divides out the weights of one exact query, so it must not be fooled by a name or a near miss, nor
miss the same query spelled another way. Plans are therefore compared by their derived forms: by what one
edge, triangle or square adds to each key, for many combinations of degrees.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from math import isclose
from typing import NamedTuple, TypeVar

import numpy as np

from wpinq_lab.engine.explain import checked_form
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.pattern import EDGE, Pattern
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.engine.weighing.ranks import NodeTraits
from wpinq_lab.engine.weighing.tabulate import tabulate_capped, tabulate_degrees
from wpinq_lab.errors import QueryError
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.analysis.structure import walk
from wpinq_lab.language.plan import Plan, Shave
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.privacy import Dataset, Session, plan_of
from wpinq_lab.records import Record
from wpinq_lab.release.gather import Measurements, gather

Argument = TypeVar("Argument")

# Every small degree, and larger ones at even ratios.
_DEGREES = np.unique(np.geomspace(2, 10**7, 200).astype(np.int64))
_COMBINATIONS = 400
# So large that its bucket's number gives the bucket's width exactly.
_HUGE_DEGREE = 2**50


class Corners(NamedTuple):
    """A key that counts triangles' corners: in full up to degree ``top``, and as ``top / d`` above it."""

    measurement: Observed
    key: Record
    top: float


def measurements_in(measured: Measurements) -> tuple[Observed, ...]:
    try:
        return gather(measured)
    except QueryError:
        raise QueryError(
            "an estimate takes a Release, a measurement from noisy_count, or a list of those"
        ) from None


def find_bucketed(
    measured: Measurements, query: Callable[[Dataset, int], Dataset], what: str
) -> tuple[Observed, int]:
    """The measurement of ``query(edges, bucket)``, and that bucket."""
    return _find(measured, query, _buckets, what)


def has_bucketed(measurements: Sequence[Observed], query: Callable[[Dataset, int], Dataset]) -> bool:
    return bool(_matches(measurements, query, _buckets))


def find_layered(
    measured: Measurements, query: Callable[[Dataset, Sequence[float]], Dataset], what: str
) -> tuple[Observed, Sequence[float]]:
    """The measurement of ``query(edges, widths)``, and those widths."""
    return _find(measured, query, _widths, what)


def find_corners(measured: Measurements) -> Corners | None:
    """As `queries.closed_wedges` gives, if there is just one such key and a release holds it."""
    found = [corners for m in measurements_in(measured) for corners in _corners(m)]
    return found[0] if len(found) == 1 else None


def _corners(measurement: Observed) -> Iterable[Corners]:
    form = _form(measurement.plan)
    if form.patterns or form.sides:
        return
    tables = [tabulate_capped(term, NodeTraits(np.append(1, _DEGREES))) for term in form.capped]
    terms_at = Counter(key for key, *_ in tables)
    for key, each, cap, sign in tables:
        if sign > 0 and each[0] > 0 and terms_at[key] == 1 and key in (measurement.keys or ()):
            top = 1 / each[0]
            if np.allclose(each[1:] * np.maximum(top, _DEGREES), 1) and cap >= 1:
                yield Corners(measurement, key, top)


def _find(
    measured: Measurements,
    query: Callable[[Dataset, Argument], Dataset],
    guess: Callable[[Plan], Iterable[Argument]],
    what: str,
) -> tuple[Observed, Argument]:
    found = _matches(measurements_in(measured), query, guess)
    if not found:
        raise QueryError(f"this estimate needs a measurement of wl.queries.{what} on an undirected graph")
    if len(found) > 1:
        names = ", ".join(repr(measurement.name) for measurement in found)
        raise QueryError(f"{names} all measure wl.queries.{what}; pass only one of them")
    return found.popitem()


def _matches(
    measurements: Sequence[Observed],
    query: Callable[[Dataset, Argument], Dataset],
    guess: Callable[[Plan], Iterable[Argument]],
) -> dict[Observed, Argument]:
    edges = Session.rehearsal().protect_graph([(0, 1)], budget=1)
    return {
        measurement: argument
        for measurement in measurements
        for argument in guess(measurement.plan)
        if _behave_alike(measurement.plan, plan_of(query(edges, argument)))
    }


def _widths(plan: Plan) -> set[Sequence[float]]:
    return {node.widths for node in walk(plan) if isinstance(node, Shave) and isinstance(node.widths, tuple)}


def _buckets(plan: Plan) -> set[int]:
    keys = [
        key
        for pattern, terms in _form(plan).patterns.items()
        if pattern.size > 1 and all(term.layers is None for term in terms)
        for _, key in _weights(terms, pattern, np.full((1, pattern.size), _HUGE_DEGREE))
    ]
    numbers = {key[0] for key in keys if type(key) is tuple and key and type(key[0]) is int}
    return {_HUGE_DEGREE // number for number in numbers if 0 < number <= _HUGE_DEGREE}


def _form(plan: Plan) -> Form:
    """Empty unless the plan has one that reads nothing but degrees."""
    form = checked_form(plan)
    return form if isinstance(form, Form) and not attributes(plan) else Form()


def _behave_alike(plan: Plan, model: Plan) -> bool:
    own, wanted = _form(plan), _form(model)
    if own.capped or own.patterns.keys() != wanted.patterns.keys():
        return False
    pairs = [
        (own.sides, wanted.sides, EDGE),
        *((own.patterns[s], wanted.patterns[s], s) for s in wanted.patterns),
    ]
    for terms, wanted_terms, pattern in pairs:
        degrees = np.random.default_rng(0).choice(_DEGREES, (_COMBINATIONS, pattern.size))
        one, other = _weights(terms, pattern, degrees), _weights(wanted_terms, pattern, degrees)
        if not all(isclose(one.get(at, 0), other.get(at, 0), rel_tol=1e-6) for at in one | other):
            return False
    return True


def _weights(terms: Sequence[Term], pattern: Pattern, degrees: Ints) -> dict[tuple[int, Record], float]:
    """What a copy of the pattern adds, by its row of ``degrees`` and the key."""
    totals: dict[tuple[int, Record], float] = {}
    for rows, codes, weights, keys in tabulate_degrees(terms, pattern, degrees):
        for row, code, weight in zip(rows.tolist(), codes.tolist(), weights.tolist(), strict=True):
            totals[row, keys[code]] = totals.get((row, keys[code]), 0.0) + weight
    return totals
