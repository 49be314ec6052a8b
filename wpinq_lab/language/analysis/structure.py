"""What can be read off a plan before it runs: its nodes, its sources and its identity."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields
from weakref import WeakKeyDictionary

from wpinq_lab.language.expressions import Expr, Function, Trusted, postorder
from wpinq_lab.language.operations.literals import literal_to_json
from wpinq_lab.language.plan import Plan, Source, arguments, bottom_up

_FINGERPRINTS: dict[bool, WeakKeyDictionary[Plan, str]] = {
    False: WeakKeyDictionary(),
    True: WeakKeyDictionary(),
}
_SOURCES: WeakKeyDictionary[Plan, tuple[Source, ...]] = WeakKeyDictionary()


def walk(*plans: Plan) -> list[Plan]:
    """Each node once, inputs first."""
    return list(postorder(plans, lambda node: node.inputs))


def walk_distinct(*plans: Plan) -> list[Plan]:
    """One node for each fingerprint, inputs first."""
    first: dict[str, Plan] = {}
    for node in walk(*plans):
        first.setdefault(fingerprint(node), node)
    return list(first.values())


def functions(node: Plan) -> Iterator[Function]:
    values = (getattr(node, field.name) for field in fields(node))
    return (value for value in values if isinstance(value, Expr | Trusted))


def expressions(*nodes: Plan) -> list[Expr]:
    """The functions of these nodes, but for trusted ones."""
    return [function for node in nodes for function in functions(node) if isinstance(function, Expr)]


def fingerprint(plan: Plan, *, as_compiled: bool = False) -> str:
    """Equal for plans of the same structure, in any process. Ledgers store it, so it must not change.

    ``as_compiled`` gives what the first release stored on this version of Python, which is mostly the same.
    """
    known = _FINGERPRINTS[as_compiled]

    def identity(value: object) -> object:
        if isinstance(value, Plan):
            return {"plan": known[value]}
        if isinstance(value, Expr):
            return {"expression": ((as_compiled and value.as_compiled) or value).digest.hex()}
        return {"trusted": value.token} if isinstance(value, Trusted) else literal_to_json(value)

    def digest(node: Plan, inputs: list[str]) -> str:
        parts = [identity(value) for name, value in arguments(node).items() if name != "field_names"]
        return hashlib.sha256(json.dumps([type(node).__name__, *parts]).encode()).hexdigest()

    return known.get(plan) or bottom_up(plan, digest, known)


def sources(plan: Plan) -> dict[str, Source]:
    """Remembered for each operator, or building a long query would walk it again at every step."""

    def of(node: Plan) -> tuple[Source, ...]:
        return (node,) if isinstance(node, Source) else _SOURCES[node]

    for node in postorder([plan], lambda node: () if node in _SOURCES else node.inputs):
        if not isinstance(node, Source) and node not in _SOURCES:
            _SOURCES[node] = tuple(dict.fromkeys(source for below in node.inputs for source in of(below)))
    return {source.name: source for source in of(plan)}


def is_trusted(plan: Plan) -> bool:
    return any(isinstance(function, Trusted) for node in walk(plan) for function in functions(node))
