"""The random simple graph from which a chain starts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wpinq_lab.datasets.shuffle import shuffle_edges
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError

MAX_EDGES = 200_000_000
# Matching joins hubs to each other a little too often. Shuffling mends that, and up to here it is quick.
_SHUFFLE_UP_TO = 200_000
_REPAIR_ROUNDS = 60

Keys = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class SeedGraph:
    """Stands for a random graph with these degrees; each chain draws its own."""

    degrees: NDArray[np.int64]
    blocks = None

    @property
    def labels(self) -> range:
        return range(len(self.degrees))

    def draw(self, rng: np.random.Generator) -> EdgeList:
        return seed_graph(self.degrees, rng)

    draw_for_growth = draw

    def after_growth(self, graph: EdgeList, rng: np.random.Generator) -> EdgeList:
        return graph


def seed_graph(degrees: ArrayLike, rng: np.random.Generator) -> EdgeList:
    """Node ``i`` gets ``degrees[i]`` if some simple graph has those degrees; if not, a few nodes get fewer.

    >>> seed_graph([3, 2, 2, 2, 1], np.random.default_rng(0)).degrees().tolist()
    [3, 2, 2, 2, 1]
    >>> seed_graph([9, 1, 1], np.random.default_rng(0)).degrees().tolist()
    [2, 1, 1]
    """
    wanted = np.array(degrees, dtype=np.int64)
    size = len(wanted)
    wanted = wanted.clip(0, max(int((wanted > 0).sum()) - 1, 0))
    if wanted.sum() > 2 * MAX_EDGES:
        raise DataError(f"the fitted degrees ask for {wanted.sum() // 2:,} edges; the limit is {MAX_EDGES:,}")
    if wanted.sum() % 2:
        wanted[np.argmax(wanted)] -= 1
    matched = _match_stubs(wanted, rng)
    keys = _havel_hakimi(wanted) if matched is None else matched
    graph = EdgeList(range(size), _edges(keys, size))
    return shuffle_edges(graph, rng) if matched is None or len(keys) <= _SHUFFLE_UP_TO else graph


def completed(
    edges: NDArray[np.int32], missing: NDArray[np.int64], rng: np.random.Generator
) -> NDArray[np.int32] | None:
    """The edges, with ``missing[i]`` more at node ``i``. Some are swapped to make room, or it gives None."""
    if not missing.any():
        return edges
    keys = _match_stubs(missing, rng, _keys(edges[:, 0], edges[:, 1], len(missing)))
    return None if keys is None else _edges(keys, len(missing))


def _edges(keys: Keys, size: int) -> NDArray[np.int32]:
    edges = np.empty((len(keys), 2), np.int32)
    np.divmod(keys, max(size, 1), out=(edges[:, 0], edges[:, 1]), casting="unsafe")
    return edges


def _keys(a: NDArray[np.integer], b: NDArray[np.integer], size: int) -> Keys:
    return np.minimum(a, b).astype(np.int64) * size + np.maximum(a, b)


def _match_stubs(
    degrees: NDArray[np.int64], rng: np.random.Generator, beside: Keys | None = None
) -> Keys | None:
    """Pair the ends at random, then swap the loops and repeats away. None if too few swaps are valid."""
    size = len(degrees)
    stubs = np.repeat(np.arange(size, dtype=np.int32), degrees)
    rng.shuffle(stubs)
    keys = _keys(stubs[::2], stubs[1::2], size)
    del stubs
    keys = keys if beside is None else np.concatenate([beside, keys])
    keys.sort()
    is_bad = (keys % (size + 1) == 0) | (np.diff(keys, prepend=-1) == 0)
    good, bad = keys[~is_bad], keys[is_bad]
    del keys
    for _ in range(_REPAIR_ROUNDS):
        if not len(bad) or len(bad) > len(good):
            break
        good, bad = _swap_away(good, bad, size, rng)
    return None if len(bad) else good


def _swap_away(good: Keys, bad: Keys, size: int, rng: np.random.Generator) -> tuple[Keys, Keys]:
    """A bad a-b and a good c-d become a-c and b-d. ``good`` is sorted, and stays so."""
    tries = max(len(bad), min(len(good) // 8, 64 * len(bad)))
    offender, partner = np.arange(tries) % len(bad), rng.choice(len(good), tries, replace=False)
    (a, b), (c, d) = np.divmod(bad[offender], size), np.divmod(good[partner], size)
    c, d = np.where(rng.random(tries) < 0.5, (c, d), (d, c))
    new = np.column_stack([_keys(a, c, size), _keys(b, d, size)])
    is_free = good.take(np.searchsorted(good, new), mode="clip") != new
    valid = np.flatnonzero(is_free.all(axis=1) & (a != c) & (b != d))
    valid = valid[np.unique(offender[valid], return_index=True)[1]]
    _, which, counts = np.unique(new[valid].ravel(), return_inverse=True, return_counts=True)
    valid = valid[(counts[which] == 1).reshape(-1, 2).all(axis=1)]
    kept, added = np.delete(good, partner[valid]), np.sort(new[valid], axis=None)
    return np.insert(kept, np.searchsorted(kept, added), added), np.delete(bad, offender[valid])


def _havel_hakimi(degrees: NDArray[np.int64]) -> Keys:
    """Join the neediest node to the next neediest ones, or to as many as are left."""
    size = len(degrees)
    nodes = np.argsort(-degrees, kind="stable")
    # Negated, so that it is ascending and can be searched.
    need = -degrees[nodes]
    keys = [np.zeros(0, np.int64)]
    for i in range(size - 1):
        rest, others = need[i + 1 :], nodes[i + 1 :]
        count = min(-need[i], rest.searchsorted(0))
        if not count:
            break
        # Of the nodes that tie at the boundary, taking the last ones keeps the needs sorted.
        first, end = rest.searchsorted([rest[count - 1], rest[count - 1] + 1])
        chosen = np.concatenate([np.arange(first), np.arange(end - count + first, end)])
        rest[chosen] += 1
        keys.append(_keys(nodes[i], others[chosen], size))
    return np.concatenate(keys)
