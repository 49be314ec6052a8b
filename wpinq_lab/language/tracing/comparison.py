"""Checks a translation against the function itself, on made-up records.

The tracer reads bytecode, which changes with every Python, and a slip would be a wrong count with no sign of
it. Calling the function is safe once it has been traced: all that it does is then known to be pure, but for
the few captured things in `_CHANGED_BY_READING`. No comparison is made where the language differs from Python
on purpose.
"""

from __future__ import annotations

import functools
import gc
import math
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any

from wpinq_lab.language.expressions import Expr, Trusted
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.language.operations.bounded import PastLimit, check_extent, listed
from wpinq_lab.language.operations.catalogue import OPERATIONS
from wpinq_lab.language.operations.literals import SCALARS
from wpinq_lab.language.record_types import ValueType, ValueTypes
from wpinq_lab.language.tracing.access import is_data
from wpinq_lab.language.tracing.calls import is_library
from wpinq_lab.language.tracing.samples import Samples
from wpinq_lab.language.tracing.values import Purpose
from wpinq_lab.language.trust import with_named_fields
from wpinq_lab.language.wording.printing import short_repr
from wpinq_lab.records import Record, canonical, order_key

_RECORDS = 30
_SECONDS = 0.1
_CHANGED_BY_READING = (defaultdict, type(functools.cache(len)))
_MOST_CAPTURED = 100_000
# Python looks for anything but an integer in a range one number at a time.
_LONGEST_RANGE = 100_000
# The work of these grows with their arguments, and the function itself has no limit on it.
_COUNTING = ("range", "itertools.")
_GROWING = ("mul", "pow", "lshift", "format", "math.", ".zfill", ".ljust", ".rjust", ".center", *_COUNTING)
_BLIND_TO_ORDER = {"len", "if", "then", "item", ".get", "tuple", "list", "sorted"}
_BLIND_TO_ORDER |= {"sub", "bitand", "bitor", "bitxor"}
_MAKING_FLOATS = ("truediv", "float", "pow", "math.", "statistics.")
_OUT_OF_BOUNDS = (PastLimit, RecursionError, MemoryError)
_DROPPED, _NO_VERDICT = object(), object()


@dataclass(frozen=True)
class Translation:
    """``parts`` is all that the tracer met, with what it worked out at once; ``types`` describes them."""

    expr: Expr
    parts: Sequence[Expr]
    types: ValueTypes

    def uses(self, *prefixes: str) -> bool:
        return any(part.op.startswith(prefixes) for part in self.parts)


def difference(
    function: Callable[..., Any], translation: Translation, arguments: Sequence[ValueType], purpose: Purpose
) -> str | None:
    """In words, a case in which the function and its translation disagree."""
    captured = _captured(function)
    if captured is None or _departs_from_python(translation, arguments):
        return None
    real = with_named_fields(Trusted(function, tuple(arguments)))
    translated, may_grow = as_callable(translation.expr), translation.uses(*_GROWING)
    is_rounded = _sums_floats_differently(translation)
    written = [value for code in captured for value in code.co_consts]
    samples = Samples(translation.parts, written, 12 if translation.uses(*_COUNTING) else math.inf)
    deadline = time.process_time() + _SECONDS
    with warnings.catch_warnings(action="ignore"):
        for records in samples.arguments(arguments, _RECORDS):
            ours = _outcome(translated, records, purpose, _OUT_OF_BOUNDS)
            if ours is _NO_VERDICT or (ours is _DROPPED and may_grow):
                continue
            # Only a traced function can read a field by name from a tuple that it has made.
            theirs = _outcome(real, records, purpose, (AttributeError, TypeError, *_OUT_OF_BOUNDS))
            if (
                theirs is not _NO_VERDICT
                and theirs != ours
                and (_DROPPED in (ours, theirs) or not is_rounded)
            ):
                given = ", ".join(map(short_repr, records))
                return f"on {given} the function {_worded(theirs)}, but its translation {_worded(ours)}"
            if time.process_time() > deadline:
                break
    return None


def _worded(outcome: object) -> str:
    return "fails" if outcome is _DROPPED else f"gives {short_repr(outcome)}"


def _outcome(
    function: Callable[..., Any],
    records: tuple[Record, ...],
    purpose: Purpose,
    excused: tuple[type[Exception], ...],
) -> object:
    try:
        result = function(*records)
        if purpose == "test":
            return bool(canonical(result) if isinstance(result, float) else result)
        if purpose == "record":
            return canonical(check_extent(result))
        items = list(result.items()) if isinstance(result, Mapping) else listed(result)
        return sorted(canonical(check_extent(items)), key=order_key)
    except excused:
        return _NO_VERDICT
    except Exception:
        return _DROPPED


def _departs_from_python(translation: Translation, arguments: Sequence[ValueType]) -> bool:
    # The function gets its records as a subclass of tuple, which has the names of the fields.
    sees_views = translation.uses("type_name") and any(value_type.kind == "tuple" for value_type in arguments)
    constants = [part.value for part in translation.parts if part.op == "const"]
    has_long_range = any(isinstance(value, range) and value[_LONGEST_RANGE:] for value in constants)
    return sees_views or has_long_range or _may_read_order_of_set(translation)


def _may_read_order_of_set(translation: Translation) -> bool:
    of = translation.types.of

    def reads_order(expr: Expr) -> bool:
        kind = OPERATIONS[expr.op].kind if expr.op in OPERATIONS else None
        if expr.op in _BLIND_TO_ORDER or kind == "bool" or of(expr).kind == "set":
            return False
        return any(of(arg).holds("set", "any") for arg in expr.args)

    parts = translation.parts
    return any(of(part).holds("set") for part in parts) and any(map(reads_order, parts))


def _sums_floats_differently(translation: Translation) -> bool:
    """The made-up floats are halves, which add exactly; those that the function brings may not."""
    if sys.version_info < (3, 12) or not translation.uses("sum"):
        return False
    constants = (part.value for part in translation.parts if part.op == "const")
    return translation.uses(*_MAKING_FLOATS) or any(map(_holds_float, constants))


def _holds_float(value: object) -> bool:
    if isinstance(value, tuple | list | set | frozenset | dict):
        return any(map(_holds_float, value.items() if isinstance(value, dict) else value))
    return isinstance(value, float)


def _captured(function: Callable[..., Any]) -> list[CodeType] | None:
    """The code that a call can reach. None if the call could change something, or reads NumPy's and pandas'
    values, which a query holds as Python's and so treats by other rules.
    """
    seen: dict[int, object] = {}
    waiting: list[object] = [function]
    while waiting:
        value = waiting.pop()
        if isinstance(value, _CHANGED_BY_READING) or is_data(value) or len(seen) > _MOST_CAPTURED:
            return None
        if id(value) not in seen:
            seen[id(value)] = value
            waiting += [part for part in _held_by(value) if type(part) not in SCALARS]
    return [value for value in seen.values() if isinstance(value, CodeType)]


def _held_by(value: object) -> Iterator[object]:
    if isinstance(value, FunctionType) and not is_library(value.__globals__.get("__name__", "")):
        codes = list(_with_inner(value.__code__))
        yield from (*codes, value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value))
        yield from _named(value, list(dict.fromkeys(name for code in codes for name in code.co_names)))
    elif isinstance(value, type):
        yield from () if is_library(value.__module__) else (*vars(value).values(), *value.__bases__)
    elif not isinstance(value, FunctionType | ModuleType | CodeType):
        yield from gc.get_referents(value)


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _named(function: FunctionType, names: list[str]) -> list[object]:
    """The globals that have these names, and the members of modules among them that do."""
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    opened: set[ModuleType] = set()
    for value in found:
        if isinstance(value, ModuleType) and value not in opened:
            opened.add(value)
            found += [vars(value)[name] for name in names if name in vars(value)]
    return found
