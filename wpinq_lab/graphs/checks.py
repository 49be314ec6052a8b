"""Arguments that are checked before anything is spent."""

from wpinq_lab.errors import QueryError
from wpinq_lab.language.plan import Source
from wpinq_lab.privacy import Dataset, plan_of


def require_dataset(edges: Dataset, caller: str = "a query") -> None:
    if not hasattr(edges, "noisy_count"):
        raise QueryError(
            f"{caller} takes the result of session.protect_graph(...), not a {type(edges).__name__}"
        )


def require_graph(edges: Dataset, caller: str, *, may_be_directed: bool = False) -> Source:
    require_dataset(edges, caller)
    kinds = ("graph", "digraph") if may_be_directed else ("graph",)
    if not (isinstance(plan := plan_of(edges), Source) and plan.kind in kinds):
        wanted, others = ("a graph", "") if may_be_directed else ("an undirected graph", "arcs, ")
        raise QueryError(
            f"{caller} takes {wanted} just as session.protect_graph(...) returned it. For {others}tables and "
            "derived datasets, measure the queries of wl.queries one by one."
        )
    return plan


def price_in_edges(edges: Dataset) -> int:
    """How many undirected edges one protected unit can add. Every noise scale grows with it."""
    return round(max(edges.cost(epsilon=1).values())) // 2
