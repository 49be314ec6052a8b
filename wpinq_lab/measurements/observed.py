"""All that the other packages may know of a measurement: a plan, a noise scale and a look-up.

Users hold a ``Measurement`` or one of a release's measurements, whose public members are few on purpose.
``observed`` opens either of them, and the code behind the public functions works on what it gives.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.wording.keys import wrong_shape
from wpinq_lab.measurements.spending import Spending, up_to_date
from wpinq_lab.records import NotARecord, Record, canonical, rows_of

if TYPE_CHECKING:
    import pandas as pd

# Laplace noise lies within this many scales of zero 95% of the time.
LAPLACE_95 = math.log(20)
MAX_KEYS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Observed:
    name: str
    scale: float
    epsilon: float
    # False for a rehearsal's.
    private: bool
    plan: Plan
    # The noisy values of canonical keys, with NaN for a key that was not measured.
    lookup: Callable[[Sequence[Record]], NDArray[np.float64]]
    # The public keys of a released measurement. A live one has a value at every key, and no list.
    keys: tuple[Record, ...] | None = None
    # Lets a notebook find the true data of a rehearsal in this process. Never saved.
    rehearsal_id: str | None = None
    spending: Spending = None

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """The noisy value of each of ``keys``."""
        values = self.lookup(self.keys or ())
        values.flags.writeable = False
        return values

    def holding(self, keys: Sequence[Record], values: Iterable[float]) -> Observed:
        """The same measurement with these values only, and no link to the session that made it."""
        return replace(self, keys=tuple(keys), lookup=Listed(keys, values))


class Listed:
    """The look-up of a released measurement. Unlike a closure, it can be sent to a worker."""

    def __init__(self, keys: Sequence[Record], values: Iterable[float]) -> None:
        self._by_key = dict(zip(keys, values, strict=True))

    def __call__(self, keys: Sequence[Record]) -> NDArray[np.float64]:
        known = self._by_key
        return np.array([known.get(key, np.nan) for key in keys], dtype=np.float64)


class Observable(ABC):
    """A measurement as users hold it."""

    @abstractmethod
    def _observe(self) -> Observed: ...


def observed(measurement: Observable | Observed) -> Observed:
    return measurement if isinstance(measurement, Observed) else measurement._observe()


def is_measurement(thing: object) -> bool:
    return isinstance(thing, Observable | Observed)


def is_query(thing: object) -> bool:
    """Whether it is a dataset or a measurement of one. Both refuse to be listed, but look iterable."""
    return is_measurement(thing) or hasattr(type(thing), "noisy_count")


def fixed_at(measurement: Observable | Observed, keys: Iterable[Record]) -> Observed:
    """The measurement as a release holds it: its values at these public keys."""
    whole = observed(measurement)
    listed = tuple(dict.fromkeys(public_keys(keys)))
    values = whole.lookup(listed)
    if np.isnan(values).any():
        raise unmeasured(whole, listed[int(np.isnan(values).argmax())])
    return replace(whole.holding(listed, values.tolist()), spending=up_to_date([whole.spending]))


def public_keys(keys: Iterable[Record]) -> list[Record]:
    if isinstance(keys, str | bytes) or is_query(keys) or not isinstance(keys, Iterable):
        raise QueryError(f"keys are a list or a range of public records, not a {type(keys).__name__}")
    listed = list(islice(rows_of(keys), MAX_KEYS + 1))
    if len(listed) > MAX_KEYS:
        raise QueryError(f"that is more than the {MAX_KEYS:,} keys that one measurement can list")
    try:
        return [canonical(key) for key in listed]
    except NotARecord as error:
        raise QueryError(f"a key must be a record: {error}") from None


def interval_table(
    keys: Sequence[Record], values: NDArray[np.float64], margin: float | NDArray[np.float64], private: bool
) -> pd.DataFrame:
    import pandas as pd

    key = pd.Series(keys, dtype=None if len(set(map(type, keys))) == 1 else object)
    table = pd.DataFrame({"key": key, "value": values, "low": values - margin, "high": values + margin})
    table.attrs["private"] = private
    return table


def unmeasured(measurement: Observed, key: Record) -> QueryError:
    advice = wrong_shape(measurement.plan, [key]) or ".over() lists the keys that it holds."
    return QueryError(f"{measurement.name!r} was not released at the key {key!r}. {advice}")
