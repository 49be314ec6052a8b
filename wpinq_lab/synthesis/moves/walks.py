"""Random walks over synthetic data: what the sampler may try next."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wpinq_lab.errors import QueryError
from wpinq_lab.io.tables.read import field_order
from wpinq_lab.language.plan import Source
from wpinq_lab.records import NotARecord, Record, Weights, canonical, order_key, rows_of
from wpinq_lab.synthesis.moves.states import GraphState, TableState, pick

__all__ = ["GraphState", "Guided", "Move", "Replace", "Swap", "TableState", "Toggle", "Walk"]


@dataclass(frozen=True)
class Move:
    """Takes the records in ``remove`` out, then puts those in ``add`` in. An undirected edge is named once.

    ``log_ratio`` is ``log(q(back) / q(forth))``, where ``q(forth)`` is the chance that the walk proposes
    this move and ``q(back)`` the chance that it would then propose to undo it.

    >>> wl.walks.Move(remove=[(0, 1)], add=[(0, 2)])
    Move(remove=[(0, 1)], add=[(0, 2)], log_ratio=0.0)
    """

    remove: Sequence[Record] = ()
    add: Sequence[Record] = ()
    log_ratio: float = 0.0

    @classmethod
    def swap(cls, a: Record, b: Record, c: Record, d: Record, log_ratio: float = 0.0) -> Move:
        """Exchanges the ends of two edges, which keeps every degree::

            a --- b        a   b
                      =>     X
            c --- d        c   d

        >>> wl.walks.Move.swap("a", "b", "c", "d").add
        (('a', 'd'), ('c', 'b'))
        """
        return cls(((a, b), (c, d)), ((a, d), (c, b)), log_ratio)


class Walk:
    """The base of every walk. Define `propose`, and keep no state in the walk: chains share it.

    Set ``reversible = True`` if each move can be undone and its ``log_ratio`` is right; only then does
    ``pow=1`` give posterior draws. Set ``only_swaps = True`` if each move is a `Move.swap`, which lets
    the compiled engine score it.

    >>> class Thin(wl.walks.Walk):
    ...     def propose(self, data, rng):
    ...         return wl.walks.Move(remove=[data.pick(rng)]) if len(data) else None
    >>> edges = wl.Session.rehearsal(seed=0).protect_graph(nx.path_graph(4), budget=1000)
    >>> count = edges.select(lambda edge: "arcs").noisy_count(epsilon=100)
    >>> wl.synthesize(count, start=nx.complete_graph(5), walk=Thin(), steps=100).graph.number_of_edges()
    3
    """

    reversible = False
    only_swaps = False
    # The kinds of source that it can move, and what a refusal calls them.
    _can_move: tuple[tuple[str, ...], str] = ("graph", "digraph", "table"), "anything"

    def propose(self, data: Any, rng: np.random.Generator) -> Move | None:
        """A move from ``data``, a `GraphState` or `TableState`, with ``rng`` as the only randomness.

        None, or a move that would not leave a simple graph, counts as a rejected step. Do not try again
        in its place: that would favour data with many valid moves.

        >>> import numpy as np
        >>> graph = wl.walks.GraphState(nx.empty_graph(3))
        >>> print(wl.walks.Swap().propose(graph, np.random.default_rng(0)))
        None
        """
        raise QueryError(f"{type(self).__name__} must define propose(data, rng)")

    def _check(self, source: Source) -> None:
        """Refuses a source that the walk cannot move."""
        kinds, wanted = self._can_move
        if source.kind not in kinds:
            found = {"graph": "an undirected graph", "digraph": "a directed graph", "table": "a table"}
            raise QueryError(
                f"the {type(self).__name__} walk moves {wanted}, but {source.name!r} is {found[source.kind]}"
            )


class Swap(Walk):
    """Exchanges the ends of two uniformly random edges: the paper's walk, also called ``"swap"``.

    It reaches every simple graph with the start's degrees, and its prior over them is uniform. A directed
    graph keeps its in- and out-degrees; as swaps alone cannot reverse a directed triangle, that is a move
    too.

    >>> import numpy as np
    >>> graph = wl.walks.GraphState(nx.DiGraph([(0, 1), (2, 3)]))
    >>> sorted(wl.walks.Swap().propose(graph, np.random.default_rng(0)).add)
    [(0, 3), (2, 1)]
    """

    reversible = True
    only_swaps = True
    _can_move = ("graph", "digraph"), "a graph"

    def propose(self, data: GraphState, rng: np.random.Generator) -> Move | None:
        if len(data) < 2:
            return None
        (a, b), (c, d) = data.pick(rng), data.pick(rng)
        if data.directed and b == c and (d, a) in data:
            return Move(((a, b), (b, d), (d, a)), ((b, a), (d, b), (a, d)))
        return Move.swap(a, b, c, d)


class Guided(Walk):
    """Swaps aimed where a fit is likely to gain, also called ``"guided"``: a search, never a sample.

    Half of them join a node to a neighbour's neighbour, a quarter exchange neighbours between nodes of
    similar degree, and the rest are uniform.

    >>> wl.walks.Guided().reversible
    False
    """

    only_swaps = True
    _can_move = ("graph",), "an undirected graph"

    def propose(self, data: GraphState, rng: np.random.Generator) -> Move | None:
        if len(data) < 2:
            return None
        adjacent = data._adjacent
        a, b = data.pick(rng)
        kind = rng.random()
        if kind < 0.5:
            d = pick(adjacent[pick(adjacent[a], rng)], rng)
            c = pick(adjacent[d], rng)
        elif kind < 0.75:
            ranked, rank = data._ranked_by_degree()
            reach = max(2, len(ranked) // 50)
            c = ranked[pick(range(max(0, rank[a] - reach), min(len(ranked), rank[a] + reach + 1)), rng)]
            d = pick(adjacent[c], rng)
        else:
            c, d = data.pick(rng)
        return Move.swap(a, b, c, d)


class Toggle(Walk):
    """Adds or removes one edge, each half of the time; also called ``"toggle"``.

    It reaches every simple graph on the start's nodes, and its prior over them is uniform.

    >>> import numpy as np
    >>> graph = wl.walks.GraphState(nx.DiGraph([(0, 1)]))
    >>> wl.walks.Toggle().propose(graph, np.random.default_rng(2)).remove
    ((0, 1),)
    """

    reversible = True
    _can_move = ("graph", "digraph"), "a graph"

    def propose(self, data: GraphState, rng: np.random.Generator) -> Move | None:
        if len(data.nodes) < 2:
            return None
        # One given edge is added with chance 1 / pairs, and removed with chance 1 / (edges at the time).
        pairs = len(data.nodes) ** 2 / (1 if data.directed else 2)
        if rng.random() < 0.5:
            if len(data) == 0:
                return None
            return Move(remove=(data.pick(rng),), log_ratio=math.log(len(data) / pairs))
        edge = pick(data.nodes, rng), pick(data.nodes, rng)
        return Move(add=(edge,), log_ratio=math.log(pairs / (len(data) + 1)))


class Replace(Walk):
    """Replaces a random row of a table by a uniformly random record of a public ``domain``.

    The domain lists the records, or maps each field, in the table's order, to its values; then a step
    redraws one field. The prior draws each row uniformly from the domain. The number of rows is that of
    the start, or else ``size``, or else what the measurements' counts add up to.

    >>> rows = wl.Session.rehearsal(seed=0).protect(["a", "a", "b"], budget=100)
    >>> counts = rows.noisy_count(epsilon=100)
    >>> wl.synthesize(counts, walk=wl.walks.Replace(["a", "b", "c"], size=3), seed=0).records
    {'a': 2.0, 'b': 1.0}
    """

    reversible = True
    _can_move = ("table",), "a table"

    def __init__(self, domain: Iterable[Record] | Mapping[str, Iterable[Record]], size: float | None = None):
        self._fields = tuple(domain) if isinstance(domain, Mapping) else None
        self._headings = tuple(map(str, getattr(domain, "columns", ())))
        columns = domain.values() if isinstance(domain, Mapping) else [domain]
        self._columns = tuple(_distinct_records(column) for column in columns)
        if not self._columns or not all(self._columns):
            raise QueryError("the domain is empty: list the records, or the values of each field")
        if size is not None and not (isinstance(size, numbers.Real) and math.isfinite(size)):
            raise QueryError(f"size is a number of rows, not {size!r}")
        self._size = None if size is None else max(0, round(size))

    def propose(self, data: TableState, rng: np.random.Generator) -> Move | None:
        if len(data) == 0:
            return None
        old = data.pick(rng)
        if self._fields is None or type(old) is not tuple or len(old) != len(self._fields):
            return Move((old,), (self._draw(rng),))
        field = pick(range(len(old)), rng)
        return Move((old,), ((*old[:field], pick(self._columns[field], rng), *old[field + 1 :]),))

    def _draw(self, rng: np.random.Generator) -> Record:
        return self._record(pick(column, rng) for column in self._columns)

    def _record(self, values: Iterable[Record]) -> Record:
        """From a value for each of ``_columns``."""
        return tuple(values)[0] if self._fields is None else tuple(values)

    def _random_table(self, rng: np.random.Generator) -> Weights:
        table: Weights = {}
        for _ in range(self._size or 0):
            record = self._draw(rng)
            table[record] = table.get(record, 0.0) + 1.0
        return table

    def _check(self, source: Source) -> None:
        super()._check(source)
        if self._fields is not None and source.field_names and self._fields != source.field_names:
            raise QueryError(
                f"the domain has the fields {self._fields}, but {source.name!r} has {source.field_names}"
            )
        if field_order(self._headings, source.field_names):
            raise QueryError(
                f"put the domain's columns in the order of {source.name!r}: {source.field_names}"
            )


def _distinct_records(values: object) -> Sequence[Record]:
    if isinstance(values, range):
        return values
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise QueryError(f"a domain is a collection of records, not {values!r}")
    try:
        # Sorted, because the order of a set differs between processes and a seed must not.
        return tuple(sorted({canonical(value) for value in rows_of(values)}, key=order_key))
    except NotARecord as error:
        raise QueryError(f"the domain holds something that is not a record: {error}") from None
