"""Metropolis-Hastings in Python, for any walk and any plan (the paper's section 4.2).

Each measurement is followed by the dataflow engine or, where it compiles, by a swap tracker.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.dataflow import Dataflow
from wpinq_lab.engine.evaluate import constant_outputs
from wpinq_lab.engine.metropolis import accepts
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import sources
from wpinq_lab.records import NotARecord, Record, Weights, canonical
from wpinq_lab.release.observed import Observed
from wpinq_lab.synthesis.chains.memory import as_weights
from wpinq_lab.synthesis.chains.misfit import Remembered
from wpinq_lab.synthesis.chains.packing import pack_data, pack_json, unpack_data, unpack_json
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic
from wpinq_lab.synthesis.moves.states import GraphState, TableState
from wpinq_lab.synthesis.moves.walks import Move, Walk


class _Follower(NamedTuple):
    """A Dataflow or a SwapTracker, and the positions of the measurements that it follows."""

    engine: Any
    positions: list[int]


class PythonChain:
    def __init__(
        self,
        measured: Sequence[Observed],
        compiled: Sequence[bool],
        start: Mapping[str, Synthetic],
        walks: Mapping[str, Walk],
        rng: np.random.Generator,
    ) -> None:
        """``compiled`` says which measurements a tracker follows. A source without a walk stays fixed."""
        self._plans = [m.plan for m in measured]
        self._targets = [Remembered(m) for m in measured]
        self._tracked_source = [
            next(iter(sources(plan))) if tracked else None
            for plan, tracked in zip(self._plans, compiled, strict=True)
        ]
        self._walks = list(walks.items())
        self._rng = rng
        self._begin_at(start)

    def _begin_at(self, data: Mapping[str, Synthetic]) -> None:
        self._states = {
            name: GraphState(part) if isinstance(part, EdgeList) else TableState(part)
            for name, part in data.items()
        }
        # Keyed by the source that a tracker follows, and by None for the dataflow.
        self._followers: dict[str | None, _Follower] = {}
        for name in dict.fromkeys(self._tracked_source):
            positions = [i for i, tracked in enumerate(self._tracked_source) if tracked == name]
            plans = [self._plans[i] for i in positions]
            engine = Dataflow(plans, as_weights(data)) if name is None else _tracker(plans, data[name])
            self._followers[name] = _Follower(engine, positions)
        self._misfits: dict[int, float] = {}

    def advance(self, steps: int, pow: float) -> int:
        return sum(self._step(pow) for _ in range(steps))

    def _step(self, pow: float) -> bool:
        rng = self._rng
        name, walk = self._walks[int(rng.random() * len(self._walks)) if len(self._walks) > 1 else 0]
        state = self._states[name]
        proposal = walk.propose(state, rng)
        if proposal is None:
            return False
        move = _checked(proposal, walk)
        changes = state._changes(move.remove, move.add)
        if not changes:
            return False
        # Drawn even for a sure move, so that a rounding error in a tie cannot shift the random stream.
        luck = math.exp(-rng.standard_exponential())
        pushed = self._push(name, move, changes)
        accepted = False
        try:
            moved = {
                i: diff
                for (_, positions), diffs in pushed
                for i, diff in zip(positions, diffs, strict=True)
                if diff
            }
            worsening = math.fsum(self._targets[i].worsening(diff) for i, diff in moved.items())
            accepted = accepts(energy_rise(worsening, pow, move.log_ratio), luck)
        finally:
            for (engine, _), _ in pushed:
                engine.commit() if accepted else engine.undo()
        if accepted:
            state._apply(move.remove, move.add, keeps_degrees=walk.only_swaps)
            for i in moved:
                self._misfits.pop(i, None)
        return accepted

    def _push(self, name: str, move: Move, changes: Weights) -> list[tuple[_Follower, list[Any]]]:
        pushed = []
        if tracker := self._followers.get(name):
            pushed.append((tracker, tracker.engine.push_swap(*_swap_ends(move))))
        if dataflow := self._followers.get(None):
            pushed.append((dataflow, dataflow.engine.push({name: changes})))
        return pushed

    def _output(self, position: int) -> Weights:
        engine, positions = self._followers[self._tracked_source[position]]
        return engine.output(positions.index(position))

    def outputs(self) -> list[Weights]:
        return [dict(self._output(i)) for i in range(len(self._plans))]

    def misfit(self) -> float:
        # Summed afresh from the outputs that changed, so that it cannot drift over a long run.
        for i, target in enumerate(self._targets):
            if i not in self._misfits:
                self._misfits[i] = target.worsening({key: (0.0, w) for key, w in self._output(i).items()})
        return math.fsum(self._misfits.values())

    def _graphs(self) -> list[GraphState]:
        return [state for state in self._states.values() if isinstance(state, GraphState)]

    def statistics(self) -> dict[str, float]:
        graphs = self._graphs()
        if len(graphs) != 1:
            return {"triangles": math.nan, "assortativity": math.nan}
        return graphs[0]._statistics()

    def data(self) -> dict[str, Synthetic]:
        return {name: state._data() for name, state in self._states.items()}

    def snapshot(self) -> Snapshot:
        parts = {f"source{i}": pack_data(part) for i, part in enumerate(self.data().values())}
        return {**parts, "generator": pack_json(self._rng.bit_generator.state)}

    def restore(self, snapshot: Snapshot) -> None:
        current = enumerate(self.data().items())
        self._begin_at({name: unpack_data(snapshot[f"source{i}"], like) for i, (name, like) in current})
        self._rng.bit_generator.state = unpack_json(snapshot["generator"])


def energy_rise(worsening: float, pow: float, log_ratio: float) -> float:
    """Hastings's correction counts against a move that is easier to propose than to take back."""
    return pow * worsening - log_ratio


def _tracker(plans: list[Any], graph: Any) -> Any:
    from wpinq_lab.engine.compiled.tracker import SwapTracker

    return SwapTracker(plans, graph, constant_outputs(plans, graph))


def _checked(move: object, walk: Walk) -> Move:
    """The move with canonical records; a user's walk may well give NumPy integers or lists."""
    name = type(walk).__name__
    if not isinstance(move, Move):
        raise QueryError(f"{name}.propose must return a wl.walks.Move or None, not {move!r}")
    try:
        checked = Move(canonical(tuple(move.remove)), canonical(tuple(move.add)), float(move.log_ratio))
    except (NotARecord, TypeError, ValueError) as error:
        raise QueryError(f"{name} proposed {move!r}, which is not a valid move: {error}") from None
    if math.isnan(checked.log_ratio):
        raise QueryError(f"{name} proposed a move whose log_ratio is NaN")
    return checked


def _swap_ends(move: Move) -> tuple[Record, Record, Record, Record]:
    if len(move.remove) == 2:
        (a, b), (c, d) = move.remove
        if move.add == ((a, d), (c, b)):
            return a, b, c, d
    raise QueryError(f"a walk with only_swaps = True must propose Move.swap(a, b, c, d), not {move!r}")
