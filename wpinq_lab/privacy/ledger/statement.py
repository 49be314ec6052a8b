"""The privacy statement: text for a paper, and so as public as a release."""

from __future__ import annotations

import textwrap
from fractions import Fraction

from wpinq_lab.measurements.promise import NOT_PRIVATE, bound_text, guarantee, open_table
from wpinq_lab.measurements.spending import at_least
from wpinq_lab.privacy.ledger.amounts import text
from wpinq_lab.privacy.ledger.books import Books
from wpinq_lab.privacy.ledger.log import Entry
from wpinq_lab.privacy.ledger.reports import query_text

_MECHANISMS = {
    "noisy_count": "counts with Laplace noise",
    "noisy_sum": "a sum with Laplace noise",
    "noisy_average": "an average from two totals with Laplace noise",
    "noisy_choice": "a choice by the exponential mechanism",
    "noisy_statistic": "a statistic with its own proof and Laplace noise",
}


def statement(books: Books, *, private: bool, durable: bool) -> str:
    measured = [event for event in books.events if event["type"] == "measure" and event["charged"]]
    paragraphs = [] if private else [NOT_PRIVATE]
    paragraphs += [_guarantee(books, name) for name in books.sources] or ["No data has been protected."]
    paragraphs += _copies(books)
    paragraphs += [open_table(name, list(summaries)) for name, summaries in books.node_tables.items()]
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
        guarantee(name, at_least(spent), source.unit, source.bounds),
        f"The budget is {text(source.budget)}.",
    ]
    if len(source.budgets) > 1:
        sentences.append(f"It was raised from {' to '.join(map(text, source.budgets))}.")
    if len(source.digests) > 1:
        sentences.append(f"The total covers all {len(source.digests)} versions of the data.")
    return " ".join(sentences)


def _copies(books: Books) -> list[str]:
    totals, paragraphs = books.accounts.totals(), []
    left = list(books.sources)
    while left:
        group = [left.pop(0)]
        for name in group:  # It grows, to take in copies of copies.
            group += [left.pop(left.index(other)) for other in books.copies(name) if other in left]
        if len(group) > 1:
            together = sum((totals.get(name, Fraction(0)) for name in group), Fraction(0))
            names = f"{', '.join(map(repr, group[:-1]))} and {group[-1]!r}"
            paragraphs.append(
                f"{names} hold the same data, or nearly, so their totals add up: "
                f"what is one unit of each is protected at epsilon = {bound_text(at_least(together))}."
            )
    return paragraphs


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
    lines = [
        query_text(event),
        *(f"It holds {table}, which is not protected." for table in event.get("tables", ())),
    ]
    return "\n".join([heading, *(textwrap.indent(line, "    ") for line in lines)])
