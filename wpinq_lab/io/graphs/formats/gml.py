"""GML. NetworkX's reader refuses repeated arcs, nodes with no label and text that is not ASCII."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from wpinq_lab.errors import DataError
from wpinq_lab.io import limits
from wpinq_lab.io.graphs.formats.declared import DeclaredGraph
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import object_value, tidy
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.xml import too_deep
from wpinq_lab.records import Record

# GML has no escapes, but some programs write \" for a quote. It ends the text only if more GML follows it.
_ENDS_TEXT = r"""[ \t]*\n|\s*\](?:\s|\]|\Z)|\s+\w+\s+(?:\[\s|"|[-+0-9.]+[\s\]])"""
_TOKEN = re.compile(rf'\n|#[^\n]*|"(?:\\"(?!{_ENDS_TEXT})|[^"])*+"|[\[\]"]|[^\s\[\]"]+')
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_REAL = re.compile(r"(?i)[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf)")
_KEYWORDS = ("graph", "node", "edge", "id", "label", "name", "source", "target", "directed")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,32});")


def read_gml(text: bytes, options: GraphOptions) -> Pairs:
    graph = DeclaredGraph("GML", uses_labels=options.labels != "id")
    edges: list[tuple[dict[str, str], int]] = []
    directed: bool | None = None
    for path, values, line in _lists(text.decode()):
        if path == ["graph", "node"]:
            label = next((_unquoted(values[key]) for key in ("label", "name") if key in values), None)
            attributes = graph.add_node(_id(values.get("id")), label, line)
            attributes |= {key: _value(token) for key, token in values.items() if key not in ("id", "label")}
        elif path == ["graph", "edge"]:
            edges.append((values, line))
        elif path == ["graph"]:
            if directed is not None:
                raise DataError(f"line {line} starts a second graph. Save each in a file of its own.")
            directed = _id(values.get("directed")) == "1"
    if directed is None:
        raise DataError("it has no graph in it, so it is not GML. Pass format= if it is something else.")
    for values, line in edges:
        source, target = _id(values.get("source")), _id(values.get("target"))
        graph.add_edge(
            source,
            target,
            line,
            {key: _unquoted(token) for key, token in values.items()},
            mutual=not directed,
        )
        if source not in graph.labels or target not in graph.labels:
            raise DataError(f"line {line} has an edge to a node that is not declared.")
    return graph.pairs(options.weight)


def _lists(text: str) -> Iterator[tuple[list[str], dict[str, str], int]]:
    """Each bracketed list as it closes: the keys that lead to it, its plain tokens, and its first line."""
    path: list[str] = []
    opened: list[tuple[dict[str, str], int]] = [({}, 1)]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n" or token[0] == "#":
            pass
        elif key is None and token == "]" and path:
            yield path, *opened.pop()
            path.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower() if token.lower() in _KEYWORDS else token
        elif key is None or token in ("]", '"'):
            raise DataError(f"line {line} is not valid GML.")
        elif token == "[":
            path.append(key)
            opened.append(({}, line))
            key = None
            if len(path) > limits.MAX_NESTING:
                raise too_deep(line)
        else:
            opened[-1][0][key] = token
            key = None
        line += token.count("\n")
    if path or key:
        raise DataError(f"it ends at line {line} in the middle of a GML list, so it may be cut short.")


def _id(token: str | None) -> str | None:
    """An id is an integer, however it is spelled: 01 and +1 are both 1."""
    return token and (str(int(token)) if _INTEGER.fullmatch(token) else _unquoted(token))


def _value(token: str) -> Record:
    if _REAL.fullmatch(token):
        return int(token) if _INTEGER.fullmatch(token) else object_value(float(token))
    return tidy(_unquoted(token)) or None


def _unquoted(token: str) -> str:
    if token[0] != '"':
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1].replace('\\"', '"'))
