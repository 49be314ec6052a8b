"""The schedule that follows growth: as few swaps as will do.

Every swap wears away a little of what the growth put in and no query sees. So the polish accepts only swaps
that gain more than a threshold, and lowers the threshold when too few do. A graph that growth did not come
near is left to the plain search.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from wpinq_lab.synthesis.chains.aims import Grown, huber_loss, less_shrunk, misses
from wpinq_lab.synthesis.chains.misfit import Floats, within_noise
from wpinq_lab.synthesis.chains.protocol import AT_NOISE_LEVEL, NO_LONGER_IMPROVES, Round, Snapshot, Standing
from wpinq_lab.synthesis.chains.search import Search

if TYPE_CHECKING:
    from wpinq_lab.synthesis.chains.kernel import CompiledChain

# How far off a grown graph's value at a key may be. A measurement that is less sure than this counts less.
_DOUBT = 0.1
# In multiples of the least noise scale: so high that no swap is accepted by luck.
_POW = 1e5
# In weight at the sharpest measurement. It falls after each round that gains less than a share of the loss.
_FIRST_THRESHOLD, _THRESHOLD_FALL, _GOOD_ROUND = 0.3, 3, 0.1
_CLOSE_ENOUGH, _CLOSE_IN_MIXING, _MIXING_LEEWAY = 0.3, 1.0, 6.0  # noise scales
# A fall in the loss over some rounds that is too small to go on for: in itself, and as a share of the rest.
_ROUNDS, _NO_GAIN, _NO_GAIN_SHARE = 6, 0.3, 0.03
_NEAR_IN_FIGURES, _NEAR_OTHERWISE = 0.002, 0.01
_TOO_FAR = 3.0  # tolerances


class Polish:
    def __init__(self, chain: CompiledChain, search: Search, size: int, grown: Grown) -> None:
        """``search`` has aimed the chain, and has not begun."""
        self._chain, self._search = chain, search
        now = chain.standing()
        self._search_targets, least_scale = now.target, float(now.scale.min())
        self._round = Round(max(size // 4, 500), _POW * least_scale)
        # None once the search has taken over.
        self._losses: list[float] | None = []
        # The mixing is already near the estimate. To chase the last of that would cost triangles.
        leeway = _MIXING_LEEWAY * now.scale
        mixing = now.synthetic.clip(now.target - leeway, now.target + leeway)
        others = _compromise(
            now._replace(synthetic=chain.as_standing(grown.at_best), target=less_shrunk(now))
        )
        others = np.where(chain.of_statistics(), less_shrunk(now), others)
        chain.retarget(np.where(chain.counts_by_groups(), mixing, others), _FIRST_THRESHOLD / least_scale)

    def next_round(self, step: int) -> Round | str:
        if (losses := self._losses) is None:
            return self._search.next_round(step)
        now, by_groups = self._chain.standing(), self._chain.counts_by_groups()
        losses.append(loss := huber_loss(now.distances()))
        is_near = np.abs(now.distances()) <= np.where(by_groups, _CLOSE_IN_MIXING, _CLOSE_ENOUGH)
        if (direct := self._chain.of_statistics()).any():
            # Beside direct measurements, a query with a token share is not worth the swaps to meet it.
            roughness = now.scale / now.scale[~direct & ~by_groups].min(initial=np.inf)
            leeway = np.minimum(_CLOSE_ENOUGH * roughness, _TOO_FAR) * now.scale
            # And on a large graph, the noise is far below what matters.
            matters = np.where(direct, _NEAR_IN_FIGURES, _NEAR_OTHERWISE) * np.abs(now.target)
            is_near |= ~by_groups & (
                np.abs(now.synthetic - now.target) <= np.maximum(leeway * ~direct, matters)
            )
        is_met = len(losses) > 1 and is_near.all()
        too_little = max(_NO_GAIN, _NO_GAIN_SHARE * loss)
        has_stalled = len(losses) > _ROUNDS and losses[-1 - _ROUNDS] - loss < too_little
        # The plain search is no better at mending the mixing.
        if has_stalled and np.abs(misses(now)[~by_groups]).max(initial=0) > _TOO_FAR:
            self._losses = None
            self._chain.retarget(self._search_targets, threshold=0.0)
            return self._search.next_round(step)
        if is_met or has_stalled:
            if is_met and direct.any() and not within_noise(now.residual_sizes(), 2):
                return "the fit is as close as matters"
            return AT_NOISE_LEVEL if is_met or within_noise(now.residual_sizes(), 2) else NO_LONGER_IMPROVES
        if len(losses) > 1 and loss > (1 - _GOOD_ROUND) * losses[-2]:
            self._chain.threshold /= _THRESHOLD_FALL
        return self._round

    def snapshot(self) -> Snapshot:
        state = {"search_targets": self._search_targets}
        if self._losses is None:
            return state | self._search.snapshot()
        targets, threshold = self._chain.standing().target, np.array(self._chain.threshold)
        return state | {"polish": np.array(self._losses), "targets": targets, "toll": threshold}

    def restore(self, snapshot: Snapshot) -> None:
        self._search_targets = snapshot.get("search_targets", self._search_targets)
        if "polish" in snapshot:
            self._losses = snapshot["polish"].tolist()
            self._chain.retarget(snapshot["targets"], float(snapshot["toll"]))
        else:
            self._losses = None
            self._chain.retarget(self._search_targets, threshold=0.0)
            self._search.restore(snapshot)


def _compromise(grown: Standing) -> Floats:
    """Between the grown graph's values and the targets, each by its precision."""
    doubt = (_DOUBT * np.maximum(grown.synthetic, grown.target)) ** 2
    trust = doubt / (doubt + 2 * grown.scale**2)
    return grown.synthetic + trust * (grown.target - grown.synthetic)
