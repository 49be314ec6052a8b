"""A run's history, kept to a bounded size at steps that do not depend on the clock."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

import numpy as np

from wpinq_lab.inference.figures import FIGURES

if TYPE_CHECKING:
    import pandas as pd

STAGES = ("start", "growth", "swaps")
TRACED = tuple(figure.name for figure in FIGURES if figure.is_traced)
BUILT_IN_COLUMNS = ("stage", "step", *TRACED, "misfit", "residual", "acceptance", "pow")
MISFIT = BUILT_IN_COLUMNS.index("misfit")
# Even the shortest run that stops by itself has this many rows of swaps.
FEW_ITEMS = 32

# The built-in columns, then the user's. A stage is its place in STAGES. Under "acceptance" a row holds the
# number of steps accepted so far, from which the rate between any two rows follows however many were thinned
# out between them.
Row: TypeAlias = tuple[float, ...]
Item = TypeVar("Item")


class Thinned(Generic[Item]):
    """Items at every ``stride``-th step. When there are too many, the stride doubles."""

    def __init__(self, stride: int, limit: int, usual_stride: int = 0) -> None:
        """While the stride is below the usual one, it keeps few items."""
        self.stride, self.limit, self._usual_stride = max(1, stride), limit, usual_stride
        self.items: dict[int, Item] = {}

    def steps_until_due(self, step: int) -> int:
        return self.stride - step % self.stride

    def is_due(self, step: int) -> bool:
        return step % self.stride == 0

    def add(self, step: int, item: Item) -> None:
        self.items[step] = item
        if len(self.items) > (self.limit if 2 * self.stride > self._usual_stride else 2 * FEW_ITEMS):
            self.stride *= 2
            self.items = {at: kept for at, kept in self.items.items() if self.is_due(at)}

    def forget_until(self, step: int) -> None:
        while self.items and (oldest := next(iter(self.items))) <= step:
            del self.items[oldest]


def trace_frame(rows: Sequence[Row], extra_columns: Sequence[str]) -> pd.DataFrame:
    import pandas as pd

    names = [*BUILT_IN_COLUMNS, *extra_columns]
    columns = dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True))
    steps, stages = columns["step"], np.array(STAGES)[columns.pop("stage").astype(int)]
    made = np.diff(steps, prepend=0)
    columns["acceptance"] = np.diff(columns["acceptance"], prepend=0) / np.where(made, made, math.nan)
    return pd.DataFrame(columns | {"step": steps.astype(np.int64), "stage": stages})
