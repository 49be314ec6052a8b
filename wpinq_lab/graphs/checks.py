"""Arguments that are checked before anything is spent."""

from numbers import Integral
from typing import Any

from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Source
from wpinq_lab.privacy import plan_of


def require_dataset(edges: Any, caller: str = "a query") -> None:
    if not hasattr(edges, "noisy_count"):
        raise QueryError(
            f"{caller} takes the result of session.protect_graph(...), not a {type(edges).__name__}"
        )


def require_undirected_graph(edges: Any, caller: str) -> None:
    require_dataset(edges, caller)
    if not (isinstance(plan := plan_of(edges), Source) and plan.kind == "graph"):
        raise QueryError(
            f"{caller} takes an undirected graph just as session.protect_graph(...) returned it. For arcs, "
            "tables and derived datasets, measure the queries of wl.queries one by one."
        )


def whole_number(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < least or (most is not None and value > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise QueryError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)
