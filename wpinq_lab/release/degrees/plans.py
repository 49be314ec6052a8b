"""Recognises the plans that measure a graph's degrees, whether the library or a user wrote them."""

from __future__ import annotations

from typing import Literal, NamedTuple

from wpinq_lab.language.expressions import Expr, Function
from wpinq_lab.language.plan import Concat, Part, Plan, Select, Shave, Source, Where
from wpinq_lab.records import Record, canonical

_RECORD = Expr("arg", value=0)
_FIRST, _SECOND = (Expr("item", (_RECORD, Expr("const", value=i))) for i in (0, 1))
_IS_LAYER_ZERO = Expr("eq", (_SECOND, Expr("const", value=0)))


class Reading(NamedTuple):
    """What some of a measurement's keys mean.

    A count has the one key ``tag``. A curve has the keys ``i``, or ``(tag, i)`` if it has a tag. With a
    ``cut``, a CCDF covers only the keys below it, and a sequence only what each degree has above it.
    """

    kind: Literal["edges", "nodes", "ccdf", "sequence"]
    tag: Record = None
    cut: int = 0


def readings(plan: Plan) -> list[Reading]:
    """Empty for any other plan."""
    if _is_ccdf(plan):
        return [Reading("ccdf")]
    if (layered := _counted_by_layer(plan)) and _is_ccdf(layered):
        return [Reading("sequence")]
    match plan:
        case Select(Source(kind="graph"), Expr("const", value=key)):
            return [Reading("edges", canonical(key))]
        case Select(nodes, Expr("const", value=key)) if _is_nodes(nodes):
            return [Reading("nodes", canonical(key))]
        case Concat(Select(low, low_tagging), Select(excess, high_tagging)):
            cut, tags = _cut(low, 1), (_tag(low_tagging), _tag(high_tagging))
            if cut and cut == _cut(_counted_by_layer(excess), 0) and all(tags) and tags[0] != tags[1]:
                return [Reading("ccdf", tags[0], cut), Reading("sequence", tags[1], cut)]
    return []


def _is_degrees(plan: Plan | None) -> bool:
    match plan:
        case Select(Source(kind="graph"), end):
            return end in (_FIRST, _SECOND)
    return False


def _counted_by_layer(plan: Plan) -> Plan | None:
    """The ``x`` of ``x.shave(1).select(index)``."""
    match plan:
        case Select(Shave(shaved, 1), function) if function == _SECOND:
            return shaved
    return None


def _is_ccdf(plan: Plan) -> bool:
    return _is_degrees(_counted_by_layer(plan))


def _is_nodes(plan: Plan) -> bool:
    match plan:
        case Shave(degrees, (1,)):
            return _is_degrees(degrees)
        case Where(Shave(degrees, 1), predicate):
            return _is_degrees(degrees) and predicate == _IS_LAYER_ZERO
    return False


def _cut(plan: Plan | None, side: int) -> int:
    """The ``cut`` of ``ccdf.partition(lambda i: i < cut, ...)[side]``, or 0."""
    match plan:
        case Part(ccdf, Expr("lt", (record, Expr("const", value=int(cut)))), part):
            return max(cut, 0) if _is_ccdf(ccdf) and record == _RECORD and part == side else 0
    return 0


def _tag(function: Function) -> str:
    match function:
        case Expr("tuple", (Expr("const", value=str(tag)), record)) if record == _RECORD:
            return tag
    return ""
