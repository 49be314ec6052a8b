"""Graphs that are already in memory. A string here is the caller's own label, and is never retyped."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import object_value
from wpinq_lab.io.grid.columns import edge_columns
from wpinq_lab.io.grid.frames import is_instance, is_networkx_view, warn_if_retyped
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import NotARecord, Record

MATRIX_OR_EDGES = "could be an adjacency matrix or a list of edges. Pass format='matrix' or format='edges'."


def pairs_from_object(data: Any, options: GraphOptions) -> Pairs:
    options.refuse_unused(("format", "source", "target"), "data in memory")
    if options.format not in (None, "edges", "matrix"):
        raise DataError("For data in memory, format= is 'edges' or 'matrix'.")
    if isinstance(data, EdgeList):
        return Pairs(data.edges, _node_labels(data.labels), "edge list", mutual=not data.directed)
    if is_instance(data, "networkx", "Graph"):
        position = {node: index for index, node in enumerate(data)}
        ends = np.array([position[node] for edge in data.edges() for node in edge], dtype=np.int64)
        return Pairs(ends.reshape(-1, 2), _node_labels(data), "NetworkX graph", mutual=not data.is_directed())
    if is_instance(data, "pandas", "DataFrame"):
        return _from_frame(data, options)
    if is_instance(data, "scipy.sparse", "sparray", "spmatrix"):
        return _from_matrix(data.tocsr(copy=True))
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return _from_array(np.asarray(data), options)
    if isinstance(data, Mapping) and not is_networkx_view(data):
        return _from_rows(_mapping_rows(data), (0, 1), "mapping")
    if isinstance(data, bytes | bytearray) or not np.iterable(data):
        raise DataError(
            f"A {type(data).__name__} is not a graph. Give a path, a NetworkX graph, a DataFrame, "
            "an array, or pairs of nodes."
        )
    rows = list(data)
    if options.format == "matrix":
        return _from_matrix(_numbers(rows))
    if not options.lists_edges and looks_like_matrix(rows):
        raise DataError(f"These rows {MATRIX_OR_EDGES}")
    return _from_rows(rows, edge_columns(None, None, options), "pairs")


def looks_like_matrix(rows: Sequence[Any]) -> bool:
    """Whether unlabelled rows are square numbers that are symmetric, 0 or 1, or zero on the diagonal."""
    size = len(rows)
    if size < 3 or not all(isinstance(row, list | tuple | np.ndarray) and len(row) == size for row in rows):
        return False
    try:
        matrix = _numbers(rows)
    except DataError:
        return False
    is_binary = bool(np.isin(matrix, (0, 1)).all())
    return size > 4 or is_binary or _is_symmetric(matrix) or not matrix.diagonal().any()


def _is_symmetric(matrix: NDArray[Any]) -> bool:
    return bool((matrix == matrix.T).all())


def _numbers(cells: Any) -> NDArray[np.float64]:
    try:
        return np.asarray(cells, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise DataError("An adjacency matrix must be a square of numbers.") from None


def _from_matrix(matrix: Any, labels: list[Record] | None = None) -> Pairs:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise DataError("An adjacency matrix must be square.")
    if isinstance(matrix, np.ndarray):
        matrix = matrix if matrix.dtype.kind in "biu" else np.nan_to_num(_numbers(matrix))
    else:
        matrix.sum_duplicates()
        matrix.data = np.nan_to_num(matrix.data)
    return Pairs(np.column_stack(matrix.nonzero()), labels, "adjacency matrix")


def _from_array(array: NDArray[Any], options: GraphOptions) -> Pairs:
    height, width = array.shape
    if options.format == "matrix":
        return _from_matrix(array)
    if not options.lists_edges and width != 2 and array.size:
        if height == width and (width != 3 or (_is_symmetric(array) and not array.diagonal().any())):
            return _from_matrix(array)
        if height == width:
            raise DataError(f"A 3 by 3 array {MATRIX_OR_EDGES}")
        if width != 3:
            raise DataError(
                "An array must be a square adjacency matrix, or hold one edge a row in two or three columns. "
                "Transpose it, or pass source= and target=."
            )
    if not array.size:
        return Pairs.of([], "array")
    source, target = edge_columns(None, width, options)
    if width < 2:
        raise DataError("An array of edges needs two columns.")
    return _from_columns(array[:, source], array[:, target], "array")


def _from_frame(frame: Any, options: GraphOptions) -> Pairs:
    height, width = frame.shape
    names = list(frame.columns)
    is_numbered = names == list(range(width))
    has_matching_axes = height == width and frame.index.is_unique and set(frame.index) == set(names)
    if options.format == "matrix" or (has_matching_axes and not is_numbered and not options.lists_edges):
        if not has_matching_axes:
            raise DataError("An adjacency DataFrame needs the same labels on its rows and its columns.")
        return _from_matrix(frame.loc[names].to_numpy(na_value=0), _node_labels(names))
    if has_matching_axes and width > 2 and not options.lists_edges:
        return _from_array(frame.loc[names].to_numpy(), options)
    if width < 2:
        if frame.empty:
            return Pairs.of([], "DataFrame")
        raise DataError("A DataFrame of edges needs two columns.")
    ends = edge_columns(None if is_numbered else names, width, options)
    # A column of NumPy integers is taken whole. Any other is read cell by cell, so that none is rounded.
    columns = [frame.iloc[:, end] for end in ends]
    source, target = (c.to_numpy(dtype=None if isinstance(c.dtype, np.dtype) else object) for c in columns)
    return _from_columns(source, target, "DataFrame")


def _from_columns(source: NDArray[Any], target: NDArray[Any], form: str) -> Pairs:
    if _are_whole(source) and _are_whole(target):
        return Pairs(np.column_stack([source.astype(np.int64), target.astype(np.int64)]), form=form)
    for side, column in (("sources", source), ("targets", target)):
        warn_if_retyped(column.tolist(), f"The column of {side}")
    return _from_rows(zip(source, target, strict=True), (0, 1), form)


def _are_whole(column: NDArray[Any]) -> bool:
    if column.dtype == np.float64:
        return bool(((np.abs(column) < 2**53) & (column == np.floor(column))).all())
    return np.can_cast(column.dtype, np.int64)


def _mapping_rows(mapping: Mapping[Any, Any]) -> Iterator[Any]:
    """Entries are node -> neighbours, or pair -> weight."""
    if mapping and all(_is_edge_with_attributes(key, value) for key, value in mapping.items()):
        raise DataError(
            "This mapping could take edges to their attributes, or nodes to their neighbours. "
            "Give list(mapping) for the first, and nx.Graph(mapping) for the second."
        )
    for key, value in mapping.items():
        if isinstance(value, Number):
            yield key
        elif isinstance(value, Iterable) and not isinstance(value, str):
            yield from ((key, neighbour) for neighbour in value)
        else:
            raise DataError(
                "A mapping must take each node to a list of neighbours, or each pair to a weight."
            )


def _is_edge_with_attributes(key: object, value: object) -> bool:
    return isinstance(key, tuple) and isinstance(value, Mapping) and all(isinstance(k, str) for k in value)


def _from_rows(rows: Iterable[Any], columns: tuple[int, int], form: str) -> Pairs:
    def labelled() -> Iterator[tuple[Record, Record]]:
        for number, row in enumerate(rows, 1):
            if isinstance(row, set | frozenset) and len(row) == 2:
                row = _node_label(row, number)
            is_row = isinstance(row, tuple | list) or (isinstance(row, np.ndarray) and row.ndim == 1)
            if not is_row or len(row) <= max(columns):
                raise DataError(f"Item {number} is not a pair of nodes.")
            yield _node_label(row[columns[0]], number), _node_label(row[columns[1]], number)

    return Pairs.of(labelled(), form)


def _node_label(node: object, number: int) -> Record:
    try:
        label = object_value(node)
    except NotARecord as error:
        raise DataError(f"Item {number} has a node that cannot be a label: {error}.") from None
    if label is None:
        raise DataError(f"Item {number} has a missing node (None or NaN). Drop it, or give it a label.")
    return label


def _node_labels(nodes: Iterable[object]) -> list[Record]:
    labels = [_node_label(node, number) for number, node in enumerate(nodes, 1)]
    if len(set(labels)) < len(labels):
        raise DataError("Two different nodes have the same label once written as records. Relabel them.")
    return labels
