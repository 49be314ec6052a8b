"""Statistics with their own proofs of sensitivity, charged to the same budget as any query."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs import queries
from wpinq_lab.graphs.checks import require_dataset, require_graph
from wpinq_lab.inference.degrees.lattice import Series, rough_fit
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.measurements.observed import LAPLACE_95, MAX_KEYS, interval_table, observed
from wpinq_lab.privacy import Amount, Dataset, count_known_as, plan_of, with_plan
from wpinq_lab.statistics.catalogue import statistic

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["capped_count", "isotonic_degrees", "joint_degree_counts"]

# The largest degree whose pairs still number fewer than MAX_KEYS.
_MAX_DEGREE = 1999


def capped_count(
    ties: Dataset,
    pattern: Literal["edge", "mutual", "triangle"],
    cap: int,
    *,
    spend: Amount | None = None,
    fresh: bool = False,
    name: str | None = None,
) -> float | Dataset:
    """Counts edges, mutual pairs or triangles, of which at most ``cap`` count at each node, with noise.

    It is the largest total of weights from 0 to 1 on the copies that keeps to the cap, and so the plain
    count if nobody has more. One person moves it by at most ``cap``, whatever ties they have, and the noise
    has scale ``cap / spend``. Where the unit is one edge, triangles are capped at each edge instead, and the
    other two counts have noise of scale ``1 / spend``. Choose the cap without looking at the data.

    ``ties`` is a protected graph, or a ``where`` of one. An undirected edge counts once, if either of its
    directions passes. Without ``spend`` nothing is measured, and the result is the query: to draw, or to
    end a ``%%wpinq`` cell.

    >>> edges = wl.Session().protect_graph(nx.complete_graph(4), budget=2e6)
    >>> [round(wl.mechanisms.capped_count(edges, "triangle", cap, spend=1e6)) for cap in (1, 2)]
    [2, 4]
    """
    require_dataset(ties, "capped_count")
    of_people = any(source.max_ties for source in sources(plan_of(ties)).values())
    triangles = "triangles_capped_at_nodes" if of_people else "triangles_capped_at_edges"
    names = {"edge": "capped_edges", "mutual": "capped_mutual_pairs", "triangle": triangles}
    if not isinstance(pattern, str) or pattern not in names:
        raise QueryError(f"capped_count counts 'edge', 'mutual' or 'triangle', not {pattern!r}")
    query = statistic_of(ties, names[pattern], cap=cap)
    return query if spend is None else query.noisy_total(spend=spend, fresh=fresh, name=name)


def isotonic_degrees(edges: Dataset, nodes: int, *, spend: float, fresh: bool = False) -> NDArray[np.int64]:
    """Hay et al.: the sorted degrees plus ``Laplace(2 / spend)``, then isotonic regression. Largest first.

    The method takes the number of ``nodes`` to be public. Pass a public or a noisy number, not the true one.

    >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=1000)
    >>> wl.mechanisms.isotonic_degrees(edges, nodes=5, spend=1000).tolist()
    [3, 1, 1, 1, 0]
    """
    require_graph(edges, "isotonic_degrees")
    count = whole_number(nodes, "nodes", most=MAX_KEYS)
    known_as = "noisy_count", plan_of(queries.degree_sequence(edges)), ()
    query = statistic_of(edges, "sorted_degrees")
    sequence = count_known_as(query, known_as, spend=spend, fresh=fresh, name="isotonic_degrees")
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
    known_as = "noisy_statistic", plan_of(edges), ("joint degree counts (Sala et al.)",)
    query = statistic_of(edges, "scaled_joint_degrees")
    measurement = count_known_as(query, known_as, spend=spend, fresh=fresh, name="joint_degree_counts")
    keys = list(combinations_with_replacement(range(1, most + 1), 2))
    stretch = 4 * np.array(keys)[:, 1]
    margin = stretch * measurement.scale * LAPLACE_95
    return interval_table(
        keys, stretch * measurement.over(keys)["value"].to_numpy(), margin, measurement.private
    )


def statistic_of(edges: Dataset, name: str, /, **parameters: object) -> Dataset:
    """The query that ends in one of ``statistics.catalogue``, to be measured with ``noisy_count``."""
    return with_plan(edges, statistic(plan_of(edges), name, **parameters))
