"""A trial of the tracer on a version of Python that it has not been tested on.

A new Python can keep an instruction's name and change its meaning, as 3.15 did to the one that loads None.
These few functions use every kind of instruction between them.
"""

import functools
import platform
import sys
from collections.abc import Callable
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.records import Record, canonical

TESTED = ((3, 11), (3, 12), (3, 13), (3, 14), (3, 15))
Translate = Callable[[Callable[[Record], Record]], Callable[[Record], Record]]

_RECORDS = [None, 0, 1, -1, 7, 2.5, "", "ab", (), (0, 1), (2, 2), (3, 1, 2), (None, "a")]
_LIMITS = {"low": 1, "high": 5}


def _loops(items: Any) -> Record:
    total, seen = 0, []
    for item in items:
        if item == 0:
            continue
        if item == 1:
            break
        total += item
        seen.append(item)
    for name, limit in _LIMITS.items():
        if total < limit:
            return name, seen
    return total


def _patterns(value: Any) -> Record:
    match value:
        case (first, *rest):
            return first, rest
        case int(number):
            assert number >= 0
            return -number
    return None


def _calls(value: Any) -> Record:
    def shifted(by: int = 1, *more: int) -> Record:
        return value + by + len(more)

    a, b = shifted(), shifted(by=2)
    return a, b, shifted(*(3, 4))


_CORPUS: list[Callable[[Any], Record]] = [
    *(_loops, _patterns, _calls),
    lambda x: (x is None, x is not None, x == "", x != -1, True, False, not x, not not x),  # noqa: SIM208
    lambda x: ((x or "none") and x, 1 if x is None else 2, x in {1, "ab"}, x not in (0, None)),
    lambda x: (0 < x <= 2, x + 1, x - 2, x * 3, x / 2, x // 2, x % 2, -x, +x),
    lambda x: (x[0], x[-1], x[1:], x[::-1], len(x), (*x, 0)),
    lambda x: ([v for v in x if v], sorted({v for v in x if v}), len({v: 1 for v in x})),  # noqa: C420
    lambda x: (any(v == 1 for v in x), all(v for v in x), tuple(v for v in x), max(x, default=0)),
    lambda x: (f"{x}|{x!r:>5}", str(x).upper(), {"a": x, "b": 2}["a"]),
]


def check_version(translate: Translate) -> None:
    version = platform.python_implementation(), sys.version_info[:2]
    if (version[0] != "CPython" or version[1] not in TESTED) and (trouble := _trial(translate, version)):
        first, last, this = (".".join(map(str, each)) for each in (TESTED[0], TESTED[-1], version[1]))
        raise QueryError(
            f"wPINQ Lab cannot read functions on {version[0]} {this}: in a trial, {trouble}. "
            f"Use Python {first} to {last}, or a newer wpinq-lab."
        )


@functools.cache
def _trial(translate: Translate, version: object) -> str | None:
    for function in _CORPUS:
        try:
            translated = translate(function)
        except Exception as error:
            return f"a known function could not be translated ({type(error).__name__}: {error})"
        for record in _RECORDS:
            if _outcome(translated, record) != _outcome(function, record):
                return f"the translation of a known function was wrong on {record!r}"
    return None


def _outcome(function: Callable[[Record], Record], record: Record) -> tuple[Record, ...]:
    try:
        return (canonical(function(record)),)
    except Exception:
        return ()
