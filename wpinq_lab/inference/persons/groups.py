"""One attribute's mixing. Each group has its own activity, and its own leaning towards itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.fitting import least_squares
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.mixing import Mixing
from wpinq_lab.inference.persons.degrees import Law
from wpinq_lab.records import Record, order_key

# Standard deviations of logarithms: of a group's mean degree, of its own leaning, and of the common leaning.
_ACTIVITY, _OWN_LEANING, _LEANING = 0.25, 0.5, 2.0
# Small groups, such as those who gave no answer, tend to have fewer ties each.
_SIZE_PULL = 1.2
# People differ in what share of their ties are of a kind.
_UNEVEN = np.array([0.6, 1.0, 1.4])
_CUT_ERROR = 0.3
# A tie is cut at either end. Where both are full, it is one loss and not two.
_OVERLAP = 0.85
_MODEL_ERROR = 0.005


class GroupFit(NamedTuple):
    # Of a network with one end in all.
    mixing: Mixing
    homophily: Interval


def fit_groups(
    counts: Sequence[Count], sizes: Counter[Record], law: Law, ties: tuple[float, float], doubt: float
) -> GroupFit:
    """``ties`` is their number and its error; of a directed graph, the arcs. ``doubt`` is a size's error."""
    groups = sorted(sizes, key=order_key)
    people, size = np.array([sizes[group] for group in groups], float), len(groups)
    activity = np.hypot(_ACTIVITY, np.minimum(np.hypot(doubt, np.sqrt(people)) / people, 1))

    def ends_of(parameters: Floats) -> Floats:
        pull = people**_SIZE_PULL * np.exp(activity * parameters[2 : 2 + size])
        leaning = np.exp(_LEANING * parameters[1] + _OWN_LEANING * parameters[2 + size :])
        ends = np.outer(pull, pull) * np.where(np.eye(size), leaning, 1)
        return ends * 2 * ties[0] * np.exp(parameters[0] * ties[1] / ties[0]) / ends.sum()

    def kept(ends: Floats, cap: float | Floats) -> Floats:
        """By group, the share of these ends that is left."""
        load = np.maximum(ends / people * law.nodes.sum() / law.ends, 1e-9)
        return law.kept(np.outer(cap / load, 1 / _UNEVEN)) @ _UNEVEN / _UNEVEN.sum()

    def predicted(count: Count, ends: Floats) -> tuple[Floats, Floats]:
        """With its cap, and without."""
        within, caps = ends.diagonal(), dict(count.given.get("caps", ()))
        cap = count.given.get("cap") or np.array([caps.get(group, 1) for group in groups], float)
        if count.name == "capped_ties_between":
            between = ends - np.diag(within)
            left = kept(between.sum(axis=1), cap) ** _OVERLAP
            return np.array([left @ between @ left / 2]), np.array([between.sum() / 2])
        both = np.array([within * kept(within, cap) ** (2 * _OVERLAP), within]) / 2
        capped, plain = both.sum(axis=1, keepdims=True) if count.name == "capped_ties_within" else both / cap
        return capped, plain

    noisy = [c.measurement.lookup(["total"] if "capped" in c.name else groups) for c in counts]
    values = np.concatenate(noisy).clip(-1e12, 1e12)

    def misses(parameters: Floats) -> Floats:
        capped = np.concatenate([predicted(count, ends_of(parameters))[0] for count in counts])
        return np.concatenate([parameters, np.nan_to_num(capped - values) / spreads])

    spreads = errors = np.concatenate(
        [np.full(len(each), c.error) for c, each in zip(counts, noisy, strict=True)]
    )
    for _ in range(2):
        fit = least_squares(misses, np.zeros(2 + 2 * size), reach=6)
        capped, plain = np.hstack([predicted(count, ends_of(fit.best)) for count in counts])
        spreads = np.hypot(errors, _CUT_ERROR * (plain - capped))
    ends = ends_of(fit.best)
    mixing = Mixing(groups, ends / ends.sum())
    if size < 2:
        return GroupFit(mixing, Interval(0.0, -1.0, 1.0))
    spread = fit.draws(lambda each: Mixing(groups, ends_of(each)).homophily).std()
    return GroupFit(mixing, Interval.normal(mixing.homophily, float(np.hypot(spread, _MODEL_ERROR)), -1, 1))
