"""Edge and triangle terms that read attributes, each kept as two small tables.

One table over (class, degree) at every vertex would have billions of cells. But given the classes of a copy,
what is left is a function of its degrees, and most classes leave the same function. So the classes pick a
cell, which names a run of weights by degrees, and a run of slots for the keys of those weights.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.engine.compiled.kernels.adjacency import Adjacency, find_common
from wpinq_lab.engine.compiled.kernels.tally import Tally, add
from wpinq_lab.jit import inlined, kernel, signed, unsigned

FIRST_CELL, BY_CLASS, BY_DEGREE = 0, 1, 4  # columns of SplitTables.layout; the last two have one per vertex
WEIGHTS, SLOTS = range(2)  # columns of SplitTables.cells


class SplitTables(NamedTuple):
    edge_terms: int  # these come first, and the triangles' after them
    layout: NDArray[np.int64]  # by term: where its cells start, and the stride of each class and degree
    classes: NDArray[np.int32]  # by term and node
    cells: NDArray[np.int32]  # where the two runs start, or -1 if these classes weigh nothing
    weight: NDArray[np.int64]
    key: NDArray[np.int32]  # beside each weight, its place in the run of slots
    slot: NDArray[np.int32]


@inlined
def has_triangle_terms(split: SplitTables) -> bool:
    return len(split.layout) > split.edge_terms


@inlined
def _add(
    graph: Adjacency, split: SplitTables, changes: Tally, term: int, nodes: tuple[int, int, int], sign: int
) -> None:
    cell = split.layout[term, FIRST_CELL]
    for vertex in range(3):
        cell += split.layout[term, BY_CLASS + vertex] * split.classes[term, unsigned(nodes[vertex])]
    entry = signed(split.cells[unsigned(cell), WEIGHTS])
    if entry >= 0:
        for vertex in range(3):
            entry += split.layout[term, BY_DEGREE + vertex] * graph.rank[unsigned(nodes[vertex])]
        slot = split.slot[unsigned(split.cells[unsigned(cell), SLOTS] + split.key[unsigned(entry)])]
        add(changes, slot, sign * split.weight[unsigned(entry)])


@inlined
def add_edge(graph: Adjacency, split: SplitTables, changes: Tally, a: int, b: int, sign: int) -> None:
    for term in range(split.edge_terms):
        for nodes in ((a, b, b), (b, a, a)):
            _add(graph, split, changes, term, nodes, sign)


@kernel
def add_triangles(
    graph: Adjacency, split: SplitTables, changes: Tally, a: int, b: int, corners: int, sign: int
) -> None:
    """The third corners are the first of ``graph.common``."""
    for term in range(split.edge_terms, len(split.layout)):
        for i in range(corners):
            c = signed(graph.common[i])
            for nodes in ((a, b, c), (b, c, a), (c, a, b), (b, a, c), (a, c, b), (c, b, a)):
                _add(graph, split, changes, term, nodes, sign)


@kernel
def add_whole_graph(graph: Adjacency, split: SplitTables, changes: Tally, edges: NDArray[np.int32]) -> None:
    for i in range(len(edges)):
        a, b = signed(edges[i, 0]), signed(edges[i, 1])
        add_edge(graph, split, changes, a, b, signed(1))
        if has_triangle_terms(split):
            later = 0  # so that a triangle is added at one of its edges only
            for j in range(find_common(graph, a, b)):
                graph.common[later] = graph.common[j]
                later += graph.common[j] > max(a, b)
            add_triangles(graph, split, changes, a, b, signed(later), signed(1))
