"""The one way in for tables: rows, from a file or from memory, become weighted records."""

from __future__ import annotations

import dataclasses
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.graphs.objects import is_instance, is_networkx_view
from wpinq_lab.io.grid.cells import object_value
from wpinq_lab.io.grid.columns import find_column
from wpinq_lab.io.options import Column, TableOptions
from wpinq_lab.io.raw.unpacking import reading
from wpinq_lab.io.raw.writing import FilePath, remember_input
from wpinq_lab.io.tables.files import TableFile
from wpinq_lab.records import NotARecord, Record, Weights


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Weighted records, and the names of their fields if they have any."""

    weights: Weights
    field_names: tuple[str, ...] = ()


def load_table(data: Any, **options: Any) -> Table:
    """A file or an object as weighted records, in silence. Equal rows add up.

    >>> load_table(["a", "b", "a"]).weights
    {'a': 2.0, 'b': 1.0}
    >>> table = load_table([{"item": "tea", "n": 3}], weight="n")
    >>> table.weights, table.field_names
    ({('tea',): 3.0}, ('item',))
    """
    settings = TableOptions.checked(options)
    if isinstance(data, str | os.PathLike):
        return _from_file(data, settings)
    settings.refuse_unused(("weight", "columns", "names"), "data in memory")
    if is_instance(data, "pandas", "DataFrame"):
        names = None if list(data.columns) == list(range(data.shape[1])) else list(map(str, data.columns))
        columns = [_records(data.iloc[:, index].tolist()) for index in range(data.shape[1])]
        return _from_rows(enumerate(zip(*columns, strict=True), 1), names, settings)
    if isinstance(data, Mapping) and not is_networkx_view(data):
        return _from_mapping(data, settings)
    if isinstance(data, bytes | bytearray) or is_instance(data, "networkx", "Graph") or not np.iterable(data):
        raise DataError(
            f"A {type(data).__name__} is not a table. Give a path, a DataFrame, an iterable of records, or a "
            "mapping from records to weights. For a graph, use protect_graph."
        )
    if isinstance(data, np.ndarray) and data.dtype.names:
        names, rows = list(data.dtype.names), [tuple(row) for row in data]
    else:
        names, rows = _named_rows(list(data), settings)
    return _from_rows(enumerate(_records(rows), 1), names, settings)


def field_order(given: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Where each wanted field is among those given, if they are the same names in another order.

    >>> field_order(["Age", "name"], ["name", "age"]), field_order(["a", "b"], ["name", "age"])
    ([1, 0], None)
    """
    order = [found[0] for name in wanted if len(found := matches(name, given)) == 1]
    is_whole = len(wanted) == len(given) and sorted(order) == list(range(len(given)))
    return order if is_whole and order != sorted(order) else None


def _from_file(path: FilePath, options: TableOptions) -> Table:
    with reading(path):
        file = TableFile(path, options)
        if not file.grid.head and not file.names:
            return Table({})
        if file.names and not all(file.names) and not options.columns:
            # An unnamed column is a margin, or the row numbers that pandas and R write.
            weight = (
                None if options.weight is None else find_column(options.weight, file.names, None, "weight")
            )
            named: list[Column] = [index for index, name in enumerate(file.names) if name and index != weight]
            options = dataclasses.replace(options, columns=named)
        table = _from_rows(file.records(), file.names, options, file.grid.place)
    remember_input(path)
    return table


def _records(values: Iterable[object]) -> list[Record]:
    records: list[Record] = []
    try:
        for value in values:
            records.append(object_value(value))
    except (NotARecord, RecursionError) as error:
        cause = error if isinstance(error, NotARecord) else "it is nested too deeply"
        raise DataError(f"Row {len(records) + 1} cannot be a record: {cause}.") from None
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


def _from_mapping(mapping: Mapping[Any, Any], options: TableOptions) -> Table:
    if options.weight is not None or options.columns:
        raise DataError("A mapping takes each record to its weight, so weight= and columns= do not apply.")
    names, keys = _named_rows(list(mapping), options)
    names = options.names or names
    records = _records(keys)
    if names:
        for number, record in enumerate(records, 1):
            _check_width(record, len(names), f"Row {number}")
    weights = (_weight(value, f"Row {number}") for number, value in enumerate(mapping.values(), 1))
    return Table(_summed(zip(records, weights, strict=True)), _distinct_names(names or ()))


def _from_rows(
    rows: Iterable[tuple[int, Record]], names: Sequence[str] | None, options: TableOptions, place: str = "Row"
) -> Table:
    if options.names and names is not None and len(options.names) != len(names):
        raise DataError("names= must have one name for each column.")
    names = options.names or names
    width = len(names) if names else None
    weight = None if options.weight is None else find_column(options.weight, names, width, "weight")
    kept = [find_column(column, names, width, "columns") for column in options.columns or ()]
    if weight is None and not kept:
        counts: Weights = {}
        for number, row in rows:
            if width and (type(row) is not tuple or len(row) != width):
                _check_width(row, width, f"{place} {number}")
            counts[row] = counts.get(row, 0.0) + 1.0
        return Table(counts, _distinct_names(names or ()))

    def fields(row: Sequence[Any]) -> tuple[Any, ...]:
        return tuple([row[index] for index in kept or range(len(row)) if kept or index != weight])

    def weighted(number: int, row: Record) -> tuple[Record, float]:
        where = f"{place} {number}"
        if width:
            _check_width(row, width, where)
        elif type(row) is not tuple or len(row) <= max([*kept, weight or 0]):
            raise DataError(f"{where} lacks a column that weight= or columns= asks for.")
        return fields(row), 1.0 if weight is None else _weight(row[weight], where)

    return Table(_summed(weighted(*row) for row in rows), _distinct_names(fields(names) if names else ()))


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


def _summed(weighted: Iterable[tuple[Record, float]]) -> Weights:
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
