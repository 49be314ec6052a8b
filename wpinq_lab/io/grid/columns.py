"""Finding columns by name, whatever their case, spacing or order."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded, matches
from wpinq_lab.io.options import Column, GraphOptions

_DIRECTIONS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("start", "end"),
]
_NODE_WORDS = "node|vertex|id|name|label|index|user"
# These name the two ends of an edge in a header, but could also be the names of two nodes.
_LIKELY_ENDS = [("u", "v"), ("i", "j"), ("head", "tail"), ("ego", "alter"), ("parent", "child")]
_NUMBERED_END = re.compile(rf"({_NODE_WORDS}|nodeid|userid|person|author|actor|gene|protein|v)[1a]")
_ATTRIBUTE = re.compile(
    r"|unnamed[0-9]+|id|edgeid|key|index|row|no|weights?|w|value|count|score|rating|sign|strength|amount"
    r"|time|timestamp|timeset|date|year|type|kind|label|relation|relationship|interaction|notes?|comments?"
)
_COMMON_NAME = re.compile(
    "(?:account|actor|address|age|answer|area|author|basket|book|brand|buyer|category|character|cited|citing"
    "|city|class|coauthor|code|colou?r|column|company|condition|country|course|customer|department|description"
    "|destination|diagnosis|disease|drug|education|email|employee|event|field|first|follow(?:er|ee|ed|ing)"
    "|friend|from|gender|gene|genre|group|item|job|language|last|location|manager|member|movie|name"
    "|neighbou?r|node|number|occupation|order|origin|owner|page|paper|partner|patient|person|place|player"
    "|price|product|protein|quantity|question|race|record|region|response|role|school|seller|sex|shape|size"
    "|source|species|state|status|store|student|subject|surname|tag|target|team|text|title|to|town"
    "|transaction|user|vertex|word|zip)s?(?:id|name)?"
)


def find_column(column: Column, names: Sequence[object] | None, width: int | None, argument: str) -> int:
    """The position that an argument means. The names are not listed: they may be a row of the data."""
    if not isinstance(column, str):
        if width is not None and column >= width:
            raise DataError(f"{argument}={column} is past the last column. Positions count from 0.")
        return int(column)
    if names is None:
        raise DataError(f"{argument}={column!r} needs named columns. Give a position, counted from 0.")
    found = matches(column, names)
    if len(found) != 1:
        problem = "more than one column" if found else "no column"
        raise DataError(f"{argument}={column!r} matches {problem}. Check it, or give a position from 0.")
    return found[0]


def named_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """The columns with names such as Source and Target, or FromNodeId and ToNodeId."""
    whole = [folded(name) for name in names]
    stems = [re.sub(rf"^(?:{_NODE_WORDS})+|(?:{_NODE_WORDS})+$", "", name[:40]) for name in whole]
    return _first_pair(_DIRECTIONS, whole, stems)


def likely_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """The columns with names such as node1 and node2, or u and v."""
    whole = [folded(name) for name in names]
    numbered = [
        (name, name[:-1] + {"1": "2", "a": "b"}[name[-1]]) for name in whole if _NUMBERED_END.fullmatch(name)
    ]
    return _first_pair(numbered + _LIKELY_ENDS, whole)


def _first_pair(pairs: Sequence[tuple[str, str]], *spellings: list[str]) -> tuple[int, int] | None:
    for source, target in pairs:
        for names in spellings:
            if names.count(source) == names.count(target) == 1:
                return names.index(source), names.index(target)
    return None


def is_attribute(name: object) -> bool:
    return _ATTRIBUTE.fullmatch(folded(name)) is not None


def is_common_name(name: str) -> bool:
    """Whether the text is a usual name for a column, such as "city", "Customer ID" or "firstName"."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    if not words or re.search("[0-9]", name) or not name.isascii():
        return name == "#"
    if len(words) > 1 and folded(words[-1]) in ("id", "name"):
        return True
    return all(is_attribute(word) or _COMMON_NAME.fullmatch(word.lower()) for word in words)


def are_positions(cells: list[str]) -> bool:
    """Whether the row is what pandas writes for unnamed columns: 0, 1 and so on, perhaps after a gap."""
    numbers = cells[1:] if cells[:1] == [""] else cells
    return len(numbers) > 1 and numbers == [str(position) for position in range(len(numbers))]


def edge_columns(names: Sequence[object] | None, width: int | None, options: GraphOptions) -> tuple[int, int]:
    """The positions of an edge's two ends, from the arguments or else from the header alone."""
    if options.source is not None and options.target is not None:
        source = find_column(options.source, names, width, "source")
        target = find_column(options.target, names, width, "target")
        if source == target:
            raise DataError("source= and target= name the same column.")
        return source, target
    if names is None:
        return 0, 1
    others = [index for index, name in enumerate(names) if not is_attribute(name)]
    # Beside two other columns, "start" and "end" are as likely to be the times of a contact.
    named = named_ends(names)
    if named and (len(others) < 4 or folded(names[named[0]]) != "start"):
        return named
    if likely := likely_ends(names):
        return likely
    if len(others) == 2:
        return others[0], others[1]
    if len(names) == 2 and others:
        return 0, 1
    raise DataError(
        "The column names do not say which two columns hold the ends of an edge. "
        "Pass source= and target=, format='matrix' for an adjacency matrix, or skip= to pass over a title."
    )
