"""All that the measurements of one graph say of it. Starts, estimates and intervals read nothing else."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference import mixing, structure
from wpinq_lab.inference.census.structure import DRAWS, draw_census
from wpinq_lab.inference.cores import Core, cut_off, densest_core
from wpinq_lab.inference.counts import Count, counts_of, sharpest
from wpinq_lab.inference.degrees.fit import degree_draws, edge_count, fit
from wpinq_lab.inference.degrees.lattice import TIE, Floats, Ints
from wpinq_lab.inference.degrees.readings import DegreeCurves
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.recognition import Meaning, meaning_of
from wpinq_lab.inference.weights import WeightLaw, weight_law
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Plan, Statistic
from wpinq_lab.measurements.node_tables import node_tables
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import NodeTable

_PAIR_DRAWS = 2000
_MANY_UNLISTED = 0.2
# Cliques overlap, and their sizes are noisy. So a cap may cut off this many times what they show.
_UNSEEN = 2


class Pairs(NamedTuple):
    """Noisy numbers of pairs of nodes, each with noise of the given Laplace scale."""

    joined: float
    mutual: float
    scale: float


class Evidence:
    """Each part is worked out when it is first asked for, and kept. Get one from `evidence_of`."""

    # Whether the measurements tell only when taken together, so that none is judged alone.
    is_pooled = False

    def __init__(self, measured: Sequence[Observed], arcs: Evidence | None = None, tie: float = TIE) -> None:
        """``arcs`` is of the directed graph whose skeleton this is.

        A ``tie`` of 0 fits the degrees as version 0.1 did, which its ledgers and checkpoints rely on.
        """
        self.measured = tuple(measured)
        self.is_directed = any(s.kind == "digraph" for m in measured for s in sources(m.plan).values())
        self._arcs, self._tie = arcs, tie

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.measured, self._arcs, self._tie)

    @cached_property
    def meanings(self) -> dict[Observed, Meaning]:
        return {m: meaning_of(m.plan) for m in self.measured}

    # The degrees, with any directions left out.

    @cached_property
    def curves(self) -> DegreeCurves:
        """The noisy values from which the degrees are fitted."""
        if self.is_directed:
            return self.skeleton.curves
        curves = DegreeCurves.of([(m, each) for m, meant in self.meanings.items() for each in meant.degrees])
        if self._arcs is not None:
            curves.degree_sums += [(2 * pairs.joined, 2 * pairs.scale) for pairs in self._arcs._pairs]
        return curves

    @property
    def has_degrees(self) -> bool:
        return self.curves.has_curve

    @cached_property
    def degrees(self) -> Ints | None:
        """Of the nodes with an edge, largest first. None unless a curve of them is measured."""
        if self.is_directed:
            return self.skeleton.degrees
        return fit(self.curves, tie=self._tie) if self.has_degrees else None

    def degree_draws(self, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Rising degrees, and for each of ``count`` posterior draws how many nodes have them."""
        return degree_draws(self.curves, count, rng)

    # The directions.

    @property
    def skeleton(self) -> Evidence:
        """Of the graph with its directions left out."""
        return self._skeleton if self.is_directed else self

    @cached_property
    def _skeleton(self) -> Evidence:
        return Evidence(self._rewritten(lambda meant: meant.skeleton), self, self._tie)

    @cached_property
    def tails(self) -> Evidence:
        """Of an undirected graph whose degrees are the out-degrees."""
        return Evidence(self._rewritten(lambda meant: meant.tails), tie=self._tie)

    @cached_property
    def heads(self) -> Evidence:
        """The same, for the in-degrees."""
        return Evidence(self._rewritten(lambda meant: meant.heads), tie=self._tie)

    def _rewritten(self, plan_in: Callable[[Meaning], Plan | None]) -> list[Observed]:
        return [replace(m, plan=plan) for m, meant in self.meanings.items() if (plan := plan_in(meant))]

    @cached_property
    def _pairs(self) -> list[Pairs]:
        """The sharpest first."""
        found = [
            Pairs(*(values / 2).clip(-1e11, 1e11).tolist(), np.clip(m.scale, 1e-6, 1e12) / 2)  # type: ignore[call-arg]
            for m, meant in self.meanings.items()
            if meant.counts_pairs and not np.isnan(values := m.lookup([0, 1])).any()
        ]
        return sorted(found, key=lambda pairs: pairs.scale)

    @property
    def mutual_pairs(self) -> int:
        """0 if they are not measured."""
        return max(round(self._pairs[0].mutual), 0) if self._pairs else 0

    @property
    def of_directions(self) -> list[Observed]:
        """The measurements that `mutual_pairs`, `tails`, `heads`, `mixings` and `weights` account for."""
        return [
            m
            for m, meant in self.meanings.items()
            if meant.counts_pairs
            or (isinstance(m.plan, Statistic) and not meant.skeleton)
            or (self.table is not None and meant.groups and len(meant.groups.columns) <= 1)
            or any(plan and meaning_of(plan).degrees for plan in (meant.tails, meant.heads))
        ]

    # The groups.

    @cached_property
    def table(self) -> NodeTable | None:
        """The columns of the graph's node table that the measurements read or keep."""
        if self._arcs is not None:
            return self._arcs.table
        tables = node_tables(self.measured)
        return next((tables[s] for m in self.measured for s in sources(m.plan) if s in tables), None)

    @cached_property
    def _unlisted_ends(self) -> tuple[float, float]:
        return mixing.unlisted_ends(self.skeleton._group_counts, self.table) if self.table else (0.0, 0.0)

    @property
    def unlisted_share(self) -> float:
        """The share of the ends that have no row in the table; 0 unless it stands out from the noise."""
        return self._unlisted_ends[1]

    @property
    def unlisted_nodes(self) -> int:
        """The nodes beyond the table's number, or as many as those ends need at the mean degree."""
        ends, degrees = self._unlisted_ends[0], self.degrees
        if not ends or self.table is None or degrees is None or not len(degrees):
            return int(ends > 0)
        return max(len(degrees) - len(self.table), min(round(ends / degrees.mean()), len(degrees)), 1)

    @property
    def mixings(self) -> dict[str, mixing.Mixing]:
        """For each column that a measurement tells of. Nodes without a row are in the group None."""
        return {column: each.mixing for column, each in self._mixing_fits.items()}

    @cached_property
    def _mixing_fits(self) -> dict[str, mixing.MixingFit]:
        if (table := self.table) is None:
            return {}
        given = self._group_counts, table, self.unlisted_nodes, self.is_directed
        return {column: each for column in table.columns if (each := mixing.fit_mixing(column, *given))}

    @property
    def _group_counts(self) -> mixing.Counts:
        return {m: meant.groups for m, meant in self.meanings.items() if meant.groups}

    # What the figures' intervals are made from. These need the degrees.

    @cached_property
    def census(self) -> Mapping[str, Floats]:
        """Posterior draws of the skeleton's "wedges" and, where a measurement bears on them, of its
        "triangles", "clustering" and "assortativity". One position in all of them is one possible graph."""
        if self.is_directed:
            return self.skeleton.census
        return draw_census({m: meant.form for m, meant in self.meanings.items()}, *self._census_degrees)

    @cached_property
    def _census_degrees(self) -> tuple[Ints, Floats]:
        return self.degree_draws(DRAWS, np.random.default_rng(0))

    @property
    def triangles(self) -> Interval:
        most = self.census["wedges"].max() / 3
        found = Interval.around(self.census.get("triangles"), 0, most)
        if count := self._capped_triangles:
            direct = Interval.normal(count.value, 1.1 * count.error, 0, max(most, 0))
            found = min(found, direct, key=lambda interval: interval.high - interval.low)
            if self.core and (at_most := _UNSEEN * cut_off(self.core.cliques, count.given["cap"])):
                value, high = (
                    min(each, most) for each in (direct.value + self._cut_off, direct.high + at_most)
                )
                found = Interval(value, direct.low, high)
            return structure.beyond_the_cap(found, count, self.fitted_degrees, most)
        return found

    @property
    def _capped_triangles(self) -> Count | None:
        return sharpest(self.skeleton.measured, "triangles_capped_at_edges")

    @property
    def _cut_off(self) -> float:
        """The triangles that the cap surely left out."""
        count, core = self._capped_triangles, self.core
        return cut_off(core.cliques[: core.sure], count.given["cap"]) if count and core else 0

    @cached_property
    def core(self) -> Core | None:
        return densest_core(self.skeleton.measured, self.fitted_degrees)

    @property
    def clustering(self) -> Interval:
        modelled = Interval.around(self.census.get("clustering"), 0, 1)
        if (count := sharpest(self.skeleton.measured, "capped_clustering")) is None:
            return modelled
        direct = structure.clustering(count, *self.skeleton._census_degrees)
        # The census is the narrower only around hubs, and there it allows too little for what caps cut off.
        modelled = modelled._replace(high=min(2 * modelled.high - modelled.value, 1))
        return min(direct, modelled, key=lambda interval: interval.high - interval.low)

    @cached_property
    def edge_count(self) -> Interval:
        """Of a directed graph, its arcs."""
        if not self.is_directed:
            return edge_count(self.curves, *self._census_degrees)
        if self._pairs:
            return Interval.around(self._pair_draws.sum(axis=0), 0, math.inf)
        return Interval.unmeasured(self.skeleton.edge_count.low, 2 * self.skeleton.edge_count.high)

    @property
    def is_swamped(self) -> bool:
        """Whether noise alone could have given the degrees, so that nothing built on them can be trusted."""
        return self.edge_count.is_measured and self.edge_count.low < self.edge_count.high / 10

    @property
    def reciprocity(self) -> Interval:
        if not self._pairs:
            return Interval.unmeasured(0, 1)
        joined, mutual = self._pair_draws
        return Interval.around(2 * mutual / np.maximum(joined + mutual, 1), 0, 1)

    @property
    def _pair_draws(self) -> Floats:
        *counts, scale = self._pairs[0]
        return np.random.default_rng(0).laplace(counts, scale, (_PAIR_DRAWS, 2)).clip(0).T

    @cached_property
    def homophily(self) -> dict[str, Interval]:
        return {column: each.homophily() for column, each in self._mixing_fits.items()}

    @property
    def fitted_degrees(self) -> Ints:
        return np.zeros(0, np.int64) if self.degrees is None else self.degrees

    @cached_property
    def component_count(self) -> Interval | None:
        is_counted = counts_of(self.skeleton.measured, "components")
        return structure.components(self.skeleton.measured, self.fitted_degrees) if is_counted else None

    @property
    def components(self) -> int | None:
        """None unless they are counted, which is what calls for growth in blocks."""
        return round(self.component_count.value) if self.component_count else None

    @cached_property
    def weights(self) -> WeightLaw | None:
        return weight_law(self.measured)

    # What a run needs to know beside those.

    @property
    def stand_ins(self) -> Mapping[Observed, Observed]:
        """For a measurement that no chain can follow, what one can follow to the same end.

        A chain counts all the triangles, so it is given those that the cap cut off from the largest cliques.
        """
        if not ((count := self._capped_triangles) and self._cut_off):
            return {}
        whole = count.measurement.holding(["total"], [count.value + self._cut_off])
        return {m: whole for m in self.measured if m.lookup is count.measurement.lookup}

    @property
    def cautions(self) -> list[str]:
        if (share := self.unlisted_share) <= _MANY_UNLISTED:
            return []
        return [
            f"About {share:.0%} of the ties' ends have no row in the node table, and so no attributes. If "
            "they should have one, the ids may be spelled differently there."
        ]
