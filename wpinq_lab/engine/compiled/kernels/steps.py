"""The Metropolis loop over swaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import can_swap
from wpinq_lab.engine.compiled.kernels.copies import count_swap
from wpinq_lab.engine.compiled.kernels.jit import inlined, kernel, unsigned
from wpinq_lab.engine.compiled.kernels.proposals import Mixture, Random, propose, uniform
from wpinq_lab.engine.compiled.kernels.swaps import (
    State,
    add_guesses,
    count_others,
    count_triangles,
    forget,
    keep,
    move,
    reads_triangles,
    weigh_counts,
)


class Goal(NamedTuple):
    """A slot's distance is ``(total - target) * stiffness``, both in the state's unit."""

    target: NDArray[np.float64]
    stiffness: NDArray[np.float64]
    pow: float
    # The loss is the absolute distance, rounded into a parabola within this much of zero.
    knee: float
    # Whether a swap may be rejected on a guess of the loads, which is quick but not exact Metropolis.
    screen: bool


@inlined
def _loss(distance: float, knee: float) -> float:
    size = abs(distance)
    return size if size >= knee else (size * size / knee + knee) / 2


@inlined
def _rise(state: State, goal: Goal) -> float:
    """How much the pending changes would raise the energy."""
    rise = 0.0
    for i in range(state.changes.size[0]):
        slot = unsigned(state.changes.touched[i])
        before = (state.totals[slot] - goal.target[slot]) * goal.stiffness[slot]
        after = before + state.changes.amount[slot] * goal.stiffness[slot]
        rise += _loss(after, goal.knee) - _loss(before, goal.knee)
    return rise * goal.pow


@inlined
def _passes(rise: float, luck: float) -> bool:
    return rise <= 0 or (rise < 40 and luck < np.exp(-rise))


@inlined
def _decide(state: State, goal: Goal, ab: int, cd: int, luck: float) -> bool:
    """Keeps or drops a swap whose edges and shapes are already counted."""
    triangles = count_triangles(state, ab, cd) if reads_triangles(state) else 0
    weigh_counts(state)
    loaded = len(state.loads.settings) > 0
    if goal.screen or not loaded:
        add_guesses(state, 1)
        if not _passes(_rise(state, goal), luck):
            return False
        add_guesses(state, -1)
    if not reads_triangles(state):
        triangles = count_triangles(state, ab, cd)
    move(state.graph, state.loads, state.changes, ab, cd)
    if loaded and not _passes(_rise(state, goal), luck):
        move(state.graph, state.loads, state.changes, ab, cd)
        return False
    keep(state, ab, cd, triangles)
    return True


@kernel
def run_steps(state: State, goal: Goal, mixture: Mixture, random: Random, steps: int) -> tuple[int, int]:
    """Gives the steps made and accepted. Stops short, before a step that needs a profile not yet filled in.

    A swap that would repeat an edge or make a loop is a rejected step, as a fair sample needs.
    """
    accepted = 0
    for step in range(steps):
        before = random[0]
        ab, cd = propose(state.graph, mixture, random)
        if not can_swap(state.graph, ab, cd):
            continue
        if not count_others(state, ab, cd):
            forget(state)
            random[0] = before
            return step, accepted
        accepted += _decide(state, goal, ab, cd, uniform(random))
        forget(state)
    return steps, accepted


@kernel
def scout(state: State, mixture: Mixture, random: Random, steps: int) -> None:
    """Meets the kinds of copy that the next steps are likely to, so that Python can fill them in together."""
    for _ in range(steps):
        ab, cd = propose(state.graph, mixture, random)
        if can_swap(state.graph, ab, cd):
            count_swap(
                state.graph, state.finder, state.kinds, state.counts, state.profiles.of_first_kind, ab, cd
            )
            uniform(random)
    forget(state)
