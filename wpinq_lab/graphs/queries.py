"""The graph queries, each written in the public operators.

``edges`` is a dataset of (source, target) pairs. The weights stated here are those on a simple undirected
graph, which `Session.protect_graph` stores in both directions; ``d_a`` is the degree of node ``a``.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations
from typing import TYPE_CHECKING

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs.checks import require_dataset
from wpinq_lab.graphs.motifs import Tree, covering_trees, pattern_of
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.privacy import Dataset
from wpinq_lab.records import Record

if TYPE_CHECKING:
    import networkx as nx

__all__ = [
    "closed_wedges",
    "degree_ccdf",
    "degree_gap_layers",
    "degree_sequence",
    "degree_staircase",
    "degree_sum_layers",
    "degrees_by_group",
    "edge_count",
    "joint_degrees",
    "mixing",
    "motif",
    "node_count",
    "reciprocity",
    "squares_by_degree",
    "triangle_layers",
    "triangles_by_degree",
    "triangles_by_intersect",
    "triangles_within_groups",
    "undirected",
]


def edge_count(edges: Dataset) -> Dataset:
    """Key ``"edge"``: 2 for each undirected edge, 1 for each arc. One use.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(4), budget=1, name="edges")
    >>> wl.queries.edge_count(edges).peek()
    {'edge': 6.0}
    """
    require_dataset(edges)
    return edges.select(lambda edge: "edge")


def node_count(edges: Dataset) -> Dataset:
    """Key ``"node"``: 1 for each node with an edge. One use.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(4), budget=1, name="edges")
    >>> wl.queries.node_count(edges).peek()
    {'node': 4.0}
    """
    return _sources(edges).shave([1]).select(lambda piece: "node")


def degree_ccdf(edges: Dataset) -> Dataset:
    """Key ``i``: the number of nodes with degree above ``i``. One use.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(4), budget=1, name="edges")
    >>> sorted(wl.queries.degree_ccdf(edges).peek().items())
    [(0, 4.0), (1, 2.0)]
    """
    return _sources(edges).shave(1).select(lambda piece: piece.index)


def degree_sequence(edges: Dataset) -> Dataset:
    """Key ``j``: the ``j``-th largest degree, counting from 0. One use.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(4), budget=1, name="edges")
    >>> sorted(wl.queries.degree_sequence(edges).peek().items())
    [(0, 2.0), (1, 2.0), (2, 1.0), (3, 1.0)]
    """
    return degree_ccdf(edges).shave(1).select(lambda piece: piece.index)


def degree_staircase(edges: Dataset, cut: int) -> Dataset:
    """Key ``("ccdf", i)``: the CCDF below ``cut``. Key ``("excess", j)``: the j-th degree less ``cut``.

    The CCDF is the sharper view where many nodes share a degree, and the sequence where few do. Measuring
    both pays twice for each edge. Here each end of an edge is seen by one of them only, so this is one use.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.star_graph(5), budget=1, name="edges")
    >>> sorted(wl.queries.degree_staircase(edges, cut=2).peek().items())
    [(('ccdf', 0), 6.0), (('ccdf', 1), 1.0), (('excess', 0), 3.0)]
    """
    cut = whole_number(cut, "cut")
    parts = degree_ccdf(edges).partition(lambda i: i < cut, [True, False])
    excess = parts[False].shave(1).select(lambda piece: piece.index)
    return parts[True].select(lambda i: ("ccdf", i)).concat(excess.select(lambda j: ("excess", j)))


def joint_degrees(edges: Dataset, bucket: int = 1) -> Dataset:
    """Key ``(d_a, d_b)``: ``1 / (2 + 2 d_a + 2 d_b)`` for each direction of each edge. Four uses.

    With ``bucket``, the key holds ``d // bucket`` in place of each degree.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.star_graph(3), budget=1, name="edges")
    >>> round(wl.queries.joint_degrees(edges).peek()[3, 1], 6)
    0.3
    """
    ends = _degrees(edges, bucket).join(
        edges, lambda d: d.key, lambda e: e[0], lambda d, e: (e[0], e[1], d.value)
    )
    return ends.join(ends, lambda x: (x[0], x[1]), lambda y: (y[1], y[0]), lambda x, y: (x[2], y[2]))


def triangles_by_degree(edges: Dataset, bucket: int = 1) -> Dataset:
    """Key: a triangle's three degrees, sorted; ``3 / (d_a² + d_b² + d_c²)`` for each triangle. Nine uses.

    With ``bucket``, the key holds ``d // bucket`` in place of each degree.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.cycle_graph(3), budget=1, name="edges")
    >>> round(wl.queries.triangles_by_degree(edges).peek()[2, 2, 2], 6)
    0.25
    """
    abc = _paths_with_degree(edges, bucket)
    bca = abc.select(lambda x: (_rotate(x[0]), x[1]))
    cab = bca.select(lambda x: (_rotate(x[0]), x[1]))
    two = abc.join(bca, lambda x: x[0], lambda y: y[0], lambda x, y: (x[0], x[1], y[1]))
    three = two.join(cab, lambda x: x[0], lambda y: y[0], lambda x, y: (x[1], x[2], y[1]))
    return three.select(lambda d: tuple(sorted((d[0], d[1], d[2]))))


def squares_by_degree(edges: Dataset, bucket: int = 1, *, cyclic: bool = False) -> Dataset:
    """Key: a square's four degrees, sorted. Twelve uses.

    The square abcd weighs ``2 / (g(a,b) + g(c,d)) + 2 / (g(b,c) + g(d,a))``, where
    ``g(x,y) = d_x² (d_y - 1) + d_y² (d_x - 1)``. That depends on the order of the degrees around the square,
    so only ``cyclic`` keys, the least of the eight ways to read them in that order, can become counts.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.cycle_graph(4), budget=1, name="edges")
    >>> round(wl.queries.squares_by_degree(edges, cyclic=True).peek()[2, 2, 2, 2], 6)
    0.25
    """
    abc = _paths_with_degree(edges, bucket)
    abcd = abc.join(
        abc,
        lambda x: (x[0][1], x[0][2]),
        lambda y: (y[0][0], y[0][1]),
        lambda x, y: ((x[0][0], x[0][1], x[0][2], y[0][2]), x[1], y[1]),
    ).where(lambda x: x[0][0] != x[0][3])
    squares = abcd.join(
        abcd,
        lambda x: x[0],
        lambda y: (y[0][2], y[0][3], y[0][0], y[0][1]),
        lambda x, y: (x[1], x[2], y[1], y[2]),
    )
    if cyclic:
        return squares.select(least_reading)
    return squares.select(lambda d: tuple(sorted((d[0], d[1], d[2], d[3]))))


def triangles_by_intersect(edges: Dataset) -> Dataset:
    """Key ``"triangle"``: ``1 / max(d_a, d_b)`` for each edge of each triangle. Four uses.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.cycle_graph(3), budget=1, name="edges")
    >>> wl.queries.triangles_by_intersect(edges).peek()
    {'triangle': 1.5}
    """
    return _closed_paths(edges).select(lambda path: "triangle")


def triangle_layers(edges: Dataset, widths: Sequence[float]) -> Dataset:
    """Key ``i``: layer ``i`` of the weights ``1 / (2 max(d_a, d_b))``, six to a triangle. Four uses.

    A first width of ``1 / (2 D)`` makes layer 0 count ``3 / D`` for each triangle with no degree above ``D``.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.cycle_graph(3), budget=1, name="edges")
    >>> sorted(wl.queries.triangle_layers(edges, [1 / 16, 1]).peek().items())
    [(0, 0.375), (1, 1.125)]
    """
    return _closed_paths(edges).shave(widths).select(lambda piece: piece.index)


def closed_wedges(edges: Dataset, top: int, c: float) -> Dataset:
    """Two sums over the paths that an edge closes, at the price of one. Three uses.

    Key ``"triangles"``: ``1 / max(top, d)`` for each corner of each triangle. Key ``"clustering"``: about
    ``c (d - 1) / (2c + d - 1)`` times each node's clustering coefficient. An arc carries up to 1/2 of each.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.complete_graph(4), budget=1, name="edges")
    >>> round(wl.queries.closed_wedges(edges, top=12, c=1).peek()["triangles"] * 12 / 3, 6)
    4.0
    """
    top = whole_number(top, "top")
    paths = _paths(edges).shave([1 / (2 * top), 1]).partition(lambda piece: piece.index, [0, 1])
    pieces = paths[0].concat(paths[1].damp(lambda piece: piece.record[1], c))
    by_ends = pieces.select(lambda piece: ((piece.record[0], piece.record[2]), piece.index))
    closed = by_ends.intersect(edges.shave([1 / 2, 1 / 2]))
    return closed.select(lambda piece: "triangles" if piece[1] == 0 else "clustering")


def degree_gap_layers(edges: Dataset, c: float, widths: Sequence[float]) -> Dataset:
    """Key ``i``: layer ``i`` of the gaps ``|c / (c + d_a) - c / (c + d_b)|``, one to an edge. Two uses.

    Given the degrees, the spread of ``d_a - d_b`` over the edges fixes the assortativity. Unlike sums of
    degrees, gaps hardly move when the fitted degrees are a little off.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.star_graph(3), budget=1, name="edges")
    >>> sorted(wl.queries.degree_gap_layers(edges, 1, [1 / 8, 1]).peek().items())
    [(0, 0.375), (1, 0.375)]
    """
    require_dataset(edges)
    damped = edges.damp(lambda edge: edge[0], c)
    gaps = damped.except_(damped.select(lambda edge: (edge[1], edge[0])))
    return gaps.shave(widths).select(lambda piece: piece.index)


def degree_sum_layers(edges: Dataset, c: float, widths: Sequence[float]) -> Dataset:
    """Key ``i``: layer ``i`` of the weights ``c / (2c + d_a + d_b)``, two to an edge. Two uses.

    Given the degrees, the spread of ``d_a + d_b`` over the edges fixes the assortativity.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.cycle_graph(3), budget=1, name="edges")
    >>> sorted(wl.queries.degree_sum_layers(edges, 2, [1 / 8, 1]).peek().items())
    [(0, 0.75), (1, 0.75)]
    """
    require_dataset(edges)
    damped = edges.damp(lambda edge: edge[0], c)
    both_ends = damped.join(damped, lambda x: (x[0], x[1]), lambda y: (y[1], y[0]), lambda x, y: (x[0], x[1]))
    return both_ends.shave(widths).select(lambda piece: piece.index)


def motif(edges: Dataset, pattern: nx.Graph) -> Dataset:
    """Key ``"motif"``: a weighted count of the copies, induced or not, of a connected pattern.

    The pattern has two to five nodes and is covered by as few spanning trees as possible; each edge of each
    tree is one use. In a tree of ``m`` edges, a placement of the pattern weighs ``1 / m`` divided by
    ``d ** (k - 1)`` for each node, of degree ``d`` in the graph and ``k`` in the tree. Each placement counts
    at its least weight among the trees.

    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.complete_graph(4), budget=1, name="edges")
    >>> squares = wl.queries.motif(edges, nx.cycle_graph(4))
    >>> squares.uses, round(squares.peek()["motif"], 6)
    ({'edges': 6}, 0.888889)
    """
    require_dataset(edges)
    shape = pattern_of(pattern)
    trees = [_placements(edges, tree) for tree in covering_trees(shape)]
    found = reduce(lambda left, right: left.intersect(right), trees)
    for i, j in sorted(set(combinations(range(shape.size), 2)) - set(shape.edges)):
        found = found.where(lambda nodes: nodes[i] != nodes[j])  # noqa: B023 (read when the query is built)
    return found.select(lambda nodes: "motif")


def undirected(arcs: Dataset) -> Dataset:
    """A directed graph with its directions left out, for any query of undirected graphs. Two uses.

    So that query costs the same for one arc as it would for one undirected edge.

    >>> arcs = wl.Session.rehearsal(seed=0).protect_graph([(0, 1), (1, 0), (1, 2)], budget=1, directed=True)
    >>> sorted(wl.queries.undirected(arcs).peek())
    [(0, 1), (1, 0), (1, 2), (2, 1)]
    """
    return reversed_arcs(arcs).union(arcs)


def reciprocity(arcs: Dataset) -> Dataset:
    """Key 0: 2 for each pair of nodes with an arc. Key 1: 2 for each pair with one each way. Two uses.

    Half their sum is the number of arcs, and key 1 over that is the share of arcs that are returned.

    >>> arcs = wl.Session.rehearsal(seed=0).protect_graph([(0, 1), (1, 0), (1, 2)], budget=1, directed=True)
    >>> sorted(wl.queries.reciprocity(arcs).peek().items())
    [(0, 4.0), (1, 2.0)]
    """
    return reversed_arcs(arcs).concat(arcs).shave(1).select(lambda piece: piece.index)


def reversed_arcs(arcs: Dataset) -> Dataset:
    require_dataset(arcs)
    return arcs.select(lambda arc: (arc[1], arc[0]))


def mixing(edges: Dataset, attribute: str) -> Dataset:
    """Key ``(g, h)``: 1 for each arc from a node whose ``attribute`` is ``g`` to one of ``h``. One use.

    An undirected edge is an arc each way, so one inside a group adds 2 to ``(g, g)``.

    >>> people = [{"id": node, "grade": grade} for node, grade in enumerate("aab")]
    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(3), budget=1, nodes=people)
    >>> sorted(wl.queries.mixing(edges, "grade").peek().items())
    [(('a', 'a'), 2.0), (('a', 'b'), 1.0), (('b', 'a'), 1.0)]
    """
    group = _group_of(edges, attribute)
    return edges.select(lambda edge: (group(edge[0]), group(edge[1])))


def degrees_by_group(edges: Dataset, attribute: str) -> Dataset:
    """Key ``(g, i)``: the number of nodes whose ``attribute`` is ``g``, with degree above ``i``. One use.

    >>> people = [{"id": node, "grade": grade} for node, grade in enumerate("aab")]
    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(3), budget=1, nodes=people)
    >>> sorted(wl.queries.degrees_by_group(edges, "grade").peek().items())
    [(('a', 0), 2.0), (('a', 1), 1.0), (('b', 0), 1.0)]
    """
    group = _group_of(edges, attribute)
    return _sources(edges).shave(1).select(lambda piece: (group(piece.record), piece.index))


def triangles_within_groups(edges: Dataset, attribute: str, widths: Sequence[float] = (1,)) -> Dataset:
    """Key ``(g, i)``: as `triangle_layers`, for the triangles with all three nodes in group ``g``. Four uses.

    The degrees are those in the whole graph. With the one default layer, each edge of such a triangle adds
    ``1 / max(d_a, d_b)``.

    >>> people = [{"id": node, "grade": grade} for node, grade in enumerate("aaab")]
    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.complete_graph(4), budget=1, nodes=people)
    >>> wl.queries.triangles_within_groups(edges, "grade").peek()
    {('a', 0): 1.0}
    """
    group = _group_of(edges, attribute)
    within = _closed_paths(edges).where(lambda path: group(path[0]) == group(path[1]) == group(path[2]))
    return within.shave(widths).select(lambda piece: (group(piece.record[0]), piece.index))


def _group_of(edges: Dataset, attribute: str) -> Callable[[Record], Record]:
    require_dataset(edges)
    people = edges.nodes
    if attribute not in people.columns:
        columns = ", ".join(map(repr, people.columns)) or "none"
        raise QueryError(f"the node table has no column {attribute!r}; its columns are: {columns}")
    return lambda node: people[node][attribute]  # type: ignore[call-overload]


def _sources(edges: Dataset) -> Dataset:
    """Node a at weight d_a."""
    require_dataset(edges)
    return edges.select(lambda edge: edge[0])


def _degrees(edges: Dataset, bucket: int) -> Dataset:
    """(a, d_a // bucket) at weight 1/2."""
    require_dataset(edges)
    width = whole_number(bucket, "bucket")
    return edges.group_by(lambda edge: edge[0], len if width == 1 else lambda group: len(group) // width)


def _paths(edges: Dataset) -> Dataset:
    """(a, b, c) at weight 1 / (2 d_b)."""
    require_dataset(edges)
    walks = edges.join(edges, lambda x: x[1], lambda y: y[0], lambda x, y: (x[0], x[1], y[1]))
    return walks.where(lambda path: path[0] != path[2])


def _paths_with_degree(edges: Dataset, bucket: int) -> Dataset:
    """((a, b, c), d_b // bucket) at weight 1 / (2 d_b²)."""
    return _paths(edges).join(
        _degrees(edges, bucket), lambda p: p[1], lambda d: d.key, lambda p, d: (p, d.value)
    )


def _closed_paths(edges: Dataset) -> Dataset:
    """(a, b, c) around a triangle, at weight 1 / (2 max(d_a, d_b))."""
    paths = _paths(edges)
    return paths.select(_rotate).intersect(paths)


def _rotate(path: Sequence[Record]) -> tuple[Record, Record, Record]:
    return path[1], path[2], path[0]


def least_reading(cycle: Sequence[int]) -> tuple[int, ...]:
    """The key of a square with these degrees around it."""
    return min(
        tuple(cycle[(start + turn * step) % 4] for step in range(4)) for start in range(4) for turn in (1, -1)
    )


def _placements(edges: Dataset, tree: Tree) -> Dataset:
    """Every way to lay the tree along edges, as a tuple in the pattern's order of nodes.

    Nodes may repeat. Filtering here would make the next join's norm depend on more than a degree.
    """
    order = [tree[0][0], *(child for _, child in tree)]
    placed = edges
    for size, (parent, _) in enumerate(tree[1:], start=2):
        placed = _grow(placed, size, order.index(parent), edges)
    positions = [order.index(node) for node in range(len(order))]
    return placed.select(lambda nodes: tuple(nodes[i] for i in positions))


def _grow(placed: Dataset, size: int, at: int, edges: Dataset) -> Dataset:
    return placed.join(
        edges,
        lambda nodes: nodes[at],
        lambda e: e[0],
        lambda nodes, e: (*(nodes[i] for i in range(size)), e[1]),
    )
