"""A plan in words. Nothing here reads protected data."""

from __future__ import annotations

from functools import partial

from wpinq_lab.language import plan as nodes
from wpinq_lab.language.analysis.lookup import looked_up
from wpinq_lab.language.analysis.structure import fingerprint, functions, walk_distinct
from wpinq_lab.language.expressions import Function, Trusted
from wpinq_lab.language.plan import Plan
from wpinq_lab.language.record_types import ValueType, group_of, record_type
from wpinq_lab.language.wording.printing import expression_text, short_repr

_NAMES = {
    nodes.SelectMany: "select_many",
    nodes.GroupBy: "group_by",
    nodes.Part: "partition",
    nodes.Except: "except_",
}
_RULES = {
    nodes.Source: "protected data",
    nodes.Public: "public data, which costs nothing",
    nodes.Select: "records with the same result add their weights",
    nodes.Where: "records that pass keep their weight",
    nodes.SelectMany: "A(x) · f(x) / max(1, ‖f(x)‖)",
    nodes.GroupBy: "the i heaviest records of a key form a group of weight (w_i − w_(i+1)) / 2",
    nodes.Shave: "piece i weighs min(width i, what the earlier pieces leave)",
    nodes.Join: "A(x) · B(y) / (‖A_k‖ + ‖B_k‖)",
    nodes.Damp: "A(x) · c / (c + ‖A_k‖)",
    nodes.Part: "records with this key keep their weight",
    nodes.Union: "max(A(x), B(x))",
    nodes.Intersect: "min(A(x), B(x))",
    nodes.Concat: "A(x) + B(x)",
    nodes.Except: "A(x) − B(x)",
    nodes.Statistic: "a statistic of the whole graph, with its own proof of sensitivity",
}


def operator_name(node: Plan) -> str:
    """The `Dataset` method that makes this node, or "source", "public" or a statistic's name."""
    if isinstance(node, nodes.Statistic):
        return node.name
    return "lookup" if looked_up(node) else _NAMES.get(type(node), type(node).__name__.lower())


def weight_rule(node: Plan) -> str:
    return "each row keeps its weight" if looked_up(node) else _RULES[type(node)]


def function_texts(node: Plan, *, entries: bool = True) -> list[str]:
    """The operator's arguments other than its inputs, as in ``["lambda x: x.src", "c=5"]``."""
    if found := looked_up(node):
        on = found.on[0] if len(found.on) == 1 else list(found.on)
        return [f"<public table of {found.size:,}>", f"on={on!r}"]
    types = [record_type(source) for source in node.inputs]
    written = partial(_lambda, entries)
    match node:
        case nodes.Source():
            return [node.name]
        case nodes.Public():
            return [f"{len(node.weights):,} record{'s' * (len(node.weights) != 1)}"]
        case nodes.GroupBy():
            return [written(node.key, x=types[0]), written(node.reduce, g=group_of(types[0]))]
        case nodes.Join():
            x, y = types
            return [written(node.left_key, x=x), written(node.right_key, y=y), written(node.result, x=x, y=y)]
        case nodes.Shave(widths=tuple() as widths):
            return ["[" + ", ".join([*(f"{w:g}" for w in widths[:12]), *["..."] * (len(widths) > 12)]) + "]"]
        case nodes.Shave(widths=float() | int() as width):
            return [f"{width:g}"]
        case nodes.Statistic():
            return [f"{name}={short_repr(value)}" for name, value in node.parameters]
        case nodes.Damp():
            return [written(node.key, x=types[0]), f"c={node.c:g}"]
        case nodes.Part():
            return [written(node.key, x=types[0]), f"part={short_repr(node.part)}"]
    return [written(function, x=types[0]) for function in functions(node)]


def _lambda(entries: bool, function: Function, **arguments: ValueType) -> str:
    if isinstance(function, Trusted):
        return repr(function)
    body = expression_text(function, list(arguments), list(arguments.values()), entries=entries)
    return f"lambda {', '.join(arguments)}: {body}"


def plan_text(plan: Plan, *, entries: bool = True) -> str:
    """One line for each operator, with a shared sub-plan written once.

    Without ``entries``, a table that a function has captured is shown by its size alone.
    """
    names: dict[str, str] = {}
    lines: list[str] = []
    for node in walk_distinct(plan):
        if isinstance(node, nodes.Source):
            is_weighted = node.kind == "table" and node.max_weight and not node.max_ties
            names[fingerprint(node)] = f"{node.name}.weighted" if is_weighted else node.name
            continue
        inputs = [names[fingerprint(source)] for source in node.inputs]
        receiver = f"{inputs[0]}." if inputs else ""
        names[fingerprint(node)] = name = f"q{len(lines) + 1}"
        listed = ", ".join(inputs[1:] + function_texts(node, entries=entries))
        lines.append(f"{name} = {receiver}{operator_name(node)}({listed})")
    return "\n".join(lines) or names[fingerprint(plan)]
