"""Looks inside a plan in a rehearsal: the true records at each operator, with and without one unit."""

from __future__ import annotations

import ast
import heapq
import math
from typing import TYPE_CHECKING, Any

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.drops import Drops
from wpinq_lab.engine.scratch import evaluate_from_scratch, makes_more_than
from wpinq_lab.errors import QueryError, WpinqError
from wpinq_lab.language.analysis.structure import sources, walk, walk_distinct
from wpinq_lab.language.plan import Plan, Source, Statistic
from wpinq_lab.notebook.graphics.markup import counted, number, shortened
from wpinq_lab.privacy import budgets_of, plan_of, session_of, true_data
from wpinq_lab.records import NotARecord, Record, Weights, canonical, order_key

if TYPE_CHECKING:
    from wpinq_lab.privacy import Dataset

_MOST_RECORDS = 1_000_000  # a few seconds of work; a click must not tie up the kernel for minutes
_MOST_ROWS = 8
_TOO_LARGE = "Too many records to list. Rehearse on a smaller dataset to see them."
_NOUNS = {"graph": "edge", "digraph": "arc", "table": "record"}


def can_probe(plan: Plan) -> bool:
    """A probe follows operators on a graph's ties: no statistic, no weights and no secret node table."""
    read = [node for node in walk(plan) if isinstance(node, Source)]
    needs_more = any(source.max_ties or (source.max_weight and source.kind == "table") for source in read)
    return not needs_more and not isinstance(plan, Statistic)


class Probe:
    def __init__(self, dataset: Dataset) -> None:
        self._nodes = walk_distinct(plan_of(dataset))
        self._sources = sources(plan_of(dataset))
        self._data = {name: true_data(session_of(dataset), name) for name in self._sources}
        self._people = _person_columns(dataset)
        self._whole: _Evaluation | None = None
        self._without: _Evaluation | None = None
        self.removal: dict[str, Any] = {}

    def offer(self) -> dict[str, str]:
        """What can be removed, and an example of how to write it."""
        for name, data in self._data.items():
            if isinstance(data, EdgeList):
                records = [tuple(data.labels[end] for end in edge) for edge in data.edges[:1].tolist()]
            else:
                records = heapq.nsmallest(1, data, key=order_key)
            if records:
                return {"noun": self._noun(name), "example": repr(self._unit_of(name, records[0]))}
        return {}

    def _noun(self, name: str) -> str:
        return "person" if name in self._people else _NOUNS[self._sources[name].kind]

    def _unit_of(self, name: str, record: Record) -> Record:
        return record[self._people[name]] if name in self._people else record

    def _rest(self, name: str, unit: Record) -> Weights | None:
        """The source without that person or record. None if it does not hold it."""
        whole = self._true().sources[name]
        if name in self._people:
            rest = {record: w for record, w in whole.items() if self._unit_of(name, record) != unit}
            return rest if len(rest) < len(whole) else None
        if unit not in whole:
            return None
        rest = dict(whole)
        for each in (unit, unit[::-1]) if self._sources[name].kind == "graph" else (unit,):
            rest[each] -= max(-1.0, min(1.0, rest[each]))
        return {record: w for record, w in rest.items() if w}

    def contents(self, index: int) -> dict[str, Any]:
        node = self._nodes[index]
        weights = self._true().at(node)
        if weights is None:
            return {"problem": _TOO_LARGE}
        lists = [_listing("True records", weights, "")]
        if (change := self._change(node)) is not None:
            lists.append(_listing("Changed by the removal", change, "+"))
        failed = self._true().drops.reports()  # One further up explains an empty list here, too.
        return {"lists": lists, "dropped": [failed[each] for each in walk_distinct(node) if each in failed]}

    def remove(self, record: object) -> None:
        """Takes one unit of privacy out of the first source that holds it: a record, or a person."""
        try:
            record = canonical(record)
        except NotARecord as error:
            raise QueryError(f"cannot remove {record!r}: {error}") from None
        whole = self._true().sources
        for name in whole:
            if (rest := self._rest(name, record)) is not None:
                break
        else:
            example = f"; try {offer['example']}" if (offer := self.offer()) else ""
            raise QueryError(f"{shortened(repr(record), 60)} is not in the protected data{example}")
        self._without = _Evaluation(whole | {name: rest})

        sizes = [None if (change := self._change(node)) is None else _norm(change) for node in self._nodes]
        outcome = "is too large to compare" if sizes[-1] is None else f"changes by {number(sizes[-1], 3)}"
        self.removal = {
            "record": repr(record),
            "changes": ["Δ ?" if size is None else f"Δ {number(size, 3)}" for size in sizes],
            "summary": f"Without the {self._noun(name)} {shortened(repr(record), 60)}, the result {outcome}. "
            "Δ is the total change of weight at each operator.",
        }

    def remove_typed(self, text: str) -> None:
        try:
            self.remove(_typed_record(text))
        except WpinqError as error:
            self._without, self.removal = None, {"problem": str(error)}

    def _true(self) -> _Evaluation:
        if self._whole is None:
            data = self._data.items()
            self._whole = _Evaluation({n: d.weights() if isinstance(d, EdgeList) else d for n, d in data})
        return self._whole

    def _change(self, node: Plan) -> Weights | None:
        if self._without is None or (old := self._true().at(node)) is None:
            return None
        if (new := self._without.at(node)) is None:
            return None
        pairs = ((record, old.get(record, 0.0), new.get(record, 0.0)) for record in old.keys() | new.keys())
        return {record: after - before for record, before, after in pairs if not math.isclose(before, after)}


def _person_columns(dataset: Dataset) -> dict[str, int]:
    """Where a record names its person, for each source of people that has kept that column by name."""
    people = {budget.name: budget.person for budget in budgets_of(session_of(dataset))}
    return {
        name: source.field_names.index(people[name])
        for name, source in sources(plan_of(dataset)).items()
        if people[name] in source.field_names
    }


class _Evaluation:
    def __init__(self, sources: dict[str, Weights]) -> None:
        self.sources, self.drops = sources, Drops()
        self._known: dict[Plan, Weights] = {}
        self._too_large: set[Plan] = set()

    def at(self, plan: Plan) -> Weights | None:
        for node in walk(plan):
            if node in self._known or node in self._too_large:
                continue
            if self._too_large.intersection(node.inputs) or self._is_too_large(node):
                self._too_large.add(node)
            else:
                self._known[node] = evaluate_from_scratch(
                    node, self.sources, known=self._known, on_drop=self.drops
                )
        return self._known.get(plan)

    def _is_too_large(self, node: Plan) -> bool:
        if isinstance(node, Source):
            return len(self.sources[node.name]) > _MOST_RECORDS
        return makes_more_than(_MOST_RECORDS, node, [self._known[source] for source in node.inputs])


def _norm(weights: Weights) -> float:
    return math.fsum(map(abs, weights.values()))


def _listing(title: str, weights: Weights, sign: str) -> dict[str, Any]:
    heaviest = heapq.nsmallest(
        _MOST_ROWS, weights, key=lambda record: (-abs(weights[record]), order_key(record))
    )
    rest = f"; the heaviest {_MOST_ROWS}:" if len(weights) > _MOST_ROWS else ""
    return {
        "title": title,
        "summary": f"{counted(len(weights), 'record')} of total weight {number(_norm(weights))}{rest}",
        "rows": [[shortened(repr(record), 80), f"{weights[record]:{sign}.4g}"] for record in heaviest],
    }


def _typed_record(text: str) -> Record:
    """Python's notation, or else labels with commas between them and no quotes."""

    def read(part: str) -> Record:
        try:
            return ast.literal_eval(part.strip())
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return tuple(map(read, part.strip("() ").split(","))) if "," in part else part.strip()

    return read(text)
