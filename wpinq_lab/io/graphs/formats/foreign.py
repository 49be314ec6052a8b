"""Formats that are not read, known by how they start, so that none is misread as an edge list."""

from __future__ import annotations

import re

from wpinq_lab.errors import DataError

_HEAD_BYTES = 1 << 16
_COMMENTS = rb"(?:\s*+#[^\n]*+)*+\s*+"
_OPENINGS = {
    "JSON or Python": rb"""\s*+(?:[\[{]\s*+[\[{("']|[\[(][^\n,()\[\]]*+,[^\n()\[\]]*+[\])],?\n)""",
    "DOT": rb"\s*+(?:(?://[^\n]*+|/\*.*?\*/)\s*+)*+(?:strict )?(?:di)?graph\b[^\n,;\t]{0,200}\s*+\{",
    "Markdown": rb"\s*+```",
    "GDF": rb"\s*+nodedef>",
    "NetDraw's VNA": rb"\s*+\*(?i:node|tie) (?i:data|properties)",
    "LEDA": _COMMENTS + rb"LEDA\.GRAPH",
    "DIMACS": rb"(?:c(?: [^\n]*+)?\n)*+p [a-z]+ +[0-9]+ +[0-9]+ *\n",
    "Tulip": rb"\s*+\(tlp ",
    "graph6 or sparse6": rb">>(?:graph|sparse)6<<",
    "a multi-line adjacency list": _COMMENTS + rb"(?:\S+ 0\n)*+\S+ [0-9]+\n\S+ \{",
}
_LGL_HEADING = re.compile(rb"(?m)^# (\S+)\n(?!#)(\S+)")


def refuse_foreign_graph(text: bytes) -> None:
    head = text[:_HEAD_BYTES]
    found = next((name for name, opening in _OPENINGS.items() if re.match(opening, head)), None)
    if found or _is_lgl(head):
        raise DataError(
            f"it looks like {found or 'LGL'}, which is not read. Load it with NetworkX or igraph and pass "
            "the graph, or save it as GraphML. Pass format='edges' if it is an edge list after all."
        )


def _is_lgl(head: bytes) -> bool:
    """LGL heads each node's neighbours with "# node", and that node is elsewhere a neighbour itself."""
    if not head.startswith(b"# "):
        return False
    headings = _LGL_HEADING.findall(head)
    if len(headings) < 2 or any(node == neighbour for node, neighbour in headings):
        return False
    starts = set(re.findall(rb"(?m)^[^#\s]\S*", head))
    return any(node in starts for node, _ in headings) and not re.search(rb"(?m)^\S+ +\S+ +\S", head)
