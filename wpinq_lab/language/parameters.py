"""Checks on the numbers that operators take, wherever they come from."""

import math
import numbers
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from wpinq_lab.language.bounded import listed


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


def shave_widths(widths: Any) -> float | tuple[float, ...]:
    """One width above zero, or a sequence of widths of zero or more."""
    if isinstance(widths, str | Mapping | set | frozenset) or not isinstance(widths, Iterable):
        return positive(widths)
    result = tuple(map(finite, listed(widths)))
    if any(width < 0 for width in result):
        raise ValueError("a width cannot be negative")
    return result
