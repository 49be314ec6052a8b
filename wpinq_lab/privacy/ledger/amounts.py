"""Amounts of privacy, kept as exact fractions so that three times 0.1 fits a budget of 0.3."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from wpinq_lab.errors import BudgetError

Amount: TypeAlias = float | Fraction

# Wide enough for any use, and narrow enough that every noise scale is an ordinary float.
_SMALLEST, _LARGEST = Decimal("1e-100"), Decimal("1e100")


def exact(amount: object, what: str = "an amount of privacy", *, allow_zero: bool = False) -> Fraction:
    """The positive amount that the user wrote: a float stands for its shortest decimal text.

    >>> exact(0.1) * 3 == exact(0.3)
    True
    """
    value: Fraction | Decimal
    if isinstance(amount, bool) or not isinstance(amount, numbers.Real | Decimal):
        raise BudgetError(f"{what} must be a number such as 0.1, not a {type(amount).__name__}")
    if isinstance(amount, numbers.Rational):
        value = Fraction(int(amount.numerator), int(amount.denominator))
    else:
        value = Decimal(float.__repr__(amount) if isinstance(amount, float) else str(amount))
        if not value.is_finite():
            raise BudgetError(f"{what} must be finite, not {amount}")
    if value == 0 and allow_zero:
        return Fraction(0)
    if value <= 0:
        raise BudgetError(f"{what} must be above zero, not {amount}")
    if not _SMALLEST <= value <= _LARGEST:
        raise BudgetError(f"{what} must lie between {_SMALLEST:e} and {_LARGEST:e}")
    return Fraction(value)


def spendable(amount: Fraction) -> float:
    """The nearest float whose decimal text is no more than ``amount``.

    >>> float(Fraction(5, 6)), spendable(Fraction(5, 6))
    (0.8333333333333334, 0.8333333333333333)
    """
    value = float(amount)
    while Fraction(repr(value)) > amount:
        value = math.nextafter(value, 0)
    return value


def rounded_up(value: Fraction) -> float:
    """The smallest float that is no less than ``value``."""
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def text(amount: Fraction, rounding: Callable[[Fraction], float] = float) -> str:
    """An amount for a message, with every digit, so that a refusal never shows two equal numbers.

    >>> text(Fraction(3)), text(Fraction(4, 5))
    ('3', '0.8')
    """
    return repr(rounding(amount)).removesuffix(".0")
