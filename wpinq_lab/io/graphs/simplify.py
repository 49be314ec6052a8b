"""From the pairs that a reader found to a simple graph, in which one edge is one unit of privacy."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.ends.choice import Ends
from wpinq_lab.io.graphs.weights import MISSING_WEIGHT, are_unequal, checked_weights, named_weights, pooled
from wpinq_lab.io.grid.columns import is_one_way
from wpinq_lab.io.options import Column
from wpinq_lab.records import Record, order_key

_NODE_BITS = 31
_DECLARING = ("NetworkX graph", "igraph graph", "GraphML", "GEXF", "GML", "Pajek")


@dataclass(repr=False)
class Pairs:
    """Pairs as they were listed. ``ends`` holds positions in ``labels``, or without them the labels."""

    ends: NDArray[Any]
    labels: Sequence[Record] | None = None
    form: str = "pairs"
    notes: list[str] = field(default_factory=list)
    # The pairs that the data itself declares undirected: all, none, or a mask.
    mutual: bool | NDArray[np.bool_] = False
    # A comment or a column says that the pairs are arcs.
    says_directed: bool = False
    # How many nodes the data says it has, where some may be in no pair and have no label here.
    declared: int = 0
    # The nodes that the data lists apart from its edges, with what it says of each.
    attributes: Mapping[Record, Mapping[str, object]] | None = None
    # The attributes of which a node has had several values.
    changing: Collection[str] = ()
    # Each pair's weight as the data has it, a number or not. And whether rows were left out for having none.
    weights: Sequence[Any] | NDArray[Any] | None = None
    lacks_weights: bool = False
    is_matrix: bool = False
    # The columns that were read, if it had columns.
    columns: Ends | None = None

    @classmethod
    def of(cls, labelled: Iterable[tuple[Record, Record]], form: str) -> Pairs:
        codes: dict[Record, int] = {}
        ends = [codes.setdefault(label, len(codes)) for pair in labelled for label in pair]
        return cls(np.array(ends, dtype=np.int64).reshape(-1, 2), list(codes), form)

    @classmethod
    def of_neighbours(cls, rows: Iterable[Sequence[Record]], form: str) -> Pairs:
        """Each row is a node and then its neighbours, of which it may have none."""
        codes: dict[Record, int] = {}
        ends: list[int] = []
        for row in rows:
            node, *neighbours = (codes.setdefault(label, len(codes)) for label in row)
            ends += [end for neighbour in neighbours for end in (node, neighbour)]
        return cls(np.array(ends, dtype=np.int64).reshape(-1, 2), list(codes), form)

    def weigh_by(self, attributes: Sequence[Mapping[str, Any]], asked: Column | bool | None) -> None:
        """From each pair's attributes."""
        self.weights = named_weights(attributes, asked)
        self.lacks_weights = self.weights is None and bool(attributes) and asked not in (None, False)

    def drop_nodes(self, unwanted: Collection[Record]) -> int:
        """Leaves out these labels as if they had never been nodes, and gives the number of pairs lost."""
        labels, ends = _numbered(self)
        is_kept = np.array([label not in unwanted for label in labels], dtype=bool)
        self.labels = [label for label in labels if label not in unwanted]
        rows = np.flatnonzero(is_kept[ends].all(axis=1))
        self.ends = (np.cumsum(is_kept) - 1)[ends[rows]]
        self.weights = None if self.weights is None else [self.weights[row] for row in rows.tolist()]
        return len(ends) - len(self.ends)

    def split_sides(self) -> None:
        """Keep apart the two sides of a bipartite graph that numbers each of them from 1."""
        labels, ends = _numbered(self)
        (left, sources), (right, targets) = (np.unique(side, return_inverse=True) for side in ends.T)
        self.labels = [f"left:{labels[at]}" for at in left] + [f"right:{labels[at]}" for at in right]
        self.ends = np.column_stack([sources, targets + len(left)])
        self.notes.append("The graph is bipartite: its nodes are named left:1, right:1 and so on.")


@dataclass(frozen=True, repr=False)
class ReadReport:
    """What was read, merged and dropped. The counts are exact, so this is for the data's owner only."""

    form: str
    directed: bool
    listed: int
    nodes: int
    edges: int
    repeated: int
    reversed: int
    self_loops: int
    isolated: int
    notes: tuple[str, ...]
    # From the first node to the last, if they are numbered from 0 or 1 and so may be mere positions.
    numbering: range | None = None
    ends: Ends | None = None
    seems_directed: bool = False
    has_weights: bool = False
    # Some ties that the data declares undirected were read as two arcs.
    is_doubled: bool = False

    def __str__(self) -> str:
        unit = "arc" if self.directed else "undirected edge"
        return "\n".join(
            [
                f"Read {counted(self.listed, 'pair')} ({self.form}): "
                f"{counted(self.nodes, 'node')} and {counted(self.edges, unit)}.",
                f"Merged {self.repeated:,} repeated and {self.reversed:,} reversed. Dropped "
                f"{counted(self.self_loops, 'self-loop')} and {counted(self.isolated, 'node')} with no edge.",
                *self.notes,
            ]
        )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def simplify(pairs: Pairs, directed: bool, weighted: bool = False) -> tuple[EdgeList, ReadReport]:
    """Merge and drop. Labels and edges come out sorted, so nothing of the input's order survives."""
    labels, ends = _numbered(pairs)
    numbering = _numbering(pairs, labels)
    sources, targets = ends[:, 0], ends[:, 1]
    proper, notes = sources != targets, pairs.notes
    if weighted:
        weights = _weights(pairs)
        proper &= weights > 0
    if directed:
        arcs = edges = _distinct(_packed(sources, targets)[proper])
        if np.any(pairs.mutual):
            edges = _distinct(np.concatenate([arcs, _packed(targets, sources)[proper & pairs.mutual]]))
            notes = [*notes, "Each undirected edge became two arcs, which are two units of privacy."]
    else:
        # With the direction in the lowest bit, one sort finds both the repeated and the reversed.
        keys = _packed(np.minimum(sources, targets), np.maximum(sources, targets))
        arcs = _distinct((keys << 1 | (sources > targets))[proper])
        edges = _without_repeats(arcs >> 1)

    kept_pairs = int(np.count_nonzero(proper))
    rows = np.empty((len(edges), 2), dtype=np.int32)
    rows[:, 0], rows[:, 1] = edges >> _NODE_BITS, edges & ((1 << _NODE_BITS) - 1)
    has_edge = np.zeros(len(labels), dtype=bool)
    has_edge[rows.ravel()] = True
    if not has_edge.all():
        rows = (np.cumsum(has_edge, dtype=np.int32) - 1)[rows]
        labels = [label for label, kept in zip(labels, has_edge.tolist(), strict=True) if kept]
    report = ReadReport(
        form=pairs.form,
        directed=directed,
        listed=len(ends),
        nodes=len(labels),
        edges=len(rows),
        repeated=kept_pairs - len(arcs),
        reversed=0 if directed else len(arcs) - len(edges),
        self_loops=int(np.count_nonzero(sources == targets)),
        isolated=max(len(has_edge), pairs.declared) - len(labels),
        notes=tuple(notes),
        numbering=numbering,
        ends=pairs.columns,
        seems_directed=_seems_directed(pairs, len(arcs), len(edges)),
        is_doubled=directed and len(edges) > len(arcs),
        has_weights=are_unequal(pairs.weights) or bool(pairs.columns and pairs.columns.unread_weight),
    )
    if not weighted:
        return EdgeList(labels, rows, directed), report
    if not (directed or pairs.is_matrix) and report.reversed == report.edges > 3 and not report.repeated:
        alert(
            "Every tie is listed both ways, and its two weights are added up. List it once to keep its own."
        )
    back = proper & pairs.mutual & directed
    listed = np.concatenate([ends[proper], ends[back, ::-1]])
    keys = _packed(*(listed if directed else np.sort(listed, axis=1)).T)
    # A matrix has an undirected tie on both sides of its diagonal.
    totals = pooled(keys, np.append(weights[proper], weights[back]), add=not pairs.is_matrix)
    return EdgeList(labels, rows, directed, edge_weights=totals), report


def _weights(pairs: Pairs) -> NDArray[np.float64]:
    """Without a column of them, each row counts 1."""
    if pairs.lacks_weights:
        raise DataError(MISSING_WEIGHT)
    if pairs.form in ("UCINET DL", "two-mode matrix"):
        raise DataError(f"Weights are not read from this form ({pairs.form}). Give a row for each tie.")
    if pairs.weights is not None:
        return checked_weights(pairs.weights)
    if pairs.columns and (column := pairs.columns.unread_weight):
        raise DataError(
            f"Column {column} (from 0) may hold weights. Pass weight={column} to add those up, or "
            "weight=False to count each row as 1."
        )
    return np.ones(len(pairs.ends))


def _seems_directed(pairs: Pairs, arcs: int, edges: int) -> bool:
    """A list may give each undirected tie once, or both ways. Only arcs come now one way and now both."""
    if np.all(pairs.mutual) or arcs == 2 * edges:
        return False
    if (ends := pairs.columns) and (
        len(ends.targets) > 1 or any(map(is_one_way, ends.names_of(ends.source, *ends.targets)))
    ):
        return True
    # Half a matrix is a usual way to give undirected ties, but not some entries from each half.
    if pairs.form == "adjacency matrix" and (steps := np.diff(pairs.ends)).min() < 0 < steps.max():
        return True
    return pairs.says_directed or pairs.form in _DECLARING or 50 * (arcs - edges) > edges


def _numbering(pairs: Pairs, labels: Sequence[Record]) -> range | None:
    if not labels or type(labels[0]) is not int or type(labels[-1]) is not int:
        return None
    first = int(pairs.form in ("Matrix Market", "Pajek", "UCINET DL"))
    if (first or pairs.labels is None) and first <= labels[0] <= labels[-1] < first + pairs.declared:
        return range(first, first + pairs.declared)
    return range(labels[0], labels[-1] + 1) if labels[0] in (0, 1) else None


def _packed(sources: NDArray[np.int64], targets: NDArray[np.int64]) -> NDArray[np.int64]:
    return sources << _NODE_BITS | targets


def _distinct(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Sorts in place. np.unique would hash first, which is several times slower."""
    values.sort()
    return _without_repeats(values)


def _without_repeats(values: NDArray[np.int64]) -> NDArray[np.int64]:
    is_first = np.ones(len(values), dtype=bool)
    is_first[1:] = values[1:] != values[:-1]
    return values[is_first]


def _numbered(pairs: Pairs) -> tuple[list[Record], NDArray[np.int64]]:
    """The distinct labels in order, and the pairs as positions among them."""
    ends = pairs.ends.astype(np.int64, copy=False)
    if pairs.labels is not None:
        distinct = set(pairs.labels)
        is_uniform = set(map(type, distinct)) in ({int}, {str})
        labels = sorted(distinct, key=None if is_uniform else order_key)
        position = {label: index for index, label in enumerate(labels)}
        return labels, np.array([position[label] for label in pairs.labels], dtype=np.int64)[ends]
    if ends.size and ends.min() >= 0 and ends.max() < 4 * ends.size:
        present = np.zeros(ends.max() + 1, dtype=bool)
        present[ends.ravel()] = True
        return np.flatnonzero(present).tolist(), (np.cumsum(present) - 1)[ends]
    numbers, positions = np.unique(ends.ravel(), return_inverse=True)
    return numbers.tolist(), positions.reshape(-1, 2)
