"""The names under which a ledger knows queries and partitions, from one process to the next."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import cache

from wpinq_lab.language import paths
from wpinq_lab.language.analysis import fingerprint, sources
from wpinq_lab.language.expressions import Function
from wpinq_lab.language.plan import Part, Plan
from wpinq_lab.privacy.record_text import record_text


def identify(plan: Plan, revisions: Mapping[str, int], *details: object) -> str:
    """A name for this plan on this data that is the same after a restart, and tells nothing of the data."""
    read = sorted((name, revisions[name]) for name in sources(plan))
    return hashlib.sha256(ascii((fingerprint(plan), read, details)).encode()).hexdigest()


def reach_of(plan: Plan, revisions: Mapping[str, int]) -> paths.Reach:
    """The plan's paths, with partitions under the names by which later measurements share their cost."""

    @cache
    def partition(whole: Plan, key: Function) -> str:
        return identify(Part(whole, key, None), revisions)

    return paths.reach_of(plan, lambda part: (partition(part.input, part.key), record_text(part.part)))
