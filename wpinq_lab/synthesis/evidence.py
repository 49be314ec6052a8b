"""Gathers what the user passed to `synthesize` into a list of independent measurements."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from wpinq_lab.engine.observed import Observed
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import fingerprint, is_trusted
from wpinq_lab.synthesis.residuals import listed_keys


def gather(measured: Any) -> tuple[Observed, ...]:
    """Keeps one of each measurement. Releases share the ones that were replayed, and counting the same
    noise twice would make a posterior too narrow."""
    kept: list[Observed] = []
    for measurement in _flatten(measured):
        if not any(_covers(other, measurement) for other in kept):
            kept = [other for other in kept if not _covers(measurement, other)] + [measurement]
    if not kept:
        raise QueryError("there is nothing to fit: pass a Release, or at least one measurement")
    return tuple(kept)


def _flatten(measured: Any) -> Iterator[Observed]:
    if hasattr(type(measured), "_lookup"):
        yield measured
    elif hasattr(measured, "measurements"):
        yield from measured.measurements
    elif hasattr(measured, "noisy_count"):
        raise QueryError("a query must be measured before it is fitted: pass query.noisy_count(epsilon=...)")
    elif isinstance(measured, str | os.PathLike):
        from wpinq_lab.synthesis.release import Release

        yield from Release.load(measured).measurements
    elif isinstance(measured, Iterable) and not hasattr(measured, "edges") and not hasattr(measured, "shape"):
        for item in measured.values() if isinstance(measured, Mapping) else measured:
            yield from _flatten(item)
    else:
        raise QueryError(
            f"synthesis fits a Release, or measurements from noisy_count, not a {type(measured).__name__}"
        )


def _covers(wide: Observed, narrow: Observed) -> bool:
    """Whether ``wide`` has the very same noisy values wherever ``narrow`` has one."""
    if wide is narrow:
        return True
    if wide.scale != narrow.scale or is_trusted(wide._plan) or is_trusted(narrow._plan):
        return False
    if fingerprint(wide._plan) != fingerprint(narrow._plan):
        return False
    keys = listed_keys(narrow)
    if keys is None:
        if listed_keys(wide) is not None:
            return False
        # Independent noise differs at every key, so any one key tells.
        keys = [None]
    return bool(np.array_equal(wide._lookup(keys), narrow._lookup(keys)))
