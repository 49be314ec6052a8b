"""A generated collaboration network: papers are written one by one, and their authors form a clique."""

from __future__ import annotations

import random
from collections.abc import Sequence
from itertools import combinations

_AUTHORS = 3_000
_FIELDS = 200
_RECENT_BYLINES = 12
_TEAM_SIZES = (2,) * 9 + (3,) * 7 + (4,) * 4 + (5, 5, 6, 7)
_CONSORTIUM_SIZES = range(8, 28)
_PAPERS_PER_CONSORTIUM = 110
_NEWCOMER_SHARE = 0.45
_COLLEAGUE_SHARE = 0.6
_OUTSIDER_SHARE = 0.6


def coauthor_pairs() -> list[tuple[int, int]]:
    # random() is the one method whose sequence Python promises to keep from version to version.
    chance = random.Random(0).random

    def pick(choices: Sequence[int]) -> int:
        return choices[int(chance() * len(choices))]

    # An author is listed once for each recent paper, so the prolific are picked more often.
    bylines = [[founder] for founder in range(_FIELDS)]
    colleagues: list[list[int]] = [[] for _ in range(_FIELDS)]

    def newcomer(otherwise: int) -> int:
        if len(colleagues) == _AUTHORS:
            return otherwise
        colleagues.append([])
        return len(colleagues) - 1

    def coauthor(lead: int, field: int) -> int:
        if chance() < _NEWCOMER_SHARE:
            return newcomer(lead)
        if colleagues[lead] and chance() < _COLLEAGUE_SHARE:
            return pick(colleagues[lead])
        return pick(bylines[pick(range(_FIELDS)) if chance() < _OUTSIDER_SHARE else field])

    pairs: set[tuple[int, int]] = set()
    papers = 0
    while len(colleagues) < _AUTHORS:
        papers += 1
        field = pick(range(_FIELDS))
        lead = pick(bylines[field])
        if papers % _PAPERS_PER_CONSORTIUM:
            team = sorted({lead, *(coauthor(lead, field) for _ in range(pick(_TEAM_SIZES) - 1))})
            bylines[field] = (bylines[field] + team)[-_RECENT_BYLINES:]
        else:
            team = sorted({newcomer(lead) for _ in range(pick(_CONSORTIUM_SIZES))} | {lead})
        for a, b in combinations(team, 2):
            pairs.add((a, b))
            colleagues[a].append(b)
            colleagues[b].append(a)
    return sorted(pairs)
