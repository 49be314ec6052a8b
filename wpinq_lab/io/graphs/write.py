"""Writing a graph in the format that the file's extension names."""

from __future__ import annotations

import bz2
import gzip
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.objects import is_instance, pairs_from_object
from wpinq_lab.io.graphs.read import origin_of
from wpinq_lab.io.grid.cells import guard_text, node_label
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.writing import FilePath, atomic_write, check_writable, real_path
from wpinq_lab.records import Record

if TYPE_CHECKING:
    import networkx as nx

_ROWS_PER_WRITE = 100_000
_NOT_WRITABLE = re.compile("[\x00-\x08\x0a-\x1f\ud800-\udfff\ufffe\uffff]")


def write_graph(graph: nx.Graph | EdgeList, path: FilePath) -> None:
    """Write a graph's nodes and edges, whole or not at all, and never over the file it was read from.

    The extension chooses the format: ``.txt``, ``.edges`` or ``.edgelist`` for an edge list, ``.csv``,
    ``.tsv``, ``.graphml``, ``.gexf`` or ``.mtx``. Add ``.gz`` or ``.bz2`` to compress it.

    >>> wl.write_graph(nx.path_graph(3), "path.csv")
    >>> print(open("path.csv").read())
    Source,Target
    0,1
    1,2
    """
    write, packing = _format_of(path)
    if not isinstance(graph, EdgeList):
        if not is_instance(graph, "networkx", "Graph"):
            raise DataError(
                f"write_graph takes a NetworkX graph and then a path, not a {type(graph).__name__}."
            )
        check_writable(path, origin_of(graph))
        pairs = pairs_from_object(graph, GraphOptions())
        graph = EdgeList(pairs.labels or [], pairs.ends, graph.is_directed())
    with ExitStack() as stack:
        file: Any = stack.enter_context(atomic_write(path))
        if packing == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0))
        elif packing == ".bz2":
            file = stack.enter_context(bz2.BZ2File(file, "wb"))
        write(graph, file)


def check_output(out: FilePath, *inputs: FilePath | None) -> None:
    """Refuse a path that `write_graph` could not write, before any budget is spent on its content.

    >>> check_output("synthetic.graphml", "secret.txt")
    """
    _format_of(out)
    check_writable(out, *inputs)


def _format_of(path: FilePath) -> tuple[Callable[[EdgeList, Any], None], str]:
    real_path(path)
    name = Path(Path(path).name.lower())
    packing = name.suffix if name.suffix in (".gz", ".bz2") else ""
    extension = Path(name.stem).suffix if packing else name.suffix
    if extension not in _WRITERS:
        raise DataError(
            f"Cannot tell a format from the name {path}. End it in one of {', '.join(_WRITERS)}, "
            "and add .gz or .bz2 to compress it."
        )
    return _WRITERS[extension], packing


def _spelled(labels: Sequence[Record], spell_text: Callable[[str], str] = str) -> list[str]:
    """The labels as text. Two nodes that would read back as one are refused."""
    texts = [str(label) if isinstance(label, int | float) else spell_text(str(label)) for label in labels]
    if _are_integers(labels):
        return texts
    read_back = set(map(node_label, texts))
    if None in read_back or len(read_back) < len(texts) or any(map(_NOT_WRITABLE.search, texts)):
        raise DataError(
            "Some node labels are blank, hold control characters, or are alike as text (such as 7 and '7'). "
            "Relabel them, for instance with networkx.convert_node_labels_to_integers."
        )
    return texts


def _are_integers(labels: Sequence[Record]) -> bool:
    return all(type(label) is int for label in labels)


def _quoted(text: str, delimiter: str) -> str:
    # A spreadsheet may split at a semicolon or a tab, whichever delimiter the file has.
    needs_quotes = text.startswith(("#", "%")) or any(mark in text for mark in f'{delimiter};\t"\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _write_rows(file: Any, edges: Any, texts: Sequence[str], delimiter: str) -> None:
    for start in range(0, len(edges), _ROWS_PER_WRITE):
        sources, targets = edges[start : start + _ROWS_PER_WRITE].T.tolist()
        lines = [f"{texts[a]}{delimiter}{texts[b]}\n" for a, b in zip(sources, targets, strict=True)]
        file.write("".join(lines).encode())


def _write_edge_list(graph: EdgeList, file: Any) -> None:
    delimiter = " " if _are_integers(graph.labels) else "\t"
    if delimiter == "\t":
        file.write(b"# source\ttarget\n")
    _write_rows(file, graph.edges, [_quoted(text, delimiter) for text in _spelled(graph.labels)], delimiter)


def _write_spreadsheet(delimiter: str, graph: EdgeList, file: Any) -> None:
    texts = [_quoted(text, delimiter) for text in _spelled(graph.labels, guard_text)]
    # Without a byte-order mark, Excel reads accents in the local code page.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    file.write(f"Source{delimiter}Target\n".encode(encoding))
    _write_rows(file, graph.edges, texts, delimiter)


def _write_matrix_market(graph: EdgeList, file: Any) -> None:
    size, symmetry = len(graph.labels), "general" if graph.directed else "symmetric"
    file.write(f"%%MatrixMarket matrix coordinate pattern {symmetry}\n".encode())
    file.write(f"{size} {size} {len(graph.edges)}\n".encode())
    edges: Any = graph.edges
    # Nodes that are already numbered from 0 or 1 keep their order, whatever order the graph lists them in.
    if _are_integers(graph.labels):
        edges = np.argsort(np.argsort(np.array(graph.labels)))[edges]
    lower_triangle = edges if graph.directed else np.sort(edges, axis=1)[:, ::-1]
    _write_rows(file, lower_triangle, [str(number) for number in range(1, size + 1)], " ")


def _write_xml(writer: str, graph: EdgeList, file: Any) -> None:
    import networkx as nx

    getattr(nx, writer)(EdgeList(_spelled(graph.labels), graph.edges, graph.directed).to_networkx(), file)


_WRITERS: dict[str, Callable[[EdgeList, Any], None]] = {
    ".txt": _write_edge_list,
    ".edges": _write_edge_list,
    ".edgelist": _write_edge_list,
    ".csv": partial(_write_spreadsheet, ","),
    ".tsv": partial(_write_spreadsheet, "\t"),
    ".graphml": partial(_write_xml, "write_graphml"),
    ".gexf": partial(_write_xml, "write_gexf"),
    ".mtx": _write_matrix_market,
}
