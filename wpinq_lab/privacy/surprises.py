"""What the owner is told at loading, where the data would be protected otherwise than they may think.

These warnings come before anything is measured, and quote no cell.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded
from wpinq_lab.io import ReadReport
from wpinq_lab.io.grid.cells import node_label
from wpinq_lab.io.grid.columns import (
    is_from_ties,
    is_plainly_respondent,
    is_relation,
    is_respondent,
    likely_ends,
    named_ends,
)
from wpinq_lab.io.raw.writing import real_path
from wpinq_lab.node_table import NodeTable, as_number
from wpinq_lab.records import Record, Weights

# Fewer cells than this may match ties, or people, by chance.
_FEWEST_TELLING = 4
_MOST_LISTED = 8


def warn_of_what_is_dropped(report: ReadReport, directed: bool | None, keeps_weights: bool) -> None:
    if directed is None and report.seems_directed:
        alert(
            "The ties seem to have directions, which are dropped. Pass directed=True to keep them, or "
            "directed=False to drop them quietly."
        )
    if report.has_weights and not keeps_weights:
        alert(
            "The ties have weights, which are dropped: every tie counts alike. Pass max_weight= (with "
            "weight= for a column) to keep them, or weight=False to drop them quietly."
        )


def check_respondent(report: ReadReport) -> None:
    """With ``person="source"``, the order of two columns decides whose answers are protected."""
    if report.is_doubled:
        alert(
            "The ties are undirected, so each is read as an answer from both its ends, and a person's ties "
            "stay in the others' answers. To protect a person with all their ties, pass person='node'."
        )
    ends = report.ends
    if ends is None or len(named := ends.names_of(ends.source, *ends.targets)) != 2:
        return
    third = [name for name in ends.names if name not in named and is_plainly_respondent(name)]
    if third and (named_ends(named) or not is_respondent(named[0])):
        alert(
            f"Whoever answered seems to be in column {third[0]!r}, but what is protected is all the arcs "
            f"from one {named[0]!r}. A respondent who reports other people's ties is not covered."
        )
    if not ends.is_by_position:
        return
    (first, second), (target,) = named, ends.targets
    advice = f"Pass source={target}, target={ends.source} if the respondent is in column {target} (from 0), "
    advice += f"or else source={ends.source}, target={target}."
    if is_respondent(second) and not is_respondent(first):
        raise DataError(f"The respondent seems to come second in each row. {advice} Nothing was protected.")
    if not (is_respondent(first) or (is_relation(second) and not is_relation(first))):
        alert(f"Nothing says who answered, so the first of the two columns is the one protected. {advice}")


def warn_of_trimming(given: EdgeList, kept: EdgeList, max_rows: int) -> None:
    if 10 * len(kept.edges) < 9 * len(given.edges):
        alert(
            f"max_rows={max_rows} drops more than a tenth of the answers, and every figure will be of the "
            "rest. It should be the most answers that the survey allowed."
        )


def warn_of_decimal_ids(ids: Iterable[Record]) -> None:
    if float in map(type, ids):
        alert(
            "Some people's ids are stored as decimal numbers, in which 12.1 and 12.10 have become one. Two "
            "people with one id are not protected at the stated epsilon. Store the ids as text."
        )


def warn_of_people_in_other_columns(rows: Weights, column: int, names: Sequence[str]) -> None:
    """Numbers such as ages may all be ids too, so a column of them must also hold most of the ids."""
    columns = list(zip(*(row for row in rows if type(row) is tuple), strict=False))
    cells = [set(map(as_number, set(each))) for each in columns]
    people = cells[column] if cells else set()
    paired = named_ends(names) or likely_ends(names) or ()
    for other, values in enumerate(cells):
        shared = people & values
        if len(shared) < _FEWEST_TELLING or columns[other] == columns[column]:
            continue
        is_named = bool(names) and (is_relation(names[other]) or {column, other} == set(paired))
        are_codes = all(type(each) is str and len(each) > 1 for each in shared)
        sizes = len(values), len(people)
        if are_codes or 2 * len(shared) > (min(sizes) if is_named else max(sizes)):
            alert(
                f"Column {repr(names[other]) if names else other} seems to name people too. A person is "
                "protected only in their own rows, and not where other people's rows name them. For pairs "
                "of people, use protect_graph(..., person='node')."
            )


def without_ties(table: NodeTable, edges: EdgeList, report: ReadReport, is_same_data: bool) -> NodeTable:
    """A public node table must not hold the secret. Columns that the ties were read from are left out."""
    ends = report.ends
    names = ends.names_of(ends.source, *ends.targets, ends.weight) if ends else []
    # In a matrix, or a survey with a roster, each node has a column.
    roster = [name for name in table.columns if node_label(name) in table.positions]
    is_matrix = is_same_data and "matrix" in report.form
    roster = roster if is_matrix or len(roster) > max(len(table) / 2, _FEWEST_TELLING - 1) else []
    read = [name for name in table.columns if name in names or (is_matrix and name in roster)]
    if read and is_same_data:
        alert(f"The node table is public, so the ties' columns are left out of it: {_listed(read)}.")
        table = table.only(name for name in table.columns if name not in read)
    suspects = [
        name
        for name, values in table.columns.items()
        if name in roster
        or _is_made_from_ties(table, name, edges)
        or (is_same_data and is_relation(name) and any(_nodes_in(value, table) for value in set(values)))
        or _lists_ties(table, name, edges, 1 if name in read else _FEWEST_TELLING)
    ]
    if suspects:
        alert(
            f"The node table is public, but seems to hold ties, or figures made from them, in "
            f"{_listed(suspects)}. Whatever reads that is not private. Leave it out of the table, or list "
            "the others in node_options={'columns': [...]} to read only those."
        )
    return table


def is_same_data(
    graph: object, nodes: object, options: Mapping[str, Any], of_nodes: Mapping[str, Any]
) -> bool:
    if isinstance(graph, str | os.PathLike) and isinstance(nodes, str | os.PathLike):
        is_same_part = all(options.get(part) == of_nodes.get(part) for part in ("sheet", "member"))
        return is_same_part and real_path(graph) == real_path(nodes)
    return graph is nodes


def _is_made_from_ties(table: NodeTable, name: str, edges: EdgeList) -> bool:
    """A degree may also be what somebody studied for."""
    if not is_from_ties(name) or not all(isinstance(v, int | float | None) for v in table.columns[name]):
        return False
    pairs = zip(table.read(name, edges.labels), edges.degrees().tolist(), strict=True)
    return folded(name) != "degree" or 2 * sum(a == b for a, b in pairs) > len(edges.labels)


def _lists_ties(table: NodeTable, name: str, edges: EdgeList, fewest: int) -> bool:
    """Whether nearly every node that the column names is tied to the row's own, and more than by chance."""
    named = {value: _nodes_in(value, table) for value in set(table.columns[name])}
    pairs = [(row, other) for row, value in enumerate(table.columns[name]) for other in named[value]]
    if len({other for _, other in pairs}) < fewest or len(edges.edges) > 0.4 * len(table) ** 2:
        return False
    rows = [table.positions.get(label) for label in edges.labels]
    wanted = {frozenset(pair) for pair in pairs[:1000]}
    tails = {row for pair in wanted for row in pair}
    tied = {frozenset((rows[a], rows[b])) for a, b in edges.edges.tolist() if rows[a] in tails}
    return len(wanted & tied) >= 0.9 * len(wanted)


def _nodes_in(value: Record, table: NodeTable) -> list[int]:
    parts = value if isinstance(value, tuple) else ()
    if isinstance(value, str):
        parts = tuple(map(node_label, re.split(r"[|;,]" if re.search("[|;,]", value) else " ", value)))
    found = [value] if value in table.positions else parts
    return [table.positions[label] for label in found if label in table.positions]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:_MOST_LISTED])) + " and more" * (len(names) > _MOST_LISTED)
