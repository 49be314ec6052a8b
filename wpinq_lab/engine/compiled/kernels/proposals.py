"""Picks the two arcs of a swap: a-b and c-d are to become a-d and c-b."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, adjacent, degree, head, tail, twin
from wpinq_lab.engine.compiled.kernels.jit import inlined, signed, unsigned

# The state of a SplitMix64 generator: one number, so a step can be taken back and a checkpoint is exact.
Random: TypeAlias = NDArray[np.uint64]

# In a clustered graph most edges hold triangles, and taking one away loses more than the swap gains. A few
# look-ups spent on choosing the edges cost less than scoring one hopeless swap.
_TRIES_FOR_STRANGER, _TRIES_FOR_LOOSE, _PROBES = 4, 12, 4


class Mixture(NamedTuple):
    """The share of each kind of proposal. The rest are uniform, the only kind that is symmetric."""

    closing: float = 0.0  # a-d closes a triangle, at the end of a random edge
    closing_at_node: float = 0.0  # the same at a random node, which favours small degrees
    similar_ends: float = 0.0  # a and d have similar degrees
    similar_tails: float = 0.0  # a and c have, so the joint degrees hardly change


@inlined
def uniform(random: Random) -> float:
    random[0] += unsigned(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> unsigned(30))) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> unsigned(27))) * unsigned(0x94D049BB133111EB)
    return signed((bits ^ (bits >> unsigned(31))) >> unsigned(11)) * 2.0**-53


@inlined
def _below(random: Random, bound: int) -> int:
    return signed(uniform(random) * bound)


@inlined
def _arc_of(graph: Adjacency, random: Random, node: int) -> int:
    return graph.first[unsigned(node)] + _below(random, degree(graph, node))


@inlined
def _arc_near(graph: Adjacency, random: Random, arc: int) -> int:
    """Arcs lie in order of their tails' degrees, so a near one has a tail of similar degree."""
    reach = len(graph.head) // 16 + 2
    low, high = max(arc - reach, 0), min(arc + reach, len(graph.head))
    return low + _below(random, high - low)


@inlined
def _looks_loose(graph: Adjacency, random: Random, arc: int) -> bool:
    """Whether a few random neighbours of one end are all strangers to the other."""
    a, b = tail(graph, arc), head(graph, arc)
    for _ in range(_PROBES):
        if adjacent(graph, min(a, b), head(graph, _arc_of(graph, random, max(a, b)))):
            return False
    return True


@inlined
def _loose_arc_of(graph: Adjacency, random: Random, node: int) -> int:
    """An edge that is likely to be in few triangles."""
    arc = _arc_of(graph, random, node)
    for _ in range(min(_TRIES_FOR_LOOSE, degree(graph, node))):
        if _looks_loose(graph, random, arc):
            break
        arc = _arc_of(graph, random, node)
    return arc


@inlined
def _closing(graph: Adjacency, random: Random, a: int) -> tuple[int, int]:
    """Joins a to a neighbour of one of its neighbours."""
    d = a
    for _ in range(_TRIES_FOR_STRANGER):
        d = head(graph, _arc_of(graph, random, head(graph, _arc_of(graph, random, a))))
        if d != a and not adjacent(graph, a, d):
            break
    return _loose_arc_of(graph, random, a), twin(graph, _loose_arc_of(graph, random, d))


@inlined
def propose(graph: Adjacency, mixture: Mixture, random: Random) -> tuple[int, int]:
    ab = _below(random, len(graph.head))
    kind = uniform(random) - mixture.closing
    if kind < mixture.closing_at_node:
        return _closing(graph, random, tail(graph, ab) if kind < 0 else _below(random, len(graph.rank)))
    kind -= mixture.closing_at_node + mixture.similar_ends
    if kind < mixture.similar_tails:
        near = _arc_near(graph, random, ab)
        return ab, twin(graph, near) if kind < 0 else near
    return ab, _below(random, len(graph.head))
