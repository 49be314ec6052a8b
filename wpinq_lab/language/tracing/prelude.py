"""Built-in functions that take other functions, written in Python so that they are traced like any other."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any


def keys_of(items: Iterable[Any], key: Callable[[Any], Any]) -> list[Any]:
    return [key(item) for item in items]


def mapped(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        yield function(item)


def star_mapped(function: Callable[..., Any], rows: Iterable[Any]) -> Iterator[Any]:
    for row in rows:
        yield function(*row)


def filtered(test: Callable[[Any], Any] | None, items: Iterable[Any]) -> Iterator[Any]:
    for item in items:
        if item if test is None else test(item):
            yield item


def chained(collections: Iterable[Iterable[Any]]) -> Iterator[Any]:
    for items in collections:
        for item in items:  # noqa: UP028 (the tracer has no `yield from`)
            yield item


def reduced(function: Callable[[Any, Any], Any], items: Iterable[Any], total: Any) -> Any:
    for item in items:
        total = function(total, item)
    return total


def or_default(choose: Callable[..., Any], items: list[Any], key: Any, default: Any) -> Any:
    return choose(items, key=key) if items else default


def from_keys(keys: Iterable[Any], value: Any) -> dict[Any, Any]:
    table = {}
    for key in keys:
        table[key] = value
    return table
