"""What a ledger's entries add up to. Every session that reads the same entries has the same books."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from wpinq_lab.language.analysis.paths import Accounts, Load, Paths, Reach
from wpinq_lab.language.record_types import EDGE_FIELDS
from wpinq_lab.measurements.promise import Unit
from wpinq_lab.node_table import SINGLES_OUT
from wpinq_lab.privacy.ledger.log import Entry


@dataclass
class Budgeted:
    """A source: every budget and every revision of the data that it has had, oldest first."""

    unit: Unit
    budgets: list[Fraction]
    digests: list[str] = field(default_factory=list)
    # The max_rows of each revision, where the unit is a person.
    bounds: list[int] = field(default_factory=list)
    # Other sources of which this one was seen to be a copy, or nearly.
    copy_of: set[str] = field(default_factory=set)

    @property
    def budget(self) -> Fraction:
        return self.budgets[-1]

    @property
    def person_field(self) -> str | int | None:
        """The field that says whose a record is, if one does. A whole person is at either end of a tie."""
        if self.unit.kind == "table":
            return self.unit.person
        return EDGE_FIELDS[0] if self.unit.person == "source" else None

    def revise(self, entry: Entry) -> None:
        self.digests.append(entry["digest"])
        self.copy_of.update(entry.get("copy_of", ()))
        if entry.get("weighted"):
            self.unit = replace(self.unit, is_weighted=True)
        if self.unit.person is not None:
            self.bounds.append(entry["max_rows"])


@dataclass(frozen=True)
class Paid:
    number: int
    name: str
    scale: float
    stream: str


@dataclass
class RecipeRun:
    number: int
    reach: Reach
    price: Fraction
    # Of its steps alone. Their prices do not add up where they read the parts of a partition.
    accounts: Accounts = field(default_factory=Accounts)
    steps: dict[str, Paid] = field(default_factory=dict)
    finished: bool = False

    def unpaid(self) -> Load:
        """The rest of the price, as one measurement of the recipe's dataset."""
        paid = self.price if self.finished else max(self.accounts.totals().values(), default=Fraction(0))
        rest = max(self.price - paid, Fraction(0))
        return self.reach, rest / max(self.reach.sensitivity().values(), default=1)


# A ledger in memory knows the first version of a source by this, in place of a digest.
UNDIGESTED = "first"


class Books:
    def __init__(self) -> None:
        self.length = 0
        self.sources: dict[str, Budgeted] = {}
        self.accounts = Accounts()
        self.measurements: list[Paid] = []
        self._loads: list[Load] = []
        self.by_identity: dict[str, list[Paid]] = defaultdict(list)
        self.values: dict[int, dict[str, float]] = defaultdict(dict)
        # By measurement, what its keys are drawn in. The first release did not note this.
        self.environments: dict[int, dict[str, str]] = {}
        # Of every measurement, recipe and partition.
        self.names: set[str] = set()
        self.runs: list[RecipeRun] = []
        self.first_runs: dict[str, RecipeRun] = {}
        self.events: list[Entry] = []
        # By source, what releases of the measurements hold of its node table, in order and once each.
        self.node_tables: dict[str, dict[str, None]] = {}

    def apply(self, entry: Entry) -> None:
        match entry["type"]:
            case "protect":
                budget = Fraction(entry["budget"])
                self.sources[entry["source"]] = Budgeted(Unit(entry["kind"], entry.get("person")), [budget])
                self.sources[entry["source"]].revise(entry)
            case "replace":
                self.sources[entry["source"]].revise(entry)
            case "raise":
                self.sources[entry["source"]].budgets.append(Fraction(entry["budget"]))
            case "measure":
                self._measure(entry)
            case "values":
                self.values[entry["measurement"]].update(zip(entry["keys"], entry["values"], strict=True))
                self._note_environment(entry["measurement"], entry)
            case "recipe":
                run = RecipeRun(len(self.runs), _reach_from_json(entry["reach"]), Fraction(entry["price"]))
                self.runs.append(run)
                self.first_runs.setdefault(entry["identity"], run)
            case "step":
                self._step(entry, self.measurements[entry["measurement"]])
            case "finish":
                self.runs[entry["run"]].finished = True
            case "disclose":
                pass
            case other:
                raise ValueError(f"unknown entry {other!r}")
        for source, summary in entry.get("node_tables", ()):
            # Ledgers of released versions went on to spell out the rare combinations.
            counted, mark, _ = summary.partition(f"{SINGLES_OUT}: ")
            self.node_tables.setdefault(source, {})[counted + mark.removesuffix(": ")] = None
        if entry["type"] in ("measure", "recipe"):
            self.names.update([entry["identity"], *(name for name, _ in entry["reach"]["partitions"])])
        if entry["type"] in ("protect", "replace", "raise", "measure"):
            self.events.append(entry)
        self.length += 1

    def copies(self, name: str) -> list[str]:
        """The other sources that hold the same data, or nearly, in any of their versions."""
        own = self.sources[name]
        return [
            other
            for other, source in self.sources.items()
            if other != name
            and (other in own.copy_of or name in source.copy_of or _loaded(own) & _loaded(source))
        ]

    def _measure(self, entry: Entry) -> None:
        alike = self.by_identity[entry["identity"]]
        stream = f"{entry['identity']} {len(alike)}"
        measured = Paid(len(self.measurements), entry["name"], entry["scale"], stream)
        alike.append(measured)
        self.measurements.append(measured)
        self._note_environment(measured.number, entry)
        self._loads.append((_reach_from_json(entry["reach"]), Fraction(entry["epsilon"])))
        self.accounts.add(*self._loads[-1])
        if entry["run"] is not None:
            self._step(entry, measured)

    def _note_environment(self, number: int, entry: Entry) -> None:
        if "environment" in entry:
            self.environments[number] = entry["environment"]

    def _step(self, entry: Entry, measured: Paid) -> None:
        run = self.runs[entry["run"]]
        run.steps.setdefault(entry["identity"], measured)
        run.accounts.add(*self._loads[measured.number])


def _loaded(source: Budgeted) -> set[str]:
    """A digest begins with that of the data as it was loaded, before any person's rows were bounded."""
    return {digest.partition("/")[0] for digest in source.digests} - {UNDIGESTED}


def reach_to_json(reach: Reach) -> dict[str, Any]:
    def rows(paths: Paths) -> list[list[str | int]]:
        return [[*account, count] for account, count in paths.items()]

    partitions = [[partition, rows(paths)] for partition, paths in reach.partitions.items()]
    return {"direct": rows(reach.direct), "partitions": partitions}


def _reach_from_json(stored: dict[str, Any]) -> Reach:
    def paths(rows: list[list[Any]]) -> Paths:
        return {(group, member): count for group, member, count in rows}

    return Reach(paths(stored["direct"]), {name: paths(rows) for name, rows in stored["partitions"]})
