"""What a measurement's query means. A statistic says so by its name, and is read in `counts`.

A query is known by what it computes and never by its name, so a user's own counts like a recipe's.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

from wpinq_lab.engine.explain import checked_form
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.inference.by_degree import EDGES, SQUARES, TRIANGLES, ByDegree, is_triangle_layers
from wpinq_lab.inference.degrees.plans import Reading, readings
from wpinq_lab.language.analysis.arcs import counts_pairs, on_one_end, on_skeleton
from wpinq_lab.language.analysis.attributes import attributes
from wpinq_lab.language.analysis.structure import walk
from wpinq_lab.language.expressions import ENDS, Expr, postorder
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.language.plan import Plan, Select, Shave, Source


class GroupCount(NamedTuple):
    """A count of edges by a ``key`` that sees nothing but these ``columns`` at the two ends."""

    key: Callable[[object], object]
    columns: frozenset[str]


@dataclass(frozen=True)
class Meaning:
    # The keys that count nodes or edges, or are a curve of the degrees.
    degrees: Sequence[Reading]
    # What each edge, triangle or other pattern adds to each key. Empty unless only degrees decide that.
    form: Form
    # Each list of widths into which it shaves weights.
    widths: Sequence[tuple[float, ...]]
    groups: GroupCount | None
    # Of a directed graph: whether it is `queries.reciprocity`. And the same query of an undirected graph, if
    # it reads only the skeleton, only the arcs' tails, or only their heads.
    counts_pairs: bool
    skeleton: Plan | None
    tails: Plan | None
    heads: Plan | None

    @cached_property
    def buckets(self) -> dict[ByDegree, int]:
        """If it counts edges, triangles or squares by degree: which, and how wide its buckets are."""
        return {kind: width for kind in (EDGES, TRIANGLES, SQUARES) if (width := kind.bucket_in(self.form))}

    @cached_property
    def triangle_layers(self) -> Sequence[float] | None:
        """The widths, if it is `queries.triangle_layers`."""
        return next((widths for widths in self.widths if is_triangle_layers(self.form, widths)), None)


_meanings: WeakKeyDictionary[Plan, Meaning] = WeakKeyDictionary()


def meaning_of(plan: Plan) -> Meaning:
    if plan not in _meanings:
        form = None if attributes(plan) else checked_form(plan)
        _meanings[plan] = Meaning(
            degrees=readings(plan),
            form=form if isinstance(form, Form) else Form(),
            widths=[n.widths for n in walk(plan) if isinstance(n, Shave) and isinstance(n.widths, tuple)],
            groups=_group_count(plan),
            counts_pairs=counts_pairs(plan),
            skeleton=on_skeleton(plan),
            tails=on_one_end(plan, 0),
            heads=on_one_end(plan, 1),
        )
    return _meanings[plan]


def _group_count(plan: Plan) -> GroupCount | None:
    def is_value(expr: Expr) -> bool:
        return expr.op == "attribute" and expr.args[0] in ENDS

    match plan:
        case Select(Source(kind="graph" | "digraph"), Expr() as key):
            parts = list(postorder([key], lambda expr: () if is_value(expr) else expr.args))
            if not any(part.op == "arg" for part in parts):
                return GroupCount(as_callable(key), frozenset(p.value.column for p in parts if is_value(p)))
    return None
