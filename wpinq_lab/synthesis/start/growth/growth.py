"""Growth as a run sees it: trial graphs one at a time, and then the best of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.counts import counts_of
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.synthesis.chains.aims import huber_loss
from wpinq_lab.synthesis.chains.misfit import Floats
from wpinq_lab.synthesis.start.growth.blocks import BlockModel
from wpinq_lab.synthesis.start.growth.fit import Trial, fit_rules
from wpinq_lab.synthesis.start.growth.model import Model
from wpinq_lab.synthesis.start.growth.outline import Outline
from wpinq_lab.synthesis.start.growth.targets import Targets, Weighed

_FAR = 4  # tolerances
# The trials of a large graph hardly jump about, so a few will do.
_EDGES_GROWN, _MOST_TRIALS, _FEWEST_TRIALS = 6_000_000, 48, 6


class Growth:
    def __init__(
        self, measured: Sequence[Observed], start: EdgeList, seed: int, outline: Outline | None
    ) -> None:
        """Every trial has the nodes and the degrees of ``start``. With an ``outline`` it has blocks."""
        self._seed, self._outline = seed, outline
        # The walks are met through the modularity and the paths that they imply.
        others = [m for m in measured if not (outline and counts_of([m], "lingering_walks"))]
        self._targets = Targets(others or measured, start)
        self.at_start = self._targets.at_start
        self._at_start = self._misses(self.at_start)
        self._best: tuple[Trial, Weighed] | None = None

    def trials(self) -> Iterator[Weighed]:
        """None are made if the start is as near the targets as their noise can tell."""
        targets, outline = self._targets, self._outline
        is_met = targets.are_met_by_start and not (outline and np.abs(self._at_start).max() > _FAR)
        if is_met or len(targets.start_edges) < 3:
            return
        model: Model | BlockModel = Model(targets.start_edges, self._seed)
        if outline:
            nodes = targets.positions[: targets.start_edges.max() + 1]
            groups = outline.groups and outline.groups._replace(codes=outline.groups.codes[nodes])
            model = BlockModel(targets.start_edges, self._seed, outline, groups)

        def attempt(rules: Floats) -> tuple[Floats, Weighed] | None:
            if (edges := model.grow(rules)) is None:
                return None
            weighed = targets.weigh(edges)
            return self._misses(weighed), weighed

        most = min(max(_EDGES_GROWN // len(targets.start_edges), _FEWEST_TRIALS), _MOST_TRIALS)
        for trial, weighed in fit_rules(model.family, attempt, most if outline else None):
            if self._best is None or trial.loss < self._best[0].loss:
                self._best = trial, weighed
            yield weighed

    def best(self) -> Weighed | None:
        """None if no trial came nearer than the start."""
        to_beat = huber_loss(self._at_start)
        return self._best[1] if self._best and huber_loss(self._best[0].misses) < to_beat else None

    def _misses(self, trial: Weighed) -> Floats:
        return np.append(
            self._targets.misses(trial), self._outline.misses(trial.graph) if self._outline else []
        )
