"""How often the intervals of `wl.assess` hold the truth, and how wide they are, at a total of 1.4.

Intervals come from the release alone, so no graph is fitted here. The truth is computed by NetworkX or SciPy.
"""

import argparse
import time
from collections.abc import Sequence
from functools import cache

import accuracy
import arcs
import generated
import networkx as nx
import pandas as pd
from common import on_all_cores, protect, run_parts, show

import wpinq_lab as wl

SMALL = {
    "caves": lambda: nx.relaxed_caveman_graph(20, 8, 0.15, seed=0),
    "small, with hubs": lambda: nx.powerlaw_cluster_graph(300, 3, 0.6, seed=0),
    "school": wl.datasets.school,
}
WITH_PEOPLE = {
    "school, by grade": wl.datasets.school,
    "e-mail, 42 groups": lambda: generated.e_mail(0),
    "survey": lambda: generated.survey(0, arcs.MOST_ANSWERS),
}


@cache
def _graph_and_truth(name: str) -> tuple[nx.Graph, list[str], dict[str, float]]:
    graph = (SMALL | WITH_PEOPLE).get(name, lambda: accuracy.graph_named(name))()
    keep = list(next(iter(graph.nodes.values())))[:1] if name in WITH_PEOPLE else []
    true = accuracy.measures(graph.to_undirected()) | {"edges": len(graph.edges)}
    true |= {f"homophily:{each}": nx.attribute_assortativity_coefficient(graph, each) for each in keep}
    return graph, keep, true | {"reciprocity": nx.reciprocity(graph)}


def _intervals(name: str, draw: int) -> list[dict[str, object]]:
    graph, keep, true = _graph_and_truth(name)
    edges = protect(graph, draw, directed=graph.is_directed(), nodes=bool(keep))
    release = wl.measure_graph(edges, 1.4, "layers", keep=keep)
    began = time.perf_counter()
    table = wl.assess(wl.synthesize(release, steps=0, progress=False), progress=False)
    return [
        {
            "graph": f"{name} ({len(graph.edges):,})",
            "figure": figure.partition(":")[0],
            "holds": low <= true[figure] <= high,
            "half": (high - low) / 2 / (max(true[figure], 1) if figure in accuracy.IN_PERCENT else 1),
            "seconds": time.perf_counter() - began,
        }
        for figure, (_, low, high) in table.iterrows()
    ]


def _show(names: Sequence[str], draws: int) -> None:
    jobs = [(name, 1000 + draw) for name in accuracy.present(names) for draw in range(draws)]
    found = pd.DataFrame([row for rows in on_all_cores(_intervals, jobs) for row in rows])

    def cell(rows: pd.DataFrame) -> str:
        form = ".1%" if rows.figure.iloc[0] in accuracy.IN_PERCENT else ".2f"
        return f"{rows.holds.sum()}/{len(rows)}, ±{rows.half.median():{form}}"

    by_graph = [
        {"graph (edges)": name} | {figure: cell(each) for figure, each in rows.groupby("figure", sort=False)}
        for name, rows in found.groupby("graph", sort=False)
    ]
    overall = found.groupby("figure", sort=False).holds.mean().map("{:.0%}".format)
    show([*by_graph, {"graph (edges)": "all", **overall}])
    print(f"The slowest took {found.seconds.max():.0f} s, with its seed graph.")


def tuned_on(options: argparse.Namespace) -> None:
    _show([*SMALL, *accuracy.TUNED_ON, *generated.TUNED_ON], options.draws)


def held_out(options: argparse.Namespace) -> None:
    _show([*accuracy.HELD_OUT, *generated.HELD_OUT], options.draws)


def people(options: argparse.Namespace) -> None:
    _show(list(WITH_PEOPLE), options.draws)


if __name__ == "__main__":
    run_parts(__doc__, {"tuned": tuned_on, "held-out": held_out, "people": people}, draws=10)
