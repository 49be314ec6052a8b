"""Decides a swap that another loop has proposed and scored in part."""

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency
from wpinq_lab.engine.compiled.kernels.steps import Goal
from wpinq_lab.engine.compiled.kernels.swaps import SwapArrays, forget, try_swap
from wpinq_lab.engine.metropolis import accepts, loss
from wpinq_lab.jit import inlined, kernel, signed

REJECTED, ACCEPTED, LACKS_PROFILES = range(3)

_loss, _accepts = inlined(loss), inlined(accepts)


@inlined
def _arc(graph: Adjacency, tail: int, head: int) -> int:
    arc = signed(graph.first[tail])
    while graph.head[arc] != head:
        arc += 1
    return arc


@kernel
def decide_swap(
    arrays: SwapArrays, goal: Goal, ends: tuple[int, int, int, int], rise: float, luck: float
) -> int:
    """``ends`` are a, b, c and d of a valid swap, and ``rise`` is the rest of its rise in energy."""
    ab, cd = _arc(arrays.graph, ends[0], ends[1]), _arc(arrays.graph, ends[2], ends[3])
    if not try_swap(arrays, ab, cd):
        return LACKS_PROFILES
    for i in range(arrays.changes.size[0]):
        slot = arrays.changes.touched[i]
        after = (arrays.totals[slot] - goal.target[slot]) * goal.stiffness[slot]
        before = after - arrays.changes.amount[slot] * goal.stiffness[slot]
        rise += goal.pow * (_loss(after, goal.knee) - _loss(before, goal.knee))
    forget(arrays)
    if _accepts(rise, luck):
        return ACCEPTED
    try_swap(arrays, ab, cd)
    forget(arrays)
    return REJECTED
