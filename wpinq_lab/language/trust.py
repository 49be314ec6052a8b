"""Functions that the user vouches for, which run as they are on the real records."""

import operator
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language.expressions import Trusted
from wpinq_lab.language.record_types import RECORD, ValueType


def trusted(function: Callable[..., Any]) -> Trusted:
    """Let a query run any Python function on the real records.

    The privacy promise then rests on you: the result must depend on the arguments alone, and the function
    must not print, store or send what it sees. The query is marked as depending on trusted code. It cannot
    be saved in a release, and measuring it again is charged again.

    >>> import zlib
    >>> words = wl.Session().public(["apple", "pear"])
    >>> words.select(wl.trusted(lambda word: zlib.crc32(word.encode()) % 1)).peek()
    {0: 2.0}
    """
    if isinstance(function, Trusted):
        return function
    if not callable(function):
        raise QueryError(f"wl.trusted takes a function, not a value of type {type(function).__name__}.")
    return Trusted(function)


def with_named_fields(function: Trusted) -> Callable[..., Any]:
    """The function, taking plain records and showing it their fields by name."""
    viewers = [_viewer(value_type) for value_type in function.types]
    if not viewers:
        return function.function
    return lambda *records: function.function(*map(operator.call, viewers, records))


def named_view(names: tuple[str, ...]) -> Callable[[Any], Any]:
    """Shows a tuple's fields by these names, which need not be Python's identifiers."""
    return _viewer(ValueType("tuple", (RECORD,) * len(names), names))


def _plain(record: Any) -> Any:
    return record


def _viewer(value_type: ValueType) -> Callable[[Any], Any]:
    if value_type.kind != "tuple":
        return _plain
    if value_type.items is None:
        member = _viewer(value_type.element())
        return lambda record: tuple(map(member, record)) if type(record) is tuple else record
    items, kind = (
        [_viewer(item) for item in value_type.items],
        _view_class(value_type.names, len(value_type.items)),
    )

    def view(record: Any) -> Any:
        fits = type(record) is tuple and len(record) == len(items)
        return kind(map(operator.call, items, record)) if fits else record

    return view


@lru_cache(maxsize=256)
def _view_class(names: tuple[str, ...], length: int) -> type:
    value_type = ValueType("tuple", (RECORD,) * length, names)
    if not value_type.names and value_type.position("src") is None:
        return tuple
    position = cache(value_type.position)

    def by_name(record: tuple[Any, ...], name: str) -> Any:
        if name.startswith("__") or (index := position(name)) is None:
            raise AttributeError(f"the record has no field {name!r}")
        return tuple.__getitem__(record, index)

    def by_name_or_position(record: tuple[Any, ...], index: Any) -> Any:
        return by_name(record, index) if isinstance(index, str) else tuple.__getitem__(record, index)

    # A field hides the tuple's method of the same name.
    hiding = {
        name: property(partial(by_name, name=name))
        for name in ("count", "index")
        if position(name) is not None
    }
    members = {"__slots__": (), "__getattr__": by_name, "__getitem__": by_name_or_position}
    return type("record", (tuple,), hiding | members)
