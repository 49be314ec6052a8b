"""Node tables: any table with a row for each node, of which one column holds the labels.

Nothing here looks at the edges. If they chose the id column, one edge could change every node's attributes.
"""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded, matches
from wpinq_lab.io.grid.cells import MISSING, is_numeric, node_label, object_value
from wpinq_lab.io.grid.frames import computed, frame_of_columns, is_instance
from wpinq_lab.io.options import Column, TableOptions
from wpinq_lab.io.raw.unpacking import Content, reading, unpack
from wpinq_lab.io.raw.writing import remember_input
from wpinq_lab.io.tables.files import TableFile
from wpinq_lab.io.tables.read import load_table
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import NotARecord, Record

Row = tuple[Record, ...]
Bins = Mapping[str, int | Sequence[float]]

# In order of preference. Failing these, the labels are in the first column.
_ID_NAMES = ("id", "nodeid", "node", "vertexid", "vertex")
_INDEX = "index"


def load_node_table(data: Any, node_id: Column | None = None, **options: Any) -> NodeTable:
    """A path, a DataFrame, rows, a list of labels, or a mapping from each label to its attributes.

    >>> table = load_node_table([{"grade": 4, "id": "bo"}, {"grade": 5, "id": "ann"}])
    >>> table.labels, table.columns
    (['ann', 'bo'], {'grade': [5, 4]})
    """
    if refused := {"weight", "columns"} & options.keys():
        raise DataError(f"{min(refused)}= does not apply to a node table.")
    if isinstance(data, str | os.PathLike):
        with reading(data):
            settings = TableOptions.checked(options)
            content = unpack(data, settings.member)
            if not content.is_parquet:
                remember_input(data)
                return _from_cells(content, node_id, settings)
    data = computed(data)
    if is_instance(data, "pandas", "Series"):
        data = data.tolist() if data.name is None and _has_row_numbers(data) else data.to_frame()
    if is_instance(data, "pandas", "DataFrame"):
        data, node_id = _with_index(data, node_id)
    elif is_instance(data, "networkx.classes.reportviews", "NodeDataView"):
        return _from_mapping(dict(data))
    elif isinstance(data, Mapping) and not frame_of_columns(data):
        return _from_mapping(data)
    loaded = load_table(data, **options)
    names, rows = loaded.field_names, loaded.weights
    return _by_label(rows, names, _id_column(names, node_id)) if names else _from_labels(list(rows))


def _from_labels(labels: list[Record]) -> NodeTable:
    if labels and all(type(label) is tuple for label in labels):
        raise DataError(
            "The rows of the node table need names for their columns: node_options={'names': [...]}. "
            "If each tuple is one node's label, pass {label: {} for label in labels}."
        )
    return _by_label([(label,) for label in labels], [""], 0)


def _from_cells(content: Content, node_id: Column | None, options: TableOptions) -> NodeTable:
    has_names = options.header is not None or options.names
    file = TableFile(content, options if has_names else dataclasses.replace(options, header=True))
    if not has_names and file.names and is_numeric(file.names[0]):
        file = TableFile(content, dataclasses.replace(options, header=False))
    if not file.names and any(len(cells) > 1 for _, cells in file.grid.head):
        raise DataError("A node table needs a header, or node_options={'names': [...]}.")
    names = file.names or [""]
    at = _id_column(names, node_id)
    # Read as an edge list reads its labels, to which 1.1 and 1.10 differ.
    file.options = dataclasses.replace(file.options, text=[*(options.text or ()), at])
    rows = ((*row[:at], row[at] and node_label(row[at]), *row[at + 1 :]) for _, row in file.records())
    return _by_label(rows, names, at)


def _has_row_numbers(frame: Any) -> bool:
    return frame.index.name is None and frame.index.dtype.kind in "iu"


def _with_index(frame: Any, node_id: Column | None) -> tuple[Any, Column | None]:
    """The frame, with its index as the first column if that is where the labels are."""
    names = [str(name) for name in frame.columns]
    if node_id is not None:
        is_index = node_id in (_INDEX, frame.index.name) and not matches(str(node_id), names)
    elif frame.index.name is None and set(map(folded, names)) & set(_ID_NAMES):
        is_index = False
    else:
        # A first column in which most values repeat is an attribute.
        is_index = not (_has_row_numbers(frame) and names and 2 * frame.iloc[:, 0].nunique() > len(frame))
    if not is_index:
        return frame.set_axis(names, axis=1), node_id
    with_index = frame.set_axis(names, axis=1)
    with_index.insert(0, "(index)", frame.index.tolist())
    return with_index, 0


def _from_mapping(rows: Mapping[object, object]) -> NodeTable:
    named = [row for row in rows.values() if isinstance(row, Mapping)]
    if len(named) < len(rows):
        raise DataError("As a mapping, nodes= takes each label to its attributes: {'ann': {'grade': 4}}.")
    keys = list(dict.fromkeys(key for row in named for key in row))
    try:
        records = [object_value((label, *map(row.get, keys))) for label, row in zip(rows, named, strict=True)]
    except NotARecord as error:
        raise DataError(f"The node table holds a value that is not a record: {error}.") from None
    return _by_label(records, ["", *map(str, keys)], 0)


def _id_column(names: Sequence[str], node_id: Column | None) -> int:
    if node_id is None:
        spelled = list(map(folded, names))
        return next((spelled.index(name) for name in _ID_NAMES if name in spelled), 0)
    if isinstance(node_id, Integral) and not isinstance(node_id, bool) and 0 <= node_id < len(names):
        return int(node_id)
    return names.index(column_named(node_id, names, "node_id"))


def column_named(name: object, names: Sequence[str], argument: str) -> str:
    """A node table is public, so a refusal may list its columns."""
    found = matches(name, names) if isinstance(name, str) else []
    if len(found) != 1:
        known = ", ".join(map(repr, names)) or "none, besides the labels"
        raise DataError(f"{argument}= names {name!r}, but the node table's columns are {known}.")
    return names[found[0]]


def _by_label(rows: Iterable[Row], names: Sequence[str], at: int) -> NodeTable:
    # Any other column without a name is a margin, or the row numbers that pandas and R write.
    kept = [index for index, name in enumerate(names) if name and index != at]
    if len({names[index] for index in kept}) < len(kept):
        raise DataError("Two columns of the node table have the same name.")
    hint = f"If the labels are not in column {names[at] or at!r}, pass node_id= with the one that has them."
    by_label: dict[Record, Row] = {}
    for row in rows:
        label, values = row[at], tuple(row[index] for index in kept)
        if label is None and any(value is not None for value in values):
            raise DataError(f"A row of the node table has no label. {hint}")
        if label is not None and by_label.setdefault(label, values) != values:
            raise DataError(f"The node table has rows for {label!r} that differ. {hint}")
    if not by_label:
        raise DataError("The node table has no rows.")
    return NodeTable.of(by_label, [names[index] for index in kept])


def binned(table: NodeTable, bins: Bins) -> NodeTable:
    """Numbers become ranges: between the cuts given, or so many ranges of about equally many nodes.

    >>> ages = NodeTable.of({1: [9], 2: [18], 3: [70], 4: [None]}, ["age"])
    >>> binned(ages, {"age": [18, 65]}).columns["age"]
    ['under 18', '18 to under 65', '65 or more', None]
    """
    if not isinstance(bins, Mapping):
        raise DataError("bins= maps columns to cuts or to a number of bins: {'age': [18, 65], 'pay': 4}.")
    for given, request in bins.items():
        name = column_named(given, list(table.columns), "bins")
        numbers = [_number(value, name) for value in table.columns[name]]
        cuts = _cuts(request, [number for number in numbers if number is not None], name)
        between = [f"{low} to under {high}" for low, high in itertools.pairwise(cuts)]
        ranges = [f"under {cuts[0]}", *between, f"{cuts[-1]} or more"]
        values = [None if number is None else ranges[bisect.bisect(cuts, number)] for number in numbers]
        table = table.with_column(name, values)
    return table


def _number(value: Record, name: str) -> float | None:
    if value is None or (isinstance(value, str) and value.lower() in MISSING):
        return None
    if not isinstance(value, int | float):
        raise DataError(f"bins= needs numbers, but the column {name!r} holds {value!r}.")
    return value


def _cuts(request: object, numbers: list[float], name: str) -> list[float]:
    if isinstance(request, Integral) and int(request) >= 2:
        if not numbers:
            raise DataError(f"bins= needs numbers, but the column {name!r} is empty.")
        ranked, count = sorted(numbers), min(int(request), len(numbers))
        return sorted({ranked[len(ranked) * i // count] for i in range(count)} - {ranked[0]}) or ranked[:1]
    try:
        cuts = object_value(tuple(request)) if isinstance(request, Sequence | np.ndarray) else ()
    except NotARecord:
        cuts = ()
    if not cuts or not all(isinstance(cut, int | float) for cut in cuts) or cuts != tuple(sorted(set(cuts))):
        raise DataError(
            f"bins= takes for {name!r} a number of bins, 2 or more, or finite rising cuts such as [18, 65]."
        )
    return list(cuts)
