"""Small connected graphs: their symmetries, and how to search for one around a given edge."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from itertools import permutations
from typing import NamedTuple, TypeAlias

from wpinq_lab.engine.patterns.terms import Pair, pair

MAX_VERTICES = 6

Permutation: TypeAlias = tuple[int, ...]


class Pattern(NamedTuple):
    size: int
    edges: tuple[Pair, ...]


VERTEX = Pattern(1, ())
EDGE = Pattern(2, ((0, 1),))
TRIANGLE = Pattern(3, ((0, 1), (0, 2), (1, 2)))


def _moved(edges: Iterable[Pair], to: Permutation) -> tuple[Pair, ...]:
    return tuple(sorted(pair(to[a], to[b]) for a, b in edges))


@cache
def standard_form(size: int, edges: frozenset[Pair]) -> tuple[Pattern, Permutation]:
    """The one numbering that all isomorphic graphs share, and a renaming into it."""
    to = min(permutations(range(size)), key=lambda to: _moved(edges, to))
    return Pattern(size, _moved(edges, to)), to


@cache
def symmetries(pattern: Pattern) -> list[Permutation]:
    return [to for to in permutations(range(pattern.size)) if _moved(pattern.edges, to) == pattern.edges]


class Search(NamedTuple):
    """Place the vertices in ``order``, the first two on the given edge. The rest speaks of places in it."""

    order: list[int]
    adjacent: list[list[int]]  # earlier places that each place must touch
    above: list[list[int]]  # earlier places whose node must have a smaller number


def searches(pattern: Pattern) -> list[Search]:
    """Together these find each copy of the pattern that holds a given edge, exactly once."""
    arcs = [*pattern.edges, *((b, a) for a, b in pattern.edges)]
    unlike = sorted({min((to[a], to[b]) for to in symmetries(pattern)) for a, b in arcs})
    return [_search_from(pattern, arc) for arc in unlike]


def _search_from(pattern: Pattern, arc: Pair) -> Search:
    order = list(arc)

    def touched(v: int) -> list[int]:
        return [place for place, u in enumerate(order) if pair(u, v) in pattern.edges]

    adjacent: list[list[int]] = [[], [0]]
    while len(order) < pattern.size:
        following = max((v for v in range(pattern.size) if v not in order), key=lambda v: len(touched(v)))
        adjacent.append(touched(following))
        order.append(following)

    # Of the placements that a symmetry exchanges, keep the one whose earliest moved vertex is least.
    above: list[list[int]] = [[] for _ in order]
    remaining = symmetries(pattern)
    for place, v in enumerate(order):
        if place >= 2:
            for twin in {to[v] for to in remaining} - {v}:
                above[order.index(twin)].append(place)
        remaining = [to for to in remaining if to[v] == v]
    return Search(order, adjacent, above)
