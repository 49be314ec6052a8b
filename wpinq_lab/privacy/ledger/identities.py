"""The names under which a ledger knows queries and partitions, from one process to the next.

The first release named a few functions differently on each version of Python. Where a ledger knows such a
name, it is kept, so that the ledger replays and its partitions go on sharing their cost.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import TypeAlias

from wpinq_lab.language.analysis import paths
from wpinq_lab.language.analysis.environment import SET_TEXT, environment
from wpinq_lab.language.analysis.structure import fingerprint, sources
from wpinq_lab.language.expressions import Function
from wpinq_lab.language.plan import Part, Plan
from wpinq_lab.privacy.record_text import record_text

Knows: TypeAlias = Callable[[str], bool]


def identify(knows: Knows, plan: Plan, revisions: Mapping[str, int], *details: object) -> str:
    """A name for this plan on this data that is the same after a restart, and tells nothing of the data."""
    name, earlier = (_name(plan, revisions, details, as_compiled) for as_compiled in (False, True))
    return earlier if earlier != name and knows(earlier) else name


def _name(plan: Plan, revisions: Mapping[str, int], details: tuple[object, ...], as_compiled: bool) -> str:
    def spelt(detail: object) -> object:
        if isinstance(detail, Plan):
            return fingerprint(detail, as_compiled=as_compiled)
        return tuple(map(spelt, detail)) if type(detail) is tuple else detail

    read = sorted((name, revisions[name]) for name in sources(plan))
    return hashlib.sha256(ascii((spelt(plan), read, spelt(details))).encode()).hexdigest()


def reach_of(knows: Knows, plan: Plan, revisions: Mapping[str, int]) -> paths.Reach:
    """The plan's paths, with partitions under the names by which later measurements share their cost."""

    @cache
    def partition(whole: Plan, key: Function) -> str:
        parts = Part(whole, key, None)
        name, needs = identify(knows, parts, revisions), environment(parts)
        # In another environment a record may be in another part, so that is another partition. The first
        # release left the environment out of the name.
        is_settled = not needs or (SET_TEXT not in needs and knows(name))
        return name if is_settled else _name(parts, revisions, tuple(needs.items()), as_compiled=False)

    return paths.reach_of(plan, lambda part: (partition(part.input, part.key), record_text(part.part)))
