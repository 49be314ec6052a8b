"""The arguments that settle how data is read. They are checked before any data is touched."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, Self, TypeAlias, TypedDict

from wpinq_lab.errors import DataError

# A column's name, or its position counted from 0.
Column: TypeAlias = str | int

GRAPH_FORMATS = (
    "edges",
    "adjlist",
    "matrix",
    "two-mode",
    "mtx",
    "gml",
    "graphml",
    "gexf",
    "pajek",
    "dl",
    "sif",
)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class GraphArguments(TypedDict, total=False):
    """The fields of ``GraphOptions``, as a caller's keyword arguments."""

    format: str | None
    source: Column | None
    target: Column | list[Column] | None
    weight: Column | Literal[False] | None
    missing: str | int | list[str | int] | None
    split: str | None
    labels: str | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    skip: int | None
    footer: int | None
    comments: str | None
    multiline: bool | None
    sheet: str | int | None
    member: str | None


@dataclass(frozen=True)
class FileOptions:
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    skip: int | None = None
    footer: int | None = None
    comments: str | None = None
    sheet: str | int | None = None
    member: str | None = None
    multiline: bool | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        known = sorted(field.name for field in dataclasses.fields(cls))
        values = {name: value for name, value in given.items() if value is not None}
        for name, value in values.items():
            if name not in known:
                raise DataError(f"{name}= is not a reading option here. The options are {', '.join(known)}.")
            is_valid, expected = _RULES[name]
            if not is_valid(value) and not (cls is GraphOptions and name == "weight" and value is False):
                raise DataError(f"{name}= must be {expected}.")
        if values.get("delimiter") in _DELIMITER_NAMES:
            values["delimiter"] = _DELIMITER_NAMES[values["delimiter"]]
        return cls(**values)

    def refuse_unused(self, used: Collection[str], reader: str) -> None:
        """An option that is silently ignored would leave the caller sure of a wrong reading."""
        for name, value in vars(self).items():
            if value is not None and name not in used:
                raise DataError(f"{name}= does not apply to {reader}.")


@dataclass(frozen=True)
class GraphOptions(FileOptions):
    format: str | None = None
    source: Column | None = None
    target: Column | list[Column] | None = None
    weight: Column | Literal[False] | None = None
    missing: str | int | list[str | int] | None = None
    split: str | None = None
    labels: str | None = None

    def __post_init__(self) -> None:
        if (self.source is None) != (self.target is None):
            raise DataError("Give both source= and target=, or neither.")
        if self.source is not None and self.format not in (None, "edges", "two-mode"):
            raise DataError(
                f"source= and target= name columns of an edge list, not of format={self.format!r}."
            )

    @property
    def lists_edges(self) -> bool:
        """Whether the caller has said that each row is one edge."""
        return self.format == "edges" or self.source is not None

    @property
    def reads_a_matrix(self) -> bool:
        return self.format in ("matrix", "two-mode") and self.source is None

    @property
    def targets(self) -> list[Column]:
        return _listed(self.target)

    @property
    def missing_marks(self) -> list[str | int]:
        return _listed(self.missing)


@dataclass(frozen=True)
class TableOptions(FileOptions):
    weight: Column | None = None
    columns: list[Column] | None = None
    names: list[str] | None = None
    text: list[Column] | None = None
    decimal: str | None = None


def _listed(given: str | int | list[str | int] | None) -> list[str | int]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_column(value: object) -> bool:
    return _is_text(value) or _is_position(value)


def _is_delimiter(value: object) -> bool:
    if not isinstance(value, str):
        return False
    return value in _DELIMITER_NAMES or (len(value) == 1 and value not in '"\r\n' and not value.isalnum())


def _is_encoding(value: object) -> bool:
    try:
        "a".encode(value if isinstance(value, str) else "")
    except (LookupError, ValueError):
        return False
    return True


_Rule: TypeAlias = tuple[Callable[[object], bool], str]


def _one_of(*choices: str) -> _Rule:
    return lambda value: _is_text(value) and value in choices, "one of " + ", ".join(map(repr, choices))


def _list_of(is_item: Callable[[object], bool], items: str) -> _Rule:
    def is_valid(value: object) -> bool:
        return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_item, value))

    return is_valid, f"a list of {items}"


def _one_or_more(is_item: Callable[[object], bool], item: str) -> _Rule:
    are_items, _ = _list_of(is_item, item)
    return lambda value: is_item(value) or are_items(value), f"{item}, or a list of them"


_COLUMN: _Rule = (_is_column, "a column's name, or its position counted from 0")
_COLUMNS = _list_of(_is_column, "column names, or of positions counted from 0")
_RULES: dict[str, _Rule] = {
    "header": (lambda value: isinstance(value, bool), "True or False"),
    "multiline": (lambda value: isinstance(value, bool), "True or False"),
    "delimiter": (_is_delimiter, "one character, such as ',' or ';', or 'tab' or 'space'"),
    "encoding": (_is_encoding, "the name of a text encoding, such as 'utf-8' or 'cp1251'"),
    "skip": (_is_position, "the number of lines to pass over"),
    "footer": (_is_position, "the number of rows to leave out at the end"),
    "comments": (_is_text, "the characters that start a comment line, such as '#', or '' for none"),
    "sheet": (_is_column, "a sheet's name, or its position counted from 0"),
    "member": (_is_text, "the name of a file in the zip archive"),
    "format": _one_of(*GRAPH_FORMATS),
    "source": _COLUMN,
    "target": _one_or_more(*_COLUMN),
    "missing": _one_or_more(lambda value: type(value) in (str, int), "what stands for no node, such as 'NA'"),
    "split": (_is_text, "what parts the nodes in one cell, such as '|', or '' for nothing"),
    "labels": _one_of("id", "label"),
    "weight": _COLUMN,
    "columns": _COLUMNS,
    "names": _list_of(_is_text, "field names"),
    "text": _COLUMNS,
    "decimal": _one_of(".", ","),
}
