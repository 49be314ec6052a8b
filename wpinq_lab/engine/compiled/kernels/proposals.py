"""Picks the two arcs of a swap: a-b and c-d are to become a-d and c-b.

Two random edges almost never close a triangle, and nearly always disturb a mixing that is already met, so
almost every uniform proposal is rejected. A guided search draws swaps that have a chance. The mixing stays as
it is if b and d are of one class, or a and c are.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, adjacent, degree, head, tail, twin
from wpinq_lab.jit import inlined, signed, unsigned

# The state of a SplitMix64 generator: one number, so a step can be taken back and a checkpoint is exact.
Random: TypeAlias = NDArray[np.uint64]

# In a clustered graph most edges hold triangles, and taking one away loses more than the swap gains. A few
# look-ups spent on choosing the edges cost less than scoring one hopeless swap.
_TRIES_FOR_STRANGER, _TRIES_FOR_LOOSE, _PROBES = 4, 12, 4
_MOST_SCANNED = 64


class Mixture(NamedTuple):
    """The share of each kind of proposal. The rest are uniform, the only kind that is symmetric."""

    closing: float = 0.0  # a-d closes a triangle, at the end of a random edge
    closing_at_node: float = 0.0  # the same at a random node, which favours small degrees
    similar_ends: float = 0.0  # a and d have similar degrees
    similar_tails: float = 0.0  # a and c have, so the joint degrees hardly change
    keeping: float = 0.0  # of all those kinds, the share that seeks to keep the mixing of `Classes`


class Classes(NamedTuple):
    """By the attributes whose mixing is measured. All is empty if there are none."""

    of_node: NDArray[np.int32]
    arcs: NDArray[np.int32]  # class k's nodes own arcs[first[k]] to arcs[first[k + 1]], in rising order
    first: NDArray[np.int32]


def build_classes(of_node: NDArray[np.int32], degrees: NDArray[np.int64]) -> Classes:
    of_arc = np.repeat(of_node, degrees)
    first = np.concatenate([[0], np.cumsum(np.bincount(of_arc))])
    return Classes(of_node, np.argsort(of_arc, kind="stable").astype(np.int32), first.astype(np.int32))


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
def _near(random: Random, place: int, low: int, high: int) -> int:
    """Arcs lie in order of their tails' degrees, so a near one has a tail of similar degree."""
    reach = (high - low) // 16 + 2
    low, high = max(place - reach, low), min(place + reach, high)
    return low + _below(random, high - low)


@inlined
def _arc_from_class(classes: Classes, random: Random, node: int, like: int) -> int:
    """An arc whose tail is of the node's class, and of a degree like that of the arc ``like``, unless -1."""
    own = classes.of_node[node]
    first, last = signed(classes.first[own]), signed(classes.first[own + 1])
    if like < 0:
        return signed(classes.arcs[first + _below(random, last - first)])
    low, high = first, last
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if classes.arcs[middle] < like else (low, middle)
    return signed(classes.arcs[_near(random, low, first, last)])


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
def _loose_arc_to_class(graph: Adjacency, classes: Classes, random: Random, node: int, like: int) -> int:
    """An edge from the node to one of the class of ``like``, in few triangles if it can be. Else -1."""
    arc, found, tries = _arc_of(graph, random, node), -1, 0
    for _ in range(min(degree(graph, node), _MOST_SCANNED)):
        arc = arc + 1 if arc + 1 < graph.first[node + 1] else signed(graph.first[node])
        if classes.of_node[unsigned(head(graph, arc))] == classes.of_node[like]:
            found, tries = arc, tries + 1
            if tries == _TRIES_FOR_LOOSE or _looks_loose(graph, random, arc):
                break
    return found


@inlined
def _closing(graph: Adjacency, classes: Classes, random: Random, a: int, keeping: bool) -> tuple[int, int]:
    """Joins a to a neighbour of one of its neighbours."""
    d, ab, dc = a, -1, -1
    for _ in range(_TRIES_FOR_STRANGER):
        d = head(graph, _arc_of(graph, random, head(graph, _arc_of(graph, random, a))))
        if d != a and not adjacent(graph, a, d):
            if keeping:
                ab = _loose_arc_to_class(graph, classes, random, a, d)
                dc = _loose_arc_to_class(graph, classes, random, d, a) if ab < 0 else -1
            if not keeping or max(ab, dc) >= 0:
                break
    ab = ab if ab >= 0 else _loose_arc_of(graph, random, a)
    return ab, twin(graph, dc if dc >= 0 else _loose_arc_of(graph, random, d))


@inlined
def propose(graph: Adjacency, classes: Classes, mixture: Mixture, random: Random) -> tuple[int, int]:
    ab = _below(random, len(graph.head))
    keeping = len(classes.of_node) > 0 and uniform(random) < mixture.keeping
    kind = uniform(random) - mixture.closing
    if kind < mixture.closing_at_node:
        a = tail(graph, ab) if kind < 0 else _below(random, len(graph.rank))
        return _closing(graph, classes, random, a, keeping)
    kind -= mixture.closing_at_node + mixture.similar_ends
    similar = kind < mixture.similar_tails
    # The arc found is d-c for similar ends, and otherwise c-d.
    if keeping:
        found = _arc_from_class(
            classes, random, head(graph, ab) if kind < 0 else tail(graph, ab), ab if similar else -1
        )
    else:
        found = _near(random, ab, 0, len(graph.head)) if similar else _below(random, len(graph.head))
    return ab, twin(graph, found) if kind < 0 else found
