"""The Metropolis-Hastings loop over a dataflow."""

import numpy as np

from wpinq_lab.engine import metropolis
from wpinq_lab.engine.compiled.kernels.proposals import uniform
from wpinq_lab.engine.dataflow.kernels.operators import Circuit, propagate, settle
from wpinq_lab.engine.dataflow.kernels.structs import Bits, Floats, Struct, as_floats, ask
from wpinq_lab.engine.dataflow.kernels.tables import (
    Table,
    find_or_add,
    logged_row,
    record_of,
    weights_before,
    weights_of,
)
from wpinq_lab.engine.dataflow.kernels.walks import DRAWS, NO_MOVE, Mover, is_full, make_move, propose
from wpinq_lab.jit import inlined, kernel

# Looking ahead ends after this many steps in a row that meet no new key, or with this many keys.
_PATIENCE, _BATCH = 32, 4096

_loss, _accepts = inlined(metropolis.loss), inlined(metropolis.accepts)


class ScoredTable(Struct):
    """A measurement's totals. Beside each is its target as a float, with all bits zero if it has none."""

    table: Table
    unit: float
    # One over the noise scale.
    stiffness: float
    # A live measurement has a value at every key. Those that have yet to be looked up are collected.
    is_live: int
    unknown: Table


class Scorer(Struct):
    circuit: Circuit
    goals: list[ScoredTable]
    goal_count: int
    knee: float
    unknown_keys: int


class Walker(Struct):
    scorer: Scorer
    movers: list[Mover]
    mover_count: int
    random: Bits
    # A step always takes the same number of draws, so looking ahead sees the proposals that are to come.
    draws: Floats
    accepted: int

    def __init__(self, scorer: Scorer, movers: list[Mover], random: Bits) -> None:
        super().__init__(scorer=scorer, movers=movers, mover_count=len(movers), random=random)
        self.draws = np.zeros(DRAWS)


@kernel
def worsening(scorer: Scorer) -> float:
    """How much the step in hand raises the loss. That is of no use if it has added to the unknown keys."""
    total = 0.0
    for i in range(scorer.goal_count):
        goal, table = scorer.goals[i], scorer.goals[i].table
        for entry in range(table.logged):
            row = logged_row(table, entry)
            old, new = weights_before(table, row)[0], weights_of(table, row)[0]
            target = as_floats(weights_of(table, row))[1]
            if old == new or np.isnan(target):
                continue
            if weights_of(table, row)[1]:
                total += _loss((new * goal.unit - target) * goal.stiffness, scorer.knee)
                total -= _loss((old * goal.unit - target) * goal.stiffness, scorer.knee)
            elif goal.is_live:
                known = goal.unknown.used
                find_or_add(goal.unknown, record_of(table, row))
                scorer.unknown_keys += goal.unknown.used - known
    return total


@inlined
def _draw(walker: Walker) -> tuple[Mover, float]:
    """Sets the proposal's draws. Gives the source to move, and the luck of the step."""
    for i in range(DRAWS):
        walker.draws[i] = uniform(walker.random)
    return walker.movers[int(uniform(walker.random) * walker.mover_count)], uniform(walker.random)


@inlined
def _decide(mover: Mover, rise: float, pow: float, luck: float) -> bool:
    if not mover.has_referee:
        return _accepts(rise, luck)
    referee = mover.referee
    referee.rise, referee.pow, referee.luck = rise, pow, luck
    ask(referee, "decide")
    return referee.accepted != 0


@kernel
def run_steps(walker: Walker, steps: int, pow: float) -> int:
    """Gives the steps made. It stops before a step that needs more room, or a value yet to be looked up.

    In that case it first looks ahead: it tries the next proposals and keeps none, to collect their keys too.
    """
    scorer, resume_at = walker.scorer, walker.random[0]
    made = fruitless = 0
    while made < steps and fruitless < _PATIENCE and scorer.unknown_keys < _BATCH:
        mover, luck = _draw(walker)
        if is_full(mover):
            break
        unknown_keys, log_ratio = scorer.unknown_keys, propose(mover, walker.draws)
        if log_ratio != NO_MOVE:
            propagate(scorer.circuit)
            rise = pow * worsening(scorer) - log_ratio
            keep = not scorer.unknown_keys and _decide(mover, rise, pow, luck)
            settle(scorer.circuit, keep)
            if keep:
                make_move(mover)
                walker.accepted += 1
        if scorer.unknown_keys:
            fruitless = fruitless + 1 if scorer.unknown_keys == unknown_keys else 0
        else:
            made, resume_at = made + 1, walker.random[0]
    walker.random[0] = resume_at
    return made
