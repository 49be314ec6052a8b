"""Picks the two arcs of a swap: a-b and c-d are to become a-d and c-b."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, degree, head, tail, twin
from wpinq_lab.engine.compiled.kernels.jit import inlined

# The state of a SplitMix64 generator: one number, so a step can be taken back and a checkpoint is exact.
Random: TypeAlias = NDArray[np.uint64]


class Mixture(NamedTuple):
    """The share of each kind of proposal. The rest are uniform, the only kind that is symmetric."""

    closing: float = 0.0
    closing_at_node: float = 0.0
    similar_ends: float = 0.0
    similar_tails: float = 0.0


@inlined
def uniform(random: Random) -> float:
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _below(random: Random, bound: int) -> int:
    return np.int64(uniform(random) * bound)  # type: ignore[return-value]


@inlined
def _arc_of(graph: Adjacency, random: Random, node: int) -> int:
    return graph.first[np.uint64(node)] + _below(random, degree(graph, node))


@inlined
def _arc_near(graph: Adjacency, random: Random, arc: int) -> int:
    """Arcs lie in order of their tails' degrees, so a near one has a tail of similar degree."""
    reach = len(graph.head) // 16 + 2
    low, high = max(arc - reach, 0), min(arc + reach, len(graph.head))
    return low + _below(random, high - low)


@inlined
def _closing(graph: Adjacency, random: Random, ab: int) -> int:
    """An arc into a neighbour of one of a's neighbours."""
    middle = head(graph, _arc_of(graph, random, tail(graph, ab)))
    d = head(graph, _arc_of(graph, random, middle))
    return twin(graph, _arc_of(graph, random, d))


@inlined
def propose(graph: Adjacency, mixture: Mixture, random: Random) -> tuple[int, int]:
    ab = _below(random, len(graph.head))
    kind = uniform(random) - mixture.closing
    if kind < mixture.closing_at_node:
        if kind >= 0:
            ab = _arc_of(graph, random, _below(random, len(graph.rank)))
        return ab, _closing(graph, random, ab)
    kind -= mixture.closing_at_node + mixture.similar_ends
    if kind < mixture.similar_tails:
        near = _arc_near(graph, random, ab)
        return ab, twin(graph, near) if kind < 0 else near
    return ab, _below(random, len(graph.head))
