"""Generated graphs, as arrays of edges."""

from collections.abc import Callable

import networkx as nx
import numpy as np


def preferential_attachment(nodes: int, exponent: float, links: int = 10) -> np.ndarray:
    """Each new node links to old ones in proportion to ``degree ** exponent``, in batches of 1% growth."""
    rng = np.random.default_rng(0)
    parts = [np.array(nx.complete_graph(links + 1).edges)]
    degrees = np.bincount(parts[0].ravel(), minlength=nodes)
    size = links + 1
    while size < nodes:
        new = np.arange(size, min(nodes, size + size // 100 + 1)).repeat(links)
        chances = np.cumsum(degrees[:size] ** exponent)
        old = np.searchsorted(chances, rng.random(len(new)) * chances[-1])
        parts.append(np.column_stack(np.divmod(np.unique(new * nodes + old), nodes)))
        np.add.at(degrees, parts[-1].ravel(), 1)
        size = new[-1] + 1
    return np.concatenate(parts)


def _sparse() -> nx.Graph:
    return nx.random_geometric_graph(20_000, 0.007, seed=0)


def _dense() -> nx.Graph:
    return nx.random_partition_graph([30, 50, 70, 90, 120, 140], 0.5, 0.05, seed=0)


def _huge_hubs() -> nx.Graph:
    graph, rng = nx.Graph(), np.random.default_rng(0)
    for size in rng.geometric(0.35, 4_000) + 1:
        graph.update(nx.complete_graph(rng.choice(10_000, size, replace=False).tolist()))
    for hub, degree in enumerate((5_000, 2_500, 1_500), start=10_000):
        graph.add_edges_from((hub, node) for node in rng.choice(10_000, degree, replace=False).tolist())
    return graph


UNLIKE_GRAPHS: dict[str, Callable[[], nx.Graph]] = {
    "sparse, geometric": _sparse,
    "sparse, random": lambda: nx.gnm_random_graph(15_000, 18_000, seed=0),
    "dense, in blocks": _dense,
    "huge hubs": _huge_hubs,
    "power law, clustered": lambda: nx.powerlaw_cluster_graph(6_000, 4, 0.7, seed=0),
    "small world": lambda: nx.watts_strogatz_graph(4_000, 10, 0.1, seed=0),
}
