"""Scores the default recipe and search. Every measure is computed by NetworkX or SciPy."""

import argparse
from collections.abc import Sequence
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
from common import load, on_all_cores, plot_lines, protect, run_parts, show
from generated import UNLIKE_GRAPHS
from scipy.sparse.csgraph import shortest_path
from scipy.stats import ks_2samp

import wpinq_lab as wl

REAL = ("GrQc", "HepTh", "HepPh", "Caltech", "Facebook")
TOTALS = (0.1, 0.35, 0.7, 1, 1.4, 2, 10)
IN_PERCENT = ("edges", "triangles", "path length")
HEADLINE = ["edges", "triangles", "assortativity", "clustering"]
PATH_SOURCES = 200


def measures(graph: nx.Graph, every: bool) -> dict[str, float]:
    matrix = nx.to_scipy_sparse_array(graph, weight=None, dtype=float)
    degrees = matrix.sum(axis=1)
    triangles, wedges = (matrix @ matrix).multiply(matrix).sum(axis=1) / 2, degrees * (degrees - 1) / 2
    found = {
        "edges": degrees.sum() / 2,
        "triangles": triangles.sum() / 3,
        "assortativity": np.corrcoef(degrees[np.array(matrix.nonzero())])[0, 1],
        "clustering": (triangles / np.maximum(wedges, 1))[degrees > 0].mean(),
    }
    if every:
        starts = np.random.default_rng(0).choice(len(degrees), PATH_SOURCES, replace=False)
        lengths = shortest_path(matrix, unweighted=True, indices=starts)
        found["transitivity"] = triangles.sum() / wedges.sum()
        found["modularity"] = nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0))
        found["path length"] = lengths[np.isfinite(lengths) & (lengths > 0)].mean()
    return found


@cache
def _original(name: str, every: bool) -> tuple[nx.Graph, dict[str, float]]:
    graph = UNLIKE_GRAPHS[name]() if name in UNLIKE_GRAPHS else load(name)
    return graph, measures(graph, every)


def _errors(name: str, total: float, draw: int, every: bool) -> dict[str, float | str]:
    graph, true = _original(name, every)
    run = wl.synthesize(wl.measure_graph(protect(graph, draw), spend=total), seed=draw, progress=False)
    synthetic = run.graph
    found = measures(synthetic, every)
    errors = {
        k: 100 * (found[k] / max(true[k], 1) - 1) if k in IN_PERCENT else found[k] - true[k] for k in true
    }
    if every:
        errors["degrees"] = ks_2samp(
            *([d for _, d in g.degree if d] for g in (graph, synthetic)), method="asymp"
        ).statistic
    extra = {"triangles, count": found["triangles"] - true["triangles"], "true triangles": true["triangles"]}
    return {"graph": name, "total": total, **errors, **extra}


def median_errors(
    names: Sequence[str], totals: Sequence[float], draws: int | dict[str, int], every: bool = False
) -> pd.DataFrame:
    repeats = draws if isinstance(draws, dict) else dict.fromkeys(names, draws)
    jobs = [(name, total, draw, every) for name in names for total in totals for draw in range(repeats[name])]
    errors = pd.DataFrame(on_all_cores(_errors, jobs)).set_index(["graph", "total"])
    return errors.abs().groupby(level=["graph", "total"], sort=False).median()


def _show(errors: pd.DataFrame, columns: Sequence[str]) -> None:
    def text(column: str, value: float) -> str:
        return (
            f"{value:.2f}%"
            if column in IN_PERCENT
            else f"{value:,.0f}"
            if "triangles" in column
            else f"{value:.3f}"
        )

    show(
        {"graph": name, "total": total} | {column: text(column, row[column]) for column in columns}
        for (name, total), row in errors.iterrows()
    )


def headline(options: argparse.Namespace) -> None:
    _show(median_errors(REAL, [1.4], options.draws), HEADLINE)


def no_structure(options: argparse.Namespace) -> None:
    errors = median_errors([*(f"{name} shuffled" for name in REAL), "Gnutella"], [1.4], options.draws)
    _show(errors, ["true triangles", "triangles, count", "assortativity", "clustering"])


def generated(options: argparse.Namespace) -> None:
    errors = median_errors(list(UNLIKE_GRAPHS), [1.4], options.draws)
    _show(errors, ["true triangles", "triangles, count", *HEADLINE])


def totals(options: argparse.Namespace) -> None:
    # Large graphs take most of the time, and vary least between draws.
    draws = {
        name: options.draws if len(load(name).edges) < 50_000 else -(-options.draws // 5) for name in REAL
    }
    errors = median_errors(REAL, TOTALS, draws, every=True)
    _show(errors, [*HEADLINE, "degrees", "transitivity", "modularity", "path length"])
    panels = {
        f"{column} error{', %' * (column in IN_PERCENT)}": {n: (TOTALS, errors.loc[n, column]) for n in REAL}
        for column in HEADLINE
    }
    plot_lines(options, "accuracy", panels, "total privacy spend", logarithmic=True)


if __name__ == "__main__":
    run_parts(__doc__, {"headline": headline, "null": no_structure, "generated": generated, "totals": totals})
