"""Turns the arguments of ``protect`` and ``protect_graph`` into a secret, and ``public``'s into a plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

import numpy as np

from wpinq_lab import io
from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import matches
from wpinq_lab.io.grid.frames import is_instance
from wpinq_lab.io.options import Column, TableOptions
from wpinq_lab.io.raw.writing import FilePath
from wpinq_lab.io.tables.read import summed
from wpinq_lab.language import build
from wpinq_lab.language.plan import Public
from wpinq_lab.language.record_types import EDGE_FIELDS
from wpinq_lab.measurements.promise import Unit
from wpinq_lab.privacy import surprises
from wpinq_lab.privacy.curator import persons
from wpinq_lab.privacy.curator.copies import Loaded
from wpinq_lab.privacy.curator.curator import Curator
from wpinq_lab.privacy.curator.protected import Protected
from wpinq_lab.records import Record
from wpinq_lab.statistics.weights import rungs

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

# The forms in which users hand data over.
TableLike: TypeAlias = "FilePath | pd.DataFrame | Iterable[Record] | Mapping[Record, float]"
GraphLike: TypeAlias = "FilePath | nx.Graph | pd.DataFrame | Iterable[tuple[Record, Record]]"


def protected_table(
    records: TableLike, options: Mapping[str, Any], person: Column | None, max_rows: int | None
) -> Protected:
    if person is None or max_rows is None:
        table = io.load_table(records, **options)
        names = tuple(table.field_names)
        return Protected(table.weights, names, Unit("table"), Loaded(table.weights, names))
    options, read_at, is_extra = _reading_the_person(options, person)
    table = io.load_table(records, read_at, **options)
    names = tuple(table.field_names)
    column = persons.person_column(read_at, names)
    texts = options.get("text") or ()
    is_literal = person in texts or bool(names and matches(names[column], texts))
    rows = persons.scaled(table.weights, column, max_rows, is_literal)
    surprises.warn_of_people_in_other_columns(table.weights, column, names)
    if not table.is_from_text:
        surprises.warn_of_decimal_ids(row[column] for row in rows)
    if table.has_lost_columns and not isinstance(person, str):
        alert(
            f"Columns with no name are left out, so person={person} is the column {names[column]!r}. Give "
            "person= as a name."
        )
    unit = Unit("table", names[column] if names else int(person))
    loaded = Loaded(table.weights, names)
    if is_extra:
        rows, names = summed((row[:-1], weight) for row, weight in rows.items()), names[:-1]
    return Protected(rows, names, unit, loaded, max_rows)


def _reading_the_person(options: Mapping[str, Any], person: Column) -> tuple[Mapping[str, Any], Column, bool]:
    """Options that read the person's column too, where it then is, and whether ``columns=`` left it out."""
    settings = TableOptions.checked(dict(options))
    if not settings.columns:
        if settings.weight is not None and not isinstance(person, str):
            raise DataError("With weight=, give person= as a name, or list the columns to read in columns=.")
        return options, person, False
    columns = list(settings.columns)
    found = (
        matches(person, columns)
        if isinstance(person, str)
        else [i for i, c in enumerate(columns) if c == person]
    )
    if found:
        return options, found[0], False
    return {**options, "columns": [*columns, person]}, len(columns), True


def checked_weight(max_weight: object) -> float | None:
    if max_weight is None:
        return None
    if (
        isinstance(max_weight, bool)
        or not isinstance(max_weight, Real)
        or not 1e-30 < float(max_weight) < 1e30
    ):
        raise DataError(
            f"max_weight is the most that one tie counts for: a number above 0, chosen without looking at "
            f"the data. It cannot be {max_weight!r}."
        )
    return float(max_weight)


def clipped(edges: EdgeList, max_weight: float | None) -> EdgeList:
    if max_weight is None or edges.edge_weights is None:
        return edges
    if edges.edge_weights.sum() > 1.25 * (weights := np.minimum(edges.edge_weights, max_weight)).sum():
        alert(f"max_weight={max_weight:g} cuts off over a fifth of all weight. Every figure is of the rest.")
    if len(weights) > 3 and (edges.edge_weights == 1).all():
        alert("Every tie weighs 1. Name the weights in weight=, of a table's column or a graph's attribute.")
    elif np.maximum(weights, rungs(max_weight)[0]).sum() > 1.05 * weights.sum():
        alert(f"max_weight={max_weight:g} is so high that most ties will come out too heavy. Check its unit.")
    return replace(edges, edge_weights=weights)


def protected_graph(edges: EdgeList, person: object, max_rows: int | None) -> Protected:
    kind, is_weighted = "digraph" if edges.directed else "graph", edges.edge_weights is not None
    if person:
        surprises.warn_of_decimal_ids(edges.labels)
    if max_rows is None:
        return Protected(
            edges, EDGE_FIELDS, Unit(kind, "node" if person else None, is_weighted), Loaded(edges)
        )
    if not isinstance(person, str) or person != "source":
        raise DataError(
            f"For a graph, person= is 'node' or 'source', whoever gave the answer; not {person!r}."
        )
    if not edges.directed:
        raise DataError(
            "person='source' needs directed=True: an undirected edge does not say who named whom. "
            "Nothing was protected."
        )
    surprises.warn_of_trimming(edges, kept := persons.trimmed(edges, max_rows), max_rows)
    return Protected(kept, EDGE_FIELDS, Unit(kind, person, is_weighted), Loaded(edges), max_rows)


def public_plan(curator: Curator, data: TableLike | nx.Graph, options: Mapping[str, Any]) -> Public:
    """The curator is shown the data, to warn if it is a secret's copy."""
    if is_graph(data):
        edges, _ = io.load_graph(data, **{"directed": data.is_directed(), **options})
        loaded, plan = Loaded(edges), build.public(edges.weights(), EDGE_FIELDS)
    else:
        table = io.load_table(data, **options)
        loaded, plan = (
            Loaded(table.weights, table.field_names),
            build.public(table.weights, table.field_names),
        )
    curator.admit_public(plan.weights, loaded)
    return plan


def is_graph(data: object) -> TypeGuard[nx.Graph]:
    return is_instance(data, "networkx", "Graph")
