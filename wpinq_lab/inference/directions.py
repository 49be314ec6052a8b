"""What the measurements of a directed graph say: of its skeleton, and of the directions on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wpinq_lab.language.analysis.arcs import counts_pairs, on_one_end, on_skeleton
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.measurements.observed import Observed


class Pairs(NamedTuple):
    """Noisy numbers of pairs of nodes, each with noise of the given Laplace scale."""

    joined: float
    mutual: float
    scale: float


def is_directed(measured: Sequence[Observed]) -> bool:
    return any(source.kind == "digraph" for m in measured for source in sources(m.plan).values())


def of_skeleton(measured: Sequence[Observed]) -> list[Observed]:
    """Those that tell of an undirected graph: the source itself, or else its skeleton."""
    if not is_directed(measured):
        return list(measured)
    return [replace(m, plan=plan) for m in measured if (plan := on_skeleton(m.plan))]


def of_one_end(measured: Sequence[Observed], end: int) -> list[Observed]:
    """Those that tell of the out-degrees (0) or the in-degrees (1), as if of an undirected graph."""
    return [replace(m, plan=plan) for m in measured if (plan := on_one_end(m.plan, end))]


def measured_pairs(measured: Sequence[Observed]) -> Pairs | None:
    """By the sharpest measurement of `wl.queries.reciprocity`, if there is one."""
    found = [
        Pairs(*(values / 2).clip(-1e15, 1e15).tolist(), min(m.scale, 1e15) / 2)  # type: ignore[call-arg]
        for m in measured
        if counts_pairs(m.plan) and not np.isnan(values := m.lookup([0, 1])).any()
    ]
    return min(found, key=lambda pairs: pairs.scale, default=None)
