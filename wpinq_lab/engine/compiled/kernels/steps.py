"""The Metropolis loop over swaps.

Most swaps are rejected, so a step scores its swap before it touches the graph, costly parts last.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, can_swap, head, tail
from wpinq_lab.engine.compiled.kernels.proposals import Mixture, Random, propose, uniform
from wpinq_lab.engine.compiled.kernels.swaps import (
    SwapArrays,
    add_guesses,
    count_others,
    count_triangles,
    forget,
    keep,
    move,
    reads_triangles,
    weigh_counts,
)
from wpinq_lab.engine.metropolis import accepts, loss
from wpinq_lab.jit import inlined, kernel, part, signed, unsigned


class Guard(NamedTuple):
    """What no swap may change. By default, nothing."""

    # Room for the nodes of a small component, which no swap may make or touch.
    members: NDArray[np.int32] = np.zeros(0, np.int32)
    # By node: whether it is in a clique whose edges no swap may take.
    in_clique: NDArray[np.bool_] = np.zeros(0, np.bool_)
    # By node. The number of edges between communities stays, and only the first ``movers`` may trade those.
    community: NDArray[np.int64] = np.zeros(0, np.int64)
    movers: int = 2**31


class Goal(NamedTuple):
    """A slot's distance is ``(total - target) * stiffness``, both in the state's unit."""

    target: NDArray[np.float64]
    stiffness: NDArray[np.float64]
    pow: float
    # The loss is the absolute distance, rounded into a parabola within this much of zero.
    knee: float
    # Whether a swap may be rejected on a guess of the capped sums, which is quick but not exact Metropolis.
    screen: bool
    # Added to every swap's change in the loss, so that a swap must gain this much to break even.
    threshold: float = 0.0
    guard: Guard = Guard()


_loss, _accepts = inlined(loss), inlined(accepts)


@inlined
def _rise(arrays: SwapArrays, goal: Goal) -> float:
    """How much the pending changes would raise the energy."""
    rise = goal.threshold
    for i in range(arrays.changes.size[0]):
        slot = unsigned(arrays.changes.touched[i])
        before = (arrays.totals[slot] - goal.target[slot]) * goal.stiffness[slot]
        after = before + arrays.changes.amount[slot] * goal.stiffness[slot]
        rise += _loss(after, goal.knee) - _loss(before, goal.knee)
    return rise * goal.pow


@part
def _is_cut_off(graph: Adjacency, members: NDArray[np.int32], ab: int, cd: int) -> bool:
    """Whether either edge is in a component that fits among ``members``."""
    for arc in (ab, cd):
        size, visited = 1, 0
        members[0], graph.mark[graph.head[arc]] = graph.head[arc], 1
        while visited < size < len(members):
            for onward in range(graph.first[members[visited]], graph.first[members[visited] + 1]):
                if not graph.mark[graph.head[onward]]:
                    members[size], graph.mark[graph.head[onward]] = graph.head[onward], 1
                    size += 1
                    if size == len(members):
                        break
            visited += 1
        for place in range(size):
            graph.mark[members[place]] = 0
        if size < len(members):
            return True
    return False


@inlined
def _spoils_outline(graph: Adjacency, guard: Guard, ab: int, cd: int) -> bool:
    a, b, c, d = tail(graph, ab), head(graph, ab), tail(graph, cd), head(graph, cd)
    held, of = guard.in_clique, guard.community
    if len(held) and (held[a] & held[b]) | (held[c] & held[d]):
        return True
    if len(of) == 0:
        return False
    lost, made = signed(of[a] == of[b]) + (of[c] == of[d]), signed(of[a] == of[d]) + (of[c] == of[b])
    return lost != made or (lost < 2 and max(a, b, c, d) >= guard.movers)


@inlined
def _decide(arrays: SwapArrays, goal: Goal, ab: int, cd: int, luck: float) -> bool:
    """Keeps or drops a swap whose edges and patterns are already counted."""
    triangles = count_triangles(arrays, ab, cd) if reads_triangles(arrays) else 0
    weigh_counts(arrays)
    has_sums = len(arrays.capped.settings) > 0
    if goal.screen or not has_sums:
        add_guesses(arrays, 1)
        if not _accepts(_rise(arrays, goal), luck):
            return False
        add_guesses(arrays, -1)
    if not reads_triangles(arrays):
        triangles = count_triangles(arrays, ab, cd)
    is_guarded = len(goal.guard.members) > 0
    if is_guarded and _is_cut_off(arrays.graph, goal.guard.members, signed(ab), signed(cd)):
        return False
    move(arrays.graph, arrays.capped, arrays.changes, ab, cd)
    is_worse = has_sums and not _accepts(_rise(arrays, goal), luck)
    if is_worse or (is_guarded and _is_cut_off(arrays.graph, goal.guard.members, signed(ab), signed(cd))):
        move(arrays.graph, arrays.capped, arrays.changes, ab, cd)
        return False
    keep(arrays, ab, cd, triangles)
    return True


@kernel
def run_steps(
    arrays: SwapArrays, goal: Goal, mixture: Mixture, random: Random, steps: int
) -> tuple[int, int]:
    """Gives the steps made and accepted. Stops short, before a step that needs a profile not yet filled in.

    A swap that would repeat an edge or make a loop is a rejected step, as a fair sample needs.
    """
    accepted = 0
    for step in range(steps):
        before = random[0]
        ab, cd = propose(arrays.graph, arrays.classes, mixture, random)
        if not can_swap(arrays.graph, ab, cd) or _spoils_outline(arrays.graph, goal.guard, ab, cd):
            continue
        if not count_others(arrays, ab, cd):
            forget(arrays)
            random[0] = before
            return step, accepted
        accepted += _decide(arrays, goal, ab, cd, uniform(random))
        forget(arrays)
    return steps, accepted


@kernel
def look_ahead(arrays: SwapArrays, mixture: Mixture, random: Random, steps: int) -> None:
    """Meets the kinds of copy that the next steps are likely to, so that Python can fill them in together."""
    for _ in range(steps):
        ab, cd = propose(arrays.graph, arrays.classes, mixture, random)
        if can_swap(arrays.graph, ab, cd):
            count_others(arrays, ab, cd)
            uniform(random)
    forget(arrays)
