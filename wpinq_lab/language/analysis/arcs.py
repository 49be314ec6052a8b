"""Three ways in which a plan can read a directed graph, each of which is as easy as an undirected one.

Its *skeleton* is the graph with the directions left out: the union of the arcs and their reverses. A plan
that reads nothing else gives the same on that undirected graph, so the pattern engine can run it. A plan that
reads only one end of each arc sees only the out-degrees or the in-degrees. And the sum of the arcs and their
reverses has a second layer of weight at just the mutual pairs.

All this only saves work. A plan that is not recognised here runs on the general engine.
"""

from __future__ import annotations

from collections.abc import Callable
from weakref import WeakKeyDictionary

from wpinq_lab.language import plan as nodes
from wpinq_lab.language.analysis.structure import sources
from wpinq_lab.language.expressions import ENDS, Expr, postorder
from wpinq_lab.language.plan import Plan, Select, Source

_REVERSED = Expr("tuple", ENDS[::-1])
_on_skeletons: WeakKeyDictionary[Plan, Plan | None] = WeakKeyDictionary()


def on_skeleton(plan: Plan) -> Plan | None:
    """The same query of an undirected source, if it reads nothing but one directed graph's skeleton."""
    if plan not in _on_skeletons:
        _on_skeletons[plan] = _of_undirected(plan, _is_skeleton)
    return _on_skeletons[plan]


def on_one_end(plan: Plan, end: int) -> Plan | None:
    """The same query of an undirected source, if it reads only the arcs' tails (0) or only their heads (1).

    It then gives on the arcs what it would on any undirected graph whose degrees were those of that end.
    """

    def reads_that_end(node: Plan) -> bool:
        if not (isinstance(node, Select) and isinstance(node.function, Expr)):
            return False
        wanted = ENDS[1 - end] if _is_reversal(node.input) else ENDS[end]
        parts = postorder([node.function], lambda expr: () if expr == wanted else expr.args)
        return (_is_arcs(node.input) or _is_reversal(node.input)) and all(part.op != "arg" for part in parts)

    return _of_undirected(plan, reads_that_end)


def counts_pairs(plan: Plan) -> bool:
    """Whether key 0 is twice the joined pairs of a directed graph, and key 1 twice the mutual ones."""
    match plan:
        case Select(nodes.Shave(nodes.Concat() as both, 1), index):
            return index == ENDS[1] and _both_ways(both)
    return False


def _is_arcs(plan: Plan) -> bool:
    return isinstance(plan, Source) and plan.kind == "digraph"


def _is_reversal(plan: Plan) -> bool:
    return isinstance(plan, Select) and _is_arcs(plan.input) and plan.function == _REVERSED


def _is_skeleton(plan: Plan) -> bool:
    return isinstance(plan, nodes.Union) and _both_ways(plan)


def _both_ways(node: nodes.Elementwise) -> bool:
    pairs = (node.inputs, node.inputs[::-1])
    return any(_is_arcs(one) and _is_reversal(other) for one, other in pairs) and len(sources(node)) == 1


def _of_undirected(plan: Plan, is_gate: Callable[[Plan], bool]) -> Plan | None:
    """None unless every path from the one source passes a gate. A union at a gate becomes the source."""
    read = list(sources(plan).values())
    if len(read) != 1 or not _is_arcs(read[0]):
        return None
    if any(map(_is_arcs, postorder([plan], lambda node: () if is_gate(node) else node.inputs))):
        return None
    graph = Source(read[0].name, "graph", read[0].field_names)

    def copy(node: Plan, inputs: list[Plan]) -> Plan:
        is_graph = _is_arcs(node) or (is_gate(node) and _is_skeleton(node))
        return graph if is_graph else nodes.with_inputs(node, inputs)

    return nodes.bottom_up(plan, copy, {})
