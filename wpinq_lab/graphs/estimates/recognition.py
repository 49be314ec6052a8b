"""Finds the measurement of a library query among others, and the arguments that it was built with.

An estimate divides out the weights of one exact query, so it must not be fooled by a name or a near miss.
The arguments are guessed from the plan, the query is built again from them, and the fingerprints compared.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.graphs.recipes.layers import closed_wedges
from wpinq_lab.language.analysis import fingerprint, sources, walk
from wpinq_lab.language.expressions import Expr
from wpinq_lab.language.plan import Damp, GroupBy, Plan, Shave
from wpinq_lab.privacy import Dataset, Session, plan_of, with_plan
from wpinq_lab.release.gather import gather
from wpinq_lab.release.observed import Observed


def measurements_in(measured: Any) -> tuple[Observed, ...]:
    try:
        return gather(measured)
    except QueryError:
        raise QueryError(
            "an estimate takes a Release, a measurement from noisy_count, or a list of those"
        ) from None


def find(measured: Any, query: Callable[[Dataset, Any], Dataset], what: str) -> tuple[Observed, Any]:
    """The measurement of ``query(edges, argument)``, and that argument: a bucket or a list of widths."""
    found = [
        (measurement, argument)
        for measurement in measurements_in(measured)
        for argument in _arguments(measurement.plan)
        if _is_built_by(measurement.plan, query, argument)
    ]
    if not found:
        raise QueryError(f"this estimate needs a measurement of wl.queries.{what} on an undirected graph")
    if len(found) > 1:
        names = ", ".join(repr(measurement.name) for measurement, _ in found)
        raise QueryError(f"{names} all measure wl.queries.{what}; pass only one of them")
    return found[0]


def find_closed_wedges(measured: Any) -> tuple[Observed, int] | None:
    """The default recipe's measurement of that name, if there is just one, and its top degree."""
    found = []
    for measurement in measurements_in(measured):
        plan = measurement.plan
        dampings = [node.c for node in walk(plan) if isinstance(node, Damp)]
        widths = next(_arguments(plan), None)
        if dampings and isinstance(widths, tuple) and widths and 1e-10 < widths[0] < 1:
            top = round(1 / (2 * widths[0]))
            if top and _is_built_by(
                plan, lambda edges, both: closed_wedges(edges, *both), (top, dampings[0])
            ):
                found.append((measurement, top))
    return found[0] if len(found) == 1 and "triangles" in (found[0][0].keys or ()) else None


def _arguments(plan: Plan) -> Iterator[Any]:
    for node in walk(plan):
        match node:
            case GroupBy(reduce=Expr("len")):
                yield 1
            case GroupBy(reduce=Expr(args=(Expr("len"), Expr("const", value=bucket)))):
                yield bucket
            case Shave(widths=tuple(widths)):
                yield widths
            case _:
                continue
        return


def _is_built_by(plan: Plan, query: Callable[[Dataset, Any], Dataset], argument: Any) -> bool:
    graphs = [source for source in sources(plan).values() if source.kind == "graph"]
    if len(graphs) != 1:
        return False
    try:
        return fingerprint(plan_of(query(with_plan(Session(), graphs[0]), argument))) == fingerprint(plan)
    except QueryError:
        return False
