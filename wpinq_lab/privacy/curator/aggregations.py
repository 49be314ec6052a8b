"""The true values behind each aggregation, and why they move no more than the dataset does.

A record of weight w adds w times a vector of length at most 1: in total for the Laplace mechanism, in each
entry for the exponential mechanism. A record whose value is not a number adds nothing.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from typing import Any

import numpy as np

from wpinq_lab.alerts import alert
from wpinq_lab.errors import QueryError
from wpinq_lab.language import build
from wpinq_lab.language.analysis.structure import is_trusted
from wpinq_lab.language.plan import Plan, Select, Source, Statistic
from wpinq_lab.language.record_types import record_type
from wpinq_lab.privacy.curator.curator import Evaluator, Question, Secrets
from wpinq_lab.records import NotARecord, Weights, canonical, order_key, rows_of

_SCORED = Source("scored", "table")


def count_question(plan: Plan) -> Question:
    action = "noisy_statistic" if isinstance(plan, Statistic) else "noisy_count"
    return Question(action, plan, lambda evaluate, data: evaluate(plan, data))


def checked_bounds(lower: object, upper: object) -> tuple[float, float]:
    bounds = []
    for name, bound in (("lower", lower), ("upper", upper)):
        if isinstance(bound, np.floating):
            bound = float(bound)  # A narrow float would overflow in the comparison.
        if not isinstance(bound, numbers.Real) or not -1e300 < bound < 1e300:  # type: ignore[operator]
            raise QueryError(f"{name} must be a finite number, chosen without looking at the data")
        bounds.append(float(bound) + 0.0)
    if not bounds[0] < bounds[1]:
        raise QueryError(f"lower must be below upper, but they are {lower} and {upper}")
    return bounds[0], bounds[1]


def _numbers(plan: Plan, f: Callable[..., Any]) -> Plan:
    values = build.select(plan, f)
    _require_numbers(values)
    return values


def _require_numbers(values: Plan) -> None:
    """Otherwise every record would be dropped, and the budget would buy noise alone."""
    if (kind := record_type(values).kind) in ("tuple", "str"):
        raise QueryError(
            f"the aggregation's function must give a number, but it gives a {kind}. "
            "A row is a tuple even if it has one field, so name the field, as in lambda row: row.age."
        )


def sum_question(plan: Plan, f: Callable[..., Any], lower: float, upper: float, private: bool) -> Question:
    """One value: the sum in units of the larger bound."""
    values, unit = _numbers(plan, f), max(abs(lower), abs(upper))

    def compute(evaluate: Evaluator, data: Secrets) -> Weights:
        terms = _clamped(evaluate(values, data), lower, upper, private)
        return {"sum": _total(weight * (value / unit) for value, weight in terms)}

    note = f"values clamped to [{lower:g}, {upper:g}]"
    return Question("noisy_sum", values, compute, (lower, upper), note, stretch=unit)


def average_question(
    plan: Plan, f: Callable[..., Any], lower: float, upper: float, private: bool
) -> Question:
    """Each record splits its weight between the two bounds, so sum and count share one epsilon whole."""
    values = _numbers(plan, f)

    def compute(evaluate: Evaluator, data: Secrets) -> Weights:
        terms = _clamped(evaluate(values, data), lower, upper, private)
        shares = [((value - lower) / (upper - lower), weight) for value, weight in terms]
        return {
            "lower": _total(weight * (1 - share) for share, weight in shares),
            "upper": _total(weight * share for share, weight in shares),
        }

    note = f"values clamped to [{lower:g}, {upper:g}]"
    return Question("noisy_average", values, compute, (lower, upper), note)


def average_from(at_lower: float, at_upper: float, lower: float, upper: float) -> float:
    """The centre of mass of the two noisy weights, or the middle of the range if neither is positive."""
    at_lower, at_upper = max(at_lower, 0.0), max(at_upper, 0.0)
    share = at_upper / (at_lower + at_upper) if at_lower + at_upper else 0.5
    return min(lower + share * (upper - lower), upper)


def checked_candidates(candidates: Iterable[Any]) -> list[Any]:
    if isinstance(candidates, str | bytes) or not isinstance(candidates, Iterable):
        raise QueryError(f"candidates must be a list of public values, not a {type(candidates).__name__}")
    listed = list(rows_of(candidates))
    if not listed:
        raise QueryError("there are no candidates to choose from")
    if isinstance(candidates, Set):
        try:  # A set's order changes with each restart, and the choice would be paid for again.
            listed.sort(key=lambda candidate: order_key(canonical(candidate)))
        except NotARecord:
            raise QueryError("give these candidates as a list, so that they have an order") from None
    return listed


def choice_question(
    plan: Plan, candidates: Sequence[Any], score: Callable[..., Any], private: bool
) -> Question:
    """One score for each candidate's index."""
    functions = [build.function(score, plan, leading=(each,)) for each in candidates]
    for function in functions:
        _require_numbers(Select(plan, function))
    scorers = [Select(_SCORED, function) for function in functions]
    trusted = any(map(is_trusted, scorers))

    def compute(evaluate: Evaluator, data: Secrets) -> Weights:
        scored = {_SCORED.name: evaluate(plan, data)}
        return {
            index: _total(w * value for value, w in _clamped(evaluate(scorer, scored), -1.0, 1.0, private))
            for index, scorer in enumerate(scorers)
        }

    parameters = () if trusted else tuple(scorers)
    note = f"the best of {len(candidates)} candidates"
    return Question("noisy_choice", plan, compute, parameters, note, trusted, stretch=2.0)


def _clamped(values: Weights, lower: float, upper: float, private: bool) -> Iterator[tuple[float, float]]:
    others = []
    for value, weight in values.items():
        if isinstance(value, int | float):
            yield float(min(max(value, lower), upper)), weight
        else:
            others.append(value)
    if others and not private:
        alert(
            f"records whose value is not a number, such as {others[0]!r:.80}, were dropped. "
            "A private session drops them silently."
        )


def _total(terms: Iterable[float]) -> float:
    """Rounded once, whatever the order."""
    try:
        return math.fsum(terms)
    except OverflowError:  # Only public or rehearsed weights can be this large.
        return 0.0
