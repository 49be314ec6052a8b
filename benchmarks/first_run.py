"""What compiling adds to a first run: the quick start in a new kernel, with an empty cache and a full one.

    python benchmarks/first_run.py [--repeats 3]

The cells follow each other at once, as in Run All, so no compiling hides behind a user's typing.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time

import nbformat
from nbclient import NotebookClient

MAX_RATIO = 5
CELLS = [
    "%load_ext wpinq_lab\nimport wpinq_lab as wl",
    "edges = wl.Session.rehearsal(seed=0).protect_graph(wl.datasets.sample(), budget=2)",
    "run = wl.synthesize(wl.measure_graph(edges, spend=1.4), seed=0)",
]
_REST_OF_THE_WARM_UP = 45  # seconds, in which the kernels for groups and other queries are compiled


def seconds(cache: str) -> float:
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    client = NotebookClient(notebook)
    with client.setup_kernel(env=os.environ | {"NUMBA_CACHE_DIR": cache}):
        began = time.perf_counter()
        for index, cell in enumerate(notebook.cells):
            client.execute_cell(cell, index)
        return time.perf_counter() - began


def main() -> int:
    parser = argparse.ArgumentParser(description="Time a first run against a later one.")
    parser.add_argument("--repeats", type=int, default=3)
    ratios = []
    for _ in range(parser.parse_args().repeats):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
            first = seconds(cache)
            time.sleep(_REST_OF_THE_WARM_UP)
            later = seconds(cache)
        ratios.append(first / later)
        print(f"first run {first:.1f} s, later run {later:.1f} s, ratio {ratios[-1]:.1f}")
    return 0 if statistics.median(ratios) <= MAX_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
