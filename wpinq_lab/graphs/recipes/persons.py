"""The recipe for whole persons: capped counts, each with a cap that the noisy counts before it suggest.

A cap sets both the noise and what is cut off. Caps and shares come from plain arithmetic on noisy values, and
are rounded, so that a replay on another machine asks the very same.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs.checks import require_graph
from wpinq_lab.graphs.mechanisms import statistic_of
from wpinq_lab.graphs.recipes.people import kept_columns, printable
from wpinq_lab.inference.persons.degrees import HEADROOM
from wpinq_lab.inference.persons.groups import SIZE_PULL
from wpinq_lab.inference.persons.triangles import knee, left_by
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
# In percent of the spend: those with a tie, and again if there is no table; the rows, and again if few.
_TIED, _TIED_ALONE, _ROUGH_ROWS, _MOST_FOR_ROWS = 2, 10, 1, 6
# The groups' sizes get about this error, as a share of the people, but no more of the spend than so much
# and so much for each column. Up to so many combinations, counting them gives the sizes too.
_SIZE_ERROR, _MOST_FOR_SIZES, _FEW_COMBINATIONS = 0.008, (6, 4), 40
# Of the rest, in proportion. A column gets more, the more people are in one group.
_ROUGH_EDGES, _EDGES, _DEGREES, _MUTUAL, _MIXING = 3, 24, 18, 7, 11
_ROUGH_TRIANGLES, _TRIANGLES = 5, 19
# Of the degrees' parts, if the graph is directed.
_OUT_DEGREES = 6
# Before any count of them: the homophily, and the triangles over people * mean degree * 99th percentile.
_USUAL_HOMOPHILY, _USUAL_TRIANGLES = 0.3, 0.016
# What a tie within a group scores, before the tolls. Scores are whole numbers, so this sets their grain.
_BONUS = 200
# A cap of so many times what seems to be needed rises only slowly with the spend.
_AMPLE = 3
# However noisy the count, a cap on ties of a kind is this many times the usual person's.
_LEAST_HEADROOM = 1.5
# A figure's spend is split over a further count if it is more than this over the people whom that counts.
_ENOUGH_FOR_TWO = 300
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
                f"which values {name!r} has is secret too. When you load the graph, list those that it could "
                "have in domain=, or give cuts in bins=. Nothing was charged."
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


class _Groups(NamedTuple):
    shares: list[float]
    # The usual person's ties, and how many times their usual load a cap leaves room for.
    mean: float
    headroom: float

    def room(self, load: float, each: float = 1) -> float:
        """For a load that is made of ties of ``each`` copies. Few ties vary more, by chance."""
        return self.headroom * load + math.sqrt(load * each)

    def own_caps(self, homophily: float) -> list[int]:
        return [_whole(self.room(self.mean * (homophily + (1 - homophily) * share))) for share in self.shares]

    def tolls(self, homophily: float) -> list[int]:
        """With these, a tie's score is its pull on Newman's coefficient at this ``homophily``. The balance
        then tells the homophily, and depends little on how many ties there are, or each group has."""
        alike = 1 - _unlike(self.shares)
        return [round(_BONUS * (homophily / 2 + (1 - homophily) * (s - alike / 2))) for s in self.shares]

    def cap(self, homophily: float) -> float:
        """Room for the scores above 0 and for those below, in every group but the smallest."""
        members, needs = list(zip(self.shares, self.tolls(homophily), strict=True)), [1.0]
        for own, (size, toll) in enumerate(members):
            ties = [
                (
                    homophily * (other == own) + (1 - homophily) * share,
                    _BONUS * (other == own) - toll - theirs,
                )
                for other, (share, theirs) in enumerate(members)
            ]
            for sign in (1, -1) if size >= min(0.08, max(self.shares) / 2) else ():
                scores = [(chance, max(sign * score, 0)) for chance, score in ties]
                load = self.mean * math.fsum(chance * score for chance, score in scores)
                needs.append(self.room(load, max(score for chance, score in scores if chance > 0.005)))
        return max(needs)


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

    def _affordable(self, count: float, parts: int | Fraction, noise: float) -> float:
        """The cap at which the noise is that share of the count."""
        return noise * count * float(parts * self._part)

    def _cap(self, wanted: float, count: float, parts: int | Fraction, noise: tuple[float, float]) -> float:
        """As near to ``wanted`` as keeps the noise between those shares of the count. Under the first, a
        higher cap is worth more than less noise, until it is far above what was wanted."""
        least, most = (self._affordable(count, parts, share) for share in noise)
        ample = _AMPLE * wanted
        return min(max(wanted, min(least, ample * math.sqrt(math.sqrt(least / ample)))), most)

    def _is_large(self, people: float, parts: int) -> bool:
        return people * float(parts * self._part) > _ENOUGH_FOR_TWO

    def measure(self) -> None:
        people, shares = self._people()
        of_columns = {
            column: round(_MIXING * min(0.75 / _unlike(own), 2.6)) for column, own in shares.items()
        }
        parts = _ROUGH_EDGES + _EDGES + _DEGREES + _ROUGH_TRIANGLES + _TRIANGLES + sum(of_columns.values())
        self._part = self._left / (parts + _MUTUAL * self._is_directed + _WEIGHTS * bool(self._top))

        rough = self._count("rough_edges", _ROUGH_EDGES, "capped_joined_pairs", cap=0.6 * self._most)
        edges = 1.15 * _at_least_its_noise(rough)
        cap = min(self._cap(0.9 * self._most, edges, _EDGES, (0.016, 0.03)), 5 * self._most)
        cap = max(cap, min(5 * edges / people, 2 * self._most))
        edges = _at_least_its_noise(self._count("edges", _EDGES, "capped_joined_pairs", cap=cap))
        mean = min(max(2 * edges / people, 1.5), 2 * self._most)
        reach = self._reach(people, mean)
        ties = edges
        if self._is_directed:
            lower = max(self._cap(cap / 2, edges, _MUTUAL, (0.006, 0.018)), cap / 3)
            mutual = self._count("mutual_pairs", _MUTUAL, "capped_mutual_pairs", cap=lower)
            ties += min(max(mutual.values[0], 0), edges)
            # A cap under the mean shows how many name few others, and needs little room at the heads.
            tails = _whole(0.65 * mean * ties / edges / 2)
            self._count(
                "out_degrees", _OUT_DEGREES, "capped_arcs", tails=tails, heads=_whole(1.3 * tails + 1)
            )
        for column, own in shares.items():
            groups = _Groups(own, mean * ties / edges, max(cap / mean, _LEAST_HEADROOM))
            self._mixing(column, of_columns[column], groups, ties)
        self._triangles(people, mean, reach)
        if self._top:
            self._weights(self._top, people, mean * ties / edges)

    def _people(self) -> tuple[float, dict[str, list[float]]]:
        """About how many have a tie, and for each kept column a guess at its groups' shares of the ties."""
        tied = self._count("people_with_ties", _TIED, "capped_degree_sum", tails=1, heads=4)
        if not hasattr(self._ties, "nodes"):
            # Each person is counted at one of their partners, so a hub with many lone partners needs room.
            heads = _whole(min(max(self._affordable(tied.values[0], _TIED_ALONE, 0.012) - 1, 2), 20))
            again = self._count("people", _TIED_ALONE, "capped_degree_sum", tails=1, heads=heads)
            return _at_least_its_noise(again), {}
        rows = _at_least_its_noise(self._count("rough_people", _ROUGH_ROWS, "people_by", [()], columns=()))
        parts = min(round(1 / self._affordable(rows, 1, _SIZE_ERROR)), _MOST_FOR_ROWS)
        if parts > _ROUGH_ROWS:
            rows = _at_least_its_noise(self._count("people", parts, "people_by", [()], columns=()))
        sizes = self._sizes(rows) if self._kept else {}
        is_unlike = abs(tied.values[0] - rows) > 6 * tied.scale
        ends = {column: [size**SIZE_PULL for size in each] for column, each in sizes.items()}
        shares = {column: [end / math.fsum(each) for end in each] for column, each in ends.items()}
        return _at_least_its_noise(tied) if is_unlike else rows, shares

    def _sizes(self, rows: float) -> dict[str, list[float]]:
        columns, widths = tuple(self._kept), [len(groups) for groups in self._kept.values()]
        tables: dict[str, tuple[str, ...]] = {f"sizes:{printable(column)}": (column,) for column in columns}
        if len(columns) > 1:
            is_small = math.prod(width - 1 for width in widths) <= _FEW_COMBINATIONS
            tables = ({} if is_small else tables) | {"combinations": columns}
        wanted = len(columns) * (0.5 + math.log(max(widths))) / (_SIZE_ERROR * rows * float(self._part))
        most = min(_MOST_FOR_SIZES[0] + _MOST_FOR_SIZES[1] * len(columns), 30)
        portions = {name: 2 if len(read) == 1 else 1 for name, read in tables.items()}
        portion = Fraction(round(min(max(wanted, 2 * len(columns)), most)), sum(portions.values()))
        sizes: dict[str, list[float]] = {}
        for name, read in tables.items():
            domains = [self._kept[column] for column in read]
            count = self._count(name, portions[name] * portion, "people_by", product(*domains), columns=read)
            cells = count.values.reshape([len(groups) for groups in domains])
            for axis, column in enumerate(read):
                totals = [math.fsum(each.flat) for each in cells.swapaxes(0, axis)]
                sizes.setdefault(column, [max(total, 1e-9) for total in totals])
        return sizes

    def _reach(self, people: float, mean: float) -> float:
        """Measures the spread of the degrees, and guesses at their 99th percentile over their mean."""

        def filled(name: str, parts: int, tails: int) -> float:
            """The mean share of so many ties that a person has."""
            heads = _whole(max(tails + 2, self._affordable(people * tails, parts, 0.01) - tails))
            count = self._count(name, parts, "capped_degree_sum", tails=tails, heads=heads)
            return min(max(float(count.values[0]) / (people * tails), 0.45), 0.9)

        parts = _DEGREES - _OUT_DEGREES * self._is_directed
        middle, low = max(round(0.85 * mean), 2), parts // 2 * self._is_large(people, parts)
        evenness = filled("middle_degrees", parts - low, middle)
        if low:  # Where the degrees are even, hardly anybody is far below the mean.
            filled(
                "low_degrees", low, min(max(round((0.6 if evenness > 0.8 else 0.3) * mean), 2), middle - 1)
            )
        return math.sqrt(1.55 / evenness**2.8 * max(self._most / HEADROOM / mean, 2))

    def _mixing(self, column: str, parts: int, groups: _Groups, ties: float) -> None:
        name, values, unlike = printable(column), self._kept[column], _unlike(groups.shares)

        def balance(label: str, parts: Fraction, homophily: float, noise: tuple[float, float]) -> float:
            """Gives the homophily that it suggests."""
            whole = _BONUS * ties * unlike
            cap = self._cap(groups.cap(homophily), whole, parts, noise)
            cap = min(max(cap, groups._replace(headroom=_LEAST_HEADROOM).cap(homophily)), 2**30)
            given = {"column": column, "tolls": tuple(zip(values, groups.tolls(homophily), strict=True))}
            count = self._count(label, parts, "balance_of_ties", bonus=_BONUS, cap=cap, **given)
            value, scale = float(count.values[0]) / whole, count.scale / whole
            return min(max(homophily + 1.2 * value / (1 + (scale / 0.2) ** 2), 0), 0.85)

        rough, usual = Fraction(parts, 4), 2 * ties / groups.mean * (1 - unlike)
        homophily = balance(f"rough_homophily:{name}", rough, _USUAL_HOMOPHILY, (0.03, 0.07))
        own = rough * self._is_large(usual, parts)
        if own:
            caps = tuple(zip(values, groups.own_caps(homophily), strict=True))
            self._count(f"within:{name}", own, "ties_within_groups", values, column=column, caps=caps)
        balance(f"homophily:{name}", parts - rough - own, homophily, (0.008, 0.018))

    def _triangles(self, people: float, mean: float, reach: float) -> None:
        def counted(name: str, parts: int, triangles: float, noise: tuple[float, float]) -> float:
            """Gives the triangles that it suggests."""
            # Where the hubs stand far out, so may the knee.
            wanted = (1.2 + reach / 4) * knee(triangles, people, mean, reach)
            cap = self._cap(wanted, triangles, parts, noise)
            count = self._count(name, parts, "triangles_capped_at_nodes", cap=cap)
            # Too low a cap does more harm than too high a one, so a low count is trusted less.
            triangles = found = math.hypot(max(float(count.values[0]), 1), 2 * count.scale)
            for _ in range(3):
                triangles = found / max(left_by(cap / knee(triangles, people, mean, reach)), 0.3)
            return triangles

        guess = _USUAL_TRIANGLES * people * mean**2 * reach
        rough = counted("rough_triangles", _ROUGH_TRIANGLES, guess, (0.1, 0.16))
        counted("triangles", _TRIANGLES, rough, (min(0.015 + 0.011 * reach, 0.07), 0.075))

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


def _unlike(shares: list[float]) -> float:
    """The chance that two people are of different groups."""
    return max(1 - math.fsum(share**2 for share in shares), 0.02)


def _whole(cap: float) -> int:
    return min(max(round(cap), 1), 2**40)


def _at_least_its_noise(count: Observed) -> float:
    return max(float(count.values[0]), count.scale, 1.0)
