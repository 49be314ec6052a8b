"""How far a change of a source can move a query: the one count of paths.

Every operator is stable, so it passes a change on without growing it, and a query moves by at most the
change times the number of paths to it. Partitions give the one saving. The parts' changes add up to at most
the change of their input, so a partition passes on only as much as its most used part.

A measurement at ``epsilon`` puts a *load* of ``epsilon`` on each path. The ledger adds up the loads of all
its measurements. A price is the load of one, and the rounding margin asks for the load on every operator.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from wpinq_lab.language.analysis.structure import fingerprint, functions, sources, walk
from wpinq_lab.language.expressions import Trusted
from wpinq_lab.language.plan import Part, Plan, Source, Statistic

# Where paths end: (a partition's name, a part), or (SOURCES, a source's name).
Account: TypeAlias = tuple[str, str]
Paths: TypeAlias = Mapping[Account, int]
SOURCES = ""


def weight_of_unit(source: Source) -> int:
    """How much weight one protected unit adds to the source."""
    if source.max_ties:  # Its ties can only be read by a statistic, which has its own bound.
        return 1
    return source.max_rows or (2 if source.kind == "graph" else 1)


@dataclass(frozen=True)
class Reach:
    """The paths from a plan to its nearest accounts, and from each partition on, inputs first."""

    direct: Paths
    partitions: Mapping[str, Paths]

    def sensitivity(self) -> dict[str, int]:
        """How far one unit of each source can move the plan's output, in total weight."""
        return {name: int(total) for name, total in Accounts().totals([(self, Fraction(1))]).items()}


Load: TypeAlias = tuple[Reach, Fraction]


class Accounts:
    """The loads of a set of measurements: they add up, except across the parts of a partition."""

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
        return dict(sorted({**self._loads[SOURCES], **self.raised_by(proposed)[SOURCES]}.items()))

    def raised_by(self, proposed: Iterable[Load]) -> dict[str, dict[str, Fraction]]:
        """The whole load on each account that a partition or a ``proposed`` measurement reads."""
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
        return raised


def reach_of(plan: Plan, account_of: Callable[[Part], Account], *, every_operator: bool = False) -> Reach:
    """``account_of`` names a part and its partition.

    With ``every_operator``, each other operator is a partition with one part, named by its fingerprint. That
    changes no total, and shows the load on it.
    """
    paths: dict[Plan, Counter[Account]] = {}
    partitions: dict[str, Paths] = {}
    trusted: set[Plan] = set()
    for node in walk(plan):
        paths[node] = Counter()
        for below in node.inputs:
            paths[node].update(paths[below])
        if trusted.intersection(node.inputs) or any(isinstance(f, Trusted) for f in functions(node)):
            trusted.add(node)
        if isinstance(node, Source):
            paths[node][SOURCES, node.name] = weight_of_unit(node)
            continue
        if isinstance(node, Statistic):
            paths[node] = Counter({(SOURCES, name): node.sensitivity for name in sources(node)})
            continue
        # Trusted code may answer differently next time, and then the parts would overlap.
        if isinstance(node, Part) and node not in trusted:
            account = account_of(node)
        elif every_operator:
            account = fingerprint(node), ""
        else:
            continue
        partitions[account[0]] = paths[node]
        paths[node] = Counter({account: 1})
    return Reach(paths[plan], partitions)


def _detailed_reach(plan: Plan) -> Reach:
    def account_of(part: Part) -> Account:
        return f"parts of {fingerprint(Part(part.input, part.key, None))}", fingerprint(part)

    return reach_of(plan, account_of, every_operator=True)


def sensitivity(plan: Plan) -> dict[str, int]:
    """What a measurement of the plan costs each source, for an epsilon of 1."""
    return _detailed_reach(plan).sensitivity()


def uses(plan: Plan) -> dict[str, int]:
    """For each source, a bound on how far the output moves when that source moves by 1."""
    read = sources(plan)
    if isinstance(plan, Statistic):
        return dict.fromkeys(read, 1)
    return {name: total // weight_of_unit(read[name]) for name, total in sensitivity(plan).items()}


def operator_uses(plan: Plan) -> dict[str, int]:
    """The same for each operator, by its fingerprint, as if it were a source."""
    loads = Accounts().raised_by([(_detailed_reach(plan), Fraction(1))])
    loads.pop(SOURCES, None)
    return {
        member or group: int(load) for group, members in loads.items() for member, load in members.items()
    }
