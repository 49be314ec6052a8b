"""What the recipients of a network compute, true against synthetic.

    python benchmarks/structure.py DATA [--only tuned held_out communities scaling ten_million]

The total is 1.4, and 2 with communities. Constants were chosen without the graphs of `held_out`.
"""

import argparse
import random
import warnings
from functools import cache, partial
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import single_purpose
from common import in_fresh_process, load, on_all_cores, peak_megabytes, protect, run_parts, show
from generated import preferential_attachment
from scipy.stats import ks_2samp
from speed import seconds

import wpinq_lab as wl

SPEND = 1.4
TUNED = [
    *("primary_school", "school", "cora", "sample", "GrQc", "Caltech", "Gnutella", "HepTh"),
    *("haverford76", "Facebook", "arenas", "company pages", "politician pages", "government pages"),
    *("tvshow pages", "polblogs.txt", "hep-th.txt", "cond-mat.txt", "as-22july06.txt", "HepPh", "Enron"),
]
# With a number, the part among the nodes whose ids are below it.
HELD_OUT = [
    *("netscience.txt", "cond-mat-2003.txt", "pgp-strong-2009.txt:6000"),
    *("Enron:1000", "Enron:3000", "Epinions:1000", "Epinions:2500"),
]
RELATIVE = ("triangles", "largest core", "path length")


@cache
def network(data: Path, name: str) -> nx.Graph:
    whole, _, first = name.partition(":")
    if first:
        return nx.Graph(network(data, whole).subgraph(range(int(first))).edges)
    if name.endswith(".txt"):
        return wl.read_graph(data / name, quiet=True)
    if name in ("school", "sample"):
        return wl.datasets.load(name)
    if name[0].isupper():
        return load(name)
    if name == "arenas":
        return wl.read_graph(next(data.parent.glob("*/out.arenas-email")))
    if name.endswith(" pages"):
        pages = pd.read_csv(data / "people" / "facebook_pages.nodes.csv.gz", index_col=0)
        chosen = pages.index[pages.page_type == name.removesuffix(" pages")]
        return nx.Graph(network(data, "facebook_pages").subgraph(chosen).edges)
    return nx.from_pandas_edgelist(pd.read_csv(data / "people" / f"{name}.edges.csv.gz"))


def louvain(graph: nx.Graph) -> igraph.VertexClustering:
    random.seed(0)
    place = {node: index for index, node in enumerate(graph)}
    return igraph.Graph(len(place), [(place[a], place[b]) for a, b in graph.edges]).community_multilevel()


def figures(graph: nx.Graph) -> tuple[dict[str, float], np.ndarray]:
    """By igraph. Beside them, each edge's shared partners."""
    graph = nx.Graph(graph.edges)
    found, matrix = louvain(graph), nx.to_scipy_sparse_array(graph, weight=None)
    g = found.graph
    shared = ((matrix @ matrix).multiply(matrix) + matrix).data - 1
    lengths = np.array(g.distances(np.random.default_rng(0).permutation(g.vcount())[:200].tolist()), float)
    return {
        "assortativity": g.assortativity_degree(),
        "triangles": shared.sum() / 6,
        "clustering": g.transitivity_avglocal_undirected(mode="zero"),
        "largest core": max(g.coreness()),
        "giant component": max(g.connected_components().sizes()) / g.vcount(),
        "path length": lengths[np.isfinite(lengths) & (lengths > 0)].mean(),
        "modularity": found.modularity,
    }, shared


@cache
def truth(data: Path, name: str) -> tuple[dict[str, float], np.ndarray]:
    return figures(network(data, name))


def errors(data: Path, name: str, draw: int, recipe: str | None = None) -> dict[str, float]:
    warnings.simplefilter("ignore", UserWarning)
    graph = network(data, name)
    run = wl.synthesize(wl.measure_graph(protect(graph, draw + len(graph)), SPEND, recipe), seed=draw)
    (true, shared), (found, made) = truth(data, name), figures(run.graph)
    gaps = {key: found[key] / true[key] - 1 if key in RELATIVE else found[key] - true[key] for key in true}
    table = wl.assess(run).rename(index={"largest k-core": "largest core"})
    held = [
        table.low[key] - 1e-9 <= true[key] <= table.high[key] + 1e-9 for key in true if key in table.index
    ]
    return gaps | {"shared partners": ks_2samp(shared, made, method="asymp").statistic, "held": np.mean(held)}


def accuracy(options: argparse.Namespace, names: list[str]) -> None:
    jobs = [(options.data, name, draw) for name in names for draw in range(options.draws)]
    draws = pd.DataFrame(on_all_cores(errors, jobs), [name for _, name, _ in jobs]).abs().groupby(level=0)
    medians, held = draws.median().drop(columns="held"), draws.held.mean()
    show(
        {"graph": name}
        | {
            key: f"{value:.1%}" if key in RELATIVE else f"{value:.3f}"
            for key, value in medians.loc[name].items()
        }
        | {"intervals that held": f"{held[name]:.0%}"}
        for name in names
    )


def kept_communities(data: Path, name: str, draw: int) -> tuple[float, float, float]:
    """The agreement with the true graph's communities: of the groups that were found, and of the graph's."""
    warnings.simplefilter("ignore", UserWarning)
    graph = network(data, name)
    release = wl.measure_graph(protect(graph, draw, nodes=True), 2, communities=True, keep_names=True)
    made = wl.synthesize(release, seed=draw).graph
    true, own = louvain(graph).membership, dict(zip(made, louvain(made).membership, strict=True))
    found = pd.factorize(pd.Series([made.nodes[node]["community"] for node in graph]))[0] + 1
    agreements = (
        igraph.compare_communities(true, list(each), "nmi") for each in (found, map(own.get, graph))
    )
    return *agreements, max(degree for _, degree in made.degree) / max(degree for _, degree in graph.degree)


def communities(options: argparse.Namespace) -> None:
    rows = []
    for name in (
        "Facebook",
        "Caltech",
        "haverford76",
        "polblogs.txt",
        "school",
        "Enron:1000",
        "Epinions:1000",
    ):
        draws = on_all_cores(kept_communities, [(options.data, name, draw) for draw in range(options.draws)])
        titles = ("NMI of the groups", "NMI of the graph", "largest degree, over the true")
        rows.append(
            {"graph": name} | {t: f"{v:.2f}" for t, v in zip(titles, np.median(draws, axis=0), strict=True)}
        )
    show(rows)


def _timed_job(edges: np.ndarray) -> tuple[float, float]:
    def job(ties: np.ndarray) -> None:
        wl.synthesize(wl.measure_graph(protect(ties), SPEND), seed=0, progress=False)

    job(np.array(wl.datasets.school().edges))
    return seconds(lambda: job(edges)), peak_megabytes()


def scaling(options: argparse.Namespace) -> None:
    """The whole job, in seconds and in steps of the single-purpose kernel on the same graph."""
    rows = []
    for nodes in (20_000, None, 200_000):
        graph = nx.powerlaw_cluster_graph(nodes, 5, 0.5, seed=0) if nodes else load("Epinions")
        took, peak = in_fresh_process(_timed_job, np.array(graph.edges))
        fit = partial(
            single_purpose.fit, single_purpose.arrays_of(graph), value=0.0, target=1e9, stiffness=1.0
        )
        fit(steps=1)
        rows.append(
            {
                "graph": f"{5 * nodes:,} edges" if nodes else "Epinions",
                "seconds": f"{took:.1f}",
                "millions of kernel steps": f"{took / seconds(partial(fit, steps=10**6)):.1f}",
                "peak MB": f"{peak:,.0f}",
            }
        )
    show(rows)


def ten_million(options: argparse.Namespace) -> None:
    took, peak = in_fresh_process(_timed_job, preferential_attachment(1_000_000, 0.7))
    show([{"graph": "ten million edges", "seconds": f"{took:.0f}", "peak MB": f"{peak:,.0f}"}])


if __name__ == "__main__":
    parts = {"tuned": lambda o: accuracy(o, TUNED), "held_out": lambda o: accuracy(o, HELD_OUT)}
    run_parts(__doc__, parts | {"communities": communities, "scaling": scaling, "ten_million": ten_million})
