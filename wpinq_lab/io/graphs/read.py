"""The one way in for graphs, protected or not."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.files import pairs_from_file
from wpinq_lab.io.graphs.objects import pairs_from_object
from wpinq_lab.io.graphs.simplify import ReadReport, simplify
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.writing import real_path, remember_input

if TYPE_CHECKING:
    import networkx as nx

_origins: WeakKeyDictionary[nx.Graph, Path] = WeakKeyDictionary()


def load_graph(data: Any, *, directed: bool = False, **options: Any) -> tuple[EdgeList, ReadReport]:
    """A file or an object as a simple graph, in silence. This process will not write over the file.

    >>> graph, report = load_graph([("b", "a"), ("a", "b"), ("c", "c")])
    >>> graph.pairs(), report.reversed, report.self_loops
    ([('a', 'b')], 1, 1)
    """
    loaded = _load(data, directed, options)
    if isinstance(data, str | os.PathLike):
        remember_input(data)
    return loaded


def read_graph(path: Any, *, directed: bool = False, quiet: bool = False, **options: Any) -> nx.Graph:
    """Read a graph with no protection: for public data, and for the data's owner.

    It is read exactly as ``Session.protect_graph`` reads it. A report of what was read, merged and dropped
    is kept in ``graph.graph["report"]``, and goes to standard error unless ``quiet``. Where a file is
    ambiguous, the error names the option that settles it: ``format``, ``source``, ``target``, ``header``,
    ``delimiter``, ``encoding``, ``skip``, ``footer``, ``comments``, ``sheet``, ``member`` or ``labels``.

    >>> from pathlib import Path
    >>> _ = Path("friends.txt").write_text("1 2\\n2 1\\n2 3\\n3 3\\n")
    >>> graph = wl.read_graph("friends.txt", quiet=True)
    >>> list(graph.edges)
    [(1, 2), (2, 3)]
    >>> print(graph.graph["report"])
    Read 4 pairs (edge list): 3 nodes and 2 undirected edges.
    Merged 0 repeated and 1 reversed. Dropped 1 self-loop and 0 nodes with no edge...
    """
    edges, report = _load(path, directed, options)
    graph = edges.to_networkx()
    graph.graph["report"] = str(report)
    if isinstance(path, str | os.PathLike):
        _origins[graph] = real_path(path)
    if not quiet:
        print(report, file=sys.stderr)
    return graph


def origin_of(graph: nx.Graph) -> Path | None:
    return _origins.get(graph)


def _load(data: Any, directed: bool, given: dict[str, Any]) -> tuple[EdgeList, ReadReport]:
    if directed not in (True, False):
        raise DataError("directed= must be True or False.")
    options = GraphOptions.checked(given)
    read = pairs_from_file if isinstance(data, str | os.PathLike) else pairs_from_object
    return simplify(read(data, options), bool(directed))
