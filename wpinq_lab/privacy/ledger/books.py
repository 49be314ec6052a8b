"""What a ledger's entries add up to. Every session that reads the same entries has the same books."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from wpinq_lab.privacy.ledger.accounts import Accounts, Load, Reach
from wpinq_lab.privacy.ledger.log import Entry

UNITS = {"graph": "one undirected edge", "digraph": "one directed edge", "table": "one row"}


@dataclass
class Budgeted:
    """A source: every budget and every revision of the data that it has had, oldest first."""

    kind: str
    budgets: list[Fraction]
    digests: list[str]

    @property
    def budget(self) -> Fraction:
        return self.budgets[-1]


@dataclass(frozen=True)
class Measured:
    number: int
    name: str
    scale: float
    stream: str


@dataclass
class RecipeRun:
    number: int
    reach: Reach
    price: Fraction
    paid: Fraction = Fraction(0)
    steps: dict[str, Measured] = field(default_factory=dict)
    finished: bool = False

    def unpaid(self) -> Load:
        """The rest of the price, as one measurement of the recipe's dataset."""
        rest = Fraction(0) if self.finished or self.paid > self.price else self.price - self.paid
        return self.reach, rest / max(self.reach.sensitivity().values(), default=1)


class Books:
    def __init__(self) -> None:
        self.length = 0
        self.sources: dict[str, Budgeted] = {}
        self.accounts = Accounts()
        self.measurements: list[Measured] = []
        self.by_identity: dict[str, list[Measured]] = defaultdict(list)
        self.values: dict[int, dict[str, float]] = defaultdict(dict)
        self.runs: list[RecipeRun] = []
        self.first_runs: dict[str, RecipeRun] = {}
        self.events: list[Entry] = []

    def apply(self, entry: Entry) -> None:
        match entry["type"]:
            case "protect":
                budget = Fraction(entry["budget"])
                self.sources[entry["source"]] = Budgeted(entry["kind"], [budget], [entry["digest"]])
            case "replace":
                self.sources[entry["source"]].digests.append(entry["digest"])
            case "raise":
                self.sources[entry["source"]].budgets.append(Fraction(entry["budget"]))
            case "measure":
                self._measure(entry)
            case "values":
                self.values[entry["measurement"]].update(zip(entry["keys"], entry["values"], strict=True))
            case "recipe":
                run = RecipeRun(len(self.runs), Reach.from_json(entry["reach"]), Fraction(entry["price"]))
                self.runs.append(run)
                self.first_runs.setdefault(entry["identity"], run)
            case "step":
                self._step(entry, self.measurements[entry["measurement"]])
            case "finish":
                self.runs[entry["run"]].finished = True
            case other:
                raise ValueError(f"unknown entry {other!r}")
        if entry["type"] in ("protect", "replace", "raise", "measure"):
            self.events.append(entry)
        self.length += 1

    def _measure(self, entry: Entry) -> None:
        alike = self.by_identity[entry["identity"]]
        stream = f"{entry['identity']} {len(alike)}"
        measured = Measured(len(self.measurements), entry["name"], entry["scale"], stream)
        alike.append(measured)
        self.measurements.append(measured)
        self.accounts.add(Reach.from_json(entry["reach"]), Fraction(entry["epsilon"]))
        if entry["run"] is not None:
            self._step(entry, measured)

    def _step(self, entry: Entry, measured: Measured) -> None:
        run = self.runs[entry["run"]]
        run.steps.setdefault(entry["identity"], measured)
        run.paid += Fraction(entry["price"])
