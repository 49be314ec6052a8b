"""Finding columns by name, whatever their case, spacing or order, and what their usual names say of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded, matches
from wpinq_lab.io.options import Column, TableOptions

Names: TypeAlias = Sequence[object]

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
_INDEX = r"|unnamed[0-9]+|index|indexlevel[0-9]+"
_NODE_WORDS = "node|vertex|id|name|label|index|user"
# These name the two ends of an edge in a header, but could also be the names of two nodes.
_LIKELY_ENDS = [("u", "v"), ("i", "j"), ("ego", "alter"), ("parent", "child")]
_NUMBERED_END = re.compile(rf"({_NODE_WORDS}|nodeid|userid|person|author|actor|gene|protein|v)[1a]")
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


def find_column(column: Column, names: Names | None, width: int | None, argument: str) -> int:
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


def find_columns(columns: Sequence[Column] | None, names: Names | None, width: int | None) -> list[int]:
    return [find_column(column, names, width, "columns") for column in columns or ()]


def used_columns(names: Names | None, width: int, options: TableOptions) -> Collection[int]:
    """Those of a table that are read. Any other may hold anything."""
    if not options.columns:
        return range(width)
    used = set(find_columns(options.columns, names, width))
    return used if options.weight is None else {*used, find_column(options.weight, names, width, "weight")}


def named_ends(names: Names) -> tuple[int, int] | None:
    """The columns with names such as Source and Target, or FromNodeId and ToNodeId."""
    whole = [folded(name) for name in names]
    stems = [re.sub(rf"^(?:{_NODE_WORDS})+|(?:{_NODE_WORDS})+$", "", name[:40]) for name in whole]
    return _first_pair(_DIRECTIONS, whole, stems)


def likely_ends(names: Names) -> tuple[int, int] | None:
    """The columns with names such as node1 and node2, or u and v. With a node3 they are no pair."""
    whole = [folded(name) for name in names]
    numbered = [
        (name, name[:-1] + {"1": "2", "a": "b"}[name[-1]])
        for name in whole
        if _NUMBERED_END.fullmatch(name) and name[:-1] + "3" not in whole
    ]
    # An arc runs from tail to head, and a knowledge graph's triple the other way. Their order tells.
    in_order = tuple(name for name in whole if name in ("head", "tail"))
    return _first_pair([*numbered, *_LIKELY_ENDS, *[in_order] * (len(in_order) == 2)], whole)


def numbered_groups(names: Names) -> list[list[int]]:
    """The columns that differ only in a number, such as friend1, friend2 and friend3."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for position, name in enumerate(names):
        if found := re.fullmatch(
            r"(.*[^0-9])[0-9]{1,2}([^0-9]*)", re.sub(r"\W+", "_", str(name)[:60]).lower()
        ):
            groups.setdefault(found.groups(), []).append(position)
    return [group for group in groups.values() if len(group) > 1]


def _first_pair(pairs: Sequence[tuple[str, ...]], *spellings: list[str]) -> tuple[int, int] | None:
    for source, target in pairs:
        for names in spellings:
            if names.count(source) == names.count(target) == 1:
                return names.index(source), names.index(target)
    return None


def named_like(pattern: str) -> Callable[[object], bool]:
    """A test of a column's whole name, in small letters and without spaces or marks."""
    fullmatch = re.compile(pattern).fullmatch
    return lambda name: fullmatch(folded(name)) is not None


is_attribute = named_like(
    r"|unnamed[0-9]+|id|edgeid|key|index|row|no|weights?|w|value|count|score|rating|sign|strength|amount"
    r"|time|timestamp|timeset|date|year|type|kind|label|relation|relationship|interaction|notes?|comments?"
    r"|wave|layer|tie|datetime|duration|freq|frequency|onset|terminus|indexlevel[0-9]+"
)
# What pandas and R call the numbers of the rows.
is_index = named_like(_INDEX)
# It may identify either a row or a node.
is_key = named_like(rf"{_INDEX}|(?:node|vertex)?(?:id|name|label)|node|vertex|key|no")
# What R, polars, Arrow, Spark and spreadsheets call columns that have no name.
_is_default = named_like(r"(?:v|x|f|c|col|column|field|var)?[0-9]+")
is_weight = named_like(
    r"(?:edge|tie)?(?:weights?|value|strength)|w|n|count|freq|frequency|tie|tied|edge|link|linked|connected"
)
# It names somebody else, as "friend_id" and "manager" do.
is_relation = named_like(
    r"(?:best|close)?(?:friend|fr|bf|pick|choice|nom|nomin(?:ation|ee|ated)|alter|advi[cs][eo]r?|contact|partner"
    r"|neighbou?r|peer|like[sd]?|dislike[sd]?|knows|follows|manager|boss|supervisor|mentor|reportsto|parent"
    r"|mother|father|spouse|sibling|colleague|coauthor|recruiter|referrer|infector|infectedby|target|to)s?"
    r"(?:id|name)?[0-9]*(?:id|name)?"
)
# It names whoever answered, as "ego_id" does.
is_respondent = named_like(
    r"(?:ego|respondent|resp|nominator|rater|reporter|informant|participant|sender|chooser|self|me|who|from|source"
    r"|src|subject|student|pupil|child|person|employee|follower|actor|i|u|)(?:id|name|no)?"
)
is_plainly_respondent = named_like(
    r"(?:respondent|nominator|rater|reporter|informant|perceiver|ego)(?:id|name|no)?"
)
# It names an end of a tie that has a direction, as "sender" does.
is_one_way = named_like(r"(?:nominator|rater|respondent|sender|caller|follower|citing|lender)(?:id|name|no)?")
# A figure that programs such as Gephi work out from the ties.
is_from_ties = named_like(
    r"(?:weighted)?(?:in|out)?degree|.*centrality|betweenn?ess|closeness|pageranks?|eccentricity|coreness"
    r"|modularityclass|componentnumber|clustering(?:coefficient)?|triangles"
)
# It may say how strong a tie is. Unlike a weight, it never says whether there is one.
is_amount = named_like(
    r"(?:total)?(?:duration|sec(?:ond)?s|min(?:ute)?s|hours|amount|volume|contacts|messages)s?"
)
# It describes a node, as "gender" does.
is_trait = named_like(
    r"gender|sex|age|race|ethnicity|religion|grade|class|classroom|dorm|major|department|dept|role|status"
    r"|birth(?:date|year)|community|cluster|modularityclass|(?:in|out)?degree|lat(?:itude)?|lon(?:gitude)?"
)


def are_default_names(names: Names) -> bool:
    given = [name for name in names if not is_index(name)]
    return len(given) > 1 and all(map(_is_default, given))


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
