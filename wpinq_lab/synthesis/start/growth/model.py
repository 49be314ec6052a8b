"""A family of graphs with given degrees, which runs from random to highly clustered.

First, nodes of similar degree form cliques, as the authors of one paper do. Then the nodes arrive, largest
first. Each joins an earlier node, its host, and then some of the host's neighbours, as a newcomer does who is
introduced to a friend's friends, or a network that buys a second link from its provider's provider.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.synthesis.start.growth.kernels import PartialGraph, Scratch, attach, form_cliques, list_known
from wpinq_lab.synthesis.start.random_graph import completed

Edges = NDArray[np.int32]

NO_EDGES: Edges = np.zeros((0, 2), np.int32)
# The leeway of a rule that stays as in the best of the first tries.
UNFITTED = np.inf
_LOG_ODDS_RANGE = 6.0


class Rules(NamedTuple):
    """Each is from 0 to 1. A rule changes smoothly from its value for large nodes to that for small ones."""

    # The share of a node's ends that its clique takes.
    clique_large: float
    clique_middle: float
    clique_small: float
    # How far the degrees in a clique may differ.
    clique_spread: float
    # How eagerly a node joins earlier ones. Above a half, like joins like; below, hubs wait for small nodes.
    eager_large: float
    eager_small: float
    # The share of a node's links to earlier ones that go to its host's neighbours.
    closure_large: float
    closure_small: float


class Family(NamedTuple):
    """Where the measurements do not say, the rules stay near the usual ones, each give or take its leeway."""

    usual: Floats
    leeway: Floats
    first_tries: list[Floats]


PLAIN = Family(
    usual=np.array(Rules(0, 0, 0, 0.3, 0.5, 0.5, 0.5, 0.5)),
    leeway=np.array(Rules(0.7, 0.7, 0.7, 0.7, 0.25, 0.25, 1, 1)),
    # With no closure, with some, and as in a network of co-authors.
    first_tries=[
        np.array(Rules(0, 0, 0, 0.3, 0.5, 0.5, 0.1, 0.1)),
        np.array(Rules(0.1, 0.05, 0.05, 0.3, 0.5, 0.5, 0.7, 0.7)),
        np.array(Rules(0.5, 0.3, 0.1, 0.3, 0.5, 0.4, 0.9, 0.9)),
        np.array(Rules(1, 0.7, 0.3, 0.3, 0.7, 0.3, 1, 1)),
    ],
)


class Model:
    family = PLAIN

    def __init__(self, edges: NDArray[np.int32], seed: int) -> None:
        """Keeps the degrees of ``edges``, whose nodes are numbered by falling degree."""
        self._degrees = np.bincount(edges.ravel()).astype(np.int64)
        self._seed = seed
        self._place = (np.cumsum(self._degrees) - self._degrees / 2) / self._degrees.sum()

    def grow(self, settings: Floats) -> NDArray[np.int32] | None:
        """The same rules give the same edges. None if they leave free ends that cannot be joined."""
        rng = np.random.default_rng(self._seed)
        return completed(*grow_on(self._degrees, self._place, Rules(*map(float, settings)), rng), rng)


def grow_on(
    degrees: Ints,
    place: Floats,
    rules: Rules,
    rng: np.random.Generator,
    densest: int = 2**31,
    known: Edges = NO_EDGES,
    refusals: int = 0,
) -> tuple[NDArray[np.int32], Ints]:
    """The edges, and each node's ends that are left free. ``place`` runs from 0 for large to 1 for small.

    The ``known`` edges take none of the ``degrees``, but triangles are closed over them too. At full
    closure, a node passes over as many as ``refusals`` hosts that have nobody to introduce.
    """
    graph, random = _empty_graph(degrees, known), rng.integers(2**64, size=1, dtype=np.uint64)
    by_size = [rules.clique_large, rules.clique_middle, rules.clique_middle * rules.clique_small]
    shares = np.interp(place, [0, 0.35, 0.65, 1], [*by_size, rules.clique_small])
    form_cliques(graph, shares, rules.clique_spread, densest, np.arange(len(shares), dtype=np.int64), random)
    eager = np.interp(place, [0, 1], [rules.eager_large, rules.eager_small])
    closure = np.interp(place, [0, 1], [rules.closure_large, rules.closure_small])
    attach(graph, _scratch(graph), np.exp(_LOG_ODDS_RANGE * (eager - 0.5)), closure, refusals, random)
    return graph.edges[: graph.sizes[0]], graph.free.astype(np.int64)


def _empty_graph(degrees: Ints, known: Edges) -> PartialGraph:
    ends, before = degrees.sum(), np.bincount(known.ravel(), minlength=len(degrees))
    graph = PartialGraph(
        degree=degrees.astype(np.int32),
        free=degrees.astype(np.int32),
        first=np.cumsum(degrees + before) - degrees - before,
        listed=np.zeros(len(degrees), np.int32),
        known=before.astype(np.int32),
        neighbour=np.empty(ends + known.size, np.int32),
        edges=np.empty((ends // 2, 2), np.int32),
        sizes=np.zeros(3, np.int64),
    )
    list_known(graph, known)
    return graph


def _scratch(graph: PartialGraph) -> Scratch:
    most = (graph.degree + graph.known).max()
    return Scratch(
        pool=np.empty(graph.degree.sum(), np.int32),
        taken=np.zeros_like(graph.degree),
        joined_to=np.full_like(graph.degree, -1),
        seen=np.full_like(graph.degree, -1),
        candidate=np.empty(most, np.int64),
        ticket=np.empty(most),
    )
