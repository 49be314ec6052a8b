"""The list of figures. The trace, `assess`, the cautions, the report, `forecast` and `compare` read it."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar
from weakref import WeakKeyDictionary

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.inference import structure
from wpinq_lab.inference.evidence import Evidence
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.joint_degrees import assortativity_interval
from wpinq_lab.inference.mixing import homophily, weight_within
from wpinq_lab.records import Weights
from wpinq_lab.statistics.modularity import modularity
from wpinq_lab.statistics.structure import components, core_numbers, wedge_layers

Value = TypeVar("Value", float, Interval)


@dataclass(frozen=True)
class Figure:
    """``exact`` and ``interval`` give None where the figure does not apply. If there is one for each
    attribute of the nodes they give a dict, and the figures are named as in "homophily:grade"."""

    name: str
    title: str
    # For a reader from another field.
    meaning: str
    exact: Callable[[GraphStatistics], float | Mapping[str, float] | None]
    interval: Callable[[Evidence], Interval | Mapping[str, Interval] | None] | None = None
    # It is pinned down if its interval reaches no further than this to each side: for a count, as a share.
    tolerance: float = 0.1
    is_count: bool = False
    least: float = 0.0
    # Whether every chain keeps it up to date, as a column of the trace.
    is_traced: bool = False
    # Whether a synthetic graph has it only as a consequence of the rest, unless it has an interval.
    is_consequence: bool = False

    def is_loose(self, interval: Interval) -> bool:
        """Whether it is measured, but too roughly to quote without its interval."""
        reach = (interval.high - interval.low) / 2
        return interval.is_measured and reach > max(self._allowed(interval), self.is_count)

    @property
    def can_be_missed(self) -> bool:
        return math.isfinite(self.tolerance)

    def is_missed(self, interval: Interval, value: float) -> bool:
        """Whether a graph's own value is outside the interval, and by enough to matter."""
        is_outside = value < interval.low or value > interval.high
        return is_outside and abs(value - interval.value) > self._allowed(interval) / 2

    def opened(self, interval: Interval) -> Interval:
        return interval._replace(low=self.least, high=interval.high if self.is_count else 1.0)

    def _allowed(self, interval: Interval) -> float:
        return self.tolerance * (max(interval.value, 1) if self.is_count else 1)

    def text(self, value: float) -> str:
        return "n/a" if math.isnan(value) else f"{value:,.0f}" if self.is_count else f"{value:z.2f}"

    def interval_text(self, interval: Interval) -> str:
        """Rounded outwards."""
        per_unit = 1 if self.is_count else 100
        low, high = math.floor(interval.low * per_unit + 1e-6), math.ceil(interval.high * per_unit - 1e-6)
        return f"{self.text(low / per_unit)} to {self.text(high / per_unit)}"


_wedges: WeakKeyDictionary[GraphStatistics, Weights] = WeakKeyDictionary()


def _wedge_shares(graph: GraphStatistics) -> Weights:
    if graph not in _wedges:
        _wedges[graph] = wedge_layers(graph.simple, (2,))
    return {key: total / (len(graph.simple.edges) or math.nan) for key, total in _wedges[graph].items()}


FIGURES = (
    Figure(
        "edges",
        "Edges",
        "How many ties there are.",
        lambda graph: graph.edges,
        lambda evidence: evidence.edge_count,
        tolerance=0.05,
        is_count=True,
    ),
    Figure(
        "triangles",
        "Triangles",
        "How many sets of three are all tied to each other.",
        lambda graph: graph.triangles,
        lambda evidence: evidence.triangles,
        is_count=True,
        is_traced=True,
    ),
    Figure(
        "assortativity",
        "Assortativity",
        "Above 0, the well connected are tied to each other; below 0, to those with few ties.",
        lambda graph: graph.assortativity,
        assortativity_interval,
        tolerance=0.15,
        least=-1.0,
        is_traced=True,
    ),
    Figure(
        "clustering",
        "Clustering",
        "The chance that two of a node's contacts are tied to each other, averaged over the nodes.",
        lambda graph: graph.clustering,
        lambda evidence: evidence.clustering,
        tolerance=0.12,
    ),
    Figure(
        "reciprocity",
        "Reciprocity",
        "The share of ties that are returned.",
        lambda graph: graph.reciprocity,
        lambda evidence: evidence.reciprocity if evidence.is_directed else None,
    ),
    Figure(
        "homophily",
        "Homophily",
        "1 if all ties stay within their groups, and 0 if the groups make no difference.",
        lambda graph: homophily(graph.graph),
        lambda evidence: evidence.homophily,
        least=-1.0,
    ),
    Figure(
        "total weight",
        "Total weight",
        "The sum of the ties' weights, each cut to the stated greatest weight.",
        lambda graph: None if graph.graph.edge_weights is None else float(graph.graph.edge_weights.sum()),
        lambda evidence: evidence.weights.total if evidence.weights else None,
        tolerance=0.2,
        is_count=True,
    ),
    Figure(
        "weight within",
        "Weight within groups",
        "The share of all weight that is on ties within a group.",
        lambda graph: weight_within(graph.graph),
        lambda evidence: evidence.weights.within if evidence.weights else None,
    ),
    Figure(
        "transitivity",
        "Transitivity",
        "The share of paths of two ties whose ends are tied too.",
        lambda graph: graph.transitivity,
        is_consequence=True,
    ),
    Figure(
        "largest k-core",
        "Largest k-core",
        "The largest k for which some nodes each have k ties among themselves.",
        lambda graph: float(core_numbers(graph.simple)[0].max()) if graph.edges else math.nan,
        lambda evidence: structure.largest_core(
            evidence.skeleton.measured, evidence.fitted_degrees, evidence.core
        ),
        tolerance=math.inf,
        is_count=True,
        is_consequence=True,
    ),
    Figure(
        "giant component",
        "Giant component",
        "The share of the nodes that are in the largest connected part.",
        lambda graph: graph.giant_component,
        lambda evidence: structure.giant_component(evidence.component_count, evidence.fitted_degrees),
        tolerance=0.15,
        is_consequence=True,
    ),
    Figure(
        "path length",
        "Path length",
        "The mean number of ties on the shortest way from one node to another.",
        lambda graph: graph.path_length,
        is_consequence=True,
    ),
    Figure(
        "modularity",
        "Modularity",
        "How clearly the network falls into communities, from 0 to 1.",
        lambda graph: modularity(graph.simple) if graph.edges else math.nan,
        is_consequence=True,
    ),
    Figure(
        "outbreak size",
        "Outbreak size",
        "The mean share of the nodes that an infection reaches, if a node of mean degree passes on one case.",
        lambda graph: graph.outbreak_size,
        is_consequence=True,
    ),
    Figure(
        "components",
        "Components",
        "How many parts there are with no tie between them.",
        lambda graph: components(graph.simple)["total"],
        lambda evidence: evidence.component_count,
        tolerance=math.inf,
        is_count=True,
        is_consequence=True,
    ),
    Figure(
        "shared partners",
        "Shared partners",
        "For the mean tie, up to 0.5: the partners that its ends share, each counted as one over its degree.",
        lambda graph: _wedge_shares(graph)[2],
        lambda evidence: structure.wedge_share(
            evidence.skeleton.measured, evidence.skeleton.edge_count, True
        ),
        tolerance=math.inf,
        is_consequence=True,
    ),
    Figure(
        "two-step reach",
        "Two-step reach",
        "Near 1 if friends of friends are all different people, and near 0 if they are the same few.",
        lambda graph: _wedge_shares(graph)["reach"],
        lambda evidence: structure.wedge_share(
            evidence.skeleton.measured, evidence.skeleton.edge_count, False
        ),
        tolerance=math.inf,
        is_consequence=True,
    ),
)


def figure_named(name: str) -> Figure:
    """By a name that `exact_figures` or `intervals_of` gives."""
    kind, has_column, column = name.partition(":")
    (figure,) = (figure for figure in FIGURES if figure.name == kind)
    return replace(figure, name=name, title=f"{figure.title} of {column}") if has_column else figure


def exact_figures(
    graph: EdgeList | GraphStatistics, *, consequences: bool = False, also: Container[str] = ()
) -> dict[str, float]:
    """Those that every recipe is judged by and, if asked, the others, which take much longer."""
    statistics = GraphStatistics(graph) if isinstance(graph, EdgeList) else graph
    wanted = (f for f in FIGURES if consequences or not f.is_consequence or f.name in also)
    return _by_name((f, f.exact(statistics)) for f in wanted)


def intervals_of(evidence: Evidence, figures: Iterable[Figure] | None = None) -> dict[str, Interval]:
    """Of all the figures that have one, or of these. Empty unless the degrees are measured."""
    wanted = (FIGURES if figures is None else figures) if evidence.has_degrees else ()
    found = _by_name((figure, figure.interval(evidence)) for figure in wanted if figure.interval)
    if found and evidence.is_swamped:
        return {name: figure_named(name).opened(interval) for name, interval in found.items()}
    return found


def _by_name(found: Iterable[tuple[Figure, Value | Mapping[str, Value] | None]]) -> dict[str, Value]:
    named: dict[str, Value] = {}
    for figure, value in found:
        if isinstance(value, Mapping):
            named |= {f"{figure.name}:{column}": each for column, each in value.items()}
        elif value is not None:
            named[figure.name] = value
    return named
