"""The two hand-proved mechanisms that the paper compares itself with, charged to the same budget."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graphs import queries
from wpinq_lab.graphs.checks import require_graph
from wpinq_lab.inference.degrees.lattice import Series, rough_fit
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.measurements.observed import LAPLACE_95, MAX_KEYS, interval_table, observed
from wpinq_lab.privacy import noisy_statistic
from wpinq_lab.records import Weights

if TYPE_CHECKING:
    import pandas as pd

    from wpinq_lab.privacy import Dataset

__all__ = ["isotonic_degrees", "joint_degree_counts"]

# The largest degree whose pairs still number fewer than MAX_KEYS.
_MAX_DEGREE = 1999


def isotonic_degrees(edges: Dataset, nodes: int, *, spend: float, fresh: bool = False) -> NDArray[np.int64]:
    """Hay et al.: the sorted degrees plus ``Laplace(2 / spend)``, then isotonic regression. Largest first.

    The method takes the number of ``nodes`` to be public. Pass a public or a noisy number, not the true one.

    >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=1000)
    >>> wl.mechanisms.isotonic_degrees(edges, nodes=5, spend=1000).tolist()
    [3, 1, 1, 1, 0]
    """
    require_graph(edges, "isotonic_degrees")
    count = whole_number(nodes, "nodes", most=MAX_KEYS)
    sequence = queries.degree_sequence(edges).noisy_count(spend=spend, fresh=fresh, name="isotonic_degrees")
    fit, _ = rough_fit([Series(observed(sequence).lookup(range(count)), sequence.scale)])
    return fit.clip(max=count - 1)


def joint_degree_counts(
    edges: Dataset, max_degree: int, *, spend: float, fresh: bool = False
) -> pd.DataFrame:
    """Sala et al., as corrected in the paper's appendix C: edges counted by the degrees of their ends.

    Every key ``(i, j)`` with ``i <= j <= max_degree`` gets ``Laplace(4 j / spend)``, the empty ones too. The
    columns are those of `Measurement.over`. ``max_degree`` only says how many rows to show; pass a public or
    a noisy number.

    >>> edges = wl.Session().protect_graph(nx.path_graph(4), budget=10_000)
    >>> table = wl.mechanisms.joint_degree_counts(edges, max_degree=2, spend=10_000)
    >>> {key: round(value) for key, value in zip(table.key, table.value)}
    {(1, 1): 0, (1, 2): 2, (2, 2): 1}
    """
    require_graph(edges, "joint_degree_counts")
    most = whole_number(max_degree, "max_degree", most=_MAX_DEGREE)
    measurement = noisy_statistic(
        edges,
        "joint degree counts (Sala et al.)",
        _scaled_counts,
        spend=spend,
        fresh=fresh,
        name="joint_degree_counts",
    )
    keys = list(combinations_with_replacement(range(1, most + 1), 2))
    stretch = 4 * np.array(keys)[:, 1]
    margin = stretch * measurement.scale * LAPLACE_95
    return interval_table(
        keys, stretch * measurement.over(keys)["value"].to_numpy(), margin, measurement.private
    )


def _scaled_counts(graph: EdgeList) -> Weights:
    """Each count over ``4 max(i, j)``, which one edge moves by less than 1 in all.

    Remove the edge a-b. Its own key loses at most ``1 / (4 d_a)``. Each of a's other ``d_a - 1`` edges leaves
    a key where it weighed at most ``1 / (4 d_a)`` for one where it weighs at most ``1 / (4 (d_a - 1))``. That
    is at most 1/4 lost and 1/4 gained at a, and less at b.
    """
    degrees = graph.degrees()
    ends = np.sort(degrees[graph.edges], axis=1)
    base = int(degrees.max(initial=0)) + 1
    codes, counts = np.unique(ends[:, 0] * base + ends[:, 1], return_counts=True)
    keys = [divmod(code, base) for code in codes.tolist()]
    return {key: count / (4 * key[1]) for key, count in zip(keys, counts.tolist(), strict=True)}
