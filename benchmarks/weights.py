"""Contact networks with durations: outbreaks and interventions on the true and the synthetic network.

    python benchmarks/weights.py DATA [--draws 5]

The total is 1.4, and weights are cut at 20,000 seconds.
"""

import argparse
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import on_all_cores, protect, run_parts, show
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import wpinq_lab as wl

SPEND, MAX_WEIGHT = 1.4, 20_000
NETWORKS = {"hospital_ward": ("edges", "role"), "primary_school": ("weighted", "class")}


def network(data: Path, name: str) -> nx.Graph:
    ties = pd.read_csv(data / "people" / f"{name}.{NETWORKS[name][0]}.csv.gz")
    ties["weight"] = ties.seconds.clip(upper=MAX_WEIGHT)
    graph = nx.from_pandas_edgelist(ties, edge_attr="weight")
    nx.set_node_attributes(
        graph, pd.read_csv(data / "people" / f"{name}.nodes.csv.gz", index_col="id").to_dict("index")
    )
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


def figures(graph: nx.Graph, column: str) -> dict[str, float]:
    total, group = graph.size("weight"), dict(graph.nodes(data=column))
    rate = 4 * len(graph) / (2 * total)
    size = outbreak(graph, rate)
    within = sum(weight for a, b, weight in graph.edges(data="weight") if group[a] == group[b])
    busiest = sorted(graph, key=graph.degree)[-round(len(graph) / 10) :]
    patients = [node for node in graph if group[node] == "PAT"]
    averted = [1 - outbreak(graph, rate, each) / size for each in (busiest, patients)]
    return {
        "outbreak": size,
        "total": total,
        "within": within / total,
        "busiest": averted[0],
        "patients": averted[1],
    }


def synthetic(data: Path, name: str, draw: int) -> dict[str, float]:
    warnings.simplefilter("ignore", UserWarning)
    graph, column = network(data, name), NETWORKS[name][1]
    ties = protect(graph, draw, nodes=True, max_weight=MAX_WEIGHT)
    run = wl.synthesize(wl.measure_graph(ties, SPEND, keep=column), seed=draw)
    table, true = wl.assess(run), figures(graph, column)
    rows = {"total weight": true["total"], f"weight within:{column}": true["within"]}
    held = np.mean([table.low[row] <= value <= table.high[row] for row, value in rows.items()])
    return figures(run.graph, column) | {"held": held}


def accuracy(options: argparse.Namespace) -> None:
    rows = []
    for name, (_, column) in NETWORKS.items():
        true = figures(network(options.data, name), column)
        made = pd.DataFrame(on_all_cores(synthetic, [(options.data, name, d) for d in range(options.draws)]))
        errors = (made - pd.Series(true)).abs().median()
        row = {
            "network": name,
            "outbreak": f"{errors.outbreak:.3f}",
            "total weight": f"{errors.total / true['total']:.1%}",
        }
        rows.append(
            row | {"share within": f"{errors.within:.3f}", "intervals that held": f"{made.held.mean():.0%}"}
        )
        if true["patients"]:
            print(
                f"{name}: the best-connected tenth averts {true['busiest']:.0%} and the patients "
                f"{true['patients']:.0%}; synthetic, {made.busiest.median():.0%} and "
                f"{made.patients.median():.0%}, "
                f"in that order in {(made.busiest > made.patients).sum()} of {len(made)} draws.\n"
            )
    show(rows)


if __name__ == "__main__":
    run_parts(__doc__, {"accuracy": accuracy})
