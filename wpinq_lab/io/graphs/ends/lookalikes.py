"""Rows that would pass for an edge list and are not one: matrices, lists of neighbours and node tables."""

from __future__ import annotations

from collections.abc import Sequence

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded
from wpinq_lab.io.graphs.ends.evidence import Cells, ColumnPair, Evidence
from wpinq_lab.io.grid import columns
from wpinq_lab.io.grid.columns import Names

_MARKS = {0, 1, "x", "X", "TRUE", "FALSE", "True", "False"}
_COLUMNS_LOOKED_AT = 40


def refuse_matrix(names: Names | None, evidence: Evidence) -> None:
    if evidence.height < 2 or evidence.width < 3:
        return
    first, *rest = (evidence.column(column) for column in range(min(evidence.width, _COLUMNS_LOOKED_AT)))
    has_labels = first.is_distinct and not first.ids <= _MARKS
    entries = rest if has_labels else [first, *rest]
    width = evidence.width - has_labels if names is None else len(names) - has_labels
    has_words = has_labels and not first.is_numeric
    if width < 3 and not has_words and names is None:
        return
    is_binary = all(cells.ids <= _MARKS for cells in entries) and sum(bool(c.ids) for c in entries) > 1
    is_square = width == evidence.height if evidence.is_whole else width > _COLUMNS_LOOKED_AT
    has_corner = has_words and names is not None and columns.is_index(names[0])
    is_counts = all(cells.is_numeric and cells.ids for cells in entries) and (
        has_corner or (is_square and width > 4) or _are_often_zero(*entries[:2])
    )
    if (is_binary and evidence.height * width > 3) or is_counts:
        square = "format='matrix' if its rows and columns are the same nodes; or " if is_square else ""
        start = int(names is not None and columns.is_index(names[0]))
        raise DataError(
            f"These rows look like a {'' if is_square else 'two-mode '}matrix, not like edges. Pass {square}"
            "format='two-mode' if its rows and columns are two kinds of node; or "
            f"source={start}, target={start + 1} if each row is an edge after all."
        )


def _are_often_zero(one: Cells, other: Cells) -> bool:
    """Read as edges, many rows would be a loop at node 0."""
    loops = sum(a == b == 0 for a, b in zip(one.values, other.values, strict=True))
    zeros = min(one.values.count(0), other.values.count(0))
    return 10 * loops >= len(one.values) and zeros >= max(len(one.values) / 3, 2)


def refuse_neighbours(candidates: Sequence[int], evidence: Evidence) -> None:
    """In an adjacency list each node starts one row, and the later cells are nodes too, each once a row."""
    first, second, *rest = map(evidence.column, candidates)
    later = set().union(*(cells.ids for cells in rest))
    if evidence.height < 2 or not later or not first.is_distinct:
        return
    rows = [
        [cell for cell in row if cell is not None]
        for row in zip(*(c.values for c in (first, second, *rest)), strict=True)
    ]
    if 10 * sum(len(set(row)) < len(row) for row in rows) > len(rows):
        return
    known = len(later & (first.ids | second.ids)) / len(later)
    is_uneven = len(set(map(len, rows))) > 1
    has_words = not all(cells.is_numeric for cells in (first, *rest))
    is_ample = evidence.height >= 6 and 2 * len(later) >= evidence.height and known >= 0.8
    is_index = first.is_numbering and 4 * len(first.ids & (later | second.ids)) < 3 * len(first.ids)
    if ColumnPair(first, second).shared and (
        known >= 0.5 if is_uneven or has_words else is_ample and not is_index
    ):
        a, b, c = candidates[:3]
        after_index = f"; or source={b}, target={c} if the first column is an index" * (not is_uneven)
        raise DataError(
            f"These rows{' of uneven length' * is_uneven} may each list a node and its neighbours. Pass "
            f"format='adjlist' if they do; or format='edges' to take the first two of each{after_index}."
        )


def nominations(names: Names, evidence: Evidence) -> list[int] | None:
    """The columns of a survey with a row for each respondent: who answered, then friend1, friend2..."""
    groups = columns.numbered_groups(names)
    listed = {column for group in groups for column in group}
    keys = [evidence.column(c) for c in range(min(len(names), _COLUMNS_LOOKED_AT)) if c not in listed]
    keys = [key for key in keys if not _is_about(key, names)]
    # R may keep the respondents as row names. Beside just two columns, those are only numbers of edges.
    is_wide = any(len(group) > 2 for group in groups)
    keys = [key for key in keys if not columns.is_index(names[key.position])] or keys * is_wide
    readings = []
    for group in groups:
        named = Cells(group[0], [value for column in group for value in evidence.column(column).values])
        key = max(keys, key=lambda each: len(each.ids & named.ids), default=None)
        if key is not None and _names_respondents(key, named, group, names, evidence):
            readings.append([key.position, *group])
    if len(readings) == 1 and _is_plain(readings[0], names, evidence):
        return readings[0]
    if not readings:
        return None
    advice = [f"source={key}, target={group}" for key, *group in readings[:3]]
    if readings[0] == list(range(len(names))):
        advice = ["format='adjlist', header=True"]
    _, a, b, *more = readings[0]
    as_edges = "" if more else f"; or source={a}, target={b} if those two are the ends of one edge"
    raise DataError(
        "This may be a survey with one row for each respondent, who names several others. If so, pass "
        f"{'; or '.join(advice)}{as_edges}."
    )


def possible_survey(evidence: Evidence) -> list[int] | None:
    """Whatever the names: a first column with a row for each id, and later ones that draw on those ids."""
    key, *rest = map(evidence.column, range(min(max(evidence.width, 1), _COLUMNS_LOOKED_AT)))
    if not key.is_distinct:
        return None

    def draws_on_key(cells: Cells) -> bool:
        reading = ColumnPair(key, cells)
        is_known = 2 * reading.shared > len(cells.ids) or (not evidence.is_whole and reading.shared >= 20)
        return is_known and not cells.is_rating and 10 * reading.loops <= len(reading.pairs)

    named = [cells.position for cells in rest if draws_on_key(cells)]
    return (
        [0, *named] if len(named) > 2 or (named[1:] and None in evidence.column(named[-1]).values) else None
    )


def _is_about(cells: Cells, names: Names) -> bool:
    name = names[cells.position]
    return (
        cells.is_measure
        or columns.is_trait(name)
        or (columns.is_attribute(name) and not columns.is_key(name))
    )


def _names_respondents(key: Cells, named: Cells, group: list[int], names: Names, evidence: Evidence) -> bool:
    if not named.ids or named.is_measure:
        return False
    shared = len(key.ids & named.ids)
    if columns.is_relation(names[group[0]]):
        has_gaps = None in named.values
        return 4 * shared >= min(len(key.ids), len(named.ids)) or len(group) > 2 or has_gaps
    # In a list of edges, an id that counts the rows soon outruns the nodes.
    return key.is_distinct and shared >= 0.6 * len(key.ids | named.ids) and evidence.height > 3


def _is_plain(reading: list[int], names: Names, evidence: Evidence) -> bool:
    """Two full columns beside a number for each row could as well be numbered edges."""
    key, *group = map(evidence.column, reading)
    named = set().union(*(cells.ids for cells in group))
    is_known = not evidence.is_whole or 2 * len(key.ids & named) >= min(len(key.ids), len(named))
    is_open = len(group) > 2 or None in group[-1].values or not key.is_numeric
    return columns.is_relation(names[reading[1]]) and is_known and is_open


def refuse_node_table(names: Names, evidence: Evidence, left: list[int]) -> None:
    """``left`` are the columns that are not named like an id, a weight or a time."""
    words = set(map(folded, names))
    if {"sharedname", "suid"} & words:
        raise DataError(
            "This is a table from Cytoscape, which has no columns for the ends. Export the network itself, "
            "as SIF or GraphML."
        )
    start = int(len(names) > 2 and columns.is_index(names[0]))
    key = evidence.column(start)
    rest = [column for column in left if column != start][:_COLUMNS_LOOKED_AT]
    if evidence.height < 2 or not key.is_distinct or len(names) < 2:
        return
    if any(columns.is_relation(names[column]) for column in rest):
        return
    unknown = [c for c in rest if not columns.is_trait(names[c]) and not columns.is_key(names[c])]
    is_described = any(map(columns.is_trait, names[start + 1 :])) or any(
        map(columns.is_key, names[start + 1 :])
    )
    is_named = any(columns.is_key(names[c]) and evidence.column(c).is_distinct for c in rest)
    if len(unknown) == 2 and columns.is_key(names[start]):
        pair = evidence.reading(*unknown)
        is_table = not pair.shared and (is_named or 3 * pair.repeats >= evidence.height)
    elif len(unknown) == 1:
        is_other = not evidence.reading(start, unknown[0]).shared
        is_table = (
            is_other
            and is_described
            and (is_named or len(left) > 2 or evidence.column(unknown[0]).is_distinct)
        )
    else:
        is_table = (
            is_described
            and not unknown
            and (
                len(names) > 2
                or not ColumnPair(key, evidence.column(1)).is_plausible
                or columns.is_trait(names[1])
            )
        )
    if is_table:
        a, b = left if len(left) == 2 else (start, start + 1)
        raise DataError(
            "This looks like a node table: it has a row for each node, and no columns that name the ends of "
            f"an edge. Read the file of edges instead. If these are edges, pass source={a}, target={b}."
        )
