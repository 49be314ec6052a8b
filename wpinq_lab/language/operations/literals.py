"""The constants of an expression: plain data, copied when a query is built, with an exact JSON form.

Unlike records, constants keep their Python type: ``1``, ``1.0`` and ``True`` print differently.
"""

import json
import math
import re
from collections import OrderedDict
from types import MappingProxyType
from typing import Any

SCALARS = (type(None), bool, int, float, str)
MAX_NESTING = 40
# Python refuses to print integers of more than 4,300 digits.
MAX_INT_BITS = 14_000
# JSON reads the two halves of a surrogate pair back as one character, so a string is cut between them.
_INSIDE_PAIR = re.compile("(?<=[\ud800-\udbff])(?=[\udc00-\udfff])")
_COLLECTIONS: dict[str, Any] = {"list": list, "set": set, "frozenset": frozenset}


class NotALiteral(ValueError):
    """The value is not plain data."""

    def __init__(self, problem: str, value: object = None) -> None:
        super().__init__(problem)
        self.value = value


def plain_scalar(value: Any) -> Any:
    """A NumPy integer, double, boolean or string as Python's own; anything else as it is."""
    kind = type(value)
    if kind.__module__ == "numpy" and kind.__name__.startswith(("int", "uint", "float64", "bool", "str")):
        return value.item()
    return value


def freeze(value: Any, nesting: int = 0) -> Any:
    """A deep copy that later changes to ``value`` cannot reach."""
    value = plain_scalar(value)
    kind = type(value)
    if kind is int and value.bit_length() > MAX_INT_BITS:
        raise NotALiteral(f"an integer of more than {MAX_INT_BITS:,} bits")
    if kind in SCALARS or kind is range:
        return value
    if nesting > MAX_NESTING:
        raise NotALiteral(f"a value nested more than {MAX_NESTING} deep")
    if kind in (dict, OrderedDict, MappingProxyType):
        return {freeze(key, nesting + 1): freeze(item, nesting + 1) for key, item in value.items()}
    if kind in (tuple, list, set, frozenset):
        return kind(freeze(item, nesting + 1) for item in value)
    if isinstance(value, tuple) and hasattr(kind, "_fields"):
        return freeze(tuple(value), nesting)
    raise NotALiteral(f"a value of type {kind.__name__}", value)


def literal_to_json(value: Any) -> Any:
    kind = type(value)
    if kind is float and not math.isfinite(value):
        return {"float": repr(value)}
    if kind is str and not value.isascii() and _INSIDE_PAIR.search(value):
        return {"text": _INSIDE_PAIR.split(value)}
    if kind in SCALARS:
        return value
    if kind is tuple:
        return [literal_to_json(item) for item in value]
    if kind is list:
        return {"list": literal_to_json(tuple(value))}
    if kind is set or kind is frozenset:
        return {kind.__name__: sorted(literal_to_json(tuple(value)), key=json.dumps)}
    if kind is dict:
        return {"dict": literal_to_json(tuple(value.items()))}
    if kind is range:
        return {"range": [value.start, value.stop, value.step]}
    # Engines may hold other constants, such as fractions. They can be compared but not read back.
    return {"object": repr(value)}


def literal_from_json(obj: Any, nesting: int = 0) -> Any:
    if type(obj) in SCALARS:
        return freeze(obj)
    if nesting > 3 * MAX_NESTING:
        raise NotALiteral("a constant nested too deeply")
    if type(obj) is list:
        return tuple([literal_from_json(item, nesting + 1) for item in obj])
    if type(obj) is dict and len(obj) == 1:
        ((tag, content),) = obj.items()
        if tag == "float" and content in ("inf", "-inf", "nan"):
            return float(content)
        if tag == "text" and type(content) is list and all(type(piece) is str for piece in content):
            return "".join(content)
        if tag in ("dict", "range", *_COLLECTIONS) and type(content) is list:
            items = literal_from_json(content, nesting + 1)
            try:
                return range(*items) if tag == "range" else _COLLECTIONS.get(tag, dict)(items)
            except (TypeError, ValueError):
                pass
    raise NotALiteral("a constant of an unknown form")
