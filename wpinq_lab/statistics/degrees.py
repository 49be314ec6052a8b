"""The two statistics of degrees that the paper compares itself with."""

from __future__ import annotations

import numpy as np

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
