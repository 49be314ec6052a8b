"""Checks on the numbers that operators and public functions take, wherever they come from."""

import math
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language.operations.bounded import listed


def finite(value: Any) -> float:
    if not isinstance(value, numbers.Real | Decimal):
        raise ValueError(f"expected a number, not a value of type {type(value).__name__}")
    try:
        if math.isfinite(value):
            return float(value)
    except OverflowError:
        pass
    raise ValueError("expected a finite number")


def positive(value: Any) -> float:
    number = finite(value)
    if number <= 0:
        raise ValueError(f"expected a number above 0, not {number:g}")
    return number


def whole_number(value: object, name: str, least: int = 1, most: int | None = None) -> int:
    """For the argument ``name`` of a public function. Accepts 1e6 as well as 10**6."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    limits = f", {least} or more" if most is None else f" from {least} to {most:,}"
    raise QueryError(f"{name} must be a whole number{limits}, not {value!r}")


def shave_widths(widths: Any) -> float | tuple[float, ...]:
    """One width above zero, or a sequence of widths of zero or more."""
    if isinstance(widths, str | Mapping | set | frozenset) or not isinstance(widths, Iterable):
        return positive(widths)
    result = tuple(map(finite, listed(widths)))
    if any(width < 0 for width in result):
        raise ValueError("a width cannot be negative")
    return result
