"""The capped count: the largest total of weights in [0, 1] on copies, with at most a cap at each holder.

A *copy* is an edge, a mutual pair or a triangle. Its *holders* are its nodes, or its edges. If no holder is
in more copies than its cap, this is the plain count.

**One holder moves it by at most its cap.** Take a holder away with all its copies. A weighting of the rest
is still allowed when they are put back at weight 0, so the count with them is no smaller. And the best
weighting with them stays allowed when they are taken out, which loses what they weighed: at most the cap.
This holds however many copies the holder has. In the same way, one copy moves it by at most 1.

Clipping the graph first and counting afterwards has no such bound: see docs/persons.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# The linear program's answer is within this share of the cap of the exact one. The noise pays for that.
TOLERANCE = 2.0**-8
# In place of a holder whose cap cannot be reached.
FREE = -1
# With more copies than this, and no more holders than that, Newton's method is far faster than HiGHS.
_MANY_COPIES, _FEW_HOLDERS = 5_000, 3_000

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]


def flows_out(
    arcs: NDArray[np.integer], tail_caps: Integers, head_caps: Integers, copies: Integers | None = None
) -> Integers:
    """What each node sends in a maximum flow along the arcs, which carry 1 each or their ``copies``.

    This is the capped count of the arcs, whose holders are a node as a tail and a node as a head.
    Only the total of each connected part is unique.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    size = len(tail_caps)
    copies = np.ones(len(arcs), np.int64) if copies is None else copies
    sent, received = (np.bincount(ends, copies, size).astype(np.int64) for ends in arcs.T)
    supply, demand = np.minimum(sent, tail_caps), np.minimum(received, head_caps)
    if (demand == received).all():
        return supply
    source, sink, nodes = 2 * size, 2 * size + 1, np.arange(size)
    starts = np.concatenate([np.full(size, source), arcs[:, 0], size + nodes]).astype(np.int32)
    ends = np.concatenate([nodes, size + arcs[:, 1], np.full(size, sink)]).astype(np.int32)
    capacities = np.concatenate([supply, copies, demand]).astype(np.int32)
    network = csr_array((capacities, (starts, ends)), shape=(sink + 1, sink + 1))
    return maximum_flow(network, source, sink).flow[[source], :size].toarray()[0].astype(np.int64)


def merged(holders: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Rows with the same holders, each once, with their total count."""
    rows = np.sort(holders, axis=1)
    sizes = [int(rows.max(initial=0)) + 2] * rows.shape[1]
    # One key sorts several times faster than three.
    order = np.lexsort([np.ravel_multi_index(rows.T - FREE, sizes)] if math.prod(sizes) < 2**62 else rows.T)
    rows = rows[order]
    firsts = np.flatnonzero(np.diff(rows, axis=0, prepend=FREE - 1).any(axis=1))
    return rows[firsts], np.add.reduceat(counts[order], firsts) if len(rows) else counts


def capped_total(holders: Integers, counts: Integers, cap: int) -> float:
    """Each row of ``holders`` stands for ``counts`` copies.

    A copy with one holder that can be filled takes room from nobody else, so some best weighting fills
    such copies first. That settles most of them in whole numbers, and frees more holders as it goes.
    """
    room, total = np.full(holders.max(initial=0) + 2, cap), 0
    while len(holders):
        loads = np.bincount((holders % len(room)).ravel(), np.repeat(counts, holders.shape[1]), len(room))
        is_binding = loads > room
        is_binding[FREE] = False
        holders = np.where(is_binding[holders], holders, FREE)
        binding = (holders != FREE).sum(axis=1)
        alone = binding == 1
        taken = np.minimum(room, np.bincount(holders[alone].max(axis=1), counts[alone], len(room)))
        total += int(counts[binding == 0].sum() + taken.sum())
        room -= taken.astype(np.int64)
        is_open = (binding > 1) & (room[holders] > 0).all(axis=1)
        holders, counts = holders[is_open], counts[is_open]
        if len(holders) > 0.98 * len(is_open):
            return total + _best_weighting(*merged(holders, counts), room, TOLERANCE * cap)
    return float(total)


def _best_weighting(holders: Integers, counts: Integers, room: Integers, tolerance: float) -> float:
    """No solver is trusted: its weighting and its prices bound the answer from both sides."""
    from scipy.sparse import csc_array

    is_held = holders != FREE
    used = np.flatnonzero(np.bincount(holders[is_held]))
    # Each holder's place among those used. FREE finds the last entry, which is one beyond them.
    place = np.full(len(room), len(used), np.int32)
    place[used] = np.arange(len(used))
    rows, starts, limits = place[holders], np.append(0, np.cumsum(is_held.sum(axis=1))), room[used]
    incidence = csc_array((np.ones(starts[-1]), rows[is_held], starts), shape=(len(used), len(counts)))
    answers = _by_highs(incidence, limits, counts)
    if len(counts) > _MANY_COPIES and len(used) <= _FEW_HOLDERS:
        from wpinq_lab.statistics.newton import by_newton  # Here, as numba is slow to load.

        answers = chain(by_newton(rows, limits, counts), answers)
    for weights, prices in answers:
        weights, prices = weights.clip(0, counts), prices.clip(0)
        at_least = weights.sum() - (incidence @ weights - limits).clip(0).sum()
        at_most = (limits * prices).sum() + (counts * (1 - incidence.T @ prices).clip(0)).sum()
        # The middle is off by half the tolerance at most. A quarter goes to a grid, which hides a processor's
        # last bits, and the rest is for the rounding in these sums.
        if at_most - at_least <= tolerance:
            grain = math.ldexp(1, math.frexp(tolerance)[1] - 2)
            return round((at_least + at_most) / 2 / grain) * grain
    raise ArithmeticError("the linear program of a capped count was not solved closely enough")


def _by_highs(incidence: csc_array, limits: Integers, counts: Integers) -> Iterator[tuple[Floats, Floats]]:
    from scipy.optimize import linprog

    bounds = np.column_stack([np.zeros(len(counts)), counts])
    for method, accuracy in (("highs-ipm", 1e-8), ("highs-ds", 1e-10)):
        options = {"primal_feasibility_tolerance": accuracy, "dual_feasibility_tolerance": accuracy}
        found = linprog(
            -np.ones(len(counts)), incidence, limits, bounds=bounds, method=method, options=options
        )
        if not found.status:
            yield found.x, -found.ineqlin.marginals
