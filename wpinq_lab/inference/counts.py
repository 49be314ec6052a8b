"""Measurements of named statistics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Source, Statistic
from wpinq_lab.measurements.observed import Observed

_LARGEST = 1e12


class Count(NamedTuple):
    measurement: Observed
    name: str
    given: dict[str, Any]

    @property
    def source(self) -> Source:
        return next(iter(sources(self.measurement.plan).values()))

    @property
    def value(self) -> float:
        return float(self.measurement.lookup(["total"]).clip(-_LARGEST, _LARGEST)[0])

    @property
    def error(self) -> float:
        return math.sqrt(2) * min(max(self.measurement.scale, 1e-3), _LARGEST)


def counts_of(measured: Sequence[Observed], *names: str) -> list[Count]:
    """Those statistics of the whole graph, if they have their values."""
    whole = [
        (m, m.plan) for m in measured if isinstance(m.plan, Statistic) and isinstance(m.plan.input, Source)
    ]
    found = [Count(m, plan.name, dict(plan.parameters)) for m, plan in whole if plan.name in names]
    return [c for c in found if c.measurement.keys or not math.isnan(c.value)]


def sharpest(measured: Sequence[Observed], name: str) -> Count | None:
    return min(counts_of(measured, name), key=lambda count: count.error, default=None)
