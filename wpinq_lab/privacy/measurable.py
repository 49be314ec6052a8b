"""The half of ``Dataset`` that prices and measures. The operators are in ``dataset.py``."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import QueryError
from wpinq_lab.language.analysis import sources
from wpinq_lab.language.plan import Plan, Source
from wpinq_lab.privacy.curator import aggregations
from wpinq_lab.privacy.curator.curator import Data, Evaluator, Question
from wpinq_lab.privacy.guarded import Unlistable
from wpinq_lab.privacy.ledger.accounts import RECORDS_PER_UNIT, SOURCES, Reach, reach_of
from wpinq_lab.privacy.measurement import Measurement
from wpinq_lab.records import Weights, order_key

if TYPE_CHECKING:
    from wpinq_lab.privacy.session import Session

Amount: TypeAlias = float | Fraction
Candidate = TypeVar("Candidate")


@dataclass(frozen=True)
class Price:
    """``costs`` is a count's price by itself; ``due`` is what it would be charged after what went before."""

    epsilon: Fraction
    scale: float
    costs: dict[str, Fraction]
    due: dict[str, Fraction]
    replays: bool


class Measurable(Unlistable):
    def __init__(self, session: Session, plan: Plan) -> None:
        self._session = session
        self._plan = plan

    @property
    def uses(self) -> dict[str, int]:
        """How many times the query uses each protected source. Different parts of a partition count once.

        >>> edges = wl.Session().protect_graph([(1, 2)], budget=1, name="edges")
        >>> edges.join(edges, lambda x: x.dst, lambda y: y.src).uses
        {'edges': 2}
        """
        read = sources(self._plan)
        sensitivity = reach_of(self._plan, dict.fromkeys(read, 0)).sensitivity()
        return {name: total // RECORDS_PER_UNIT[read[name].kind] for name, total in sensitivity.items()}

    def cost(self, epsilon: Amount | None = None, *, spend: Amount | None = None) -> dict[str, float]:
        """The price of one aggregation to each source: ``uses * epsilon``, doubled for an undirected graph.

        Asking spends nothing. A replay, or a part whose sibling has been measured, is charged less.

        >>> edges = wl.Session().protect_graph([(1, 2)], budget=1, name="edges")
        >>> edges.concat(edges).cost(epsilon=0.1)
        {'edges': 0.4}
        """
        return {name: float(cost) for name, cost in self._price(epsilon=epsilon, spend=spend).costs.items()}

    def peek(self) -> Weights:
        """Each record's true weight, in order of the records. Only in a rehearsal, or for public data.

        >>> wl.Session.rehearsal().protect(["b", "a", "b"], budget=1).peek()
        {'a': 1.0, 'b': 2.0}
        """
        weights = self._session._curator.peek(self._plan)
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
        return Measurement(self, self._session._curator.answer(question, epsilon, spend, fresh, name), name)

    def noisy_sum(
        self,
        f: Callable[..., Any],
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
        question = aggregations.sum_question(self._plan, f, *bounds, self._session.private)
        answer = self._session._curator.answer(question, epsilon, spend, fresh, name)
        return answer.noisy_values(["sum"])[0] * question.stretch

    def noisy_average(
        self,
        f: Callable[..., Any],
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
        question = aggregations.average_question(self._plan, f, *bounds, self._session.private)
        answer = self._session._curator.answer(question, epsilon, spend, fresh, name)
        at_lower, at_upper = answer.noisy_values(["lower", "upper"])
        return aggregations.average_from(at_lower, at_upper, *bounds)

    def noisy_choice(
        self,
        candidates: Iterable[Candidate],
        score: Callable[..., Any],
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
        question = aggregations.choice_question(self._plan, listed, score, self._session.private)
        answer = self._session._curator.answer(question, epsilon, spend, fresh, name)
        return listed[answer.noisy_best(len(listed))]

    def _price(self, *, epsilon: object = None, spend: object = None) -> Price:
        curator = self._session._curator
        order, _ = curator.order(aggregations.count_question(self._plan), epsilon, spend)
        costs = {name: total * order.epsilon for name, total in order.reach.sensitivity().items()}
        return Price(order.epsilon, order.scale, costs, *curator.ledger.quote(order))

    def _noisy_statistic(
        self,
        title: str,
        statistic: Callable[[EdgeList], Weights],
        *,
        spend: Amount,
        fresh: bool = False,
        name: str | None = None,
    ) -> Measurement:
        """Measures a statistic of a graph. The caller proves that one edge moves it by at most 1."""
        source = self._plan
        if not isinstance(source, Source) or source.kind != "graph":
            raise QueryError(f"{title} can be measured only on an undirected graph as protect_graph gives it")

        def compute(_: Evaluator, data: Data) -> Weights:
            graph = data[source.name]
            assert isinstance(graph, EdgeList)
            return statistic(graph)

        reach = Reach({(SOURCES, source.name): 1}, {})
        question = Question("noisy_statistic", source, compute, (title,), title, reach=reach)
        answer = self._session._curator.answer(question, None, spend, fresh, name)
        return Measurement(self, answer, name, of_plan=False)
