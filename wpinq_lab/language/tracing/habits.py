"""What to write in place of the habits of pandas and NumPy.

A function here sees one record at a time. A missing value in it is None, never NaN, and a date is ISO text.
A record on which a function fails is dropped in silence, so each spelling copes with a missing value.
"""

import datetime

_MISSING, _PRESENT = "`{x} is None`, as a missing value is None", "`{x} is not None`"
_IS_IN = "`{x} in values`, with `values` a set or a list"
_BINS = "`None if {x} is None else bisect.bisect(cuts, {x})`"
_CLIP = "`None if {x} is None else min(max({x}, low), high)`"
_DATES_ARE_TEXT = ", as a date is held as text like '2024-02-29'"
_DATE = "datetime.datetime.fromisoformat({x})"


def _unless_missing(spelling: str) -> str:
    return f"`None if {{x}} is None else {spelling}`"


def _of_date(spelling: str) -> str:
    return _unless_missing(spelling) + _DATES_ARE_TEXT


_MEMBERS = {
    **dict.fromkeys(["isna", "isnull"], _MISSING),
    **dict.fromkeys(["notna", "notnull"], _PRESENT),
    "isin": _IS_IN,
    "between": "`{x} is not None and low <= {x} <= high`",
    "fillna": "`default if {x} is None else {x}`",
    "clip": _CLIP,
    "map": "`table.get({x})`",
    "apply": "`function({x})`",
    "astype": _unless_missing("int({x})") + ", or likewise `float` or `str`",
    **{name: _unless_missing(f"{name}({{x}})") for name in ("abs", "round", "len")},
    "contains": "`{x} is not None and part in {x}`",
    "str": _unless_missing("{x}.lower()") + ", and so on: the value is a string, with a string's methods",
    **{name: f"`{{x}} {symbol} other`" for name, symbol in [("eq", "=="), ("ne", "!=")]},
    **{
        name: f"`{{x}} is not None and {{x}} {symbol} other`"
        for name, symbol in [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")]
    },
    **{name: _of_date(f"{_DATE}.{name}") for name in ("year", "month", "day", "hour", "minute", "second")},
    **dict.fromkeys(["weekday", "dayofweek", "day_of_week", "day_name"], _of_date(f"{_DATE}.weekday()")),
    **{name: _of_date(f"{_DATE}.{name}()") for name in ("isoweekday", "isocalendar", "toordinal")},
    **dict.fromkeys(["date", "normalize"], _of_date("{x}[:10]")),
    **dict.fromkeys(["strftime", "to_period", "month_name"], _of_date("{x}[:7]")),
    "quarter": _of_date(f"({_DATE}.month + 2) // 3"),
    "dt": _unless_missing(f"{_DATE}.year") + ", or likewise `.month` or `.weekday()`" + _DATES_ARE_TEXT,
}
_FUNCTIONS = {
    **dict.fromkeys(["numpy.isnan", "numpy.isnat", "pandas.isna", "pandas.isnull"], _MISSING),
    **dict.fromkeys(["numpy.isfinite", "pandas.notna", "pandas.notnull"], _PRESENT),
    **dict.fromkeys(["numpy.digitize", "pandas.cut"], _BINS),
    **dict.fromkeys(["pandas.to_datetime", "pandas.Timestamp", "numpy.datetime64"], _of_date(_DATE)),
    "numpy.isin": _IS_IN,
    "numpy.clip": _CLIP,
    "numpy.where": "`a if {x} else b`",
    "numpy.nan_to_num": "`0 if {x} is None else {x}`",
    "numpy.absolute": _MEMBERS["abs"],
    "numpy.round": _MEMBERS["round"],
    "numpy.minimum": _unless_missing("min({x}, other)"),
    "numpy.maximum": _unless_missing("max({x}, other)"),
    **{f"numpy.{name}": f"`{name}({{x}})`" for name in ("sum", "min", "max")},
    **{f"numpy.{name}": f"`statistics.{name}({{x}})`" for name in ("mean", "median")},
    "pandas.to_numeric": "`{x} if isinstance({x}, (int, float)) else None`",
}


def for_member(name: str, subject: str) -> str | None:
    """``subject`` is the text of the value whose member was asked for."""
    return _advice(f".{name}", _MEMBERS.get(name), subject)


def for_node(name: str, subject: str) -> str:
    return (
        f"{subject} is a node's label, which has no field {name!r}. For a column of the node table of the "
        f"graph `ties`, write `ties.nodes[{subject}].{name}`"
    )


def is_known(function: str) -> bool:
    return function in _FUNCTIONS


def for_function(name: str, subject: str) -> str | None:
    return _advice(name, _FUNCTIONS.get(name), subject)


def _advice(habit: str, spelling: str | None, subject: str) -> str | None:
    if spelling is None:
        return None
    return f"a function sees one plain value, so instead of {habit} write {spelling.format(x=subject)}"


def for_constant(value: object) -> str | None:
    if type(value).__name__ in ("NAType", "NaTType"):
        return f"a missing value is None, so instead of {value!r} write `None`"
    if isinstance(value, datetime.date) or type(value).__name__ == "datetime64":
        text = str(value).replace("T", " ").removesuffix(" 00:00:00")
        return f"a record holds a date as text, which sorts by time, so write the date as `{text!r}`"
    return None
