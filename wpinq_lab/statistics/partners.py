"""Sums over each edge's shared partners, cut at a cap. A partner's weight falls as its degree rises.

Let a new edge meet a node of degree d. The node becomes a partner of at most d more edges, and its weight on
the at most d (d - 1) / 2 edges that it had may fall. The weights below keep both that gain and that loss
within 1. The new edge itself adds at most the cap. So one edge moves either sum by at most ``2 + cap``.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.records import Weights
from wpinq_lab.statistics.degrees import partners_bound


def capped_clustering(graph: EdgeList, least: int, cap: int) -> Weights:
    """Where no cap is reached, the sum of each node's clustering times ``min(degree, least) / 2``.

    The gain is ``least / max(d + 1, least)``. The loss is ``least / (d + 1)`` from ``least`` up, else 1/2.
    """
    degrees = graph.undirected().degrees()
    return _capped_sum(graph, least / (np.maximum(degrees - 1, 1) * np.maximum(degrees, least)), cap)


def capped_partners(graph: EdgeList, usual: int, most: int) -> Weights:
    """The edges' shared partners up to ``most`` each, over `partners_bound`. One of degree above ``usual``
    counts ``usual / degree``. Beside the triangles, it tells how evenly they are spread over the edges.

    In units of ``usual``, the gain is below 1, the loss below 1/2, and the cap is ``most / usual``.
    """
    each = usual / np.maximum(graph.undirected().degrees(), usual)
    return _capped_sum(graph, each / partners_bound(usual, most), most / partners_bound(usual, most))


def _capped_sum(graph: EdgeList, each: NDArray[np.float64], cap: float) -> Weights:
    from wpinq_lab.triangles import Oriented  # Here, as numba is slow to load.

    sums = Oriented.of(graph.undirected()).partner_sums(each[:, None], cap)
    return {"total": math.fsum(sums[sums > 0].tolist())}
