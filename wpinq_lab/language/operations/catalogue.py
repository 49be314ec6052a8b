"""Every operation that an expression may apply to values, by name.

This table is all the code that a stored plan can reach. Each entry is pure and never changes its
arguments. A name with a leading dot is a method, and an expression's ``value`` lists the keywords of its
last arguments. Where Python gives an iterator, the operation gives a list.
"""

import bisect
import collections
import datetime
import itertools
import math
import operator
import statistics
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

from wpinq_lab.language.operations import bounded, dates, regex, uniform
from wpinq_lab.language.operations.uniform import in_order
from wpinq_lab.records import canonical


class Operation(NamedTuple):
    function: Callable[..., Any]
    # The kind of the result (see `record_types.ValueType`), when that does not depend on the arguments.
    kind: str = "any"


TYPES = {
    kind.__name__: kind
    for kind in (type(None), bool, int, float, str, tuple, list, set, frozenset, dict, range)
}
SYMBOLS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "truediv": "/",
    "floordiv": "//",
    "mod": "%",
    "pow": "**",
    "lshift": "<<",
    "rshift": ">>",
    "bitand": "&",
    "bitor": "|",
    "bitxor": "^",
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "in": "in",
}
PREFIXES = {"neg": "-", "pos": "+", "invert": "~", "not": "not "}
# These can write any value as text.
PRINTING = {"str", "repr", "ascii", "format", "mod"}


def _unpack(items: Any, count: int) -> tuple[Any, ...]:
    if len(items) != count:
        raise ValueError(f"expected {count} values to unpack")
    return tuple(in_order(items))


def _extend(container: Any, items: Any) -> Any:
    """A copy of a list, set or dictionary after its ``extend`` or ``update``."""
    result = container.copy()
    if type(result) is list:
        result.extend(in_order(items))
    elif isinstance(result, dict):
        pairs = items if isinstance(items, dict) else map(in_order, in_order(items))
        dict.update(result, pairs)  # Sets items, also in a Counter.
    else:
        result.update(items)
    bounded.check_length(len(result))
    return result


def _with_item(container: Any, index: Any, item: Any) -> Any:
    result = container.copy()
    result[index] = item
    return result


def _by_keys(choose: Callable[..., int]) -> Callable[..., Any]:
    return lambda items, keys: items[choose(range(len(keys)), key=keys.__getitem__)]


def _sorted_by(items: Any, keys: Any, reverse: Any) -> list[Any]:
    order = sorted(range(len(keys)), key=keys.__getitem__, reverse=uniform.flag(reverse))
    uniform.check_sorted([keys[i] for i in order], reverse)
    return [items[i] for i in order]


def _of_sorted(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda data: function(uniform.sort(data))


def _method(name: str) -> Callable[..., Any]:
    return lambda receiver, *args, **keywords: getattr(receiver, name)(*args, **keywords)


def _contains(item: Any, container: Any) -> bool:
    if type(container) is range and not isinstance(item, int):
        # Python would compare the item with every number in the range.
        return isinstance(item, float) and item.is_integer() and int(item) in container
    return item in container


def _of_kind(kind: str, functions: dict[str, Callable[..., Any]]) -> dict[str, Operation]:
    return {name: Operation(function, kind) for name, function in functions.items()}


def _methods(names: str) -> dict[str, Callable[..., Any]]:
    return {f".{name}": _method(name) for name in names.split()}


def _members(module: ModuleType, names: str) -> dict[str, Callable[..., Any]]:
    return {f"{module.__name__}.{name}": getattr(module, name) for name in names.split()}


_TESTS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    "not": operator.not_,
    "in": _contains,
    "bool": bool,
    "any": any,
    "all": all,
    "isinstance": lambda value, names: isinstance(value, tuple(TYPES[name] for name in names)),
    **_members(math, "isfinite isinf isnan isclose"),
    **_methods("startswith endswith isalnum isalpha isascii isdecimal isdigit isidentifier islower"),
    **_methods("isnumeric isspace istitle isupper issubset issuperset isdisjoint"),
    # Integers have this method from Python 3.12, and a whole float is held as an integer.
    ".is_integer": lambda number: isinstance(number, int) or number.is_integer(),
}
_NUMBERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("truediv", "floordiv", "rshift", "neg", "pos")},
    # From Python 3.12, inverting a bool warns, which would show that some record got here.
    "invert": lambda number: ~(int(number) if type(number) is bool else number),
    **{function.__name__: function for function in (len, abs, ord)},
    **{kind.__name__: uniform.parsing(kind) for kind in (int, float)},
    "pow": bounded.power,
    "lshift": bounded.lshift,
    "round": bounded.rounded,
    **_members(math, "ceil floor trunc fabs sqrt isqrt cbrt exp exp2 expm1 log log2 log10 log1p pow fmod"),
    **_members(math, "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh degrees radians"),
    **_members(math, "hypot dist copysign remainder gcd erf erfc gamma lgamma fsum ldexp"),
    "math.factorial": bounded.factorial,
    "math.lcm": bounded.lcm,
    "math.comb": bounded.comb,
    "math.perm": bounded.perm,
    **_members(statistics, "mean fmean stdev pstdev variance pvariance"),
    "statistics.median": _of_sorted(statistics.median),
    **_members(bisect, "bisect_left bisect_right"),
    **_methods("count index rindex find rfind bit_length bit_count"),
    **_methods("weekday isoweekday toordinal total_seconds"),
    **{f".{name}": operator.attrgetter(name) for names in dates.FIELDS.values() for name in names},
}
_STRINGS: dict[str, Callable[..., Any]] = {
    **{function.__name__: function for function in (chr, bin, oct, hex)},
    "str": uniform.as_str,
    "repr": uniform.as_repr,
    "ascii": uniform.as_ascii,
    "format": uniform.formatted,
    "type_name": lambda value: type(value).__name__,
    **_methods("lower upper casefold capitalize title swapcase strip lstrip rstrip"),
    **_methods("removeprefix removesuffix isoformat"),
    **{f".{name}": bounded.padding(name) for name in ("zfill", "ljust", "rjust", "center")},
    ".replace": bounded.replace,
    ".join": bounded.join,
    "re.sub": regex.sub,
}
_LISTS: dict[str, Any] = {
    "list": lambda *items: list(items),
    "to_list": lambda items: bounded.listed(in_order(items)),
    "sorted": uniform.sort,
    "sorted_by": _sorted_by,
    "reversed": lambda items: list(reversed(items)),
    "enumerate": lambda items, start=0: list(enumerate(items, start)),
    "zip": lambda *columns, strict=False: list(zip(*columns, strict=strict)),
    "itertools.combinations": bounded.selections(itertools.combinations, bounded.comb),
    "itertools.permutations": bounded.selections(itertools.permutations, bounded.perm),
    "itertools.combinations_with_replacement": bounded.selections(
        itertools.combinations_with_replacement, lambda n, r: bounded.comb(max(n + r - 1, 0), r)
    ),
    "itertools.product": bounded.cartesian,
    "itertools.pairwise": lambda items: list(itertools.pairwise(items)),
    "transpose": lambda rows: list(zip(*map(in_order, in_order(rows)), strict=False)),
    ".values": lambda table: list(table.values()),
    ".items": lambda table: list(table.items()),
    ".keys": lambda table: list(table.keys()),
    "re.findall": regex.findall,
    "re.split": regex.split,
    ".splitlines": uniform.lines,
    ".most_common": uniform.most_common,
    **_methods("split rsplit"),
}
_TUPLES: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "to_tuple": lambda items: tuple(in_order(items)),
    "unpack": _unpack,
    "divmod": divmod,
    ".isocalendar": lambda day: tuple(day.isocalendar()),
    **_members(math, "modf frexp"),
    **_methods("partition rpartition"),
}
_SETS: dict[str, Callable[..., Any]] = {
    "set": set,
    "frozenset": frozenset,
    **_methods("union intersection difference symmetric_difference"),
}
_TABLES: dict[str, Callable[..., Any]] = {
    "pairs": lambda *flat: dict(zip(flat[::2], flat[1::2], strict=True)),
    "collections.Counter": collections.Counter,
}
_OTHERS: dict[str, Callable[..., Any]] = {
    "item": operator.getitem,
    "slice": lambda items, start, stop, step: items[start:stop:step],
    "record": canonical,
    "add": bounded.add,
    "sub": operator.sub,
    "mul": bounded.mul,
    "mod": uniform.mod,
    "bitand": operator.and_,
    "bitor": operator.or_,
    "bitxor": operator.xor,
    "sum": uniform.total,
    "math.prod": bounded.product,
    "min": lambda items: min(in_order(items)),
    "max": lambda items: max(in_order(items)),
    "min_by": _by_keys(min),
    "max_by": _by_keys(max),
    "range": bounded.short_range,
    "extend": _extend,
    "with_item": _with_item,
    "statistics.mode": statistics.mode,
    "statistics.median_low": _of_sorted(statistics.median_low),
    "statistics.median_high": _of_sorted(statistics.median_high),
    **_methods("get copy"),
}

_READING_ORDER = {".join", "collections.Counter", "enumerate", "zip", "math.prod", "math.dist", "math.fsum"}

OPERATIONS: dict[str, Operation] = {
    **_of_kind("bool", _TESTS),
    **_of_kind("number", _NUMBERS),
    **_of_kind("str", _STRINGS),
    **_of_kind("list", _LISTS),
    **_of_kind("tuple", _TUPLES),
    **_of_kind("set", _SETS),
    **_of_kind("dict", _TABLES),
    # A match is only ever tested or read through `.group`, so it passes as an opaque value.
    **_of_kind("match", {f"re.{name}": regex.matching(name) for name in ("match", "search", "fullmatch")}),
    **_of_kind("date", {"to_date": dates.reading(datetime.date), **_methods("date")}),
    **_of_kind("datetime", {"to_datetime": dates.reading(datetime.datetime)}),
    **_of_kind("record", _methods("group groups")),
    **_of_kind("any", _OTHERS),
}
for _name, _operation in OPERATIONS.items():
    if _name.startswith(("itertools.", "statistics.")) or _name in _READING_ORDER:
        OPERATIONS[_name] = _operation._replace(function=uniform.reading_in_order(_operation.function))


def apply(op: str, values: list[Any], keywords: tuple[str, ...] = ()) -> Any:
    split = len(values) - len(keywords)
    return OPERATIONS[op].function(*values[:split], **dict(zip(keywords, values[split:], strict=True)))
