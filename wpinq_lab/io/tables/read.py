"""The one way in for tables: rows, from a file or from memory, become weighted records."""

from __future__ import annotations

import dataclasses
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from numbers import Integral
from typing import Any

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.grid.cells import object_value
from wpinq_lab.io.grid.columns import find_column, find_columns, used_columns
from wpinq_lab.io.grid.frames import (
    Frame,
    as_frame,
    computed,
    frame_of_columns,
    is_instance,
    is_networkx_view,
    warn_if_named_by_a_row,
    warn_if_retyped,
)
from wpinq_lab.io.grid.parquet import read_parquet
from wpinq_lab.io.grid.surveys import check_first_rows, warn_of_second_header
from wpinq_lab.io.options import Column, TableOptions
from wpinq_lab.io.raw.unpacking import reading, unpack
from wpinq_lab.io.raw.writing import FilePath, remember_input
from wpinq_lab.io.tables.files import TableFile
from wpinq_lab.records import NotARecord, Record, Weights

_FOR_COLUMNS = ("weight", "columns", "names", "text")


@dataclass(frozen=True, eq=False, repr=False)
class WeightedRows:
    """Weighted records, and the names of their fields if they have any."""

    weights: Weights
    field_names: tuple[str, ...] = ()
    # Otherwise another program has typed the cells, and their spelling is lost.
    is_from_text: bool = False
    # A column with no name was left out, so the fields after it are not where the file has them.
    has_lost_columns: bool = False


def load_table(data: object, person: Column | None = None, /, **options: object) -> WeightedRows:
    """A file or an object as weighted records. Equal rows add up. The field ``person`` is read as ids.

    >>> load_table(["a", "b", "a"]).weights
    {'a': 2.0, 'b': 1.0}
    >>> table = load_table([{"item": "tea", "n": 3}], weight="n")
    >>> table.weights, table.field_names
    ({('tea',): 3.0}, ('item',))
    """
    settings = TableOptions.checked(options)
    if isinstance(data, str | os.PathLike):
        return _from_file(data, settings, person)
    settings.refuse_unused(_FOR_COLUMNS, "data in memory")
    data = computed(data)
    is_mapping = isinstance(data, Mapping) and not is_networkx_view(data)
    if frame := frame_of_columns(data) if isinstance(data, Mapping) and is_mapping else as_frame(data):
        return _from_frame(frame, settings)
    if isinstance(data, Mapping) and is_mapping:
        return _from_mapping(data, settings)
    is_graph = is_instance(data, "networkx", "Graph") or is_instance(data, "igraph", "Graph")
    if is_graph or isinstance(data, bytes | bytearray) or not np.iterable(data):
        raise DataError(
            f"A {type(data).__name__} is not a table. Give a path, a DataFrame, an iterable of records, or a "
            "mapping from records to weights. For a graph, use protect_graph."
        )
    return _from_iterable(list(data), settings)


def field_order(given: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Where each wanted field is among those given, if they are the same names in another order.

    >>> field_order(["Age", "name"], ["name", "age"]), field_order(["a", "b"], ["name", "age"])
    ([1, 0], None)
    """
    order = [found[0] for name in wanted if len(found := matches(name, given)) == 1]
    is_whole = len(wanted) == len(given) and sorted(order) == list(range(len(given)))
    return order if is_whole and order != sorted(order) else None


def _from_file(path: FilePath, options: TableOptions, person: Column | None) -> WeightedRows:
    with reading(path):
        content = unpack(path, options.member)
        if content.is_parquet:
            options.refuse_unused((*_FOR_COLUMNS, "member"), "Parquet")
            table = _from_frame(read_parquet(content.data), options)
        else:
            table = _from_cells(TableFile(content, options), options, person)
    remember_input(path)
    return table


def _from_cells(file: TableFile, options: TableOptions, person: Column | None) -> WeightedRows:
    if not file.grid.head and not file.names:
        return WeightedRows({})
    has_lost_columns = bool(file.names and not all(file.names) and not options.columns)
    if file.names and has_lost_columns:
        # An unnamed column is a margin, or the row numbers that pandas and R write.
        weight = None if options.weight is None else find_column(options.weight, file.names, None, "weight")
        named: list[Column] = [index for index, name in enumerate(file.names) if name and index != weight]
        options = dataclasses.replace(options, columns=named)
    if file.header and options.header is None:
        warn_of_second_header(file.grid.head[file.start :], file.grid.place)
    if isinstance(person, Integral) and options.columns and 0 <= int(person) < len(options.columns):
        person = options.columns[int(person)]
    ids = matches(person, file.names or ()) if isinstance(person, str) else [] if person is None else [person]
    table = _from_rows(file.records(ids), file.names, options, file.grid.place)
    return dataclasses.replace(
        table, is_from_text=file.grid.text is not None, has_lost_columns=has_lost_columns
    )


def _from_frame(frame: Frame, options: TableOptions) -> WeightedRows:
    """Only the columns that are asked for are read, so another may hold anything."""
    given = None if frame.names is None else list(map(str, frame.names))
    names = options.names or given
    if not options.names:
        warn_if_named_by_a_row(frame.names or ())
    used, columns = used_columns(names, frame.width, options), []
    check_first_rows(frame, sorted(used))
    for index in range(frame.width):
        values = frame.column(index).tolist() if index in used else None
        columns.append(repeat(None) if values is None else _records(values, f" in {_called(index, names)}"))
        if values is not None:
            _check_column(values, index, names, options)
    if options.names and len(options.names) != frame.width:
        raise DataError("names= must have one name for each column.")
    return _from_rows(enumerate(zip(*columns, strict=False), 1), given, options)


def _from_iterable(items: list[object], options: TableOptions) -> WeightedRows:
    names, rows = _named_rows(items, options)
    records = _records(rows)
    table = _from_rows(enumerate(records, 1), names, options)
    # Rows that were taken out of a frame keep the types that it gave them.
    widths = {len(record) if type(record) is tuple else None for record in records}
    if widths == {None}:
        _check_column(records, 0, None, options)
    elif len(widths) == 1:
        names = options.names or names
        for index in used_columns(names, len(records[0]), options):
            _check_column([record[index] for record in records], index, names, options)
    return table


def _called(index: int, names: Sequence[str] | None) -> str:
    return f"column {names[index]!r}" if names and index < len(names) else f"column {index}"


def _check_column(
    values: list[object], index: int, names: Sequence[str] | None, options: TableOptions
) -> None:
    if index not in [find_column(column, names, None, "text") for column in options.text or ()]:
        column = names[index] if names and index < len(names) else index
        warn_if_retyped(
            values, f"The {_called(index, names)}", f" If it is meant as text, pass text=[{column!r}]."
        )


def _records(values: Iterable[object], where: str = "") -> list[Record]:
    records: list[Record] = []
    try:
        for value in values:
            records.append(object_value(value))
    except (NotARecord, RecursionError) as error:
        cause = error if isinstance(error, NotARecord) else "it is nested too deeply"
        advice = " Convert the column, or leave it out with columns=." if where else ""
        raise DataError(f"Row {len(records) + 1} cannot be a record{where}: {cause}.{advice}") from None
    return records


def _fields_of(row: Any) -> Mapping[Any, Any] | None:
    if isinstance(row, tuple):
        return row._asdict() if hasattr(row, "_asdict") else None
    if dataclasses.is_dataclass(row) and not isinstance(row, type):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    return row if isinstance(row, Mapping) else None


def _named_rows(rows: list[Any], options: TableOptions) -> tuple[list[str] | None, list[Any]]:
    """Take the field names of dicts, named tuples and dataclasses. No row may choose them for the others."""
    if all(kind in (tuple, list, int, float, str) for kind in set(map(type, rows))):
        return None, rows
    fields = [_fields_of(row) for row in rows]
    named = [row for row in fields if row is not None]
    if not named:
        return None, rows
    if options.names and len(named) == len(rows) and all(isinstance(row, Mapping) for row in rows):
        return list(options.names), [tuple(map(row.get, options.names)) for row in named]
    names = list(named[0])
    for number, row in enumerate(fields, 1):
        if row is None or list(row) != names:
            raise DataError(
                f"Row {number} does not have the same fields, in the same order, as the others. "
                "For dicts, pass names= with the keys to read."
            )
    return list(map(str, names)), [tuple(row.values()) for row in named]


def _from_mapping(mapping: Mapping[Any, Any], options: TableOptions) -> WeightedRows:
    if options.weight is not None or options.columns:
        raise DataError("A mapping takes each record to its weight, so weight= and columns= do not apply.")
    names, keys = _named_rows(list(mapping), options)
    names = options.names or names
    records = _records(keys)
    if names:
        for number, record in enumerate(records, 1):
            _check_width(record, len(names), f"Row {number}")
    weights = (_weight(value, f"Row {number}") for number, value in enumerate(mapping.values(), 1))
    return WeightedRows(summed(zip(records, weights, strict=True)), _distinct_names(names or ()))


def _from_rows(
    rows: Iterable[tuple[int, Record]], names: Sequence[str] | None, options: TableOptions, place: str = "Row"
) -> WeightedRows:
    if options.names and names is not None and len(options.names) != len(names):
        raise DataError("names= must have one name for each column.")
    names = options.names or names
    width = len(names) if names else None
    weight = None if options.weight is None else find_column(options.weight, names, width, "weight")
    kept = find_columns(options.columns, names, width)
    if weight is None and not kept:
        counts: Weights = {}
        for number, row in rows:
            if width and (type(row) is not tuple or len(row) != width):
                _check_width(row, width, f"{place} {number}")
            counts[row] = counts.get(row, 0.0) + 1.0
        return WeightedRows(counts, _distinct_names(names or ()))

    def fields(row: Sequence[Any]) -> tuple[Any, ...]:
        return tuple([row[index] for index in kept or range(len(row)) if kept or index != weight])

    def weighted(number: int, row: Record) -> tuple[Record, float]:
        where = f"{place} {number}"
        if width:
            _check_width(row, width, where)
        elif type(row) is not tuple or len(row) <= max([*kept, weight or 0]):
            raise DataError(f"{where} lacks a column that weight= or columns= asks for.")
        return fields(row), 1.0 if weight is None else _weight(row[weight], where)

    return WeightedRows(
        summed(weighted(*row) for row in rows), _distinct_names(fields(names) if names else ())
    )


def _check_width(row: Record, width: int, where: str) -> None:
    if type(row) is not tuple or len(row) != width:
        raise DataError(f"{where} does not have one value for each field name.")


def _weight(value: Any, where: str) -> float:
    try:
        if not isinstance(value, str | bytes | np.ndarray) and math.isfinite(value):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise DataError(f"{where} has a weight that is not a finite number.")


def summed(weighted: Iterable[tuple[Record, float]]) -> Weights:
    """Exactly rounded totals, which do not depend on the order of the rows."""
    parts: dict[Record, list[float]] = defaultdict(list)
    for record, weight in weighted:
        parts[record].append(weight)
    try:
        return {record: total for record, weights in parts.items() if (total := math.fsum(weights))}
    except OverflowError:
        raise DataError("The weights are too large to add up.") from None


def _distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """A column with no name is column_0 and so on, by its position."""
    filled = tuple(name or f"column_{index}" for index, name in enumerate(names))
    if len(set(filled)) < len(filled):
        raise DataError("Two columns have the same name. Pass names= to rename them, or columns= to choose.")
    return filled
