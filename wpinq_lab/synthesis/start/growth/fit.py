"""Finds the rules whose graph comes nearest the targets, by damped Gauss-Newton steps.

SciPy's solvers do not suit: a trial is costly and jumps about under small changes, so slopes must be taken
over long strides. The trials of a batch run side by side, and do not depend on each other or on the cores.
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

# Each stride gives one set of slopes, and each of those a few pairs of steps.
_STRIDES, _STEPS_PER_STRIDE = (0.18, 0.12, 0.1), 3
_FIRST_REACH, _LEAST_REACH = 0.35, 0.04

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
    family: Family, attempt: Callable[[Floats], tuple[Floats, Made] | None], strides: int
) -> Iterator[tuple[Trial, Made]]:
    """Every trial, with what ``attempt`` made beside its misses. That gives None for rules that fail."""

    def tried(batch: Sequence[Floats]) -> Generator[tuple[Trial, Made], None, list[Trial]]:
        trials = []
        with ThreadPoolExecutor(min(os.cpu_count() or 1, len(batch))) as threads:
            results = threads.map(attempt, batch)
            for rules, result in zip(batch, results, strict=True):
                if result is not None:
                    trials.append(Trial(rules, result[0], family))
                    yield trials[-1], result[1]
        return trials

    trials = yield from tried(family.first_tries)
    if not trials:
        return
    best, reach = _best(trials), _FIRST_REACH
    for stride in _STRIDES[:strides]:
        moves = np.diag(np.where(best.rules > 0.6, -stride, stride))[family.leeway != UNFITTED]
        probes = yield from tried(list(best.rules + moves))
        slopes = _corrected(np.zeros((len(best.misses), len(best.rules))), best, probes)
        for _ in range(_STEPS_PER_STRIDE):
            trials = yield from tried([_step(best, slopes, reach), _step(best, slopes, reach / 3)])
            slopes = _corrected(slopes, best, trials, caution=0.01)
            best, before = _best([best, *trials]), best
            reach = max(reach * 0.6, _LEAST_REACH) if best is before else reach
        best = _best([best, *probes])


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

    usual, leeway, _ = base.family
    weights = np.sqrt(HUBER_KNEE / np.hypot(base.misses, HUBER_KNEE))
    rows = [slopes * weights[:, None], np.diag(1 / leeway), np.eye(len(usual)) / (2 * reach)]
    wanted = [-base.misses * weights, (usual - base.rules) / leeway, np.zeros(len(usual))]
    bounds = np.maximum(-base.rules, -reach), np.minimum(1 - base.rules, reach)
    move = lsq_linear(np.vstack(rows), np.concatenate(wanted), bounds, method="bvls").x
    # Rounded, so that the last bits of a machine's linear algebra do not decide which graph is grown.
    return (base.rules + move).round(3).clip(0, 1)
