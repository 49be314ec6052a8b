"""GraphML and GEXF. NetworkX's readers set no limits, and stop at attributes that play no part here."""

from __future__ import annotations

import re
from dataclasses import dataclass

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.formats.declared import DeclaredGraph
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.grid.cells import object_value, tidy
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.xml import Ancestry, parse_xml
from wpinq_lab.records import Record

_FORMS = {"graphml": "GraphML", "gexf": "GEXF"}
_NUMERIC_TYPES = ("int", "integer", "long", "short", "byte", "float", "double", "bigdecimal", "biginteger")


def read_xml_graph(text: bytes, options: GraphOptions) -> Pairs:
    reader = _Reader(DeclaredGraph("XML", uses_labels=options.labels == "label"))
    # The text is UTF-8 by now, whatever it declares. Stray lines may stand above the declaration.
    text = re.sub(rb"\A(\s*)<\?xml[^>]*>", rb"\1", text)
    parse_xml(text, "utf-8", reader.element, reader.text)
    reader.finish()
    pairs = reader.graph.pairs(options.weight)
    pairs.changing = [key.name for identifier, key in reader.keys.items() if identifier in reader.changing]
    return pairs


@dataclass(repr=False)
class _Key:
    """The declaration of a node attribute."""

    name: str
    type: str
    default: str | None = None

    def value(self, text: str | None) -> Record:
        """A value that does not fit its type stays text, so that it changes no other."""
        text = tidy(text or "")
        if self.type == "boolean":
            return {"true": 1, "1": 1, "false": 0, "0": 0}.get(text.lower(), text or None)
        if self.type in _NUMERIC_TYPES:
            for kind in (int, float):
                try:
                    return object_value(kind(text))
                except ValueError:
                    continue
        return text or None


class _Reader:
    def __init__(self, graph: DeclaredGraph) -> None:
        self.graph = graph
        self.has_graph = False
        # By depth, since a node may hold a graph with nodes and a default direction of its own.
        self.directions: dict[int, str] = {}
        self.open_nodes: dict[int, str] = {}
        self.keys: dict[str, _Key] = {}
        self.edge_keys: dict[str, str] = {}
        self.key: _Key | None = None
        self.declares_nodes = False
        self.texts: dict[str, dict[str, str]] = {}
        self.changing: set[str] = set()
        self.field = ""
        self.drawn_labels: dict[str, list[str]] = {}
        self.drawn_label: list[str] = []

    def element(self, ancestry: Ancestry, attributes: dict[str, str], line: int) -> None:
        get, depth = attributes.get, len(ancestry)
        match ancestry[-2:]:
            case ["graph" | "edges", "edge"]:
                graph = depth - 1 - (ancestry[-2] == "edges")
                direction = (
                    get("directed") or get("type") or self.directions.get(graph, self.directions.get(2, ""))
                )
                mutual = direction.lower() not in ("directed", "true", "1")
                of_edge = {"weight": attributes["weight"]} if "weight" in attributes else {}
                self.graph.add_edge(get("source"), get("target"), line, of_edge, mutual=mutual)
            case ["edge", "data"] if self.graph.of_edges:
                self.field = self.edge_keys.get(get("key", ""), get("key", ""))
                self.graph.of_edges[-1][self.field] = ""
            case ["attvalues", "attvalue"] if ancestry[-3:-2] == ["edge"] and self.graph.of_edges:
                key = get("for") or get("id", "")
                self.graph.of_edges[-1][self.edge_keys.get(key, key)] = get("value", "")
            case ["graph" | "nodes", "node"]:
                self.open_nodes[depth] = get("id", "")
                self.graph.add_node(get("id"), get("label"), line)
            case ["node", "data"] if depth - 1 in self.open_nodes:
                self.field = get("key", "")
                self._texts(depth - 1)[self.field] = ""
            case ["attvalues", "attvalue"] if ancestry[-3:-2] == ["node"] and depth - 2 in self.open_nodes:
                texts, key, value = self._texts(depth - 2), get("for") or get("id", ""), get("value", "")
                if texts.get(key, value) != value:
                    self.changing.add(key)
                texts[key] = value
            case [root]:
                if root not in _FORMS:
                    raise DataError("it is XML or HTML, but neither GraphML nor GEXF.")
                self.graph.form = _FORMS[root]
            case [parent, "graph"]:
                self._open_graph(parent, depth, get("edgedefault") or get("defaultedgetype"), line)
            case ["graph", "hyperedge"]:
                raise DataError(f"line {line} has a hyperedge, which is not a pair of nodes.")
            case ["graphml", "key"]:
                is_for_nodes = get("for", "all") in ("node", "all") and not get("yfiles.type")
                self._declare(is_for_nodes, get("id", ""), get("attr.name"), get("attr.type"))
            case ["graph", "attributes"]:
                self.declares_nodes = get("class") == "node"
            case ["attributes", "attribute"]:
                self._declare(self.declares_nodes, get("id", ""), get("title"), get("type"))
            case [_, "NodeLabel"] if "node" in ancestry:
                # yEd draws a node's name, and keeps it nowhere else. The first label is the name.
                self.drawn_label = []
                node = self.open_nodes.get(depth - ancestry[::-1].index("node"), "")
                self.drawn_labels.setdefault(node, self.drawn_label)

    def _open_graph(self, parent: str, depth: int, direction: str | None, line: int) -> None:
        if parent in _FORMS and self.has_graph:
            raise DataError(f"line {line} starts a second graph. Save each in a file of its own.")
        self.has_graph = True
        self.directions[depth] = direction or self.directions.get(depth - 2, "undirected")

    def _declare(self, is_for_nodes: bool, key: str, name: str | None, kind: str | None) -> None:
        self.key = _Key(name or key, (kind or "string").lower()) if is_for_nodes else None
        if self.key:
            self.keys[key] = self.key
        else:
            self.edge_keys[key] = name or key

    def _texts(self, depth: int) -> dict[str, str]:
        return self.texts.setdefault(self.open_nodes[depth], {})

    def text(self, ancestry: Ancestry, text: str) -> None:
        if ancestry[-1] == "data":
            if ancestry[-2] == "node" and len(ancestry) - 1 in self.open_nodes:
                self._texts(len(ancestry) - 1)[self.field] += text
            elif ancestry[-2] == "edge" and self.field in (self.graph.of_edges or [{}])[-1]:
                self.graph.of_edges[-1][self.field] += text
        elif ancestry[-1] == "NodeLabel":
            self.drawn_label.append(text)
        elif ancestry[-1] == "default" and self.key:
            self.key.default = (self.key.default or "") + text

    def finish(self) -> None:
        """Gives each node its attributes, and its label where that is one of them."""
        by_name = {key.name.lower(): identifier for identifier, key in self.keys.items()}
        naming = by_name.get("label", by_name.get("name", "")) if self.graph.form == "GraphML" else ""
        for node, attributes in self.graph.attributes.items():
            texts = self.texts.get(node, {})
            for identifier, key in self.keys.items():
                if (text := texts.get(identifier, key.default)) is not None:
                    attributes[key.name] = key.value(text)
            if (label := tidy(self.graph.labels[node])) not in ("", node):
                attributes.setdefault("label", label)
            drawn = "".join(self.drawn_labels.get(node, ()))
            self.graph.labels[node] = self.graph.labels[node] or texts.get(naming, "") or drawn
