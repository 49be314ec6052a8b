"""Frames and arrays as graphs: either a matrix, or columns of which two hold the ends."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.graphs.ends.choice import Ends, choose_ends, warn_of_zeros
from wpinq_lab.io.graphs.ends.evidence import Evidence
from wpinq_lab.io.graphs.labels import settle_labels
from wpinq_lab.io.graphs.matrices import (
    MATRIX_OR_EDGES,
    as_numbers,
    axis_labels,
    is_symmetric,
    marks_tie,
    two_mode_pairs,
)
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.graphs.weights import are_unequal
from wpinq_lab.io.grid.cells import is_numeric, object_value
from wpinq_lab.io.grid.columns import is_attribute, is_index, is_relation, likely_ends, named_ends
from wpinq_lab.io.grid.frames import Frame, Values, as_frame, as_values, warn_if_retyped
from wpinq_lab.io.grid.parquet import indexed_frame, read_parquet
from wpinq_lab.io.grid.surveys import check_first_rows
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import NotARecord, Record

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array

_WIDEST_EDGE_TABLE = 10


def pairs_from_matrix(
    matrix: NDArray[Any] | csr_array,
    options: GraphOptions,
    above: list[Record] | None = None,
    beside: list[Record] | None = None,
) -> Pairs:
    options.refuse_unused(("format", "header"), "a matrix")
    is_two_mode = options.format == "two-mode"
    if matrix.ndim != 2 or (matrix.shape[0] != matrix.shape[1] and not is_two_mode):
        raise DataError("An adjacency matrix must be square. Pass format='two-mode' for two kinds of node.")
    if isinstance(matrix, np.ndarray):
        matrix = matrix if matrix.dtype.kind in "biu" else np.nan_to_num(as_numbers(matrix), posinf=np.inf)
    else:
        matrix.sum_duplicates()
        matrix.data = np.nan_to_num(matrix.data, posinf=np.inf)
    rows, columns = matrix.nonzero()
    if is_two_mode:
        left, right = beside or range(matrix.shape[0]), above or range(matrix.shape[1])
        pairs = two_mode_pairs([(left[a], right[b]) for a, b in zip(rows, columns, strict=True)], right)
    else:
        labels, weights = None, np.asarray(matrix[rows, columns]).ravel() if len(rows) else None
        if above:
            labels, beside = axis_labels(above, beside)
            position = {label: index for index, label in enumerate(labels)}
            rows = np.array([position[label] for label in beside], dtype=np.int64)[rows]
        pairs = Pairs(
            np.column_stack([rows, columns]), labels, "adjacency matrix", weights=weights, is_matrix=True
        )
    pairs.declared = matrix.shape[0] + matrix.shape[1] * is_two_mode
    return pairs


def pairs_from_array(array: NDArray[Any], options: GraphOptions) -> Pairs:
    """In a masked array, a masked entry is no tie and a masked end is a missing one."""
    height, width = array.shape
    mask, array = np.ma.getmaskarray(array) if np.ma.is_masked(array) else None, np.asarray(array)
    entries = array if mask is None else np.where(mask, np.zeros_like(array), array)
    if options.reads_a_matrix:
        return pairs_from_matrix(entries, options)
    if not array.size:
        return Pairs.of([], "array")
    if not options.lists_edges and options.format is None and width != 2:
        # With no zero, a matrix would tie every node to every other and to itself.
        is_plain = not entries.diagonal().any() and is_symmetric(entries) if width == 3 else not entries.all()
        if height == width and (is_plain or width > 6):
            return pairs_from_matrix(entries, options)
        if height == width:
            raise DataError(f"A {width} by {width} array {MATRIX_OR_EDGES}")
        if width != 3:
            raise DataError(
                "An array must be a square adjacency matrix, or hold one edge a row in two or three columns. "
                "Transpose it, pass source= and target=, or pass format='two-mode' for two kinds of node."
            )
    cells = array if mask is None else np.where(mask, None, array.astype(object))  # type: ignore[call-overload]
    return pairs_from_columns(Frame.of(None, width, lambda at: as_values(cells[:, at])), "array", options)


def pairs_from_pandas(data: pd.DataFrame, options: GraphOptions) -> Pairs:
    """Its index may label the rows of a matrix, or hold the ends."""
    frame, index = as_frame(data), data.index
    assert frame is not None
    if options.format is None and not options.lists_edges and _has_matching_axes(data):
        if frame.names is not None:
            return _from_labelled_matrix(data, options)
        if frame.width > 2:
            return _from_square_frame(data.loc[list(data.columns)].to_numpy(), options)
    is_row_numbers = (
        index.names == [None] and index.dtype.kind in "iu" and (index.is_unique or frame.width > 1)
    )
    if options.reads_a_matrix and not (is_row_numbers and _starts_with_labels(frame, options)):
        return _from_labelled_matrix(data, options)
    if is_row_numbers or not _has_ends_in_its_index(frame, list(index.names), options):
        return pairs_from_frame(frame, "DataFrame", options)
    levels = [as_values(index.get_level_values(level)) for level in range(index.nlevels)]
    names = [name or f"V{level}" for level, name in enumerate(index.names)]
    names += frame.names or [f"V{len(levels) + place}" for place in range(frame.width)]
    whole = Frame.of(
        names, len(names), lambda at: levels[at] if at < len(levels) else frame.column(at - len(levels))
    )
    try:
        return pairs_from_columns(whole, "DataFrame", options)
    except DataError as error:
        raise DataError(f"{error} For positions to count the index too, call reset_index() first.") from None


def pairs_from_parquet(data: bytes, options: GraphOptions) -> Pairs:
    """An index that pandas saved may label a matrix's rows or hold the ends, as it did in the frame."""
    frame, saved = read_parquet(data), indexed_frame(data, unless_row_numbers=True)
    if saved is None:
        return pairs_from_frame(frame, "Parquet", options)
    is_matrix = options.reads_a_matrix or (not options.lists_edges and _has_matching_axes(saved))
    # A named index is stored as the last columns, where positions count it, unless it only counts.
    if not is_matrix and (frame.width > saved.shape[1] or saved.index.name is None):
        return pairs_from_frame(frame, "Parquet", options)
    pairs = pairs_from_pandas(saved, options)
    pairs.form = pairs.form.replace("DataFrame", "Parquet")
    return pairs


def _has_matching_axes(data: pd.DataFrame) -> bool:
    is_square = 0 < data.shape[0] == data.shape[1] and data.index.is_unique
    return is_square and set(map(str, data.index)) == set(map(str, data.columns))


def _from_square_frame(array: NDArray[Any], options: GraphOptions) -> Pairs:
    """With one row more or less it would be read as edges, so a few stray zeros must not make it a matrix."""
    pairs, size = pairs_from_array(array, options), len(array)
    if size <= _WIDEST_EDGE_TABLE and are_unequal(pairs.weights) and _could_list_edges(as_numbers(array)):
        raise DataError(f"A {size} by {size} frame {MATRIX_OR_EDGES}")
    return pairs


def _could_list_edges(square: NDArray[np.float64]) -> bool:
    entries = np.nan_to_num(square)
    gaps = entries == 0
    # One pair of zeros is mirrored by chance, as where node 0 is first named in row 0.
    is_mirrored = is_symmetric(entries) or (np.triu(gaps, 1).sum() > 1 and is_symmetric(gaps))
    # Unlike a column of times or weights, each of a matrix's has a zero if its diagonal is empty. One odd row
    # of zeros must not stand in for that.
    only_zeros = gaps[:, gaps.sum(axis=0) == 1].sum(axis=1)
    if is_mirrored or (gaps.any(axis=0).all() and (gaps.diagonal().all() or only_zeros.max() < 2)):
        return False
    # Ends are whole numbers, and mostly not 0. One odd row may be otherwise.
    are_ids = ((entries % 1 != 0).sum(axis=0) <= 1) & (gaps.mean(axis=0) < 0.5)
    return bool(are_ids.sum() >= 2)


def _from_labelled_matrix(data: pd.DataFrame, options: GraphOptions) -> Pairs:
    entries = data.to_numpy(dtype=object if data.isna().any(axis=None) else None, na_value=0)
    return pairs_from_matrix(entries, options, node_labels(data.columns), node_labels(data.index))


def _has_ends_in_its_index(frame: Frame, levels: list[object], options: GraphOptions) -> bool:
    names = frame.names or []
    if options.source is not None:
        asked = [column for column in (options.source, *options.targets) if isinstance(column, str)]
        return any(matches(column, levels) and not matches(column, names) for column in asked)
    if named_ends(names) or likely_ends(names):
        return False
    if named_ends([*levels, *names]) or likely_ends([*levels, *names]):
        return True
    # Named levels beside columns of totals are what groupby leaves of the ends.
    are_totals = all(frame.column(index).dtype.kind in "iuf" for index in range(frame.width))
    if len(levels) > 1 and all(levels) and are_totals and not any(map(is_attribute, levels)):
        return True
    is_survey = any(levels) and any(map(is_relation, names))
    return is_survey or frame.width - sum(map(is_attribute, names)) < 2


def _starts_with_labels(frame: Frame, options: GraphOptions) -> bool:
    """Whether the first column labels the rows of a matrix, as in a frame that was read without an index."""
    if frame.names is None or frame.width < 2:
        return False
    first = frame.column(0)
    if not options.reads_a_matrix:
        return len(first) == frame.width - 1 > 1 and set(map(str, first)) == set(map(str, frame.names[1:]))
    is_extra = options.format == "matrix" and len(first) == frame.width - 1
    return is_extra or is_index(frame.names[0]) or any(isinstance(value, str) for value in first)


def pairs_from_frame(frame: Frame, form: str, options: GraphOptions) -> Pairs:
    has_labels = not options.lists_edges and _starts_with_labels(frame, options)
    if not has_labels and not options.reads_a_matrix:
        return pairs_from_columns(frame, form, options)
    names = (frame.names or range(frame.width))[has_labels:]
    columns = [as_numbers(frame.column(at)) for at in range(has_labels, frame.width)]
    beside = node_labels(frame.column(0)) if has_labels else None
    return pairs_from_matrix(as_numbers(columns).T, options, node_labels(names), beside)


def pairs_from_columns(frame: Frame, form: str, options: GraphOptions) -> Pairs:
    if frame.width < 2 and not (frame.width and len(frame.column(0))):
        return Pairs.of([], form)
    if frame.width < 2:
        raise DataError("A table of edges needs two columns. If one is a pandas index, call reset_index().")
    if options.format == "adjlist":
        ends = Ends(0, tuple(range(1, frame.width)))
    else:
        ends = choose_ends(frame.names, frame.width, partial(Evidence.of_frame, frame), options)
    check_first_rows(frame, [ends.source, *ends.targets])
    if ends.likely_weight is not None and 0 in frame.column(ends.likely_weight):
        warn_of_zeros(ends.likely_weight)
    are_nominations = len(ends.targets) > 1 or options.format == "adjlist"
    columns = [frame.column(at) for at in (ends.source, *ends.targets)]
    rows = np.arange(len(columns[0])) if ends.weight is None else _tied_rows(frame.column(ends.weight))
    if ends.weight is not None:
        columns = [column[rows] for column in columns]
    if not are_nominations and all(map(_are_whole, columns)):
        pairs = Pairs(np.column_stack([column.astype(np.int64) for column in columns]), form=form)
    else:
        may_be_missing = are_nominations or options.missing is not None
        sources, *targets = (_labels_of(column, rows, may_be_missing) for column in columns)
        for role, labels in (("sources", sources), *(("targets", each) for each in targets)):
            if options.missing is None:
                warn_if_retyped(labels, f"The column of {role}")
        pairs = Pairs.of((pair for each in targets for pair in zip(sources, each, strict=True)), form)
    pairs.columns = ends
    if ends.weight is not None:
        weights = frame.column(ends.weight)
        pairs.weights = np.tile(weights[rows], len(ends.targets))
        pairs.lacks_weights = not all(
            is_numeric(str(each)) for each in set(np.delete(weights, rows).tolist())
        )
    elif form == "pairs" and frame.width > 2 and not are_nominations:
        # NetworkX puts a dict of attributes after the ends.
        last = frame.column(frame.width - 1)
        if dict in set(map(type, last)):
            pairs.weigh_by([each if type(each) is dict else {} for each in last], options.weight)
    if frame.width > 2:
        pairs.notes.append(f"Edges have their {ends.describe()}")
    pairs = settle_labels(pairs, options, are_nominations=are_nominations)
    if options.format == "two-mode":
        pairs.split_sides()
    return pairs


def _tied_rows(weights: Values) -> NDArray[np.intp]:
    if weights.dtype.kind in "biuf":
        return np.flatnonzero(np.nan_to_num(weights))
    if any(isinstance(weight, timedelta | np.timedelta64) for weight in weights):
        raise DataError("The weights are spans of time. Make them numbers, as with .dt.total_seconds().")
    texts = ("" if (text := str(weight)) in ("<NA>", "--") else text for weight in weights)
    return np.flatnonzero([marks_tie(text, f"Item {number}") for number, text in enumerate(texts, 1)])


def _are_whole(column: Values) -> bool:
    if column.dtype == np.float64:
        return bool(((np.abs(column) < 2**53) & (column == np.floor(column))).all())
    return np.can_cast(column.dtype, np.int64)


def _labels_of(column: Values, rows: NDArray[np.intp], may_be_missing: bool) -> list[Record]:
    values = column.tolist()
    if set(map(type, values)) <= {int, str}:
        return values
    return [_label(value, row + 1, may_be_missing) for value, row in zip(values, rows.tolist(), strict=True)]


def _label(node: object, number: int, may_be_missing: bool = False, advice: str = "") -> Record:
    try:
        label = object_value(node)
    except NotARecord as error:
        raise DataError(f"Item {number} has a node that cannot be a label: {error}.") from None
    if label is None and not may_be_missing:
        advice = advice or "Pass missing='' to leave out such ties."
        raise DataError(f"Item {number} has a missing node (None or NaN). {advice}")
    return label


def node_labels(nodes: Iterable[object], item: int | None = None) -> list[Record]:
    """The labels of a graph's distinct nodes, or else of the nodes in one ``item``."""
    advice = "Drop it, or give it a label."
    labels = [_label(node, item or number, advice=advice) for number, node in enumerate(nodes, 1)]
    if item is None and len(set(labels)) < len(labels):
        raise DataError("Two different nodes have the same label once written as records. Relabel them.")
    return labels
