"""Warns when a secret is used as if it were public. These are warnings, as only the user can be sure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from weakref import WeakKeyDictionary

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.plan import Plan, Source
from wpinq_lab.measurements.starts import start_checks
from wpinq_lab.node_table import FEW, NodeTable
from wpinq_lab.privacy.curator.copies import Loaded, is_copy
from wpinq_lab.records import Weights

# By source and not by session, since a release keeps its sources when its session has been dropped.
_secrets: WeakKeyDictionary[Source, Loaded] = WeakKeyDictionary()


class Lookout:
    """Compares what one private session calls public with what it protects, whichever comes first."""

    def __init__(self) -> None:
        self._public: dict[Hashable, Loaded] = {}
        # By source, the columns that the user's own queries have read, which one release may hold together.
        self._read: dict[str, set[str]] = defaultdict(set)
        self._pointed_out: set[tuple[str, ...]] = set()

    def measuring(self, plan: Plan, tables: Mapping[str, NodeTable]) -> None:
        """Points out rare people in the node tables as they were loaded, before the plan is paid for."""
        for each in attributes(plan):
            if each.table.disclosure == "columns read":
                self._read[each.source].add(each.column)
        for source, read in dict.fromkeys((each.source, each.table) for each in attributes(plan)):
            if read.disclosure in ("nothing", "secret") or source not in tables:
                continue
            held = self._read[source] if read.disclosure == "columns read" else read.columns
            table = tables[source].only(name for name in tables[source].columns if name in held)
            if (key := (source, *map(tables[source].digest, table.columns))) not in self._pointed_out:
                _warn_of_rare_people(source, table)
                self._pointed_out.add(key)

    def protecting(self, source: Source, secret: Loaded) -> None:
        _secrets[source] = secret
        if any(is_copy(public, secret) for public in self._public.values()):
            _warn_of_public_copy(source.name)

    def publishing(self, identity: Hashable, public: Loaded, held: Mapping[str, Loaded]) -> None:
        self._public[identity] = public
        for name, secret in held.items():
            if is_copy(public, secret):
                _warn_of_public_copy(name)


def _warn_of_rare_people(name: str, table: NodeTable) -> None:
    if rare := table.rare():
        shown = ", ".join(repr(row if len(row) > 1 else row[0]) for row in rare[:3])
        more = f" and {len(rare) - 3:,} more" if len(rare) > 3 else ""
        columns = ", ".join(map(repr, table.columns))
        alert(
            f"fewer than {FEW} nodes of {name!r} share these values of {columns}: {shown}{more}. "
            "The node table is not protected, so a release that reads it may single those people out. "
            "Merge rare values, or keep fewer columns, before you publish."
        )


def _warn_of_public_copy(name: str) -> None:
    alert(
        f"this session was given the protected data {name!r}, or a near copy of it, as public data. Public "
        "data gets no noise, and goes into a release whole, so nothing that uses it is private."
    )


def warn_of_second_name(name: str, others: list[str]) -> None:
    alert(
        f"{name!r} holds the same data as {' and '.join(map(repr, others))}, or nearly. Each name has its "
        "own budget, but the privacy lost is their sum, as the statement will say. To spend more on one "
        "source, use session.raise_budget; for a new version of it, its own name with replace=True."
    )


def _check_start(source: Source, start: EdgeList | Weights) -> None:
    """By name, so that a release that was saved and loaded again is still checked."""
    given = Loaded(start, source.field_names)
    if any(known.name == source.name and is_copy(given, secret) for known, secret in list(_secrets.items())):
        alert(
            f"start= is the protected data {source.name!r}, or a near copy of it. A chain keeps much of its "
            "start, such as every node's exact degree, so the result is NOT private. Leave start= out, or "
            "give data that is public."
        )


start_checks.append(_check_start)
