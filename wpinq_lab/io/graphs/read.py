"""The one way in for graphs, protected or not."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeAlias
from weakref import WeakKeyDictionary

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.attributes import as_node_table
from wpinq_lab.io.graphs.files import pairs_from_file
from wpinq_lab.io.graphs.objects import pairs_from_object
from wpinq_lab.io.graphs.simplify import Pairs, ReadReport, simplify
from wpinq_lab.io.grid.ids import has_lookalikes, warn_of_lookalikes
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.writing import FilePath, real_path, remember_input
from wpinq_lab.node_table import NodeTable

if TYPE_CHECKING:
    import networkx as nx


class _Shaped(Protocol):
    """A frame, an array or a sparse matrix of any library."""

    @property
    def shape(self) -> tuple[int, ...]: ...


# NetworkX graphs, mappings and pairs are all iterables.
GraphData: TypeAlias = FilePath | Iterable[object] | _Shaped | EdgeList

_origins: WeakKeyDictionary[nx.Graph, Path] = WeakKeyDictionary()


def load_graph(
    data: object, weighted: bool = False, /, *, directed: bool = False, **options: object
) -> tuple[EdgeList, ReadReport]:
    """A file or an object as a simple graph, with no report shown. This process will not write over the file.

    >>> graph, report = load_graph([("b", "a"), ("a", "b"), ("c", "c")])
    >>> graph.pairs(), report.reversed, report.self_loops
    ([('a', 'b')], 1, 1)
    """
    loaded = _load(data, directed, options, weighted)
    if isinstance(data, str | os.PathLike):
        remember_input(data)
    return loaded


def read_graph(
    path: GraphData, *, directed: bool = False, quiet: bool = False, **options: object
) -> nx.Graph:
    """Read a graph with no protection: for public data, and for the data's owner.

    It is read exactly as ``Session.protect_graph`` reads it. A report of what was read, merged and dropped
    is kept in ``graph.graph["report"]``, and goes to standard error unless ``quiet``. Where a file is
    ambiguous, the error names the option that settles it: ``format``, ``source``, ``target``, ``weight``,
    ``missing``, ``split``, ``labels``, ``header``, ``delimiter``, ``encoding``, ``skip``, ``footer``,
    ``comments``, ``multiline``, ``sheet`` or ``member``.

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


def declared_nodes(data: object, **options: object) -> NodeTable | None:
    """The nodes that a graph lists apart from its edges, isolated ones too, with their attributes.

    An edge list has none: its nodes are known only through its edges, which are secret.

    >>> table = declared_nodes(nx.karate_club_graph())
    >>> len(table), table.read("club", [0]), declared_nodes([(1, 2)])
    (34, ['Mr. Hi'], None)
    """
    if isinstance(data, Iterator):
        return None
    pairs = _pairs(data, options)
    for name in pairs.changing:
        alert(f"The attribute {name!r} changes over time. Each node has the value that is listed last.")
    return None if pairs.attributes is None else as_node_table(pairs.attributes)


def origin_of(graph: nx.Graph) -> Path | None:
    return _origins.get(graph)


def _load(
    data: object, directed: bool, given: Mapping[str, object], weighted: bool = False
) -> tuple[EdgeList, ReadReport]:
    if directed not in (True, False):
        raise DataError("directed= must be True or False.")
    pairs = _pairs(data, given)
    if given.get("weight") is False:
        pairs.weights = None
    edges, report = simplify(pairs, bool(directed), weighted)
    if has_lookalikes(edges.labels):
        warn_of_lookalikes("Some nodes' ids", "They are read as different nodes.")
    return edges, report


def _pairs(data: object, given: Mapping[str, object]) -> Pairs:
    options = GraphOptions.checked(given)
    if isinstance(data, str | os.PathLike):
        return pairs_from_file(data, options)
    return pairs_from_object(data, options)
