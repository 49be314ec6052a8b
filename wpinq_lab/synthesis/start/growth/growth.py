"""Growth as a run sees it: trial graphs one at a time, and then the best of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.counts import counts_of
from wpinq_lab.inference.degrees.lattice import Ints
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.synthesis.chains.aims import MANY_EDGES, huber_loss
from wpinq_lab.synthesis.chains.misfit import Floats
from wpinq_lab.synthesis.start.growth.blocks import BlockModel, Groups
from wpinq_lab.synthesis.start.growth.fit import Trial, fit_rules
from wpinq_lab.synthesis.start.growth.model import Model
from wpinq_lab.synthesis.start.growth.outline import Outline
from wpinq_lab.synthesis.start.growth.targets import Targets, Weighed

_FAR = 4  # tolerances


class Growth:
    def __init__(
        self,
        measured: Sequence[Observed],
        start: EdgeList,
        seed: int,
        components: int | None = None,
        groups: tuple[Ints, Floats] | None = None,
    ) -> None:
        """Every trial has the nodes and the degrees of ``start``. With ``components`` it has blocks."""
        self._groups, self._seed = groups, seed
        self._outline = None if components is None else Outline(measured, start, components)
        # The walks are met through the modularity and the paths that they imply.
        walks = [count.measurement for count in counts_of(measured, "lingering_walks") if self._outline]
        self._targets = Targets([m for m in measured if m not in walks] or walks, start)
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
            groups = self._groups and Groups(self._groups[0][nodes], self._groups[1])
            model = BlockModel(targets.start_edges, self._seed, outline, groups)

        def attempt(rules: Floats) -> tuple[Floats, Weighed] | None:
            if (edges := model.grow(rules)) is None:
                return None
            weighed = targets.weigh(edges)
            return self._misses(weighed), weighed

        # Trials of a large graph hardly jump about, so that one set of slopes serves.
        is_large = outline is not None and len(targets.start_edges) > MANY_EDGES
        for trial, weighed in fit_rules(model.family, attempt, strides=1 if is_large else 3):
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
