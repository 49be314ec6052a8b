"""A follower keeps some of a chain's measurements up to date on one engine, and knows their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.kernels.referee import ACCEPTED, LACKS_PROFILES, decide_swap
from wpinq_lab.engine.dataflow.kernels.steps import ScoredTable, Scorer
from wpinq_lab.engine.dataflow.kernels.structs import Floats, Words
from wpinq_lab.engine.dataflow.kernels.tables import Table
from wpinq_lab.engine.dataflow.network import Dataflow
from wpinq_lab.engine.dataflow.words import fits
from wpinq_lab.engine.metropolis import accepts
from wpinq_lab.jit import compile_for
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record, Weights
from wpinq_lab.synthesis.chains.kernel import CompiledChain
from wpinq_lab.synthesis.chains.misfit import misfit
from wpinq_lab.synthesis.chains.protocol import Standing


def joined(standings: Sequence[Standing]) -> Standing:
    return Standing(*map(np.concatenate, zip(*standings, [np.zeros(0)] * 4, strict=True)))


class DataflowFollower:
    def __init__(self, dataflow: Dataflow, measured: Sequence[Observed], is_constant: Sequence[bool]) -> None:
        self._dataflow = dataflow
        self._targets = [_Targets(dataflow, index, measurement) for index, measurement in enumerate(measured)]
        self._changing = [each for each, fixed in zip(self._targets, is_constant, strict=True) if not fixed]
        goals = [each.goal for each in self._targets]
        self.scorer = Scorer(circuit=dataflow.circuit, goals=goals, goal_count=len(goals))

    def look_up_unknown_keys(self) -> None:
        """Only between steps."""
        for each in self._targets:
            if each.goal.unknown.used:
                each.look_up(each.goal.unknown.contents()[1])
                each.goal.unknown.clear()
        self.scorer.unknown_keys = 0

    def outputs(self) -> list[Weights]:
        return [self._dataflow.output(index) for index in range(len(self._targets))]

    def misfit(self) -> float:
        now = joined([each.standing() for each in self._targets])
        weighted = now.synthetic != 0
        return misfit(now.synthetic[weighted], now.measured[weighted], now.scale[weighted])

    def standing(self) -> Standing:
        return joined([each.standing() for each in self._changing])

    def reachable_keys(self, measurement: int) -> list[Record]:
        """No plan says which keys it can reach, so those that have weight stand in for them."""
        return list(self._dataflow.output(measurement))

    def aim(self, targets: Mapping[int, Mapping[Record, float]], knee: float) -> None:
        for measurement, aims in targets.items():
            self._targets[measurement].aim(aims)
        self.scorer.knee = knee


class _Targets:
    """One measurement's values, which are written as tags beside the totals of their keys."""

    def __init__(self, dataflow: Dataflow, index: int, measurement: Observed) -> None:
        self._dataflow, self._index, self._measurement = dataflow, index, measurement
        self._table, self._layout, unit = dataflow.outputs[index]
        self.goal = ScoredTable(table=self._table, unit=unit, stiffness=1 / measurement.scale)
        self.goal.is_live = measurement.keys is None
        self.goal.unknown = Table(self._table.width, dataflow.memory)
        # By row, the measured value of each key that is aimed elsewhere.
        self._aimed: dict[int, float] = {}
        if measurement.keys is None:
            weights, records, _ = self._table.contents()
            self.look_up(records[weights[:, 0] != 0])
        else:
            self._meet(measurement.keys, measurement.values)

    def look_up(self, records: Words) -> None:
        keys = self._dataflow.vocabulary.decode(records, self._layout)
        self._dataflow.tag(self._index, records, self._measurement.lookup(keys))

    def _meet(self, keys: Sequence[Record], values: Floats) -> None:
        """A key of another layout can never have weight."""
        fitting = [place for place, key in enumerate(keys) if fits(key, self._layout)]
        records = self._dataflow.vocabulary.encode([keys[place] for place in fitting], self._layout)
        self._dataflow.tag(self._index, records, values[fitting])

    def aim(self, aims: Mapping[Record, float]) -> None:
        if aims:
            keys = [key for key in aims if fits(key, self._layout)]
            records = self._dataflow.vocabulary.encode(keys, self._layout)
            rows = self._dataflow.tag(self._index, records, np.array([aims[key] for key in keys]))
            self._aimed.update(zip(rows.tolist(), self._measurement.lookup(keys).tolist(), strict=True))

    def standing(self) -> Standing:
        """Leaves out a live key without weight, as whether it has been met depends on the chain's past."""
        weights = self._table.contents()[0]
        totals, target = weights[:, 0] * self.goal.unit, weights[:, 1].view(np.float64)
        measured = target.copy()
        measured[list(self._aimed)] = list(self._aimed.values())
        counted = (totals if self.goal.is_live else weights[:, 1]) != 0
        counted[list(self._aimed)] = True
        counted &= ~np.isnan(measured)
        scale = np.full(np.count_nonzero(counted), self._measurement.scale)
        return Standing(totals[counted], measured[counted], target[counted], scale)


class PatternFollower(CompiledChain):
    """A compiled chain that is handed its swaps, with what they do to the other measurements."""

    def __init__(self, measured: Sequence[Observed], source: str, graph: EdgeList) -> None:
        super().__init__(measured, source, graph, False, np.random.default_rng(0))
        self._number = {position: i for i, position in enumerate(self._state.ranked.positions.tolist())}
        self.can_change = len(self._state.constants) < len(measured)

    def compile(self) -> None:
        if self.can_change:
            compile_for(decide_swap, self._state.arrays, self._goal(1.0), (0, 0, 0, 0), 0.0, 0.0)

    def decide(self, a: int, b: int, c: int, d: int, rise: float, pow: float, luck: float) -> bool:
        """Makes a valid swap of the nodes at these positions, if it is accepted."""
        if not self.can_change:
            return accepts(rise, luck)
        ends = self._number[a], self._number[b], self._number[c], self._number[d]
        while True:
            verdict = decide_swap(self._state.arrays, self._goal(pow), ends, rise, luck)
            if verdict != LACKS_PROFILES:
                return verdict == ACCEPTED
            self._state.fill_missing_profiles()
            self._look_up_new_slots()
