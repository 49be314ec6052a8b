"""Noisy values at public keys, with their plans and scales: all that needs to leave the secret's machine."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.io.raw.writing import FilePath
from wpinq_lab.language.analysis.captured import ROSTER_SIZE, HeldTable, tables_in
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.wording.keys import wrong_shape
from wpinq_lab.measurements.labels import lost_labels
from wpinq_lab.measurements.node_tables import disclosed_tables, on_tables
from wpinq_lab.measurements.observed import Observable, Observed, fixed_at, is_query, observed
from wpinq_lab.measurements.promise import bound_text, promise_of
from wpinq_lab.measurements.spending import by_source, up_to_date
from wpinq_lab.records import Record
from wpinq_lab.release import file as release_file
from wpinq_lab.release.stored import StoredMeasurement

_MOST_TABLES = 5

Item: TypeAlias = tuple[Observable, Iterable[Record]] | StoredMeasurement | Observed


class Release:
    """Measurements, each fixed at a list of keys. Making, saving and using one spends nothing.

    Choose the keys from public knowledge or from noisy values, never from the data. Any other key counts as
    unmeasured. A measurement taken from another release brings its own keys.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.star_graph(3), budget=2000, name="edges")
    >>> ccdf = wl.queries.degree_ccdf(edges).noisy_count(spend=2000, name="ccdf")
    >>> release = wl.Release([(ccdf, range(10))])
    >>> list(release), release["ccdf"][0] == ccdf[0]
    (['ccdf'], True)
    """

    def __init__(
        self,
        measured: Release | Iterable[Item] | Mapping[Observable, Iterable[Record]],
        *,
        recipe: str | None = None,
    ) -> None:
        if recipe is not None and not (isinstance(recipe, str) and recipe.isprintable()):
            raise QueryError(f"recipe is a label of one line, not {recipe!r}")
        self._recipe, self._format = recipe, release_file.VERSION
        self._by_name: dict[str, StoredMeasurement] = {}
        entries = list(_entries(measured))
        listed = [_fixed(entry) for entry in entries]
        listed = on_tables(disclosed_tables(listed), listed)
        self._spending = up_to_date(fixed.spending for fixed in listed)
        for fixed in listed:
            name, copies = fixed.name, 1
            while name in self._by_name:
                copies += 1
                name = f"{fixed.name} ({copies})"
            self._by_name[name] = StoredMeasurement(replace(fixed, name=name, spending=self._spending))
        if not self._by_name:
            raise QueryError("a release needs at least one (measurement, keys) pair")
        pairs = zip(entries, observed_in(self), strict=True)
        added = [fixed for entry, fixed in pairs if isinstance(entry, tuple | list)]
        _warn_of_rosters([fixed.plan for fixed in added])
        # Counts by node may be published for their own sake. Beside the degrees, they are to be fitted.
        if (caution := lost_labels(added)) and self.degrees is not None:
            alert(caution)

    @property
    def measurements(self) -> tuple[StoredMeasurement, ...]:
        """Each has ``name``, ``scale``, ``epsilon``, ``cost``, ``private``, ``m[key]`` and ``m.over()``.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> [m.name for m in release.measurements]
        ['edge_count', 'degree_ccdf', 'degree_staircase']
        """
        return tuple(self._by_name.values())

    @property
    def recipe(self) -> str | None:
        """The recipe of `measure_graph` that made it, or the label that it was given.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> release.recipe
        'degrees'
        """
        return self._recipe

    @property
    def private(self) -> bool:
        """False if any of its noise is a rehearsal's.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> release.private
        True
        """
        return all(m.private for m in self.measurements)

    @property
    def cost(self) -> dict[str, float]:
        """The sum of its measurements' prices, by source. The bound on its privacy loss is ``spent``.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> release.cost
        {'edges': 2000.0}
        """
        prices: dict[str, list[float]] = {}
        for measurement in self.measurements:
            for source, price in measurement.cost.items():
                prices.setdefault(source, []).append(price)
        # Shares of a decimal amount should add up to it again.
        return {source: float(f"{math.fsum(parts):.14g}") for source, parts in prices.items()}

    @property
    def spent(self) -> dict[str, float] | None:
        """By source, all that its session had spent when it was made: the bound on its privacy loss.

        It can be more than ``cost``, as keys and settings may come from measurements that are left out. None
        if any of it comes from a file of format 1, which did not record this.

        >>> rows = wl.Session().protect(["a"], budget=2, name="rows")
        >>> pilot, m = rows.noisy_count(epsilon=0.25), rows.noisy_count(epsilon=1)
        >>> release = wl.Release([(m, ["a"])])
        >>> release.cost, release.spent
        ({'rows': 1.0}, {'rows': 1.25})
        """
        return by_source(self._spending)

    @cached_property
    def degrees(self) -> NDArray[np.int64] | None:
        """The fitted degrees, largest first. None if neither the degree CCDF nor the sequence is in it.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> release.degrees.tolist()
        [3, 1, 1, 1]
        """
        from wpinq_lab.inference.degrees.lattice import TIE
        from wpinq_lab.inference.evidence import evidence_of

        # Of equally good fits, an older file keeps the one that it gave when it was published.
        degrees = evidence_of(observed_in(self), tie=TIE if self._format > 2 else 0).degrees
        if degrees is not None:
            degrees.flags.writeable = False
        return degrees

    def save(self, path: FilePath) -> None:
        """Write it as JSON, whole or not at all.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> release.save("star.json")
        """
        release_file.write(self._to_json(), path)

    @classmethod
    def load(cls, path: FilePath) -> Release:
        """Read a saved release. It needs no secret and runs no code from the file.

        >>> edges = wl.Session().protect_graph(nx.star_graph(3), budget=2000, name="edges")
        >>> release = wl.measure_graph(edges, spend=2000, recipe="degrees")
        >>> release.save("star.json")
        >>> wl.Release.load("star.json")["edge_count"]["edge"] == release["edge_count"]["edge"]
        True
        """
        try:
            measurements, recipe = release_file.from_json(document := release_file.read(path))
            release = cls(measurements, recipe=recipe)
        except DataError as error:
            raise DataError(f"Cannot read the release {path}: {str(error).rstrip('.')}.") from None
        release._format = document["version"]
        return release

    def _to_json(self) -> dict[str, Any]:
        return release_file.to_json(observed_in(self), self.recipe, self.spent, self._format)

    def __getitem__(self, name: str) -> StoredMeasurement:
        if name not in self:
            raise QueryError(f"this release has no measurement {name!r}. It has {list(self)}.")
        return self._by_name[name]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._by_name

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        recipe = "" if self.recipe is None else f" by recipe {self.recipe!r}"
        cost = ", ".join(f"{bound_text(price)} of {name!r}" for name, price in self.cost.items()) or "nothing"
        title = f"Release{recipe}, costing {cost}" + ("" if self.private else " (rehearsal: not private)")
        return "\n".join([title, *(f"  {m._summary()}" for m in self.measurements), *disclosures(self)])


def disclosures(release: Release) -> list[str]:
    """As paragraphs: the promise, the tables that its queries carry, and the labels that they rely on."""
    lines = promise_of(observed_in(release), release.spent)
    if tables := tables_in(*(m.plan for m in observed_in(release))):
        lines.append(f"Its queries hold, without noise: {_listed(tables)}.")
    if caution := lost_labels(observed_in(release)):
        lines.append(caution)
    return lines


def _listed(tables: list[HeldTable]) -> str:
    rest = [f"{len(tables) - _MOST_TABLES:,} smaller ones"] * (len(tables) > _MOST_TABLES)
    return "; ".join([*map(str, tables[:_MOST_TABLES]), *rest])


def _warn_of_rosters(plans: list[Plan]) -> None:
    if rosters := [table for table in tables_in(*plans) if not table.declared and table.size >= ROSTER_SIZE]:
        alert(
            f"a function in this release holds {_listed(rosters)}. Whoever gets the release can read every "
            "entry, so it must not be a list of people that is secret. For the attributes of a graph's "
            "nodes, use protect_graph(..., nodes=table), which releases no names."
        )


def observed_in(release: Release) -> list[Observed]:
    return [observed(m) for m in release.measurements]


def _entries(measured: object) -> Iterable[Item]:
    if isinstance(measured, Release):
        return measured.measurements
    if isinstance(measured, Mapping):
        return measured.items()
    if isinstance(measured, str) or is_query(measured) or not isinstance(measured, Iterable):
        raise QueryError(
            "a release is made from a list of (measurement, keys) pairs, or read with wl.Release.load(path)"
        )
    return measured


def _fixed(entry: Item) -> Observed:
    match entry:
        case StoredMeasurement() | Observed(keys=tuple()):
            return observed(entry)
        case (Observable() | Observed() as measurement, keys):
            fixed = fixed_at(measurement, keys)
            if problem := wrong_shape(fixed.plan, fixed.keys or ()):
                alert(problem)
            return fixed
    raise QueryError(
        "each entry of a release is a pair of a measurement and the public keys to keep, "
        "such as (query.noisy_count(epsilon=0.1), range(100))"
    )
