"""A generated school: pupils befriend their classmates, their year and their friends' friends."""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

_GRADES = range(7, 13)
_HOMEROOMS = "ABCD"
_HOMEROOM_SIZES = range(22, 29)
_FRIENDS_SOUGHT = (2, 4, 6, 8, 9, 10, 11, 12, 14, 16, 20, 28)
_THROUGH_A_FRIEND = 0.5
_IN_THE_HOMEROOM = 0.4
_IN_THE_GRADE = 0.55
_IN_A_NEARBY_GRADE = 0.7
_ACROSS_GENDERS = 0.45
_SMOKING_SEED = 1


class Pupil(NamedTuple):
    grade: int
    homeroom: str
    gender: str


def pupils_and_friendships() -> tuple[list[Pupil], list[tuple[int, int]]]:
    """The pupils, and the friendships as pairs of places in that list."""
    # random() is the one method whose sequence Python promises to keep from version to version.
    chance = random.Random(0).random

    def pick(choices: Sequence[int]) -> int:
        return choices[int(chance() * len(choices))]

    pupils = [
        Pupil(grade, f"{grade}{letter}", "girl" if chance() < 0.5 else "boy")
        for grade in _GRADES
        for letter in _HOMEROOMS
        for _ in range(pick(_HOMEROOM_SIZES))
    ]
    everyone = range(len(pupils))
    friends: list[list[int]] = [[] for _ in everyone]

    @cache
    def circle(grade: int, homeroom: str | None, reach: int) -> list[int]:
        near = (other for other in everyone if abs(pupils[other].grade - grade) <= reach)
        return [other for other in near if homeroom in (None, pupils[other].homeroom)]

    def met_by(seeker: int) -> int:
        if friends[seeker] and chance() < _THROUGH_A_FRIEND:
            return pick(friends[pick(friends[seeker])])
        grade, homeroom, _ = pupils[seeker]
        if chance() < _IN_THE_HOMEROOM:
            return pick(circle(grade, homeroom, 0))
        reach = 0 if chance() < _IN_THE_GRADE else 1 if chance() < _IN_A_NEARBY_GRADE else len(_GRADES)
        return pick(circle(grade, None, reach))

    # Older pupils seek more friends, so that the grades differ in mean degree.
    sought = [pick(_FRIENDS_SOUGHT) + pupil.grade - _GRADES[0] for pupil in pupils]
    while seekers := [pupil for pupil in everyone if sought[pupil]]:
        for seeker in seekers:
            other = met_by(seeker)
            if other == seeker or other in friends[seeker]:
                continue
            if pupils[other].gender == pupils[seeker].gender or chance() < _ACROSS_GENDERS:
                friends[seeker].append(other)
                friends[other].append(seeker)
                sought[seeker] -= 1
    return pupils, [(a, b) for a in everyone for b in sorted(friends[a]) if a < b]


def smokers(grades: list[int], friendships: list[tuple[int, int]]) -> set[int]:
    """Some take it up alone, older pupils more often, and then their friends are tempted. It has its own
    random numbers, so that the rest of the school does not depend on it."""
    chance, youngest = random.Random(_SMOKING_SEED).random, min(grades)
    found = {pupil for pupil, grade in enumerate(grades) if chance() < 0.005 + 0.035 * (grade - youngest)}
    for _ in range(3):
        tempted = [b if a in found else a for a, b in friendships if (a in found) != (b in found)]
        found |= {pupil for pupil in sorted(set(tempted)) if chance() < 0.06 * (tempted.count(pupil) - 4)}
    return found
