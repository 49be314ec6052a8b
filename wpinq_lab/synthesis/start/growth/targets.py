"""What growth aims at, and how far a trial graph is from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.explain import checked_form
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Plan, Source, Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record, Weights, order_key
from wpinq_lab.statistics.catalogue import DEFINITIONS
from wpinq_lab.synthesis.chains.aims import less_shrunk, misses, shrunk_targets, slacks
from wpinq_lab.synthesis.chains.misfit import Floats, within_noise
from wpinq_lab.synthesis.chains.protocol import Standing

_FAR = 1.5  # tolerances


class Weighed(NamedTuple):
    graph: EdgeList
    triangles: float
    assortativity: float
    # Each target's query on the graph.
    outputs: dict[Observed, Weights]


class Targets:
    """Plans that read pairs of degrees are weighed from tables. Other plans and statistics are evaluated."""

    def __init__(self, measured: Sequence[Observed], start: EdgeList) -> None:
        self._start = start
        self._tabled = [m for m in measured if _is_tabled(m)]
        self._evaluated = [m for m in measured if not _is_tabled(m)]
        self._state = SwapState([m.plan for m in self._tabled], start, {})
        # With its nodes numbered by falling degree, as those of a trial are.
        self.start_edges, self.positions = self._state.ranked.edges, self._state.ranked.positions
        state = self._state
        self.at_start = self._weighed(self.start_edges, state.totals(), state.triangles, state.assortativity)
        self._aims = {m: shrunk_targets(m, self._keys(m), self.at_start.outputs[m]) for m in measured}
        self._standing = Standing(
            synthetic=self._values(self.at_start),
            measured=np.concatenate([m.lookup(list(aims)) for m, aims in self._aims.items()]),
            target=np.concatenate([list(aims.values()) for aims in self._aims.values()]),
            scale=np.concatenate([np.full(len(aims), m.scale) for m, aims in self._aims.items()]),
        )
        self._slacks = np.concatenate(
            [slacks(m, start.degrees(), list(aims)) for m, aims in self._aims.items()]
        )
        self._is_layer = np.concatenate([np.full(len(aims), len(aims) > 1) for aims in self._aims.values()])

    @property
    def are_met_by_start(self) -> bool:
        return within_noise(self._standing.distances())

    def weigh(self, edges: NDArray[np.int32]) -> Weighed:
        """Any thread may call it."""
        return self._weighed(edges, *self._state.measure(edges))

    def _weighed(
        self, edges: NDArray[np.int32], totals: Floats, triangles: int, assortativity: float
    ) -> Weighed:
        graph = replace(self._start, edges=self._state.ranked.positions.astype(np.int32)[edges])
        outputs = {m: self._state.output(plan, totals) for plan, m in enumerate(self._tabled)}
        outputs |= {m: _quickly(m.plan, graph) for m in self._evaluated}
        return Weighed(graph, triangles, assortativity, outputs)

    def misses(self, trial: Weighed) -> Floats:
        """By key, in tolerances."""
        aimed = self._standing._replace(synthetic=self._values(trial), target=less_shrunk(self._standing))
        direct = (aimed.synthetic - aimed.measured) / np.hypot(math.sqrt(2) * aimed.scale, self._slacks)
        # A layer that should be empty can be off without end, and must not outweigh all the rest.
        direct = np.where(self._is_layer, _FAR * np.arcsinh(direct / _FAR).round(6), direct)
        return np.where(np.isnan(direct), misses(aimed), direct)

    def _keys(self, measurement: Observed) -> Sequence[Record]:
        if measurement in self._tabled:
            return self._state.keys_of(self._tabled.index(measurement))
        return measurement.keys or sorted(self.at_start.outputs[measurement], key=order_key)

    def _values(self, trial: Weighed) -> Floats:
        return np.array([trial.outputs[m].get(key, 0.0) for m, aims in self._aims.items() for key in aims])


def _quickly(plan: Plan, graph: EdgeList) -> Weights:
    if (
        isinstance(plan, Statistic)
        and isinstance(plan.input, Source)
        and (roughly := DEFINITIONS[plan.name].roughly)
    ):
        return roughly(graph, **dict(plan.parameters))
    return evaluate(plan, dict.fromkeys(sources(plan), graph))


def _is_tabled(measurement: Observed) -> bool:
    form = checked_form(measurement.plan)
    return isinstance(form, Form) and form.reads_only_pairs
