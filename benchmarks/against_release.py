"""Times the whole default job beside an earlier release, which it takes from this repository's history.

    python benchmarks/against_release.py DATA [--release 4c21221] [--only HepPh Enron] [--draws 1]

A job is a fresh process that reads the file, measures it at a total of 1.4 and synthesizes a graph. The two
versions take turns, after a small job that compiles their kernels.
"""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
from common import NAMES, show

REPOSITORY = Path(__file__).resolve().parent.parent
LEAST_RATIO = 2.5
JOB = """\
import sys, wpinq_lab as wl
file, draw = sys.argv[1], int(sys.argv[2])
edges = wl.Session.rehearsal(seed=draw).protect_graph(file, budget=2)
run = wl.synthesize(wl.measure_graph(edges, 1.4, "layers"), seed=draw, progress=False)
print(run.trace.triangles.iloc[-1])"""


def check_out(release: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", release], cwd=REPOSITORY, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def job(source: Path, file: Path, draw: int) -> tuple[float, float, float]:
    """Its seconds on the clock and on the processors, and the triangles that it made."""
    command, environment = [sys.executable, "-c", JOB, str(file), str(draw)], {"PYTHONPATH": str(source)}
    began, used = time.perf_counter(), _processor_seconds()
    done = subprocess.run(
        command, cwd=source, env=os.environ | environment, stdout=subprocess.PIPE, check=True
    )
    return time.perf_counter() - began, _processor_seconds() - used, json.loads(done.stdout)


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds the graphs")
    parser.add_argument("--release", default="4c21221", help="the commit to compare with")
    parser.add_argument("--only", nargs="+", choices=list(NAMES), default=["HepPh", "Enron"])
    parser.add_argument("--draws", type=int, default=1, help="repeats of each job")
    options = parser.parse_args()

    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        sources = check_out(options.release, Path(folder, "release")), REPOSITORY
        nx.write_edgelist(nx.connected_caveman_graph(200, 10), small := Path(folder, "small.txt"), data=False)
        for source in sources:
            job(source, small, 0)
        for name in options.only:
            (file,) = options.data.resolve().glob(f"{NAMES[name]}.*")
            jobs = [[job(source, file, draw) for source in sources] for draw in range(options.draws)]
            then, now = np.median(jobs, axis=0)
            ratios.append(then[0] / now[0])
            rows.append(
                {
                    "graph": name,
                    f"{options.release}, s": f"{then[0]:.1f}",
                    "now, s": f"{now[0]:.1f}",
                    "times faster": f"{ratios[-1]:.1f}",
                    "the same in processor time": f"{then[1] / now[1]:.1f}",
                    "triangles then": f"{then[2]:,.0f}",
                    "triangles now": f"{now[2]:,.0f}",
                }
            )
    show(rows)
    return 0 if min(ratios) >= LEAST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
