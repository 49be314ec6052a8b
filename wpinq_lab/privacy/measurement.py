"""The result of ``noisy_count``: a noisy value for every possible key, and no list of keys."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.wording.keys import wrong_shape
from wpinq_lab.measurements.observed import LAPLACE_95, Observable, Observed, interval_table
from wpinq_lab.privacy.curator.curator import Answer, Curator
from wpinq_lab.privacy.guards import Unlistable
from wpinq_lab.records import NotARecord, Record, as_written, canonical, rows_of

if TYPE_CHECKING:
    import pandas as pd


class Measurement(Unlistable, Observable):
    """Each record's weight plus Laplace noise, made by :meth:`Dataset.noisy_count`.

    Any key can be looked up at no further cost, and always gives the same value. A key without weight gives
    pure noise, which may be negative. The keys cannot be listed, since that would tell which are real.

    >>> rows = wl.Session().protect(["a", "a", "b"], budget=1000, name="rows")
    >>> m = rows.noisy_count(epsilon=1000)
    >>> round(m["a"]), round(m["never seen"]), m["a"] == m["a"]
    (2, 0, True)
    """

    _instead_of_copying = "Save the values of public keys in a wl.Release."
    _instead_of_listing = "Look up keys chosen from public information, with m[key] or m.over(keys)."

    def __init__(self, curator: Curator, plan: Plan, answer: Answer, name: str | None) -> None:
        self._curator = curator
        self._plan = plan
        self._answer = answer
        self._name = name or answer.receipt.measured.name

    @property
    def name(self) -> str:
        """The ``name=`` it was given, or one that counts the session's measurements.

        >>> wl.Session().protect(["a"], budget=1).noisy_count(epsilon=1).name
        'count 1'
        """
        return self._name

    @property
    def epsilon(self) -> float:
        """The paper's parameter, also when the measurement was asked for by ``spend=``.

        >>> wl.Session().protect_graph([(1, 2)], budget=1).noisy_count(spend=1).epsilon
        0.5
        """
        return float(self._answer.epsilon)

    @property
    def scale(self) -> float:
        """The scale of the Laplace noise: ``1 / epsilon``, and a little more to pay for rounding error.

        >>> round(wl.Session().protect(["a"], budget=1).noisy_count(epsilon=0.1).scale, 4)
        10.0006
        """
        return self._answer.receipt.measured.scale

    @property
    def cost(self) -> dict[str, float]:
        """What this call took from each source's budget; nothing, for a replay.

        >>> wl.Session().protect_graph([(1, 2)], budget=1).noisy_count(epsilon=0.1).cost
        {'edges': 0.2}
        """
        return {name: float(cost) for name, cost in self._answer.receipt.charged.items()}

    @property
    def replayed(self) -> bool:
        """Whether it is an earlier measurement, given again for free.

        >>> rows = wl.Session().protect(["a"], budget=1)
        >>> rows.noisy_count(epsilon=1).replayed, rows.noisy_count(epsilon=1).replayed
        (False, True)
        """
        return self._answer.receipt.replayed

    @property
    def private(self) -> bool:
        """False in a rehearsal, whose noise anyone can repeat.

        >>> wl.Session.rehearsal().protect(["a"], budget=1).noisy_count(epsilon=1).private
        False
        """
        return self._curator.private

    def __getitem__(self, key: Record) -> float:
        return self._answer.noisy_values(self._checked([key]))[0]

    def over(self, keys: Iterable[Record]) -> pd.DataFrame:
        """A table of each ``key``, its ``value``, and a 95% interval from ``low`` to ``high``.

        For many keys this is much faster than looking them up one by one.

        >>> rows = wl.Session().protect(["a", "a", "b"], budget=1e6)
        >>> rows.noisy_count(epsilon=1e6).over(["a", "b"]).round(2)
          key  value  low  high
        0   a    2.0  2.0   2.0
        1   b    1.0  1.0   1.0
        """
        if isinstance(keys, str | bytes) or not isinstance(keys, Iterable):
            raise QueryError(f"over() takes a list of keys, as in over([{keys!r}]); for one key, use m[key]")
        checked = self._checked(given := list(rows_of(keys)))
        shown = [as_written(key) for key in given]
        return interval_table(shown, self._lookup(checked), self.scale * LAPLACE_95, self.private)

    def __repr__(self) -> str:
        costs = ", ".join(f"{cost:g} of {name!r}" for name, cost in self.cost.items()) or "nothing"
        paid = "replayed for free" if self.replayed else f"cost {costs}"
        mark = "" if self.private else "; rehearsal, not private"
        return f"<Measurement {self.name!r}: Laplace noise of scale {self.scale:.4g}, {paid}{mark}>"

    def _observe(self) -> Observed:
        return Observed(
            self.name,
            self.scale,
            self.epsilon,
            self.private,
            self._plan,
            self._lookup,
            rehearsal_id=None if self.private else self._curator.token,
            spending={self._curator.token: {}},
        )

    def _checked(self, keys: Iterable[object]) -> list[Record]:
        checked = [_checked_key(key) for key in keys]
        if problem := wrong_shape(self._plan, checked):
            alert(problem)
        return checked

    def _lookup(self, keys: Sequence[Record]) -> NDArray[np.float64]:
        return np.array(self._answer.noisy_values(keys), dtype=np.float64)


def _checked_key(key: object) -> Record:
    try:
        return canonical(key)
    except NotARecord as error:
        raise QueryError(f"{key!r:.80} cannot be a key: {error}") from None
