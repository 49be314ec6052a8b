"""Splits a graph once for all the parts of a partition by the nodes' attributes.

Such a partition can have many parts, each measured alone, as the batches of a search for communities are.
Going over the whole graph for each would take as many times as long. So the last split of each graph is kept
for as long as the graph is.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeAlias
from weakref import WeakKeyDictionary

from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.rules import DROPPED, OnDrop, guarded
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.expressions import Expr, Function
from wpinq_lab.language.plan import Part, Plan, Select, Source
from wpinq_lab.records import Record, Weights

_Split: TypeAlias = Mapping[Record, list[Record]]
_last_split: WeakKeyDictionary[EdgeList, tuple[Function, _Split]] = WeakKeyDictionary()


def selected_part(
    plan: Plan, sources: Mapping[str, EdgeList | Weights], on_drop: OnDrop | None
) -> dict[Plan, Weights]:
    """The part's weights, if the plan is ``graph.partition(key)[k].select(f)`` and reads attributes."""
    match plan:
        case Select(Part(Source(name), Expr()) as part) if attributes(part):
            if isinstance(graph := sources[name], EdgeList):
                split = _split(part, graph)
                # Only the reference evaluator can tell a rehearsal which records were dropped.
                if not (on_drop and DROPPED in split):
                    return {part: dict.fromkeys(split.get(part.part, ()), 1.0)}
    return {}


def _split(part: Part, graph: EdgeList) -> _Split:
    last = _last_split.get(graph)
    if last is None or last[0] != part.key:
        key, split = guarded(part, part.key, None), defaultdict(list)
        for arc in graph.weights():
            split[key(arc)].append(arc)
        last = _last_split[graph] = part.key, split
    return last[1]
