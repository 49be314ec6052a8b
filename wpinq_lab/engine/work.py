"""A limit on work, as a count.

Deriving a plan's form and checking it are optional: there is always a slower way to the same answer. Both
can take time exponential in the plan's size, so both give up in time. A clock would make the choice of engine
depend on the machine's load, where a count makes it a function of the plan.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


class OutOfWork(Exception):
    """The limit was reached."""


@dataclass
class Allowance:
    left: int


_allowance: ContextVar[Allowance | None] = ContextVar("allowance", default=None)


@contextmanager
def limited(steps: int) -> Iterator[Allowance]:
    allowance = Allowance(steps)
    before = _allowance.set(allowance)
    try:
        yield allowance
    finally:
        _allowance.reset(before)


def take(steps: int) -> None:
    """Does nothing outside `limited`."""
    if allowance := _allowance.get():
        allowance.left -= steps
        if allowance.left < 0:
            raise OutOfWork


def counted(items: Iterable[Item]) -> Iterable[Item]:
    """The items, at a step each."""

    def one_by_one() -> Iterator[Item]:
        for item in items:
            take(1)
            yield item

    return one_by_one() if _allowance.get() else items
