"""All that synthesis may know of a measurement: a plan, a noise scale and a look-up."""

import math
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.language.plan import Plan
from wpinq_lab.records import Record

# Laplace noise lies within this many scales of zero 95% of the time.
LAPLACE_95 = math.log(20)


@runtime_checkable
class Observed(Protocol):
    """Met by a live measurement and by one stored in a release."""

    @property
    def name(self) -> str: ...

    @property
    def scale(self) -> float: ...

    @property
    def private(self) -> bool:
        """False for a rehearsal's."""

    @property
    def _plan(self) -> Plan: ...

    @property
    def _rehearsal_id(self) -> str | None:
        """Lets a notebook find the true data of a rehearsal in this process. Never saved."""

    def _lookup(self, keys: Sequence[Record]) -> NDArray[np.float64]:
        """The noisy values of canonical keys, with NaN for a key that was not measured."""


def listed_keys(measurement: Observed) -> Sequence[Record] | None:
    """The public keys of a measurement in a release. A live one has a value at every key, and no list."""
    return getattr(measurement, "_keys", None)
