"""UCINET's DL language: phrases that give the size, the layout and the labels, and then the data.

Every layout describes a matrix, so an entry of 0 is no tie. A file may stack relations, such as liking
and disliking, and their union is seldom what anyone wants: ``sheet=`` chooses one.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.matrices import marks_tie, two_mode_pairs
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import node_label
from wpinq_lab.io.grid.columns import find_column
from wpinq_lab.io.grid.text import Row, numbered_lines
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record

OPENING = re.compile(
    rb"(?i)\s*+dl[\s,]++(?:(?:n[rcm]?|format)\s*=|n[rcm]? +[0-9]+[\s,]+[a-z]+[ :=]|labels\b|title\b|data:)"
)
_WORD = re.compile(r'"([^"\n]*)"|([^\s,=]+)')
_DATA = re.compile(rb"(?i)(?<![^\s,])data\s*:")
_LABELS = re.compile(r"(?i)(?<![^\s,])(?:(row|col|column|matrix|level|lev)\s+)?labels\s*(:|embedded\s*:?)")
_SETTING = re.compile(
    r"(?i)(?<![^\s,])(n[rcm]?(?=\s*=?\s*[0-9])|format(?=\s*=|\s+\w)|diagonal|datafile)\s*=?\s*([^\s,]+)"
)
_SHORT_NAMES = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "nl1": "nodelist1",
    "nl2": "nodelist2",
    "nl1b": "nodelist1b",
    "el1": "edgelist1",
    "el2": "edgelist2",
    "nodelist": "nodelist1",
    "edgelist": "edgelist1",
    "full": "fullmatrix",
}
_MATRICES = ("fullmatrix", "upperhalf", "lowerhalf")
_LISTS = ("edgelist1", "edgelist2", "nodelist1", "nodelist2", "nodelist1b")

# A relation, a row and a column, each counted from 0, and what stands there.
_Entry: TypeAlias = tuple[int, int, int, str]


@dataclass(repr=False)
class _Axis:
    """The rows or the columns. Embedded labels take their places as they are met."""

    size: int
    labels: list[str] = field(default_factory=list)
    is_embedded: bool = False
    places: dict[str, int] = field(default_factory=dict)

    def place(self, word: str, line: int) -> int:
        if not self.is_embedded:
            if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= self.size:
                raise DataError(f"line {line} has a node that is not a number within the size at the top.")
            return int(word) - 1
        if len(self.places) < len(self.labels):
            self.places = {label.casefold(): place for place, label in enumerate(self.labels)}
        # UCINET does not tell capitals from small letters.
        place = self.places.setdefault(word.casefold(), len(self.labels))
        if place == len(self.labels):
            self.labels.append(word)
        if place >= self.size:
            raise DataError(f"line {line} brings more labels than the size at the top allows.")
        return place

    def label(self, place: int) -> Record:
        label = node_label(self.labels[place]) if place < len(self.labels) else None
        return place + 1 if label is None else label


@dataclass(repr=False)
class _Preamble:
    layout: str
    rows: _Axis
    columns: _Axis
    relations: _Axis
    has_diagonal: bool


def read_dl(text: bytes, options: GraphOptions) -> Pairs:
    data = _DATA.search(text)
    if data is None:
        raise DataError(
            "it has no DATA: section. If the data is in another file, paste it in below that word."
        )
    top = _preamble(text[: data.start()].decode())
    chosen = _chosen_relation(top.relations, options)
    above = text.count(b"\n", 0, data.end())
    lines = ((above + number, _words(line)) for number, line in numbered_lines(text[data.end() :]))
    read: Callable[[_Preamble, Iterator[Row]], Iterator[_Entry]] = (
        _matrices if top.layout in _MATRICES else _lists
    )
    ties = [entry[1:] for entry in read(top, lines) if entry[0] == chosen]
    if options.labels == "id":
        top.rows.labels, top.columns.labels = [], []
    for axis in (top.rows, top.columns):
        if len({axis.label(place) for place in range(len(axis.labels))}) < len(axis.labels):
            raise DataError("two of its nodes have the same label. Pass labels='id' to number them instead.")
    labelled = [(top.rows.label(row), top.columns.label(column)) for row, column, _ in ties]
    is_two_mode = top.rows is not top.columns
    pairs = (
        two_mode_pairs(labelled, map(node_label, top.columns.labels))
        if is_two_mode
        else Pairs.of(labelled, "")
    )
    pairs.form, pairs.mutual = "UCINET DL", top.layout.endswith("half")
    pairs.weights = [value for *_, value in ties]
    pairs.declared = top.rows.size + top.columns.size * is_two_mode
    return pairs


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _preamble(text: str) -> _Preamble:
    opening, *parts = _LABELS.split(text)
    labels: dict[str, list[str]] = {}
    embedded: set[str] = set()
    phrases = opening
    for axis, ending, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        axis = {"column": "col", "level": "matrix", "lev": "matrix"}.get(
            (axis or "").lower(), (axis or "").lower()
        )
        # A list of labels runs on to the next phrase that has an equals sign or is about the diagonal.
        phrase = re.search(
            r"(?i)(?<![^\s,])(?:(?:n[rcm]?|format)\s*=|diagonal\s*=?\s*(?:absent|present))", rest
        )
        end = 0 if ending != ":" else phrase.start() if phrase else len(rest)
        if ending == ":":
            labels[axis] = _words(rest[:end])
        else:
            embedded.add(axis)
        phrases += " " + rest[end:]
    settings = {name.lower(): value.lower() for name, value in _SETTING.findall(phrases)}
    layout = settings.get("format", "fullmatrix")
    layout = _SHORT_NAMES.get(layout, layout)
    if layout not in (*_MATRICES, *_LISTS):
        raise DataError(f"its DL format is not one of {', '.join((*_MATRICES, *_LISTS))}. Export it as one.")

    def axis_of(name: str, size: str) -> _Axis:
        given = settings.get(size, settings.get("n", ""))
        if not re.fullmatch("[0-9]{1,9}", given):
            raise DataError("it does not give its size, as N= or as NR= and NC=.")
        listed = labels.get(name, labels.get("", []))
        if listed and len(listed) != int(given):
            raise DataError("it does not list one label for each node. A label with a space needs quotes.")
        return _Axis(int(given), listed, bool({name, ""} & embedded))

    rows, columns = axis_of("row", "nr"), axis_of("col", "nc")
    is_alike = rows.size == columns.size and (
        rows.labels == columns.labels or not rows.labels or not columns.labels
    )
    is_square = "nr" not in settings or (bool(rows.labels) and rows.labels == columns.labels)
    if is_alike and is_square and not layout.endswith("2") and rows.is_embedded == columns.is_embedded:
        rows.labels, columns = rows.labels or columns.labels, rows
    relations = _Axis(
        int(settings.get("nm", "1")[:9]) if settings.get("nm", "1").isdecimal() else 1,
        labels.get("matrix", []),
    )
    return _Preamble(layout, rows, columns, relations, settings.get("diagonal") not in ("absent", "no"))


def _chosen_relation(relations: _Axis, options: GraphOptions) -> int:
    if options.sheet is not None:
        return find_column(options.sheet, relations.labels or None, relations.size, "sheet")
    if relations.size > 1:
        raise DataError(
            f"it holds {relations.size} relations. Pass sheet=0 for the first, or choose another by its "
            "position or its label."
        )
    return 0


def _matrices(top: _Preamble, lines: Iterator[Row]) -> Iterator[_Entry]:
    """A row may run over several lines, so the entries are counted and the lines are not."""
    words = ((number, word) for number, line in lines for word in line if word != "!")

    def take() -> tuple[str, int]:
        for number, word in words:
            return word, number
        raise DataError("it has fewer entries than its size needs, so it may be cut short.")

    for relation in range(top.relations.size):
        width = top.columns.size
        places = (
            [top.columns.place(*take()) for _ in range(width)] if top.columns.is_embedded else range(width)
        )
        for index in range(top.rows.size):
            row = top.rows.place(*take()) if top.rows.is_embedded else index
            start = index if top.layout == "upperhalf" else 0
            for column in range(start, index + 1 if top.layout == "lowerhalf" else width):
                if column != index or top.has_diagonal:
                    word, number = take()
                    if _is_tie(word, number):
                        yield relation, row, places[column], word
    for number, _ in words:
        raise DataError(f"line {number} has more entries than the size at the top allows.")


def _lists(top: _Preamble, lines: Iterator[Row]) -> Iterator[_Entry]:
    relation = position = 0
    for number, words in lines:
        if words == ["!"]:
            relation, position = relation + 1, 0
        elif words:
            if relation >= top.relations.size:
                raise DataError(f"line {number} starts more relations than NM= announces.")
            # In nodelist1b a line's place is its node, and it starts with how many follow.
            row = position if top.layout == "nodelist1b" else top.rows.place(words[0], number)
            position += 1
            is_edge = top.layout.startswith("edge")
            for column in [top.columns.place(word, number) for word in words[1 : 2 if is_edge else None]]:
                if not is_edge or len(words) < 3 or _is_tie(words[2], number):
                    yield relation, row, column, words[2] if is_edge and words[2:] else "1"


def _is_tie(word: str, number: int) -> bool:
    """UCINET writes a missing value as 1E38 or more."""
    return word != "0" and marks_tie(word, f"line {number}") and not re.search(r"(?i)e\+?0*3[78]$", word)
