"""Arguments that are checked before anything is spent."""

from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Source
from wpinq_lab.privacy import Dataset, plan_of


def require_dataset(edges: Dataset, caller: str = "a query") -> None:
    if not hasattr(edges, "noisy_count"):
        raise QueryError(
            f"{caller} takes the result of session.protect_graph(...), not a {type(edges).__name__}"
        )


def require_undirected_graph(edges: Dataset, caller: str) -> None:
    require_dataset(edges, caller)
    if not (isinstance(plan := plan_of(edges), Source) and plan.kind == "graph"):
        raise QueryError(
            f"{caller} takes an undirected graph just as session.protect_graph(...) returned it. For arcs, "
            "tables and derived datasets, measure the queries of wl.queries one by one."
        )
