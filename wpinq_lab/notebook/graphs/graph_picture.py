"""A drawing of a small graph, or of one part of a large one, with its nodes coloured by group."""

import colorsys
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from wpinq_lab import io
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.inference.mixing import MAX_GROUPS
from wpinq_lab.measurements.observed import is_query
from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.markup import Markup, card, counted, image, line, note, shortened, svg, tag
from wpinq_lab.notebook.graphs.mixing_picture import group_name
from wpinq_lab.records import Record, order_key
from wpinq_lab.synthesis.job.starts import as_edge_list

_TRIANGLES = "A solid edge closes a triangle within the drawing, and a dashed one does not."

_MOST_NODES = 120
_MOST_GROUPED_NODES = 300
_MOST_EDGES = 1500
_MOST_LABELS = 40
_WIDTH, _HEIGHT, _TOP, _PADDING = 370, 320, 42, 16
# The charts' colours, which tell apart in either theme.
COLOURS = ("#2b8ae2", "#e8710a", "#12a37f", "#c964b4", "#b59a00", "#8b7be8", "#e0524d")
_MISSING = "#8a8a8a"


class Colouring:
    """A colour for each group of one attribute, the same in all the graphs that are drawn together."""

    def __init__(self, graphs: Sequence[EdgeList], column: str) -> None:
        self.column = column
        groups = sorted({group for graph in graphs for group in self.groups_in(graph)}, key=order_key)
        named = [group for group in groups if group is not None]
        self.colours: dict[Record, str] = dict(zip(named, _palette(len(named)), strict=False))
        self.colours |= {None: _MISSING} if len(named) < len(groups) else {}

    @classmethod
    def of(cls, graphs: Sequence[EdgeList], column: str | None = None) -> "Colouring | None":
        """By default, of the first attribute that sorts the nodes into groups."""
        tables = [graph.nodes for graph in graphs if graph.nodes is not None]
        groupings = [
            name
            for table in tables
            for name, values in table.columns.items()
            if 1 < len(set(values)) <= min(MAX_GROUPS, len(values) - 1) or name == column
        ]
        if column is not None and column not in groupings:
            known = ", ".join(map(repr, dict.fromkeys(name for table in tables for name in table.columns)))
            raise QueryError(f"no node has the attribute {column!r}; they have {known or 'none'}")
        return cls(graphs, groupings[0] if column is None else column) if groupings else None

    def groups_in(self, graph: EdgeList) -> Sequence[Record]:
        """Of each node; nothing for a graph without the attribute."""
        has_it = graph.nodes is not None and self.column in graph.nodes.columns
        return graph.nodes.read(self.column, graph.labels) if graph.nodes is not None and has_it else []

    def legend(self) -> Markup:
        entries = [
            tag(
                "span", tag("span", "●", style=f"color: {colour}"), f"\xa0{shortened(group_name(group), 24)} "
            )
            for group, colour in list(self.colours.items())[:MAX_GROUPS]
        ]
        return note(f"Colour is {self.column}: ", *entries)


def _palette(count: int) -> Sequence[str]:
    if count <= len(COLOURS):
        return COLOURS
    # In order round the wheel, as neighbouring groups are often related; light and dark by turns.
    shades = (colorsys.hls_to_rgb(place / count, (0.42, 0.62)[place % 2], 0.7) for place in range(count))
    return ["#" + "".join(f"{round(255 * part):02x}" for part in shade) for shade in shades]


def _neighbourhood(graph: EdgeList) -> list[int]:
    """The nodes nearest to the best-connected one."""
    found = {int(np.argmax(graph.degrees())): None}
    while len(found) < _MOST_NODES:
        touching = graph.edges[np.isin(graph.edges, list(found)).any(axis=1)]
        before = len(found)
        found |= dict.fromkeys(np.unique(touching).tolist())
        if len(found) == before:
            break
    return list(found)[:_MOST_NODES]


def _among(graph: EdgeList, nodes: Sequence[int]) -> nx.Graph:
    part = nx.Graph()
    part.add_nodes_from(nodes)
    part.add_edges_from(graph.edges[np.isin(graph.edges, nodes).all(axis=1)].tolist())
    return part


def _around_the_hub(graph: EdgeList) -> nx.Graph:
    nodes = list(range(len(graph.labels))) if len(graph.labels) <= _MOST_NODES else _neighbourhood(graph)
    while (part := _among(graph, nodes)).number_of_edges() > _MOST_EDGES:
        nodes = nodes[: len(nodes) * 9 // 10]
    return part


def _across_the_groups(graph: EdgeList, groups: Sequence[Record]) -> nx.Graph:
    """The best-connected of each group, in proportion. One neighbourhood would be nearly all one colour."""
    if len(groups) <= _MOST_GROUPED_NODES:
        return _among(graph, range(len(groups)))
    members: dict[Record, list[int]] = {}
    for node in np.argsort(-graph.degrees(), kind="stable").tolist():
        members.setdefault(groups[node], []).append(node)
    share = _MOST_GROUPED_NODES / len(groups)
    part = _among(graph, [node for each in members.values() for node in each[: round(len(each) * share)]])
    part.remove_nodes_from(list(nx.isolates(part)))
    return part


def _positions(part: nx.Graph) -> dict[int, tuple[int, int]]:
    if not part:
        return {}
    # A hidden node with a weak pull on all the others keeps separate components from flying apart.
    held = part.copy()
    held.add_weighted_edges_from((-1, node, 0.08) for node in part)
    placed = nx.spring_layout(held, seed=0, iterations=80)
    points = np.array([placed[node] for node in part])
    span = np.maximum(np.ptp(points, axis=0), 1e-9)
    room = np.array([_WIDTH - 2 * _PADDING, _HEIGHT - _TOP - 2 * _PADDING])
    pixels = (points - points.min(axis=0)) / span * room + [_PADDING, _TOP + _PADDING]
    return {node: (round(x), round(y)) for node, (x, y) in zip(part, pixels.tolist(), strict=True)}


def _size(graph: EdgeList) -> str:
    kind = "arc" if graph.directed else "edge"
    return f"{counted(len(graph.labels), 'node')}, {counted(len(graph.edges), kind)}"


def _stride(part: nx.Graph) -> int:
    return math.ceil(part.number_of_edges() / _MOST_EDGES) or 1


def _ties(part: nx.Graph, at: Mapping[int, tuple[int, int]], faint: bool) -> Iterator[Markup]:
    strokes: dict[bool, list[str]] = {False: [], True: []}
    for a, b in list(part.edges)[:: _stride(part)]:
        strokes[not part[a].keys().isdisjoint(part[b])].append("M{} {}L{} {}".format(*at[a], *at[b]))
    yield tag("path", class_="wl-tie" + " wl-faint" * faint, d="".join(strokes[False]))
    yield tag("path", class_="wl-tie wl-closed" + " wl-faint" * faint, d="".join(strokes[True]))


def _dots(at: Mapping[int, tuple[int, int]], colours: Sequence[str]) -> Iterator[Markup]:
    spots: dict[str | None, str] = {}
    for node, (x, y) in at.items():
        colour = colours[node] if colours else None
        spots[colour] = spots.get(colour, "") + f"M{x} {y}h0"
    for colour, path in spots.items():
        yield tag("path", class_="wl-member" if colour else "wl-dots wl-people", stroke=colour, d=path)


def _image(graph: EdgeList, title: str, labelled: bool, colouring: Colouring | None) -> Markup:
    groups = colouring.groups_in(graph) if colouring else []
    part = _across_the_groups(graph, groups) if groups else _around_the_hub(graph)
    at = _positions(part)
    if len(part) == len(graph.labels):
        extent = _size(graph)
    else:
        which = "the best-connected of each group" if groups else "around the best-connected"
        extent = f"{len(part)} of {len(graph.labels):,} nodes, {which}"
    thinned = f"1 edge in {_stride(part)} is drawn" if _stride(part) > 1 else ""
    labels = [
        tag("text", name, class_="wl-halo", x=x, y=y - 7, text_anchor="middle")
        for node, (x, y) in at.items()
        if labelled and len(part) <= _MOST_LABELS and (name := shortened(str(graph.labels[node]), 12))
    ]
    picture = svg(
        _WIDTH,
        _HEIGHT,
        tag("text", shortened(title, 44), class_="wl-title", x=4, y=16),
        tag("text", extent, x=4, y=31),
        tag("text", thinned, x=4, y=46) if thinned else None,
        *_ties(part, at, faint=bool(groups) and len(part) > _MOST_LABELS),
        *_dots(at, [colouring.colours[group] for group in groups] if colouring else []),
        *labels,
    )
    return image(picture, f"Drawing: {title}, {extent}. {thinned}".strip(". "))


def drawings(graphs: Mapping[str, EdgeList], *, labelled: bool, colour_by: str | None = None) -> Markup:
    """The graphs under their titles, and how to read them."""
    colouring = Colouring.of(list(graphs.values()), colour_by)
    images = [_image(graph, title, labelled, colouring) for title, graph in graphs.items()]
    return line(line(*images), colouring and colouring.legend(), note(_TRIANGLES))


def _with_attributes(graph: object) -> EdgeList:
    edges = as_edge_list(graph)
    try:
        return replace(edges, nodes=io.declared_nodes(graph)) if isinstance(graph, nx.Graph) else edges
    except DataError:  # Its attributes make no table, which is no reason not to draw it.
        return edges


def drawing_view(titled: dict[str, object], colour_by: str | None) -> View:
    if not titled or any(is_query(graph) for graph in titled.values()):
        raise QueryError(
            "drawing() takes public or synthetic graphs, such as run.graph, and no protected data"
        )
    graphs = {title: _with_attributes(graph) for title, graph in titled.items()}
    text = "\n".join(f"{title}: {_size(graph)}" for title, graph in graphs.items())
    return View(card(drawings(graphs, labelled=True, colour_by=colour_by), text=text))
