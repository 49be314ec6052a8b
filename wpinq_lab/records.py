"""What a record is: its one canonical form, and one order over all records.

Python holds ``1``, ``1.0`` and ``True`` equal, so a dictionary keeps whichever came first. If functions
could tell them apart, one record could change what becomes of another. Every record is therefore made
canonical where it enters and after every function.
"""

import datetime
import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

# None, int, float, str, or a tuple of records. Checked at run time by `canonical`.
Record: TypeAlias = Any
Weights: TypeAlias = dict[Record, float]


class NotARecord(ValueError):
    """The value is NaN, infinite, or of a type that records do not have."""


def canonical(value: object) -> Record:
    """The one representative of all records equal to ``value``.

    >>> canonical((True, 2.0, 2.5, ["a", None]))
    (1, 2, 2.5, ('a', None))

    A date is held as its ISO text, so it finds the rows that were loaded with that date.

    >>> canonical([datetime.date(2024, 2, 29), datetime.datetime(2024, 2, 29, 13, 45)])
    ('2024-02-29', '2024-02-29 13:45:00')
    """
    kind = type(value)
    if kind is int or kind is str or value is None:
        return value
    if isinstance(value, tuple | list):
        return tuple([item if type(item) is int else canonical(item) for item in value])
    if isinstance(value, float):
        if not math.isfinite(value):
            raise NotARecord("NaN and infinity are not records")
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, str):
        return str.__str__(value)
    # pandas' missing date is a date that does not equal itself.
    if isinstance(value, datetime.date | datetime.time) and value == value:
        return str(value).removesuffix(" 00:00:00")
    if kind.__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        scalar: Any = value
        plain = (scalar.astype("datetime64[us]") if kind.__name__ == "datetime64" else scalar).item()
        if type(plain) in (bool, float, datetime.datetime):
            return canonical(plain)
    raise NotARecord(f"a record is a number, a string, None or a tuple of them, not a {kind.__name__}")


def as_written(value: object) -> Record:
    """For showing a key, never for looking one up: `canonical`, except that True and False stay as they are.

    >>> as_written([True, 2.0])
    (True, 2)
    """
    if isinstance(value, tuple | list):
        return tuple(map(as_written, value))
    return bool(value) if type(value).__name__ == "bool" else canonical(value)  # NumPy's has that name too


def rows_of(values: Any) -> Iterable[Any]:
    """The items of a collection of records. Those of a DataFrame or a two-dimensional array are its rows."""
    if hasattr(values, "itertuples"):
        return values.itertuples(index=False, name=None)
    return map(tuple, values) if getattr(values, "ndim", None) == 2 else values


def order_key(record: Record) -> tuple[Any, ...]:
    """A sort key over all canonical records: None, then numbers, strings and tuples.

    >>> sorted(["a", (1,), 2.5, None, 1], key=order_key)
    [None, 1, 2.5, 'a', (1,)]
    """
    if record is None:
        return (0,)
    if type(record) is str:
        return (2, record)
    if type(record) is tuple:
        return (3, tuple(map(order_key, record)))
    return (1, record)
