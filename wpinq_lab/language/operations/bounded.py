"""Python's operations that can make a huge value from a small one, with a limit on the size.

Running out of memory on one record would reveal that record. Past a limit these fail like any other
function, so the record is dropped. The limits are fixed, which keeps each a function of its arguments.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from wpinq_lab.language.operations.literals import MAX_INT_BITS, MAX_NESTING

MAX_LENGTH = 2**22
_SEQUENCES = (str, tuple, list)
_PERCENT_FIELD = re.compile(r"%(?:\([^)]*\))?([-#0 +*.\d]*).", re.DOTALL)


class PastLimit(ValueError):
    """Python would give a value here, and a query does not."""


class TooLarge(PastLimit):
    def __init__(self) -> None:
        super().__init__(f"a value of more than {MAX_LENGTH:,} items or {MAX_INT_BITS:,} bits")


def check_length(length: float) -> None:
    if length > MAX_LENGTH:
        raise TooLarge


def _check_bits(bits: float) -> None:
    if bits > MAX_INT_BITS:
        raise TooLarge


def listed(items: Iterable[Any]) -> list[Any]:
    result = list(itertools.islice(items, MAX_LENGTH + 1))
    check_length(len(result))
    return result


def check_extent(value: Any) -> Any:
    """``value``, unless it is too deep or, with its shared parts written out, too large to be a record."""
    level, size = [value], 0
    for _ in range(MAX_NESTING):
        sequences = [item for item in level if isinstance(item, tuple | list)]
        if not sequences:
            return value
        size += sum(map(len, sequences))
        check_length(size / 4)
        level = list(itertools.chain.from_iterable(sequences))
    raise ValueError(f"a record cannot be nested more than {MAX_NESTING} deep")


def add(a: Any, b: Any) -> Any:
    result = a + b
    if type(result) in _SEQUENCES:
        check_length(len(result))
    return result


def mul(a: Any, b: Any) -> Any:
    if type(a) in _SEQUENCES:
        check_length(len(a) * b)
    elif type(b) in _SEQUENCES:
        check_length(len(b) * a)
    result = a * b
    if type(result) is int:
        _check_bits(result.bit_length())
    return result


def power(base: Any, exp: Any, mod: Any = None) -> Any:
    if mod is None and type(base) is int and type(exp) is int and exp > 0 and abs(base) > 1:
        _check_bits(math.log2(abs(base)) * exp)
    return pow(base, exp, mod)


def lshift(a: Any, b: Any) -> Any:
    if a:
        _check_bits(a.bit_length() + b)
    return a << b


def check_widths(spec: str) -> None:
    check_length(sum(map(int, re.findall(r"\d+", spec))))


def check_percent_fields(template: str, values: object) -> None:
    specs = _PERCENT_FIELD.findall(template)
    check_widths(" ".join(specs))
    if any("*" in spec for spec in specs) and type(values) is tuple:
        check_length(max((abs(item) for item in values if type(item) is int), default=0))


def rounded(number: Any, ndigits: Any = None) -> Any:
    if isinstance(number, int) and ndigits is not None:
        _check_bits(-ndigits)
    return round(number, ndigits)


def short_range(*args: int) -> range:
    result = range(*args)
    check_length(len(result))
    return result


def product(items: Iterable[Any], *, start: Any = 1) -> Any:
    for item in items:
        start = mul(start, item)
    return start


def lcm(*numbers: int) -> int:
    result = math.lcm(*numbers)
    _check_bits(result.bit_length())
    return result


def factorial(n: int) -> int:
    _check_bits(math.lgamma(n + 1) / math.log(2))
    return math.factorial(n)


def comb(n: int, k: int) -> int:
    if 0 < k < n:
        few = min(k, n - k)
        _check_bits(few * (math.log2(n) - math.log2(few)))
    return math.comb(n, k)


def perm(n: int, k: int | None = None) -> int:
    if k is None:
        return factorial(n)
    if 0 < k <= n:
        _check_bits(k * (math.log2(n) - math.log2(math.e)))
    return math.perm(n, k)


def selections(choose: Callable[..., Any], count: Callable[[int, int], int]) -> Callable[..., list[Any]]:
    """One of itertools' ways to pick ``r`` items, which counts its output before it makes any."""

    def select(items: Any, r: Any = None) -> list[Any]:
        size = len(items) if r is None else r
        check_length(size)
        check_length(count(len(items), size) * size / 4)
        return list(choose(items, r))

    return select


def cartesian(*factors: Any, repeat: int = 1) -> list[Any]:
    check_length(len(factors) * repeat)
    check_length(power(product(map(len, factors)), repeat) * len(factors) * repeat / 4)
    return list(itertools.product(*factors, repeat=repeat))


def padding(name: str) -> Callable[..., str]:
    def pad(text: str, width: int, *fill: str) -> str:
        check_length(width)
        return getattr(text, name)(width, *fill)

    return pad


def replace(text: str, old: str, new: str, count: int = -1) -> str:
    growth = text.count(old) * (len(new) - len(old))
    check_length(len(text) + growth if growth > 0 else 0)
    return text.replace(old, new, count)


def join(separator: str, items: Any) -> str:
    check_length(len(separator) * len(items) + sum(map(len, items)))
    return separator.join(items)
