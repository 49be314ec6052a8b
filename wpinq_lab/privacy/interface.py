"""What the other packages may ask of a session, a dataset or a measurement.

These are functions, not methods, so that the classes show users nothing but their own names. None of them
gives a private session's data.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.language.analysis.structure import is_trusted
from wpinq_lab.language.plan import Plan
from wpinq_lab.privacy.curator.aggregations import count_question
from wpinq_lab.privacy.curator.allowed import as_counted
from wpinq_lab.privacy.curator.curator import live_curators
from wpinq_lab.privacy.dataset import Dataset
from wpinq_lab.privacy.ledger.amounts import Amount, exact
from wpinq_lab.privacy.ledger.identities import identify, reach_of
from wpinq_lab.privacy.ledger.reports import Budget
from wpinq_lab.privacy.measurement import Measurement
from wpinq_lab.privacy.session import Session, session_for
from wpinq_lab.records import Weights


def plan_of(query: Dataset | Measurement) -> Plan:
    return query._plan


def counted(dataset: Dataset) -> Dataset:
    """What a count of it measures: itself, or for the ties of whole persons their capped total."""
    plan = as_counted(dataset._plan)
    return dataset if plan is dataset._plan else with_plan(dataset, plan)


def with_plan(beside: Session | Dataset | Measurement, plan: Plan) -> Dataset:
    """The dataset that ``plan`` gives in the session of ``beside``."""
    return Dataset(beside._curator, plan)


def session_of(query: Dataset | Measurement) -> Session:
    return session_for(query._curator)


def live_sessions() -> list[Session]:
    """The sessions of this process that are still in use, oldest first."""
    return [session_for(curator) for curator in live_curators().values()]


def budgets_of(session: Session) -> list[Budget]:
    return session._budgets()


def ledger_path(session: Session) -> Path | None:
    return session._curator.ledger_path


def on_change(session: Session, callback: Callable[[], object]) -> Callable[[], None]:
    """Calls back after the session protects, spends or raises. Returns the way to unsubscribe."""
    listeners = session._curator.listeners
    listeners.append(callback)

    def unsubscribe() -> None:
        with suppress(ValueError):
            listeners.remove(callback)

    return unsubscribe


def costs_now(dataset: Dataset, epsilons: Sequence[Amount]) -> list[dict[str, Fraction] | None]:
    """What a count would add to each source's spend, after all that has been measured; None for a replay."""
    plan, ledger = dataset._plan, dataset._curator.ledger
    _, revisions = dataset._curator.read_by(plan)
    with ledger.reading() as books:
        knows = set(books.names).__contains__
    reach, question = reach_of(knows, plan, revisions), count_question(plan)
    return ledger.quotes([(question.identity(knows, revisions, e), (reach, e)) for e in map(exact, epsilons)])


def true_data(session: Session, name: str) -> EdgeList | Weights:
    """A source's data. A private session refuses."""
    return session._curator.true_data(name)


def rehearsal_data(rehearsal_id: str | None, name: str) -> EdgeList | Weights | None:
    """A source's true data, if that rehearsal lives in this process and has such a source."""
    curator = live_curators().get(rehearsal_id or "")
    if curator is None or curator.private or not curator.holds(name):
        return None
    return curator.true_data(name)


def reserved(
    dataset: Dataset, spend: Amount, identity: str, fresh: bool = False
) -> AbstractContextManager[None]:
    """A block of measurements of ``dataset`` that cost ``spend`` in all, checked and reserved first."""
    price, plan, curator = exact(spend, "spend"), dataset._plan, dataset._curator
    _, revisions = curator.read_by(plan)
    trusted = is_trusted(plan)
    knows = curator.ledger.knows
    full_identity = "trusted" if trusted else identify(knows, plan, revisions, identity, str(price))
    return curator.ledger.recipe(full_identity, reach_of(knows, plan, revisions), price, fresh or trusted)


def has_run(dataset: Dataset, spend: Amount, identity: str) -> bool:
    """Whether the ledger holds a block that was `reserved` with these arguments."""
    plan, curator = dataset._plan, dataset._curator
    knows, (_, revisions) = curator.ledger.knows, curator.read_by(plan)
    return knows(identify(knows, plan, revisions, identity, str(exact(spend, "spend"))))


def count_known_as(
    dataset: Dataset, known_as: tuple[str, Plan, tuple[object, ...]], *, spend: Amount, fresh: bool, name: str
) -> Measurement:
    """``noisy_count``, under the name by which ledgers already know the same values at the same price."""
    question = replace(count_question(dataset._plan), known_as=known_as)
    answer = dataset._curator.answer(question, None, spend, fresh, name)
    return Measurement(dataset._curator, dataset._plan, answer, name)
