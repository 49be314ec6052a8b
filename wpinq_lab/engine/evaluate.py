"""Evaluates a plan on whole data: by patterns as far as they reach, then record by record."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.measure import measure
from wpinq_lab.engine.patterns.explanation import compile_plan
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.rules import MAX_PIECES, SLIVER, OnDrop
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language import analysis
from wpinq_lab.language.expressions import Expr, const
from wpinq_lab.language.plan import Plan, Select, Shave
from wpinq_lab.records import Weights

_LAYER_INDEX = Expr("item", (Expr("arg", (), 0), const(1)))


def evaluate(plan: Plan, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None = None) -> Weights:
    """The non-zero weights of ``plan``. Their order may follow the data's, so it must not be shown."""
    known: dict[Plan, Weights] = {}
    waiting, seen = [plan], set()
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            found = _by_patterns(node, sources, on_drop)
            if found is None:
                found = _layer_totals(node, sources, on_drop)
            if found is None:
                waiting += node.inputs
            else:
                known[node] = found
    return evaluate_from_scratch(plan, _AsWeights(sources), known=known, on_drop=on_drop)


def _by_patterns(
    plan: Plan, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None
) -> Weights | None:
    form = compile_plan(plan)
    if not isinstance(form, Form):
        return None
    (name,) = analysis.sources(plan)
    graph, failures = sources[name], []
    if isinstance(graph, EdgeList):
        with suppress(OverflowError):
            weights = measure(form, graph, lambda: failures.append(True))
            # Only the other engine can tell a rehearsal which records were dropped.
            return None if failures and on_drop else weights
    return None


def _layer_totals(
    plan: Plan, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None
) -> Weights | None:
    """``shave(width).select(index)`` without its pieces, of which the degree sequence has two per edge."""
    if not (isinstance(plan, Select) and plan.function == _LAYER_INDEX and isinstance(plan.input, Shave)):
        return None
    width = plan.input.widths
    if not isinstance(width, int | float) or not 1e-100 < width < 1e100:
        return None
    weights = np.sort(np.fromiter(evaluate(plan.input.input, sources, on_drop).values(), np.float64))
    weights = weights[weights > 0]
    full = np.minimum(np.floor(weights / width), MAX_PIECES).astype(np.int64)
    rest = np.minimum(weights - full * width, width)
    rest[(rest <= weights * SLIVER) | (full == MAX_PIECES)] = 0
    totals = (len(full) - np.cumsum(np.bincount(full))) * float(width)
    starts = np.flatnonzero(np.diff(full, prepend=-1))
    totals[full[starts]] += [math.fsum(group.tolist()) for group in np.split(rest, starts)[1:]]
    return {index: total for index, total in enumerate(totals.tolist()) if total}


class _AsWeights(Mapping[str, Weights]):
    """Turns a graph into records only if some operator needs them."""

    def __init__(self, sources: Mapping[str, EdgeList | Weights]) -> None:
        self._sources = sources

    def __getitem__(self, name: str) -> Weights:
        data = self._sources[name]
        return data.weights() if isinstance(data, EdgeList) else data

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)
