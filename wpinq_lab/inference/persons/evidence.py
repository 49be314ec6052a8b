"""The evidence of a graph whose unit is a whole person, in the terms that all evidence has."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wpinq_lab.inference.counts import Count, counts_of
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.inference.fitting import DRAWS, settled
from wpinq_lab.inference.interval import Interval
from wpinq_lab.inference.mixing import Mixing
from wpinq_lab.inference.of_queries import Evidence
from wpinq_lab.inference.persons import table as rows
from wpinq_lab.inference.persons.degrees import DegreeFit, fit_degrees
from wpinq_lab.inference.persons.directions import fit_directions
from wpinq_lab.inference.persons.groups import GroupFit, fit_groups
from wpinq_lab.inference.persons.triangles import TriangleFit, fit_triangles
from wpinq_lab.inference.weights import WeightLaw, weight_law
from wpinq_lab.language.analysis.attributes import Attribute
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.expressions import ENDS, Expr
from wpinq_lab.language.plan import Select, Source, Statistic
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import NodeTable

# How closely a chain is to keep to an estimate, as a share of it.
_CLOSELY_IN_TRIANGLES, _CLOSELY_IN_MIXING = 0.004, 0.0005
# The share of the ties that may be at hubs which no count has seen, for each unit of unevenness.
_UNSEEN = 0.025
_TOO_MANY_ABOVE, _TOO_HIGH, _TOO_ROUGH = 0.05, 5, 0.15


class _Sizes(NamedTuple):
    # Of the joined pairs and of the mutual ones: an estimate, and then draws.
    pairs: Floats
    mutual: Floats


class CappedEvidence(Evidence):
    is_pooled = True

    @cached_property
    def _source(self) -> Source:
        return next(iter(sources(self.measured[0].plan).values()))

    def _counts(self, *names: str) -> list[Count]:
        return counts_of(self.measured, *names)

    @property
    def has_degrees(self) -> bool:
        return bool(self._counts("capped_joined_pairs") and self._counts("capped_degree_sum"))

    @cached_property
    def _rows(self) -> tuple[float, float] | None:
        return rows.row_count(self._counts("people_by"))

    @cached_property
    def _degree_fit(self) -> DegreeFit:
        counts = self._counts("capped_joined_pairs", "capped_degree_sum")
        return fit_degrees(counts, self._source.max_ties or 1, self._rows)

    @cached_property
    def degrees(self) -> Ints | None:
        if not self.has_degrees:
            return None
        law = self._degree_fit.law
        return law.sequence(self._people if self._all_have_ties else round(law.nodes.sum()))

    @property
    def _people(self) -> int:
        """The rows of the synthetic table."""
        return round(np.clip(self._rows[0], 2, rows.MOST_PEOPLE)) if self._rows else 0

    @cached_property
    def _without_rows(self) -> tuple[float, bool]:
        """How many more have a tie than have a row, and whether that stands out from the noise."""
        fit = self._degree_fit
        more, error = fit.law.nodes.sum() - self._people, fit.people.std()
        return more, more > 3 * math.hypot(error, self._rows[1] if self._rows else 0)

    @property
    def _all_have_ties(self) -> bool:
        more, is_real = self._without_rows
        return bool(self._rows) and more > 0 and not is_real

    @cached_property
    def _sizes(self) -> _Sizes:
        law, _, pairs = self._degree_fit
        noise, doubt, unseen = np.pad(np.random.default_rng(1).standard_normal((3, DRAWS)), ((0, 0), (1, 0)))
        pairs, mutual = pairs * np.exp(_UNSEEN * law.unevenness * unseen), np.zeros(len(pairs))
        for count in self._counts("capped_mutual_pairs")[-1:]:
            share = np.clip(count.value / pairs[0], 0.01, 1)
            cut = 1 - float(law.kept(count.given["cap"] / share**0.85)) ** 1.5
            mutual = ((count.value + count.error * noise) * (1 + cut / (1 - cut) * (1 + doubt / 2))).clip(
                0, pairs
            )
        return _Sizes(settled(pairs), settled(mutual))

    @cached_property
    def _skeleton(self) -> Evidence:
        skeleton = CappedEvidence(self.measured)
        vars(skeleton).update(vars(self), is_directed=False)
        return skeleton

    @cached_property
    def _ends(self) -> tuple[Evidence, Evidence]:
        ends, counts = (Evidence(()), Evidence(())), self._counts("capped_arcs")
        if self.degrees is not None:
            given = self._degree_fit.law, len(self.degrees), np.sum(self._sizes, axis=0)
            ends[0].degrees, ends[1].degrees = fit_directions(counts, *given)
        return ends

    @cached_property
    def tails(self) -> Evidence:
        return self._ends[0]

    @cached_property
    def heads(self) -> Evidence:
        return self._ends[1]

    @property
    def mutual_pairs(self) -> int:
        return round(self._sizes.mutual[0])

    @property
    def of_directions(self) -> list[Observed]:
        return list(self.measured)

    @cached_property
    def table(self) -> NodeTable | None:
        return rows.synthetic_table(self._counts("people_by"), self._people)

    @property
    def unlisted_nodes(self) -> int:
        more, is_real = self._without_rows
        return round(more) if is_real and self.table else 0

    @property
    def unlisted_share(self) -> float:
        return self.unlisted_nodes / self._degree_fit.law.nodes.sum()

    @cached_property
    def _group_fits(self) -> dict[str, GroupFit]:
        counts = self._counts("ties_within_groups", "balance_of_ties")
        if self.table is None or not self.has_degrees:
            return {}
        ties, doubt = (
            np.sum(self._sizes, axis=0),
            max(count.error for count in self._counts("people_by")[-1:]),
        )
        return {
            column: fit_groups(
                own,
                Counter(values) + Counter({None: self.unlisted_nodes}),
                self._degree_fit.law,
                (ties[0], min(ties.std(), ties[0] / 2)),
                doubt,
            )
            for column, values in self.table.columns.items()
            if (own := [count for count in counts if count.given["column"] == column])
        }

    @property
    def mixings(self) -> dict[str, Mixing]:
        pairs, mutual = (each[0] for each in self._sizes)
        ends = pairs + mutual if self.is_directed else 2 * pairs
        return {
            name: replace(fit.mixing, ends=fit.mixing.ends * ends) for name, fit in self._group_fits.items()
        }

    @cached_property
    def homophily(self) -> dict[str, Interval]:
        return {column: fit.homophily for column, fit in self._group_fits.items()}

    @cached_property
    def _triangle_fit(self) -> TriangleFit | None:
        counts = self._counts("triangles_capped_at_nodes")
        return fit_triangles(counts, self._degree_fit.law) if counts else None

    @cached_property
    def census(self) -> Mapping[str, Floats]:
        law = self._degree_fit.law
        wedges = settled(np.array([law.nodes @ law.degrees**2]))  # Twice as many, to be a safe bound.
        return {"wedges": wedges} | ({"triangles": self._triangle_fit.draws} if self._triangle_fit else {})

    @cached_property
    def edge_count(self) -> Interval:
        return Interval.around(np.sum(self._sizes, axis=0), 0, math.inf)

    @property
    def reciprocity(self) -> Interval:
        pairs, mutual = self._sizes
        return Interval.around(
            2 * mutual / (pairs + mutual) if self._counts("capped_mutual_pairs") else None, 0, 1
        )

    @cached_property
    def weights(self) -> WeightLaw | None:
        if not (self.has_degrees and (heavy := self._counts("capped_heavy_ties"))):
            return None
        fit, ties = self._group_fits.get(heavy[0].given["column"]), self.edge_count.value
        within = fit.mixing.ends.trace() if fit else 1.0
        return weight_law(self.measured, [ties * (1 - within), ties * within])

    @cached_property
    def stand_ins(self) -> Mapping[Observed, Observed]:
        """A chain keeps to the estimates: of the triangles, and of the ties within groups."""
        graph, found = Source(self._source.name, "graph", self._source.field_names), {}
        if (fit := self._triangle_fit) and fit.triangles >= 1:
            counts = self._counts("triangles_capped_at_nodes")
            sharpest = max((c for c in counts if c.value > 0), key=lambda c: c.value / c.error, default=None)
            for count, share in zip(counts, fit.kept, strict=True):
                m = count.measurement
                if count is sharpest:
                    share, m = (
                        count.value / fit.triangles,
                        replace(m, scale=_CLOSELY_IN_TRIANGLES * count.value + 0.5),
                    )
                plan = Statistic(graph, "share_of_triangles", (("share", round(share, 6)),), 0)
                found[count.measurement] = replace(m, plan=plan)
        for count in {c.given["column"]: c for c in self._counts("balance_of_ties")}.values():
            if self.table and (mixing := self.skeleton.mixings.get(column := count.given["column"])):
                is_within = Expr("eq", tuple(map(Attribute(graph.name, column, self.table).of, ENDS)))
                total, within = mixing.ends.sum(), mixing.ends.trace()
                m = replace(
                    count.measurement, plan=Select(graph, is_within), scale=_CLOSELY_IN_MIXING * total + 1
                )
                found[count.measurement] = m.holding([0, 1], [total - within, within])
        return found

    @property
    def cautions(self) -> list[str]:
        law, most, edges = self._degree_fit.law, self._source.max_ties or 1, self.edge_count
        if (rough := (edges.high - edges.low) / 2 / max(edges.value, 1)) > _TOO_ROUGH:
            found = [
                "The network is too small for this spend, if whole persons are protected: even its number of "
                f"ties is known only to within {rough:.0%}. Spend more, or keep fewer attributes."
            ]
        else:
            found = []
        if self.is_swamped:
            return found
        above, usual = (
            law.nodes[law.degrees > most].sum() / law.nodes.sum(),
            law.quantiles(np.array([0.99]))[0],
        )
        if above > _TOO_MANY_ABOVE:
            found.append(
                f"max_ties={most:,} looks too low: about {above:.0%} of the people have more ties. They are "
                "protected all the same, but the figures rest on a guess of what the caps cut off."
            )
        elif most > _TOO_HIGH * usual:
            found.append(
                f"max_ties={most:,} looks too high: nearly all have under {math.ceil(usual) + 1:,} ties. "
                "That adds noise for nothing."
            )
        return found + super().cautions
