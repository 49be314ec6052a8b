"""A chain of swaps that runs in the compiled kernels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.kernels.jit import is_cached
from wpinq_lab.engine.compiled.kernels.proposals import Mixture
from wpinq_lab.engine.compiled.kernels.steps import Goal, run_steps, scout
from wpinq_lab.engine.compiled.profiles import Growing
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.engine.patterns.shapes import EDGE, TRIANGLE
from wpinq_lab.records import Weights
from wpinq_lab.release.observed import Observed
from wpinq_lab.synthesis.chains.protocol import Snapshot

_SCOUTED_STEPS = 200


def kernels_are_cached() -> bool:
    return is_cached(run_steps)


class CompiledChain:
    """Each key that a swap can change has a slot in ``measured``, ``scales`` and the state's totals."""

    def __init__(
        self, measured: Sequence[Observed], start: EdgeList, walk: str, rng: np.random.Generator
    ) -> None:
        self._observed = measured
        self.state = SwapState([one.plan for one in measured], start)
        self._random = rng.integers(2**64, size=1, dtype=np.uint64)
        self._guided = walk == "guided"
        self._mixture = self._proposals()
        self._knee = 0.0
        self._values, self._scales = Growing(np.float64), Growing(np.float64)
        self._target, self._stiffness = Growing(np.float64), Growing(np.float64)
        self._look_up_new_slots()
        self._constant_misfit = math.fsum(
            _misfit(np.array(list(output.values())), measured[i].lookup(list(output)), measured[i].scale)
            for i, output in self.state.constants.items()
        )

    def _proposals(self) -> Mixture:
        """Steering towards triangles or similar degrees would invent them, unless they are measured."""
        forms = self.state.forms if self._guided else []
        closing = any(form.sides or form.loads or TRIANGLE in form.shapes for form in forms)
        similar = any(EDGE in form.shapes for form in forms) * (0.1 if closing else 0.25)
        return Mixture(0.6 * closing, 0.15 * closing, similar, similar)

    @property
    def measured(self) -> NDArray[np.float64]:
        """NaN where a key was not measured."""
        return self._values.values

    @property
    def scales(self) -> NDArray[np.float64]:
        return self._scales.values

    @property
    def least_scale(self) -> float:
        """Among the measurements that a swap can change."""
        scales = (m.scale for i, m in enumerate(self._observed) if i not in self.state.constants)
        return min(scales, default=1.0)

    def _look_up_new_slots(self) -> None:
        book, known = self.state.book, self._values.size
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

    def aim(self, targets: NDArray[np.float64], knee: float) -> None:
        """Lets a search pull the first slots towards values of its own, and round the loss into a parabola
        within ``knee`` noise scales of them. `misfit` is not affected."""
        self._target.values[: len(targets)] = np.nan_to_num(targets) / self.state.book.unit
        self._knee = float(knee)

    def distances(self) -> NDArray[np.float64]:
        """From each slot's total to its target, in noise scales; 0 where a key was not measured."""
        return (self.state.arrays.totals[: self._target.size] - self._target.values) * self._stiffness.values

    def advance(self, steps: int, pow: float) -> int:
        accepted = 0
        while steps and len(self.state.arrays.graph.head):
            goal = Goal(self._target.values, self._stiffness.values, float(pow), self._knee, self._guided)
            made, kept = run_steps(self.state.arrays, goal, self._mixture, self._random, steps)
            steps, accepted = steps - made, accepted + kept
            if steps:
                self.state.meet_missing_kinds(self._scout)
                self._look_up_new_slots()
        return accepted

    def _scout(self) -> None:
        scout(self.state.arrays, self._mixture, self._random.copy(), _SCOUTED_STEPS)

    def outputs(self) -> list[Weights]:
        return [self.state.output(number) for number in range(len(self._observed))]

    def _where_weighted(self) -> tuple[NDArray[np.float64], ...]:
        slots = np.flatnonzero(self.state.arrays.totals != 0)
        totals = self.state.arrays.totals[slots].astype(np.float64) * self.state.book.unit
        return totals, self.measured[slots], self.scales[slots]

    def misfit(self) -> float:
        totals, values, scales = self._where_weighted()
        return self._constant_misfit + _misfit(totals, values, scales)

    def residual_sizes(self) -> NDArray[np.float64]:
        """In noise scales, at the measured keys where the graph has weight."""
        totals, values, scales = self._where_weighted()
        sizes = np.abs(totals - values) / scales
        return np.sort(sizes[~np.isnan(sizes)])

    def statistics(self) -> dict[str, float]:
        return {"triangles": self.state.triangles, "assortativity": self.state.assortativity}

    def edge_list(self) -> EdgeList:
        return self.state.edge_list()

    def snapshot(self) -> Snapshot:
        graph = self.state.arrays.graph
        return {"head": graph.head.copy(), "twin": graph.twin.copy(), "random": self._random.copy()}

    def restore(self, snapshot: Snapshot) -> None:
        self.state.set_arcs(snapshot["head"], snapshot["twin"])
        self._random[:] = snapshot["random"]
        self._look_up_new_slots()


def _misfit(
    totals: NDArray[np.float64], values: NDArray[np.float64], scales: NDArray[np.float64] | float
) -> float:
    terms = (np.abs(totals - values) - np.abs(values)) / scales
    # Summed exactly, as the order of the slots depends on what the chain met first.
    return math.fsum(terms[~np.isnan(values)].tolist())
