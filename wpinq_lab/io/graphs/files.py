"""Choosing the reader for a graph file: by the caller's word, by how it starts, or by its extension."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.arrays import pairs_from_parquet
from wpinq_lab.io.graphs.formats import pajek, ucinet
from wpinq_lab.io.graphs.formats.edges import read_edges
from wpinq_lab.io.graphs.formats.foreign import refuse_foreign_graph
from wpinq_lab.io.graphs.formats.gml import read_gml
from wpinq_lab.io.graphs.formats.lists import read_adjacency_list, read_sif
from wpinq_lab.io.graphs.formats.matrix import is_labelled_matrix, read_matrix, read_two_mode
from wpinq_lab.io.graphs.formats.matrix_market import BANNER, read_matrix_market
from wpinq_lab.io.graphs.formats.xml_graphs import read_xml_graph
from wpinq_lab.io.graphs.objects import IN_MEMORY
from wpinq_lab.io.graphs.simplify import Pairs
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
    "pajek": pajek.read_pajek,
    "dl": ucinet.read_dl,
    "sif": read_sif,
}
_OPENINGS = {
    "mtx": BANNER,
    "graphml": re.compile(rb"(?i)\s*+<(?:\?xml|!--|!doctype|graphml|gexf|html)"),
    "pajek": pajek.OPENING,
    "dl": ucinet.OPENING,
    "gml": re.compile(rb"(?:\s*+(?:#|Creator |Version )[^\n]*+)*+\s*+graph\s*+\["),
}
_EXTENSIONS = {f".{name}": name for name in ("mtx", "gml", "graphml", "gexf", "adjlist", "dl", "sif")} | {
    ".paj": "pajek"
}
_KONECT = re.compile(rb"% *(?:a?sym|bip) +[a-z]+\s")
_KONECT_BIPARTITE = re.compile(rb"% *bip\b")


def pairs_from_file(path: FilePath, options: GraphOptions) -> Pairs:
    with reading(path):
        content = unpack(path, options.member)
        if content.is_workbook:
            if options.format in _READERS:
                raise DataError(f"it is a workbook, which cannot have format={options.format!r}.")
            return _from_grid(sheet_grid(content.data, options), options.format, options)
        if content.is_parquet:
            options.refuse_unused((*IN_MEMORY, "member", *["header"] * bool(options.header)), "Parquet")
            return pairs_from_parquet(content.data, options)
        if options.format is None:
            content.refuse_foreign_format()
        notes: list[str] = []
        text, extension = as_utf8(content.data, options.encoding, notes), content.extension
        del content
        form = options.format or _format_of(text, extension, options)
        if form in _READERS:
            own = ["sheet"] * (form == "dl") + ["weight"] * (form in ("gml", "graphml", "gexf"))
            options.refuse_unused(("format", "encoding", "member", "labels", *own), "this format")
            pairs = _READERS[form](text, options)
        else:
            if form == "adjlist" and options.comments is None:
                options = dataclasses.replace(options, comments="#")
            if _KONECT.match(text) and form is None and options.source is None:
                options = dataclasses.replace(options, source=0, target=1)
            pairs = _from_grid(text_grid(text, extension, options), form, options)
            if _KONECT_BIPARTITE.match(text) and form != "two-mode":
                pairs.split_sides()
        pairs.notes += notes
        return pairs


def _format_of(text: bytes, extension: str, options: GraphOptions) -> str | None:
    refuse_foreign_graph(text)
    if options.source is not None and extension in (".sif", ".adjlist"):
        return None
    by_opening = (name for name, opening in _OPENINGS.items() if opening.match(text))
    return next(by_opening, _EXTENSIONS.get(extension))


def _from_grid(grid: Grid, form: str | None, options: GraphOptions) -> Pairs:
    if form == "adjlist":
        return read_adjacency_list(grid, options)
    if options.reads_a_matrix or (not options.lists_edges and is_labelled_matrix(grid)):
        options.refuse_unused(set(vars(options)) - {"missing", "split", "weight"}, "a matrix")
        return read_two_mode(grid, options) if form == "two-mode" else read_matrix(grid, options)
    pairs = read_edges(grid, options)
    if form == "two-mode":
        pairs.split_sides()
    return pairs
