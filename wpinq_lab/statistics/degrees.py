"""Statistics of degrees. The first two are those that the paper compares itself with."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights


def sorted_degrees(graph: EdgeList) -> Weights:
    """The degrees by rank, largest first.

    One edge raises two degrees by 1, and sorting brings no two sequences further apart. So it moves by 2.
    """
    return dict(enumerate(np.sort(graph.undirected().degrees())[::-1].astype(float).tolist()))


def scaled_joint_degrees(graph: EdgeList) -> Weights:
    """Edges by the degrees ``i <= j`` of their ends, over ``4 j``. One edge moves it by less than 1 in all.

    Remove the edge a-b. Its own key loses at most ``1 / (4 d_a)``. Each of a's other ``d_a - 1`` edges leaves
    a key where it weighed at most ``1 / (4 d_a)`` for one where it weighs at most ``1 / (4 (d_a - 1))``. That
    is at most 1/4 lost and 1/4 gained at a, and less at b.
    """
    simple = graph.undirected()
    degrees = simple.degrees()
    ends = np.sort(degrees[simple.edges], axis=1)
    base = int(degrees.max(initial=0)) + 1
    codes, counts = np.unique(ends[:, 0] * base + ends[:, 1], return_counts=True)
    keys = [divmod(code, base) for code in codes.tolist()]
    return {key: count / (4 * key[1]) for key, count in zip(keys, counts.tolist(), strict=True)}


def products_bound(top: int, centre: int) -> int:
    reach = max(top - centre, 1)
    return reach * (reach + 2 * (top - 1))


def partners_bound(usual: int, most: int) -> int:
    return 2 * usual + most


def degree_products(graph: EdgeList, top: int, centre: int) -> Weights:
    """The sum over edges of ``f(a) f(b)``, over `products_bound`. Here f is the degree less ``centre``,
    held between -R and R, where R is ``top - centre``.

    With the degrees it gives the assortativity. A new edge adds a term of at
    most R². At each of its ends f rises by 1 only if the degree was below ``top``, and then at most
    ``top - 1`` other edges each change by at most R. So one edge moves this by at most 1.
    """
    simple, reach = graph.undirected(), max(top - centre, 0)
    a, b = (simple.degrees() - centre).clip(-reach, reach).astype(float)[simple.edges].T
    return {"total": math.fsum((a * b).tolist()) / products_bound(top, centre)}


def most_products(degrees: NDArray[np.int64], top: int, centre: int) -> float:
    """`degree_products` if every edge joined equal degrees, which is an assortativity of 1."""
    reach = max(top - centre, 1)
    return int(degrees @ (degrees - centre).clip(-reach, reach) ** 2) / 2 / products_bound(top, centre)
