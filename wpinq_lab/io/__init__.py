"""How graphs and tables get in and out.

A misread file spends budget on the wrong data, and a reading that one row can change breaks the promise for
all the others. So each cell is typed alone, and what is ambiguous is refused with the option that settles it.
No message quotes a row. ``raw`` makes text of bytes, ``grid`` makes rows and columns of that, and ``graphs``
and ``tables`` say what they mean.
"""

from wpinq_lab.io.graphs.read import declared_nodes, load_graph, read_graph
from wpinq_lab.io.graphs.simplify import ReadReport
from wpinq_lab.io.graphs.write import check_output, write_graph
from wpinq_lab.io.raw.writing import UNFINISHED, atomic_write
from wpinq_lab.io.tables.read import load_table
from wpinq_lab.io.tables.write import table_frame, write_table

__all__ = [
    "UNFINISHED",
    "ReadReport",
    "atomic_write",
    "check_output",
    "declared_nodes",
    "load_graph",
    "load_table",
    "read_graph",
    "table_frame",
    "write_graph",
    "write_table",
]
