"""One attribute's mixing. Each group has its own activity, and its own leaning towards itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats
from wpinq_lab.inference.fitting import least_squares, settled
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.mixing import Mixing
from wpinq_lab.inference.persons.degrees import Law
from wpinq_lab.records import Record, order_key

# Standard deviations of logarithms: of a group's mean degree, and of the share of ties that are made at
# random, in one group and in all. The rest are made within the group.
_ACTIVITY, _OWN_LEANING, _LEANING = 0.2, 0.15, 0.8
_USUALLY_AT_RANDOM = 0.75
# Small groups, such as those who gave no answer, tend to have fewer ties each.
SIZE_PULL = 1.13
# People differ in what share of their ties are of a kind: by this much, and by chance.
_UNEVEN, _THREE_POINTS = 0.3, np.array([-1.22, 0, 1.22])
# Where degrees are uneven, the best-connected have up to so many times their share of ties between groups.
_AT_HUBS = 1.3
_CUT_ERROR = 0.3
# A tie is cut at either end. Where both are full, it is one loss and not two.
_OVERLAP = 0.92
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
    at_hubs = float(np.interp(law.unevenness, [0.5, 0.85], [1, _AT_HUBS]))
    copies = {count.measurement: _copies(count, groups) for count in counts}

    def ends_of(parameters: Floats) -> Floats:
        pull = people**SIZE_PULL * np.exp(activity * parameters[2 : 2 + size])
        leaning = _LEANING * parameters[1] + _OWN_LEANING * parameters[2 + size :]
        at_random = pull * _USUALLY_AT_RANDOM * np.exp(-leaning)
        ends = (np.outer(at_random, at_random) / at_random.sum() + np.diag(pull - at_random)).clip(0)
        return ends * 2 * ties[0] * np.exp(parameters[0] * ties[1] / ties[0]) / ends.sum()

    def capped(ends: Floats, each: Floats, cap: float | Floats) -> Floats:
        """By pair of groups, the capped count of ties that stand for ``each`` copies."""
        load = np.maximum((ends * each).sum(axis=1), 1e-9)
        by_chance = 0.7 * people * (ends * each**2).sum(axis=1) / load**2
        factors = 1 + np.sqrt(_UNEVEN**2 + by_chance).clip(max=0.75)[:, None] * _THREE_POINTS
        kept = law.kept((cap * people * law.mean / load)[:, None] / factors) * factors
        left = (kept.sum(axis=1) / 3) ** _OVERLAP
        return left[:, None] * ends * each * left / 2

    def predicted(count: Count, ends: Floats) -> tuple[Floats, Floats]:
        """Its values, and how much of each its caps have cut off."""
        each, cap = copies[count.measurement]
        if count.name == "ties_within_groups":
            within = capped(ends, each, cap).diagonal()
            return within / cap, (ends.diagonal() / 2 - within) / cap
        sides = each.clip(0), (-each).clip(0)
        above, below = capped(ends, sides[0], cap).sum(), capped(ends, sides[1], cap / at_hubs).sum()
        cut = np.hypot((ends * sides[0]).sum() / 2 - above, (ends * sides[1]).sum() / 2 - below)
        return np.array([above - below]), np.array([cut])

    noisy = [c.measurement.lookup(groups if c.name == "ties_within_groups" else ["total"]) for c in counts]
    values = np.concatenate(noisy).clip(-1e12, 1e12)

    def misses(parameters: Floats) -> Floats:
        ends = ends_of(parameters)
        found = np.concatenate([predicted(count, ends)[0] for count in counts])
        return np.concatenate([parameters, np.nan_to_num(found - values) / spreads])

    spreads = errors = np.concatenate(
        [np.full(len(each), c.error) for c, each in zip(counts, noisy, strict=True)]
    )
    for _ in range(2):
        fit = least_squares(misses, np.zeros(2 + 2 * size), reach=6)
        cuts = np.concatenate([predicted(count, ends_of(fit.best))[1] for count in counts])
        spreads = np.hypot(errors, _CUT_ERROR * cuts)
    ends = ends_of(fit.best)
    mixing = Mixing(groups, settled(ends / ends.sum()))
    if size < 2:
        return GroupFit(mixing, Interval(0.0, -1.0, 1.0))
    spread = fit.draws(lambda each: Mixing(groups, ends_of(each)).homophily).std()
    return GroupFit(mixing, Interval.normal(mixing.homophily, float(np.hypot(spread, _MODEL_ERROR)), -1, 1))


def _copies(count: Count, groups: Sequence[Record]) -> tuple[Floats, float | Floats]:
    """How many copies a tie between each two groups stands for, and the cap on them."""
    if count.name == "ties_within_groups":
        caps = dict(count.given["caps"])
        return np.diag([float(group in caps) for group in groups]), np.array([caps.get(g, 1) for g in groups])
    toll_of = dict(count.given["tolls"])
    tolls = np.array([toll_of.get(group, 0) for group in groups])
    return count.given["bonus"] * np.eye(len(groups)) - np.add.outer(tolls, tolls), count.given["cap"]
