"""The experiments of the paper's section 5, with its recipe, its uniform swaps and its pow."""

import argparse
import time
from itertools import product
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from common import in_fresh_process, load, on_all_cores, peak_megabytes, plot_lines, protect, run_parts, show
from generated import preferential_attachment

import wpinq_lab as wl

STEPS = 5_000_000
SETTINGS: dict[str, Any] = {"walk": "swap", "pow": 10_000, "progress": False}
PUBLISHED = {  # triangles in the seed graph, and after the chain
    "GrQc": (643, 35_201),
    "HepPh": (248_629, 2_723_633),
    "HepTh": (222, 16_889),
    "Caltech": (45_170, 129_475),
}


def fit_by_intersect(name: str, draw: int, epsilon: float = 0.1) -> pd.DataFrame:
    release = wl.measure_graph(protect(load(name), draw), spend=round(14 * epsilon, 6), recipe="tbi")
    return wl.synthesize(release, steps=STEPS, seed=draw, **SETTINGS).trace


def fit_by_degree(name: str, bucket: int) -> pd.DataFrame:
    edges = protect(load(name))
    degrees = wl.measure_graph(edges, spend=0.6, recipe="degrees")
    triangles = wl.queries.triangles_by_degree(edges, bucket).noisy_count(epsilon=0.1)
    return wl.synthesize([degrees, triangles], steps=STEPS, seed=0, **SETTINGS).trace


def _line(trace: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return trace.step / 1e6, trace.triangles


def triangle_table(options: argparse.Namespace) -> None:
    """Also real against shuffled graphs."""
    jobs = [*product(PUBLISHED, range(options.draws)), *((f"{name} shuffled", 0) for name in PUBLISHED)]
    traces = dict(zip(jobs, on_all_cores(fit_by_intersect, jobs), strict=True))
    rows, panels = [], {}
    for name, (seed, fitted) in PUBLISHED.items():
        ends = np.median(
            [traces[name, draw].triangles.iloc[[0, -1]] for draw in range(options.draws)], axis=0
        )
        twin = traces[f"{name} shuffled", 0]
        figures = {
            "seed, paper": seed,
            "seed, here": ends[0],
            "fitted, paper": fitted,
            "fitted, here": ends[1],
            "true": sum(nx.triangles(load(name)).values()) // 3,
            "shuffled, fitted": twin.triangles.iloc[-1],
            "shuffled, true": sum(nx.triangles(load(f"{name} shuffled")).values()) // 3,
        }
        rows.append({"triangles": name} | {column: f"{value:,.0f}" for column, value in figures.items()})
        panels[f"{name}: triangles"] = {"real": _line(traces[name, 0]), "shuffled": _line(twin)}
    show(rows)
    plot_lines(options, "real-and-shuffled", panels, "million steps")


def buckets(options: argparse.Namespace) -> None:
    names, sizes = ("GrQc", "GrQc shuffled"), (1, 20)
    jobs = list(product(names, sizes))
    traces = dict(zip(jobs, on_all_cores(fit_by_degree, jobs), strict=True))
    show(
        {"bucket": size} | {n: f"{traces[n, size].triangles.iloc[-1]:,.0f}" for n in names} for size in sizes
    )
    panels = {f"triangles, buckets of {size}": {n: _line(traces[n, size]) for n in names} for size in sizes}
    plot_lines(options, "buckets", panels, "million steps")


def epsilon_sweep(options: argparse.Namespace) -> None:
    names, epsilons = ("GrQc", "GrQc shuffled"), (0.01, 0.1, 1, 10)
    traces = on_all_cores(
        fit_by_intersect, [(n, d, e) for e in epsilons for n in names for d in range(options.draws)]
    )
    ends = np.reshape([trace.triangles.iloc[-1] for trace in traces], (len(epsilons), len(names), -1))
    show(
        {"epsilon": epsilon}
        | {n: f"{x.mean():,.0f} ± {x.std():,.0f}" for n, x in zip(names, row, strict=True)}
        for epsilon, row in zip(epsilons, ends, strict=True)
    )


def _scaling_run(exponent: float | None) -> dict[str, str]:
    graph = (
        np.array(load("Epinions").edges) if exponent is None else preferential_attachment(100_000, exponent)
    )
    release = wl.measure_graph(protect(graph), spend=1.4, recipe="tbi")
    run = wl.synthesize(release, steps=1, seed=0, **SETTINGS)
    began = time.perf_counter()
    run.extend(STEPS)
    speed, degrees = STEPS / (time.perf_counter() - began), np.bincount(graph.ravel())
    return {
        "graph": "Epinions" if exponent is None else f"attachment, exponent {exponent}",
        "edges": f"{len(graph):,}",
        "sum of d², millions": f"{degrees @ degrees / 1e6:.0f}",
        "steps/s": f"{speed:,.0f}",
        "peak MB": f"{peak_megabytes():,.0f}",
    }


def scaling(options: argparse.Namespace) -> None:
    show(in_fresh_process(_scaling_run, exponent) for exponent in (0.5, 0.55, 0.6, 0.65, 0.7, None))


if __name__ == "__main__":
    run_parts(
        __doc__,
        {"triangles": triangle_table, "buckets": buckets, "epsilon": epsilon_sweep, "scaling": scaling},
    )
