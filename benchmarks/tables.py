"""A synthetic table: seven of Adult's categorical columns, from their 21 two-way marginals at a total of 1.

The session is private, and every argument has its default. The error is the total variation distance between
a true and a synthetic marginal, averaged over the marginals. The time is from the file to the frame.
"""

import argparse
import json
import time
from collections.abc import Sequence
from itertools import combinations, product
from pathlib import Path
from statistics import mean

import pandas as pd
from common import in_fresh_process, run_parts, show

import wpinq_lab as wl

COLUMNS = ["workclass", "education-num", "marital-status", "occupation", "relationship", "race", "sex"]
PAIRS = list(combinations(COLUMNS, 2))


def synthetic(data: Path, is_released: bool) -> tuple[pd.DataFrame, float, int]:
    """The frame, the seconds that it took, and the steps."""
    began = time.perf_counter()
    sizes = json.loads((data / "adult-domain.json").read_text())
    domain = {name: range(sizes[name]) for name in COLUMNS}
    rows = wl.Session().protect(data / "adult.csv.gz", budget=1, columns=COLUMNS)
    marginals = {
        (a, b): rows.select(lambda row, a=a, b=b: (row[a], row[b])).noisy_count(spend=1 / len(PAIRS))
        for a, b in PAIRS
    }
    release = wl.Release([(m, product(domain[a], domain[b])) for (a, b), m in marginals.items()])
    measured = release if is_released else list(marginals.values())
    run = wl.synthesize(measured, walk=wl.walks.Replace(domain))
    return run.frame, time.perf_counter() - began, run.steps


def distances(one: pd.DataFrame, other: pd.DataFrame, width: int) -> list[float]:
    def distance(columns: Sequence[str]) -> float:
        first, second = (frame.value_counts(list(columns), normalize=True) for frame in (one, other))
        return float(first.sub(second, fill_value=0).abs().sum() / 2)

    return [distance(columns) for columns in combinations(COLUMNS, width)]


def adult(options: argparse.Namespace) -> None:
    true = pd.read_csv(options.data / "adult.csv.gz", usecols=COLUMNS)
    rows = []
    for source in ("a release", "live measurements"):
        for _ in range(options.draws):
            frame, seconds, steps = in_fresh_process(synthetic, options.data, source == "a release")
            pairs = distances(true, frame, 2)
            rows.append(
                {
                    "fitted to": source,
                    f"rows (true: {len(true):,})": f"{len(frame):,}",
                    "mean error": f"{mean(pairs):.4f}",
                    "worst": f"{max(pairs):.4f}",
                    "three-way, not measured": f"{mean(distances(true, frame, 3)):.4f}",
                    "steps": f"{steps:,}",
                    "seconds": f"{seconds:.1f}",
                }
            )
    show(rows)


if __name__ == "__main__":
    run_parts(__doc__, {"adult": adult}, draws=3)
