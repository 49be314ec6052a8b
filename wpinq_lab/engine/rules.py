"""The paper's weight rules, each with the reason why it is stable.

Write |A| for the sum of the absolute weights of A. An operator T is stable if |T(A) - T(A')| <= |A - A'|;
with two inputs, their changes add. The price of every measurement rests on this, so a change to a rule here
needs its argument changed with it. Each argument needs a function's result to depend on its arguments alone.

The reference evaluator computes every weight here and adds weights up exactly, so its result does not depend
on the order of the records. A function that fails on a record gives ``DROPPED``, never an exception.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from wpinq_lab.language import parameters
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import ARGUMENT, LOOPS, Expr, Function, Trusted, subexpressions
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.language.operations.bounded import check_extent, listed
from wpinq_lab.records import NotARecord, Record, Weights, canonical, order_key

OnDrop: TypeAlias = Callable[[nodes.Plan, Record, BaseException], None]
Pieces: TypeAlias = Iterable[tuple[Record, float]]

DROPPED: Record = object()
# Shave makes at most this many pieces of one record, as if its list of widths ended there.
MAX_PIECES = 2**22
# Source weights are clamped to this, which is stable, so that no sum or product overflows.
MAX_WEIGHT = 1e100
# A difference this small beside its operands is their rounding error, and is not made into a record.
SLIVER = 2.0**-50


def admitted(weight: float) -> float:
    if -MAX_WEIGHT <= weight <= MAX_WEIGHT:
        return float(weight)
    return MAX_WEIGHT if weight > 0 else -MAX_WEIGHT if weight < 0 else 0.0


def norm(*parts: Weights) -> float:
    return math.fsum([abs(weight) for part in parts for weight in part.values()])


def exact_sum(terms: list[float]) -> list[float]:
    """A few floats that add up to exactly what ``terms`` do, the rounded sum first. Uses up ``terms``."""
    parts = []
    while part := math.fsum(terms):
        parts.append(part)
        terms.append(-part)
    return parts


def total(pieces: Pieces) -> Weights:
    """Each record's sum, rounded once, so that it does not depend on the order of the pieces.

    This is all of select's rule. Stable: each weight moves to one record, and changes that meet there can
    only cancel. The other rules end with it, so their arguments need only bound the change of the pieces.
    """
    # Each record's first weight and, for the records that have more, floats that add up to the rest.
    sums: Weights = {}
    further: dict[Record, list[float]] = {}
    for record, weight in pieces:
        if record not in sums:
            sums[record] = weight
        elif record in further:
            terms = further[record]
            terms.append(weight)
            if len(terms) > 4096:
                terms[:] = exact_sum(terms)
        else:
            further[record] = [weight]
    for record, terms in further.items():
        sums[record] = math.fsum([sums[record], *terms])
    sums.pop(DROPPED, None)
    return sums if all(sums.values()) else {record: weight for record, weight in sums.items() if weight}


def guarded(
    node: nodes.Plan, function: Function, on_drop: OnDrop | None, finish: Callable[[Any], Any] = canonical
) -> Callable[..., Any]:
    """``finish(function(...))``, or ``DROPPED`` if either fails."""
    call = as_callable(function)
    parts = [Expr("trusted")] if isinstance(function, Trusted) else list(subexpressions(function))
    is_final = finish is canonical and all(map(_keeps_canonical, parts))
    if any(part.op in ("trusted", "mul", *LOOPS) for part in parts):
        call = _within_extent(call)

    def attempt(*records: Record) -> Any:
        try:
            return call(*records) if is_final else finish(call(*records))
        except Exception as error:
            if on_drop is not None:
                on_drop(node, records[0] if len(records) == 1 else records, error)
            return DROPPED

    return attempt


def _keeps_canonical(expr: Expr) -> bool:
    """Parts of canonical records, in tuples, are canonical already."""
    return type(expr.value) in (int, str) if expr.op == "const" else expr.op in ("arg", "tuple", "item")


def _within_extent(call: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *records: check_extent(call(*records))


def truth(value: object) -> bool:
    if value is True or value is False:
        return value
    if isinstance(value, float) and not math.isfinite(value):
        raise NotARecord("NaN and infinity are neither true nor false")
    return bool(value)


def keeps(node: nodes.Where | nodes.Part, on_drop: OnDrop | None) -> Callable[[Record], object]:
    """A test that gives exactly True for the records that pass.

    Stable: each weight is kept or removed by a test of the record alone, and dropping a record whose function
    fails is the same. A record is in at most one part of a partition, so the changes of all the parts
    together are at most the input's.
    """
    if isinstance(node, nodes.Where):
        return guarded(node, node.predicate, on_drop, truth)
    key = guarded(node, node.key, on_drop)
    return lambda record: key(record) == node.part


def shares(result: Iterable[object]) -> tuple[Weights, float]:
    """The weights that select_many's function gives, and what to divide them by."""
    if isinstance(result, Mapping):
        weighted = [(canonical(item), admitted(parameters.finite(w))) for item, w in result.items()]
    else:
        weighted = [(canonical(item), 1.0) for item in listed(result)]
    by_item: Weights = {}
    for item, weight in weighted:
        by_item[item] = by_item.get(item, 0.0) + weight
    return by_item, max(1.0, norm(by_item))


def select_many(node: nodes.SelectMany, weights: Weights, on_drop: OnDrop | None) -> Pieces:
    """A(x) * f(x) / max(1, |f(x)|)

    Stable: each weight is multiplied by a vector of norm at most 1 that depends on the record alone.
    """
    shares_of = guarded(node, node.function, on_drop, shares)
    for record, weight in weights.items():
        if (found := shares_of(record)) is not DROPPED:
            by_item, total = found
            yield from [(item, weight * share / total) for item, share in by_item.items()]


def shave(node: nodes.Shave, weights: Weights, on_drop: OnDrop | None) -> Pieces:
    """Piece i weighs max(0, min(w_i, A(x) - sum of the widths before i)).

    Stable: the pieces of a record rise and fall with its weight, and together by no more than it does.
    """
    widths_of: Callable[[Record], Any] | None = None
    if isinstance(node.widths, Expr | Trusted):
        widths_of = guarded(node, node.widths, on_drop, parameters.shave_widths)
    for record, weight in weights.items():
        widths: Any = DROPPED if weight <= 0 else node.widths if widths_of is None else widths_of(record)
        for index, start, width in () if widths is DROPPED else _layers(widths):
            rest = weight - start
            if rest <= weight * SLIVER:
                break
            if width:
                yield (record, index), width if width < rest else rest


def _layers(widths: float | tuple[float, ...]) -> Iterator[tuple[int, float, float]]:
    """Index, start and width of each piece."""
    if not isinstance(widths, tuple):
        for index in range(MAX_PIECES):
            yield index, index * widths, widths
        return
    start = error = 0.0
    for index, width in enumerate(widths):
        yield index, start + error, width
        # A compensated sum, so that the error does not grow with the length of the list.
        small, large = sorted((start, min(width, MAX_WEIGHT**2)))
        start = large + small
        error += (large - start) + small


def group_by(node: nodes.GroupBy, parts: Mapping[Record, Weights], on_drop: OnDrop | None) -> Pieces:
    """The i heaviest records of a key form a group of weight (w_i - w_{i+1}) / 2.

    Stable: raising one weight by d, between two neighbouring weights, moves d/2 from one nested group to the
    next, which is a change of d. Any change is a series of such steps. This needs the reducer to see a set:
    otherwise two records that trade places would rename a whole group.
    """
    reduce = guarded(node, node.reduce, on_drop)
    only_counts = node.reduce == Expr("len", (ARGUMENT,))
    for key, part in parts.items():
        members = [record for record, weight in part.items() if weight > 0]
        if not only_counts:
            members = in_canonical_order(members)
        levels = sorted((part[record] for record in members), reverse=True)
        for size, (level, below) in enumerate(zip(levels, [*levels[1:], 0.0], strict=False), 1):
            if level - below > level * SLIVER:
                value = size if only_counts else reduce(tuple([r for r in members if part[r] >= level]))
                if value is not DROPPED:
                    yield (key, value), (level - below) / 2


def in_canonical_order(records: Iterable[Record]) -> list[Record]:
    records = list(records)
    try:
        # Where Python can compare two records at all, it agrees with `order_key`, and is far quicker.
        return sorted(records)
    except TypeError:
        return sorted(records, key=order_key)


def damp(c: float, part: Weights) -> Pieces:
    """A(x) * c / (c + |A_k|)

    Stable: it is a join with a public table that holds every key at weight c.
    """
    c = min(c, MAX_WEIGHT)
    total = c + norm(part)
    return [(record, weight * c / total) for record, weight in part.items()]


def join(result: Callable[[Record, Record], Record], left: Weights, right: Weights, total: float) -> Pieces:
    """A(x) * B(y) / (|A_k| + |B_k|), where ``total`` is the denominator.

    Stable: let a = |A_k| and b = |B_k|, and change one weight of A by a small d. The numerator moves the
    output by d b / (a + b), and the denominator by at most d a b / (a + b)². Their sum is
    d (2ab + b²) / (a + b)², which is at most d. The same holds for B, and any change is a path of small ones.
    """
    for x, a in left.items():
        for y, b in right.items():
            record = result(x, y)
            if record is not DROPPED:
                yield record, a * b / total


def _sum(a: float, b: float) -> float:
    total = a + b
    return total if abs(total) > abs(a) * SLIVER else 0.0


# Stable: a maximum, minimum, sum or difference moves by no more than its two arguments do together.
ELEMENTWISE: dict[type[nodes.Elementwise], Callable[[float, float], float]] = {
    nodes.Union: max,
    nodes.Intersect: min,
    nodes.Concat: _sum,
    nodes.Except: lambda a, b: _sum(a, -b),
}
