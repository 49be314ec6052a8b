"""Node tables: any table with a row for each node, of which one column holds the labels.

The edges never choose the id column, since one edge could then change every node's attributes.
"""

from __future__ import annotations

import bisect
import dataclasses
import itertools
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded, matches
from wpinq_lab.io.grid.cells import MISSING, is_numeric, node_label, object_value
from wpinq_lab.io.grid.columns import find_columns, is_common_name
from wpinq_lab.io.grid.frames import computed, frame_of_columns, is_instance, warn_if_named_by_a_row
from wpinq_lab.io.grid.parquet import indexed_frame, read_parquet
from wpinq_lab.io.grid.surveys import warn_of_second_header
from wpinq_lab.io.grid.text import HEAD_ROWS
from wpinq_lab.io.options import Column, TableOptions
from wpinq_lab.io.raw.unpacking import Content, reading, unpack
from wpinq_lab.io.raw.writing import remember_input
from wpinq_lab.io.tables.files import TableFile
from wpinq_lab.io.tables.label_column import ID_NAMES, check_guess, column_named, label_column, names_people
from wpinq_lab.io.tables.read import load_table
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import NotARecord, Record

Row = tuple[Record, ...]
Bins = Mapping[str, int | Sequence[float]]

_INDEX = "index"


def load_node_table(
    data: Any,
    node_id: Column | None = None,
    ends: Collection[Record] = (),
    secret: bool = False,
    /,
    **options: Any,
) -> NodeTable:
    """A path, a DataFrame, rows, a list of labels, or a mapping from each label to its attributes.

    A header that is among the graph's ``ends`` is refused. Of a ``secret`` table no label is quoted.

    >>> table = load_node_table([{"grade": 4, "id": "bo"}, {"grade": 5, "id": "ann"}])
    >>> table.labels, table.columns
    (['ann', 'bo'], {'grade': [5, 4]})
    """
    if "weight" in options:
        raise DataError("weight= does not apply to a node table.")
    settings = TableOptions.checked(options)
    rows, names, at = _read(data, node_id, settings)
    if names[at] and settings.header is None and not settings.names:
        heading = node_label(names[at])
        if heading in ends and all(row[at] != heading for row in rows):
            raise DataError(
                "The node table's header starts with a node of the graph, so it may be a row. If so, "
                "give the file's path, and pass header=False, names=[...] with a name for each column."
            )
    if node_id is None and len(names) > 1 and names[at] != "(label)":
        if secret and not names_people(names[at]):
            raise DataError(
                "Pass node_id= with the node table's column of labels. A guess could mix people up."
            )
        check_guess(names, list(zip(*rows, strict=True)) or [()] * len(names), at)
    return _by_label(rows, names, at, secret)


def _read(data: Any, node_id: Column | None, options: TableOptions) -> tuple[list[Row], Sequence[str], int]:
    """The rows, the names of their columns, and the position of the labels."""
    if isinstance(data, str | os.PathLike):
        with reading(data):
            content = unpack(data, options.member)
            remember_input(data)
            if not content.is_parquet:
                return _from_cells(content, node_id, options)
            stored = read_parquet(content.data).names or ()
            is_stored = any(
                matches(name, stored) for name in ([node_id] if isinstance(node_id, str) else ID_NAMES)
            )
            is_settled = is_stored or isinstance(node_id, Integral) or options.names
            if (frame := indexed_frame(content.data)) is not None:
                if not is_settled:
                    data, options = frame, dataclasses.replace(options, member=None)
                elif node_id is None and not options.names and frame.index.name not in (None, *stored):
                    # An index that counts takes no column in the file, but is a rival to the id column.
                    data, options = frame.reset_index(), dataclasses.replace(options, member=None)
    data = computed(data)
    if is_instance(data, "pandas", "Series"):
        data = data.tolist() if data.name is None and _has_row_numbers(data) else data.to_frame()
    if is_instance(data, "pandas", "DataFrame"):
        if options.columns:
            data = data.iloc[:, find_columns(options.columns, list(data.columns), data.shape[1])]
        data, node_id = _with_index(data, node_id)
        options = dataclasses.replace(options, columns=None)
    elif is_instance(data, "networkx.classes.reportviews", "NodeDataView"):
        return _from_mapping(dict(data), options)
    elif isinstance(data, Mapping) and not frame_of_columns(data):
        return _from_mapping(data, options)
    loaded = load_table(data, **vars(options))
    names, rows = loaded.field_names, list(loaded.weights)
    if names:
        top = [list(map(str, row)) for row in rows[:HEAD_ROWS]]
        if not options.names and _repeats_a_value(list(names), top):
            alert(
                "A column of the node table is named like one of its values, so its header may be a row. If "
                "so, read the file again with no header. Otherwise pass names= with the columns' names."
            )
        return rows, names, label_column(names, node_id)
    if rows and all(type(label) is tuple for label in rows):
        raise DataError(
            "The rows of the node table need names for their columns: pass names=[...]. "
            "If each tuple is one node's label, pass {label: {} for label in labels}."
        )
    return [(label,) for label in rows], [""], 0


def _from_cells(
    content: Content, node_id: Column | None, options: TableOptions
) -> tuple[list[Row], Sequence[str], int]:
    is_told = options.header is not None or options.names
    file = TableFile(content, options if is_told else dataclasses.replace(options, header=True))
    if not is_told and (header := file.header):
        below = file.grid.head[file.start :]
        if _is_a_row(header, [cells for _, cells in below]):
            file = TableFile(content, dataclasses.replace(options, header=False))
        else:
            warn_of_second_header(below, file.grid.place)
            if not _names_labels(header[0]):
                warn_if_named_by_a_row(header)
    if not file.names and any(len(cells) > 1 for _, cells in file.grid.head):
        raise DataError(
            "A node table needs a header. Pass header=False, names=[...] with a name for each column, or "
            "header=True if its first row is one."
        )
    whole = file.names or [""]
    kept = find_columns(options.columns, whole, len(whole)) or range(len(whole))
    names = [whole[index] for index in kept]
    is_index = node_id == _INDEX and not matches(_INDEX, names)
    if is_index and (names[0] or len(names) == 1):
        numbered = enumerate(row for _, row in file.records())
        return [(number, *(row[i] for i in kept)) for number, row in numbered], ["", *names], 0
    at = 0 if is_index else label_column(names, node_id)
    return [tuple(row[i] for i in kept) for _, row in file.records([kept[at]], are_labels=True)], names, at


def _is_a_row(first: list[str], below: list[list[str]]) -> bool:
    """Whether the first row starts with a number or a code like those below it, or repeats their values."""
    if is_numeric(first[0]):
        return True
    if _names_labels(first[0]) or not below or first in below:
        return False
    forms = {re.sub("[0-9]+", "0", row[0]) for row in (first, *below)}
    return len(forms) == 1 or _repeats_a_value(first, below)


def _repeats_a_value(first: list[str], below: list[list[str]]) -> bool:
    pairs = (pair for row in below for pair in zip(first, row, strict=False))
    return all(first) and not _names_labels(first[0]) and any(a == b for a, b in pairs)


def _names_labels(name: str) -> bool:
    return not name or is_common_name(name) or names_people(name)


def _has_row_numbers(frame: Any) -> bool:
    return frame.index.name is None and frame.index.dtype.kind in "iu"


def _with_index(frame: Any, node_id: Column | None) -> tuple[Any, Column | None]:
    """The frame, with its index as the first column if that is where the labels are."""
    names = [str(name) for name in frame.columns]
    is_elsewhere = isinstance(node_id, str) and not matches(node_id, names)
    if frame.index.nlevels > 1 and is_elsewhere and matches(str(node_id), frame.index.names):
        return _with_index(frame.reset_index(allow_duplicates=True), node_id)
    if node_id is not None:
        is_index = is_elsewhere and bool(matches(str(node_id), [_INDEX, frame.index.name or _INDEX]))
    elif frame.index.name is None and set(map(folded, names)) & set(ID_NAMES):
        is_index = False
    elif _has_row_numbers(frame) and names:
        # A first column in which most values repeat is an attribute.
        is_index = 2 * frame.iloc[:, 0].nunique() <= len(frame)
    else:
        is_index = True
    if not is_index:
        return frame.set_axis(names, axis=1), node_id
    with_index = frame.set_axis(names, axis=1)
    with_index.insert(0, f"({frame.index.name or _INDEX})", frame.index.tolist())
    return with_index, 0


def _from_mapping(
    rows: Mapping[object, object], options: TableOptions
) -> tuple[list[Row], Sequence[str], int]:
    named = [row for row in rows.values() if isinstance(row, Mapping)]
    if len(named) < len(rows):
        raise DataError("As a mapping, nodes= takes each label to its attributes: {'ann': {'grade': 4}}.")
    keys = list(dict.fromkeys(key for row in named for key in row))
    keys = [keys[index] for index in find_columns(options.columns, keys, len(keys))] or keys
    try:
        records = [object_value((label, *map(row.get, keys))) for label, row in zip(rows, named, strict=True)]
    except NotARecord as error:
        raise DataError(f"The node table holds a value that is not a record: {error}.") from None
    return records, ["(label)", *map(str, keys)], 0


def _by_label(rows: Iterable[Row], names: Sequence[str], at: int, secret: bool) -> NodeTable:
    # Any other column without a name is a margin, or the row numbers that pandas and R write.
    kept = [index for index, name in enumerate(names) if name and index != at]
    if len({names[index] for index in kept}) < len(kept):
        raise DataError("Two columns of the node table have the same name.")
    hint = f"If the labels are not in column {names[at] or at!r}, pass node_id= with the one that has them."
    by_label: dict[Record, Row] = {}
    for row in rows:
        label, values = row[at], tuple(row[index] for index in kept)
        if label is None and any(value is not None for value in values):
            raise DataError(
                f"A row of the node table has no label. If it is a second header, delete it. {hint}"
            )
        if label is not None and by_label.setdefault(label, values) != values:
            whom = "one label" if secret else repr(label)
            raise DataError(f"The node table has rows for {whom} that differ. {hint}")
    if not by_label:
        raise DataError("The node table has no rows.")
    return NodeTable.of(by_label, [names[index] for index in kept])


def binned(table: NodeTable, bins: Bins, secret: bool = False) -> NodeTable:
    """Numbers become ranges: between the cuts given, or so many ranges of about equally many nodes.

    >>> ages = NodeTable.of({1: [9], 2: [18], 3: [70], 4: [None]}, ["age"])
    >>> binned(ages, {"age": [18, 65]}).columns["age"]
    ['under 18', '18 to under 65', '65 or more', None]
    """
    if not isinstance(bins, Mapping):
        raise DataError("bins= maps columns to cuts or to a number of bins: {'age': [18, 65], 'pay': 4}.")
    for given, request in bins.items():
        name = column_named(given, list(table.columns), "bins")
        if secret and isinstance(request, Integral):
            raise DataError(
                "Cuts taken from a secret table would reveal it. Give bins= cuts, such as [18, 65]."
            )
        numbers = [_number(value, name, secret) for value in table.columns[name]]
        cuts, ranges = ranges_between(request, [number for number in numbers if number is not None], name)
        values = [None if number is None else ranges[bisect.bisect(cuts, number)] for number in numbers]
        table = table.with_column(name, values)
    return table


def ranges_between(request: object, numbers: list[float], name: str) -> tuple[list[float], list[str]]:
    """The cuts, and the name of each range."""
    cuts = _cuts(request, numbers, name)
    between = [f"{low} to under {high}" for low, high in itertools.pairwise(cuts)]
    return cuts, [f"under {cuts[0]}", *between, f"{cuts[-1]} or more"]


def _number(value: Record, name: str, secret: bool) -> float | None:
    if value is None or (isinstance(value, str) and value.lower() in MISSING):
        return None
    if not isinstance(value, int | float):
        raise DataError(
            f"bins= needs numbers, but the column {name!r} holds {'text' if secret else repr(value)}."
        )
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
