"""Finds the rules whose graph comes nearest the targets, by damped Gauss-Newton steps.

SciPy's solvers do not suit: a trial is costly and jumps about under small changes. The trials of a batch run
side by side, and do not depend on each other or on the cores.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from wpinq_lab.synthesis.chains.aims import HUBER_KNEE, huber_loss
from wpinq_lab.synthesis.chains.misfit import Floats
from wpinq_lab.synthesis.start.growth.model import UNFITTED, Family

_STRIDES, _STEPS_PER_STRIDE = (0.18, 0.12, 0.1), 3
_FIRST_REACH, _SIDESTEP = 0.35, 0.06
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


# Gives batches of rules, and is sent the trials of those that did not fail.
Search: TypeAlias = Generator[list[Floats], list[Trial], None]


def fit_rules(
    family: Family, attempt: Callable[[Floats], tuple[Floats, Made] | None], most: int | None
) -> Iterator[tuple[Trial, Made]]:
    """Every trial, with what ``attempt`` made beside its misses. That gives None for rules that fail.

    Without a number for the ``most`` trials, it searches as version 0.1 did. A checkpoint of format 1 does
    not hold its start, and needs the very same one again.
    """
    search = _by_secants(family) if most is None else _by_regression(family, most)
    batch = next(search)
    while True:
        trials = []
        with ThreadPoolExecutor(min(os.cpu_count() or 1, len(batch))) as threads:
            for rules, result in zip(batch, threads.map(attempt, batch), strict=True):
                if result is not None:
                    trials.append(Trial(rules, result[0], family))
                    yield trials[-1], result[1]
        try:
            batch = search.send(trials)
        except StopIteration:
            return


def _by_regression(family: Family, most: int) -> Search:
    """The slopes come from a local regression on all the trials so far."""
    first_tries = family.first_tries[: max(most // 2, _FEWEST_TRIES)]
    if not (trials := (yield first_tries)):
        return
    best, reach, left = _best(trials), _FIRST_REACH, most - len(first_tries)
    rng, is_fitted = np.random.default_rng(0), family.leeway != UNFITTED
    trials = [trial for trial in trials if (trial.rules == best.rules)[~is_fitted].all()]
    if left > 1.5 * is_fitted.sum():
        trials += yield _probes(best, _STRIDES[0])
        left -= int(is_fitted.sum())
    for _ in range(left // 2):
        slopes, here = _regression(best, trials)
        # Steps alone would soon lie along one line, which tells nothing of the slopes across it.
        aside = rng.choice([-_SIDESTEP, _SIDESTEP], len(is_fitted)) * is_fitted * (left > _LAST_TRIALS)
        trials += yield [_step(here, slopes, reach), _step(here, slopes, reach / 2, aside)]
        best, before, left = _best(trials), best, left - 2
        reach = max(reach * 0.75, 0.06) if best is before else reach


def _by_secants(family: Family) -> Search:
    """Each stride gives one set of slopes, which Broyden's update keeps up for a few pairs of steps."""
    if not (trials := (yield family.first_tries)):
        return
    best, reach = _best(trials), _FIRST_REACH
    for stride in _STRIDES:
        probes = yield _probes(best, stride)
        slopes = _corrected(np.zeros((len(best.misses), len(best.rules))), best, probes)
        for _ in range(_STEPS_PER_STRIDE):
            trials = yield [_step(best, slopes, reach), _step(best, slopes, reach / 3)]
            slopes = _corrected(slopes, best, trials, caution=0.01)
            best, before = _best([best, *trials]), best
            reach = max(reach * 0.6, 0.04) if best is before else reach
        best = _best([best, *probes])


def _probes(base: Trial, stride: float) -> list[Floats]:
    moves = np.diag(np.where(base.rules > 0.6, -stride, stride))
    return list(base.rules + moves[base.family.leeway != UNFITTED])


def _corrected(slopes: Floats, base: Trial, trials: Sequence[Trial], caution: float = 0.0) -> Floats:
    """``caution`` is the squared length of a move that is half noise."""
    for trial in trials:
        move = trial.rules - base.rules
        slopes = slopes + np.outer(trial.misses - base.misses - slopes @ move, move) / (move @ move + caution)
    return slopes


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


def _step(base: Trial, slopes: Floats, reach: float, aside: Floats | float = 0.0) -> Floats:
    from scipy.optimize import lsq_linear

    usual, leeway, _ = base.family
    weights = np.sqrt(HUBER_KNEE / np.hypot(base.misses, HUBER_KNEE))
    rows = [slopes * weights[:, None], np.diag(1 / leeway), np.eye(len(usual)) / (2 * reach)]
    wanted = [-base.misses * weights, (usual - base.rules) / leeway, np.zeros(len(usual))]
    bounds = np.maximum(-base.rules, -reach), np.minimum(1 - base.rules, reach)
    move = lsq_linear(np.vstack(rows), np.concatenate(wanted), bounds, method="bvls").x + aside
    # Rounded, so that the last bits of a machine's linear algebra do not decide which graph is grown.
    return (base.rules + move).round(3).clip(0, 1)
