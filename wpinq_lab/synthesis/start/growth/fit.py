"""Finds the rules whose graph comes nearest the targets, by damped Gauss-Newton steps.

SciPy's solvers do not suit: a trial is costly and jumps about under small changes. So the slopes come from a
local regression on all the trials so far. Those of a batch run side by side, and do not depend on each other
or on the cores.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from wpinq_lab.synthesis.chains.aims import HUBER_KNEE, huber_loss
from wpinq_lab.synthesis.chains.misfit import Floats
from wpinq_lab.synthesis.start.growth.model import UNFITTED, Family

_PROBE, _SIDESTEP = 0.18, 0.06
_FIRST_REACH, _LEAST_REACH, _SHRINKAGE = 0.35, 0.06, 0.75
# A trial this far from the best counts an eighth in the regression. The ridge is the squared length of a move
# that is half noise.
_BANDWIDTH, _RIDGE = 0.4, 0.001
_FEWEST_TRIES, _LAST_TRIALS = 4, 6

Made = TypeVar("Made")


class Trial(NamedTuple):
    rules: Floats
    misses: Floats  # by key, in tolerances
    family: Family

    @property
    def loss(self) -> float:
        return huber_loss(self.misses) + float(
            np.square((self.rules - self.family.usual) / self.family.leeway).sum()
        )


def fit_rules(
    family: Family, attempt: Callable[[Floats], tuple[Floats, Made] | None], most: int
) -> Iterator[tuple[Trial, Made]]:
    """At ``most`` so many trials, each with what ``attempt`` made. That gives None for rules that fail."""

    def tried(batch: Sequence[Floats]) -> Generator[tuple[Trial, Made], None, list[Trial]]:
        trials = []
        with ThreadPoolExecutor(min(os.cpu_count() or 1, len(batch))) as threads:
            results = threads.map(attempt, batch)
            for rules, result in zip(batch, results, strict=True):
                if result is not None:
                    trials.append(Trial(rules, result[0], family))
                    yield trials[-1], result[1]
        return trials

    first_tries = family.first_tries[: max(most // 2, _FEWEST_TRIES)]
    trials = yield from tried(first_tries)
    if not trials:
        return
    best, reach, left = _best(trials), _FIRST_REACH, most - len(first_tries)
    rng, is_fitted = np.random.default_rng(0), family.leeway != UNFITTED
    trials = [trial for trial in trials if (trial.rules == best.rules)[~is_fitted].all()]
    if left > 1.5 * is_fitted.sum():
        moves = np.diag(np.where(best.rules > 0.6, -_PROBE, _PROBE))[is_fitted]
        trials += yield from tried(list(best.rules + moves))
        left -= len(moves)
    for _ in range(left // 2):
        slopes, here = _regression(best, trials)
        # Steps alone would soon lie along one line, which tells nothing of the slopes across it.
        aside = rng.choice([-_SIDESTEP, _SIDESTEP], len(is_fitted)) * is_fitted * (left > _LAST_TRIALS)
        steps = _step(here, slopes, reach), _step(here, slopes, reach / 2) + aside
        # Rounded, so that the last bits of a machine's linear algebra do not decide which graph is grown.
        trials += yield from tried([(best.rules + step).round(3).clip(0, 1) for step in steps])
        best, before, left = _best(trials), best, left - 2
        reach = max(reach * _SHRINKAGE, _LEAST_REACH) if best is before else reach


def _best(trials: Sequence[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.loss)


def _regression(base: Trial, trials: Sequence[Trial]) -> tuple[Floats, Trial]:
    """The slopes of the misses near ``base``, and that trial without some of its luck."""
    moves = np.array([trial.rules - base.rules for trial in trials])
    design = np.column_stack([moves, np.ones(len(moves))])
    weighted = design.T / (1 + np.square(moves / _BANDWIDTH).sum(axis=1)) ** 3
    changes = np.array([trial.misses - base.misses for trial in trials])
    fitted = np.linalg.solve(
        weighted @ design + np.diag([_RIDGE] * len(base.rules) + [1]), weighted @ changes
    )
    return fitted[:-1].T, base._replace(misses=base.misses + fitted[-1])


def _step(base: Trial, slopes: Floats, reach: float) -> Floats:
    from scipy.optimize import lsq_linear

    usual, leeway, _ = base.family
    weights = np.sqrt(HUBER_KNEE / np.hypot(base.misses, HUBER_KNEE))
    rows = [slopes * weights[:, None], np.diag(1 / leeway), np.eye(len(usual)) / (2 * reach)]
    wanted = [-base.misses * weights, (usual - base.rules) / leeway, np.zeros(len(usual))]
    bounds = np.maximum(-base.rules, -reach), np.minimum(1 - base.rules, reach)
    return lsq_linear(np.vstack(rows), np.concatenate(wanted), bounds, method="bvls").x
