"""A run's history, kept to a bounded size at steps that do not depend on the clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

BUILT_IN_COLUMNS = ("step", "triangles", "assortativity", "misfit", "residual", "acceptance", "pow")

# The built-in columns, then the user's. Under "acceptance" a row holds the number of steps accepted so far,
# from which the rate between any two rows follows however many were thinned out between them.
Row: TypeAlias = tuple[float, ...]
Item = TypeVar("Item")


class Thinned(Generic[Item]):
    """Items at every ``stride``-th step. When there are too many, the stride doubles."""

    def __init__(self, stride: int, limit: int) -> None:
        self.stride = max(1, stride)
        self.limit = limit
        self.items: dict[int, Item] = {}

    def steps_until_due(self, step: int) -> int:
        return self.stride - step % self.stride

    def is_due(self, step: int) -> bool:
        return step % self.stride == 0

    def add(self, step: int, item: Item) -> None:
        self.items[step] = item
        if len(self.items) > self.limit:
            self.stride *= 2
            self.items = {at: kept for at, kept in self.items.items() if self.is_due(at)}

    def forget_until(self, step: int) -> None:
        while self.items and (oldest := next(iter(self.items))) <= step:
            del self.items[oldest]


def trace_frame(rows: Sequence[Row], extra_columns: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    names = [*BUILT_IN_COLUMNS, *extra_columns]
    columns = dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True))
    steps = columns["step"]
    columns["acceptance"] = np.diff(columns["acceptance"], prepend=math.nan) / np.diff(
        steps, prepend=math.nan
    )
    columns["step"] = steps.astype(np.int64)
    return pd.DataFrame(columns)
