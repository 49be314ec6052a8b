"""What a run needs from whatever chooses ``pow`` and decides when to stop."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from wpinq_lab.synthesis.chains.protocol import Snapshot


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
