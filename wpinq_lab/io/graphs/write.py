"""Writing a graph in the format that the file's extension names."""

from __future__ import annotations

import bz2
import gzip
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import WEIGHTED, EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded
from wpinq_lab.io.graphs.attributes import as_node_table, of_one_type, written_columns
from wpinq_lab.io.graphs.objects import pairs_from_object
from wpinq_lab.io.graphs.read import origin_of
from wpinq_lab.io.graphs.weights import checked_weights
from wpinq_lab.io.grid.cells import guard_text, node_label
from wpinq_lab.io.grid.columns import named_ends
from wpinq_lab.io.grid.frames import is_instance
from wpinq_lab.io.grid.sheets import DELIMITERS, quoted, write_sheet
from wpinq_lab.io.grid.text import HEAD_ROWS
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.writing import FilePath, atomic_write, check_writable, real_path, warn_if_unfinished
from wpinq_lab.records import Record, canonical

if TYPE_CHECKING:
    import networkx as nx

_Writer: TypeAlias = Callable[[EdgeList, IO[bytes]], None]

# NetworkX cuts a line at #, igraph at any space, and neither takes quotes off.
_BREAKS_AN_EDGE_LIST = re.compile(r'[\s#]|^[%"]')
# What NetworkX takes for GEXF's own structure.
_GEXF_WORDS = ("id", "pid", "start", "end", "viz", "parents", "spells", "slices", "key")
_ROWS_PER_WRITE = 100_000
_NOT_WRITABLE = re.compile("[\x00-\x08\x0a-\x1f\ud800-\udfff\ufffe\uffff]")


def write_graph(graph: nx.Graph | EdgeList, path: FilePath) -> None:
    """Write a graph's nodes and edges, whole or not at all, and never over the file it was read from.

    The extension chooses the format: ``.txt``, ``.edges`` or ``.edgelist`` for an edge list, ``.csv``,
    ``.tsv``, ``.graphml``, ``.gexf``, ``.gml`` or ``.mtx``. Add ``.gz`` or ``.bz2`` to compress it. GraphML,
    GEXF and GML keep direction and node attributes. Beside ``x.csv``, attributes go to ``x.nodes.csv``.
    Every format keeps the weights of a synthetic graph, or of any with ``graph.graph["weighted"] = True``.
    It warns if the graph is of a run that had not finished.

    >>> wl.write_graph(nx.path_graph(3), "path.csv")
    >>> from pathlib import Path
    >>> print(Path("path.csv").read_text())
    Source,Target
    0,1
    1,2
    """
    extension, packing = _format_of(path)
    if not isinstance(graph, EdgeList):
        if not is_instance(graph, "networkx", "Graph"):
            raise DataError(
                f"write_graph takes a NetworkX graph and then a path, not a {type(graph).__name__}."
            )
        check_writable(path, origin := origin_of(graph))
        warn_if_unfinished(graph.graph, path)
        pairs = pairs_from_object(graph, GraphOptions())
        weights = None
        if graph.graph.get(WEIGHTED):
            weights = checked_weights([weight for *_, weight in graph.edges(data="weight")])
        table = as_node_table(pairs.attributes or {})
        graph = EdgeList(pairs.labels or [], pairs.ends, graph.is_directed(), table, weights)
    else:
        origin = None
    # Neither file takes its place until both are whole.
    with ExitStack() as stack:
        if graph.nodes is not None and graph.nodes.columns and (beside := node_table_path(path)):
            _check_node_table_path(beside, path, origin)
            _write_node_table(DELIMITERS[extension], graph, stack.enter_context(_packed(beside, packing)))
        _WRITERS[extension](graph, stack.enter_context(_packed(path, packing)))


def node_table_path(out: FilePath) -> Path | None:
    """Where `write_graph` puts the node attributes, if they go into a file of their own.

    >>> node_table_path("school.csv.gz").name, node_table_path("school.gml")
    ('school.nodes.csv.gz', None)
    """
    extension, packing = _format_of(out)
    name, ending = Path(out).name, len(extension + packing)
    return Path(out).with_name(f"{name[:-ending]}.nodes{name[-ending:]}") if extension in DELIMITERS else None


def keeps_attributes(out: FilePath) -> bool:
    """Whether `write_graph` would write the nodes' attributes, in this file or beside it.

    >>> keeps_attributes("school.gml.gz"), keeps_attributes("school.txt")
    (True, False)
    """
    return _format_of(out)[0] in (*DELIMITERS, ".graphml", ".gexf", ".gml")


def keeps_nodes(out: FilePath, graph: EdgeList) -> bool:
    """Whether `write_graph` would write the nodes that have no edge."""
    if node_table_path(out):
        return bool(graph.nodes and graph.nodes.columns)
    return _WRITERS[_format_of(out)[0]] is not _write_edge_list


def check_output(out: FilePath, *inputs: FilePath | None, with_attributes: bool = False) -> None:
    """Refuse a path that `write_graph` could not write, before any budget is spent on its content.

    >>> check_output("synthetic.graphml", "secret.txt")
    """
    beside = node_table_path(out)
    check_writable(out, *inputs)
    if with_attributes and beside:
        _check_node_table_path(beside, out, *inputs)


def _check_node_table_path(beside: Path, out: FilePath, *inputs: FilePath | None) -> None:
    """Nobody typed this name, so a file that has it is replaced only together with the edges beside it."""
    check_writable(beside, *inputs)
    if real_path(beside).exists() and not real_path(out).exists():
        raise DataError(f"Cannot write {out}: its node table would replace {beside}. Choose another name.")


@contextmanager
def _packed(path: FilePath, packing: str) -> Iterator[IO[bytes]]:
    with atomic_write(path) as file:
        if not packing:
            yield file
            return
        is_gzip = packing == ".gz"
        with gzip.GzipFile("", "wb", 6, file, mtime=0) if is_gzip else bz2.BZ2File(file, "wb") as packed:
            yield cast(IO[bytes], packed)


def _format_of(path: FilePath) -> tuple[str, str]:
    """The extension that names the format, and the one that names the packing, if any."""
    real_path(path)
    name = Path(Path(path).name.lower())
    packing = name.suffix if name.suffix in (".gz", ".bz2") else ""
    extension = Path(name.stem).suffix if packing else name.suffix
    if extension not in _WRITERS:
        raise DataError(
            f"Cannot tell a format from the name {path}. End it in one of {', '.join(_WRITERS)}, "
            "and add .gz or .bz2 to compress it."
        )
    return extension, packing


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


def _write_rows(
    file: IO[bytes],
    edges: NDArray[np.integer],
    texts: Sequence[str],
    delimiter: str,
    weights: NDArray[np.float64] | None,
) -> None:
    for start in range(0, len(edges), _ROWS_PER_WRITE):
        sources, targets = edges[start : start + _ROWS_PER_WRITE].T.tolist()
        lines = [f"{texts[a]}{delimiter}{texts[b]}\n" for a, b in zip(sources, targets, strict=True)]
        if weights is not None:
            own = weights[start : start + _ROWS_PER_WRITE].tolist()
            lines = [f"{line[:-1]}{delimiter}{canonical(w)}\n" for line, w in zip(lines, own, strict=True)]
        file.write("".join(lines).encode())


def _write_edge_list(graph: EdgeList, file: IO[bytes]) -> None:
    """It has no header, comment or quote, which NetworkX's and igraph's readers do not both allow."""
    texts, edges, degrees = _spelled(graph.labels), graph.edges, graph.degrees()
    if _are_integers(graph.labels) or not len(edges):
        return _write_rows(file, edges, texts, " ", graph.edge_weights)
    # With no header, the first row is known for an edge by the node that it shares with another.
    order = np.roll(np.arange(len(edges)), -int(np.argmax(degrees[edges].max(axis=1) > 1)))
    edges, weights = edges[order], None if graph.edge_weights is None else graph.edge_weights[order]
    looks_like_a_header = any(named_ends([texts[a], texts[b]]) for a, b in edges[:HEAD_ROWS].tolist())
    if looks_like_a_header or any(
        _BREAKS_AN_EDGE_LIST.search(texts[node]) for node in np.flatnonzero(degrees)
    ):
        raise DataError(
            "Some node labels would not survive a plain edge list: they hold a space or #, start with % or "
            "a quote, or read as a header. Use .graphml or .csv instead."
        )
    return _write_rows(file, edges, texts, "\t", weights)


def _write_spreadsheet(delimiter: str, graph: EdgeList, file: IO[bytes]) -> None:
    texts = [quoted(text, delimiter) for text in _spelled(graph.labels, guard_text)]
    # Without a byte-order mark, Excel reads accents in the local code page.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    header = ["Source", "Target", *["Weight"] * (graph.edge_weights is not None)]
    file.write(f"{delimiter.join(header)}\n".encode(encoding))
    _write_rows(file, graph.edges, texts, delimiter, graph.edge_weights)


def _write_node_table(delimiter: str, graph: EdgeList, file: IO[bytes]) -> None:
    columns = written_columns(graph.nodes, graph.labels, lambda name, _: name + "_" * (folded(name) == "id"))
    rows = [("Id", *columns), *zip(graph.labels, *columns.values(), strict=True)]
    write_sheet(file, rows, delimiter)


def _write_matrix_market(graph: EdgeList, file: IO[bytes]) -> None:
    size, symmetry = len(graph.labels), "general" if graph.directed else "symmetric"
    field = "pattern" if graph.edge_weights is None else "real"
    file.write(f"%%MatrixMarket matrix coordinate {field} {symmetry}\n".encode())
    file.write(f"{size} {size} {len(graph.edges)}\n".encode())
    edges: NDArray[np.integer] = graph.edges
    # Nodes that are already numbered from 0 or 1 keep their order, whatever order the graph lists them in.
    if _are_integers(graph.labels):
        edges = np.argsort(np.argsort(np.array(graph.labels)))[edges]
    lower_triangle = edges if graph.directed else np.sort(edges, axis=1)[:, ::-1]
    _write_rows(file, lower_triangle, [str(number) for number in range(1, size + 1)], " ", graph.edge_weights)


def _with_attributes(graph: EdgeList, respell: Callable[[str, list[Record]], str]) -> nx.Graph:
    """These formats have no missing value, so a node goes without the attribute."""
    texts = _spelled(graph.labels)
    written = EdgeList(texts, graph.edges, graph.directed).to_networkx()
    if graph.edge_weights is not None:  # All of one type, or GraphML would declare two keys.
        ties = zip(graph.edges.tolist(), graph.edge_weights.tolist(), strict=True)
        written.add_weighted_edges_from((texts[a], texts[b], weight) for (a, b), weight in ties)
    for name, values in written_columns(graph.nodes, graph.labels, respell).items():
        for text, value in zip(texts, of_one_type(values), strict=True):
            if value is not None:
                written.nodes[text][name] = value
    return written


def _write_graphml(graph: EdgeList, file: IO[bytes]) -> None:
    import networkx as nx

    nx.write_graphml(_with_attributes(graph, lambda name, _: name), file)


def _write_gexf(graph: EdgeList, file: IO[bytes]) -> None:
    import networkx as nx

    def respell(name: str, values: list[Record]) -> str:
        is_no_label = name == "label" and not all(isinstance(value, str) for value in values)
        return name + "_" * (name in _GEXF_WORDS or is_no_label)

    nx.write_gexf(_with_attributes(graph, respell), file)


def _write_gml(graph: EdgeList, file: IO[bytes]) -> None:
    import networkx as nx

    def respell(name: str, values: list[Record]) -> str:
        key = re.sub(
            "[^A-Za-z0-9]", "_", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        )
        # NetworkX and igraph take inf and nan for numbers, wherever they stand.
        return "x" * (not key[:1].isalpha()) + key + "_" * (key.lower() in ("id", "label", "inf", "nan"))

    # igraph knows these two entities only by their names.
    for line in nx.generate_gml(_with_attributes(graph, respell)):
        file.write(f"{line}\n".replace("&#34;", "&quot;").replace("&#38;", "&amp;").encode())


_WRITERS: dict[str, _Writer] = {
    ".txt": _write_edge_list,
    ".edges": _write_edge_list,
    ".edgelist": _write_edge_list,
    **{extension: partial(_write_spreadsheet, delimiter) for extension, delimiter in DELIMITERS.items()},
    ".graphml": _write_graphml,
    ".gexf": _write_gexf,
    ".gml": _write_gml,
    ".mtx": _write_matrix_market,
}
