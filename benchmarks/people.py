"""Networks with people in them: how well groups and communities are kept, and what that costs in time.

Errors are medians over the draws. A group's mean degree is that of the worst group of 50 nodes or more.
"""

import argparse
import os
import time
from pathlib import Path

import generated
import networkx as nx
import numpy as np
import pandas as pd
from common import load, run_parts, show
from scipy.stats import entropy

import wpinq_lab as wl

KEPT = {
    "primary_school": ["class", "gender"],
    "caltech36": ["dorm", "year", "gender"],
    "haverford76": ["dorm", "year", "gender"],
    "cora": ["topic"],
    "facebook_pages": ["page_type"],
    "countries": ["group"],
    "departments": ["group"],
    "GrQc in 42 groups": ["group"],
    "Facebook in 42 groups": ["group"],
}
GENERATED = {
    "countries": lambda: generated.countries(0),
    "departments": lambda: generated.departments(0, groups=42, inside=0.5, edges=24_000),
}
WITH_COMMUNITIES = ["Facebook", "caltech36", "haverford76", "primary_school"]
LARGE_GROUP = 50


def network(name: str, data: Path) -> nx.Graph:
    if name.endswith(" in 42 groups"):
        return in_groups(load(name.split()[0]).copy(), 42)
    if name in GENERATED:
        return GENERATED[name]()
    if name not in KEPT:
        return load(name)
    graph = wl.read_graph(data / "people" / f"{name}.edges.csv.gz", quiet=True)
    people = pd.read_csv(data / "people" / f"{name}.nodes.csv.gz", index_col="id", keep_default_na=False)
    graph.add_nodes_from(people.to_dict("index").items())
    return graph


def in_groups(graph: nx.Graph, count: int) -> nx.Graph:
    """Made-up departments of unequal size: communities, with a fifth of the nodes moved at random."""
    rng = np.random.default_rng(0)
    found = sorted(nx.community.louvain_communities(graph, resolution=3, seed=0), key=len, reverse=True)
    for index, members in enumerate(found):
        for node in sorted(members):
            graph.nodes[node]["group"] = int(rng.integers(count) if rng.random() < 0.2 else index % count)
    return graph


def synthetic(graph: nx.Graph, spend: float, draw: int, **keeping: object) -> tuple[nx.Graph, float]:
    """The graph, and the processor's seconds for the whole job."""
    began = time.process_time()
    edges = wl.Session.rehearsal(seed=draw).protect_graph(graph, budget=spend, nodes=bool(keeping))
    result = wl.synthesize(
        wl.measure_graph(edges, spend, "layers", **keeping), seed=draw, progress=False
    ).graph
    return result, time.process_time() - began


def triangles(graph: nx.Graph) -> float:
    matrix = nx.to_scipy_sparse_array(graph, weight=None, dtype=float)
    return (matrix @ matrix).multiply(matrix).sum() / 6


def mean_degrees(graph: nx.Graph, name: str) -> pd.Series:
    groups = pd.Series(dict(graph.degree)).groupby(pd.Series(dict(graph.nodes(data=name))).astype(str))
    return groups.mean()[groups.size() >= LARGE_GROUP]


def chosen(names: list[str]) -> list[str]:
    """The environment variable NETWORKS narrows a part to the networks that it lists, between commas."""
    return [name for name in names if name in os.environ.get("NETWORKS", name).split(",")]


def groups(options: argparse.Namespace) -> None:
    rows = []
    synthetic(nx.karate_club_graph(), 10, 0, keep=["club"])  # Loads the kernels, so that no job is timed so.
    for name in chosen(list(KEPT)):
        graph = network(name, options.data)
        runs = [synthetic(graph, 1.4, draw, keep=KEPT[name]) for draw in range(options.draws)]
        plain = [synthetic(graph, 1.4, draw)[1] for draw in range(options.draws)]
        count = triangles(graph)
        whole = {
            "triangles": f"{np.median([abs(triangles(each) / count - 1) for each, _ in runs]):.1%}",
            "seconds": f"{np.median([seconds for _, seconds in runs]):.1f}",
            "times as long": f"{np.median([seconds for _, seconds in runs]) / np.median(plain):.2f}",
        }
        for index, column in enumerate(KEPT[name]):
            first = {"network": "" if index else name, "attribute": column}
            rows.append(
                first | column_errors(graph, [each for each, _ in runs], column) | ({} if index else whole)
            )
    show(rows)


def column_errors(graph: nx.Graph, results: list[nx.Graph], column: str) -> dict[str, str]:
    homophily, degrees = nx.attribute_assortativity_coefficient(graph, column), mean_degrees(graph, column)
    misses = [abs(nx.attribute_assortativity_coefficient(each, column) - homophily) for each in results]
    worst = [(mean_degrees(each, column) / degrees - 1).abs().max() for each in results]
    return {
        "homophily": f"{homophily:.3f}",
        "its error": f"{np.median(misses):.3f}",
        "mean degree": f"{np.median(worst):.1%}" if len(degrees) else "",
    }


def louvain(graph: nx.Graph) -> pd.Series:
    found = nx.community.louvain_communities(graph, weight=None, seed=0)
    return pd.Series({node: index for index, members in enumerate(found) for node in members})


def nmi(one: pd.Series, other: pd.Series) -> float:
    """Mutual information over the mean of the two entropies."""
    joint = pd.crosstab(one, other).to_numpy()
    each = entropy(joint.sum(axis=0)) + entropy(joint.sum(axis=1))
    return 2 * (each - entropy(joint.ravel())) / each


def communities(options: argparse.Namespace) -> None:
    rows = []
    for name in chosen(WITH_COMMUNITIES):
        graph = network(name, options.data)
        truth, count = louvain(graph), triangles(graph)
        runs = [synthetic(graph, 2, draw, communities=True, keep_names=True) for draw in range(options.draws)]
        found = [pd.Series(dict(each.nodes(data="community"))) for each, _ in runs]
        rows.append(
            {
                "network": name,
                "NMI, synthetic graph": f"{np.median([nmi(truth, louvain(each)) for each, _ in runs]):.2f}",
                "NMI, groups found": f"{np.median([nmi(truth, each) for each in found]):.2f}",
                "triangles": f"{np.median([abs(triangles(each) / count - 1) for each, _ in runs]):.1%}",
                "seconds": f"{np.median([seconds for _, seconds in runs]):.1f}",
            }
        )
    show(rows)


if __name__ == "__main__":
    run_parts(__doc__, {"groups": groups, "communities": communities})
