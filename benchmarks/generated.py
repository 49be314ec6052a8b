"""Generated graphs, as arrays of edges."""

from collections.abc import Callable

import networkx as nx
import numpy as np

import wpinq_lab as wl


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


def internet(seed: int, skew: float, copying: float, nodes: int = 6_500) -> nx.Graph:
    """Networks buy links from larger ones, often from a provider and its neighbour, and the largest peer.

    With a ``skew`` near 0.93 it is like the Internet of 2000: 12,500 edges, a hub of about 1,450, and most
    triangles made of a small node and two hubs.
    """
    rng, graph = np.random.default_rng(seed), nx.complete_graph(8)
    appeal = np.arange(1, nodes + 1) ** -skew * np.where(np.arange(nodes) < nodes // 5, 1, 0.1)

    def pick(among: np.ndarray) -> int:
        return int(rng.choice(among, p=appeal[among] / appeal[among].sum()))

    for node in range(len(graph), nodes):
        provider = pick(np.arange(node))
        graph.add_edge(node, provider)
        for _ in range(rng.choice(4, p=[0.41, 0.46, 0.09, 0.04]) + rng.poisson(260 * appeal[node])):
            near = [other for other in graph[provider] if other != node and other not in graph[node]]
            graph.add_edge(node, pick(np.array(near) if near and rng.random() < copying else np.arange(node)))
    return graph


def backbone(seed: int, multihomed: float, copying: float = 0.1, nodes: int = 6_500) -> nx.Graph:
    """An internet whose triangles crowd on few edges: a share of the networks buy only from the largest."""
    rng, graph = np.random.default_rng(seed), nx.complete_graph(12)
    rank = np.arange(1, nodes + 1)
    anywhere, largest = (rank + 3.0) ** -0.9 * np.where(rank < nodes // 5, 1, 0.1), rank**-1.0 * (rank <= 16)
    anywhere[0] *= 4
    for node in range(len(graph), nodes):
        links = 1 + rng.choice(4, p=[0.42, 0.45, 0.09, 0.04]) + rng.poisson(200 * rank[node] ** -0.93)
        appeal = (largest if 1 < links < 9 and rng.random() < multihomed else anywhere)[:node]
        providers = rng.choice(node, min(links, node), replace=False, p=appeal / appeal.sum()).tolist()
        if links > 1 and rng.random() < copying:
            providers[-1] = int(rng.choice(list(graph[providers[0]])))
        graph.add_edges_from((node, provider) for provider in providers)
    return graph


def departments(seed: int, groups: int, inside: float, nodes: int = 1_000, edges: int = 19_000) -> nx.Graph:
    """A dense graph of unequal people in unequal groups, with a dozen who write to everyone."""
    rng = np.random.default_rng(seed)
    ends = np.append(rng.uniform(4, 12, 12), rng.gamma(0.9, 1, nodes - 12) + 0.02)
    ends *= 2 * edges / ends.sum()
    group = rng.choice(groups, nodes, p=rng.dirichlet(np.full(groups, 1.2)))
    own = ends * np.where(np.arange(nodes) < 12, 0.1, inside)
    other = ends - own
    rates = np.outer(other, other) / other.sum()
    rates += (group[:, None] == group) * 1.6 * np.outer(own, own) / np.bincount(group, own)[group]
    graph = nx.Graph(np.argwhere(np.triu(rng.random(rates.shape) < -np.expm1(-rates), 1)).tolist())
    nx.set_node_attributes(graph, dict(enumerate(group.tolist())), "group")
    return graph


def countries(seed: int, nodes: int = 7_500, groups: int = 18) -> nx.Graph:
    """A sparse graph with hubs, whose unequal groups keep almost wholly to themselves."""
    rng = np.random.default_rng(seed)
    sizes = (rng.dirichlet(np.full(groups, 0.9)) * nodes).astype(int) + 15
    parts = [nx.powerlaw_cluster_graph(size, int(rng.integers(2, 6)), 0.9, seed) for size in sizes.tolist()]
    graph, ends = nx.disjoint_union_all(parts), sum(len(part.edges) for part in parts) // 9
    nx.set_node_attributes(graph, dict(enumerate(np.arange(groups).repeat(sizes).tolist())), "group")
    graph.add_edges_from(rng.choice(np.array(graph.edges).ravel(), (ends, 2)).tolist())
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def e_mail(seed: int) -> nx.DiGraph:
    """Colleagues mostly answer each other. Between departments, some send much more than they get."""
    ties, rng = departments(seed, groups=42, inside=0.5), np.random.default_rng(seed)
    graph, group = nx.create_empty_copy(ties).to_directed(), ties.nodes(data="group")
    zeal = rng.normal(size=42)[[group[node] for node in ties]] + rng.normal(size=len(ties))
    zeal = dict(zip(ties, zeal, strict=True))
    for a, b in ties.edges:
        a, b = (a, b) if zeal[a] - zeal[b] > rng.logistic() else (b, a)
        is_answered = rng.random() < (0.8 if group[a] == group[b] else 0.35)
        graph.add_edges_from([(a, b), (b, a)][: 1 + is_answered])
    return graph


def survey(seed: int, most: int) -> nx.DiGraph:
    """The generated school's pupils each name up to ``most`` friends, the closest and best liked first."""
    ties, rng = wl.datasets.school(), np.random.default_rng(seed)
    graph, liked = nx.DiGraph(), dict(zip(ties, rng.normal(size=len(ties)), strict=True))
    graph.add_nodes_from((pupil, {"grade": grade}) for pupil, grade in ties.nodes(data="grade"))
    closeness = {frozenset(tie): 2 * rng.normal() for tie in ties.edges}
    for pupil in ties:
        friends = sorted(ties[pupil], key=lambda other: -closeness[frozenset((pupil, other))] - liked[other])
        graph.add_edges_from((pupil, friend) for friend in friends[: rng.binomial(most, 0.9)])
    return graph


# The recipe's constants were chosen with these in view.
TUNED_ON: dict[str, Callable[[], nx.Graph]] = {
    "sparse, geometric": _sparse,
    "sparse, random": lambda: nx.gnm_random_graph(15_000, 18_000, seed=0),
    "dense, in blocks": _dense,
    "huge hubs": _huge_hubs,
    "power law, clustered": lambda: nx.powerlaw_cluster_graph(6_000, 4, 0.7, seed=0),
    "small world": lambda: nx.watts_strogatz_graph(4_000, 10, 0.1, seed=0),
    "internet": lambda: internet(0, skew=0.925, copying=0.3),
    "backbone": lambda: backbone(0, multihomed=0.3),
    "departments": lambda: departments(0, groups=40, inside=0.65),
}
# These were not looked at until the constants were fixed.
HELD_OUT: dict[str, Callable[[], nx.Graph]] = {
    "internet, more copying": lambda: internet(101, skew=0.93, copying=0.45),
    "internet, larger hubs": lambda: internet(102, skew=0.99, copying=0.2, nodes=7_000),
    "backbone, less crowded": lambda: backbone(105, multihomed=0.22, copying=0.15),
    "backbone, more crowded": lambda: backbone(106, multihomed=0.35, copying=0.05),
    "departments, fewer": lambda: departments(103, groups=12, inside=0.5, nodes=1_100),
    "departments, closer": lambda: departments(104, groups=25, inside=0.8, nodes=900),
}
