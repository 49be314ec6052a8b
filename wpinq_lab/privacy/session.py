"""``Session``: where data is protected and budgets are kept."""

from __future__ import annotations

import dataclasses
import numbers
import os
import secrets
import weakref
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from wpinq_lab import io
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.io.options import Column
from wpinq_lab.io.tables.nodes import Bins
from wpinq_lab.language.analysis.attributes import Nodes, SecretNodes
from wpinq_lab.language.plan import Source
from wpinq_lab.language.record_types import EDGE_FIELDS
from wpinq_lab.measurements.promise import bound_text
from wpinq_lab.privacy import surprises, whole_persons
from wpinq_lab.privacy.curator.copies import Loaded
from wpinq_lab.privacy.curator.curator import Curator
from wpinq_lab.privacy.curator.noise import PrivateNoise, RehearsalNoise
from wpinq_lab.privacy.curator.persons import checked_bound
from wpinq_lab.privacy.dataset import Dataset
from wpinq_lab.privacy.guards import Uncopyable
from wpinq_lab.privacy.ledger import reports
from wpinq_lab.privacy.ledger.amounts import Amount, exact
from wpinq_lab.privacy.ledger.ledger import Ledger, source_named
from wpinq_lab.privacy.ledger.log import MemoryLog
from wpinq_lab.privacy.ledger.log_file import FileLog
from wpinq_lab.privacy.ledger.statement import statement
from wpinq_lab.privacy.loading import (
    GraphLike,
    TableLike,
    checked_weight,
    clipped,
    is_graph,
    protected_graph,
    protected_table,
    public_plan,
)
from wpinq_lab.privacy.node_tables import check_labels_meet, node_table
from wpinq_lab.records import Record

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

_sessions: weakref.WeakValueDictionary[str, Session] = weakref.WeakValueDictionary()


class Session(Uncopyable):
    """Holds protected data, and a ledger of what has been spent on it.

    With ``ledger=path`` the budgets and the noisy values outlive the process, and can be shared by several.
    Keep that file as safe as the data. Without it the ledger lives in memory, and a restart forgets it.

    >>> session = wl.Session(ledger="study.ledger")
    >>> m = session.protect(["a", "b"], budget=1, name="rows").noisy_count(epsilon=0.25)
    >>> wl.Session(ledger="study.ledger").remaining("rows")
    0.75
    """

    _instead_of_copying = "To share a budget, open the same file in each place: wl.Session(ledger=path)."

    def __init__(self, ledger: str | os.PathLike[str] | None = None) -> None:
        log = MemoryLog(private=True) if ledger is None else FileLog(ledger)
        path = log.path if isinstance(log, FileLog) else None
        self._start(Curator(Ledger(log), PrivateNoise(), private=True, path=path))

    def _start(self, curator: Curator) -> None:
        self._curator = curator
        _sessions[curator.token] = self

    @classmethod
    def rehearsal(cls, seed: int | None = 0) -> Session:
        """A session for learning and trying out, on data that is not secret. Nothing from it is private.

        The noise repeats with the ``seed`` (``None`` picks one), ``peek()`` works, and dropped records are
        reported. Budgets are charged as usual.

        >>> def count(seed):
        ...     return wl.Session.rehearsal(seed).protect(["a"], budget=1).noisy_count(epsilon=1)["a"]
        >>> count(0) == count(0) != count(1)
        True
        """
        if seed is not None and (isinstance(seed, bool) or not isinstance(seed, numbers.Integral)):
            raise QueryError(f"seed must be a whole number or None, not {seed!r}")
        noise = RehearsalNoise(secrets.randbits(128) if seed is None else int(seed))
        session = cls.__new__(cls)
        session._start(Curator(Ledger(MemoryLog(private=False)), noise, private=False))
        return session

    @property
    def private(self) -> bool:
        """False for a rehearsal.

        >>> wl.Session().private, wl.Session.rehearsal().private
        (True, False)
        """
        return self._curator.private

    def protect(
        self,
        records: TableLike,
        budget: Amount,
        name: str = "rows",
        *,
        person: Column | None = None,
        max_rows: int | None = None,
        replace: bool = False,
        **options: object,
    ) -> Dataset:
        """Protects a table: a path, a DataFrame, an iterable of records, or a mapping from record to weight.

        The unit protected is one row, which is one unit of weight. With ``person``, a column, it is one
        person with all their rows. Anyone with more than ``max_rows`` is then scaled down to count as that
        many, and every price is multiplied by it.

        Protecting the same data again changes nothing. Other data under a known ``name`` is refused, unless
        ``replace=True`` says that it is a new version, which goes on with what is left of the budget.
        ``options`` say how a file is read.

        >>> wl.Session().protect([("ann", 31), ("bo", 45)], budget=1, name="people").cost(epsilon=0.1)
        {'people': 0.1}
        >>> visits = [{"patient": "ann", "ward": "A"}] * 40 + [{"patient": "bo", "ward": "B"}]
        >>> rows = wl.Session.rehearsal().protect(visits, budget=1, person="patient", max_rows=5)
        >>> rows.peek(), rows.cost(epsilon=0.1)
        ({('ann', 'A'): 5.0, ('bo', 'B'): 1.0}, {'rows': 0.5})
        """
        amount = exact(budget, "budget")
        _check_name(name)
        if is_graph(records):
            raise DataError("protect() takes a table; protect a graph's edges with protect_graph()")
        protected = protected_table(records, options, person, checked_bound(person, max_rows))
        source = Source(name, "table", protected.field_names, protected.max_rows)
        self._curator.admit(source, protected, amount, replace)
        return Dataset(self._curator, source)

    def protect_graph(
        self,
        graph: GraphLike,
        budget: Amount,
        name: str = "edges",
        *,
        directed: bool | None = None,
        person: Literal["source", "node"] | None = None,
        max_rows: int | None = None,
        max_ties: int | None = None,
        domain: Mapping[str, Iterable[Record]] | None = None,
        max_weight: float | None = None,
        nodes: TableLike | bool | None = None,
        node_id: Column | None = None,
        bins: Bins | None = None,
        node_options: Mapping[str, object] | None = None,
        replace: bool = False,
        **options: object,
    ) -> Dataset:
        """Protects a graph's edges: a path, a NetworkX graph, a DataFrame, an array, or pairs.

        The records are ``(src, dst)``. The unit protected is one undirected edge, which is stored in both
        directions and so costs double; with ``directed=True`` it is one arc. Self-loops and repeats are
        dropped. ``name``, ``replace`` and ``options`` are as in :meth:`protect`.

        For a survey's nominations, ``person="source"`` makes the unit one respondent's answers, of which at
        most ``max_rows`` are kept. What others say of that person is not covered.

        ``person="node"`` makes the unit one whole person, with all their ties and their row of ``nodes``,
        which is then secret too. ``max_ties`` is a public guess at the ties of the best-connected. It sets
        the noise, and the promise holds whether or not it is right. ``domain`` lists the public values of
        each column to be kept; any other value counts as missing.

        With ``max_weight``, ties keep their weights, cut to at most that, and the unit is a tie with its
        weight. ``weight=`` names their column. The rows of one pair add up, and without a column each is 1.

        ``nodes`` is a table with a row for each node, or True for those that the graph declares. With any
        other unit it is public, **not protected**. It becomes :attr:`Dataset.nodes`. ``node_id`` names its
        column of labels, if that is neither ``id`` nor the first. ``bins`` turns numbers into ranges, at cuts
        or into so many: ``{"age": [18, 65], "pay": 4}``. ``node_options`` say how its file is read.

        >>> wl.Session.rehearsal().protect_graph([("a", "b")], budget=1).peek()
        {('a', 'b'): 1.0, ('b', 'a'): 1.0}
        """
        amount = exact(budget, "budget")
        _check_name(name)
        most_ties = whole_persons.checked_ties(person, max_ties, max_rows, domain)
        bound, is_secret = None if most_ties else checked_bound(person, max_rows), most_ties is not None
        top = checked_weight(max_weight)
        how: dict[str, Any] = {"directed": False if directed is None else directed, **options}
        edges, report = io.load_graph(graph, top is not None, **how)
        surprises.warn_of_what_is_dropped(report, directed, keeps_weights=top is not None)
        edges = clipped(edges, top)
        if person == "source" and edges.directed:
            surprises.check_respondent(report)
        reading: dict[str, Any] = {"node_id": node_id, "bins": bins, "node_options": node_options}
        table = node_table(nodes, graph, options, **reading, ends=edges.labels, secret=is_secret)
        if table is not None:
            check_labels_meet(edges, table, self.private, report, is_secret)
            is_same_data = surprises.is_same_data(graph, nodes, options, node_options or {})
            table = table if is_secret else surprises.without_ties(table, edges, report, is_same_data)
        source = Source(name, "digraph" if edges.directed else "graph", EDGE_FIELDS, bound, most_ties, top)
        if is_secret:
            table, known = whole_persons.within_domain(table, domain, bins)
        protected = protected_graph(dataclasses.replace(edges, nodes=table), person, bound)
        if table is not None and is_secret:
            self._curator.nodes_of[source] = SecretNodes(name, table.columns, known)
        elif table is not None:
            self._curator.nodes_of[source] = Nodes(name, table)
            rows = zip(table.labels, *table.columns.values(), strict=True)
            self._curator.admit_public((name, "nodes"), Loaded(dict.fromkeys(rows, 1.0)))
        self._curator.admit(source, protected, amount, replace)
        return Dataset(self._curator, source)

    def public(self, records: TableLike | nx.Graph, **options: object) -> Dataset:
        """Data that is not secret, in any form that :meth:`protect` takes, or a NetworkX graph.

        It costs nothing to use. It becomes part of each query that uses it, and so of a release.

        >>> towns = wl.Session().public({"Ayr": 2.0})
        >>> towns.peek(), towns.cost(epsilon=1)
        ({'Ayr': 2.0}, {})
        """
        return Dataset(self._curator, public_plan(self._curator, records, options))

    def spent(self, name: str) -> float:
        """The epsilon that all measurements of a source add up to.

        >>> session = wl.Session()
        >>> m = session.protect_graph([(1, 2)], budget=1, name="edges").noisy_count(epsilon=0.1)
        >>> session.spent("edges")
        0.2
        """
        return self._budget(name).spent

    def remaining(self, name: str) -> float:
        """What is left of a source's budget. It can always be given as ``spend=``.

        >>> session = wl.Session()
        >>> m = session.protect(["a"], budget=0.3, name="rows").noisy_count(epsilon=0.1)
        >>> session.remaining("rows")
        0.2
        """
        return self._budget(name).remaining

    def raise_budget(self, name: str, to: Amount, *, reason: str = "") -> None:
        """Sets a higher total budget, and records that in the history. Running it again changes nothing.

        >>> session = wl.Session()
        >>> rows = session.protect(["a"], budget=1, name="rows")
        >>> session.raise_budget("rows", to=1.5, reason="second study approved")
        >>> session.remaining("rows")
        1.5
        """
        self._curator.ledger.raise_budget(name, exact(to, "the new budget"), str(reason))
        self._curator.announce()

    @property
    def history(self) -> pd.DataFrame:
        """A row for each source of each measurement, and for each raised budget or replaced data.

        >>> session = wl.Session()
        >>> m = session.protect_graph([(1, 2)], budget=1).noisy_count(epsilon=0.1, name="arcs")
        >>> session.history[["name", "action", "source", "epsilon", "cost", "remaining"]]
           name       action source  epsilon  cost  remaining
        0  arcs  noisy_count  edges      0.1   0.2        0.8
        """
        with self._curator.ledger.reading() as books:
            events = list(books.events)
        return reports.history(events, self.private)

    def statement(self) -> str:
        """Text for a paper: the unit protected, the total, what was measured, and any trusted code.

        >>> session = wl.Session()
        >>> m = session.protect_graph([(1, 2)], budget=1).noisy_count(spend=0.5)
        >>> print(session.statement())
        The measurements of 'edges' together satisfy epsilon-differential privacy with epsilon = 0.5
        (delta = 0). The unit protected is one undirected edge, added or removed...
        """
        with self._curator.ledger.reading() as books:
            return statement(books, private=self.private, durable=self._curator.ledger_path is not None)

    def __repr__(self) -> str:
        if not self.private:
            heading = "rehearsal, not private"
        elif self._curator.ledger_path:
            heading = f"ledger {self._curator.ledger_path.name}"
        else:
            heading = "ledger in memory, so a restart forgets what was spent"
        lines = [
            f"  {each.name}: spent {bound_text(each.spent)} of {each.budget:g}; the unit is {each.unit}"
            for each in self._budgets()
        ]
        return "\n".join([f"<Session: {heading}>", *lines])

    def _budget(self, name: str) -> reports.Budget:
        with self._curator.ledger.reading() as books:
            source_named(books, name)
            return reports.budgets(books)[name]

    def _budgets(self) -> list[reports.Budget]:
        with self._curator.ledger.reading() as books:
            return list(reports.budgets(books).values())


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise DataError(f"a source's name must be printable text such as 'edges', not {name!r}")


def session_for(curator: Curator) -> Session:
    """The curator's session; a new handle on it, if only its datasets were kept."""
    if (session := _sessions.get(curator.token)) is None:
        session = Session.__new__(Session)
        session._start(curator)
    return session
