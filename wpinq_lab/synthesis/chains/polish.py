"""The schedule that follows growth: as few swaps as will do.

Every swap wears away a little of what the growth put in and no query sees. So the polish accepts only swaps
that gain more than a threshold, and lowers the threshold when too few do. A graph that growth did not come
near is left to the plain search.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab.synthesis.chains.aims import MANY_EDGES, Grown, huber_loss, less_shrunk, misses
from wpinq_lab.synthesis.chains.misfit import Floats, within_noise
from wpinq_lab.synthesis.chains.protocol import AT_NOISE_LEVEL, NO_LONGER_IMPROVES, Round, Snapshot, Standing
from wpinq_lab.synthesis.chains.search import Search

if TYPE_CHECKING:
    from wpinq_lab.synthesis.chains.kernel import CompiledChain

# How far off a grown graph's value at a key may be. A measurement that is less sure than this counts less.
_DOUBT, _DOUBT_IN_SLACKS = 0.1, 5
# In multiples of the least noise scale: so high that no swap is accepted by luck.
_POW = 1e5
# In weight at the sharpest measurement. It falls after each round that gains less than a share of the loss.
_FIRST_THRESHOLD, _THRESHOLD_FALL, _GOOD_ROUND = 0.3, 3, 0.1
# On a large graph, to wait for the best swaps would take most of the time. And only the two figures that
# people quote are worth more than the fewest rounds.
_THRESHOLD_IF_LARGE, _FEWEST_ROUNDS, _MOST_ROUNDS = 0.001, 2, 8
_QUOTED, _NEAR_IF_LARGE = ("triangles_capped_at_edges", "degree_products"), 0.35  # slacks
# Triangles that stay this many slacks off matter more than who is in which community.
_WORTH_COMMUNITIES = 2
_CLOSE_ENOUGH, _CLOSE_IN_MIXING, _MIXING_LEEWAY = 0.3, 1.0, 6.0  # noise scales
# A fall in the loss over some rounds that is too small to go on for: in itself, and as a share of the rest.
_ROUNDS, _NO_GAIN, _NO_GAIN_SHARE = 6, 0.3, 0.03
_NEAR_IN_FIGURES, _NEAR_IN_SLACKS, _NEAR_IF_TOKEN = 0.002, 0.12, 0.08
_TOKEN = 8  # times the noise of the sharpest statistic
_TOO_FAR = 3.0  # tolerances


class Polish:
    def __init__(self, chain: CompiledChain, search: Search, size: int, grown: Grown) -> None:
        """``search`` has aimed the chain, and has not begun."""
        self._chain, self._search = chain, search
        now = chain.standing()
        self._search_targets, least_scale = now.target, float(now.scale.min())
        self._is_large = is_large = size > MANY_EDGES and chain.of_statistics().any()
        steps = max(size // 16, MANY_EDGES // 4) if is_large else max(size // 4, 500)
        self._round = Round(steps, _POW * least_scale)
        # None once the search has taken over.
        self._losses: list[float] | None = []
        # The mixing is already near the estimate. To chase the last of that would cost triangles.
        leeway = _MIXING_LEEWAY * now.scale
        mixing = now.synthetic.clip(now.target - leeway, now.target + leeway)
        aimed = now._replace(synthetic=chain.as_standing(grown.at_best), target=less_shrunk(now))
        self._slacks = slacks = chain.slacks()
        doubt = np.fmax(_DOUBT * np.maximum(aimed.synthetic, aimed.target), _DOUBT_IN_SLACKS * slacks)
        others = np.where(chain.of_statistics() & np.isnan(slacks), aimed.target, _compromise(aimed, doubt))
        threshold = (_THRESHOLD_IF_LARGE if is_large else _FIRST_THRESHOLD) / least_scale
        chain.retarget(np.where(chain.counts_by_groups(), mixing, others), threshold)

    def next_round(self, step: int) -> Round | str:
        if (losses := self._losses) is None:
            return self._search.next_round(step)
        now, by_groups = self._chain.standing(), self._chain.counts_by_groups()
        losses.append(loss := huber_loss(now.distances()))
        is_direct = self._chain.of_statistics().any()
        is_near = np.abs(now.distances()) <= np.where(by_groups, _CLOSE_IN_MIXING, _CLOSE_ENOUGH)
        # The plain search is no better at mending the mixing.
        is_left = by_groups
        if is_direct:
            is_near |= ~by_groups & (np.abs(now.synthetic - now.target) <= self._what_matters(now))
            is_left = by_groups | is_near
        if len(losses) > 1 and is_near.all():
            # Some measurements may be growth's alone, and far off.
            return "what the swaps follow is as close as matters" if is_direct else AT_NOISE_LEVEL
        rounds = _MOST_ROUNDS if self._is_far_off(now, _QUOTED, _NEAR_IF_LARGE) else _FEWEST_ROUNDS
        if self._is_large and len(losses) > rounds:
            return "on so large a graph, more swaps would gain little for their time"
        if len(losses) > _ROUNDS and losses[-1 - _ROUNDS] - loss < max(_NO_GAIN, _NO_GAIN_SHARE * loss):
            is_held = self._chain.mover_share < 1
            if is_held and self._is_far_off(now, _QUOTED[:1], _WORTH_COMMUNITIES):
                self._chain.mover_share *= 1.6
                losses.clear()
                return self._round
            if is_held or np.abs(misses(now)[~is_left]).max(initial=0) <= _TOO_FAR:
                is_at_noise = not is_direct and within_noise(now.residual_sizes(), 2)
                return AT_NOISE_LEVEL if is_at_noise else NO_LONGER_IMPROVES
            self._losses = None
            self._chain.retarget(self._search_targets, threshold=0.0)
            return self._search.next_round(step)
        if len(losses) > 1 and loss > (1 - _GOOD_ROUND) * losses[-2]:
            self._chain.threshold /= _THRESHOLD_FALL
        return self._round

    def _is_far_off(self, now: Standing, statistics: tuple[str, ...], slacks: float) -> bool:
        is_far = np.abs(now.synthetic - now.target) > slacks * self._slacks
        return bool(is_far[self._chain.of_statistics(statistics)].any())

    def _what_matters(self, now: Standing) -> Floats:
        """The least miss at each key. A query with a token share is not worth the swaps to meet it. And on a
        large graph, the noise is far below what matters."""
        direct = self._chain.of_statistics()
        is_token = ~direct & (now.scale > _TOKEN * now.scale[direct].min())
        shares = np.where(is_token, _NEAR_IF_TOKEN, _NEAR_IN_FIGURES)
        matters = np.fmax(shares * np.abs(now.target), _NEAR_IN_SLACKS * self._slacks)
        return np.maximum(matters, is_token * now.scale)

    def snapshot(self) -> Snapshot:
        state = {"search_targets": self._search_targets}
        if self._losses is None:
            return state | self._search.snapshot()
        targets, threshold = self._chain.standing().target, np.array(self._chain.threshold)
        state |= {"mover_share": np.array(self._chain.mover_share)}
        return state | {"polish": np.array(self._losses), "targets": targets, "toll": threshold}

    def restore(self, snapshot: Snapshot) -> None:
        self._search_targets = snapshot.get("search_targets", self._search_targets)
        self._chain.mover_share = float(snapshot.get("mover_share", 1))
        if "polish" in snapshot:
            self._losses = snapshot["polish"].tolist()
            self._chain.retarget(snapshot["targets"], float(snapshot["toll"]))
        else:
            self._losses = None
            self._chain.retarget(self._search_targets, threshold=0.0)
            self._search.restore(snapshot)


def _compromise(grown: Standing, doubt: Floats) -> Floats:
    """Between the grown graph's values and the targets, each by its precision."""
    trust = doubt**2 / (doubt**2 + 2 * grown.scale**2)
    return grown.synthetic + trust * (grown.target - grown.synthetic)
