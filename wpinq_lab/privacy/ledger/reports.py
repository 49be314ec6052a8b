"""The books as people read them: the budgets and the history."""

from __future__ import annotations

import re
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from wpinq_lab.language.analysis.captured import ROSTER_SIZE
from wpinq_lab.privacy.ledger.amounts import spendable, text
from wpinq_lab.privacy.ledger.books import Books
from wpinq_lab.privacy.ledger.log import Entry

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "name": object,
    "action": object,
    "source": object,
    "epsilon": float,
    "scale": float,
    "cost": float,
    "remaining": float,
    "query": object,
    "trusted": bool,
    "private": bool,
}

_STRING = re.compile("|".join(rf"{quote}(?:[^{quote}\\]|\\.)*{quote}?" for quote in "'\""))
_CONSTANT = r"(?:S|-?\d[\w.+-]*|None|True|False)"
# A bracket that is no call or subscript, and that opens with constants. Strings have become S.
_TABLE = re.compile(
    rf"(?<![\w)\]])(?:[(\[]+{_CONSTANT}(?:[)\]]*, [(\[{{]*{_CONSTANT}|,\))|\[S\]|{{[(\[]*{_CONSTANT})"
)


@dataclass(frozen=True)
class Budget:
    """Where a source stands now."""

    name: str
    unit: str
    budget: float
    spent: float
    remaining: float
    # The field that says whose a record is, if one does.
    person: str | int | None


def budgets(books: Books) -> dict[str, Budget]:
    totals, found = books.accounts.totals(), {}
    for name, source in books.sources.items():
        spent = totals.get(name, Fraction(0))
        left = spendable(source.budget - spent)
        found[name] = Budget(
            name, str(source.unit), float(source.budget), float(spent), left, source.person_field
        )
    return found


def history(events: list[Entry], private: bool) -> pd.DataFrame:
    import pandas as pd

    rows: list[dict[str, Any]] = []
    budget: dict[str, Fraction] = {}
    spent: dict[str, Fraction] = {}
    for event in events:
        if "budget" in event:
            budget[event["source"]] = Fraction(event["budget"])
        if event["type"] == "protect":
            spent[event["source"]] = Fraction(0)
            continue
        row = _history_row(event) | {"private": private}
        charged = event["charged"] if event["type"] == "measure" else {event["source"]: 0}
        for name, cost in charged.items():
            spent[name] += Fraction(cost)
            left = spendable(budget[name] - spent[name])
            rows.append(row | {"source": name, "cost": float(Fraction(cost)), "remaining": left})
        if not charged:
            rows.append(row | {"source": None, "cost": 0.0})
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _history_row(event: Entry) -> dict[str, Any]:
    if event["type"] == "measure":
        noise = {"epsilon": float(Fraction(event["epsilon"])), "scale": event["scale"] * event["stretch"]}
        return (
            {key: event[key] for key in ("name", "action", "trusted")} | noise | {"query": query_text(event)}
        )
    if event["type"] == "replace":
        return {"name": "data replaced", "action": "replace", "query": "", "trusted": False}
    name = f"budget raised to {text(Fraction(event['budget']))}"
    return {"name": name, "action": "raise_budget", "query": event["reason"], "trusted": False}


def query_text(event: Entry) -> str:
    """A measurement's plan, without the entries of the tables that its functions captured."""
    if "tables" in event:
        return event["query"]
    return "\n".join(map(_without_entries, event["query"].split("\n")))


def _without_entries(line: str) -> str:
    """Format 1 kept a table's first entries and not its size, in text that may be cut off anywhere."""
    operator, function, rest = line.partition("lambda ")
    bare, strings = _STRING.sub("S", rest), set(_STRING.findall(rest))
    # A loop over a short table was unrolled. Of a text that is cut off, a few of its entries may be left.
    is_spelled_out = len(strings) >= (1 if "..." in rest else ROSTER_SIZE)
    if function and (is_spelled_out or _TABLE.search(bare)):
        return f"{operator}<a function with a table, whose size was not recorded>)"
    return line
