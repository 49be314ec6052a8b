"""GraphML and GEXF. NetworkX's readers set no limits, and stop at attributes that play no part here."""

from __future__ import annotations

import re

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.declared import DeclaredGraph
from wpinq_lab.io.graphs.simplify import Pairs
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.io.raw.xml import Ancestry, parse_xml

_FORMS = {"graphml": "GraphML", "gexf": "GEXF"}


def read_xml_graph(text: bytes, options: GraphOptions) -> Pairs:
    reader = _Reader(DeclaredGraph("XML", uses_labels=options.labels == "label"))
    # The text is UTF-8 by now, whatever it declares. Stray lines may stand above the declaration.
    text = re.sub(rb"\A(\s*)<\?xml[^>]*>", rb"\1", text)
    parse_xml(text, "utf-8", reader.element, reader.text if reader.graph.uses_labels else None)
    return reader.graph.pairs()


class _Reader:
    def __init__(self, graph: DeclaredGraph) -> None:
        self.graph = graph
        self.has_graph = False
        self.default_direction = "undirected"
        self.label_keys: dict[str, str | None] = {}
        self.node = ""
        self.in_label = False

    def element(self, ancestry: Ancestry, attributes: dict[str, str], line: int) -> None:
        get = attributes.get
        match ancestry[-2:]:
            case [root]:
                if root not in _FORMS:
                    raise DataError("it is XML or HTML, but neither GraphML nor GEXF.")
                self.graph.form = _FORMS[root]
            case ["graphml" | "gexf", "graph"]:
                if self.has_graph:
                    raise DataError(f"line {line} starts a second graph. Save each in a file of its own.")
                self.has_graph = True
                self.default_direction = get("edgedefault") or get("defaultedgetype") or "undirected"
            case ["graph" | "nodes", "node"]:
                self.node = get("id", "")
                self.graph.add_node(self.node, get("label"), line)
            case ["graph" | "edges", "edge"]:
                direction = get("directed") or get("type") or self.default_direction
                mutual = direction.lower() not in ("directed", "true", "1")
                self.graph.add_edge(get("source"), get("target"), line, mutual=mutual)
            case ["graph", "hyperedge"]:
                raise DataError(f"line {line} has a hyperedge, which is not a pair of nodes.")
            case ["graphml", "key"] if get("for") != "edge":
                self.label_keys[get("attr.name", "").lower()] = get("id")
            case ["node", "data"]:
                self.in_label = get("key", "") == self.label_keys.get("label", self.label_keys.get("name"))

    def text(self, ancestry: Ancestry, text: str) -> None:
        if self.in_label and ancestry[-2:] == ["node", "data"]:
            self.graph.labels[self.node] += text
