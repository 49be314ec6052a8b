"""Operations to which Python gives different results in different processes, each with one meaning here.

A measurement draws a key's noise when the key is first looked up, perhaps after a restart or an upgrade. If
a function then sent the same rows to another key, they would be measured a second time for nothing. So a set
is read and written in sorted order, and sums and text are those of Python 3.11 in the C locale. What cannot
be settled like this is listed in `environment`.
"""

import datetime
import functools
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from wpinq_lab.language.operations import bounded
from wpinq_lab.language.operations.literals import MAX_NESTING

# The characters that Unicode 15 to 17 added. Python prints them, and reads their digits, once it knows them.
KNOWN_UNICODE = 17
_ADDED = """
88f 897 c5c cdc cf3 ece 1acf-1add 1ae0-1aeb 1b4e-1b4f 1b7f 1c89-1c8a 20c1 2427-2429 2b96 2ffc-2fff 31e4-31e5
31ef a7cb-a7cf a7d2 a7d4 a7da-a7dc a7f1 fbc3-fbd2 fd90-fd91 fdc8-fdce 105c0-105f3 10940-10959 10d40-10d65
10d69-10d85 10d8e-10d8f 10ec2-10ec7 10ed0-10ed8 10efa-10eff 1123f-11241 11380-11389 1138b 1138e 11390-113b5
113b7-113c0 113c2 113c5 113c7-113ca 113cc-113d5 113d7-113d8 113e1-113e2 116d0-116e3 11b00-11b09 11b60-11b67
11bc0-11be1 11bf0-11bf9 11db0-11ddb 11de0-11de9 11f00-11f10 11f12-11f3a 11f3e-11f5a 1342f 13440-13455
13460-143fa 16100-16139 16d40-16d79 16ea0-16eb8 16ebb-16ed3 16ff2-16ff6 187f8-187ff 18cff 18d09-18d1e
18d80-18df2 1b132 1b155 1cc00-1ccfc 1cd00-1ceb3 1ceba-1ced0 1cee0-1cef0 1d2c0-1d2d3 1df25-1df2a 1e030-1e06d
1e08f 1e4d0-1e4f9 1e5d0-1e5fa 1e5ff 1e6c0-1e6de 1e6e0-1e6f5 1e6fe-1e6ff 1f6d8 1f6dc 1f774-1f77f 1f7d9
1f8b2-1f8bb 1f8c0-1f8c1 1f8d0-1f8d8 1fa54-1fa57 1fa75-1fa77 1fa87-1fa8a 1fa8e-1fa8f 1faad-1faaf 1fabb-1fabf
1fac6 1fac8 1facd-1facf 1fada-1fadc 1fadf 1fae8-1faea 1faef 1faf7-1faf8 1fbcb-1fbef 1fbfa 2b739-2b73f
2cea2-2cead 2ebf0-2ee5d 31350-33479
"""
_NEWER = re.compile("[{}]".format(re.sub(r"(\w+)\s*", lambda code: chr(int(code[1], 16)), _ADDED.strip())))
# Python 3.14 can group the digits after the point, where earlier versions fail.
_GROUPED_FRACTION = re.compile(r"\.\d*[,_][a-zA-Z%]?\Z")
_SETS = (set, frozenset)
_CONTAINERS = (tuple, list, dict, Counter, *_SETS)


def in_order(items: Any) -> Any:
    """A set as a sorted list, and anything else as it is."""
    return sorted(items, key=_rank) if type(items) in _SETS else items


def _rank(item: object) -> tuple[object, ...]:
    """Extends the order of records to all else that a set can hold."""
    if item is None:
        return (0,)
    if isinstance(item, int | float):
        return (1, item) if item == item else (1.5,)
    if isinstance(item, str):
        return (2, item)
    if isinstance(item, tuple):
        return (3, *map(_rank, item))
    if isinstance(item, frozenset):
        return (4, *sorted(map(_rank, item)))
    return (5, ascii(item))


def reading_in_order(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a set that the tracer could not know to be one, such as an entry of a captured table."""

    @functools.wraps(function, updated=())
    def read(*args: Any, **keywords: Any) -> Any:
        return function(*map(in_order, args), **{name: in_order(each) for name, each in keywords.items()})

    return read


def total(items: Iterable[Any], start: Any = 0) -> Any:
    """From left to right. Python 3.12 began to make up for the rounding of floats."""
    if isinstance(start, str):
        raise TypeError("sum cannot add strings")
    add = bounded.add if isinstance(start, tuple | list) else operator.add
    return functools.reduce(add, in_order(items), start)


def flag(value: object) -> bool:
    """Python 3.11 takes only a small whole number for an option that later versions take any value for."""
    if not isinstance(value, int) or not -(2**31) <= value < 2**31:
        raise TypeError("expected True or False")
    return bool(value)


def lines(text: Any, keepends: object = False) -> list[str]:
    return text.splitlines(flag(keepends))


def most_common(counter: Any, n: Any = None) -> list[Any]:
    return counter.most_common(None if n is None else operator.index(n))


def sort(items: Iterable[Any], reverse: bool = False) -> list[Any]:
    result = sorted(in_order(items), reverse=flag(reverse))
    check_sorted(result, reverse)
    return result


def check_sorted(items: list[Any], reverse: bool) -> None:
    """Where NaN or a set ends up depends on how that version of Python sorts."""
    if not all(map(operator.ge if reverse else operator.le, items, items[1:])):
        raise bounded.PastLimit("these values have no order")


def parsing(kind: type) -> Callable[..., Any]:
    """``int`` or ``float``."""

    def parse(*args: Any, **keywords: Any) -> Any:
        if args and type(args[0]) is str and not args[0].isascii() and _NEWER.search(args[0]):
            raise bounded.PastLimit("the text has a character that is newer than Unicode 14")
        return kind(*args, **keywords)

    return parse


def as_repr(value: object, /) -> str:
    return _limited(_NEWER.sub(lambda found: ascii(found[0])[1:-1], repr(_SortingSets().copy(value))))


def as_ascii(value: object, /) -> str:
    return as_repr(value).encode("ascii", "backslashreplace").decode()


def as_str(object: object = "") -> str:
    return as_repr(object) if type(object) in _CONTAINERS else str(object)


def formatted(value: object, spec: str = "") -> str:
    if not spec:
        return format(as_str(value), spec)
    if isinstance(value, datetime.date) or _NEWER.search(spec) or _GROUPED_FRACTION.search(spec):
        raise bounded.PastLimit(f"a query has no format {spec!r} for a {type(value).__name__}")
    bounded.check_widths(spec)
    if spec.endswith("n"):  # The locale's way to write a number.
        spec = spec[:-1] + ("d" if isinstance(value, int) else "g")
    return format(value, spec)


def mod(a: Any, b: Any) -> Any:
    if type(a) is not str:
        return a % b
    bounded.check_percent_fields(a, b)
    return _limited(a % (tuple(map(_field, b)) if type(b) is tuple else _field(b)))


def _limited(text: str) -> str:
    bounded.check_length(len(text))
    return text


class _Written:
    def __init__(self, text: str) -> None:
        self.text = text

    def __repr__(self) -> str:
        return self.text


class _SortingSets:
    """Copies a value for printing. A shared part is written out each time, so the parts are counted."""

    def __init__(self) -> None:
        self.size = 0

    def copy(self, value: Any, nesting: int = 0) -> object:
        kind = type(value)
        self.size += len(value) if kind is str or kind in _CONTAINERS else 0
        bounded.check_length(self.size)
        if kind not in _CONTAINERS:
            return value
        if nesting > MAX_NESTING:
            raise bounded.PastLimit(f"a value nested more than {MAX_NESTING} deep has no text")
        if isinstance(value, dict):
            return kind({self.copy(key, nesting + 1): self.copy(value[key], nesting + 1) for key in value})
        items = [self.copy(item, nesting + 1) for item in in_order(value)]
        if kind in _SETS and items:
            members = "{" + repr(items)[1:-1] + "}"
            return _Written(members if kind is set else f"frozenset({members})")
        return kind(items)


class _TextField(str):
    def __repr__(self) -> str:
        return as_repr(str(self))


class _ContainerField:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __repr__(self) -> str:
        return as_repr(self.value)


class _IndexedField(_ContainerField):
    def __getitem__(self, name: str) -> object:
        return _field(self.value[name])


def _field(value: object) -> object:
    """Stands for the value on the right of ``%``, whichever way the template shows it."""
    if type(value) in _CONTAINERS:
        return _IndexedField(value) if isinstance(value, list | dict) else _ContainerField(value)
    return _TextField(value) if type(value) is str else value
