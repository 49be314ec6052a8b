"""Plans: a query as an immutable graph of operators, under the paper's names."""

from __future__ import annotations

from collections.abc import Callable, MutableMapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

from wpinq_lab.language.expressions import Function, postorder
from wpinq_lab.records import Record

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A chain of operators can be longer than Python's stack is deep, so nothing may recurse on it."""

    @cached_property
    def inputs(self) -> tuple[Plan, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(value for value in values if isinstance(value, Plan))

    def __repr__(self) -> str:
        shown = (
            f"{name}={f'{type(value).__name__}(...)' if isinstance(value, Plan) else repr(value)}"
            for name, value in arguments(self).items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __reduce__(self) -> tuple[Callable[..., Plan], tuple[object, ...]]:
        """For worker processes: a flat list of operators, whose inputs are positions in it."""
        place = {node: index for index, node in enumerate(postorder([self], lambda node: node.inputs))}
        return _rebuilt, tuple(
            (
                type(node),
                [place[each] for each in node.inputs],
                [*arguments(node).values()][len(node.inputs) :],
            )
            for node in place
        )


def _rebuilt(*operators: tuple[type[Plan], list[int], list[object]]) -> Plan:
    nodes: list[Plan] = []
    for kind, inputs, others in operators:
        nodes.append(kind(*(nodes[index] for index in inputs), *others))
    return nodes[-1]


@dataclass(frozen=True, eq=False, repr=False)
class Source(Plan):
    """Protected data. A "graph" holds each undirected edge in both directions.

    With ``max_rows`` the unit is a person, whose records weigh at most that much together. With ``max_ties``
    it is a node with its row and all its ties, however many. The rows are then a "table" of the same name.
    With ``max_weight`` its ties have weights, and a "table" of the same name lists the ties with them.
    """

    name: str
    kind: Literal["graph", "digraph", "table"]
    field_names: tuple[str, ...] = ()
    max_rows: int | None = None
    max_ties: int | None = None
    max_weight: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Public(Plan):
    weights: tuple[tuple[Record, float], ...]
    field_names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Select(Plan):
    input: Plan
    function: Function


@dataclass(frozen=True, eq=False, repr=False)
class Where(Plan):
    input: Plan
    predicate: Function


@dataclass(frozen=True, eq=False, repr=False)
class SelectMany(Plan):
    input: Plan
    function: Function


@dataclass(frozen=True, eq=False, repr=False)
class GroupBy(Plan):
    input: Plan
    key: Function
    reduce: Function


@dataclass(frozen=True, eq=False, repr=False)
class Shave(Plan):
    """``widths`` is one width repeated for ever, a finite list, or a function of the record giving either."""

    input: Plan
    widths: float | tuple[float, ...] | Function


@dataclass(frozen=True, eq=False, repr=False)
class Join(Plan):
    left: Plan
    right: Plan
    left_key: Function
    right_key: Function
    result: Function


@dataclass(frozen=True, eq=False, repr=False)
class Damp(Plan):
    input: Plan
    key: Function
    c: float


@dataclass(frozen=True, eq=False, repr=False)
class Part(Plan):
    """The records whose key is ``part``: one of the disjoint parts of a partition."""

    input: Plan
    key: Function
    part: Record


@dataclass(frozen=True, eq=False, repr=False)
class Elementwise(Plan):
    left: Plan
    right: Plan


class Union(Elementwise):
    pass


class Intersect(Elementwise):
    pass


class Concat(Elementwise):
    pass


class Except(Elementwise):
    pass


@dataclass(frozen=True, eq=False, repr=False)
class Statistic(Plan):
    """A named function of a graph, which one unit moves by at most ``sensitivity``. It ends its plan.

    Only ``statistics.catalogue.statistic`` makes one, as that knows the proofs.
    """

    input: Plan
    name: str
    parameters: tuple[tuple[str, Record], ...]
    sensitivity: int


# Each is left out while it and those after it are None, so that older plans keep their form and fingerprint.
LATER_FIELDS = ("max_rows", "max_ties", "max_weight")


def arguments(node: Plan) -> dict[str, Any]:
    """Its fields by name."""
    found = {field.name: getattr(node, field.name) for field in fields(node)}
    for name in reversed(LATER_FIELDS):
        if found.get(name) is not None:
            break
        found.pop(name, None)
    return found


def bottom_up(
    plan: Plan, step: Callable[[Plan, list[Result]], Result], known: MutableMapping[Plan, Result]
) -> Result:
    """``step`` is given each node that is not ``known`` yet, with the results for that node's inputs."""
    for node in postorder([plan], lambda node: () if node in known else node.inputs):
        if node not in known:
            known[node] = step(node, [known[below] for below in node.inputs])
    return known[plan]


def with_inputs(node: Plan, inputs: list[Plan], **changes: Any) -> Plan:
    """A copy that reads other inputs, which are an operator's first fields."""
    return replace(node, **dict(zip(arguments(node), inputs, strict=False)), **changes)
