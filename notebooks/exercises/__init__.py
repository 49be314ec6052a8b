"""Checks the lessons' exercises. Looking in this folder will spoil some of them."""

import textwrap

from . import attacks, basics, graphs, people, practice  # noqa: F401 (importing them lists their exercises)
from .marking import EXERCISES, Blank, Wrong, answered
from .plotting import plot

__all__ = ["check", "plot"]


def check(number, *answers, hint=False):
    """Says whether the answers to an exercise, such as "1.2", are right. With `hint=True`, gives a hint."""
    exercise = EXERCISES.get(str(number))
    if exercise is None:
        _say(f"There is no exercise {number!r}. They are {', '.join(sorted(EXERCISES, key=float))}.")
    elif hint:
        _say(f"Hint for {number}: {exercise.hint}")
    else:
        _say(*_verdict(number, exercise, answers))


def _verdict(number, exercise, answers):
    try:
        if len(answers) != exercise.answers:
            raise Wrong(
                f"The check takes {exercise.answers} after the exercise's number, not {len(answers)}."
            )
        return [f"✓ {number} is right. {exercise.mark(*map(answered, answers))}"]
    except Blank:
        return [f"○ {number} is not answered yet."]
    except Wrong as mistake:
        return [f"✗ {number} is not right yet. {mistake}".strip(), f"Hint: {exercise.hint}"]


def _say(*paragraphs):
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, 90))
