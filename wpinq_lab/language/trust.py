"""Functions that the user vouches for, which run as they are on the real records."""

from collections.abc import Callable
from functools import cache
from operator import itemgetter
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language.expressions import Trusted
from wpinq_lab.language.shapes import Shape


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
    if not any(map(_has_names, function.shapes)):
        return function.function
    return lambda *records: function.function(*map(_view, records, function.shapes))


@cache
def _has_names(shape: Shape) -> bool:
    return bool(shape.names) or any(map(_has_names, shape.parts()))


def _view(record: Any, shape: Shape) -> Any:
    if type(record) is not tuple or not _has_names(shape):
        return record
    if shape.items is None:
        return tuple(_view(item, shape.element()) for item in record)
    if len(record) != len(shape.items):
        return record
    return _view_class(shape.names)(map(_view, record, shape.items))


@cache
def _view_class(names: tuple[str, ...]) -> type:
    def by_name_or_position(record: tuple[Any, ...], index: Any) -> Any:
        return tuple.__getitem__(record, names.index(index) if isinstance(index, str) else index)

    fields = {name: property(itemgetter(i)) for i, name in enumerate(names) if not name.startswith("__")}
    return type("record", (tuple,), {**fields, "__slots__": (), "__getitem__": by_name_or_position})
