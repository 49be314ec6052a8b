"""The recipe for whole persons: capped counts, each with a cap that the noisy counts before it suggest.

A cap sets both the noise and what is cut off. Caps and shares come from plain arithmetic on noisy values, and
are rounded, so that a replay on another machine asks the very same.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product
from typing import TYPE_CHECKING, Any

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs.checks import require_graph
from wpinq_lab.graphs.mechanisms import statistic_of
from wpinq_lab.graphs.recipes.people import kept_columns, printable
from wpinq_lab.language.analysis.attributes import SecretNodes, domain_of
from wpinq_lab.measurements.observed import Observed, fixed_at
from wpinq_lab.privacy import reserved
from wpinq_lab.records import Record
from wpinq_lab.release.release import Release
from wpinq_lab.statistics.weights import rungs

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

Domain = Mapping[str, tuple[Record, ...]]

_MOST_CELLS = 20_000
# In percent of the spend: the rows, and those with a tie, where there is a table and where there is none.
_ROWS, _TIED, _TIED_ALONE = 1, 2, 10
# Each column's sizes get noise of this share of the people, but no more of the spend than this.
_SIZE_NOISE, _MOST_FOR_SIZES = 0.006, 7
# Of the rest, in proportion.
_ROUGH_EDGES, _EDGES, _DEGREES, _MUTUAL, _EACH_MIXING = 3, 15, 14, 12, 9
_ROUGH_TRIANGLES, _TRIANGLES = 4, 22
# Degrees are summed up to these multiples of the mean. If max_ties is near the mean, few are below the first.
_THRESHOLDS, _NEAR_THE_MEAN = {"low_degrees": 0.35, "middle_degrees": 0.9}, 3.5
# The noise, as a share of a count, below which a higher cap is worth more than less noise.
_SMALL_NOISE = 0.01
_FEW_GROUPS = 3.5
# The ties that reach each of these rungs are counted, for so many parts in all.
_HEAVY_RUNGS, _WEIGHTS = (3, 5, 7), 24


def columns_to_keep(
    ties: Dataset, recipe: str | None, keep: object, communities: object, keep_names: object
) -> Domain:
    """Checks the request before anything is spent."""
    refusals = {
        "keep_names would publish who took part": keep_names,
        "communities=True would publish a group for each person": communities,
        f"the recipe {recipe!r} has joins, which have no price": recipe not in (None, "structure"),
    }
    for reason, is_asked in refusals.items():
        if is_asked:
            raise QueryError(f"with person='node', {reason}. Leave it out. Nothing was charged.")
    if not (columns := kept_columns(ties, keep)):
        return {}
    assert isinstance(ties.nodes, SecretNodes)
    domain = domain_of(ties.nodes)
    for name in columns:
        if name not in domain:
            raise QueryError(
                f"which values {name!r} has is secret too. List those that it could have, as in "
                f"protect_graph(..., domain={{{name!r}: [...]}}), or give cuts in bins=. Nothing was charged."
            )
    if math.prod(len(domain[name]) + 1 for name in columns) > _MOST_CELLS:
        raise QueryError(f"these columns have over {_MOST_CELLS:,} combinations of values. Keep fewer.")
    return {name: (None, *domain[name]) for name in columns}


def measure_persons(ties: Dataset, spend: Fraction, fresh: bool, kept: Domain) -> Release:
    with reserved(
        statistic_of(ties, "people_by", columns=()), spend, f"measure persons {kept!a}", fresh=fresh
    ):
        recipe = _Recipe(ties, spend, fresh, kept)
        recipe.measure()
        return Release(recipe.measured, recipe="persons")


class _Recipe:
    def __init__(self, ties: Dataset, spend: Fraction, fresh: bool, kept: Domain) -> None:
        source = require_graph(ties, "measure_graph", may_be_directed=True)
        self._ties, self._fresh, self._kept, self._left = ties, fresh, kept, spend
        self._most, self._is_directed = source.max_ties or 1, source.kind == "digraph"
        self._top = source.max_weight
        # What one percent, and later one part of the rest, comes to.
        self._part = spend / 100
        self.measured: list[Observed] = []

    def _count(
        self,
        name: str,
        parts: int | Fraction,
        statistic: str,
        keys: Iterable[Record] = ("total",),
        **given: object,
    ) -> Observed:
        if "cap" in given:
            given["cap"] = _whole(given["cap"])  # type: ignore[arg-type]
        query, self._left = statistic_of(self._ties, statistic, **given), self._left - parts * self._part
        noisy = query.noisy_count(spend=parts * self._part, name=name, fresh=self._fresh)
        self.measured.append(fixed_at(noisy, keys))
        return self.measured[-1]

    def _affordable(self, count: float, parts: int, noise: float = _SMALL_NOISE) -> float:
        """The cap at which the noise is that share of the count."""
        return noise * count * float(parts * self._part)

    def measure(self) -> None:
        people, shares = self._people()
        parts = _ROUGH_EDGES + _EDGES + _DEGREES + _ROUGH_TRIANGLES + _TRIANGLES
        parts += _WEIGHTS * bool(self._top)
        self._part = self._left / (parts + _MUTUAL * self._is_directed + 2 * _EACH_MIXING * len(shares))

        rough = _at_least_its_noise(
            self._count("rough_edges", _ROUGH_EDGES, "capped_joined_pairs", cap=self._most)
        )
        cap = max(
            min(4.5 * (rough + self.measured[-1].scale / 2) / people, 2 * self._most),
            min(self._affordable(rough, _EDGES, 2 * _SMALL_NOISE), 3 * self._most),
        )
        edges = _at_least_its_noise(self._count("edges", _EDGES, "capped_joined_pairs", cap=cap))
        mean = min(max(2 * edges / people, 1.5), 2 * self._most)
        thresholds = list(_THRESHOLDS.items())[self._most < _NEAR_THE_MEAN * mean :]
        for name, multiple in thresholds:
            tails, share = max(round(multiple * mean), 2), _DEGREES // len(thresholds)
            heads = round(max(tails + 2, self._affordable(people * tails, share) - tails))
            self._count(name, share, "capped_degree_sum", tails=tails, heads=_whole(heads))
        ties = edges
        if self._is_directed:
            cap = max(1.5 * mean, self._affordable(edges, _MUTUAL, _SMALL_NOISE / 2))
            ties += max(self._count("mutual_pairs", _MUTUAL, "capped_mutual_pairs", cap=cap).values[0], 0)
        for column, own in shares.items():
            self._mixing(column, own, ties, mean * ties / edges)
        self._triangles(people, mean)
        if self._top:
            self._weights(self._top, people, mean * ties / edges)

    def _people(self) -> tuple[float, dict[str, list[float]]]:
        """About how many have a tie, and each kept column's shares of the rows."""
        has_table = hasattr(self._ties, "nodes")
        tied = self._count(
            "people_with_ties", _TIED if has_table else _TIED_ALONE, "capped_degree_sum", tails=1, heads=5
        )
        if not has_table:
            return _at_least_its_noise(tied), {}
        rows = _at_least_its_noise(self._count("people", _ROWS, "people_by", [()], columns=()))
        wanted = 1 / (_SIZE_NOISE * rows * float(self._part))
        parts = Fraction(round(10 * min(max(wanted, 1), _MOST_FOR_SIZES, 25 / max(len(self._kept), 1))), 10)
        shares = {}
        for column, groups in self._kept.items():
            sizes = self._count(
                f"sizes:{printable(column)}", parts, "people_by", product(groups), columns=(column,)
            )
            clear = (sizes.values - sizes.scale).clip(1e-9)
            shares[column] = (clear / clear.sum()).tolist()
        if len(self._kept) > 1:
            self._count(
                "combinations",
                parts * 2 / 3,
                "people_by",
                product(*self._kept.values()),
                columns=tuple(self._kept),
            )
        is_unlike = abs(tied.values[0] - rows) > 6 * tied.scale
        return _at_least_its_noise(tied) if is_unlike else rows, shares

    def _mixing(self, column: str, shares: list[float], ties: float, mean: float) -> None:
        """The cap is at twice the ties of that kind that a usual member of a group has."""
        alike, name = math.fsum(share**2 for share in shares), printable(column)
        affordable = min(
            self._affordable(ties * max(1 - alike, 0.2), _EACH_MIXING, 0.7 * _SMALL_NOISE), 3 * self._most
        )
        smallest = min((share for share in shares if share > 0.08), default=0)
        cap = max(2 * mean * max(1 - smallest, 0.2), affordable)
        between = self._count(f"between:{name}", _EACH_MIXING, "capped_ties_between", column=column, cap=cap)
        # As if so many of everybody's ties were within their group, and the rest at random.
        homophily = min(max(1.15 - between.values[0] / ties / max(1 - alike, 0.01), 0.2), 1)
        caps = [_whole(max(2 * mean * (homophily + (1 - homophily) * share), affordable)) for share in shares]
        # With few groups their own ties tell how active each is. With many, that would add the noise of all.
        if alike * _FEW_GROUPS > 1:
            groups = self._kept[column]
            by_group = tuple(zip(groups, caps, strict=True))
            self._count(
                f"within:{name}", _EACH_MIXING, "ties_within_groups", groups, column=column, caps=by_group
            )
        else:
            self._count(f"within:{name}", _EACH_MIXING, "capped_ties_within", column=column, cap=max(caps))

    def _triangles(self, people: float, mean: float) -> None:
        cap = max(
            0.4 * mean * (mean - 1) + 2, self._affordable(people * mean**2 / 12, _ROUGH_TRIANGLES, 0.05)
        )
        rough = _at_least_its_noise(
            self._count("rough_triangles", _ROUGH_TRIANGLES, "triangles_capped_at_nodes", cap=cap)
        )
        # The further the hubs are above the mean, the more the rough count has missed.
        reach = self._most / 1.5 / mean
        rough *= min(max(reach / 3, 1), 2.5)
        at_hubs = 3 * rough / people * reach**1.6
        least, most = (self._affordable(rough, _TRIANGLES, noise) for noise in (0.025, 0.06))
        self._count("triangles", _TRIANGLES, "triangles_capped_at_nodes", cap=min(max(at_hubs, least), most))

    def _weights(self, top: float, people: float, mean: float) -> None:
        """From light to heavy, so that each count suggests the next one's cap."""
        column = next(iter(self._kept), "")
        sides = {"within": 1, "between": 0} if column else {"all": 1}
        for name, within in sides.items():
            cap = 1.5 * mean / len(sides)
            for rung in _HEAVY_RUNGS:
                given: dict[str, Any] = {
                    "least": float(f"{rungs(top)[rung] / 1.5:.3g}"),
                    "column": column,
                    "within": within,
                }
                parts = Fraction(_WEIGHTS, len(sides) * len(_HEAVY_RUNGS))
                count = self._count(f"heavy_{name}:{rung}", parts, "capped_heavy_ties", cap=cap, **given)
                cap = min(cap, 2 * _at_least_its_noise(count) / people + 2)


def _whole(cap: float) -> int:
    return min(max(round(cap), 1), 2**40)


def _at_least_its_noise(count: Observed) -> float:
    return max(float(count.values[0]), count.scale, 1.0)
