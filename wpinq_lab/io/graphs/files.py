"""Choosing the reader for a graph file: by the caller's word, by how it starts, or by its extension."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.edges import read_adjacency_list, read_edges
from wpinq_lab.io.graphs.gml import read_gml
from wpinq_lab.io.graphs.matrix import is_labelled_matrix, read_matrix
from wpinq_lab.io.graphs.matrix_market import BANNER, read_matrix_market
from wpinq_lab.io.graphs.pajek import read_pajek
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.graphs.xml_graphs import read_xml_graph
from wpinq_lab.io.grid.text import Grid, text_grid
from wpinq_lab.io.grid.workbook import sheet_grid
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.decoding import as_utf8
from wpinq_lab.io.raw.unpacking import reading, unpack
from wpinq_lab.io.raw.writing import FilePath

_READERS: dict[str | None, Callable[[bytes, GraphOptions], Pairs]] = {
    "mtx": read_matrix_market,
    "gml": read_gml,
    "graphml": read_xml_graph,
    "gexf": read_xml_graph,
    "pajek": read_pajek,
}
_OPENINGS = {
    "mtx": BANNER,
    "graphml": re.compile(rb"(?i)\s*+<(?:\?xml|!--|!doctype|graphml|gexf|html)"),
    "pajek": re.compile(rb"(?:\s*+[#%][^\n]*+)*+\s*+\*(?i:vertices|network|arcs|edges)(?i:list)?\s"),
    "gml": re.compile(rb"(?:\s*+(?:#|Creator |Version )[^\n]*+)*+\s*+graph\s*+\["),
}
_EXTENSIONS = {f".{name}": name for name in ("mtx", "gml", "graphml", "gexf", "adjlist")} | {".paj": "pajek"}
_KONECT_BIPARTITE = re.compile(rb"% *bip\b")
_FOREIGN = re.compile(
    rb"""\s*+(?:[\[{]\s*+[\[{("']|[\[(][^\n,()\[\]]*+,[^\n()\[\]]*+[\])],?\n"""
    rb"|(?:strict )?(?:di)?graph\b[^\n,;\t]{0,200}\{|```)"
)


def pairs_from_file(path: FilePath, options: GraphOptions) -> Pairs:
    with reading(path):
        content = unpack(path, options.member)
        if content.is_workbook:
            if options.format in _READERS:
                raise DataError(f"it is a workbook, which cannot have format={options.format!r}.")
            return _from_grid(sheet_grid(content.data, options), options.format, options)
        if options.format is None:
            content.refuse_foreign_format()
        notes: list[str] = []
        text, extension = as_utf8(content.data, options.encoding, notes), content.extension
        del content
        form = options.format or _format_of(text, extension)
        if form in _READERS:
            options.refuse_unused(("format", "encoding", "member", "labels"), "this format")
            pairs = _READERS[form](text, options)
        else:
            if form == "adjlist" and options.comments is None:
                options = dataclasses.replace(options, comments="#")
            pairs = _from_grid(text_grid(text, extension, options), form, options)
            if _KONECT_BIPARTITE.match(text):
                pairs.split_sides()
        pairs.notes += notes
        return pairs


def _format_of(text: bytes, extension: str) -> str | None:
    if _FOREIGN.match(text):
        raise DataError(
            "it looks like JSON, Python, DOT or Markdown, which are not read. Load it with NetworkX and "
            "pass the graph, or pass format='edges' if it is an edge list."
        )
    by_opening = (name for name, opening in _OPENINGS.items() if opening.match(text))
    return next(by_opening, _EXTENSIONS.get(extension))


def _from_grid(grid: Grid, form: str | None, options: GraphOptions) -> Pairs:
    if form == "adjlist":
        return read_adjacency_list(grid, options)
    if form == "matrix" or (not options.lists_edges and is_labelled_matrix(grid)):
        return read_matrix(grid, options)
    return read_edges(grid, options)
