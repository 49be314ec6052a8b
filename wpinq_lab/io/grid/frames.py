"""Columns in memory, whichever library holds them: pandas, NumPy, and polars, Arrow or Dask through narwhals.

Those libraries give a whole column one type, so a single row can change all the others before the data gets
here: one "unknown" turns every age into text. That cannot be undone, but it can be pointed out.
"""

from __future__ import annotations

import io
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.io.grid.cells import number

# Numbers in an array of their own type; anything else in an array of objects.
Values: TypeAlias = NDArray[Any]

_NATIVE_MODULES = ("builtins", "numpy", "pandas", "networkx", "scipy")
_CHECKED_VALUES = 10_000
_EXACT_FLOATS = 2**53
_YEARS = range(1900, 2100)


@dataclass(frozen=True, repr=False)
class Frame:
    """``names`` is None where the columns are only numbered. A column is fetched when it is needed."""

    names: list[object] | None
    width: int
    column: Callable[[int], Values]

    @classmethod
    def of(cls, names: Sequence[object] | None, width: int, column: Callable[[int], Values]) -> Frame:
        is_numbered = names is None or list(names) == list(range(width))
        return cls(None if is_numbered else list(names or ()), width, cache(column))


def is_instance(data: object, module: str, *classes: str) -> bool:
    """isinstance, without importing a library that the caller has not."""
    library = sys.modules.get(module)
    return library is not None and isinstance(data, tuple(getattr(library, name) for name in classes))


def is_networkx_view(data: object) -> bool:
    """``graph.edges`` and ``graph.nodes`` are mappings to attributes, but people mean their keys."""
    return is_instance(data, "networkx.classes.reportviews", "OutEdgeView", "NodeView")


def computed(data: object) -> object:
    """The data, with a lazy frame worked out and another library's series as a list."""
    if isinstance(data, io.IOBase):
        raise DataError("This is an open file. Pass its path instead.")
    if is_instance(data, "pandas.io.parsers", "TextFileReader"):
        raise DataError("This is a reader of chunks. Pass the file's path, or pandas.concat of the chunks.")
    wrapped = _wrapped(data)
    if hasattr(wrapped, "to_native"):
        if hasattr(wrapped, "collect"):
            return wrapped.collect().to_native()
        return data if hasattr(wrapped, "columns") else wrapped.to_list()
    if hasattr(data, "__dask_graph__"):
        raise DataError("This is a lazy Dask collection. Call .compute() on it, and pass the result.")
    if is_instance(data, "pyarrow", "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([data])
    return data.to_pylist() if is_instance(data, "pyarrow", "Array") else data  # type: ignore[attr-defined]


def _wrapped(data: Any) -> Any:
    if type(data).__module__.partition(".")[0] in _NATIVE_MODULES:
        return None
    import narwhals

    wrapped = narwhals.from_native(data, pass_through=True, allow_series=True)
    return wrapped if isinstance(wrapped, narwhals.DataFrame | narwhals.LazyFrame | narwhals.Series) else None


def as_frame(data: Any) -> Frame | None:
    """The columns of any library's frame, or of an array with named fields. A pandas index is left out."""
    if is_instance(data, "pandas", "DataFrame"):
        return _frame(list(data.columns), lambda index: _pandas_values(data.iloc[:, index]))
    if isinstance(data, np.ndarray) and (fields := data.dtype.names):
        return _frame(list(fields), lambda index: as_values(data[fields[index]]))
    wrapped = _wrapped(data)
    if not hasattr(wrapped, "columns"):
        return None
    return _frame(wrapped.columns, lambda index: _narwhals_values(wrapped[wrapped.columns[index]]))


def frame_of_columns(columns: Mapping[Any, Any]) -> Frame | None:
    """A mapping from names to columns of one length, as ``DataFrame.to_dict("list")`` gives."""
    listed = list(columns.values())
    is_column = (
        isinstance(each, list | tuple | range) or getattr(each, "ndim", None) == 1 for each in listed
    )
    if not listed or not all(is_column) or len(set(map(len, listed))) > 1:
        return None
    return _frame(list(columns), lambda index: as_values(listed[index]))


def _frame(names: list[Any], column: Callable[[int], Values]) -> Frame:
    return Frame.of(names, len(names), column)


def as_values(column: Any) -> Values:
    if is_instance(column, "pandas", "Series", "Index"):
        return _pandas_values(column)
    if type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "biuf":
        return column
    return np.fromiter(column, dtype=object, count=len(column))


def _pandas_values(series: Any) -> Values:
    """A column of plain numbers is taken whole. Any other is read cell by cell, so that none is rounded."""
    is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf"
    return series.to_numpy(dtype=None if is_plain else object)


def _narwhals_values(series: Any) -> Values:
    is_plain = (series.dtype.is_integer() or series.dtype.is_float()) and not series.null_count()
    return series.to_numpy() if is_plain else as_values(series.to_list())


def warn_if_named_by_a_row(names: Sequence[object]) -> None:
    """pandas takes the first line of a file for its header, even where the file has none."""
    numbers = [value for name in names if isinstance(name, str) and (value := number(name))]
    is_series = len(numbers) > 2 and len({b - a for a, b in pairwise(numbers)}) == 1
    if not is_series and any(value not in _YEARS for value in numbers):
        alert(
            "Some of the column names are numbers, so they may be a row of data that was taken for a "
            "header. That row is then lost, and column names are public. Read the file again with no "
            "header, or pass names= if they are the right ones."
        )


def warn_if_retyped(values: Sequence[object], column: str, otherwise: str = "") -> None:
    """Point out a column whose type was set by a few of its rows. No value is quoted."""
    if _is_turned_to_text(values):
        alert(
            f"{column} holds numbers or truth values as text, beside a few words. A library such as pandas "
            "turns a whole column into text for one such word, so one row has changed all the others. Pass "
            "the file's path, where each cell is typed alone, or convert the column, as "
            f"pandas.to_numeric(column, errors='coerce') does.{otherwise}"
        )
    elif _is_rounded(values):
        alert(
            f"{column} holds whole numbers too long for the floats that they are stored in. A library such "
            "as pandas rounds a whole column so for one gap. Pass the file's path, or read it as integers."
        )


def _spread(values: Sequence[object]) -> Sequence[object]:
    return values[:: len(values) // _CHECKED_VALUES + 1]


def _is_turned_to_text(values: Sequence[object]) -> bool:
    def is_typed(text: str) -> bool:
        return number(text.strip()) is not None or text.lower() in ("true", "false")

    sample = _spread(values)
    texts = Counter(value for value in sample if isinstance(value, str))
    typed = sum(count for text, count in texts.items() if is_typed(text))
    if not typed or 2 * typed < texts.total() or 2 * texts.total() < len(sample):
        return False
    # Codes with leading zeros are text on purpose.
    others = {value for value in values if isinstance(value, str) and not value.isdigit()}
    return not all(map(is_typed, others))


def _is_rounded(values: Sequence[object]) -> bool:
    floats = [abs(value) for value in _spread(values) if isinstance(value, float)]
    whole = [value for value in floats if value.is_integer()]
    is_whole = len(whole) == sum(map(np.isfinite, floats))
    return is_whole and any(_EXACT_FLOATS < value < 2**64 for value in whole)
