"""Graph and table files, and sample data."""

from wpinq_lab.io.graph_input import load_graph, read_graph
from wpinq_lab.io.graph_output import check_output, write_graph
from wpinq_lab.io.safe_writing import atomic_write
from wpinq_lab.io.simplify import ReadReport
from wpinq_lab.io.table_input import Table, load_table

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
