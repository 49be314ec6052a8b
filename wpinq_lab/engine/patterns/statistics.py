"""The forms of those statistics that are sums over patterns, so that a chain can follow them."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from wpinq_lab.engine.patterns.form import Form, form_of
from wpinq_lab.engine.patterns.formula import Formula, number
from wpinq_lab.engine.patterns.pattern import TRIANGLE, Pattern, symmetries
from wpinq_lab.engine.patterns.symbols import constant
from wpinq_lab.engine.patterns.terms import Term
from wpinq_lab.language.plan import Source, Statistic


def form_of_statistic(plan: Statistic) -> Form | None:
    given: dict[str, Any] = dict(plan.parameters)
    if not (isinstance(plan.input, Source) and plan.input.kind == "graph"):
        return None
    if plan.name == "share_of_triangles":
        return _sum_over(TRIANGLE, number(given["share"]))
    return None


def _sum_over(pattern: Pattern, weight: Formula) -> Form:
    each_way = weight * number(Fraction(1, len(symmetries(pattern))))
    return form_of([Term(pattern.size, frozenset(pattern.edges), frozenset(), constant("total"), each_way)])
