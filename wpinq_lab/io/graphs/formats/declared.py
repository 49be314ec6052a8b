"""What GML, GraphML, GEXF and Pajek share: nodes with an id, a label and attributes, and edges by id."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.simplify import Pairs, counted
from wpinq_lab.io.grid.cells import node_label, tidy
from wpinq_lab.io.options import Column
from wpinq_lab.records import Record


@dataclass(repr=False)
class DeclaredGraph:
    form: str
    uses_labels: bool
    labels: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, dict[str, Record]] = field(default_factory=dict)
    mutual: list[bool] = field(default_factory=list)
    # By edge, its attributes as text.
    of_edges: list[dict[str, str]] = field(default_factory=list)
    # By id, its position among the ids, and the line that first mentions it.
    _met: dict[str, tuple[int, int]] = field(default_factory=dict)
    _ends: list[int] = field(default_factory=list)

    def add_node(self, identifier: str | None, label: str | None, line: int) -> dict[str, Record]:
        """Gives the node's attributes, for the reader to fill."""
        if identifier is None or not tidy(identifier):
            raise DataError(f"line {line} has a node with no id.")
        if self.uses_labels and self.labels.get(identifier, label or "") != (label or ""):
            raise DataError(f"line {line} has a node with the id of an earlier one.")
        self.labels[identifier] = label or ""
        self._code(identifier, line)
        return self.attributes.setdefault(identifier, {})

    def add_edge(
        self, source: str | None, target: str | None, line: int, of_edge: dict[str, str], *, mutual: bool
    ) -> None:
        if source is None or target is None or not tidy(source) or not tidy(target):
            raise DataError(f"line {line} has an edge with no source or no target.")
        self._ends += self._code(source, line), self._code(target, line)
        self.mutual.append(mutual)
        self.of_edges.append(of_edge)

    def _code(self, identifier: str, line: int) -> int:
        return self._met.setdefault(identifier, (len(self._met), line))[0]

    def pairs(self, weight: Column | bool | None) -> Pairs:
        """Namesakes are refused: falling back on ids would let one node rename all the others."""
        names: dict[Record, str] = {}
        labelled = 0
        for identifier, (_, line) in self._met.items():
            label = tidy(self.labels.get(identifier, "")) if self.uses_labels else ""
            name = node_label(label or identifier)
            if name in names:
                advice = " Pass labels='id' to name the nodes by their ids." if self.uses_labels else ""
                raise DataError(f"line {line} has a node with the name of an earlier one.{advice}")
            names[name] = identifier
            labelled += bool(label)
        ends = np.array(self._ends, dtype=np.int64).reshape(-1, 2)
        pairs = Pairs(
            ends, list(names), self.form, [self._naming(labelled)], np.array(self.mutual, dtype=bool)
        )
        pairs.weigh_by(self.of_edges, weight)
        # A node that only an edge mentions is not declared: that it exists is part of the secret.
        pairs.attributes = {
            name: self.attributes[key] for name, key in names.items() if key in self.attributes
        }
        return pairs

    def _naming(self, labelled: int) -> str:
        if not labelled:
            return "Nodes are named by their ids" + (", as none has a label." if self.uses_labels else ".")
        bare = len(self._met) - labelled
        return "Nodes are named by their labels" + (
            f", and {counted(bare, 'node')} with none by id." if bare else "."
        )
