"""Gathers what the user passed to `synthesize` into a list of independent measurements."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import fingerprint, is_trusted
from wpinq_lab.records import Record
from wpinq_lab.release.observed import Observed, listed_keys


def gather(measured: Any) -> tuple[Observed, ...]:
    """Keeps each noisy value once. Releases share the measurements that were replayed, and counting the same
    noise twice would make a posterior too narrow."""
    given = list(_flatten(measured))
    if not given:
        raise QueryError("there is nothing to fit: pass a Release, or at least one measurement")
    kept: dict[int, Observed] = {}
    # Live measurements first, as they hold every key.
    for position in sorted(range(len(given)), key=lambda i: listed_keys(given[i]) is not None):
        twins = [other for other in kept.values() if _same_question(other, given[position])]
        if (unseen := _unseen(given[position], twins)) is not None:
            kept[position] = unseen
    return tuple(kept[position] for position in sorted(kept))


def _flatten(measured: Any) -> Iterator[Observed]:
    if hasattr(type(measured), "_lookup"):
        yield measured
    elif hasattr(measured, "measurements"):
        yield from measured.measurements
    elif hasattr(measured, "noisy_count"):
        raise QueryError(
            "a query must be measured before it is fitted: pass query.noisy_count(epsilon=...), "
            "or for a graph wl.measure_graph(edges, spend=...)"
        )
    elif isinstance(measured, str | os.PathLike):
        from wpinq_lab.release.release import Release

        yield from Release.load(measured).measurements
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
    if is_trusted(one._plan) or is_trusted(other._plan):
        return one._plan is other._plan
    return fingerprint(one._plan) == fingerprint(other._plan)


def _unseen(measurement: Observed, twins: Sequence[Observed]) -> Observed | None:
    """The part of ``measurement`` whose values none of ``twins`` has, if there is any."""
    if not twins:
        return measurement
    # Independent noise differs at every key, so for a live measurement any one key tells.
    keys = [None] if (listed := listed_keys(measurement)) is None else listed
    values = measurement._lookup(keys)
    new = np.all([twin._lookup(keys) != values for twin in twins], axis=0)
    if new.all():
        return measurement
    return _Remainder(measurement, list(itertools.compress(keys, new)), values[new]) if new.any() else None


class _Remainder:
    """A released measurement, at some of its keys."""

    def __init__(self, whole: Observed, keys: Sequence[Record], values: NDArray[np.float64]) -> None:
        self.name, self.scale, self.private = whole.name, whole.scale, whole.private
        self._plan, self._rehearsal_id = whole._plan, whole._rehearsal_id
        self._keys, self._values = keys, values
        self._by_key = dict(zip(keys, values.tolist(), strict=True))

    def _lookup(self, keys: Sequence[Record]) -> NDArray[np.float64]:
        return np.array([self._by_key.get(key, np.nan) for key in keys], float)
