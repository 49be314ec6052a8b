"""A chain of swaps that runs in the compiled kernels.

The kernels know only numbered slots and whole-number totals. This class is the bridge: it gives each slot its
noisy value as the kernels meet its key, and turns the totals back into weights.
"""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.kernels.proposals import Mixture
from wpinq_lab.engine.compiled.kernels.steps import Goal, Guard, look_ahead, run_steps
from wpinq_lab.engine.compiled.profiles import Growing
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.engine.evaluate import constant_outputs
from wpinq_lab.engine.patterns.form import attributes_of
from wpinq_lab.engine.patterns.pattern import EDGE
from wpinq_lab.jit import compile_for, is_cached
from wpinq_lab.language.plan import Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record, Weights
from wpinq_lab.statistics.catalogue import DEFINITIONS
from wpinq_lab.statistics.modularity import communities
from wpinq_lab.statistics.structure import core_numbers
from wpinq_lab.synthesis.chains.aims import MANY_EDGES, slacks
from wpinq_lab.synthesis.chains.misfit import misfit
from wpinq_lab.synthesis.chains.protocol import Snapshot, Standing, Synthetic
from wpinq_lab.synthesis.chains.warming import wait_for_warm_up

_LOOKAHEAD_STEPS = 200
_SMALL_COMPONENT, _SMALL_CLIQUE = 100, 10
_FEW_BETWEEN, _MOVERS = 0.07, 0.25


def kernels_are_cached() -> bool:
    return is_cached(run_steps)


class CompiledChain:
    """Each key that a swap can change has a slot in the values, the scales and the state's totals."""

    def __init__(
        self,
        measured: Sequence[Observed],
        source: str,
        start: EdgeList,
        guided: bool,
        rng: np.random.Generator,
    ) -> None:
        self._observed, self._source = measured, source
        plans = [one.plan for one in measured]
        self._state = SwapState(plans, start, constant_outputs(plans, start))
        self._random = rng.integers(2**64, size=1, dtype=np.uint64)
        self._guided = guided
        self._mixture = self._proposals()
        self._knee = self.threshold = 0.0
        self._guard = Guard()
        self._values, self._scales = Growing(np.float64), Growing(np.float64)
        self._target, self._stiffness = Growing(np.float64), Growing(np.float64)
        self._look_up_new_slots()
        self._constant_misfit = math.fsum(
            misfit(np.array(list(output.values())), measured[i].lookup(list(output)), measured[i].scale)
            for i, output in self._state.constants.items()
        )

    def _proposals(self) -> Mixture:
        """Steering towards triangles or similar degrees would invent them, unless they are measured."""
        forms = self._state.forms if self._guided else []
        closing = any(form.reads_triangles for form in forms)
        similar = any(EDGE in form.patterns for form in forms) * (0.1 if closing else 0.25)
        return Mixture(0.6 * closing, 0.15 * closing, similar, similar, keeping=0.85 * self._guided)

    def _look_up_new_slots(self) -> None:
        book, known = self._state.book, self._values.size
        owners = book.plan_of_slot.values[known:]
        values, scales = np.empty(len(owners)), np.empty(len(owners))
        for number in np.unique(owners).tolist():
            mine = np.flatnonzero(owners == number)
            values[mine] = self._observed[number].lookup([book.keys[known + i] for i in mine.tolist()])
            scales[mine] = self._observed[number].scale
        self._values.extend(values)
        self._scales.extend(scales)
        self._target.extend(np.nan_to_num(values) / book.unit)
        self._stiffness.extend(np.where(np.isnan(values), 0, book.unit / scales))

    def standing(self) -> Standing:
        columns = (self._state.totals(), self._values.values, self._target.values * self._state.book.unit)
        is_measured = ~np.isnan(self._values.values)
        # Each row of the trace asks, and a live measurement can have a million keys to copy.
        kept = slice(None) if is_measured.all() else is_measured
        return Standing(*(column[kept] for column in (*columns, self._scales.values)))

    def reachable_keys(self, measurement: int) -> list[Record] | None:
        return self._state.keys_of(measurement) if self._state.knows_every_key(measurement) else None

    def aim(self, targets: Mapping[int, Mapping[Record, float]], knee: float) -> None:
        book = self._state.book
        for measurement, aims in targets.items():
            slots = book.slots_of(measurement, list(aims))
            self._target.values[slots] = np.array(list(aims.values())) / book.unit
        self._knee = float(knee)

    @property
    def can_be_polished(self) -> bool:
        """Whether it is a search that knows all its keys, so that each can be given a target of its own."""
        return self._guided and self._state.is_tabled and len(self.standing().scale) > 0

    def counts_by_groups(self) -> NDArray[np.bool_]:
        """Which keys of `standing` count edges by their ends' attributes."""
        plans = [bool(attributes_of(form.patterns.get(EDGE, []))) for form in self._state.forms]
        return self._by_key(plans)

    def of_statistics(self, names: Container[str] = DEFINITIONS) -> NDArray[np.bool_]:
        """Which keys of `standing` measure a figure directly."""
        return self._by_key([isinstance(m.plan, Statistic) and m.plan.name in names for m in self._observed])

    def slacks(self) -> NDArray[np.float64]:
        """Those of `aims`, at the keys of `standing`. A statistic that a chain follows has one key."""
        return self._by_key([slacks(m, self._state.ranked.degrees, ["total"])[0] for m in self._observed])

    def _by_key(self, by_plan: list[Any]) -> NDArray[Any]:
        return np.array(by_plan)[self._state.book.plan_of_slot.values][~np.isnan(self._values.values)]

    def as_standing(self, outputs: Mapping[Observed, Weights]) -> NDArray[np.float64]:
        """These outputs at the keys of `standing`, with the chain's own for any other measurement."""
        book, totals = self._state.book, self._state.totals()
        for slot, number in enumerate(book.plan_of_slot.values.tolist() if outputs else ()):
            if self._observed[number] in outputs:
                totals[slot] = outputs[self._observed[number]].get(book.keys[slot], 0.0)
        return totals[~np.isnan(self._values.values)]

    def retarget(self, targets: NDArray[np.float64], threshold: float) -> None:
        """Like `aim`, at all the keys of `standing`. A swap must then lower the loss by ``threshold`` to
        gain."""
        self.threshold = threshold
        self._target.values[~np.isnan(self._values.values)] = targets / self._state.book.unit

    def keep_outline(self, has_groups: bool) -> None:
        """The cheapest ways to more clustering are to cut off a clique or to drop ties between communities.
        The cheapest to fewer triangles is to break up the largest clique. Each would undo what was grown.

        To close triangles with the ties between communities also bundles them. That lengthens the paths if
        they are few, and draws small nodes out of their groups.
        """
        size = len(self._state.ranked.degrees)
        graph = EdgeList(range(size), self._state.ranked.edges)
        guard = Guard(members=np.zeros(min(_SMALL_COMPONENT, size // 10) + 2, np.int32))
        if len(graph.edges) <= MANY_EDGES:
            guard = guard._replace(community=communities(graph))
            if has_groups or np.not_equal(*guard.community[graph.edges].T).mean() < _FEW_BETWEEN:
                guard = guard._replace(movers=int(_MOVERS * size))
        cores = core_numbers(graph)[0]
        if (innermost := cores == cores.max()).sum() <= 1.2 * cores.max() and cores.max() > _SMALL_CLIQUE:
            guard = guard._replace(in_clique=innermost)
        self._guard = guard

    @property
    def mover_share(self) -> float:
        """The share of the nodes, largest first, that may trade their ties to other communities."""
        return min(self._guard.movers / max(len(self._guard.community), 1), 1)

    @mover_share.setter
    def mover_share(self, share: float) -> None:
        if share < 1 or self.mover_share < 1:
            self._guard = self._guard._replace(movers=round(share * len(self._guard.community)))

    def _goal(self, pow: float) -> Goal:
        aims = self._target.values, self._stiffness.values
        return Goal(*aims, float(pow), self._knee, self._guided, self.threshold, self._guard)

    def compile(self) -> None:
        if not kernels_are_cached():
            wait_for_warm_up()
        compile_for(run_steps, self._state.arrays, self._goal(1.0), self._mixture, self._random, 1)

    def advance(self, steps: int, pow: float) -> int:
        accepted = 0
        while steps and len(self._state.arrays.graph.head):
            made, kept = run_steps(self._state.arrays, self._goal(pow), self._mixture, self._random, steps)
            steps, accepted = steps - made, accepted + kept
            if steps:
                self._state.fill_missing_profiles(self._look_ahead)
                self._look_up_new_slots()
        return accepted

    def _look_ahead(self) -> None:
        look_ahead(self._state.arrays, self._mixture, self._random.copy(), _LOOKAHEAD_STEPS)

    def outputs(self) -> list[Weights]:
        return [self._state.output(number) for number in range(len(self._observed))]

    def misfit(self) -> float:
        slots = np.flatnonzero(self._state.arrays.totals != 0)
        totals = self._state.arrays.totals[slots].astype(np.float64) * self._state.book.unit
        return self._constant_misfit + misfit(totals, self._values.values[slots], self._scales.values[slots])

    def statistics(self) -> dict[str, float]:
        return {"triangles": self._state.triangles, "assortativity": self._state.assortativity}

    def data(self) -> dict[str, Synthetic]:
        return {self._source: self._state.edge_list()}

    def snapshot(self) -> Snapshot:
        graph = self._state.arrays.graph
        return {"head": graph.head.copy(), "twin": graph.twin.copy(), "random": self._random.copy()}

    def restore(self, snapshot: Snapshot) -> None:
        self._state.set_arcs(snapshot["head"], snapshot["twin"])
        self._random[:] = snapshot["random"]
        self._look_up_new_slots()
