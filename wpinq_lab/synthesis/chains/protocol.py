"""What a run needs from a chain and from its schedule, whichever engine follows the queries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.records import Record, Weights

# The stand-in for one source: a graph, or a table's records with their counts.
Synthetic: TypeAlias = EdgeList | Weights
# Arrays of numbers or bytes only, so that a checkpoint needs no pickle.
Snapshot: TypeAlias = dict[str, NDArray]

AT_NOISE_LEVEL = "the fit is at noise level"
NO_LONGER_IMPROVES = "the fit no longer improves"


class EngineChoice(NamedTuple):
    # The measurement as a chain sees it: of the skeleton, if that is what the chain moves.
    followed: Observed
    # "compiled", "dataflow", or "none" if no chain follows it.
    engine: str
    reason: str
    # No move of the walk can change it.
    constant: bool


class Chain(Protocol):
    """Synthetic data that moves towards the measurements, at density ``exp(-pow * misfit)``."""

    def advance(self, steps: int, pow: float) -> int:
        """Makes ``steps`` proposals and returns how many it accepted.

        ``advance(a); advance(b)`` ends in the same state as ``advance(a + b)``, and reading the chain changes
        nothing that follows: the clock decides where a run cuts its slices, and must not change the result.
        """

    def outputs(self) -> list[Weights]:
        """Each measurement's query on the current data."""

    def misfit(self) -> float:
        """The sum over measurements and measured keys of ``(|Q[k] - m[k]| - |m[k]|) / scale``."""

    def statistics(self) -> dict[str, float]:
        """The figures in `trace.TRACED`, in that order; NaN where one is undefined."""

    def data(self) -> dict[str, Synthetic]:
        """A copy of the current data, by source."""

    def snapshot(self) -> Snapshot:
        """A copy of everything that decides the steps to come, the generator's state included."""

    def restore(self, snapshot: Snapshot) -> None:
        """Returns to a snapshot of a chain that was built from the same arguments."""

    def compile(self) -> None:
        """Has numba do its work now, while the run says so, and not in the first step."""

    def standing(self) -> Standing: ...

    def reachable_keys(self, measurement: int) -> Sequence[Record] | None:
        """Every key of a measurement that a move can change; None if they are only met as the chain goes."""

    def aim(self, targets: Mapping[int, Mapping[Record, float]], knee: float) -> None:
        """Pulls some of each measurement's reachable keys towards other values than the measured ones, and
        rounds the loss into a parabola within ``knee`` noise scales. `misfit` is not affected."""


class Standing(NamedTuple):
    """Where a chain stands at the measured keys that it has met and can change, in any order."""

    synthetic: NDArray[np.float64]
    measured: NDArray[np.float64]
    # The measured value, unless the chain was aimed elsewhere.
    target: NDArray[np.float64]
    scale: NDArray[np.float64]

    def distances(self) -> NDArray[np.float64]:
        """From the targets, in noise scales."""
        return (self.synthetic - self.target) / self.scale

    def residual_sizes(self) -> NDArray[np.float64]:
        """In noise scales, where the data has weight. Sorted, so that their sum is free of the order."""
        held = np.flatnonzero(self.synthetic != 0)
        return np.sort(np.abs(self.synthetic[held] - self.measured[held]) / self.scale[held])


class Round(NamedTuple):
    steps: int
    pow: float


class Schedule(Protocol):
    """Holds its chain, and may look at it between rounds. Rounds never depend on the clock."""

    def next_round(self, step: int) -> Round | str:
        """The round that follows ``step`` steps, or the reason to stop.

        It is called once per round, when the last round is complete. A snapshot may be taken in the middle
        of a round; the run remembers how much of that round is left.
        """

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot) -> None: ...
