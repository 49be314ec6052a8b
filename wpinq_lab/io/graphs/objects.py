"""Graphs that are already in memory. A string here is the caller's own label, and is never retyped."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.arrays import (
    node_labels,
    pairs_from_array,
    pairs_from_columns,
    pairs_from_frame,
    pairs_from_matrix,
    pairs_from_pandas,
)
from wpinq_lab.io.graphs.labels import settle_labels
from wpinq_lab.io.graphs.matrices import MATRIX_OR_EDGES, as_numbers, looks_like_matrix
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import is_numeric
from wpinq_lab.io.grid.columns import is_common_name, is_index, likely_ends, named_ends
from wpinq_lab.io.grid.frames import (
    Frame,
    as_frame,
    as_values,
    computed,
    frame_of_columns,
    is_instance,
    is_networkx_view,
)
from wpinq_lab.io.options import GraphOptions

if TYPE_CHECKING:
    import igraph
    import networkx as nx

IN_MEMORY = ("format", "source", "target", "weight", "missing", "split")
_FORMATS = (None, "edges", "adjlist", "matrix", "two-mode")


def pairs_from_object(data: object, options: GraphOptions) -> Pairs:
    options.refuse_unused((*IN_MEMORY, "header"), "data in memory")
    if options.format not in _FORMATS:
        raise DataError("For data in memory, format= is 'edges', 'adjlist', 'matrix' or 'two-mode'.")
    if (pairs := _from_graph(data, options)) is not None:
        options.refuse_unused(("format", "source", "target", "weight"), "a graph in memory")
        return pairs
    data = computed(data)
    if (pairs := _from_container(data, options)) is not None:
        # A frame's names are its header, so header=True is true of it already.
        if options.header is False or (options.header and isinstance(data, np.ndarray)):
            raise DataError("header= does not apply to data in memory, other than a list of rows.")
        return pairs
    if isinstance(data, bytes | bytearray) or not np.iterable(data):
        raise DataError(
            f"A {type(data).__name__} is not a graph. Give a path, a NetworkX graph, a DataFrame, "
            "an array, or pairs of nodes."
        )
    if is_networkx_view(data) and not options.lists_edges:
        options = dataclasses.replace(options, source=0, target=1, weight=False)
    _refuse_columns_of_ends(data, options)
    return _from_rows(list(data), options)


def _from_graph(data: Any, options: GraphOptions) -> Pairs | None:
    if isinstance(data, EdgeList):
        labels = node_labels(data.labels)
        return Pairs(data.edges, labels, "edge list", mutual=not data.directed, weights=data.edge_weights)
    if is_instance(data, "networkx", "Graph"):
        pairs, of_edges = _from_networkx(data), [attributes for *_, attributes in data.edges(data=True)]
    elif is_instance(data, "igraph", "Graph"):
        pairs, of_edges = _from_igraph(data), [edge.attributes() for edge in data.es]
    else:
        return None
    pairs.weigh_by(of_edges, options.weight)
    return pairs


def _from_networkx(graph: nx.Graph) -> Pairs:
    position = {node: index for index, node in enumerate(graph)}
    ends = np.array([position[node] for edge in graph.edges() for node in edge], dtype=np.int64)
    labels = node_labels(graph)
    pairs = Pairs(ends.reshape(-1, 2), labels, "NetworkX graph", mutual=not graph.is_directed())
    pairs.attributes = dict(zip(labels, graph.nodes.values(), strict=True))
    return pairs


def _from_igraph(graph: igraph.Graph) -> Pairs:
    columns = {name: graph.vs[name] for name in graph.vs.attributes()}
    labels = node_labels(columns.pop("name", range(graph.vcount())))
    ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
    pairs = Pairs(ends, labels, "igraph graph", mutual=not graph.is_directed())
    pairs.attributes = {
        label: {name: values[row] for name, values in columns.items()} for row, label in enumerate(labels)
    }
    return pairs


def _from_container(data: Any, options: GraphOptions) -> Pairs | None:
    if is_instance(data, "pandas", "Series") and _is_not_of_pairs(data):
        data = data.to_frame("weight" if data.name is None and data.index.nlevels > 1 else data.name)
    if is_instance(data, "pandas", "DataFrame"):
        return pairs_from_pandas(data, options)
    if frame := as_frame(data):
        return pairs_from_frame(frame, "array" if isinstance(data, np.ndarray) else "DataFrame", options)
    if is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        return pairs_from_matrix(data.tocsr(copy=True), options)
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return pairs_from_array(data, options)
    if isinstance(data, Mapping) and not is_networkx_view(data):
        return _from_mapping(data, options)
    return None


def _is_not_of_pairs(series: Any) -> bool:
    return not series.empty and not isinstance(series.iloc[0], tuple | list | set | frozenset | np.ndarray)


def _from_mapping(mapping: Mapping[Any, Any], options: GraphOptions) -> Pairs:
    """Entries are name -> column, node -> neighbours, or pair -> weight."""
    if options.format != "adjlist" and (frame := _as_columns(mapping, options)):
        return pairs_from_frame(frame, "columns", options)
    options.refuse_unused(
        ("format", "missing", "split"), "a mapping, unless it takes names to columns of one length"
    )
    if mapping and all(_is_edge_with_attributes(key, value) for key, value in mapping.items()):
        raise DataError(
            "This mapping could take edges to their attributes, or nodes to their neighbours. "
            "Give list(mapping) for the first, and nx.Graph(mapping) for the second."
        )
    rows = list(_mapping_rows(mapping))
    pairs = Pairs.of_neighbours((node_labels(row, number) for number, row in enumerate(rows, 1)), "mapping")
    if all(isinstance(value, Number) for value in mapping.values()):
        pairs.weights = list(mapping.values())
    elif all(isinstance(value, Mapping) for value in mapping.values()):
        # Like a matrix, NetworkX's dict of dicts has an undirected tie under both its ends.
        entries = [entry for value in mapping.values() for entry in value.values()]
        pairs.weigh_by([each if isinstance(each, Mapping) else {"weight": each} for each in entries], None)
        pairs.is_matrix = True
    return settle_labels(pairs, options)


def _as_columns(mapping: Mapping[Any, Any], options: GraphOptions) -> Frame | None:
    """The names of columns are not among their values, as the nodes of an adjacency mapping are."""
    names = list(mapping)
    is_named = named_ends(names) is not None or likely_ends(names) is not None
    if is_named and all(isinstance(column, Mapping) for column in mapping.values()):
        # DataFrame.to_dict() takes each column's row labels to its values.
        if any(name in column for column in mapping.values() for name in names):
            return None
        mapping = {name: list(column.values()) for name, column in mapping.items()}
    frame = frame_of_columns(mapping)
    if frame is None or frame.width < 2 or options.lists_edges:
        return frame if options.lists_edges else None
    if not all(isinstance(name, str) for name in names):
        return None
    columns = [list(map(str, column)) for column in mapping.values()]
    if any(not set(names).isdisjoint(column) for column in columns):
        return None
    if is_named or any(len(set(column)) < len(column) for column in columns):
        return frame
    if len(columns[0]) > len(names) or all(map(is_common_name, names)):
        raise DataError(
            "This mapping could take names to columns, or nodes to their neighbours. Pass source=0, target=1 "
            "for the first; or format='adjlist' for the second."
        )
    return None


def _mapping_rows(mapping: Mapping[Any, Any]) -> Iterator[Sequence[object]]:
    for number, (key, value) in enumerate(mapping.items(), 1):
        if isinstance(value, Number):
            yield _as_row(key, number)[:2]
        elif isinstance(value, Iterable) and not isinstance(value, str):
            yield [key, *value]
        else:
            raise DataError(
                "A mapping must take each node to a list of neighbours, or each pair to a weight."
            )


def _is_edge_with_attributes(key: object, value: object) -> bool:
    return isinstance(key, tuple) and isinstance(value, Mapping) and all(isinstance(k, str) for k in value)


def _refuse_columns_of_ends(data: object, options: GraphOptions) -> None:
    """``numpy.nonzero`` gives the sources and then the targets, where a row for each edge is expected."""
    if options.format or options.lists_edges or not isinstance(data, tuple | list) or len(data) not in (2, 3):
        return
    if not all(isinstance(row, list | tuple | range) or getattr(row, "ndim", 0) == 1 for row in data):
        return
    (width, *others), is_pair = set(map(len, data)), len(data) == 2
    is_tuple_of_lists = isinstance(data, tuple) and not isinstance(data[0], tuple)
    is_uniform = len(set(map(type, data[0]))) == 1
    are_arrays = is_tuple_of_lists and not isinstance(data[0], list)
    if not others and is_uniform and (width > 4 or are_arrays or (is_pair and width > 3 - is_tuple_of_lists)):
        raise DataError(
            f"These {'two' if is_pair else 'three'} long rows may be columns: all the sources, then all the "
            "targets. Transpose them, as list(zip(*rows)) does, or pass format='edges' if each is one edge."
        )


def _from_rows(items: list[Any], options: GraphOptions) -> Pairs:
    if options.format in ("matrix", "two-mode") and not options.lists_edges:
        return pairs_from_matrix(as_numbers(items), options)
    if not options.format and not options.lists_edges and looks_like_matrix(items):
        raise DataError(f"These rows {MATRIX_OR_EDGES}")
    names, items = _names_of(items, options)
    if options.format == "adjlist":
        rows = (node_labels(_as_row(item, number, 1), number) for number, item in enumerate(items, 1))
        return settle_labels(Pairs.of_neighbours(rows, "adjacency list"), options)
    if not options.lists_edges:
        _refuse_lists_of_neighbours(items)
    listed = [
        item if type(item) is tuple and len(item) > 1 else _as_row(item, number)
        for number, item in enumerate(items, 1)
    ]
    width = len(names) if names else max(map(len, listed), default=0)
    if not listed:
        return Pairs.of([], "pairs")
    frame = Frame.of(
        names, width, lambda at: as_values([row[at] if at < len(row) else None for row in listed])
    )
    return pairs_from_columns(frame, "pairs", options)


def _as_row(item: Any, number: int, fewest: int = 2) -> Sequence[object]:
    if isinstance(item, set | frozenset) and len(item) == 2:
        return node_labels([item], number)[0]
    is_row = isinstance(item, tuple | list) or (isinstance(item, np.ndarray) and item.ndim == 1)
    if not is_row or len(item) < fewest:
        raise DataError(f"Item {number} is not a pair of nodes.")
    return item


def _names_of(items: list[Any], options: GraphOptions) -> tuple[list[object] | None, list[Any]]:
    """The names of the columns, from dicts, named tuples or a first row, and the rows without them."""
    first = items[0] if items else None
    if isinstance(first, Mapping) and all(isinstance(item, Mapping) for item in items):
        return list(first), [[item.get(name) for name in first] for item in items]
    if options.header is not True and isinstance(first, tuple) and hasattr(first, "_fields"):
        names = list(first._fields)
        if named_ends(names) or likely_ends(names) or options.source is not None or options.weight:
            return names, items
        return ["" if is_index(name) else f"V{place}" for place, name in enumerate(names)], items
    if options.header is False or not isinstance(first, list | tuple):
        return None, items
    if options.header or (all(type(cell) is str for cell in first) and _is_header(first, items[1:], options)):
        return list(first), items[1:]
    return None, items


def _is_header(first: Sequence[str], below: list[Any], options: GraphOptions) -> bool:
    """As ``csv.reader`` gives it. Unlike an edge, a header has no node in common with the other rows."""
    if isinstance(options.source, str) or isinstance(options.weight, str):
        return True
    rows = [row for row in below if isinstance(row, list | tuple)]
    top = [str(cell) for row in rows[:30] for cell in row[:2]]
    is_over_numbers = len(top) > 2 and all(map(is_numeric, top)) and not any(map(is_numeric, first))
    is_named = named_ends(first) is not None
    if not rows or not (is_named or is_over_numbers or likely_ends(first) or all(map(is_common_name, first))):
        return False
    if any(type(cell) is str and cell in first for row in rows for cell in row):
        return False
    if not is_named:
        raise DataError("The first row could be a header or an edge. Pass header=True or header=False.")
    return True


def _refuse_lists_of_neighbours(items: list[Any]) -> None:
    """igraph's ``get_adjlist`` lists the neighbours of node i in row i, without the node itself."""
    size = len(items)
    if size < 4 or not all(type(row) is list for row in items):
        return
    if not all(type(cell) is int and 0 <= cell < size for row in items for cell in row):
        return
    arcs = {(node, cell) for node, row in enumerate(items) for cell in row}
    widths = set(map(len, items))
    if min(widths) < 2 or len(widths) > 2 or all((b, a) in arcs for a, b in arcs):
        raise DataError(
            "These rows may be the neighbours of nodes 0, 1, 2 and so on. If so, give dict(enumerate(rows)). "
            "Pass format='edges' if each is one edge."
        )
