"""Growth with locality: each block grows on most of its nodes' ends, then each region, then the whole.

Without blocks a grown graph has short paths, one dense core and little modularity. What the release shows
outright is placed first: the small components in their measured number, and the largest cliques.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.inference.cores import Core
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.statistics.structure import component_of_each
from wpinq_lab.synthesis.start.growth.groups import Groups, Level
from wpinq_lab.synthesis.start.growth.model import NO_EDGES, PLAIN, UNFITTED, Edges, Family, Rules, grow_on
from wpinq_lab.synthesis.start.growth.outline import Outline
from wpinq_lab.synthesis.start.random_graph import completed

_FEWEST_BLOCKS, _MOST_BLOCKS = 2, 64
# The most of its block that a node is tied to.
_FULLEST = 0.85
_REFUSALS = 12
_TIGHTEST, _USUAL_MODULARITY = 0.96, 0.5
# Of the small components, the shares with 2, 3, ... nodes, as real networks have them.
_SIZES = np.array([0.56, 0.22, 0.1, 0.06, 0.035, 0.025])


class Blocks(NamedTuple):
    """The rules that follow those of `Rules`. Each is from 0 to 1."""

    number: float
    # The share of a node's ends that stay in its block.
    tightness: float
    # How far the nodes of a block have like degrees.
    likeness: float
    # The share of its other ends that stay in its region, which is a few blocks.
    regional: float
    # How far the ties between blocks are those of large nodes, and of some nodes more than of others.
    outward: float
    unevenness: float
    # How much of their closure the ties between regions keep.
    outer_closure: float
    # 1 if all the cliques that the cores may be are placed outright, and 0 if only the sure ones.
    placed: float


def _family(outline: Outline) -> Family:
    """The more modular a network, the more blocks it has and the tighter they are."""
    modularity = round(min(max(outline.modularity or _USUAL_MODULARITY, 0), 0.95), 2)
    usual = Blocks(min(modularity + 0.05, 0.95), modularity, 0.3, 0.45, 0.4, 0.5, 1, 0)
    leeway = Blocks(0.25, 0.2, 0.25, 0.25, 0.4, 0.4, UNFITTED, UNFITTED)
    if outline.groups:
        usual = usual._replace(outward=0.7, outer_closure=0.5)
        leeway = Blocks(*[UNFITTED] * len(usual))._replace(outward=0.4, outer_closure=0.7)
    tries = [(rules, usual) for rules in PLAIN.first_tries]
    # With hubs that keep apart, which a large graph has too few trials to find by probes.
    apart = Rules(*tries[1][0])._replace(eager_large=0.4, eager_small=0.25)
    tries.insert(2, (np.array(apart), usual._replace(outward=usual.outward - 0.3)))
    if outline.core and outline.core.sure < len(outline.core.cliques) and not outline.groups:
        tries += [(rules, usual._replace(placed=1)) for rules in PLAIN.first_tries[1:3]]
    return Family(
        np.append(PLAIN.usual, usual), np.append(PLAIN.leeway, leeway), [np.append(*each) for each in tries]
    )


class BlockModel:
    def __init__(self, edges: Edges, seed: int, outline: Outline, groups: Groups | None) -> None:
        """Keeps the degrees of ``edges``, whose nodes are numbered by falling degree."""
        self._degrees, self._seed = np.bincount(edges.ravel()).astype(np.int64), seed
        self._small, self._groups = outline.small_components, groups
        self._core = outline.core or Core(len(self._degrees), (), 0)
        self._cliques = [] if groups else _cliques(self._degrees, self._core.cliques)
        self.family = _family(outline)
        self._place = (np.cumsum(self._degrees) - self._degrees / 2) / self._degrees.sum()
        self._luck = np.random.default_rng(seed).random((3, len(self._degrees)))

    def grow(self, settings: Floats) -> Edges | None:
        rules, rng = Rules(*settings[: len(Rules._fields)].tolist()), np.random.default_rng(self._seed)
        apart, unplaced = self._set_aside(rules.closure_small, rng)
        blocks = Blocks(*settings[len(Rules._fields) :].tolist())
        cliques = self._cliques if blocks.placed > 0.5 else self._cliques[: self._core.sure]
        densest = self._core.cliques[0] - 1 if cliques else self._core.degeneracy
        wanted = self._degrees - np.bincount(apart.ravel(), minlength=len(self._degrees))
        edges = np.concatenate([NO_EDGES, *cliques])

        def free() -> Ints:
            return wanted - np.bincount(edges.ravel(), minlength=len(wanted))

        for level in self._levels(blocks):
            edges = np.concatenate([edges, *self._grown_within(level, free(), edges, rules, densest, rng)])
        rules = rules._replace(
            closure_large=rules.closure_large * blocks.outer_closure,
            closure_small=rules.closure_small * blocks.outer_closure,
        )
        if self._groups:  # Cliques across the given groups would be communities of their own.
            rules = rules._replace(clique_large=0, clique_middle=0, clique_small=0)
        level = Level(np.zeros_like(wanted), 1.0)
        edges = np.concatenate([edges, *self._grown_within(level, free(), edges, rules, densest, rng)])
        whole = completed(edges, free(), rng)
        return (
            None if whole is None else np.concatenate([_connected(whole, len(wanted), unplaced, rng), apart])
        )

    def _grown_within(
        self, level: Level, free: Ints, known: Edges, rules: Rules, densest: int, rng: np.random.Generator
    ) -> Iterator[Edges]:
        room = _FULLEST * (np.bincount(level.parts, free > 0) - 1)[level.parts]
        ends = np.minimum(free * level.staying + self._luck[1], room).astype(np.int64).clip(0, free)
        parts = np.where(ends > 0, level.parts, -1)
        # By part, then by falling ends, then by number. Keys that all differ need no stable sort.
        order = np.flatnonzero(ends).astype(np.int32)
        order = order[np.argsort((parts[order] * len(ends) - ends[order]) * len(ends) + order)]
        of_known, place = parts[known[:, 0]], np.zeros(len(parts), np.int32)
        of_known[of_known != parts[known[:, 1]]] = -1
        for nodes in np.split(order, np.flatnonzero(np.diff(parts[order])) + 1):
            if len(nodes) > 1:
                place[nodes] = np.arange(len(nodes))
                among = place[known.compress(of_known == parts[nodes[0]], axis=0)]
                yield nodes[
                    grow_on(ends[nodes], self._place[nodes], rules, rng, densest, among, _REFUSALS)[0]
                ]

    def _levels(self, rules: Blocks) -> list[Level]:
        """Blocks of unequal sizes, unless groups are given, and then regions."""
        effect = (2 * self._luck[2] - 1) * np.minimum(3.2, 8 / np.sqrt(self._degrees)) * rules.unevenness
        outward = (self._degrees - 1) ** max(1.5 * rules.outward, 0.001) * np.maximum(1 + effect, 0)
        outward /= np.average(outward + 1e-9, weights=self._degrees)
        if self._groups:
            return self._groups.levels(self._degrees, outward)
        size = len(self._degrees)
        count = _FEWEST_BLOCKS * (min(_MOST_BLOCKS, size / 10 + 2) / _FEWEST_BLOCKS) ** rules.number
        standing = rules.likeness * np.arange(size) / size + (1 - rules.likeness) * self._luck[0]
        codes = np.empty(size, np.int64)
        codes[np.argsort(standing, kind="stable")] = count * (np.arange(size) / size) ** 1.4
        regions = codes % max(round(math.sqrt(count)), 2)
        return [
            Level(codes, (_TIGHTEST * rules.tightness) ** outward),
            Level(regions, rules.regional),
        ]

    def _set_aside(self, closure: float, rng: np.random.Generator) -> tuple[Edges, int]:
        """Cliques or, with little closure, paths, of nodes with just those degrees; and how many failed."""
        waiting = {
            d: rng.permutation(np.flatnonzero(self._degrees == d)).tolist() for d in range(1, len(_SIZES) + 1)
        }
        sizes = 2 + np.cumsum(_SIZES).searchsorted((np.arange(self._small) + 0.5) / max(self._small, 1))
        edges, unplaced = list[tuple[int, int]](), self._small
        for size, luck in zip(sizes.tolist(), rng.random(self._small).tolist(), strict=True):
            shapes = [([size - 1] * size, True), ([1, *[2] * (size - 2), 1], False)]
            for degrees, is_clique in shapes[:: 1 if luck < closure**2 else -1]:
                if all(len(waiting[degree]) >= degrees.count(degree) for degree in degrees):
                    nodes = [waiting[degree].pop() for degree in degrees]
                    edges += combinations(nodes, 2) if is_clique else pairwise(nodes)
                    unplaced -= 1
                    break
        return np.array(edges, np.int32).reshape(-1, 2), unplaced


def _cliques(degrees: Ints, sizes: Sequence[int]) -> list[Edges]:
    """Each of the smallest nodes that can be in it. One as small as a small component is left to growth."""
    waiting, edges = np.arange(len(degrees), dtype=np.int32), []
    for wanted in sizes:
        size = min(wanted, int((degrees[waiting] >= np.arange(len(waiting))).sum()))
        if size <= len(_SIZES) + 1:
            break
        last = int((degrees[waiting] >= size - 1).sum())
        edges.append(waiting[last - size : last][np.column_stack(np.triu_indices(size, 1))])
        waiting = np.delete(waiting, slice(last - size, last))
    return edges


def _connected(edges: Edges, size: int, spared: int, rng: np.random.Generator) -> Edges:
    """Each stray component but the ``spared`` trades ends with an edge of the largest, seldom a bridge."""
    component = component_of_each(EdgeList(range(size), edges))[edges[:, 0]]
    is_main = component == np.bincount(component).argmax() if len(edges) else component > 0
    strays = np.flatnonzero(~is_main)[np.unique(component[~is_main], return_index=True)[1]][spared:]
    if not 0 < len(strays) <= is_main.sum():
        return edges
    hosts = rng.choice(np.flatnonzero(is_main), len(strays), replace=False)
    edges[strays, 1], edges[hosts, 1] = edges[hosts, 1], edges[strays, 1]
    return edges
