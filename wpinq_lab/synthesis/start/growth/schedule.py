"""The schedule of a run that is left to itself: grow a start, then polish it with as few swaps as will do.

Every swap wears away a little of what the growth put in and no query sees. So the polish accepts only swaps
that gain more than a toll, and lowers the toll when too few do. A graph that growth cannot come near is left
to the plain search.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TypeAlias

import numpy as np

from wpinq_lab.synthesis.chains.kernel import CompiledChain
from wpinq_lab.synthesis.chains.misfit import Floats, within_noise
from wpinq_lab.synthesis.chains.protocol import AT_NOISE_LEVEL, NO_LONGER_IMPROVES, Round, Snapshot, Standing
from wpinq_lab.synthesis.chains.search import Search
from wpinq_lab.synthesis.start.growth import Grown
from wpinq_lab.synthesis.start.growth.fit import fit_rules, loss_of
from wpinq_lab.synthesis.start.growth.model import Model, Rules

# Growth is not expected to meet a key within its noise, but within about the root of this share of its value,
# both in noise scales. So the sharpest keys count most, and do not count alone.
_SLACK = 0.05
# How far off a grown graph's value at a key may be. A measurement that is less sure than this counts less.
_DOUBT = 0.1
# In multiples of the least noise scale: so high that no swap is accepted by luck.
_POW = 1e5
# In weight at the sharpest measurement. It falls after each round that gains less than a share of the loss.
_FIRST_TOLL, _TOLL_FALL, _GOOD_ROUND = 0.3, 3, 0.1
# The share of the search's shrinkage towards a random graph that is undone.
_LESS_SHRINKAGE = 0.6
_CLOSE_ENOUGH, _CLOSE_IN_MIXING, _MIXING_LEEWAY = 0.3, 1.0, 6.0  # noise scales
# A fall in the loss over some rounds that is too small to go on for: in itself, and as a share of the rest.
_ROUNDS, _NO_GAIN, _NO_GAIN_SHARE = 6, 0.3, 0.03
_TOO_FAR = 3.0  # tolerances

# A grown graph, or the work that is to give one.
Growth: TypeAlias = Grown | Generator[None, None, Grown | None]


def grown_like(chain: CompiledChain, seed: int) -> Generator[None, None, Grown | None]:
    """A graph with the start's degrees, or None if growth comes no nearer than the start.

    A `Search` has aimed the chain, which is not touched here. It yields often, so that a run can pause.
    """
    if within_noise(_distances(chain.standing())):
        return None
    start, model = _less_shrunk(chain), Model(chain.ranked.edges, seed)

    def misses_of(rules: Rules) -> Floats | None:
        edges = model.grow(rules)
        return None if edges is None else _misses(start._replace(synthetic=chain.weights_on(edges)))

    best = yield from fit_rules(misses_of)
    if best is None or loss_of(best.misses) >= loss_of(_misses(start)):
        return None
    edges = model.grow(Rules(*best.rules.tolist()))
    assert edges is not None
    edges = chain.ranked.positions[edges].astype(np.int32)
    return Grown(edges, edges)


def _less_shrunk(chain: CompiledChain) -> Standing:
    """A graph that needs growth is not a random one, so its measurements need less guarding from noise."""
    now = chain.standing()
    undone = np.where(chain.is_mixing(), 0, _LESS_SHRINKAGE)
    return now._replace(target=now.target + undone * (now.measured - now.target))


class GrownSearch:
    def __init__(self, chain: CompiledChain, search: Search, size: int, growth: Growth) -> None:
        """``search`` has aimed the chain, and has not begun."""
        self._chain, self._search = chain, search
        self._start = chain.standing()
        self._least_scale = float(self._start.scale.min())
        self._round = Round(max(size // 4, 500), _POW * self._least_scale)
        self._growing: Iterator[None] = self._grow(growth)
        # The polish's losses so far; None before it and after it.
        self._losses: list[float] | None = None

    def next_round(self, step: int) -> Round | str:
        for _ in self._growing:
            return self._round._replace(steps=0)
        return self._search.next_round(step) if self._losses is None else self._polish(self._losses, step)

    def _grow(self, growth: Growth) -> Iterator[None]:
        """The chain is not touched until the end, so a run that is resumed midway just begins again."""
        chain = self._chain
        grown = growth if isinstance(growth, Grown) else (yield from growth)
        if grown is not None:
            standing = _less_shrunk(chain)._replace(synthetic=chain.weights_on(chain.by_rank(grown.as_grown)))
            chain.replace_graph(chain.by_rank(grown.to_polish))
            # Its mixing is already near the estimate. To chase the last of that would cost triangles.
            leeway = _MIXING_LEEWAY * standing.scale
            mixing = chain.standing().synthetic.clip(standing.target - leeway, standing.target + leeway)
            targets = np.where(chain.is_mixing(), mixing, _compromise(standing))
            chain.retarget(targets, _FIRST_TOLL / self._least_scale)
            self._losses = []

    def _polish(self, losses: list[float], step: int) -> Round | str:
        now = self._chain.standing()
        is_mixing, distances = self._chain.is_mixing(), _distances(now)
        losses.append(loss := loss_of(distances))
        is_near = np.abs(distances) <= np.where(is_mixing, _CLOSE_IN_MIXING, _CLOSE_ENOUGH)
        is_met = len(losses) > 1 and is_near.all()
        has_stalled = len(losses) > _ROUNDS and losses[-1 - _ROUNDS] - loss < max(
            _NO_GAIN, _NO_GAIN_SHARE * loss
        )
        # The plain search is no better at mending the mixing.
        if has_stalled and np.abs(_misses(now)[~is_mixing]).max(initial=0) > _TOO_FAR:
            self._losses = None
            self._chain.retarget(self._start.target, toll=0.0)
            return self._search.next_round(step)
        if is_met or has_stalled:
            return AT_NOISE_LEVEL if is_met or within_noise(now.residual_sizes(), 2) else NO_LONGER_IMPROVES
        if len(losses) > 1 and loss > (1 - _GOOD_ROUND) * losses[-2]:
            self._chain.toll /= _TOLL_FALL
        return self._round

    def snapshot(self) -> Snapshot:
        if self._losses is None:
            return self._search.snapshot()
        targets, toll = self._chain.standing().target, np.array(self._chain.toll)
        return {"polish": np.array(self._losses), "targets": targets, "toll": toll}

    def restore(self, snapshot: Snapshot) -> None:
        if "polish" in snapshot:
            self._losses = snapshot["polish"].tolist()
            self._chain.retarget(snapshot["targets"], float(snapshot["toll"]))
        else:
            self._search.restore(snapshot)
        if "polish" in snapshot or self._search.has_begun:
            self._growing = iter(())


def _distances(standing: Standing) -> Floats:
    return (standing.synthetic - standing.target) / standing.scale


def _misses(standing: Standing) -> Floats:
    """In tolerances. Laplace noise has a variance of 2 squared scales."""
    return _distances(standing) / np.sqrt(2 + _SLACK * np.abs(standing.target) / standing.scale)


def _compromise(grown: Standing) -> Floats:
    """Between the grown graph's values and the targets, each by its precision."""
    doubt = (_DOUBT * np.maximum(grown.synthetic, grown.target)) ** 2
    trust = doubt / (doubt + 2 * grown.scale**2)
    return grown.synthetic + trust * (grown.target - grown.synthetic)
