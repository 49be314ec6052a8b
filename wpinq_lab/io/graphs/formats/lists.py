"""Files in which a line gives a node and then its neighbours: adjacency lists and Cytoscape's SIF."""

from __future__ import annotations

import dataclasses

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.formats.edges import read_edges
from wpinq_lab.io.graphs.labels import settle_labels
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import is_numeric, node_label
from wpinq_lab.io.grid.columns import is_common_name, is_index, numbered_groups
from wpinq_lab.io.grid.text import Grid, numbered_lines, trimmed, unclear_header
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record


def read_adjacency_list(grid: Grid, options: GraphOptions) -> Pairs:
    if options.weight is not None:
        raise DataError("weight= does not apply to an adjacency list.")
    top = trimmed(grid.head[0][1]) if grid.head else []
    if options.header and (survey := _survey_columns(top)):
        source, *targets = survey
        return read_edges(grid, dataclasses.replace(options, format=None, source=source, target=[*targets]))
    rows: list[list[Record]] = []
    for number, cells in grid.rows(1 if options.header else 0):
        node, *neighbours = map(node_label, cells)
        if node is None:
            raise DataError(f"{grid.place} {number} does not start with a node.")
        rows.append([node, *(neighbour for neighbour in neighbours if neighbour is not None)])
    if options.header is None and _starts_with_a_header(top, rows):
        raise unclear_header(grid, 0)
    return settle_labels(Pairs.of_neighbours(rows, "adjacency list"), options)


def _survey_columns(names: list[str]) -> list[int] | None:
    """Under a header such as id, friend1, friend2, a gap or NA is no nomination."""
    groups = numbered_groups(names)
    start = int(bool(groups) and is_index(names[0]) and groups[0][0] > 1)
    return [start, *groups[0]] if groups and groups[0] == list(range(start + 1, len(names))) else None


def _starts_with_a_header(top: list[str], rows: list[list[Record]]) -> bool:
    """A header shares no cell with the rows below, and is made of words unlike theirs."""
    below = {cell for row in rows[1:] for cell in row}
    if len(top) < 2 or not below or below.intersection(rows[0]) or is_numeric(top[0]):
        return False
    are_numbers = all(type(cell) is int for cell in below)
    return are_numbers or is_common_name(top[0]) or _survey_columns(top) is not None


def read_sif(text: bytes, options: GraphOptions) -> Pairs:
    """A node, a kind of tie, and its targets. If the file has tabs, a name may hold spaces."""
    lines = [(number, line.strip()) for number, line in numbered_lines(text) if line.strip()]
    tabbed = sum("\t" in line for _, line in lines)
    if 0 < tabbed < sum("\t" not in line and len(line.split()) > 2 for _, line in lines):
        raise DataError("some of its lines are split by tabs, and most by spaces. SIF uses one or the other.")
    rows = []
    for number, line in lines:
        cells = [
            label for cell in line.split("\t" if tabbed else None) if (label := node_label(cell)) is not None
        ]
        if len(cells) == 2:
            raise DataError(
                f"line {number} has two cells, where SIF has a node, a kind of tie and a target. "
                "Pass format='edges' if it is an edge list."
            )
        if cells:
            rows.append([cells[0], *cells[2:]])
    pairs = Pairs.of_neighbours(rows, "SIF")
    pairs.notes.append("Every kind of tie counts as an edge.")
    return pairs
