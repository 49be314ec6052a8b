"""How long a random walk lingers near its start. That is what communities and long paths have in common."""

from __future__ import annotations

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights
from wpinq_lab.statistics.structure import neighbour_lists

# With no more than these, rounding moves the sum by under 2**-8 of its bound at any degree below 2**30.
MOST_WALKERS = 2**15
_WALKS_AT_ONCE = 16
# A rough count's walks are from so many nodes that about this many arcs are crossed, within these limits.
_SAMPLED_ARCS, _FEWEST_STARTS, _MOST_STARTS = 30_000_000, 48, 384


def lingering_walks(graph: EdgeList, steps: int, top: int, walkers: int, ends: int) -> Weights:
    """The expected number of walkers who, after so many steps, are in excess where they are.

    The nodes, in an order that their labels fix, each start ``min(degree, top)`` walkers until there are
    ``walkers``. Of the chance that a walk from one node ends at a node of degree d, the excess is what lies
    above ``d / ends``. If ``ends`` were the sum of the degrees, that would be the chance in the long run.

    One edge moves it by at most ``2 steps + 4``. Change one thing at a time, as each walker adds from 0 to 1:

    - The steps. No node starts more walkers than its degree, and steps keep that so. At an end of degree d,
      each walker takes the new edge with chance ``1 / (d + 1)``. So at either end, each step sends at most
      one walker elsewhere: ``2 steps`` in all.
    - The limits. Those of the two ends rise by ``1 / ends`` for each walker, and there are no more than
      ``ends`` walkers: 2 in all.
    - The starts. Each end may start one more walker, who may take another's place: 2 in all.
    """
    simple = graph.undirected()
    degrees = simple.degrees()
    nodes = np.flatnonzero(degrees)
    names = [repr(simple.labels[node]) for node in nodes.tolist()]
    turns = [(zlib.crc32(name.encode(errors="backslashreplace")), name) for name in names]
    nodes = nodes[sorted(range(len(nodes)), key=turns.__getitem__)]
    started = np.diff(np.cumsum(degrees[nodes].clip(0, top)).clip(0, min(walkers, ends)), prepend=0)
    excess = _excess(simple, nodes[started > 0], steps, ends, np.float64)
    return {"total": math.fsum((started[started > 0] * excess).tolist())}


def rough_lingering_walks(graph: EdgeList, steps: int, top: int, walkers: int, ends: int) -> Weights:
    """Nearly the same, from a few starts that are spread evenly over the degrees."""
    simple = graph.undirected()
    if not len(simple.edges):
        return {}
    degrees = simple.degrees()
    rising = np.argsort(degrees, kind="stable")
    started = np.cumsum(degrees[rising].clip(0, top))
    count = min(max(_SAMPLED_ARCS // (2 * len(simple.edges) * steps), _FEWEST_STARTS), _MOST_STARTS)
    starts = rising[started.searchsorted((np.arange(count) + 0.5) / count * started[-1])]
    excess = math.fsum(_excess(simple, starts, steps, ends, np.float32).tolist()) / count
    return {"total": round(min(int(started[-1]), walkers, ends) * excess, 1)}


def _excess(
    graph: EdgeList, starts: NDArray[np.intp], steps: int, ends: int, kind: type[np.floating]
) -> NDArray[np.float64]:
    from scipy.sparse import csr_array

    first, neighbour = neighbour_lists(graph)
    adjacency = csr_array((np.ones(len(neighbour), kind), neighbour, first), (len(first) - 1,) * 2)
    degrees = np.diff(first).clip(1).astype(kind)[:, None]
    excess = [np.zeros(0)]
    for some in np.split(starts, range(_WALKS_AT_ONCE, len(starts), _WALKS_AT_ONCE)):
        # The first step needs no product.
        chances = np.ascontiguousarray(adjacency[some].toarray().T) / degrees[some].T
        for _ in range(steps - 1):
            chances /= degrees
            chances = adjacency @ chances
        chances -= degrees / ends
        excess.append(chances.clip(0, out=chances).sum(axis=0, dtype=np.float64))
    return np.concatenate(excess)
