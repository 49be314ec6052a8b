"""The default schedule for a compiled chain."""

from __future__ import annotations

import numpy as np

from wpinq_lab.synthesis.chain import Snapshot
from wpinq_lab.synthesis.compiled_chain import CompiledChain
from wpinq_lab.synthesis.schedule import Round


class CompiledSearch:
    def __init__(self, chain: CompiledChain, steps: int | None) -> None:
        self._chain, self._steps = chain, steps
        self._edges = len(chain.state.arrays.graph.head) // 2
        self._best = np.inf

    def next_round(self, step: int) -> Round | str:
        misfit = self._chain.misfit()
        if self._steps is None and misfit > self._best - 0.1:
            return "the fit no longer improves"
        self._best = min(self._best, misfit)
        return Round(max(10 * self._edges, 1000), 10_000)

    def snapshot(self) -> Snapshot:
        return {"best": np.array(self._best)}

    def restore(self, snapshot: Snapshot) -> None:
        self._best = float(snapshot["best"])
