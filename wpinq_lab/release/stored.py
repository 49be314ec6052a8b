"""One measurement of a release."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis.paths import sensitivity
from wpinq_lab.measurements.observed import (
    LAPLACE_95,
    Observable,
    Observed,
    interval_table,
    public_keys,
    unmeasured,
)
from wpinq_lab.records import Record

if TYPE_CHECKING:
    import pandas as pd


class StoredMeasurement(Observable):
    """Noisy values at a public list of keys. It keeps no link to the session that measured it.

    >>> rows = wl.Session.rehearsal(seed=0).protect(["a", "a"], budget=1000, name="rows")
    >>> stored = wl.Release([(rows.noisy_count(epsilon=1000, name="counts"), ["a", "b"])])["counts"]
    >>> round(stored["a"]), stored.epsilon, stored.private
    (2, 1000.0, False)
    """

    def __init__(self, fixed: Observed) -> None:
        self._fixed = fixed
        self.name, self.scale, self.epsilon = fixed.name, fixed.scale, fixed.epsilon
        self.private = fixed.private

    @property
    def cost(self) -> dict[str, float]:
        """Its price to each source when measured alone, whether or not it was a replay.

        >>> edges = wl.Session().protect_graph([(1, 2)], budget=1, name="edges")
        >>> wl.Release([(edges.noisy_count(epsilon=0.1), [(1, 2)])]).measurements[0].cost
        {'edges': 0.2}
        """
        rates = sensitivity(self._fixed.plan)
        return {name: float(min(rate, 2**256)) * self.epsilon for name, rate in rates.items()}

    def over(self, keys: Iterable[Record] | None = None) -> pd.DataFrame:
        """Key, value and 95% interval: by default at every key that it holds. An unmeasured key gives NaN.

        >>> rows = wl.Session.rehearsal(seed=0).protect(["a", "a"], budget=1, name="rows")
        >>> stored = wl.Release([(rows.noisy_count(epsilon=1), ["a", "b"])]).measurements[0]
        >>> stored.over()["key"].tolist()
        ['a', 'b']
        """
        listed = (self._fixed.keys or ()) if keys is None else public_keys(keys)
        return interval_table(listed, self._fixed.lookup(listed), self.scale * LAPLACE_95, self.private)

    def _observe(self) -> Observed:
        return self._fixed

    def _summary(self) -> str:
        count = len(self._fixed.values)
        return f"{self.name}: {count:,} key{'' if count == 1 else 's'}, noise scale {self.scale:.4g}"

    def __getitem__(self, key: Record) -> float:
        records = public_keys([key])
        (value,) = self._fixed.lookup(records)
        if np.isnan(value):
            raise unmeasured(self._fixed, records[0])
        return float(value)

    def __contains__(self, key: Record) -> bool:
        return not np.isnan(self._fixed.lookup(public_keys([key]))[0])

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name):
            raise AttributeError(f"the {name} of a released measurement cannot be changed")
        super().__setattr__(name, value)

    def __iter__(self) -> NoReturn:
        raise QueryError("a measurement is not iterable; .over() gives its keys and values as a table")

    def __repr__(self) -> str:
        return f"<{self._summary()}{'' if self.private else ' (rehearsal: not private)'}>"
