"""What a set of measurements costs each source: sequential composition, and parallel over partitions.

A measurement at ``epsilon`` loses ``epsilon * |change of its input|``. Stable operators pass a change on
without growing it, so the measurement puts a *load* of ``epsilon`` on a source for each path that leads
there. A path that meets a part stops at that part instead. The parts' changes add up to at most the change
of the partition's input, so the partition passes on only its heaviest part's load, along every path from its
input. Loads on one part add up, which makes a part joined with itself cost twice.
"""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from wpinq_lab.language.analysis import fingerprint, is_trusted, sources, walk
from wpinq_lab.language.plan import Part, Plan, Source
from wpinq_lab.privacy.record_text import record_text

# (partition, part), or (SOURCES, name of a source).
Account: TypeAlias = tuple[str, str]
Paths: TypeAlias = Mapping[Account, int]
SOURCES = ""

RECORDS_PER_UNIT = {"graph": 2, "digraph": 1, "table": 1}


@dataclass(frozen=True)
class Reach:
    """The paths from a plan to its nearest accounts, and from each partition on, inputs first."""

    direct: Paths
    partitions: Mapping[str, Paths]

    def sensitivity(self) -> dict[str, int]:
        """How far one unit of each source can move the plan's output, in total weight."""
        return {name: int(total) for name, total in Accounts().totals([(self, Fraction(1))]).items()}

    def to_json(self) -> dict[str, Any]:
        def rows(paths: Paths) -> list[list[Any]]:
            return [[*account, count] for account, count in paths.items()]

        partitions = [[partition, rows(paths)] for partition, paths in self.partitions.items()]
        return {"direct": rows(self.direct), "partitions": partitions}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Reach:
        def paths(rows: list[list[Any]]) -> Paths:
            return {(group, member): count for group, member, count in rows}

        return cls(paths(stored["direct"]), {name: paths(rows) for name, rows in stored["partitions"]})


Load: TypeAlias = tuple[Reach, Fraction]


def identify(plan: Plan, revisions: Mapping[str, int], *details: object) -> str:
    """A name for this plan on this data that is the same after a restart, and tells nothing of the data."""
    read = sorted((name, revisions[name]) for name in sources(plan))
    return hashlib.sha256(ascii((fingerprint(plan), read, details)).encode()).hexdigest()


def reach_of(plan: Plan, revisions: Mapping[str, int]) -> Reach:
    paths: dict[Plan, Counter[Account]] = {}
    partitions: dict[str, Paths] = {}
    names: dict[tuple[Plan, int], str | None] = {}
    for node in walk(plan):
        paths[node] = Counter()
        for below in node.inputs:
            paths[node].update(paths[below])
        if isinstance(node, Source):
            paths[node][SOURCES, node.name] = RECORDS_PER_UNIT[node.kind]
        elif isinstance(node, Part):
            siblings = node.input, id(node.key)
            if siblings not in names:
                names[siblings] = _partition_name(node, revisions)
            if partition := names[siblings]:
                partitions[partition] = paths[node]
                paths[node] = Counter({(partition, record_text(node.part)): 1})
    return Reach(paths[plan], partitions)


def _partition_name(part: Part, revisions: Mapping[str, int]) -> str | None:
    """None under trusted code: it may answer differently next time, and then the parts would overlap."""
    whole = Part(part.input, part.key, None)
    return None if is_trusted(whole) else identify(whole, revisions)


class Accounts:
    """The loads of all measurements so far."""

    def __init__(self) -> None:
        self._loads: dict[str, dict[str, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        self._heaviest: dict[str, Fraction] = defaultdict(Fraction)
        self._partitions: dict[str, Paths] = {}

    def add(self, reach: Reach, epsilon: Fraction) -> None:
        self._partitions.update(reach.partitions)
        for (group, member), count in reach.direct.items():
            self._loads[group][member] += count * epsilon
            self._heaviest[group] = max(self._heaviest[group], self._loads[group][member])

    def totals(self, proposed: Iterable[Load] = ()) -> dict[str, Fraction]:
        """Each source's spend, as it would be after the ``proposed`` measurements too."""
        partitions = dict(self._partitions)
        raised: dict[str, dict[str, Fraction]] = defaultdict(dict)

        def put(paths: Paths, load: Fraction) -> None:
            for (group, member), count in paths.items():
                before = raised[group].get(member, self._loads[group].get(member, Fraction(0)))
                raised[group][member] = before + count * load

        for reach, epsilon in proposed:
            partitions.update(reach.partitions)
            put(reach.direct, epsilon)
        # Each partition was entered after those that it reads, so this visits readers first.
        for partition, paths in reversed(partitions.items()):
            put(paths, max([self._heaviest[partition], *raised[partition].values()]))
        return dict(sorted({**self._loads[SOURCES], **raised[SOURCES]}.items()))
