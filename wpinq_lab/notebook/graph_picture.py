"""A drawing of a small graph, or of one neighbourhood of a large one."""

import networkx as nx
import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.notebook.markup import Markup, card, counted, image, note, shortened, svg, tag
from wpinq_lab.notebook.view import View
from wpinq_lab.release.observed import is_query
from wpinq_lab.synthesis.job.starts import as_edge_list

LEGEND = "A solid edge closes a triangle within the drawing, and a dashed one does not."

_MOST_NODES = 120
_MOST_EDGES = 1500
_MOST_LABELS = 40
_WIDTH, _HEIGHT, _TOP, _PADDING = 370, 320, 42, 16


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


def _shown_part(graph: EdgeList) -> nx.Graph:
    nodes = list(range(len(graph.labels))) if len(graph.labels) <= _MOST_NODES else _neighbourhood(graph)
    edges = graph.edges[np.isin(graph.edges, nodes).all(axis=1)]
    while len(edges) > _MOST_EDGES:
        nodes = nodes[: len(nodes) * 9 // 10]
        edges = edges[np.isin(edges, nodes).all(axis=1)]
    part = nx.Graph()
    part.add_nodes_from(nodes)
    part.add_edges_from(edges.tolist())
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
    return f"{counted(len(graph.labels), 'node')}, {counted(len(graph.edges), 'edge')}"


def graph_image(graph: EdgeList, title: str, *, labelled: bool) -> Markup:
    part = _shown_part(graph)
    at = _positions(part)
    strokes: dict[bool, list[str]] = {False: [], True: []}
    for a, b in part.edges:
        strokes[not part[a].keys().isdisjoint(part[b])].append("M{} {}L{} {}".format(*at[a], *at[b]))
    if len(part) == len(graph.labels):
        extent = _size(graph)
    else:
        extent = f"{len(part)} of {len(graph.labels):,} nodes, around the best-connected"
    labels = [
        tag(
            "text",
            shortened(str(graph.labels[node]), 12),
            class_="wl-halo",
            x=x,
            y=y - 7,
            text_anchor="middle",
        )
        for node, (x, y) in at.items()
        if labelled and len(part) <= _MOST_LABELS
    ]
    picture = svg(
        _WIDTH,
        _HEIGHT,
        tag("text", shortened(title, 44), class_="wl-title", x=4, y=16),
        tag("text", extent, x=4, y=31),
        tag("path", class_="wl-tie", d="".join(strokes[False])),
        tag("path", class_="wl-tie wl-closed", d="".join(strokes[True])),
        tag("path", class_="wl-dots wl-people", d="".join(f"M{x} {y}h0" for x, y in at.values())),
        *labels,
    )
    return image(picture, f"Drawing: {title}, {extent}")


def drawing_view(titled: dict[str, object]) -> View:
    if not titled or any(is_query(graph) for graph in titled.values()):
        raise QueryError(
            "drawing() takes public or synthetic graphs, such as run.graph, and no protected data"
        )
    graphs = {title: as_edge_list(graph) for title, graph in titled.items()}
    text = "\n".join(f"{title}: {_size(graph)}" for title, graph in graphs.items())
    return View(
        text,
        card(*(graph_image(graph, title, labelled=True) for title, graph in graphs.items()), note(LEGEND)),
    )
