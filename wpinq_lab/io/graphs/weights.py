"""The weights of ties. Each depends on the rows of its own pair alone, and not on their order."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.grid.cells import MISSING, is_numeric, tidy
from wpinq_lab.io.options import Column

_USUAL_NAMES = ("weight", "value")
MISSING_WEIGHT = "Some ties have no weight. Check the name in weight=, give each tie one, or leave those out."


def named_weights(attributes: Sequence[Mapping[str, Any]], asked: Column | bool | None) -> list[Any] | None:
    """The edges' attribute that is asked for, or else one with a usual name. None if no edge has it."""
    names = list({name: None for each in attributes for name in each})
    for wanted in () if asked is False else _USUAL_NAMES if asked is None else [str(asked)]:
        if found := matches(wanted, names):
            return [each.get(names[found[0]]) for each in attributes]
    return None


def are_unequal(cells: Iterable[Any] | None) -> bool:
    """Whether they tell more than which pairs are tied."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return len(np.unique(cells[np.nan_to_num(cells) != 0])) > 1
    texts = () if cells is None else {tidy(str(cell)) for cell in cells}
    return len({_float(text) for text in texts if is_numeric(text)} - {0.0}) > 1


def checked_weights(cells: Sequence[Any] | NDArray[Any]) -> NDArray[np.float64]:
    """No refusal quotes a cell."""
    is_numbers = isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"
    weights = np.array(cells if is_numbers else [_weight(cell) for cell in cells], np.float64)
    if np.isnan(weights).any():
        raise DataError(MISSING_WEIGHT)
    if (weights < 0).any() or np.isinf(weights).any():
        raise DataError("Some weights are negative or infinite. A weight is an amount, such as a duration.")
    return weights


def _weight(cell: object) -> float:
    if isinstance(cell, Real | np.bool_):
        return _float(cell)
    text = "" if cell is None else tidy(str(cell))
    if text.lower() in MISSING or text == "<NA>":
        return np.nan
    if not is_numeric(text) or np.isnan(value := _float(text)):
        raise DataError("Some weights are text. Write each as a plain number, such as 1200 or 0.5.")
    return value


def _float(cell: Any) -> float:
    try:
        return float(cell)
    except OverflowError:
        return np.inf
    except ValueError:  # A comma may mark decimals or thousands.
        return np.nan


def pooled(keys: NDArray[np.int64], weights: NDArray[np.float64], add: bool) -> NDArray[np.float64]:
    """For each distinct key in order, the sum of its weights, or else the largest."""
    order = np.lexsort((weights, keys))
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    with np.errstate(over="ignore"):  # An infinite sum is cut to max_weight like any other.
        return (np.add if add else np.maximum).reduceat(weights[order], firsts) if len(keys) else weights
