"""Graph and table files, and sample data."""

from wpinq_lab.io.graphs.read import load_graph, read_graph
from wpinq_lab.io.graphs.simplify import ReadReport
from wpinq_lab.io.graphs.write import check_output, write_graph
from wpinq_lab.io.raw.writing import atomic_write
from wpinq_lab.io.tables.read import Table, load_table

__all__ = [
    "ReadReport",
    "Table",
    "atomic_write",
    "check_output",
    "load_graph",
    "load_table",
    "read_graph",
    "write_graph",
]
