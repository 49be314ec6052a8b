"""Contact networks with durations: outbreaks and interventions on the true and the synthetic network.

    python benchmarks/weights.py DATA [--draws 5]

The total is 1.4. Each network is run with its groups kept, with none kept, and with a max_weight four
times higher. Every figure is of the weights as they are cut.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import on_all_cores, protect, run_parts, show
from contacts import SETTINGS, generated
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import wpinq_lab as wl

SPEND = 1.4
# The file of ties, and the column of groups.
REAL = {"hospital_ward": ("edges", "role"), "primary_school": ("weighted", "class")}
# What is kept, and max_weight.
WAYS = [("group", 20_000), (None, 20_000), ("group", 80_000)]


def network(data: Path, name: str, max_weight: float) -> nx.Graph:
    if name in SETTINGS:
        graph = generated(SETTINGS[name])
    else:
        ties = pd.read_csv(data / "people" / f"{name}.{REAL[name][0]}.csv.gz")
        graph = nx.from_pandas_edgelist(ties.assign(weight=ties.seconds), edge_attr="weight")
        nodes = pd.read_csv(data / "people" / f"{name}.nodes.csv.gz", index_col="id")
        nx.set_node_attributes(graph, nodes[REAL[name][1]].to_dict(), "group")
    for *_, tie in graph.edges(data=True):
        tie["weight"] = min(tie["weight"], max_weight)
    return graph


def outbreak(graph: nx.Graph, rate: float, without: list | None = None) -> float:
    """The mean share of everybody that a random case infects."""
    ties = nx.to_scipy_sparse_array(graph.subgraph(set(graph) - set(without or ())), format="coo")
    rows, columns, weights = (each[ties.row < ties.col] for each in (ties.row, ties.col, ties.data))
    rng, total = np.random.default_rng(0), 0.0
    for _ in range(300):
        passes = rng.random(len(weights)) < -np.expm1(-rate * weights)
        spread = coo_array((np.ones(passes.sum()), (rows[passes], columns[passes])), shape=ties.shape)
        total += (np.bincount(connected_components(spread, directed=False)[1]) ** 2).sum() / ties.shape[0]
    return total / 300 / len(graph)


def figures(graph: nx.Graph) -> dict[str, float]:
    total, group = graph.size("weight"), dict(graph.nodes(data="group"))
    rate = 4 * len(graph) / (2 * total)
    size = outbreak(graph, rate)
    within = sum(weight for a, b, weight in graph.edges(data="weight") if group[a] == group[b])
    found = {"outbreak": size, "total": total, "within": within / total}
    if patients := [node for node in graph if group[node] == "PAT"]:
        busiest = sorted(graph, key=graph.degree)[-round(len(graph) / 10) :]
        found["busiest"] = 1 - outbreak(graph, rate, busiest) / size
        found["patients"] = 1 - outbreak(graph, rate, patients) / size
    return found


def synthetic(
    graph: nx.Graph, true: dict, keep: str | None, max_weight: float, draw: int
) -> dict[str, float]:
    warnings.simplefilter("ignore", UserWarning)
    ties = protect(graph, draw, nodes=True, max_weight=max_weight)
    run = wl.synthesize(wl.measure_graph(ties, SPEND, keep=keep), seed=draw)
    table = wl.assess(run)
    rows = {"total weight": true["total"]} | ({"weight within:group": true["within"]} if keep else {})
    held = np.mean([table.low[row] <= value <= table.high[row] for row, value in rows.items()])
    return figures(run.graph) | {"held": held}


def accuracy(name: str, options: argparse.Namespace) -> None:
    rows = []
    for keep, max_weight in WAYS:
        true = figures(graph := network(options.data, name, max_weight))
        jobs = [(graph, true, keep, max_weight, draw) for draw in range(options.draws)]
        made = pd.DataFrame(on_all_cores(synthetic, jobs))
        errors = (made - pd.Series(true)).abs().median()
        rows.append(
            {
                "network": name,
                "groups kept": "yes" if keep else "no",
                "max_weight": f"{max_weight:,}",
                "outbreak": f"{errors.outbreak:.3f}",
                "total weight": f"{errors.total / true['total']:.1%}",
                "share within": f"{errors.within:.3f}" if keep else "",
                "intervals that held": f"{made.held.mean():.0%}",
            }
        )
        if "patients" in made:
            print(
                f"{name}, cut at {max_weight:,}: the best-connected tenth averts {true['busiest']:.0%} and "
                f"the patients {true['patients']:.0%}; synthetic, {made.busiest.median():.0%} and "
                f"{made.patients.median():.0%}, "
                f"in that order in {(made.busiest > made.patients).sum()} of {len(made)} draws.\n"
            )
    show(rows)


if __name__ == "__main__":
    run_parts(__doc__, {name: partial(accuracy, name) for name in (*REAL, *SETTINGS)})
