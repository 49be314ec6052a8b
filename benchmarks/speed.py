"""Speed and memory, beside baselines measured in the same run. Keep the machine otherwise idle."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import single_purpose
from common import NAMES, in_fresh_process, load, peak_megabytes, protect, run_parts, show
from generated import preferential_attachment

import wpinq_lab as wl

POW = 10_000


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def rate(measured: wl.Measurement, start: nx.Graph, steps: int, warm_up: int) -> tuple[float, float]:
    """Steps a second through `Run.extend`, trace and all, and the seconds before that."""
    began = time.perf_counter()
    settings: dict[str, Any] = {"walk": "swap", "pow": POW, "seed": 0, "progress": False}
    run = wl.synthesize(measured, start=start, steps=warm_up, engine="compiled", **settings)
    before = time.perf_counter() - began
    return steps / seconds(lambda: run.extend(steps)), before


def against_single_purpose(options: argparse.Namespace) -> None:
    rows = []
    for name, steps in (("GrQc", 5_000_000), ("HepPh", 2_000_000), ("Epinions", 2_000_000)):
        start = load(f"{name} shuffled")
        measured = wl.queries.triangles_by_intersect(protect(load(name))).noisy_count(epsilon=0.1)
        fit = partial(single_purpose.fit, value=_tbi(start), target=measured["triangle"], stiffness=POW / 10)
        fit(single_purpose.arrays_of(start), steps=1)
        general, special = [], []
        for _ in range(options.draws):
            general.append(rate(measured, start, steps, warm_up=1)[0])
            arrays, began = single_purpose.arrays_of(start), time.perf_counter()
            value = fit(arrays, steps=steps)
            special.append(steps / (time.perf_counter() - began))
        if not np.isclose(value, _tbi(np.column_stack([arrays.owner, arrays.neighbours]))):
            sys.exit("The single-purpose kernel has lost track of its query.")
        rates = {"compiled, steps/s": f"{max(general):,.0f}", "single-purpose": f"{max(special):,.0f}"}
        rows.append({"graph": name, **rates, "ratio": f"{max(general) / max(special):.2f}"})
    show(rows)


def _tbi(graph: Any) -> float:
    return wl.queries.triangles_by_intersect(protect(graph)).peek()["triangle"]


def queries(options: argparse.Namespace) -> None:
    rows, speeds = [], []
    edges, start = protect(load("GrQc")), load("GrQc shuffled")
    for query, steps in (
        (wl.queries.triangles_by_intersect, 5_000_000),
        (wl.queries.joint_degrees, 5_000_000),
        (wl.queries.triangles_by_degree, 2_000_000),
        (wl.queries.squares_by_degree, 300_000),
    ):
        speed, before = rate(query(edges).noisy_count(epsilon=0.1), start, steps, warm_up=steps // 10)
        speeds.append(speed)
        rows.append(
            {
                "query": query.__name__,
                "steps/s": f"{speed:,.0f}",
                "times the first row": f"{speed / speeds[0]:.2f}",
                "set-up and warm-up, s": f"{before:.1f}",
            }
        )
    show(rows)


def _python(*arguments: str, **environment: str) -> float:
    command = [sys.executable, *arguments]
    return seconds(
        lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    )


def whole_job(options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:

        def job(name: str) -> float:
            (file,) = options.data.glob(f"{NAMES[name]}.*")
            arguments = ["synthesize", str(file), "--spend", "1.4", "--out", str(Path(folder, "out.txt"))]
            return _python("-c", "from wpinq_lab.cli import main; main()", *arguments, NUMBA_CACHE_DIR=folder)

        times = {"GrQc, compiling the kernels": job("GrQc")}
        for name in ("GrQc", "Facebook", "HepPh"):
            times[name] = float(np.median([job(name) for _ in range(options.draws)]))
    times["import wpinq_lab"] = min(_python("-c", "import wpinq_lab as wl; wl.Session()") for _ in range(5))
    show(
        {"job": name, "seconds": f"{s:.1f}", "times GrQc": f"{s / times['GrQc']:.2f}"}
        for name, s in times.items()
    )


def _job_in_memory(file: Path, steps: int) -> tuple[float, float]:
    def job() -> None:
        edges = wl.Session().protect_graph(file, budget=1.4)
        wl.synthesize(wl.measure_graph(edges, 1.4, "layers"), steps=steps, seed=0, progress=False)

    return seconds(job), peak_megabytes()


def memory(options: argparse.Namespace) -> None:
    rows, steps = [], 2_000_000
    with tempfile.TemporaryDirectory() as folder:
        files = {"Epinions": next(options.data.glob(f"{NAMES['Epinions']}.*"))}
        for name, nodes in (("1,000", 100), ("a million", 100_000), ("ten million", 1_000_000)):
            file = files[f"{name} edges"] = Path(folder, f"{nodes}.txt")
            pd.DataFrame(preferential_attachment(nodes, 0.7)).to_csv(file, sep=" ", header=False, index=False)
        results = {name: in_fresh_process(_job_in_memory, file, steps) for name, file in files.items()}
    for name, (took, peak) in results.items():
        times = peak / results["a million edges"][1]
        rows.append(
            {"graph": name, "seconds": f"{took:.0f}", "peak MB": f"{peak:,.0f}", "ratio": f"{times:.2f}"}
        )
    show(rows)


def tables(options: argparse.Namespace) -> None:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": np.arange(10**6), "town": rng.integers(1000, size=10**6)})

    def count() -> None:
        rows = wl.Session().protect(frame, budget=1, name="rows")
        rows.select(lambda row: row.town).noisy_count(epsilon=1).over(range(1000))

    private, plain = seconds(count), seconds(lambda: Counter(row.town for row in frame.itertuples()))
    show(
        [
            {
                "a million rows, counted by key, s": f"{private:.1f}",
                "times a Python loop": f"{private / plain:.1f}",
            }
        ]
    )


if __name__ == "__main__":
    parts = {"kernel": against_single_purpose, "queries": queries, "job": whole_job, "memory": memory}
    run_parts(__doc__, parts | {"tables": tables}, draws=3)
