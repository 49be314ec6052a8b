"""Scores the default recipe and search. Every measure is computed by NetworkX or SciPy.

The recipe's constants were chosen with some graphs in view. The others were held out, and are shown apart.
"""

import argparse
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import generated
import networkx as nx
import numpy as np
import pandas as pd
from common import load, on_all_cores, plot_lines, protect, run_parts, show
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.stats import ks_2samp

import wpinq_lab as wl

TUNED_ON = ("GrQc", "HepPh", "Caltech", "Facebook", "Cora", "primary school")
HELD_OUT = ("HepTh", "Enron", "Gnutella", "Haverford", "Facebook pages", "Arenas e-mail")
# These are looked for in the data folder and beside it, and left out if they are missing.
OTHER_FILES = {
    "Cora": "cora.edges.csv.gz",
    "primary school": "primary_school.edges.csv.gz",
    "Haverford": "haverford76.edges.csv.gz",
    "Facebook pages": "facebook_pages.edges.csv.gz",
    "Arenas e-mail": "out.arenas-email",
}
GENERATED = generated.TUNED_ON | generated.HELD_OUT
TOTALS = (0.1, 0.35, 0.7, 1.4, 10)
IN_PERCENT = ("edges", "triangles", "largest k-core", "path length")
HEADLINE = ["edges", "triangles", "assortativity", "clustering"]
UNMEASURED = ["largest k-core", "giant component", "outbreak size", "path length"]
PATH_SOURCES, OUTBREAKS = 40, 20
# Large graphs take most of the time, and vary least between draws.
LARGE = 50_000


def measures(graph: nx.Graph) -> dict[str, float]:
    graph = graph.subgraph(node for node, degree in graph.degree if degree).copy()
    matrix = nx.to_scipy_sparse_array(graph, weight=None, dtype=float)
    degrees, rng = matrix.sum(axis=1), np.random.default_rng(0)
    triangles, wedges = (matrix @ matrix).multiply(matrix).sum(axis=1) / 2, degrees * (degrees - 1) / 2
    lengths = shortest_path(matrix, unweighted=True, indices=rng.choice(len(degrees), PATH_SOURCES))
    return {
        "edges": degrees.sum() / 2,
        "triangles": triangles.sum() / 3,
        "assortativity": np.corrcoef(degrees[np.array(matrix.nonzero())])[0, 1],
        "clustering": (triangles / np.maximum(wedges, 1)).mean(),
        "largest k-core": max(nx.core_number(graph).values()),
        "giant component": _component_shares(matrix).max(),
        "outbreak size": np.mean([_outbreak_size(matrix, rng) for _ in range(OUTBREAKS)]),
        "path length": lengths[np.isfinite(lengths) & (lengths > 0)].mean(),
    }


def _component_shares(matrix: csr_array) -> np.ndarray:
    return np.bincount(connected_components(matrix, directed=False)[1]) / matrix.shape[0]


def _outbreak_size(matrix: csr_array, rng: np.random.Generator) -> float:
    """The mean share of nodes reached from a random one, if an edge transmits with chance 1 / mean degree."""
    passing = triu(matrix, format="csr")
    passing.data = rng.random(passing.nnz) < matrix.shape[0] / matrix.nnz
    passing.eliminate_zeros()
    return np.square(_component_shares(passing)).sum()


def _other_file(name: str) -> Path | None:
    return next(Path(os.environ["WPINQ_LAB_DATA"]).resolve().parent.rglob(OTHER_FILES[name]), None)


@cache
def graph_named(name: str) -> nx.Graph:
    if name in OTHER_FILES:
        return wl.read_graph(_other_file(name), quiet=True)
    return GENERATED[name]() if name in GENERATED else load(name)


@cache
def _truth(name: str) -> dict[str, float]:
    return measures(graph_named(name))


def _errors(name: str, total: float, draw: int) -> dict[str, float | str]:
    graph, true = graph_named(name), _truth(name)
    run = wl.synthesize(wl.measure_graph(protect(graph, draw), total, "layers"), seed=draw, progress=False)
    synthetic = run.graph
    found = measures(synthetic)
    errors = {
        k: 100 * (found[k] / max(true[k], 1) - 1) if k in IN_PERCENT else found[k] - true[k] for k in true
    }
    degrees = ([d for _, d in g.degree if d] for g in (graph, synthetic))
    errors["degrees"] = ks_2samp(*degrees, method="asymp").statistic
    extra = {"triangles, count": found["triangles"] - true["triangles"], "true triangles": true["triangles"]}
    return {"graph": name, "total": total, **errors, **extra}


def present(names: Sequence[str]) -> list[str]:
    return [name for name in names if name not in OTHER_FILES or _other_file(name)]


def median_errors(names: Sequence[str], totals: Sequence[float], draws: int) -> pd.DataFrame:
    repeats = {
        name: draws if len(graph_named(name).edges) < LARGE else -(-draws // 2) for name in present(names)
    }
    jobs = [(name, total, draw) for name in repeats for total in totals for draw in range(repeats[name])]
    errors = pd.DataFrame(on_all_cores(_errors, jobs)).set_index(["graph", "total"])
    return errors.abs().groupby(level=["graph", "total"], sort=False).median()


def _show(errors: pd.DataFrame, columns: Sequence[str]) -> None:
    def text(column: str, value: float) -> str:
        if column in IN_PERCENT:
            return f"{value:.{2 if column in HEADLINE else 0}f}%"
        return f"{value:,.0f}" if "triangles" in column else f"{value:.3f}"

    show(
        {"graph": name, "total": total} | {column: text(column, row[column]) for column in columns}
        for (name, total), row in errors.iterrows()
    )


def tuned_on(options: argparse.Namespace) -> None:
    _show(median_errors([*TUNED_ON, *generated.TUNED_ON], [1.4], options.draws), HEADLINE + UNMEASURED)


def held_out(options: argparse.Namespace) -> None:
    _show(median_errors([*HELD_OUT, *generated.HELD_OUT], [1.4], options.draws), HEADLINE + UNMEASURED)


def no_structure(options: argparse.Namespace) -> None:
    errors = median_errors([f"{name} shuffled" for name in ("GrQc", "Caltech")], [1.4], options.draws)
    _show(errors, ["true triangles", "triangles, count", "assortativity", "clustering"])


def totals(options: argparse.Namespace) -> None:
    names = ("GrQc", "HepTh", "Caltech")
    errors = median_errors(names, TOTALS, min(options.draws, 3))
    _show(errors, [*HEADLINE, "degrees"])
    panels = {
        f"{column} error{', %' * (column in IN_PERCENT)}": {n: (TOTALS, errors.loc[n, column]) for n in names}
        for column in HEADLINE
    }
    plot_lines(options, "accuracy", panels, "total privacy spend", logarithmic=True)


if __name__ == "__main__":
    run_parts(__doc__, {"tuned": tuned_on, "held-out": held_out, "null": no_structure, "totals": totals})
