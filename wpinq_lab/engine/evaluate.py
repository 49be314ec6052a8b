"""Evaluates a plan on whole data, as a measurement of the secret needs.

Making a record of every path of a large graph takes too much time and memory. So each part of the plan that
has a checked form is counted by patterns, and only what lies above those parts goes record by record.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.explain import checked_form, explain
from wpinq_lab.engine.parts import selected_part
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.rules import MAX_PIECES, SLIVER, OnDrop
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.engine.weighing.ranks import RankedGraph
from wpinq_lab.engine.weighing.totals import Census, weigh
from wpinq_lab.language.analysis import structure as analysis
from wpinq_lab.language.analysis.arcs import on_skeleton
from wpinq_lab.language.analysis.attributes import attributes, reading_from
from wpinq_lab.language.expressions import ENDS, postorder
from wpinq_lab.language.plan import Plan, Select, Shave, Source, Statistic
from wpinq_lab.records import Weights
from wpinq_lab.statistics.catalogue import value_on
from wpinq_lab.statistics.people import with_columns


def evaluate(plan: Plan, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None = None) -> Weights:
    """The non-zero weights of ``plan``. Their order may follow the data's, so it must not be shown."""
    if (undirected := on_skeleton(plan)) is not None:
        (name,) = analysis.sources(plan)
        if isinstance(arcs := sources[name], EdgeList):
            plan, sources = undirected, {name: arcs.undirected()}
    if isinstance(plan, Statistic):
        return _statistic(plan, sources, on_drop)
    if part := selected_part(plan, sources, on_drop):
        return evaluate_from_scratch(plan, {}, known=part, on_drop=on_drop)
    known: dict[Plan, Weights] = {}

    def inputs_needed(node: Plan) -> tuple[Plan, ...]:
        if (weights := _by_patterns(node, sources, on_drop)) is not None:
            known[node] = weights
            return ()
        return (_shave_under_index(node) or node).inputs

    def from_scratch(node: Plan) -> Weights:
        return evaluate_from_scratch(node, sources, known=known, on_drop=on_drop)

    for node in postorder([plan], inputs_needed):
        if node not in known and (shave := _shave_under_index(node)):
            known[node] = _layer_totals(from_scratch(shave.input), float(shave.widths))  # type: ignore[arg-type]
    return from_scratch(plan)


def _statistic(plan: Statistic, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None) -> Weights:
    (name,) = analysis.sources(plan)
    graph = sources[name]
    assert isinstance(graph, EdgeList)
    if isinstance(plan.input, Source):
        return value_on(plan, graph)
    position = {label: node for node, label in enumerate(graph.labels)}
    passing = plan.input
    if secret := [each.column for each in attributes(passing) if each.table.is_secret]:
        passing = reading_from({name: with_columns(graph, [column for column in secret if column])}, passing)
    kept: Iterable[Any] = evaluate_from_scratch(passing, sources, on_drop=on_drop)
    arcs = np.array([(position[a], position[b]) for a, b in kept], np.int32).reshape(-1, 2)
    return value_on(plan, graph, arcs)


def constant_outputs(plans: Sequence[Plan], graph: EdgeList) -> dict[int, Weights]:
    """By position, the outputs of those plans that no swap changes."""
    constant = (number for number, plan in enumerate(plans) if explain(plan).constant)
    return {i: evaluate(plans[i], dict.fromkeys(analysis.sources(plans[i]), graph)) for i in constant}


def _by_patterns(
    plan: Plan, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None
) -> Weights | None:
    if not any(isinstance(data, EdgeList) for data in sources.values()):
        return None
    form = checked_form(plan)
    if not isinstance(form, Form):
        return None
    (name,) = analysis.sources(plan)
    graph, failures = sources[name], []
    if isinstance(graph, EdgeList):
        with suppress(OverflowError):
            weights = weigh(form, RankedGraph(graph), _kernel_census, lambda: failures.append(True))
            # Only the reference evaluator can tell a rehearsal which records were dropped.
            return None if failures and on_drop else weights
    return None


def _kernel_census(graph: RankedGraph) -> Census:
    # Imported here, as a query on nodes and edges alone need not wait for numba.
    from wpinq_lab.engine.compiled.census import KernelCensus

    return KernelCensus(graph)


def _shave_under_index(plan: Plan) -> Shave | None:
    """The shave of ``shave(width).select(index)``. In the degree sequence it makes two pieces per edge."""
    if isinstance(plan, Select) and plan.function == ENDS[1] and isinstance(plan.input, Shave):
        width = plan.input.widths
        return plan.input if isinstance(width, int | float) and 1e-100 < width < 1e100 else None
    return None


def _layer_totals(shaved: Weights, width: float) -> Weights:
    """The total of each layer, without making the pieces."""
    weights = np.sort(np.fromiter(shaved.values(), np.float64))
    weights = weights[weights > 0]
    full = np.minimum(np.floor(weights / width), MAX_PIECES).astype(np.int64)
    rest = np.minimum(weights - full * width, width)
    rest[(rest <= weights * SLIVER) | (full == MAX_PIECES)] = 0
    totals = (len(full) - np.cumsum(np.bincount(full))) * width
    starts = np.flatnonzero(np.diff(full, prepend=-1))
    totals[full[starts]] += [math.fsum(group.tolist()) for group in np.split(rest, starts)[1:]]
    return {index: total for index, total in enumerate(totals.tolist()) if total}
