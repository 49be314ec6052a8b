"""The dataflow engine's speed, set-up time and memory. Keep the machine otherwise idle.

Each speed is also given as a share of the single-purpose kernel's on GrQc, measured in the same run.
"""

import argparse
import itertools
import json
import math
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import single_purpose
from common import load, protect, run_parts, show

import wpinq_lab as wl
from wpinq_lab.engine.dataflow.kernels.flows import Memory
from wpinq_lab.engine.dataflow.network import Dataflow
from wpinq_lab.privacy import plan_of
from wpinq_lab.synthesis.moves.states import as_edge_list

POW = 10_000
# Each timing goes on for about this long.
SECONDS = 2.0


class Case(NamedTuple):
    queries: list[wl.Dataset]
    epsilon: float
    start: Any
    walk: Any
    engine: str = "auto"


def triangles(data: Path) -> Case:
    query = wl.queries.triangles_by_intersect(protect(load("GrQc")))
    return Case([query], 0.1, load("GrQc shuffled"), "swap", "dataflow")


def closed_paths(data: Path) -> Case:
    """GrQc's edges both ways are 28,968 arcs. A node's label begins with one of four letters."""

    def labelled(graph: nx.Graph) -> nx.DiGraph:
        return nx.relabel_nodes(graph.to_directed(), lambda node: f"{'abcd'[node % 4]}{node}")

    arcs = wl.Session.rehearsal(seed=0).protect_graph(labelled(load("GrQc")), budget=1000, directed=True)
    paths = arcs.join(arcs, lambda x: x.dst, lambda y: y.src, lambda x, y: (x.src, x.dst, y.dst))
    closed = paths.select(lambda p: (p[1], p[2], p[0])).intersect(paths)
    query = closed.select(lambda p: f"{p[0][0]}-{p[1][0]}-{p[2][0]}")
    return Case([query], 0.1, labelled(load("GrQc shuffled")), "swap")


def marginals(data: Path) -> Case:
    table, sizes = pd.read_csv(data / "adult.csv.gz"), json.loads((data / "adult-domain.json").read_text())
    rows = wl.Session.rehearsal(seed=0).protect(table, budget=1000)
    pairs = itertools.pairwise(range(table.shape[1]))
    queries = [rows.select(lambda row, i=i, j=j: (row[i], row[j])) for i, j in pairs]
    walk = wl.walks.Replace({column: range(sizes[column]) for column in table}, size=len(table))
    return Case(queries, 1 / len(queries), None, walk)


def mixed(data: Path) -> Case:
    edges = protect(load("GrQc"))
    queries = [wl.queries.triangles_by_intersect(edges), edges.select(lambda e: (e.src % 7, e.dst % 7))]
    return Case(queries, 0.1, load("GrQc shuffled"), "swap")


CASES: dict[str, Callable[[Path], Case]] = {
    'triangles by intersect on GrQc, with `engine="dataflow"`': triangles,
    "closed directed paths, keyed by a text made from node labels": closed_paths,
    "Adult, thirteen two-way marginals, replacing rows": marginals,
    "compiled triangles beside a query that reads labels": mixed,
}


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


@cache
def single_purpose_rate(draws: int, steps: int = 3_000_000) -> float:
    def fit(steps: int) -> float:
        arrays = single_purpose.arrays_of(load("GrQc shuffled"))
        return seconds(lambda: single_purpose.fit(arrays, 0.0, 10_000.0, POW / 10, steps))

    fit(1)
    return steps / min(fit(steps) for _ in range(draws))


def timed(case: Case, draws: int) -> tuple[float, float]:
    """The seconds of setting up, and steps a second through `Run.extend`, trace and all."""
    measured = [query.noisy_count(epsilon=case.epsilon) for query in case.queries]
    settings = {"start": case.start, "walk": case.walk, "engine": case.engine, "seed": 0, "progress": False}
    # The first run loads the kernels and works out the secret's true answers.
    wl.synthesize(measured, steps=1, **settings)
    began = time.process_time()
    run = wl.synthesize(measured, pow=POW, steps=10**12, background=True, **settings)
    while not run.steps and run.status == "running":
        time.sleep(0.01)
    run.stop()
    set_up = time.process_time() - began
    steps = round(10_000 * SECONDS / seconds(lambda: run.extend(10_000).wait()))
    return set_up, steps / min(seconds(lambda: run.extend(steps).wait()) for _ in range(draws))


def speed(options: argparse.Namespace) -> None:
    rows, baseline = [], single_purpose_rate(options.draws)
    for name, build in CASES.items():
        set_up, rate = timed(build(options.data), options.draws)
        share = f"1/{baseline / rate:,.{int(baseline < 10 * rate)}f}"
        rows.append({"query": name, "steps/s": f"{rate:,.0f}", "share": share, "set-up, s": f"{set_up:.1f}"})
    show([*rows, {"query": "the single-purpose kernel", "steps/s": f"{baseline:,.0f}", "share": "1"}])


def memory(options: argparse.Namespace) -> None:
    rows, graph = [], as_edge_list(load("GrQc"))
    for query in (
        wl.queries.triangles_by_intersect,
        wl.queries.joint_degrees,
        wl.queries.triangles_by_degree,
    ):
        plan, counter = plan_of(query(protect(nx.path_graph(2)))), Memory(math.inf)
        flow = Dataflow([plan], {"edges": graph}, {"edges": 2 * len(graph.edges)}, counter)
        records = sum(np.count_nonzero(table.slots) for table in flow.circuit.tables)
        sizes = {"MB": f"{counter.used / 1e6:,.0f}", "bytes each": f"{counter.used / records:.0f}"}
        rows.append({"query on GrQc": query.__name__, "stored records": f"{records:,}", **sizes})
    show(rows)


if __name__ == "__main__":
    run_parts(__doc__, {"speed": speed, "memory": memory}, draws=3)
