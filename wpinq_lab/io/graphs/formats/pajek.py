"""Pajek. NetworkX's reader misreads *Arcslist and *Edgeslist, and needs every vertex to be listed."""

from __future__ import annotations

import re
from collections.abc import Mapping

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.formats.declared import DeclaredGraph
from wpinq_lab.io.graphs.matrices import marks_tie
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid import cells
from wpinq_lab.io.grid.text import numbered_lines
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record

_VERTEX = re.compile(r'\s*\S+\s*(?:"(.*?)"(?!\S)|(\S*))')
_BLOCK_COMMENT = re.compile(rb"(?m)^[ \t]*/\*(?:(?:[^*/]|\*(?!/)|/(?!\*))*+\*/|[^\n]*)")
OPENING = re.compile(
    rb"(?:\s*+(?:[#%][^\n]*+|/\*(?:(?:[^*]|\*(?!/))*+\*/|[^\n]*+)))*+\s*+\*(?i:vertices|network|arcs|edges)(?i:list)?\s"
)
_MOST_UNLISTED = 1_000_000
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist")
# The parts of a project file that say something of each vertex. Each has a *Vertices line of its own.
_ANNOTATIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def read_pajek(text: bytes, options: GraphOptions) -> Pairs:
    reader = _Reader(DeclaredGraph("Pajek", uses_labels=options.labels != "id"))
    uncommented = (
        _BLOCK_COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), text) if b"/*" in text else text
    )
    for number, line in numbered_lines(uncommented):
        words = line.split()
        if words and words[0].startswith("*"):
            reader.open_section(words, number)
        elif words and not words[0].startswith(("%", "#")):
            reader.read_line(line, words, number)
    reader.close_section()
    pairs = reader.graph.pairs(options.weight)
    pairs.declared, pairs.is_matrix = reader.size or 0, reader.has_matrix
    pairs.attributes = reader.with_unlisted(pairs.attributes or {})
    return pairs


class _Reader:
    def __init__(self, graph: DeclaredGraph) -> None:
        self.graph = graph
        self.section = ""
        self.size: int | None = None
        # A two-mode network's matrix has a row for each vertex of the first mode, and a column for the rest.
        self.first_mode = 0
        self.entries = 0
        self.has_matrix = False
        self.annotation = ""
        self.annotations: dict[str, list[Record]] = {}

    def open_section(self, words: list[str], number: int) -> None:
        self.close_section()
        name = words[0].lower()
        if self.section in _ANNOTATIONS and name == "*vertices":
            return
        if name not in ("*network", "*vertices", "*matrix", *_LINKS, *_ANNOTATIONS):
            raise DataError(f"line {number} starts a section that Pajek networks do not have.")
        self.has_matrix |= name == "*matrix"
        if name == "*vertices":
            if self.size is not None:
                raise DataError(f"line {number} starts a second network. Save each in a file of its own.")
            self.size = _whole(words[1] if len(words) > 1 else "", number)
            self.first_mode = _whole(words[2], number) if len(words) > 2 else 0
        self.section, self.entries, self.annotation = name, 0, " ".join(words[1:]) or name[1:]

    def close_section(self) -> None:
        size = self.size or 0
        if self.section == "*matrix" and self.entries != (self.first_mode or size) * (size - self.first_mode):
            raise DataError("its *Matrix does not have one entry for each pair of vertices.")

    def read_line(self, line: str, words: list[str], number: int) -> None:
        if self.section == "*vertices":
            vertex = _VERTEX.match(line)
            self.graph.add_node(self._vertex(words[0], number), vertex and (vertex[1] or vertex[2]), number)
        elif self.section in _LINKS:
            # A line may start with the number of its relation, as in "2: 1 3".
            words = words[1:] if words[0].endswith(":") and len(words) > 1 else words
            source = self._vertex(words[0], number)
            is_list = self.section.endswith("list")
            of_edge = {
                "weight": words[2] if not is_list and words[2:] and cells.is_numeric(words[2]) else "1"
            }
            for word in words[1:] if is_list else (words[1:2] or [""]):
                target = self._vertex(word, number)
                self.graph.add_edge(source, target, number, of_edge, mutual=self.section.startswith("*edges"))
        elif self.section == "*matrix":
            for word in words:
                row, column = divmod(self.entries, max((self.size or 0) - self.first_mode, 1))
                self.entries += 1
                if marks_tie(word, f"line {number}"):
                    ends = str(row + 1), str(self.first_mode + column + 1)
                    self.graph.add_edge(*ends, number, {"weight": word}, mutual=False)
        elif self.section in ("*partition", "*vector"):
            self.annotations.setdefault(self.annotation, []).extend(map(_number_or_text, words))
        elif self.section not in _ANNOTATIONS:
            raise DataError(f"line {number} is outside any Pajek section.")

    def with_unlisted(
        self, listed: Mapping[Record, Mapping[str, object]]
    ) -> dict[Record, Mapping[str, object]] | None:
        """The attributes of every vertex up to the count, whether or not it has a line of its own."""
        if self.size is None or self.size > len(listed) + _MOST_UNLISTED:
            return None
        nodes = dict(listed)
        for vertex in range(1, self.size + 1):
            attributes = self.graph.attributes.get(str(vertex))
            if attributes is None:
                nodes.setdefault(vertex, attributes := {})
            for name, values in self.annotations.items():
                attributes[name] = values[vertex - 1] if vertex <= len(values) else None
        return nodes

    def _vertex(self, word: str, number: int) -> str:
        vertex = _whole(word.removeprefix("-"), number)
        if self.size is not None and vertex > self.size:
            raise DataError(f"line {number} has a vertex beyond the count that *Vertices gives.")
        return str(vertex)


def _number_or_text(word: str) -> Record:
    value = cells.number(word)
    return word if value is None else value


def _whole(word: str, number: int) -> int:
    if not re.fullmatch("[0-9]{1,18}", word):
        raise DataError(f"line {number} lacks a whole number where Pajek needs one.")
    return int(word)
