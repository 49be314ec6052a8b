"""Gathers what the user passed to `synthesize` into a list of independent measurements."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.structure import fingerprint, is_trusted
from wpinq_lab.measurements.observed import Observable, Observed, is_query, observed
from wpinq_lab.release.release import Release, observed_in

# What users may pass for measurements: a release or its file, one measurement, or a collection of those.
Measurements: TypeAlias = "Release | Observable | Observed | str | os.PathLike[str] | Iterable[Measurements]"


def gather(measured: object) -> tuple[Observed, ...]:
    """Keeps each noisy value once. Releases share the measurements that were replayed, and counting the same
    noise twice would make a posterior too narrow."""
    given = list(_flatten(measured))
    if not given:
        raise QueryError("there is nothing to fit: pass a Release, or at least one measurement")
    kept: dict[int, Observed] = {}
    # Live measurements first, as they hold every key.
    for position in sorted(range(len(given)), key=lambda i: given[i].keys is not None):
        twins = [other for other in kept.values() if _same_question(other, given[position])]
        if (unseen := _unseen(given[position], twins)) is not None:
            kept[position] = unseen
    return tuple(kept[position] for position in sorted(kept))


def _flatten(measured: object) -> Iterator[Observed]:
    if isinstance(measured, Observable | Observed):
        yield observed(measured)
    elif isinstance(measured, Release):
        yield from observed_in(measured)
    elif is_query(measured):
        raise QueryError(
            "a query must be measured before it is fitted: pass query.noisy_count(epsilon=...), "
            "or for a graph wl.measure_graph(edges, spend=...)"
        )
    elif isinstance(measured, str | os.PathLike):
        yield from observed_in(Release.load(measured))
    elif isinstance(measured, Iterable) and not hasattr(measured, "edges") and not hasattr(measured, "shape"):
        for item in measured.values() if isinstance(measured, Mapping) else measured:
            yield from _flatten(item)
    else:
        raise QueryError(
            f"synthesis fits a Release, or measurements from noisy_count, not a {type(measured).__name__}"
        )


def _same_question(one: Observed, other: Observed) -> bool:
    if one.scale != other.scale:
        return False
    if is_trusted(one.plan) or is_trusted(other.plan):
        return one.plan is other.plan
    # One of them may come from a file of the first release.
    return any(
        fingerprint(one.plan, as_compiled=a) == fingerprint(other.plan, as_compiled=a) for a in (False, True)
    )


def _unseen(measurement: Observed, twins: Sequence[Observed]) -> Observed | None:
    """The part of ``measurement`` whose values none of ``twins`` has, if there is any."""
    if not twins:
        return measurement
    # Independent noise differs at every key, so for a live measurement any one key tells.
    keys = (None,) if measurement.keys is None else measurement.keys
    values = measurement.lookup(keys)
    new = np.all([twin.lookup(keys) != values for twin in twins], axis=0)
    if new.all():
        return measurement
    return measurement.holding(list(itertools.compress(keys, new)), values[new]) if new.any() else None
