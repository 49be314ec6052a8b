"""Methods of strings, numbers, containers and compiled patterns."""

from __future__ import annotations

import re
import string
from typing import Any

from wpinq_lab.language.operations.catalogue import OPERATIONS
from wpinq_lab.language.tracing import access, iteration
from wpinq_lab.language.tracing.library import Call, checked
from wpinq_lab.language.tracing.machine import Tracer
from wpinq_lab.language.tracing.values import Failure, Ref, Refusal, State, View

_CONVERSIONS = {"s": "str", "r": "repr", "a": "ascii"}
_TAKING_COLLECTIONS = "join union intersection difference symmetric_difference issubset issuperset isdisjoint"
_OTHER_CHANGES = "pop popitem remove discard insert clear setdefault"


def has_methods(receiver: Any) -> bool:
    return type(receiver) in access.PLAIN or isinstance(receiver, re.Pattern) or access.is_table(receiver)


def call_method(here: Call, receiver: Any, name: str, args: list[Any], keywords: dict[str, Any]) -> Any:
    if isinstance(receiver, re.Pattern):
        if f"re.{name}" not in OPERATIONS or keywords:
            raise Refusal(f"this use of a pattern's {name} method")
        return here(getattr(re, name), receiver, *args)
    if name in _CHANGES:
        kinds, change = _CHANGES[name]
        return checked(change, name, [here, here.tracer.own(receiver, *kinds), *args], keywords)
    if name in _OTHER_CHANGES.split():
        here.tracer.own(receiver)
    if name == "format" and isinstance(receiver, str):
        return _format(here, receiver, args, keywords)
    if f".{name}" not in OPERATIONS:
        raise Refusal(f"the method {name}")
    if (
        name not in ("get", "keys", "values", "items")
        and type(receiver) is not dict
        and access.is_table(receiver)
    ):
        raise Refusal(f"the method {name} of a captured table")
    receiver = access.as_table(receiver)
    if name in ("keys", "values", "items") and not args and not keywords:
        if not isinstance(receiver, dict):
            here.operate(".keys", receiver)  # Fails, as Python does, on anything but a dictionary.
        return View(receiver, name)
    if name in _TAKING_COLLECTIONS.split():
        args = [here.items(arg) for arg in args]
    return here.operate(f".{name}", receiver, *args, **keywords)


def format_field(tracer: Tracer, state: State, value: Any, conversion: str | None, spec: Any) -> Any:
    if conversion:
        value = tracer.operate(state, _CONVERSIONS[conversion], value)
    return tracer.operate(state, "format", value, spec)


def concatenate(tracer: Tracer, state: State, pieces: list[Any]) -> Any:
    return tracer.operate(state, ".join", "", tuple(pieces))


def _format(here: Call, template: str, args: list[Any], keywords: dict[str, Any]) -> Any:
    """``str.format`` can read any attribute, so it is spelt out field by field."""
    try:
        parsed = list(string.Formatter().parse(template))
    except ValueError as error:
        raise Failure(f"ValueError: {error}") from None
    names = [name for _, name, _, _ in parsed if name is not None]
    if "" in names and any(name.isdigit() for name in names):
        raise Failure("ValueError: a template numbers all of its fields or none")
    values = {**{str(position): value for position, value in enumerate(args)}, **keywords}
    pieces, position = [], 0
    for text, name, spec, conversion in parsed:
        pieces.append(text)
        if name is None:
            continue
        if name == "":
            name, position = str(position), position + 1
        if name not in values or "{" in (spec or "") or conversion not in (None, *_CONVERSIONS):
            raise Refusal(f"the field {{{name}}} in str.format (use an f-string)")
        pieces.append(format_field(here.tracer, here.state, values[name], conversion, spec))
    return concatenate(here.tracer, here.state, pieces)


def _append(here: Call, target: Ref, item: Any, /) -> None:
    iteration.append(here.tracer, here.state, target, item)


def _extend(here: Call, target: Ref, items: Any, /) -> None:
    if target.kind == "dict" and here.tracer.has_counter:
        raise Refusal("update in a function that makes a Counter")
    iteration.extend(
        here.tracer, here.state, target, access.as_table(items) if target.kind == "dict" else items
    )


def _sort(here: Call, target: Ref, /, *, key: Any = None, reverse: Any = False) -> None:
    if target in here.state.reachable([key]):
        raise Refusal("a sort key that reads the list being sorted")
    result = here(sorted, target, key=key, reverse=reverse)
    here.tracer.change(here.state, target, here.tracer.read(here.state, result))


def _reverse(here: Call, target: Ref, /) -> None:
    here.tracer.change(here.state, target, here.tracer.read(here.state, here.operate("reversed", target)))


_CHANGES: dict[str, tuple[tuple[str, ...], Any]] = {
    "append": (("list",), _append),
    "add": (("set",), _append),
    "extend": (("list",), _extend),
    "update": (("set", "dict"), _extend),
    "sort": (("list",), _sort),
    "reverse": (("list",), _reverse),
}
