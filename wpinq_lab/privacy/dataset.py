"""``Dataset``: a query under construction, with the paper's stable transformations and its aggregations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from wpinq_lab.alerts import alert
from wpinq_lab.errors import PrivacyError, QueryError
from wpinq_lab.language import build
from wpinq_lab.language.analysis.attributes import Nodes, SecretNodes
from wpinq_lab.language.analysis.lookup import lookup, lookup_cautions
from wpinq_lab.language.analysis.paths import uses
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.expressions import const
from wpinq_lab.language.plan import Plan, Select, Source, Statistic
from wpinq_lab.language.record_types import field_names
from wpinq_lab.language.wording.describe import plan_text
from wpinq_lab.language.wording.hints import hints, is_whole_rows
from wpinq_lab.privacy.curator import aggregations
from wpinq_lab.privacy.curator.allowed import as_counted, check_allowed
from wpinq_lab.privacy.curator.curator import Answer, Curator, Question
from wpinq_lab.privacy.guards import Unlistable
from wpinq_lab.privacy.ledger.amounts import Amount
from wpinq_lab.privacy.loading import TableLike, public_plan
from wpinq_lab.privacy.measurement import Measurement
from wpinq_lab.records import Record, Weights, order_key

_Function = Callable[..., object]
Candidate = TypeVar("Candidate")


class NoNodeTable(QueryError, AttributeError):
    """Also an AttributeError, so that ``hasattr`` and completion can pass over what a dataset lacks."""


class Dataset(Unlistable):
    """Records with real weights, known only as a plan until they are measured.

    ``A(x)`` below is the weight of record x, and ``|A|`` the sum of the weights' absolute values. Operators
    give a new dataset, read no data and cost nothing. Each is *stable*: its output changes by no more total
    weight than its inputs do. Datasets come from :meth:`Session.protect`, ``protect_graph`` and ``public``.

    >>> A = wl.Session.rehearsal().protect({1: 0.75, 2: 2.0, 3: 1.0}, budget=1)
    >>> A.where(lambda x: x > 1).select(lambda x: "large").peek()
    {'large': 3.0}
    """

    _instead_of_copying = "A dataset never changes, so use the same one again."
    _instead_of_listing = "Measure it with noisy_count, or use peek() in a rehearsal."

    def __init__(self, curator: Curator, plan: Plan) -> None:
        check_allowed(plan)
        self._curator = curator
        self._plan = plan

    def select(self, f: _Function) -> Dataset:
        """Maps each record, and adds up weights that meet: ``out(y) = sum(A(x) for x if f(x) == y)``.

        >>> A = wl.Session().public({1: 0.75, 2: 2.0, 3: 1.0})
        >>> A.select(lambda x: x % 2).peek()
        {0: 2.0, 1: 1.75}
        """
        return self._with_plan(build.select(self._plan, f))

    def where(self, p: _Function) -> Dataset:
        """Keeps the records that pass: ``out(x) = A(x) if p(x) else 0``.

        >>> A = wl.Session().public({1: 0.75, 2: 2.0, 3: 1.0})
        >>> A.where(lambda x: x * x < 5).peek()
        {1: 0.75, 2: 2.0}
        """
        return self._with_plan(build.where(self._plan, p))

    def select_many(self, f: _Function) -> Dataset:
        """Shares each record's weight among many: ``out = sum(A(x) * f(x) / max(1, |f(x)|) for x)``.

        ``f`` gives a sequence of records, each of weight 1, or a mapping from records to weights.

        >>> baskets = wl.Session().public([("egg", "ham"), ("egg",)])
        >>> baskets.select_many(lambda basket: basket).peek()
        {'egg': 1.5, 'ham': 0.5}
        """
        return self._with_plan(build.select_many(self._plan, f))

    def group_by(self, key: _Function, reduce: _Function) -> Dataset:
        """Gives ``(key, reduce(group))``, with fields ``.key`` and ``.value``, at half the group's weight.

        Where a key's weights differ, ``w[0] >= w[1] >= ...``, its heaviest ``i + 1`` records form a group of
        weight ``(w[i] - w[i + 1]) / 2``. ``reduce`` sees a group in sorted order, whatever the weights.
        Records of negative weight join no group.

        >>> C = wl.Session().public({1: 0.75, 2: 2.0, 3: 1.0, 4: 2.0, 5: 2.0})
        >>> C.group_by(lambda x: x % 2, lambda group: len(group)).peek()
        {(0, 2): 1.0, (1, 1): 0.5, (1, 2): 0.125, (1, 3): 0.375}
        """
        return self._with_plan(build.group_by(self._plan, key, reduce))

    def shave(self, widths: float | Sequence[float] | _Function) -> Dataset:
        """Cuts each weight into layers: ``out((x, i)) = max(0, min(w[i], A(x) - sum(w[:i])))``.

        ``widths`` is one width for every layer, a list (weight past its end is dropped), or a function of
        the record that gives either. The output has the fields ``.record`` and ``.index``.

        >>> A = wl.Session().public({1: 0.75, 2: 2.0, 3: 1.0})
        >>> A.shave(1).peek()
        {(1, 0): 0.75, (2, 0): 1.0, (2, 1): 1.0, (3, 0): 1.0}
        """
        return self._with_plan(build.shave(self._plan, widths))

    def join(
        self, other: Dataset, key: _Function, other_key: _Function, result: _Function | None = None
    ) -> Dataset:
        """Pairs records of equal key k: ``result(x, y)`` gets ``A(x) * B(y) / (|A_k| + |B_k|)``.

        ``A_k`` and ``B_k`` are the records with that key. Without ``result`` the output is ``(x, y)``.

        >>> session = wl.Session()
        >>> A, B = session.public({1: 1.0, 2: 2.0, 3: 1.0}), session.public({1: 2.0, 4: 2.0})
        >>> A.join(B, lambda x: x % 2, lambda y: y % 2).peek()
        {(1, 1): 0.5, (2, 4): 1.0, (3, 1): 0.5}
        """
        return self._with_plan(build.join(self._plan, self._plan_of(other, "join"), key, other_key, result))

    def lookup(self, public_table: Dataset | TableLike, on: str | Sequence[str]) -> Dataset:
        """Adds the other columns of a public table to each row, which keeps its weight.

        ``on`` is a column that both have, or several. The table may have only one row for each key, and a row
        that finds none gets None. Each row thus becomes one row, so this is stable as ``select`` is. The
        table is not protected, and becomes part of a release.

        >>> rows = wl.Session.rehearsal().protect([{"town": "Ayr"}] * 3 + [{"town": "Oz"}], budget=1)
        >>> rows.lookup([{"town": "Ayr", "region": "north"}], on="town").peek()
        {('Ayr', 'north'): 3.0, ('Oz', None): 1.0}
        """
        if isinstance(public_table, Dataset):
            if read := sources(public_table._plan):
                raise PrivacyError(
                    f"lookup takes a public table, and this one reads {', '.join(map(repr, read))}. One of "
                    "its rows could change any number of results, so combine protected tables with join."
                )
            table = public_table._plan
        else:
            table = public_plan(self._curator, public_table, {})
        found = lookup(self._plan, self._curator.peek(table), field_names(table), on)
        with self._curator.ledger.reading() as books:
            people = [books.sources[name].person_field for name in sources(self._plan)]
        for caution in lookup_cautions(found, people):
            alert(caution)
        return self._with_plan(found)

    def union(self, other: Dataset) -> Dataset:
        """``out(x) = max(A(x), B(x))``; an absent record has weight 0.

        >>> session = wl.Session()
        >>> session.public({1: 0.75, 2: 2.0}).union(session.public({1: 3.0, 4: 2.0})).peek()
        {1: 3.0, 2: 2.0, 4: 2.0}
        """
        return self._with_plan(build.union(self._plan, self._plan_of(other, "union")))

    def intersect(self, other: Dataset) -> Dataset:
        """``out(x) = min(A(x), B(x))``; an absent record has weight 0.

        >>> session = wl.Session()
        >>> session.public({1: 0.75, 2: 2.0}).intersect(session.public({1: 3.0, 4: 2.0})).peek()
        {1: 0.75}
        """
        return self._with_plan(build.intersect(self._plan, self._plan_of(other, "intersect")))

    def concat(self, other: Dataset) -> Dataset:
        """``out(x) = A(x) + B(x)``.

        >>> session = wl.Session()
        >>> session.public({1: 0.75, 2: 2.0}).concat(session.public({1: 3.0, 4: 2.0})).peek()
        {1: 3.75, 2: 2.0, 4: 2.0}
        """
        return self._with_plan(build.concat(self._plan, self._plan_of(other, "concat")))

    def except_(self, other: Dataset) -> Dataset:
        """``out(x) = A(x) - B(x)``, which may be negative.

        >>> session = wl.Session()
        >>> session.public({1: 0.75, 2: 2.0}).except_(session.public({1: 3.0, 4: 2.0})).peek()
        {1: -2.25, 2: 2.0, 4: -2.0}
        """
        return self._with_plan(build.except_(self._plan, self._plan_of(other, "except_")))

    def damp(self, key: _Function, c: float) -> Dataset:
        """Scales down crowded keys: ``out(x) = A(x) * c / (c + |A_k|)``, where k is ``key(x)``.

        It is a join with a public table that holds every key at weight ``c``, so it is one use.

        >>> arcs = wl.Session().public([(0, 1), (0, 2), (0, 3), (1, 2)])
        >>> arcs.damp(lambda arc: arc[0], 1).peek()
        {(0, 1): 0.25, (0, 2): 0.25, (0, 3): 0.25, (1, 2): 0.5}
        """
        return self._with_plan(build.damp(self._plan, key, c))

    def partition(self, key: _Function, keys: Iterable[Record]) -> dict[Record, Dataset]:
        """One dataset for each of the public ``keys``: ``parts[k](x) = A(x) if key(x) == k else 0``.

        The parts are disjoint, so the budget pays only for the part on which most has been spent. With
        trusted code in ``key`` or before it, every part is paid for.

        >>> session = wl.Session()
        >>> parts = session.protect(range(10), budget=1, name="rows").partition(lambda x: x % 2, [0, 1])
        >>> even, odd = parts[0].noisy_count(epsilon=0.3), parts[1].noisy_count(epsilon=0.5)
        >>> session.spent("rows")
        0.5
        """
        parts = build.partition(self._plan, key, keys)
        return {part: self._with_plan(plan) for part, plan in parts.items()}

    @property
    def nodes(self) -> Nodes:
        """The graph's public node table, from label to row, for use inside functions.

        An end of a tie that is not in the table has None for every attribute.

        >>> people = [{"id": "ann", "grade": 4}, {"id": "bo", "grade": 5}]
        >>> edges = wl.Session.rehearsal().protect_graph([("ann", "bo")], budget=1, nodes=people)
        >>> edges.nodes["ann"].grade
        4
        """
        known = self._curator.nodes_of
        found = [known[source] for source in sources(self._plan).values() if source in known]
        if not found:
            raise NoNodeTable(
                "this dataset has no node table. Give one with session.protect_graph(..., nodes=table), or "
                "nodes=True for a graph that declares its own nodes."
            )
        if len(found) > 1:
            raise NoNodeTable("this dataset reads several graphs with node tables; take .nodes of one graph")
        return found[0]

    @property
    def people(self) -> Dataset:
        """With ``person="node"``, the rows of the secret node table, as a table under the same budget.

        They have no labels. One person is one row, so any query of them has its usual price.

        >>> smokes = {1: {"smokes": "no"}, 2: {"smokes": "no"}, 3: {"smokes": "yes"}}
        >>> ties = wl.Session.rehearsal().protect_graph([(1, 2)], 1, nodes=smokes, person="node", max_ties=5)
        >>> ties.people.select(lambda person: person.smokes).peek()
        {'no': 2.0, 'yes': 1.0}
        """
        plan = self._plan
        nodes = self._curator.nodes_of.get(plan) if isinstance(plan, Source) else None
        if not (isinstance(plan, Source) and isinstance(nodes, SecretNodes)):
            raise NoNodeTable(
                "only what protect_graph(..., nodes=table, person='node') returns has .people. With any "
                "other unit the node table is public: read it as .nodes."
            )
        rows = Source(plan.name, "table", nodes.columns, max_ties=plan.max_ties)
        return self._with_plan(self._curator.beside(plan, rows))

    @property
    def weighted(self) -> Dataset:
        """With ``max_weight``, a record ``(src, dst, weight)`` for each edge, under the same budget.

        An undirected edge is one record here, with its ends in order, so a count of these costs epsilon.

        >>> contacts = [("bo", "ann"), ("bo", "ann"), ("bo", "cy")]
        >>> wl.Session.rehearsal().protect_graph(contacts, budget=1, max_weight=10).weighted.peek()
        {('ann', 'bo', 2): 1.0, ('bo', 'cy', 1): 1.0}
        """
        plan = self._plan
        if not (isinstance(plan, Source) and plan.max_weight and plan.kind != "table") or plan.max_ties:
            raise NoNodeTable(
                "only what protect_graph(..., max_weight=) returns has .weighted, and not with "
                "person='node', as one person may have any number of ties."
            )
        ties = Source(plan.name, "table", (*plan.field_names, "weight"), plan.max_rows, None, plan.max_weight)
        if plan in self._curator.nodes_of:
            self._curator.nodes_of[ties] = self._curator.nodes_of[plan]
        return self._with_plan(self._curator.beside(plan, ties))

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of each record's fields, which are not secret. Empty if they have none.

        >>> wl.Session().protect([{"town": "Ayr", "age": 31}], budget=1).columns
        ('town', 'age')
        """
        return field_names(self._plan)

    @property
    def uses(self) -> dict[str, int]:
        """How many times the query uses each protected source. Different parts of a partition count once.

        >>> edges = wl.Session().protect_graph([(1, 2)], budget=1, name="edges")
        >>> edges.join(edges, lambda x: x.dst, lambda y: y.src).uses
        {'edges': 2}
        """
        return uses(self._plan)

    def cost(self, epsilon: Amount | None = None, *, spend: Amount | None = None) -> dict[str, float]:
        """The price of one aggregation to each source: ``uses * epsilon``, doubled for an undirected graph.

        Where the unit is a person, it is multiplied by ``max_rows``.
        Asking spends nothing. A replay, or a part whose sibling has been measured, is charged less.

        >>> edges = wl.Session().protect_graph([(1, 2)], budget=1, name="edges")
        >>> edges.concat(edges).cost(epsilon=0.1)
        {'edges': 0.4}
        """
        order, _ = self._curator.order(aggregations.count_question(as_counted(self._plan)), epsilon, spend)
        return {name: float(total * order.epsilon) for name, total in order.reach.sensitivity().items()}

    def peek(self) -> Weights:
        """Each record's true weight, in order of the records. Only in a rehearsal, or for public data.

        >>> wl.Session.rehearsal().protect(["b", "a", "b"], budget=1).peek()
        {'a': 1.0, 'b': 2.0}
        """
        weights = self._curator.peek(self._plan)
        try:
            records = sorted(weights)  # The same order, and much faster where Python can compare them.
        except TypeError:
            records = sorted(weights, key=order_key)
        return {record: weights[record] for record in records}

    def noisy_count(
        self,
        epsilon: Amount | None = None,
        *,
        spend: Amount | None = None,
        fresh: bool = False,
        name: str | None = None,
    ) -> Measurement:
        """Measures every record's weight: ``m[x] = A(x) + Laplace(1 / epsilon)``.

        Give ``epsilon``, or ``spend``: the price to the source that pays most. The same query at the same
        epsilon is replayed for free, unless ``fresh=True`` asks to pay for new noise.

        >>> session = wl.Session()
        >>> edges = session.protect_graph(nx.star_graph(5), budget=1000, name="edges")
        >>> degrees = edges.select(lambda e: e.src).noisy_count(spend=600)
        >>> round(degrees[0]), session.remaining("edges")
        (5, 400.0)
        """
        question = aggregations.count_question(self._plan)
        answer = self._answer(question, epsilon, spend, fresh, name)
        return Measurement(self._curator, self._plan, answer, name)

    def noisy_total(
        self,
        epsilon: Amount | None = None,
        *,
        spend: Amount | None = None,
        fresh: bool = False,
        name: str | None = None,
    ) -> float:
        """``sum(A(x)) + Laplace(1 / epsilon)``: for a table, how many rows it has.

        It is charged and replayed like :meth:`noisy_count`. An undirected edge weighs 2. With
        ``person="node"`` at most ``max_ties`` count out of each person, and as many into them.

        >>> ages = wl.Session().protect([20, 30, 70], budget=1000)
        >>> round(ages.where(lambda age: age < 65).noisy_total(epsilon=1000))
        2
        """
        plan = as_counted(self._plan)
        total = self._with_plan(plan if isinstance(plan, Statistic) else Select(plan, const("total")))
        return total.noisy_count(epsilon, spend=spend, fresh=fresh, name=name)["total"]

    def noisy_sum(
        self,
        f: _Function,
        lower: float,
        upper: float,
        *,
        epsilon: Amount | None = None,
        spend: Amount | None = None,
        fresh: bool = False,
        name: str | None = None,
    ) -> float:
        """``sum(A(x) * clamp(f(x), lower, upper)) + Laplace(max(|lower|, |upper|) / epsilon)``.

        It is charged and replayed like :meth:`noisy_count`.

        >>> ages = wl.Session().protect([20, 30, 500], budget=1e6)
        >>> round(ages.noisy_sum(lambda age: age, 0, 100, epsilon=1e6))
        150
        """
        bounds = aggregations.checked_bounds(lower, upper)
        question = aggregations.sum_question(self._plan, f, *bounds, self._curator.private)
        answer = self._answer(question, epsilon, spend, fresh, name)
        return answer.noisy_values(["sum"])[0] * question.stretch

    def noisy_average(
        self,
        f: _Function,
        lower: float,
        upper: float,
        *,
        epsilon: Amount | None = None,
        spend: Amount | None = None,
        fresh: bool = False,
        name: str | None = None,
    ) -> float:
        """The weighted mean of ``clamp(f(x), lower, upper)``, with noise; always between the bounds.

        The total weight stays secret. The error is about ``(upper - lower) / (epsilon * total weight)``.

        >>> ages = wl.Session().protect([20, 30, 500], budget=1e6)
        >>> round(ages.noisy_average(lambda age: age, 0, 100, epsilon=1e6))
        50
        """
        bounds = aggregations.checked_bounds(lower, upper)
        question = aggregations.average_question(self._plan, f, *bounds, self._curator.private)
        answer = self._answer(question, epsilon, spend, fresh, name)
        at_lower, at_upper = answer.noisy_values(["lower", "upper"])
        return aggregations.average_from(at_lower, at_upper, *bounds)

    def noisy_choice(
        self,
        candidates: Iterable[Candidate],
        score: _Function,
        *,
        epsilon: Amount | None = None,
        spend: Amount | None = None,
        fresh: bool = False,
        name: str | None = None,
    ) -> Candidate:
        """The exponential mechanism: one of the public ``candidates``, most likely the best.

        Candidate c has the total ``S = sum(A(x) * clamp(score(c, x), -1, 1))``, and is chosen with
        probability proportional to ``exp(epsilon * S / 2)``.

        >>> votes = wl.Session().protect(["tea"] * 90 + ["coffee"] * 10, budget=1)
        >>> votes.noisy_choice(["coffee", "tea", "water"], lambda drink, vote: vote == drink, epsilon=1)
        'tea'
        """
        listed = aggregations.checked_candidates(candidates)
        question = aggregations.choice_question(self._plan, listed, score, self._curator.private)
        answer = self._answer(question, epsilon, spend, fresh, name)
        return listed[answer.noisy_best(len(listed))]

    def __repr__(self) -> str:
        uses = ", ".join(f"{name!r} {count}x" for name, count in self.uses.items())
        mark = "" if self._curator.private else "; rehearsal, not private"
        columns = "".join(f"\n{title}: {names}" for title, names in column_listing(self).items())
        return f"<Dataset: {f'uses {uses}' if uses else 'public'}{mark}>\n{plan_text(self._plan)}{columns}"

    def _answer(
        self, question: Question, epsilon: Amount | None, spend: Amount | None, fresh: bool, name: str | None
    ) -> Answer:
        if self._curator.private:
            for hint in hints(question.plan, counted=question.action == "noisy_count"):
                alert(hint)
        return self._curator.answer(question, epsilon, spend, fresh, name)

    def _with_plan(self, plan: Plan) -> Dataset:
        return Dataset(self._curator, plan)

    def _plan_of(self, other: object, operator: str) -> Plan:
        if not isinstance(other, Dataset):
            raise QueryError(
                f"{operator} needs another Dataset, not a {type(other).__name__}. "
                "Make one of data that is not secret with session.public(...)."
            )
        if other._curator is not self._curator:
            raise PrivacyError(
                f"{operator} cannot combine datasets of two sessions, as no one ledger would hold the cost. "
                "If you ran the cell that makes the session again, run the cells after it again too."
            )
        return other._plan


def column_listing(dataset: Dataset) -> dict[str, str]:
    """Under a title, the names that a function of its records can read."""
    plan = dataset._plan
    if isinstance(plan, Source) and (nodes := dataset._curator.nodes_of.get(plan)) is not None:
        state = "protected" if isinstance(nodes, SecretNodes) else f"{len(nodes):,} rows, not protected"
        return {f"Node table ({state})": ", ".join(nodes.columns) or "no columns"}
    return {"Columns": ", ".join(dataset.columns)} if is_whole_rows(plan) else {}
