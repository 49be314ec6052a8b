"""What a run needs from a Markov chain, whichever engine follows its queries."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from numpy.typing import NDArray

if TYPE_CHECKING:
    from wpinq_lab.edge_list import EdgeList
    from wpinq_lab.records import Weights

# Arrays of numbers or bytes only, so that a checkpoint needs no pickle.
Snapshot: TypeAlias = dict[str, NDArray[Any]]


class Chain(Protocol):
    """Synthetic data that moves towards the measurements, at density ``exp(-pow * misfit)``."""

    def advance(self, steps: int, pow: float) -> int:
        """Makes ``steps`` proposals and returns how many it accepted.

        ``advance(a); advance(b)`` ends in the same state as ``advance(a + b)``, and no other method changes
        what follows: the clock decides where a run cuts its slices, and must not change the result.
        """

    def outputs(self) -> list[Weights]:
        """Each measurement's query on the current data."""

    def misfit(self) -> float:
        """The sum over measurements and measured keys of ``(|Q[k] - m[k]| - |m[k]|) / scale``."""

    def statistics(self) -> dict[str, float]:
        """The triangles and the assortativity; NaN where one is undefined."""

    def edge_list(self) -> EdgeList:
        """A copy of the current graph."""

    def snapshot(self) -> Snapshot:
        """A copy of everything that decides the steps to come, the generator's state included."""

    def restore(self, snapshot: Snapshot) -> None:
        """Returns to a snapshot of a chain that was built from the same arguments."""
