"""Growth with locality: each block grows by itself on most of its nodes' ends, and then the rest grow.

Without blocks a grown graph has short paths, one dense core and little modularity. Small components are set
aside first, in their measured number, and any others are joined to the rest.
"""

from __future__ import annotations

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.statistics.structure import component_of_each
from wpinq_lab.synthesis.start.growth.model import PLAIN, Family, Rules, grow_on
from wpinq_lab.synthesis.start.random_graph import completed

Edges = NDArray[np.int32]

_FEWEST_BLOCKS, _MOST_BLOCKS = 3, 48
# The most of its block that a node is tied to.
_FULLEST = 0.85
_TIGHTEST = 0.93
# Of the small components, the shares with 2, 3, ... nodes, as real networks have them.
_SIZES = np.array([0.56, 0.22, 0.1, 0.06, 0.035, 0.025])


class Blocks(NamedTuple):
    """The rules that follow those of `Rules`. Each is from 0 to 1."""

    number: float
    # The share of a node's ends that stay in its block.
    tightness: float
    # How far the nodes of a block have like degrees.
    likeness: float


class Groups(NamedTuple):
    """Blocks that are given: each node's, and each one's tightness."""

    codes: Ints
    tightness: Floats


def _family(mean_degree: float) -> Family:
    """The more ties people have, the more of them leave the block."""
    usual = float(np.clip(1.03 - 0.135 * np.log(mean_degree), 0.4, 0.9).round(2))
    plain = [*PLAIN.first_tries, PLAIN.first_tries[1], PLAIN.first_tries[2]]
    tightness = (0, usual, usual, 0.9, usual / 2, 0.95)
    return Family(
        usual=np.append(PLAIN.usual, Blocks(0.7, usual, 0.3)),
        leeway=np.append(PLAIN.leeway, Blocks(0.2, 0.14, 0.2)),
        first_tries=[
            np.append(rules, Blocks(0.7, each, 0.3)) for rules, each in zip(plain, tightness, strict=True)
        ],
    )


class BlockModel:
    def __init__(self, edges: Edges, seed: int, small_components: int, groups: Groups | None) -> None:
        """Keeps the degrees of ``edges``, whose nodes are numbered by falling degree."""
        self._degrees, self._seed = np.bincount(edges.ravel()).astype(np.int64), seed
        self._small, self._groups = small_components, groups
        self.family = PLAIN if groups else _family(self._degrees.mean())
        self._place = (np.cumsum(self._degrees) - self._degrees / 2) / self._degrees.sum()
        self._luck = np.random.default_rng(seed).random((3, len(self._degrees)))
        # Ties between blocks are mostly those of large nodes, and of some more than of others.
        whim = (2 * self._luck[2] - 1) * np.minimum(1.6, 4 / np.sqrt(self._degrees))
        outward = np.sqrt(self._degrees - 1) * np.maximum(1 + whim, 0)
        self._outward = outward / np.average(outward + 1e-9, weights=self._degrees)

    def grow(self, settings: Floats) -> Edges | None:
        rules, rng = Rules(*settings[: len(Rules._fields)].tolist()), np.random.default_rng(self._seed)
        apart = self._set_aside(rules.closure_small, rng)
        free = self._degrees - np.bincount(apart.ravel(), minlength=len(self._degrees))
        codes, tightness = self._groups or self._blocks(Blocks(*settings[len(Rules._fields) :].tolist()))
        room = _FULLEST * (np.bincount(codes, free > 0, len(tightness)) - 1)
        staying = tightness[codes] ** self._outward
        inside = np.minimum(free * staying + self._luck[1], room[codes]).astype(np.int64).clip(0, free)
        members = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        within = np.concatenate([self._grown(nodes, inside[nodes], rules, rng) for nodes in members])
        free -= np.bincount(within.ravel(), minlength=len(free))
        across = self._grown(np.arange(len(free)), free, rules, rng)
        # An edge within a block may be there already, so its ends are matched anew with the leftovers.
        across = across[codes[across[:, 0]] != codes[across[:, 1]]] if len(within) else across
        free -= np.bincount(across.ravel(), minlength=len(free))
        edges = completed(np.concatenate([within, across]), free, rng)
        return None if edges is None else np.concatenate([_connected(edges, len(free), rng), apart])

    def _grown(self, nodes: Ints, ends: Ints, rules: Rules, rng: np.random.Generator) -> Edges:
        order = np.argsort(-ends, kind="stable")[: np.count_nonzero(ends)]
        if len(order) < 2:
            return np.zeros((0, 2), np.int32)
        return nodes[order].astype(np.int32)[grow_on(ends[order], self._place[nodes[order]], rules, rng)[0]]

    def _blocks(self, rules: Blocks) -> Groups:
        """Of unequal sizes. Large nodes lean towards the large blocks."""
        size = len(self._degrees)
        most = np.clip(size / (1.5 * self._degrees.mean() + 10), _FEWEST_BLOCKS, _MOST_BLOCKS)
        count = _FEWEST_BLOCKS * (most / _FEWEST_BLOCKS) ** rules.number
        standing = rules.likeness * np.arange(size) / size + (1 - rules.likeness) * self._luck[0]
        codes = np.empty(size, np.int64)
        codes[np.argsort(standing, kind="stable")] = count * (np.arange(size) / size) ** 1.4
        return Groups(codes, np.full(codes.max() + 1, _TIGHTEST * rules.tightness))

    def _set_aside(self, closure: float, rng: np.random.Generator) -> Edges:
        """Cliques, or where there is little closure paths, of nodes that have just those degrees."""
        waiting = {
            d: rng.permutation(np.flatnonzero(self._degrees == d)).tolist() for d in range(1, len(_SIZES) + 1)
        }
        sizes = 2 + np.cumsum(_SIZES).searchsorted((np.arange(self._small) + 0.5) / max(self._small, 1))
        edges: list[tuple[int, int]] = []
        for size, luck in zip(sizes.tolist(), rng.random(self._small).tolist(), strict=True):
            shapes = [([size - 1] * size, True), ([1, *[2] * (size - 2), 1], False)]
            for degrees, is_clique in shapes[:: 1 if luck < closure**2 else -1]:
                if all(len(waiting[degree]) >= degrees.count(degree) for degree in degrees):
                    nodes = [waiting[degree].pop() for degree in degrees]
                    edges += combinations(nodes, 2) if is_clique else pairwise(nodes)
                    break
        return np.array(edges, np.int32).reshape(-1, 2)


def _connected(edges: Edges, size: int, rng: np.random.Generator) -> Edges:
    """Each stray component trades ends with an edge of the largest. Few of those edges are bridges."""
    component = component_of_each(EdgeList(range(size), edges))[edges[:, 0]]
    is_main = component == np.bincount(component).argmax() if len(edges) else component > 0
    strays = np.flatnonzero(~is_main)[np.unique(component[~is_main], return_index=True)[1]]
    if not 0 < len(strays) <= is_main.sum():
        return edges
    hosts = rng.choice(np.flatnonzero(is_main), len(strays), replace=False)
    edges[strays, 1], edges[hosts, 1] = edges[hosts, 1], edges[strays, 1]
    return edges
