"""Protecting a large edge list, against pandas.read_csv and a NumPy de-duplication.

    python benchmarks/reading.py [--edges 1000000] [--repeats 3]

Each reading runs in a fresh process, after its imports and a small warm-up. Time is the best of the repeats.
Memory is the peak that tracemalloc sees, NumPy's arrays included, in a reading that is not timed.
"""

import argparse
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from common import in_fresh_process

import wpinq_lab as wl

GROWTH = 10
MAX_TIME_RATIO = 2
# Sorting is n log n, and the larger arrays no longer fit in the processor's cache.
MAX_GROWTH_RATIO = 1.5 * GROWTH
EDGES_PER_NODE = 10


def write_edge_list(path: Path, edges: int) -> Path:
    """Random pairs in SNAP's layout, with the repeats and self-loops that chance brings."""
    pairs = np.random.default_rng(0).integers(max(edges // EDGES_PER_NODE, 2), size=(edges, 2))
    pd.DataFrame(pairs).to_csv(path, sep="\t", index=False, header=["# FromNodeId", "ToNodeId"])
    return path


def with_pandas(path: Path) -> np.ndarray:
    a, b = pd.read_csv(path, sep="\t", comment="#", header=None).to_numpy().T
    # One sort of packed keys. np.unique, by rows or by keys, would be a slower opponent.
    keys = np.sort((np.minimum(a, b) << 32 | np.maximum(a, b))[a != b])
    return keys[np.diff(keys, prepend=-1) != 0]


def with_wpinq(path: Path) -> wl.Dataset:
    return wl.Session().protect_graph(path, budget=1, name="edges")


def measure(read, path: Path, warm_up: Path, repeats: int) -> tuple[float, int]:
    read(warm_up)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        read(path)
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    read(path)
    return min(times), tracemalloc.get_traced_memory()[1]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--edges", type=int, default=1_000_000, help="lines in the smaller file")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    results = {}
    with tempfile.TemporaryDirectory() as folder:
        warm_up = write_edge_list(Path(folder, "warm-up.txt"), 1_000)
        if len(with_pandas(warm_up)) != wl.read_graph(warm_up, quiet=True).number_of_edges():
            sys.exit("The two readers disagree on the number of edges.")
        print(f"{'lines':>12}  {'reader':<16}{'seconds':>9}{'peak MB':>9}")
        for edges in (options.edges, GROWTH * options.edges):
            path = write_edge_list(Path(folder, "edges.txt"), edges)
            for name, read in (("pandas + NumPy", with_pandas), ("protect_graph", with_wpinq)):
                seconds, peak = results[read, edges] = in_fresh_process(
                    measure, read, path, warm_up, options.repeats
                )
                print(f"{edges:>12,}  {name:<16}{seconds:>9.3f}{peak / 1e6:>9.1f}")

    small, large = results[with_wpinq, options.edges], results[with_wpinq, GROWTH * options.edges]
    ratios = [
        ("time against pandas + NumPy", small[0] / results[with_pandas, options.edges][0], MAX_TIME_RATIO),
        (f"time for {GROWTH} times the edges", large[0] / small[0], MAX_GROWTH_RATIO),
        (f"memory for {GROWTH} times the edges", large[1] / small[1], MAX_GROWTH_RATIO),
    ]
    for name, ratio, _ in ratios:
        print(f"{name}: {ratio:.2f}x")
    return int(any(ratio > limit for _, ratio, limit in ratios))


if __name__ == "__main__":
    sys.exit(main())
