"""The promise, in words for an ethics board. The statement, a release, the report and the command quote it.

A new unit of privacy is one more entry in ``_WORDS``.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.plan import Source
from wpinq_lab.measurements.node_tables import node_tables
from wpinq_lab.measurements.observed import Observed
from wpinq_lab.node_table import COMMUNITY

NOT_PRIVATE = (
    "NOT PRIVATE. This was a rehearsal: its noise can be repeated and its data could be read. "
    "What follows is what a private session would state."
)
_FOUND = (
    f" If {COMMUNITY!r} was found with communities=True, it is no part of that table: it came from noisy "
    "counts of the ties, and the bound covers it."
)
_NO_BOUND = "Its file of format 1 did not record a bound on the privacy loss; the ledger has one."


class _Words(NamedTuple):
    unit: str
    not_covered: str
    # What was done to the data to bound one unit. ``{most}`` is ``max_rows``.
    trimming: str = ""


_ONE_TIE = "That covers one tie, not one person: someone with d ties is protected at d times that epsilon."
_WHOLE_PERSON = _Words(
    "one whole person (their attributes and all their ties, however many, given or received)",
    "This holds for everybody, and it covers whether they took part. For someone who is known to have taken "
    "part, one set of attributes and ties is hidden from any other at twice that epsilon. It does not stop a "
    "reader from guessing at someone from what is true of the network as a whole, such as that most people "
    "in one grade smoke.",
    "The node table is protected too: no name and no exact count is released, and no value is named that the "
    "analyst did not supply. Counts of ties were capped at each person, so they may run low; estimates for "
    "the whole network rest on a model of what the caps cut off.",
)
# By the kind of source, and by what says whose a record is.
_WORDS = {
    ("graph", "node"): _WHOLE_PERSON,
    ("digraph", "node"): _WHOLE_PERSON,
    ("graph", None): _Words("one undirected edge", _ONE_TIE),
    ("digraph", None): _Words("one directed edge", _ONE_TIE),
    ("table", None): _Words(
        "one row", "A row of weight w, or a person with w rows, is protected at w times that epsilon."
    ),
    ("table", "column"): _Words(
        "one person (all rows with the same {column})",
        "A person is not covered where they appear in other columns of other people's rows.",
        "The rows of anyone with more than {most} were scaled down to count as that many, so all figures "
        "are of the trimmed data.",
    ),
    ("digraph", "source"): _Words(
        "one person's answers (all arcs from the same source)",
        "A respondent's own answers are protected, and not what others say of them: to be named by d others "
        "is protected only at d times that epsilon.",
        "Each respondent's answers were cut to at most {most}, so all figures and intervals are of the "
        "trimmed data, which may lack many ties.",
    ),
}


@dataclass(frozen=True)
class Unit:
    """One record of that ``kind`` of source, or all the records that have one value in the column ``person``.

    A source keeps its unit for good, as epsilons for different units cannot be added up. The bound on a
    person's rows is no part of it: each measurement has paid for the bound that it was made under.
    """

    kind: str
    person: str | int | None = None
    # A promise for a tie with its weight holds for the tie alone, so this makes no other unit.
    is_weighted: bool = field(default=False, compare=False)

    @classmethod
    def of(cls, source: Source) -> Unit:
        """As far as a plan tells, which does not name a table's column of persons."""
        if source.max_ties or source.max_weight:
            person = "node" if source.max_ties else "source" if source.max_rows else None
            return cls(
                "digraph" if source.kind == "digraph" or source.max_rows else "graph",
                person,
                bool(source.max_weight),
            )
        if source.max_rows is None:
            return cls(source.kind)
        return cls(source.kind, "" if source.kind == "table" else "source")

    @property
    def words(self) -> _Words:
        if self.person is None:
            return _WORDS[self.kind, None]
        return _WORDS[self.kind, "column" if self.kind == "table" else str(self.person)]

    def __str__(self) -> str:
        named = repr(self.person) if self.person else "id"
        column = f"value in column {self.person}" if isinstance(self.person, int) else named
        weights = (", weights included" if self.person else " with its weight") * self.is_weighted
        return self.words.unit.format(column=column) + weights

    def trimming(self, bounds: Sequence[int]) -> str:
        """Empty if nothing is cut. ``bounds`` has every ``max_rows`` that the source has had."""
        return self.words.trimming.format(
            most=" or ".join(f"{most:,}" for most in dict.fromkeys(bounds) if most)
        )


def bound_text(bound: float, digits: int = 6) -> str:
    """An epsilon, or any other upper bound, for reading. It is never rounded down.

    >>> bound_text(1.4), bound_text(12.344, digits=4), bound_text(1 / 3)
    ('1.4', '12.35', '0.333334')
    """
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(repr(float(bound)))):.15g}"


def guarantee(name: str, epsilon: float, unit: Unit, bounds: Sequence[int] = ()) -> str:
    """What is promised of one source, and what is not."""
    stated = bound_text(epsilon)
    factor = bound_text(math.exp(epsilon), 3) if epsilon < 20 else f"exp({stated})"
    return (
        f"The measurements of {name!r} together satisfy epsilon-differential privacy with epsilon = {stated} "
        f"(delta = 0). The unit protected is {unit}, added or removed: with it or without it, no result is "
        f"more than {factor} times as likely. {unit.words.not_covered} {unit.trimming(bounds)}"
    ).strip()


def open_table(name: str, summaries: Sequence[str]) -> str:
    """What is given away of a source's node table. Each summary is a ``NodeTable.summary()``."""
    sentences = [f"The node table of {name!r} is not protected: only the ties are."]
    sentences += [f"A release that reads it holds, without noise, {summary}." for summary in summaries]
    if len(summaries) > 1:
        sentences.append(
            "A release that combines these holds their columns together, in one table: counted by "
            "combination, or beside each label if any of them keeps the labels."
        )
    return " ".join(sentences)


def promise_of(measured: Sequence[Observed], spent: Mapping[str, float] | None) -> list[str]:
    """The paragraphs that go with these measurements, or with anything made from them alone."""
    read = {name: source for m in measured for name, source in sources(m.plan).items()}
    paragraphs = [] if all(m.private for m in measured) else [NOT_PRIVATE]
    if spent is None:
        paragraphs.append(_NO_BOUND)
    else:
        totals = ", ".join(f"{bound_text(total)} of {name!r}" for name, total in spent.items()) or "nothing"
        paragraphs.append(f"The bound on the privacy loss is all that was spent up to the release: {totals}.")
        paragraphs += [
            guarantee(name, spent[name], Unit.of(source), [source.max_rows or 0])
            for name, source in read.items()
            if name in spent
        ]
    held = {name: table.disclosed(table.columns) for name, table in node_tables(measured).items()}
    return paragraphs + [
        open_table(name, [table.summary()]) + _FOUND * (COMMUNITY in table.columns)
        for name, table in held.items()
    ]
