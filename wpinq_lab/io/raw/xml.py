"""Streaming XML with no entities and bounded depth. Errors give a line, never its text."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias
from xml.parsers import expat

from wpinq_lab.errors import DataError
from wpinq_lab.io import limits

# The names of the open elements, outermost first and without their prefixes.
Ancestry: TypeAlias = list[str]


def parse_xml(
    data: bytes,
    encoding: str | None = None,
    on_element: Callable[[Ancestry, dict[str, str], int], None] | None = None,
    on_text: Callable[[Ancestry, str], None] | None = None,
) -> None:
    parser = expat.ParserCreate(encoding)
    ancestry: Ancestry = []

    def start(name: str, attributes: dict[str, str]) -> None:
        ancestry.append(name.rpartition(":")[2])
        if len(ancestry) > limits.MAX_NESTING:
            raise too_deep(parser.CurrentLineNumber)
        if on_element:
            on_element(ancestry, attributes, parser.CurrentLineNumber)

    def doctype(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
        if has_declarations:
            raise DataError(
                f"line {parser.CurrentLineNumber} has a DOCTYPE that can declare XML entities, "
                "and the limit on those is none. Remove it."
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: ancestry.pop()
    parser.StartDoctypeDeclHandler = doctype
    if on_text:
        parser.CharacterDataHandler = lambda text: on_text(ancestry, text)
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise DataError(f"line {error.lineno} is not valid XML ({expat.ErrorString(error.code)}).") from None


def too_deep(line: int) -> DataError:
    return DataError(f"line {line} is nested deeper than the limit of {limits.MAX_NESTING} levels.")
