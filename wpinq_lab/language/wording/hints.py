"""Queries that are valid, cost budget, and almost surely do not ask what their author meant.

Each comes from a habit that is right in pandas. A private answer cannot show the mistake, since noise around
zero looks like any other result, so it is pointed out before the charge. Hints read the plan, never the data.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from wpinq_lab.language.analysis.lookup import looked_up
from wpinq_lab.language.analysis.structure import expressions, sources, walk
from wpinq_lab.language.expressions import ARGUMENT, ENDS, Expr, const, subexpressions
from wpinq_lab.language.plan import Elementwise, GroupBy, Join, Plan, Public, Select, Source, Where
from wpinq_lab.language.record_types import field_names, record_type
from wpinq_lab.language.wording.keys import FILTERS
from wpinq_lab.language.wording.printing import expression_text

# Public weights from here up were chosen to outweigh the secret side of a join.
_HEAVY = 100
_TOTALS = ("len", "sum", "statistics.mean", "statistics.fmean")


def hints(plan: Plan, *, counted: bool = True) -> list[str]:
    """``counted`` says that the plan's records are to be the keys of a count."""
    if not sources(plan):
        return []
    found = [
        hint for node in walk(plan) for hint in (*_vanishing_join(node), *_nan_tests(node), *_inverted(node))
    ]
    if counted:
        found += [*_rows_as_keys(plan), *_group_as_histogram(plan)]
    return list(dict.fromkeys(found))


def is_whole_rows(plan: Plan) -> bool:
    """Whether its records are still the rows of a protected table with named columns."""
    rows: set[Plan] = set()
    for node in walk(plan):
        match node:
            case Source(kind="table", field_names=names) if names:
                rows.add(node)
            case Select(below, f) if below in rows and (f == ARGUMENT or looked_up(node)):
                rows.add(node)
            case _ if isinstance(node, (*FILTERS, Elementwise)) and rows.issuperset(node.inputs):
                rows.add(node)
    return plan in rows


def _vanishing_join(node: Plan) -> Iterator[str]:
    if not isinstance(node, Join):
        return
    public = [side for side in node.inputs if not sources(side)]
    if len(public) == 1:
        tables = (each for each in walk(*public) if isinstance(each, Public))
        if all(abs(weight) < _HEAVY for table in tables for _, weight in table.weights):
            yield (
                "This join with a public table leaves each key less weight than that table gives it, however "
                "many protected records have the key. To add the table's columns and keep each row's weight, "
                "write rows.lookup(table, on=column)."
            )
    elif not public and all(
        isinstance(key, Expr) and key.op == "const" for key in (node.left_key, node.right_key)
    ):
        yield (
            "This join has one key for all records, so each pair's weight is divided by the size of both "
            "datasets. Join on a key that few records share, or measure the two datasets separately."
        )


def _nan_tests(node: Plan) -> Iterator[str]:
    for function in expressions(node):
        parts = list(subexpressions(function))
        # One that also asks for None finds the missing values.
        guarded = {e.args[0] for e in parts if e.op in ("eq", "ne") and e.args[1:] == (const(None),)}
        tested = (value for value in map(_tested_for_nan, parts) if value is not None)
        if any(guarded.isdisjoint(subexpressions(value)) for value in tested):
            yield (
                "A function tests for NaN, which no record holds: a missing value is None. The test never "
                "finds one, and math.isnan fails on None, which drops the row. Write `value is None`."
            )


def _tested_for_nan(expr: Expr) -> Expr | None:
    match expr:
        case Expr("math.isnan", (value,)) | Expr("not", (Expr("math.isfinite", (value,)),)):
            return value
        case Expr("eq" | "ne", (one, other)) if (one == other and one.op in ("item", "arg")) or _is_nan(
            other
        ):
            return one
        case Expr("eq" | "ne", (one, other)) if _is_nan(one):
            return other
    return None


def _is_nan(expr: Expr) -> bool:
    return expr.op == "const" and isinstance(expr.value, float) and math.isnan(expr.value)


def _inverted(node: Plan) -> Iterator[str]:
    if not (isinstance(node, Where) and isinstance(node.predicate, Expr)):
        return
    tests = [node.predicate]
    for expr in tests:
        if expr.op in ("not", "if", "bitor"):
            tests += expr.args
        elif expr.op == "invert":
            yield "~ turns True and False into -2 and -1, and both count as true. Write `not`."


def _rows_as_keys(plan: Plan) -> Iterator[str]:
    if is_whole_rows(plan) and len(names := field_names(plan)) > 1:
        yield (
            "A count of this has whole rows as keys: it says how often each exact row occurs, not how many "
            "rows there are. For that, write noisy_total(...), or in a %%wpinq cell end with "
            '.select(lambda row: "total"). For counts by some columns, or by all, select them first: '
            f".select(lambda row: row[{names[-1]!r}])."
        )


def _is_total(reduce: Expr) -> bool:
    return reduce.op in _TOTALS or (reduce.op == "truediv" and all(map(_is_total, reduce.args)))


def _group_as_histogram(plan: Plan) -> Iterator[str]:
    # Keeping only the value is sound: it gives the distribution of the groups' sizes.
    keeps_key = (ARGUMENT, ENDS[0], Expr("tuple", ENDS))
    while isinstance(plan, FILTERS) or (isinstance(plan, Select) and plan.function in keeps_key):
        plan = plan.input
    if not (isinstance(plan, GroupBy) and isinstance(plan.reduce, Expr) and _is_total(plan.reduce)):
        return
    key = "..."
    if isinstance(plan.key, Expr):
        key = expression_text(plan.key, ["row"], [record_type(plan.input)], entries=False)
    instead = (
        f"For a count by key, write .select(lambda row: {key})."
        if plan.reduce.op == "len"
        else f"For a total or a mean by key, write .partition(lambda row: {key}, keys), and then "
        "noisy_sum or noisy_average on each part."
    )
    yield (
        "group_by is not a histogram: it gives each group one record, (key, value), of weight 1/2, which the "
        f"noise will hide. {instead}"
    )
