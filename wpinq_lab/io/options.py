"""The arguments that settle how data is read. They are checked before any data is touched."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, Self, TypeAlias

from wpinq_lab.errors import DataError

# A column's name, or its position counted from 0.
Column: TypeAlias = str | int

_COLUMN = "a column's name, or its position counted from 0"
_COLUMNS = "column names, or of positions counted from 0"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_column(value: object) -> bool:
    return _is_text(value) or _is_position(value)


def _is_list(value: object, is_item: Callable[[object], bool]) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_item, value))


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


def _option(is_valid: Callable[[object], bool], expected: str) -> Any:
    """A field that is None unless it is given, with its check and the words for its refusal."""
    return dataclasses.field(default=None, metadata={"is_valid": is_valid, "expected": expected})


def _one_of(*choices: str) -> Any:
    listed = ", ".join(map(repr, choices))
    return _option(lambda value: _is_text(value) and value in choices, f"one of {listed}")


def _list_of(is_item: Callable[[object], bool], items: str) -> Any:
    return _option(lambda value: _is_list(value, is_item), f"a list of {items}")


def _one_or_more(is_item: Callable[[object], bool], item: str) -> Any:
    return _option(lambda value: is_item(value) or _is_list(value, is_item), f"{item}, or a list of them")


@dataclass(frozen=True)
class FileOptions:
    header: bool | None = _option(lambda value: isinstance(value, bool), "True or False")
    delimiter: str | None = _option(_is_delimiter, "one character, such as ',' or ';', or 'tab' or 'space'")
    encoding: str | None = _option(_is_encoding, "the name of a text encoding, such as 'utf-8' or 'cp1251'")
    skip: int | None = _option(_is_position, "the number of lines to pass over")
    footer: int | None = _option(_is_position, "the number of rows to leave out at the end")
    comments: str | None = _option(
        _is_text, "the characters that start a comment line, such as '#', or '' for none"
    )
    sheet: str | int | None = _option(_is_column, "a sheet's name, or its position counted from 0")
    member: str | None = _option(_is_text, "the name of a file in the zip archive")
    multiline: bool | None = _option(lambda value: isinstance(value, bool), "True or False")

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        rules = {field.name: field.metadata for field in dataclasses.fields(cls)}
        values = {name: value for name, value in given.items() if value is not None}
        for name, value in values.items():
            if name not in rules:
                known = ", ".join(sorted(rules))
                raise DataError(f"{name}= is not a reading option here. The options are {known}.")
            if not rules[name]["is_valid"](value):
                raise DataError(f"{name}= must be {rules[name]['expected']}.")
        if values.get("delimiter") in _DELIMITER_NAMES:
            values["delimiter"] = _DELIMITER_NAMES[values["delimiter"]]
        return cls(**values)

    def refuse_unused(self, used: Collection[str], reader: str) -> None:
        """An option that is silently ignored would leave the caller sure of a wrong reading.

        ``weight=False`` asks that no weights be read, which any reader can grant.
        """
        for name, value in vars(self).items():
            if value is not None and name not in used and not (name == "weight" and value is False):
                raise DataError(f"{name}= does not apply to {reader}.")


@dataclass(frozen=True)
class GraphOptions(FileOptions):
    format: str | None = _one_of(
        "edges", "adjlist", "matrix", "two-mode", "mtx", "gml", "graphml", "gexf", "pajek", "dl", "sif"
    )
    source: Column | None = _option(_is_column, _COLUMN)
    target: Column | list[Column] | None = _one_or_more(_is_column, _COLUMN)
    weight: Column | Literal[False] | None = _option(
        lambda value: value is False or _is_column(value), _COLUMN
    )
    missing: str | int | list[str | int] | None = _one_or_more(
        lambda value: type(value) in (str, int), "what stands for no node, such as 'NA'"
    )
    split: str | None = _option(_is_text, "what parts the nodes in one cell, such as '|', or '' for nothing")
    labels: str | None = _one_of("id", "label")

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
    weight: Column | None = _option(_is_column, _COLUMN)
    columns: list[Column] | None = _list_of(_is_column, _COLUMNS)
    names: list[str] | None = _list_of(_is_text, "field names")
    text: list[Column] | None = _list_of(_is_column, _COLUMNS)
    decimal: str | None = _one_of(".", ",")


def _listed(given: str | int | list[str | int] | None) -> list[str | int]:
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
