"""The forms of those statistics that are sums over patterns, so that a chain can follow them."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from wpinq_lab.engine.patterns.form import Form, form_of
from wpinq_lab.engine.patterns.formula import ONE, Formula, degree_of, greatest, least, number
from wpinq_lab.engine.patterns.pattern import EDGE, TRIANGLE, Pattern, symmetries
from wpinq_lab.engine.patterns.symbols import constant
from wpinq_lab.engine.patterns.terms import CappedSum, Term
from wpinq_lab.language.plan import Source, Statistic
from wpinq_lab.statistics.degrees import partners_bound, products_bound


def form_of_statistic(plan: Statistic) -> Form | None:
    given: dict[str, Any] = dict(plan.parameters)
    if not (isinstance(plan.input, Source) and plan.input.kind == "graph"):
        return None
    if plan.name == "share_of_triangles":
        return _sum_over(TRIANGLE, number(given["share"]))
    if plan.name == "triangles_capped_at_edges":  # As if no cap were reached, which a recipe sees to.
        return _sum_over(TRIANGLE, ONE)
    if plan.name == "degree_products":
        centre, reach = number(given["centre"]), number(max(given["top"] - given["centre"], 0))
        a, b = (greatest(least(degree_of(end) - centre, reach), -reach) for end in (0, 1))
        return _sum_over(EDGE, a * b * number(Fraction(1, products_bound(**given))))
    degree = degree_of(0)
    if plan.name == "capped_clustering":
        full = number(given["least"])
        each = full * greatest(degree - ONE, ONE).inverse() * greatest(degree, full).inverse()
        return _sum_over(EDGE, ONE, CappedSum(each, number(given["cap"])))
    if plan.name == "capped_partners":
        usual, unit = number(given["usual"]), number(Fraction(1, partners_bound(**given)))
        return _sum_over(
            EDGE, unit, CappedSum(usual * greatest(degree, usual).inverse(), number(given["most"]))
        )
    return None


def _sum_over(pattern: Pattern, weight: Formula, capped: CappedSum | None = None) -> Form:
    each_way = weight * number(Fraction(1, len(symmetries(pattern))))
    term = Term(
        pattern.size, frozenset(pattern.edges), frozenset(), constant("total"), each_way, capped=capped
    )
    return form_of([term])
