"""Node attributes on their way in and out: as a table, and as columns that a file format can hold."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.io.grid.cells import object_value
from wpinq_lab.node_table import NodeTable
from wpinq_lab.records import NotARecord, Record, order_key

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_node_table(attributes: Mapping[Record, Mapping[str, object]]) -> NodeTable:
    """An attribute that is no record, such as a dict of drawing styles, is left out."""
    labels = sorted(attributes, key=order_key)
    columns: dict[str, Sequence[Record]] = {}
    for name in dict.fromkeys(name for row in attributes.values() for name in row if name != ""):
        with suppress(NotARecord):
            columns[str(name)] = [object_value(attributes[label].get(name)) for label in labels]
    return NodeTable(labels, columns)


def written_columns(
    table: NodeTable | None, labels: Sequence[Record], respell: Callable[[str, list[Record]], str]
) -> dict[str, list[Record]]:
    """Each column's values in the order of ``labels``, under a name that ``respell`` makes fit the format."""
    columns: dict[str, list[Record]] = {}
    given = {name: table.read(name, labels) for name in table.columns} if table is not None else {}
    for name, values in given.items():
        if any(isinstance(text, str) and _NOT_IN_XML.search(text) for text in (name, *values)):
            raise DataError(f"The node attribute {name!r} holds control characters, which cannot be written.")
        spelled = respell(name, values)
        while spelled in columns or (spelled != name and spelled in given):
            spelled += "_"
        if spelled != name:
            alert(
                f"This format cannot have a node attribute named {name!r}, so it is written as {spelled!r}."
            )
        columns[spelled] = values
    return columns


def of_one_type(values: list[Record]) -> list[Record]:
    """GraphML and GEXF declare one type for a whole attribute, and igraph holds GML to the same."""
    present = [value for value in values if value is not None]
    are_numbers = all(
        isinstance(value, float) or (type(value) is int and abs(value) < 2**63) for value in present
    )
    kind = str if not are_numbers else float if float in map(type, present) else int
    return [None if value is None else kind(value) for value in values]
