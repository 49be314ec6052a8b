"""Finds the rules whose graph comes nearest the targets, by damped Gauss-Newton steps.

SciPy's solvers do not suit: a trial is costly and jumps about under small changes, so slopes must be taken
over long strides. The trials of a batch run side by side, and do not depend on each other or on the cores.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from wpinq_lab.synthesis.chains.misfit import Floats
from wpinq_lab.synthesis.start.growth.model import Rules

# Where the measurements do not say, the rules stay near these, each give or take its leeway.
_USUAL = np.array(Rules(0, 0, 0, 0.3, 0.5, 0.5, 0.5, 0.5))
_LEEWAY = np.array(Rules(0.7, 0.7, 0.7, 0.7, 0.25, 0.25, 1, 1))
# With no closure, with some, and as in a network of co-authors.
_FIRST_TRIES = (
    Rules(0, 0, 0, 0.3, 0.5, 0.5, 0.1, 0.1),
    Rules(0.1, 0.05, 0.05, 0.3, 0.5, 0.5, 0.7, 0.7),
    Rules(0.5, 0.3, 0.1, 0.3, 0.5, 0.4, 0.9, 0.9),
    Rules(1, 0.7, 0.3, 0.3, 0.7, 0.3, 1, 1),
)
# Each stride gives one set of slopes, and each of those a few pairs of steps.
_STRIDES, _STEPS_PER_STRIDE = (0.18, 0.12, 0.1), 3
_FIRST_REACH, _LEAST_REACH = 0.35, 0.04
# A miss of more tolerances than this counts by its size rather than its square, as no rules may mend it.
_KNEE = 2.0


class Trial(NamedTuple):
    rules: Floats
    misses: Floats  # by key, in tolerances

    @property
    def loss(self) -> float:
        return loss_of(self.misses) + float(np.square((self.rules - _USUAL) / _LEEWAY).sum())


def loss_of(misses: Floats) -> float:
    return float((2 * _KNEE * (np.hypot(misses, _KNEE) - _KNEE)).sum())


def fit_rules(misses_of: Callable[[Rules], Floats | None]) -> Generator[None, None, Trial | None]:
    """Yields after each batch, so that a run can pause. ``misses_of`` gives None for rules that fail."""

    def attempt(batch: Sequence[Floats]) -> list[Trial]:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, len(batch))) as threads:
            found = threads.map(lambda rules: misses_of(Rules(*rules.tolist())), batch)
        return [
            Trial(rules, misses) for rules, misses in zip(batch, found, strict=True) if misses is not None
        ]

    trials = attempt([np.array(rules, float) for rules in _FIRST_TRIES])
    if not trials:
        return None
    best, reach = _best(trials), _FIRST_REACH
    for stride in _STRIDES:
        yield
        probes = attempt(list(best.rules + np.diag(np.where(best.rules > 0.6, -stride, stride))))
        slopes = _corrected(np.zeros((len(best.misses), len(best.rules))), best, probes)
        for _ in range(_STEPS_PER_STRIDE):
            yield
            trials = attempt([_step(best, slopes, reach), _step(best, slopes, reach / 3)])
            slopes = _corrected(slopes, best, trials, caution=0.01)
            best, before = _best([best, *trials]), best
            reach = max(reach * 0.6, _LEAST_REACH) if best is before else reach
        best = _best([best, *probes])
    return best


def _best(trials: Sequence[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.loss)


def _corrected(slopes: Floats, base: Trial, trials: Sequence[Trial], caution: float = 0.0) -> Floats:
    """Broyden's update. ``caution`` is the squared length of a move that is half noise."""
    for trial in trials:
        move = trial.rules - base.rules
        slopes = slopes + np.outer(trial.misses - base.misses - slopes @ move, move) / (move @ move + caution)
    return slopes


def _step(base: Trial, slopes: Floats, reach: float) -> Floats:
    from scipy.optimize import lsq_linear

    weights = np.sqrt(_KNEE / np.hypot(base.misses, _KNEE))
    rows = [slopes * weights[:, None], np.diag(1 / _LEEWAY), np.eye(len(_USUAL)) / (2 * reach)]
    wanted = [-base.misses * weights, (_USUAL - base.rules) / _LEEWAY, np.zeros(len(_USUAL))]
    bounds = np.maximum(-base.rules, -reach), np.minimum(1 - base.rules, reach)
    move = lsq_linear(np.vstack(rows), np.concatenate(wanted), bounds, method="bvls").x
    # Rounded, so that the last bits of a machine's linear algebra do not decide which graph is grown.
    return (base.rules + move).round(3).clip(0, 1)
