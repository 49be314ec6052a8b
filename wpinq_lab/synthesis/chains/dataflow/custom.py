"""A chain whose proposals come from Python, as a user's walk must. The kernels still score them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.dataflow.kernels.operators import propagate, settle
from wpinq_lab.engine.dataflow.kernels.steps import worsening
from wpinq_lab.engine.dataflow.words import fits
from wpinq_lab.engine.metropolis import accepts
from wpinq_lab.errors import QueryError
from wpinq_lab.records import NotARecord, Record, Weights, canonical
from wpinq_lab.synthesis.chains.dataflow.chain import DataflowChain, bound_for, weight_of
from wpinq_lab.synthesis.chains.protocol import Snapshot, Synthetic
from wpinq_lab.synthesis.moves.states import GraphState, TableState
from wpinq_lab.synthesis.moves.walks import Move, Walk

# An edge in a GraphState, and a row in a TableState: tuples, dictionary slots and list slots.
_BYTES_PER_EDGE, _BYTES_PER_ROW = 400, 8


class CustomWalkChain(DataflowChain):
    def data(self) -> dict[str, Synthetic]:
        return {name: state._data() for name, state in self._states.items()}

    @cached_property
    def _misfitting(self) -> dict[str, list[Record]]:
        """The records that have been proposed for each table and did not fit its layout."""
        return defaultdict(list)

    def _to_come(self) -> Mapping[str, Sequence[Record]]:
        return self._misfitting

    def _bytes_for(self, data: Synthetic) -> float:
        return (
            len(data.edges) * _BYTES_PER_EDGE
            if isinstance(data, EdgeList)
            else weight_of(data) * _BYTES_PER_ROW
        )

    def _prepare_walks(self, data: Mapping[str, Synthetic], snapshot: Snapshot) -> None:
        self._states = {
            name: GraphState(part) if isinstance(part, EdgeList) else TableState(part)
            for name, part in data.items()
        }
        self._weights = {name: weight_of(part) for name, part in data.items()}

    def _make_steps(self, steps: int, pow: float) -> int:
        walks = list(self._walks.items())
        picks = (walks[int(self._rng.random() * len(walks)) if len(walks) > 1 else 0] for _ in range(steps))
        return sum(self._step(name, walk, pow) for name, walk in picks)

    def _step(self, name: str, walk: Walk, pow: float) -> bool:
        proposal = walk.propose(self._states[name], self._rng)
        if proposal is None:
            return False
        move = _checked(proposal, walk)
        changes = self._states[name]._changes(move.remove, move.add)
        if not changes:
            return False
        # Drawn even for a sure move, so that a rounding error in a tie cannot shift the random stream.
        luck = math.exp(-self._rng.standard_exponential())
        self._make_room_for(name, changes)
        rise = pow * self._worsening(name, changes) - move.log_ratio
        if name in self._patterns:
            accepted = self._patterns[name].decide(*self._swap_ends(name, move), rise, pow, luck)
        else:
            accepted = accepts(rise, luck)
        settle(self._dataflow.circuit, accepted)
        if accepted:
            self._states[name]._apply(move.remove, move.add, keeps_degrees=walk.only_swaps)
            self._weights[name] += sum(changes.values())
        return accepted

    def _make_room_for(self, name: str, changes: Weights) -> None:
        layout, weight = self._dataflow.sources[name].layout, self._weights[name] + sum(changes.values())
        misfitting = [record for record in changes if not fits(record, layout)]
        if weight > self._bounds[name]:
            self._bounds[name] = bound_for(weight)
        elif not misfitting:
            return
        self._misfitting[name] += misfitting
        self._rebuild()

    def _worsening(self, name: str, changes: Weights) -> float:
        """Leaves the step in hand, to be settled."""
        circuit, scorer = self._dataflow.circuit, self._general.scorer
        while True:
            self._dataflow.feed(name, changes)
            propagate(circuit)
            amount = worsening(scorer)
            if not scorer.unknown_keys:
                return amount
            settle(circuit, False)
            self._general.look_up_unknown_keys()

    def _swap_ends(self, name: str, move: Move) -> tuple[int, int, int, int]:
        """The positions of the four nodes."""
        state = self._states[name]
        if len(move.remove) == 2 and isinstance(state, GraphState):
            (a, b), (c, d) = move.remove
            if move.add == ((a, d), (c, b)):
                position = state._position
                return position[a], position[b], position[c], position[d]
        raise QueryError(f"a walk with only_swaps = True must propose Move.swap(a, b, c, d), not {move!r}")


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
