"""A ceiling on what a block of code may spend, over and above the budgets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

from wpinq_lab.errors import BudgetError
from wpinq_lab.privacy.ledger.amounts import exact, spendable, text


class OverLimit(BudgetError):
    """The budget would allow it, but a ``spending_limit`` does not."""

    source = cost = ""


@dataclass(eq=False)
class _Limit:
    amount: Fraction
    spent: dict[tuple[Hashable, str], Fraction] = field(default_factory=lambda: defaultdict(Fraction))


# The whole process's, so that a limit also holds in the threads that its block starts.
_active: list[_Limit] = []


@contextmanager
def spending_limit(amount: object) -> Iterator[None]:
    """Refuses any measurement or recipe that takes the block's spend on a source above ``amount``.

    >>> rows = wl.Session().protect(["a"], budget=10, name="rows")
    >>> with spending_limit(0.5):
    ...     rows.noisy_count(epsilon=1)
    Traceback (most recent call last):
    wpinq_lab.privacy.ledger.limits.OverLimit: this would take 1 from 'rows', and 0.5 is left of the limit...
    """
    _active.append(limit := _Limit(exact(amount, "the limit", allow_zero=True)))
    try:
        yield
    finally:
        _active.remove(limit)


def check_limits(ledger: Hashable, costs: Mapping[str, Fraction]) -> None:
    for limit in tuple(_active):
        for name, cost in costs.items():
            left = limit.amount - limit.spent[ledger, name]
            if cost > left:
                fits = f" spend={text(left, spendable)} would fit." if left else ""
                refusal = OverLimit(
                    f"this would take {text(cost)} from {name!r}, and {text(left)} is left of the limit "
                    f"of {text(limit.amount)}. Nothing was charged for it.{fits}"
                )
                refusal.source, refusal.cost = name, text(cost)
                raise refusal


def count_against_limits(ledger: Hashable, costs: Mapping[str, Fraction]) -> None:
    for limit in tuple(_active):
        for name, cost in costs.items():
            limit.spent[ledger, name] += cost
