"""The degrees, as a generalised gamma law: a family that holds the log-normal, the gamma and the Weibull."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.inference.fitting import least_squares, robust
from wpinq_lab.statistics.capped import ties_at_nodes
from wpinq_lab.statistics.packing import flows_out

MOST_PEOPLE = 5_000_000
# The 99th percentile of the degrees is taken to be about max_ties over this.
HEADROOM = 1.4
_TRIAL_NODES, _TRIAL_ENDS = 2000, 20_000
# What the law's shape may put into a sum of degrees, as a share of it; and the doubt in what a cap cuts off.
_SHAPE_ERROR, _CUT_ERROR = 0.006, 0.3
_ABOVE_EVERY_CAP = 0.025
_EVEN_SKEW = 0.9


@dataclass(frozen=True, eq=False)
class Law:
    """So many ``nodes`` have about each of the ``degrees``, which rise."""

    degrees: Floats
    nodes: Floats

    @cached_property
    def ends(self) -> float:
        return float(self.degrees @ self.nodes)

    @cached_property
    def mean(self) -> float:
        return self.ends / float(self.nodes.sum())

    @property
    def unevenness(self) -> float:
        """The degrees' coefficient of variation."""
        return math.sqrt(max(self.nodes.sum() * (self.degrees**2 @ self.nodes) / self.ends**2 - 1, 0))

    def kept(self, cap: float | Floats) -> Floats:
        """The share of the ends that is left when each degree is cut to ``cap``."""
        return np.asarray(np.interp(cap, *self._kept_at_degrees))

    @cached_property
    def _kept_at_degrees(self) -> tuple[Floats, Floats]:
        caps = np.append(0, self.degrees)
        return caps, np.append(0, np.cumsum(np.diff(caps) * np.cumsum(self.nodes[::-1])[::-1])) / self.ends

    def quantiles(self, shares: Floats) -> Floats:
        below = np.cumsum(self.nodes) / self.nodes.sum()
        bounds = np.append((self.degrees[1:] + self.degrees[:-1]) / 2, self.degrees[-1] + 0.49)
        return np.interp(shares, np.append(0, below), np.append(0.51, bounds))

    def sequence(self, count: int) -> Ints:
        """Largest first."""
        return self.quantiles((np.arange(count)[::-1] + 0.5) / max(count, 1)).round().astype(np.int64)


class DegreeFit(NamedTuple):
    law: Law
    # As `Fit.draws` gives them.
    people: Floats
    pairs: Floats


def fit_degrees(counts: Sequence[Count], max_ties: int, rows: tuple[float, float] | None) -> DegreeFit:
    """``rows`` is the noisy number of rows in the node table, and its error."""
    values, errors = np.array([(count.value, count.error) for count in counts]).T
    ends = max(2 * c.value for c in counts if c.name == "capped_joined_pairs")
    highest = max(c.given["cap"] for c in counts if c.name == "capped_joined_pairs")
    with_ties = [c.value for c in counts if c.given.get("tails") == 1]
    people = float(np.clip(max(with_ties + [rows[0] if rows else 0, ends / max_ties]), 3, MOST_PEOPLE))
    mean = float(np.clip(ends / people, 1.2, min(people, 4 * max_ties)))
    grid = np.unique(np.geomspace(1, min(people, 5 * max_ties), 120).round())
    widths = np.gradient(grid)

    def law_of(parameters: Floats) -> Law:
        log_nodes, centre, log_spread, skew = parameters
        x, skew = (np.log(grid) - centre) / math.exp(log_spread), skew or 1e-6
        log_density = (skew * x - np.expm1(np.minimum(skew * x, 200))) / skew**2
        nodes = np.exp(log_density - log_density.max()) * widths / grid
        return Law(grid, nodes * min(math.exp(log_nodes), MOST_PEOPLE) / nodes.sum())

    def misses(parameters: Floats) -> Floats:
        law = law_of(parameters)
        predicted = np.array([_roughly(count, law) for count in counts]) * ratios
        # The guess at max_ties hardly matters while it is in the range that is advised.
        off_guess = math.log(HEADROOM * law.quantiles(np.array([0.99]))[0] / max_ties)
        priors = [
            (parameters[0] - start[0]) / 2,
            (parameters[1] - start[1]) / 2,
            (parameters[2] - start[2]) / 0.6,
            (parameters[3] - start[3]) / 0.8,
            robust(off_guess**3 / (off_guess**2 + 0.1) / 0.3),
            # What lies above the highest cap is seen by no count, so as little of it as will do.
            (1 / float(law.kept(highest)) - 1) / _ABOVE_EVERY_CAP,
        ]
        if rows:  # Nearly all who have a row have a tie, as a rule.
            priors.append(robust((law.nodes.sum() - 0.99 * rows[0]) / math.hypot(rows[1], 0.02 * people)))
        return np.concatenate([(predicted - values) / spreads, priors])

    # The denser a network, the longer its tail of people with few ties, unless its degrees are even.
    skews = _EVEN_SKEW, min(math.log(mean) / 2 - 0.4, 1.5)
    start = np.array([math.log(people), math.log(mean), math.log(0.75), skews[1]])
    law = law_of(start)
    for _ in range(3):
        ratios, cuts = _by_trial(counts, law)
        spreads = np.sqrt(
            errors**2
            + (_CUT_ERROR * np.minimum(cuts, 0.2 * np.abs(values))) ** 2
            + (_SHAPE_ERROR * values) ** 2
        )
        fit = least_squares(misses, start, reach=4)
        law = law_of(fit.best)
        start[3] = round(float(np.interp(law.unevenness, [0.5, 0.7], skews)), 2)
    pairs = fit.draws(lambda each: law_of(each).ends / 2)
    return DegreeFit(law, fit.draws(lambda each: law_of(each).nodes.sum()), pairs.clip(1))


def _roughly(count: Count, law: Law) -> float:
    if count.name == "capped_degree_sum":
        return law.ends * float(law.kept(min(count.given["tails"], count.given["heads"])))
    # A tie is cut at either end. But more ties never lower the count, or the fit would find a second answer.
    kept = float(law.kept(count.given["cap"]))
    return law.ends / 2 * kept * max(kept, 0.8)


def _by_trial(counts: Sequence[Count], law: Law) -> tuple[Floats, Floats]:
    """By the same caps on a random graph: what `_roughly` must be multiplied by, and how much of each count
    depends on who is tied to whom, which a real network has otherwise."""
    people = law.nodes.sum()
    degrees = law.sequence(
        int(np.clip(people * _TRIAL_ENDS / law.ends, min(max(people, 2), 300), _TRIAL_NODES))
    )
    stubs = np.random.default_rng(0).permutation(np.repeat(np.arange(len(degrees)), degrees))
    ties, trial = (
        stubs[: len(stubs) // 2 * 2].reshape(-1, 2),
        Law(*np.array(np.unique(degrees, return_counts=True), float)),
    )
    ratios, cuts = [], []
    for count in counts:
        caps = [np.full(len(degrees), min(cap, len(stubs))) for cap in count.given.values()]
        if count.name == "capped_degree_sum":
            found = flows_out(np.concatenate([ties, ties[:, ::-1]]), *caps).sum()
            at_most = _roughly(count, trial)
        else:
            found, at_most = ties_at_nodes(ties, *caps).sum(), (len(ties) + _roughly(count, trial)) / 2
        ratios.append(found / _roughly(count, trial))
        cuts.append(abs(at_most - found) * law.ends / trial.ends)
    return np.array(ratios).round(4), np.array(cuts)
