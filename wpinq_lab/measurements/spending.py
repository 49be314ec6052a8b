"""What the ledgers behind a release had spent: the bound on its privacy loss.

The prices of its own measurements are no bound. Its keys and settings may have been chosen from noisy values
that it leaves out, and those tell on the data too. Only a ledger's total covers them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Protocol, TypeAlias
from weakref import WeakValueDictionary

# For each session or release file that some values came from, by its token, the totals by source.
# None where a file of format 1 does not tell.
Spending: TypeAlias = Mapping[str, Mapping[str, float]] | None


class Spender(Protocol):
    def spent(self) -> Mapping[str, float]: ...


# The sessions of this process. A release asks them for their totals, and keeps no link to them.
spenders: WeakValueDictionary[str, Spender] = WeakValueDictionary()


def up_to_date(spendings: Iterable[Spending]) -> Spending:
    """Each origin's latest totals: those of now if its session lives, and else the highest known."""
    latest: dict[str, dict[str, float]] = defaultdict(dict)
    for spending in spendings:
        if spending is None:
            return None
        for token, totals in spending.items():
            known = latest[token]
            known.update({name: max(total, known.get(name, 0.0)) for name, total in totals.items()})
    for token, known in latest.items():
        if (spender := spenders.get(token)) is not None:
            known.update(spender.spent())
    return dict(latest)


def by_source(spending: Spending) -> dict[str, float] | None:
    """Origins add up, as nothing tells whether two of them counted in the same ledger."""
    if spending is None:
        return None
    sums: dict[str, Fraction] = defaultdict(Fraction)
    for totals in spending.values():
        for name, total in totals.items():
            sums[name] += Fraction(repr(total))
    return {name: at_least(sums[name]) for name in sorted(sums)}


def at_least(amount: Fraction) -> float:
    """A published total is never rounded down."""
    value = float(amount)
    return value if Fraction(repr(value)) >= amount else math.nextafter(value, math.inf)
