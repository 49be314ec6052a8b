"""The curator holds the secrets. Every route to the analyst passes through ``answer`` or ``peek``."""

from __future__ import annotations

import math
import secrets
import threading
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import TypeAlias
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.drops import Drops
from wpinq_lab.errors import BudgetError, DataError, PrivacyError, QueryError
from wpinq_lab.language.analysis.attributes import Nodes, disclosed_by, table_of
from wpinq_lab.language.analysis.captured import tables_in
from wpinq_lab.language.analysis.environment import environment
from wpinq_lab.language.analysis.structure import is_trusted, sources, walk
from wpinq_lab.language.plan import Plan, Source, Statistic
from wpinq_lab.language.wording.describe import plan_text
from wpinq_lab.measurements.spending import at_least, spenders
from wpinq_lab.privacy.curator.allowed import check_measurable
from wpinq_lab.privacy.curator.copies import Loaded, is_copy
from wpinq_lab.privacy.curator.mistakes import Lookout, warn_of_second_name
from wpinq_lab.privacy.curator.noise import Noise
from wpinq_lab.privacy.curator.protected import Protected
from wpinq_lab.privacy.curator.rounding import SIZE_LIMIT, noise_scale
from wpinq_lab.privacy.ledger.amounts import exact, text
from wpinq_lab.privacy.ledger.books import UNDIGESTED
from wpinq_lab.privacy.ledger.identities import identify, reach_of
from wpinq_lab.privacy.ledger.ledger import Ledger, Order, Receipt, Version
from wpinq_lab.privacy.record_text import record_text
from wpinq_lab.records import Record, Weights
from wpinq_lab.statistics.people import with_columns

Secrets: TypeAlias = Mapping[str, EdgeList | Weights]
Evaluator: TypeAlias = Callable[[Plan, Secrets], Weights]


@dataclass(frozen=True)
class Question:
    """An aggregation. ``compute`` gives true values that move by no more than ``plan``'s output does."""

    action: str
    plan: Plan
    compute: Callable[[Evaluator, Secrets], Weights]
    parameters: tuple[object, ...] = ()
    note: str = ""
    trusted: bool = False
    # The noise on the result, as a multiple of the noise on what ``compute`` gives.
    stretch: float = 1.0
    # The action, plan and parameters under which an earlier release asked for the very same values.
    known_as: tuple[str, Plan, tuple[object, ...]] | None = None

    def identity(self, knows: Callable[[str], bool], revisions: Mapping[str, int], epsilon: Fraction) -> str:
        """What the ledger knows this measurement by, so that a repeat is replayed."""
        action, plan, parameters = self.known_as or (self.action, self.plan, self.parameters)
        return identify(knows, plan, revisions, action, parameters, float(epsilon).hex())


@dataclass(frozen=True, repr=False)
class Answer:
    """A paid-for measurement, whose noisy values are drawn when they are first wanted."""

    receipt: Receipt
    epsilon: Fraction
    _ledger: Ledger
    _noise: Noise
    _truth: Callable[[], Weights]
    _environment: dict[str, str]

    def noisy_values(self, keys: Sequence[Record]) -> list[float]:
        measured, texts = self.receipt.measured, [record_text(key) for key in keys]

        def draw(missing: list[str]) -> list[float]:
            records = dict(zip(texts, keys, strict=True))
            values = self._true_values([records[key] for key in missing])
            return self._noise.add_laplace(values, measured.scale, measured.stream, missing)

        return self._ledger.values(measured, texts, draw, self._environment)

    def noisy_best(self, count: int) -> int:
        """The exponential mechanism over the keys ``range(count)``."""
        measured = self.receipt.measured

        def draw(_: list[str]) -> list[float]:
            # Twice the scale, since one score may rise while the others fall.
            return [self._noise.choose(self._true_values(range(count)), 2 * measured.scale, measured.stream)]

        return int(self._ledger.values(measured, ["choice"], draw, self._environment)[0])

    def _true_values(self, keys: Sequence[Record]) -> NDArray[np.float64]:
        truth = self._truth()
        values = np.array([truth.get(key, 0.0) for key in keys], dtype=np.float64)
        return np.where(np.isfinite(values), values, 0.0)


_curators: WeakValueDictionary[str, Curator] = WeakValueDictionary()


def live_curators() -> dict[str, Curator]:
    """Those of this process that a session, a dataset or a measurement still uses, by token, oldest first."""
    return dict(_curators.items())


class Curator:
    def __init__(self, ledger: Ledger, noise: Noise, *, private: bool, path: Path | None = None) -> None:
        self.token = secrets.token_hex(16)
        self.ledger_path = path
        self.ledger = ledger
        self.private = private
        self._noise = noise
        self._held: dict[str, tuple[Protected, int]] = {}
        self._first: dict[str, Protected] = {}
        self._revision_of: WeakKeyDictionary[Source, int] = WeakKeyDictionary()
        self.nodes_of: WeakKeyDictionary[Source, Nodes] = WeakKeyDictionary()
        self.listeners: list[Callable[[], object]] = []
        self._lookout = Lookout()
        _curators[self.token] = spenders[self.token] = self

    def admit(self, source: Source, protected: Protected, budget: Fraction, replace: bool) -> None:
        name = source.name
        if not protected.size() <= SIZE_LIMIT:
            trouble = (
                f"the total weight of {name!r} is above {SIZE_LIMIT:,.0f}, the limit up to which the noise "
                "covers floating-point error"
            )
            if self.private:
                raise DataError(f"{trouble}. Nothing was protected.")
            alert(f"{trouble}. A private session would refuse it.")
        digest = self._digest(name, protected)
        copy_of = [
            other
            for other, held in self._loaded().items()
            if other != name and is_copy(protected.loaded, held)
        ]
        known = self.ledger.register(
            name, Version(protected.unit, digest, protected.max_rows, copy_of), budget, replace
        )
        revision = self._revision_of[source] = known.digests.index(digest)
        self._held[name] = protected, revision
        self.announce()
        if self.private:
            self._lookout.protecting(source, protected.loaded)
            with self.ledger.reading() as books:
                others = sorted({*copy_of, *books.copies(name)})
            if others:
                warn_of_second_name(name, others)
        if budget not in known.budgets:
            alert(
                f"{name!r} keeps its budget of {text(known.budget)}; budget={text(budget)} was not applied. "
                f"Only session.raise_budget({name!r}, to=...) changes a budget."
            )

    def beside(self, source: Source, other: Source) -> Source:
        """``other`` reads the same version of the same data."""
        self._revision_of[other] = self._revision_of[source]
        return other

    def admit_public(self, identity: Hashable, public: Loaded) -> None:
        if self.private:
            self._lookout.publishing(identity, public, self._loaded())

    def _loaded(self) -> dict[str, Loaded]:
        return {name: protected.loaded for name, (protected, _) in dict(self._held).items()}

    def spent(self) -> dict[str, float]:
        """Each source's total, for those of which anything was measured."""
        with self.ledger.reading() as books:
            return {name: at_least(total) for name, total in books.accounts.totals().items()}

    def _digest(self, name: str, protected: Protected) -> str:
        """A ledger in memory needs no digest until a name is used again, which spares large data the work."""
        if self.ledger_path:
            return protected.digest
        first = self._first.setdefault(name, protected)
        return UNDIGESTED if first is protected or first.digest == protected.digest else protected.digest

    def announce(self) -> None:
        """Sessions that share a ledger file share its news."""
        sharing = [c for c in live_curators().values() if c.ledger_path == self.ledger_path]
        for listener in [each for c in (sharing if self.ledger_path else [self]) for each in c.listeners]:
            try:
                listener()
            except Exception as error:  # A broken display must not cost the user a paid-for answer.
                alert(f"a display of this session could not be updated: {error!r}")

    def read_by(self, plan: Plan) -> tuple[Secrets, dict[str, int]]:
        """The data that a plan reads, and the number of each source's revision."""
        held: dict[str, tuple[Protected, int]] = {}
        of_rows = set()
        for node in walk(plan):
            if isinstance(node, Source):
                protected, revision = held.setdefault(node.name, self._holding(node.name))
                if self._revision_of.get(node, revision) != revision or not protected.is_read_by(node):
                    raise QueryError(
                        f"this dataset was built on data that {node.name!r} no longer holds. "
                        "Build it again from what protect returned last."
                    )
                if node.kind == "table" and isinstance(protected.data, EdgeList):
                    of_rows.add(node.name)
        data = {name: each.rows if name in of_rows else each.data for name, (each, _) in held.items()}
        for source in sources(plan).values() if _public_column(plan) else ():
            # The name may since have been protected again, with another table.
            if source in self.nodes_of and isinstance(graph := data[source.name], EdgeList):
                data[source.name] = replace(graph, nodes=table_of(self.nodes_of[source]))
        return data, {name: revision for name, (_, revision) in held.items()}

    def _holding(self, name: str) -> tuple[Protected, int]:
        if name not in self._held:
            raise QueryError(f"this session has not protected any data named {name!r}")
        return self._held[name]

    def holds(self, name: str) -> bool:
        return name in self._held

    def true_data(self, name: str) -> EdgeList | Weights:
        if self.private:
            raise PrivacyError("only a rehearsal shows its data")
        return self._holding(name)[0].data

    def peek(self, plan: Plan) -> Weights:
        if self.private and (read := sources(plan)):
            raise PrivacyError(
                f"peek() would show protected data ({', '.join(map(repr, read))}). Measure it with "
                "noisy_count, or try the query on data that is not secret in wl.Session.rehearsal()."
            )
        return _evaluate_and_report(plan, self.read_by(plan)[0])

    def order(
        self, question: Question, epsilon: object, spend: object, fresh: bool = False, name: str | None = None
    ) -> tuple[Order, Secrets]:
        if (epsilon is None) == (spend is None):
            raise BudgetError(
                "give exactly one of epsilon= (the noise has scale 1/epsilon) "
                "and spend= (what the measurement takes from the budget)"
            )
        amount = exact(spend, "spend") if epsilon is None else exact(epsilon, "epsilon")
        if name is not None and not (isinstance(name, str) and name):
            raise QueryError(f"a measurement's name must be a non-empty string, not {name!r}")
        plan = question.plan
        check_measurable(plan)
        data, revisions = self.read_by(plan)
        reach = reach_of(self.ledger.knows, plan, revisions)
        sensitivity = reach.sensitivity()
        if epsilon is None:
            amount /= max(sensitivity.values(), default=1)
        scale = noise_scale(plan, sensitivity, amount)
        if not math.isfinite(scale * question.stretch * 2**10):
            raise QueryError("the bounds are too wide for this epsilon: the noise would not fit in a float")
        trusted = question.trusted or is_trusted(plan)
        description = {
            "action": question.action,
            "query": "\n".join(filter(None, [plan_text(plan, entries=False), question.note])),
            "tables": [str(table) for table in tables_in(plan)],
            "stretch": question.stretch,
            "trusted": trusted,
            "environment": environment(plan),
        }
        if tables := disclosed_by(plan):
            description["node_tables"] = [[source, table.summary()] for source, table in tables]
        if (column := _public_column(plan)) and isinstance(graph := data[min(data)], EdgeList):
            # Other groups make another query. Their digest covers the labels, so it stays out of the plan.
            question = replace(question, parameters=(with_columns(graph, [column]).digest(column),))
        identity = "trusted" if trusted else question.identity(self.ledger.knows, revisions, amount)
        return Order(identity, reach, amount, scale, bool(fresh) or trusted, name, description), data

    def answer(
        self, question: Question, epsilon: object, spend: object, fresh: bool, name: str | None
    ) -> Answer:
        order, data = self.order(question, epsilon, spend, fresh, name)
        if self.private:
            self._lookout.measuring(question.plan, {s.name: table_of(n) for s, n in self.nodes_of.items()})
            truth = _once(lambda: _compute_privately(question, data))
        else:
            truth = _once(lambda: question.compute(_evaluate_and_report, data))
        receipt = self.ledger.pay(order, prepare=truth)
        if not receipt.replayed:
            self.announce()
        return Answer(
            receipt, order.epsilon, self.ledger, self._noise, truth, order.description["environment"]
        )


def _public_column(plan: Plan) -> str:
    """The column of a public node table that a statistic reads, if any. A secret one is part of the data."""
    if not isinstance(plan, Statistic) or any(source.max_ties for source in sources(plan).values()):
        return ""
    return str(dict(plan.parameters).get("column", ""))


def _once(compute: Callable[[], Weights]) -> Callable[[], Weights]:
    """Chains look up keys from several threads, and one evaluation serves them all."""
    lock, cached = threading.Lock(), cache(compute)

    def result() -> Weights:
        with lock:
            return cached()

    return result


def _compute_privately(question: Question, data: Secrets) -> Weights:
    """An error's text or traceback may quote a record or a size, so only its kind is passed on."""
    try:
        return question.compute(_evaluate_silently, data)
    except MemoryError:
        trouble = "it needs more memory than there is"
    except Exception as error:
        trouble = f"of an internal {type(error).__name__}"
    raise QueryError(
        f"the query could not be evaluated, because {trouble}. This call charged nothing. The details could "
        "reveal the data; to see them, run the query on data that is not secret in wl.Session.rehearsal()."
    )


def _evaluate_silently(plan: Plan, data: Secrets) -> Weights:
    from wpinq_lab.engine.evaluate import evaluate

    # Trusted code may warn about a record. The filter is the whole process's, so it is set for nothing else.
    quiet = warnings.catch_warnings(action="ignore") if is_trusted(plan) else nullcontext()
    with quiet, np.errstate(all="ignore"):
        return evaluate(plan, data)


def _evaluate_and_report(plan: Plan, data: Secrets) -> Weights:
    from wpinq_lab.engine.evaluate import evaluate

    weights = evaluate(plan, data, drops := Drops())
    for report in drops.reports().values():
        alert(report)
    return weights
