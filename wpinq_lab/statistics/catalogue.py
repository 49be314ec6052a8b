"""The statistics by name. Ledgers and releases store these names, so what one computes must never change."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.language.analysis.arcs import on_skeleton
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.parameters import finite, whole_number
from wpinq_lab.language.plan import Plan, Source, Statistic, Where
from wpinq_lab.records import Record, Weights, canonical
from wpinq_lab.statistics import capped, degrees, packing, partners, people, structure, walks, weights

_LARGEST_CAP = 2**40


@dataclass(frozen=True)
class Definition:
    """``compute`` takes a graph and the parameters. The bounds take the parameters, and are proved beside it.

    ``per_edge`` is how far one edge or arc can move all the values together, and ``per_person`` one node with
    all its ties and its row. Without a bound, the statistic is refused for that unit.
    """

    compute: Callable[..., Weights]
    # Each takes a value and its name, and gives the value as it is stored or raises a QueryError.
    parameters: Mapping[str, Callable[[Any, str], Record]] = field(default_factory=dict)
    per_edge: Callable[..., int] | None = None
    per_person: Callable[..., int] | None = None
    # How far the computed values can be from the exact ones, over the bound. Mere rounding is allowed for.
    error: float = 0.0
    counts_both_directions: bool = False
    # Whether growth weighs it on each trial graph. It need not if the degrees and the groups decide it.
    is_aimed_at: bool = True
    # Nearly the same values, quickly enough for that.
    roughly: Callable[..., Weights] | None = None


def _cap(value: object, name: str) -> int:
    return whole_number(value, name, most=_LARGEST_CAP)


def _few(value: object, name: str) -> int:
    return whole_number(value, name, most=16)


def _column(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise QueryError(f"{name} is the name of a column")
    return value


def _columns(value: object, name: str) -> tuple[str, ...]:
    return tuple(_column(each, name) for each in (value if isinstance(value, tuple) else [None]))


def _small_cap(value: object, name: str) -> int:
    """For a flow whose arcs carry more than 1, and which must still fit in 32 bits."""
    return whole_number(value, name, most=2**30)


def _score(value: object, name: str) -> int:
    return whole_number(value, name, least=-1000, most=1000)


def _by_group(check: Callable[[Any, str], int]) -> Callable[[Any, str], Record]:
    def checked(value: object, name: str) -> tuple[tuple[Record, int], ...]:
        if not (isinstance(value, tuple) and all(isinstance(e, tuple) and len(e) == 2 for e in value)):
            raise QueryError(f"{name} pairs each group with a number")
        return tuple((group, check(number, name)) for group, number in value)

    return checked


def _ordered(falling: bool, least: int) -> Callable[[Any, str], Record]:
    def checked(value: object, name: str) -> tuple[int, ...]:
        given = value if isinstance(value, tuple) and 0 < len(value) <= 100 else [None]
        numbers = {whole_number(each, name, least=least, most=2**30) for each in given}
        return tuple(sorted(numbers, reverse=falling))

    return checked


def _weight(value: object, name: str) -> Record:
    if (weight := finite(value)) <= 0:
        raise QueryError(f"{name} is a weight above 0")
    return canonical(weight)


def _small(value: object, name: str) -> int:
    return whole_number(value, name, least=0, most=weights.RUNGS)


def _of_weights(
    compute: Callable[..., Weights], bound: int, **parameters: Callable[[Any, str], Record]
) -> Definition:
    return Definition(compute, parameters, per_edge=lambda **_: bound, is_aimed_at=False)


DEFINITIONS = {
    "people_by": Definition(
        people.people_by, {"columns": _columns}, per_person=lambda columns: 1, is_aimed_at=False
    ),
    "ties_within_groups": Definition(
        people.ties_within_groups,
        {"column": _column, "caps": _by_group(_cap)},
        per_person=lambda column, caps: 1,
        is_aimed_at=False,
    ),
    "balance_of_ties": Definition(
        people.balance_of_ties,
        {"column": _column, "bonus": _score, "tolls": _by_group(_score), "cap": _small_cap},
        per_person=lambda cap, **_: cap,
        is_aimed_at=False,
    ),
    "capped_joined_pairs": Definition(
        lambda graph, cap: capped.capped_edges(graph.undirected(), cap),
        {"cap": _cap},
        per_person=lambda cap: cap,
        is_aimed_at=False,
    ),
    "capped_degree_sum": Definition(
        lambda graph, tails, heads: capped.capped_arcs(graph.undirected(), tails, heads),
        {"tails": _cap, "heads": _cap},
        per_person=lambda tails, heads: tails + heads,
        is_aimed_at=False,
    ),
    # It has no bound, so it cannot be measured. A chain follows it in place of a capped count.
    "share_of_triangles": Definition(
        lambda graph, share: {"total": share * GraphStatistics(graph).triangles}
    ),
    "sorted_degrees": Definition(degrees.sorted_degrees, per_edge=lambda: 2),
    "scaled_joint_degrees": Definition(degrees.scaled_joint_degrees, per_edge=lambda: 1),
    "degree_products": Definition(
        degrees.degree_products, {"top": _cap, "centre": _cap}, lambda top, centre: 1
    ),
    "components": Definition(structure.components, per_edge=lambda: 1, is_aimed_at=False),
    "core_layers": Definition(
        structure.core_layers,
        {"loads": _ordered(False, 1)},
        lambda loads: 1,
        roughly=structure.rough_core_layers,
    ),
    "wedge_layers": Definition(
        structure.wedge_layers,
        {"parts": _ordered(True, 2)},
        per_edge=lambda parts: 4,
        # Each of at most 2**40 paths rounds a few sums, by 2**-53 of a part that counts up to 1.
        error=2.0**-8,
        roughly=partial(structure.wedge_layers, sampled=True),
    ),
    "capped_clustering": Definition(
        partners.capped_clustering, {"least": _cap, "cap": _few}, lambda least, cap: 2 + cap, error=2.0**-8
    ),
    "capped_partners": Definition(
        partners.capped_partners, {"usual": _cap, "most": _cap}, lambda usual, most: 1, error=2.0**-8
    ),
    "lingering_walks": Definition(
        walks.lingering_walks,
        {"steps": _few, "top": _cap, "walkers": partial(whole_number, most=walks.MOST_WALKERS), "ends": _cap},
        per_edge=lambda steps, **_: 2 * steps + 4,
        error=2.0**-8,
    ),
    "weight_classes": _of_weights(weights.weight_classes, 1, top=_weight, column=_column),
    "weight_by_kind": _of_weights(weights.weight_by_kind, 1, top=_weight, middle=_small, column=_column),
    "strength_layers": _of_weights(weights.strength_layers, 2, full=_weight, cuts=_ordered(False, 0)),
    "capped_heavy_ties": Definition(
        weights.capped_heavy_ties,
        {"least": _weight, "column": _column, "within": _small, "cap": _cap},
        per_person=lambda cap, **_: cap,
        is_aimed_at=False,
    ),
    "capped_edges": Definition(capped.capped_edges, {"cap": _cap}, lambda cap: 1, lambda cap: cap),
    "capped_mutual_pairs": Definition(
        capped.capped_mutual_pairs, {"cap": _cap}, lambda cap: 1, lambda cap: cap
    ),
    "capped_arcs": Definition(
        capped.capped_arcs,
        {"tails": _cap, "heads": _cap},
        per_person=lambda tails, heads: tails + heads,
        counts_both_directions=True,
    ),
    "triangles_capped_at_nodes": Definition(
        lambda graph, cap: capped.capped_triangles(graph, cap, "node"),
        {"cap": _cap},
        per_edge=lambda cap: cap,
        per_person=lambda cap: cap,
        error=packing.TOLERANCE,
    ),
    "triangles_capped_at_edges": Definition(
        lambda graph, cap: capped.capped_triangles(graph, cap, "edge"),
        {"cap": _cap},
        per_edge=lambda cap: cap,
        error=packing.TOLERANCE,
    ),
}


def statistic(ties: Plan, name: str, /, **parameters: object) -> Statistic:
    """The plan that ends in this statistic of a protected graph, a ``where`` of one, or its skeleton."""
    if name not in DEFINITIONS:
        raise QueryError(f"the statistic {name[:40]!r} is unknown")
    definition, source = DEFINITIONS[name], _graph_under(ties, name)
    if parameters.keys() != definition.parameters.keys():
        raise QueryError(f"{name} takes the parameters {', '.join(definition.parameters) or 'none'}")
    checked = {key: check(parameters[key], key) for key, check in definition.parameters.items()}
    bound = definition.per_person if source.max_ties else definition.per_edge
    if bound is None:
        unit = "a whole person" if source.max_ties else "an edge"
        raise QueryError(f"{name} cannot be measured where the unit is {unit}. Nothing was charged.")
    # A respondent's answers are at most max_rows arcs, which can be taken away one by one.
    return Statistic(ties, name, tuple(checked.items()), bound(**checked) * (source.max_rows or 1))


def _graph_under(ties: Plan, name: str) -> Source:
    """These inputs keep or drop each tie by itself, so neighbouring graphs stay neighbours."""
    below = on_skeleton(ties) or ties
    while isinstance(below, Where):
        below = below.input
    if not isinstance(below, Source) or below.kind == "table":
        raise QueryError(
            f"{name} can be measured only on a graph as protect_graph gives it, or on a where(...) of one"
        )
    return sources(ties)[below.name]


def is_as_defined(plan: Statistic) -> bool:
    """Whether a stored statistic has the parameters and the sensitivity that `statistic` would give it."""
    rebuilt = statistic(plan.input, plan.name, **dict(plan.parameters))
    return (rebuilt.parameters, rebuilt.sensitivity) == (plan.parameters, plan.sensitivity)


def value_on(plan: Statistic, graph: EdgeList, kept: NDArray[np.int32] | None = None) -> Weights:
    """``kept`` has the arcs that pass the plan's filters. An undirected edge needs only one direction."""
    definition = DEFINITIONS[plan.name]
    if kept is not None:
        arcs = replace(graph, edges=kept, directed=True, edge_weights=None)
        graph = arcs if graph.directed or definition.counts_both_directions else arcs.undirected()
    values = definition.compute(graph, **dict(plan.parameters))
    return {key: value for key, value in values.items() if value}
