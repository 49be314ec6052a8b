"""The ledger: decides what may be spent, and records it before anything is shown.

Each decision is made while holding the log's write lock, on books that have caught up with every other
writer, and results in at most one entry. The books change only by reading back what was stored.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction

from wpinq_lab.errors import BudgetError, DataError, QueryError
from wpinq_lab.language.analysis.environment import SET_TEXT
from wpinq_lab.language.analysis.paths import Load, Reach
from wpinq_lab.measurements.promise import Unit
from wpinq_lab.privacy.ledger.amounts import text
from wpinq_lab.privacy.ledger.books import Books, Budgeted, Paid, RecipeRun, reach_to_json
from wpinq_lab.privacy.ledger.limits import check_limits, count_against_limits
from wpinq_lab.privacy.ledger.log import Entry, Log
from wpinq_lab.privacy.ledger.refusals import different_data, different_unit, other_environment, over_budget


@dataclass(frozen=True)
class Version:
    """All that a ledger learns of the data that is protected under a name."""

    unit: Unit
    digest: str
    max_rows: int | None
    copy_of: list[str]


@dataclass(frozen=True)
class Order:
    """A measurement to be paid for. Orders with the same identity can share one answer."""

    identity: str
    reach: Reach
    epsilon: Fraction
    scale: float
    fresh: bool
    name: str | None
    description: Entry

    @property
    def price(self) -> Fraction:
        return self.epsilon * max(self.reach.sensitivity().values(), default=1)


@dataclass(frozen=True)
class Receipt:
    measured: Paid
    charged: dict[str, Fraction]
    replayed: bool


@dataclass(frozen=True)
class _ActiveRecipe:
    """The recipe that the calling code is inside."""

    ledger: Ledger
    run: int
    fresh: bool


_active_recipe: ContextVar[_ActiveRecipe | None] = ContextVar("recipe", default=None)


class Ledger:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._lock = threading.RLock()
        self._books = Books()
        with self.reading():
            pass

    @contextmanager
    def reading(self) -> Iterator[Books]:
        with self._lock:
            with self._log.open(write=False):
                self._catch_up()
            yield self._books

    @contextmanager
    def _writing(self) -> Iterator[tuple[Books, Callable[[Entry], None]]]:
        with self._lock:
            with self._log.open(write=True):
                self._catch_up()
                yield self._books, self._log.append
            with self.reading():
                pass

    def _catch_up(self) -> None:
        entries = self._log.read(self._books.length)
        try:
            for entry in entries:
                self._books.apply(entry)
        except BaseException as error:
            # An interrupt may have left an entry half applied, so the next reader starts from the top.
            self._books = Books()
            if isinstance(error, LookupError | TypeError | ValueError):
                raise DataError("the ledger holds an entry that this wPINQ Lab cannot read") from error
            raise

    def register(self, name: str, version: Version, budget: Fraction, replace: bool) -> Budgeted:
        """Enters a source, or recognises it. A known source keeps its unit, its budget and its spend."""
        unit, digest = version.unit, version.digest
        with self.reading() as books:
            known = books.sources.get(name)
            if known and known.unit == unit and digest in known.digests:
                return known
        with self._writing() as (books, append):
            known = books.sources.get(name)
            entry = {
                "source": name,
                "digest": digest,
                "max_rows": version.max_rows,
                "copy_of": version.copy_of,
                **({"weighted": True} if unit.is_weighted else {}),
            }
            if known is None:
                append(
                    {
                        "type": "protect",
                        **entry,
                        "kind": unit.kind,
                        "person": unit.person,
                        "budget": str(budget),
                    }
                )
            elif known.unit != unit:
                raise DataError(different_unit(name, known, unit))
            elif digest not in known.digests:
                if not replace:
                    raise DataError(different_data(name, known, books, version.max_rows))
                append({"type": "replace", **entry})
        with self.reading() as books:
            return books.sources[name]

    def raise_budget(self, name: str, budget: Fraction, reason: str) -> None:
        with self.reading() as books:
            if budget in source_named(books, name).budgets:
                return
        with self._writing() as (books, append):
            known = books.sources[name]
            if budget > known.budget:
                append({"type": "raise", "source": name, "budget": str(budget), "reason": reason})
            elif budget not in known.budgets:
                raise BudgetError(
                    f"the budget of {name!r} is already {text(known.budget)}, which is more than "
                    f"{text(budget)}. Give the new total, not the amount to add."
                )

    def knows(self, name: str) -> bool:
        """Whether a measurement, a recipe or a partition has this name."""
        with self.reading() as books:
            return name in books.names

    def quotes(self, orders: Sequence[tuple[str, Load]]) -> list[dict[str, Fraction] | None]:
        """What each of these identities and loads would cost now; None for one that would be replayed."""
        with self.reading() as books:
            return [
                None if books.by_identity.get(name) else _added_cost(books, load) for name, load in orders
            ]

    def pay(self, order: Order, prepare: Callable[[], object]) -> Receipt:
        """Replays the order, or checks it, calls ``prepare`` and charges it, for all sources or none."""
        with self.reading() as books:
            stored, run = self._stored(books, order), self._run(books)
            is_logged = run is None or run.finished or order.identity in run.steps
            if stored and is_logged and not _newly_disclosed(books, order):
                return _replay(order, stored)
        if not stored:
            # Refuse before the data is read. An evaluation that is interrupted then costs nothing.
            with self._writing() as (books, _):
                if not self._stored(books, order):
                    self._afford(books, (order.reach, order.epsilon), self._run(books), "measurement")
            prepare()
        return self._charge(order)

    def _charge(self, order: Order) -> Receipt:
        with self._writing() as (books, append):
            run = self._run(books)
            step = {"identity": order.identity, "run": run and run.number, "price": str(order.price)}
            if stored := self._stored(books, order):
                if run and not run.finished and order.identity not in run.steps:
                    append({"type": "step", "measurement": stored.number, **step})
                if tables := _newly_disclosed(books, order):
                    append({"type": "disclose", "node_tables": tables})
                return _replay(order, stored)
            charged = self._afford(books, (order.reach, order.epsilon), run, "measurement")
            number = len(books.measurements)
            default_name = f"{order.description['action'].removeprefix('noisy_')} {number + 1}"
            append(
                {
                    "type": "measure",
                    "name": order.name or default_name,
                    "epsilon": str(order.epsilon),
                    "scale": order.scale,
                    "reach": reach_to_json(order.reach),
                    "charged": {name: str(cost) for name, cost in charged.items()},
                    **step,
                    **order.description,
                }
            )
            count_against_limits(self, charged)
        with self.reading() as books:
            return Receipt(books.measurements[number], charged, replayed=False)

    def _run(self, books: Books) -> RecipeRun | None:
        active = _active_recipe.get()
        return books.runs[active.run] if active and active.ledger is self else None

    def _stored(self, books: Books, order: Order) -> Paid | None:
        """The answer to replay: the first, so that cells run again in order give what they gave before."""
        if order.fresh:
            return None
        if run := self._run(books):
            active = _active_recipe.get()
            if order.identity in run.steps or (active and active.fresh):
                return run.steps.get(order.identity)
        return next(iter(books.by_identity.get(order.identity, ())), None)

    def _afford(self, books: Books, load: Load, own: RecipeRun | None, what: str) -> dict[str, Fraction]:
        """The cost of ``load`` to each source, if the budgets, the running recipes and the limits allow."""
        costs = _added_cost(books, load)
        others = [run for run in books.runs if run is not own and not run.finished]
        held = [run.unpaid() for run in others if self._log.is_held(run.number)]
        promised = books.accounts.totals([*held, load])
        for name, cost in costs.items():
            if promised[name] > books.sources[name].budget:
                raise BudgetError(over_budget(books, load[0], name, cost, what))
        check_limits(self, costs)
        return costs

    def values(
        self,
        measured: Paid,
        keys: Sequence[str],
        draw: Callable[[list[str]], list[float]],
        environment: dict[str, str],
    ) -> list[float]:
        """The stored value of each key. New keys are drawn together, and stored before they are returned.

        They are drawn only in the ``environment`` of the measurement's other keys.
        """
        with self._lock:
            stored = self._books.values[measured.number]
        if any(key not in stored for key in keys):
            with self.reading() as books:
                stored = books.values[measured.number]
                missing = [key for key in dict.fromkeys(keys) if key not in stored]
            if missing:
                self._store(measured, dict(zip(missing, draw(missing), strict=True)), environment)
                with self.reading() as books:
                    stored = books.values[measured.number]
        return [stored[key] for key in keys]

    def _store(self, measured: Paid, drawn: dict[str, float], environment: dict[str, str]) -> None:
        with self._writing() as (books, append):
            _check_environment(books, measured, environment)
            # If another writer got there first, its value stands and ours is never shown.
            stored = books.values[measured.number]
            if keys := [key for key in drawn if key not in stored]:
                values = [drawn[key] for key in keys]
                entry = {"type": "values", "measurement": measured.number, "keys": keys, "values": values}
                append(
                    entry if measured.number in books.environments else entry | {"environment": environment}
                )

    @contextmanager
    def recipe(self, identity: str, reach: Reach, price: Fraction, fresh: bool) -> Iterator[None]:
        """Checks what is unpaid of a recipe's price, and keeps it from other spenders during the block."""
        with self.reading() as books:
            nested = self._run(books) is not None
            run = None if fresh else books.first_runs.get(identity)
        if nested:  # The outer recipe's price covers this one.
            yield
            return
        with ExitStack() as stack:
            if run is None or not run.finished:
                with self._writing() as (books, append):
                    known = None if fresh else books.first_runs.get(identity)
                    run = known or RecipeRun(len(books.runs), reach, price)
                    self._afford(books, run.unpaid(), run, "recipe")
                    stack.enter_context(self._log.hold(run.number))
                    if known is None:
                        terms = {"identity": identity, "reach": reach_to_json(reach), "price": str(price)}
                        append({"type": "recipe", **terms})
            stack.callback(_active_recipe.reset, _active_recipe.set(_ActiveRecipe(self, run.number, fresh)))
            yield
            if not run.finished:
                with self._writing() as (_, append):
                    append({"type": "finish", "run": run.number})


def source_named(books: Books, name: str) -> Budgeted:
    if not isinstance(name, str) or name not in books.sources:
        known = ", ".join(map(repr, books.sources)) or "none yet"
        raise BudgetError(f"no protected source is named {name!r}; this session has {known}")
    return books.sources[name]


def _check_environment(books: Books, measured: Paid, now: dict[str, str]) -> None:
    """A measurement of the first release takes on the environment in which it next draws a key."""
    then = books.environments.get(measured.number, now | {SET_TEXT: "in no fixed order"})
    if changed := {name: (then[name], now[name]) for name in now if then.get(name, now[name]) != now[name]}:
        raise QueryError(other_environment(measured.name, changed))


def _added_cost(books: Books, load: Load) -> dict[str, Fraction]:
    before, after = books.accounts.totals(), books.accounts.totals([load])
    return {name: after[name] - before.get(name, 0) for name in load[0].sensitivity()}


def _newly_disclosed(books: Books, order: Order) -> list[list[str]]:
    """A replay is free, but may ask for more of the node table, such as its labels."""
    asked = order.description.get("node_tables", ())
    return [[source, held] for source, held in asked if held not in books.node_tables.get(source, ())]


def _replay(order: Order, stored: Paid) -> Receipt:
    return Receipt(stored, dict.fromkeys(order.reach.sensitivity(), Fraction(0)), replayed=True)
