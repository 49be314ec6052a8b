"""The reference evaluator: a plan, once, operator by operator and record by record.

It is slow and plain on purpose. It defines what a plan means, and the other engines are checked against it.
"""

from __future__ import annotations

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from itertools import islice
from types import MappingProxyType
from typing import TYPE_CHECKING

from wpinq_lab.engine import rules
from wpinq_lab.engine.rules import DROPPED, OnDrop, Pieces
from wpinq_lab.engine.work import counted
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.analysis.structure import fingerprint, is_trusted
from wpinq_lab.language.expressions import postorder
from wpinq_lab.language.plan import Plan
from wpinq_lab.records import Record, Weights

if TYPE_CHECKING:
    from wpinq_lab.edge_list import EdgeList


def evaluate_from_scratch(
    plan: Plan,
    sources: Mapping[str, EdgeList | Weights],
    *,
    known: Mapping[Plan, Weights] = MappingProxyType({}),
    on_drop: OnDrop | None = None,
) -> Weights:
    """The non-zero weights of ``plan``. Their order may follow the data's, so it must not be shown.

    ``known`` gives the weights of nodes that need no evaluating. ``on_drop`` hears of each record on which
    a function fails.
    """
    values = {fingerprint(node): weights for node, weights in known.items()}
    needed: dict[str, Plan] = {}
    for node in postorder([plan], lambda node: () if fingerprint(node) in values else node.inputs):
        if fingerprint(node) not in values:
            needed.setdefault(fingerprint(node), node)
    if not needed:
        return {record: weight for record, weight in values[fingerprint(plan)].items() if weight}
    readers = Counter(fingerprint(source) for node in needed.values() for source in node.inputs)
    with warnings.catch_warnings(action="ignore") if is_trusted(plan) else nullcontext():
        for name, node in needed.items():
            inputs = [fingerprint(source) for source in node.inputs]
            if isinstance(node, nodes.Source):
                data = sources[node.name]
                values[name] = admit(data if isinstance(data, Mapping) else data.weights())
            else:
                values[name] = evaluate_operator(node, [values[source] for source in inputs], on_drop)
            for source in inputs:
                readers[source] -= 1
                if not readers[source]:
                    del values[source]
    return values[fingerprint(plan)]


def admit(weights: Weights) -> Weights:
    if all(type(w) is float and 0 < abs(w) <= rules.MAX_WEIGHT for w in weights.values()):
        return dict(weights)
    return {record: kept for record, weight in weights.items() if (kept := rules.admitted(weight))}


def evaluate_operator(node: Plan, inputs: list[Weights], on_drop: OnDrop | None) -> Weights:
    match node:
        case nodes.Public():
            return admit(dict(node.weights))
        case nodes.Where() | nodes.Part():
            keeps = rules.keeps(node, on_drop)
            return {record: weight for record, weight in inputs[0].items() if keeps(record) is True}
        case nodes.Elementwise():
            left, right = inputs
            combine = rules.ELEMENTWISE[type(node)]
            pairs = ((r, combine(left.get(r, 0.0), right.get(r, 0.0))) for r in left | right)
            return {record: weight for record, weight in pairs if weight}
    return rules.total(counted(_pieces(node, inputs, on_drop)))


def makes_more_than(most: int, node: Plan, inputs: list[Weights]) -> bool:
    """Whether evaluating the operator would take more than this many records, found without keeping any."""
    if isinstance(node, nodes.Join):
        keys = (rules.guarded(node, key, None) for key in (node.left_key, node.right_key))
        left, right = (Counter(map(key, weights)) for key, weights in zip(keys, inputs, strict=True))
        return sum(count * right[key] for key, count in left.items() if key is not DROPPED) > most
    if isinstance(node, nodes.Shave | nodes.SelectMany):
        return any(islice(_pieces(node, inputs, None), most, None))
    return sum(map(len, inputs)) > most


def _pieces(node: Plan, inputs: list[Weights], on_drop: OnDrop | None) -> Pieces:
    first = inputs[0]
    match node:
        case nodes.Select():
            return zip(map(rules.guarded(node, node.function, on_drop), first), first.values(), strict=True)
        case nodes.SelectMany():
            return rules.select_many(node, first, on_drop)
        case nodes.Shave():
            return rules.shave(node, first, on_drop)
        case nodes.GroupBy():
            return rules.group_by(node, by_key(first, rules.guarded(node, node.key, on_drop)), on_drop)
        case nodes.Damp():
            parts = by_key(first, rules.guarded(node, node.key, on_drop))
            return (piece for part in parts.values() for piece in rules.damp(node.c, part))
        case nodes.Join():
            result = rules.guarded(node, node.result, on_drop)
            left = by_key(first, rules.guarded(node, node.left_key, on_drop))
            right = by_key(inputs[1], rules.guarded(node, node.right_key, on_drop))
            matches = ((part, right[key]) for key, part in left.items() if key in right)
            return (piece for a, b in matches for piece in rules.join(result, a, b, rules.norm(a, b)))
    raise TypeError(f"{type(node).__name__} is not an operator")


def by_key(weights: Weights, key: Callable[[Record], Record]) -> dict[Record, Weights]:
    parts: defaultdict[Record, Weights] = defaultdict(dict)
    for record, weight in weights.items():
        if weight:
            parts[key(record)][record] = weight
    parts.pop(DROPPED, None)
    return parts
