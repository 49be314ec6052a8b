"""Stand-ins for the built-in and standard-library functions that a query may call."""

from __future__ import annotations

import builtins
import collections
import datetime
import functools
import inspect
import itertools
import numbers
import operator
import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Any

from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.operations import regex
from wpinq_lab.language.operations.catalogue import OPERATIONS, TYPES
from wpinq_lab.language.tracing import access, iteration, prelude
from wpinq_lab.language.tracing.machine import Frame, Tracer
from wpinq_lab.language.tracing.values import Failure, Mistake, Ref, Refusal, State, TypeOf, View, name_of

_MISSING = object()
_ABSTRACT_TYPES: dict[type, tuple[type, ...]] = {
    numbers.Number: (int, float),
    numbers.Real: (int, float),
    numbers.Integral: (int,),
}


@dataclass(frozen=True)
class Call:
    """What a stand-in works with."""

    tracer: Tracer
    state: State
    dispatch: Callable[[Tracer, State, Any, list[Any], dict[str, Any]], Any]

    def __call__(self, function: Any, *args: Any, **keywords: Any) -> Any:
        return self.dispatch(self.tracer, self.state, function, list(args), keywords)

    def operate(self, op: str, /, *args: Any, **keywords: Any) -> Any:
        _check_signature(OPERATIONS[op].function, op, args, keywords)
        return self.tracer.operate(self.state, op, *args, **keywords)

    def items(self, value: Any) -> Any:
        return iteration.collection(self.tracer, self.state, value)

    def listed(self, value: Any) -> Any:
        return self.operate("to_list", self.items(value))


@functools.cache
def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except ValueError:
        return None


def _check_signature(
    function: Callable[..., Any], name: str, args: Sequence[Any], keywords: dict[str, Any]
) -> None:
    try:
        if (signature := _signature(function)) is not None:
            signature.bind(*args, **keywords)
    except TypeError:
        raise Refusal(f"{name.lstrip('.')} with these arguments") from None


def checked(function: Callable[..., Any], name: str, args: list[Any], keywords: dict[str, Any]) -> Any:
    _check_signature(function, name, args, keywords)
    return function(*args, **keywords)


def _direct(op: str) -> Callable[..., Any]:
    def apply(here: Call, /, *args: Any, **keywords: Any) -> Any:
        return here.operate(op, *args, **keywords)

    return apply


def _over_items(op: str) -> Callable[..., Any]:
    def apply(here: Call, items: Any = (), /, *args: Any, **keywords: Any) -> Any:
        return here.operate(op, here.items(items), *args, **keywords)

    return apply


def _iterating(op: str, columns: int | None = 1) -> Callable[..., Any]:
    """A function that gives an iterator, and whose first ``columns`` arguments are collections."""

    def apply(here: Call, /, *args: Any, **keywords: Any) -> Ref:
        sources = list(args[:columns])
        if op == "zip" and any(map(iteration.is_lazy, sources)):
            raise Refusal("zip over a generator (make it a list)")
        if op == "reversed" and any(map(iteration.is_iterator, sources)):
            raise Failure("TypeError: an iterator is not reversible")
        content = here.operate(op, *map(here.items, sources), *args[len(sources) :], **keywords)
        # itertools reads its inputs at once, where the built-in functions read them as they go.
        reads_later = not op.startswith("itertools.") or op == "itertools.pairwise"
        return iteration.iterator(here.tracer, here.state, content, sources if reads_later else [])

    return apply


def _with_pattern(op: str) -> Callable[..., Any]:
    def apply(here: Call, pattern: Any, /, *args: Any, flags: Any = 0, **keywords: Any) -> Any:
        if len(args) > 1 + (op == "re.sub"):
            raise Refusal(f"{op} with options that are not given by keyword")
        compiled = _compile(here, pattern, flags)
        regex.compiled(compiled.pattern, int(compiled.flags))
        return here.operate(op, compiled.pattern, *args, flags=int(compiled.flags), **keywords)

    return apply


def _compile(here: Call, pattern: Any, flags: Any = 0) -> re.Pattern[str]:
    """Compiling now shows any complaint about the pattern before a record can be its cause."""
    if not isinstance(pattern, str | re.Pattern) or not isinstance(flags, int):
        raise Refusal("a regular expression that depends on the record")
    try:
        return re.compile(pattern, flags)
    except (re.error, ValueError) as error:
        raise Mistake(f"the regular expression is not valid ({error})") from None


def _range(here: Call, /, *args: Any) -> Any:
    is_known = 0 < len(args) <= 3 and all(type(arg) is int for arg in args) and args[2:] != (0,)
    return range(*args) if is_known else here.operate("range", *args)


def _counter(here: Call, items: Any = (), /) -> Any:
    here.tracer.has_counter = True
    return here.operate("collections.Counter", here.items(access.as_table(items)))


def _len(here: Call, value: Any, /) -> Any:
    if isinstance(value, View):
        value = value.table
    if access.is_concrete(value) and iteration.library_of(value) in (
        "builtins",
        "collections",
        "numpy",
        "pandas",
    ):
        value = here.items(value)
    return len(value) if isinstance(value, tuple | list | dict) else here.operate("len", value)


def _sorted(here: Call, items: Any, /, *, key: Any = None, reverse: Any = False) -> Any:
    if key is not None:
        items = here.listed(items)
        return here.operate("sorted_by", items, here(prelude.keys_of, items, key), reverse)
    return here.operate("sorted", here.items(items), *([] if reverse is False else [reverse]))


def _extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def apply(here: Call, first: Any, /, *others: Any, key: Any = None, default: Any = _MISSING) -> Any:
        items = (first, *others) if others else here.items(first)
        if default is not _MISSING:
            if others:
                raise Failure("TypeError: a default goes with one collection")
            return here(prelude.or_default, choose, here.listed(items), key, default)
        if key is None:
            return here.operate(choose.__name__, items)
        items = here.listed(items)
        return here.operate(f"{choose.__name__}_by", items, here(prelude.keys_of, items, key))

    return apply


def _quantifier(name: str) -> Callable[..., Any]:
    decisive = name == "any"

    def on_yield(frame: Frame, state: State, value: Any) -> None:
        steps = [lambda state: frame.finish(state, decisive), lambda state: None]
        yes, no = steps if decisive else reversed(steps)
        frame.fork(state, frame.tracer.truth(state, value), yes, no, None)

    def apply(here: Call, items: Any, /) -> Any:
        if iteration.is_lazy(items):
            return iteration.read_generator(here.tracer, here.state, items, on_yield, lambda: not decisive)
        return here.operate(name, here.items(items))

    return apply


def _next(here: Call, items: Any, default: Any = _MISSING, /) -> Any:
    def exhausted() -> Any:
        if default is _MISSING:
            raise Failure("StopIteration")
        return default

    if not iteration.is_iterator(items):
        raise Refusal("next on anything but an iterator made in the function")
    if not items.lazy:
        items = here(prelude.chained, (items,))
    return iteration.read_generator(here.tracer, here.state, items, Frame.finish, exhausted)


def _isinstance(here: Call, value: Any, kinds: Any, /) -> Any:
    def names(kind: Any) -> list[str]:
        if isinstance(kind, type):
            kind = _ABSTRACT_TYPES.get(kind, kind)
        if isinstance(kind, tuple | UnionType):
            return [
                name for part in (kind if isinstance(kind, tuple) else kind.__args__) for name in names(part)
            ]
        if isinstance(kind, type) and kind in TYPES.values():
            return [kind.__name__]
        raise Refusal(f"isinstance with {name_of(kind)}")

    return here.operate("isinstance", value, tuple(names(kinds)))


def _type(here: Call, value: Any, /) -> Any:
    if isinstance(value, Expr | Ref):
        return TypeOf(here.tracer.read(here.state, value))
    if isinstance(value, tuple) or access.is_concrete(value):
        return type(value)
    raise Refusal("type of this value")


def _dict(here: Call, items: Any = (), /, **keywords: Any) -> Any:
    table = here.operate("pairs")
    source = access.as_table(items)
    iteration.extend(here.tracer, here.state, table, source)
    iteration.extend(here.tracer, here.state, table, tuple(keywords.items()))
    return table


def _map(here: Call, function: Any, first: Any, /, *others: Any) -> Any:
    if others:
        return here(prelude.star_mapped, function, here(zip, first, *others))
    return here(prelude.mapped, function, first)


def _reduce(here: Call, function: Any, items: Any, initial: Any = _MISSING, /) -> Any:
    if initial is _MISSING:
        whole = here.listed(items)
        initial, items = here.operate("item", whole, 0), here.operate("slice", whole, 1, None, None)
    return here(prelude.reduced, function, items, initial)


def _getattr(here: Call, owner: Any, name: Any, /) -> Any:
    if not isinstance(name, str):
        raise Refusal("getattr with a name that depends on the record")
    return access.attribute(here.tracer, here.state, owner, name)


def _building(kind: Callable[..., Any]) -> Callable[..., Any]:
    def apply(here: Call, /, *args: Any, **keywords: Any) -> Any:
        if not access.is_concrete((*args, *keywords.values())):
            raise Refusal(f"{name_of(kind)} with arguments that depend on the record")
        try:
            return kind(*args, **keywords)
        except (TypeError, ValueError) as error:
            raise Mistake(str(error)) from None

    return apply


def _for_operation(op: str) -> Callable[..., Any]:
    module = op.partition(".")[0]
    if module == "itertools":
        return _iterating(op, None if op == "itertools.product" else 1)
    if module in ("statistics", "bisect") or op in ("math.fsum", "math.prod"):
        return _over_items(op)
    return _with_pattern(op) if module == "re" else _direct(op)


_DIRECT = "abs ascii bin bool chr divmod float format hex int oct ord pow repr round str"
_OPERATORS = "add sub mul truediv floordiv mod pow neg eq ne lt le gt ge"
_STAND_INS: dict[Any, Callable[..., Any]] = {
    **{getattr(builtins, name): _direct(name) for name in _DIRECT.split()},
    **{getattr(operator, name): _direct(name) for name in _OPERATORS.split()},
    **{
        getattr(sys.modules[op.partition(".")[0]], op.partition(".")[2]): _for_operation(op)
        for op in OPERATIONS
        if "." in op[1:]
    },
    **{kind: _over_items(kind.__name__) for kind in (set, frozenset, sum)},
    **{kind: _building(kind) for kind in (operator.itemgetter, operator.attrgetter)},
    **{kind: _building(kind) for kind in (datetime.date, datetime.datetime)},
    datetime.date.fromisoformat: _direct("to_date"),
    datetime.datetime.fromisoformat: _direct("to_datetime"),
    tuple: _over_items("to_tuple"),
    list: _over_items("to_list"),
    dict: _dict,
    dict.fromkeys: lambda here, keys, value=None, /: here(prelude.from_keys, keys, value),
    collections.Counter: _counter,
    range: _range,
    re.compile: _compile,
    len: _len,
    sorted: _sorted,
    min: _extreme(min),
    max: _extreme(max),
    any: _quantifier("any"),
    all: _quantifier("all"),
    next: _next,
    iter: lambda here, items, /: here(prelude.chained, (items,)),
    isinstance: _isinstance,
    type: _type,
    getattr: _getattr,
    reversed: _iterating("reversed"),
    enumerate: _iterating("enumerate"),
    zip: _iterating("zip", None),
    map: _map,
    filter: lambda here, test, items, /: here(prelude.filtered, test, items),
    functools.reduce: _reduce,
    itertools.starmap: lambda here, function, rows, /: here(prelude.star_mapped, function, rows),
    itertools.chain: lambda here, *parts: here(prelude.chained, parts),
    itertools.chain.from_iterable: lambda here, parts, /: here(prelude.chained, parts),
}


def stand_in(function: Any) -> Callable[..., Any] | None:
    try:
        return _STAND_INS.get(function)
    except TypeError:  # Not hashable.
        return None
