"""The books as people read them: budgets, the history and the privacy statement."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from wpinq_lab.privacy.ledger.amounts import spendable, text
from wpinq_lab.privacy.ledger.books import UNITS, Books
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
_MECHANISMS = {
    "noisy_count": "counts with Laplace noise",
    "noisy_sum": "a sum with Laplace noise",
    "noisy_average": "an average from two totals with Laplace noise",
    "noisy_choice": "a choice by the exponential mechanism",
    "noisy_statistic": "a statistic with its own proof and Laplace noise",
}


@dataclass(frozen=True)
class Budget:
    name: str
    unit: str
    budget: float
    spent: float
    remaining: float


def budgets(books: Books) -> dict[str, Budget]:
    totals, found = books.accounts.totals(), {}
    for name, source in books.sources.items():
        spent = totals.get(name, Fraction(0))
        left = spendable(source.budget - spent)
        found[name] = Budget(name, UNITS[source.kind], float(source.budget), float(spent), left)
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
        return {key: event[key] for key in ("name", "action", "query", "trusted")} | noise
    if event["type"] == "replace":
        return {"name": "data replaced", "action": "replace", "query": "", "trusted": False}
    name = f"budget raised to {text(Fraction(event['budget']))}"
    return {"name": name, "action": "raise_budget", "query": event["reason"], "trusted": False}


def statement(books: Books, *, private: bool, durable: bool) -> str:
    measured = [event for event in books.events if event["type"] == "measure" and event["charged"]]
    paragraphs = []
    if not private:
        paragraphs.append(
            "NOT PRIVATE. This was a rehearsal: its noise can be repeated and its data could be read. "
            "What follows is what a private session would state."
        )
    paragraphs += [_guarantee(books, name) for name in books.sources] or ["No data has been protected."]
    paragraphs += _node_tables(measured)
    if measured:
        paragraphs.append(
            "The measurements were made with wPINQ Lab, after Proserpio, Goldberg and McSherry, "
            '"Calibrating Data to Sensitivity in Private Data Analysis" (VLDB 2014). '
            "Whatever is computed from them alone, such as synthetic data, has the same guarantee."
        )
        paragraphs.append(_reliance(measured))
    if private and not durable:
        paragraphs.append("The ledger was kept in memory, so the totals cover this session only.")
    blocks = [textwrap.fill(paragraph, 100) for paragraph in paragraphs]
    if measured:
        blocks.append("\n".join(["Measurements:", *map(_measurement_lines, measured)]))
    return "\n\n".join(blocks)


def _guarantee(books: Books, name: str) -> str:
    source, spent = books.sources[name], books.accounts.totals().get(name)
    if spent is None:
        return f"Nothing has been measured of {name!r}, whose budget is {text(source.budget)}."
    sentences = [
        f"The measurements of {name!r} together satisfy epsilon-differential privacy with epsilon = "
        f"{text(spent, _at_least)} (delta = 0), out of a budget of {text(source.budget)}.",
        f"The unit protected is {UNITS[source.kind]}, added or removed.",
        "A row of weight w, or a person with w rows, is protected at w times that epsilon."
        if source.kind == "table"
        else "A node with d edges is protected only at d times that epsilon.",
    ]
    if len(source.budgets) > 1:
        sentences.append(f"The budget was raised from {' to '.join(map(text, source.budgets))}.")
    if len(source.digests) > 1:
        sentences.append(f"The total covers all {len(source.digests)} versions of the data.")
    return " ".join(sentences)


def _node_tables(measured: list[Entry]) -> list[str]:
    held: dict[str, dict[str, None]] = {}
    for event in measured:
        for source, summary in event.get("node_tables", ()):
            held.setdefault(source, {})[f"A release of measurements that read it holds {summary}."] = None
    return [
        " ".join([f"The node table of {source!r} is not protected: only the ties are.", *sentences])
        for source, sentences in held.items()
    ]


def _at_least(amount: Fraction) -> float:
    """A published total is never rounded down."""
    value = float(amount)
    return value if Fraction(repr(value)) >= amount else math.nextafter(value, math.inf)


def _reliance(measured: list[Entry]) -> str:
    names = [repr(event["name"]) for event in measured if event["trusted"]]
    if not names:
        return "No measurement relied on trusted code."
    return (
        f"The guarantee relies on trusted code in {', '.join(names)}: Python that ran unchecked on the "
        "records, and is assumed to depend on its arguments alone and to reveal nothing of them."
    )


def _measurement_lines(event: Entry) -> str:
    costs = ", ".join(f"{text(Fraction(cost))} to {name!r}" for name, cost in event["charged"].items())
    shared = " (parts of a partition share their cost)" if event["reach"]["partitions"] else ""
    heading = (
        f"- {event['name']}: {_MECHANISMS[event['action']]} of scale "
        f"{event['scale'] * event['stretch']:.4g}; charged {costs}{shared}."
    )
    return f"{heading}\n{textwrap.indent(event['query'], '    ')}"
