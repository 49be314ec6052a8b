"""One measurement of a release."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import sources, uses
from wpinq_lab.language.plan import Plan
from wpinq_lab.records import NotARecord, Record, canonical, rows_of
from wpinq_lab.release.observed import LAPLACE_95, Observed

if TYPE_CHECKING:
    import pandas as pd

MAX_KEYS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class StoredMeasurement:
    """Noisy values at a public list of keys. It keeps no link to the session that measured it.

    >>> rows = wl.Session.rehearsal(seed=0).protect(["a", "a"], budget=1000, name="rows")
    >>> stored = wl.Release([(rows.noisy_count(epsilon=1000, name="counts"), ["a", "b"])])["counts"]
    >>> round(stored["a"]), stored.epsilon, stored.private
    (2, 1000.0, False)
    """

    name: str
    scale: float
    epsilon: float
    private: bool
    _plan: Plan
    _keys: tuple[Record, ...]
    _values: NDArray[np.float64]
    _rehearsal_id: str | None = None

    def __post_init__(self) -> None:
        self._values.flags.writeable = False

    @classmethod
    def _of(cls, measurement: Observed, keys: Iterable[Any]) -> StoredMeasurement:
        listed = tuple(dict.fromkeys(public_keys(keys)))
        values = np.array(measurement._lookup(listed), dtype=np.float64)
        if np.isnan(values).any():
            raise _unmeasured(measurement.name, listed[int(np.isnan(values).argmax())])
        return cls(
            measurement.name,
            float(measurement.scale),
            getattr(measurement, "epsilon", 1 / measurement.scale),
            measurement.private,
            measurement._plan,
            listed,
            values,
            measurement._rehearsal_id,
        )

    @property
    def cost(self) -> dict[str, float]:
        """Its price to each source when measured alone, whether or not it was a replay.

        >>> edges = wl.Session().protect_graph([(1, 2)], budget=1, name="edges")
        >>> wl.Release([(edges.noisy_count(epsilon=0.1), [(1, 2)])]).measurements[0].cost
        {'edges': 0.2}
        """
        read = sources(self._plan)
        return {
            name: float(min(count, 2**256)) * (2 if read[name].kind == "graph" else 1) * self.epsilon
            for name, count in uses(self._plan).items()
        }

    def over(self, keys: Iterable[Any] | None = None) -> pd.DataFrame:
        """Key, value and 95% interval: by default at every key that it holds. An unmeasured key gives NaN.

        >>> rows = wl.Session.rehearsal(seed=0).protect(["a", "a"], budget=1, name="rows")
        >>> stored = wl.Release([(rows.noisy_count(epsilon=1), ["a", "b"])]).measurements[0]
        >>> stored.over()["key"].tolist()
        ['a', 'b']
        """
        listed = self._keys if keys is None else public_keys(keys)
        return interval_table(listed, self._lookup(listed), self.scale * LAPLACE_95, self.private)

    def _lookup(self, keys: Sequence[Record]) -> NDArray[np.float64]:
        known = self._by_key
        return np.array([known.get(key, np.nan) for key in keys], dtype=np.float64)

    @cached_property
    def _by_key(self) -> dict[Record, float]:
        return dict(zip(self._keys, self._values.tolist(), strict=True))

    def _named(self, name: str) -> StoredMeasurement:
        return self if name == self.name else replace(self, name=name)

    def _summary(self) -> str:
        count = len(self._keys)
        return f"{self.name}: {count:,} key{'' if count == 1 else 's'}, noise scale {self.scale:.4g}"

    def __getitem__(self, key: Any) -> float:
        (record,) = public_keys([key])
        if record not in self._by_key:
            raise _unmeasured(self.name, record)
        return self._by_key[record]

    def __contains__(self, key: Any) -> bool:
        return public_keys([key])[0] in self._by_key

    def __iter__(self) -> NoReturn:
        raise QueryError("a measurement is not iterable; .over() gives its keys and values as a table")

    def __repr__(self) -> str:
        return f"<{self._summary()}{'' if self.private else ' (rehearsal: not private)'}>"


def public_keys(keys: Iterable[Any]) -> list[Record]:
    if isinstance(keys, str | bytes) or hasattr(keys, "_plan") or not isinstance(keys, Iterable):
        raise QueryError(f"keys are a list or a range of public records, not a {type(keys).__name__}")
    listed = list(islice(rows_of(keys), MAX_KEYS + 1))
    if len(listed) > MAX_KEYS:
        raise QueryError(f"that is more than the {MAX_KEYS:,} keys that one measurement can list")
    try:
        return [canonical(key) for key in listed]
    except NotARecord as error:
        raise QueryError(f"a key must be a record: {error}") from None


def interval_table(keys: Sequence[Record], values: NDArray[Any], margin: Any, private: bool) -> pd.DataFrame:
    import pandas as pd

    key = pd.Series(keys, dtype=None if len(set(map(type, keys))) == 1 else object)
    table = pd.DataFrame({"key": key, "value": values, "low": values - margin, "high": values + margin})
    table.attrs["private"] = private
    return table


def _unmeasured(name: str, key: Record) -> QueryError:
    return QueryError(f"{name!r} was not released at the key {key!r}; .over() lists the keys that it holds")
