"""What the live trace costs a run, in a real JupyterLab with Chromium drawing it on the same machine.

    python benchmarks/drawing.py [--steps 10000000] [--repeats 3]

The same seeded run is made with and without its trace, in turns. A shared machine's speed varies by more than
the trace costs, so each run's time on the clock is divided by the processor time that its own steps took.
That counts all the waiting which drawing causes, but not a step that is slowed by a colder cache.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.browser.lab import find_browser, open_lab

MAX_RATIO = 1.1
SETUP = """\
import time, wpinq_lab as wl
from wpinq_lab.synthesis.chains.kernel import CompiledChain

def timed(chain, *arguments, advance=CompiledChain.advance):
    began, accepted = time.thread_time(), advance(chain, *arguments)
    in_steps.append(time.thread_time() - began)
    return accepted

CompiledChain.advance, in_steps = timed, []
edges = wl.Session.rehearsal(seed=0).protect_graph(wl.datasets.sample(), budget=2)
release = wl.measure_graph(edges, spend=1.4)
warm_up = wl.synthesize(release, steps=1000, seed=0)"""
TIMED = """\
began, in_steps = time.perf_counter(), []
wl.synthesize(release, steps={steps}, seed=0, progress={progress})
stretch = (time.perf_counter() - began) / sum(in_steps)"""


def main() -> int:
    parser = argparse.ArgumentParser(description="Time a run with and without its live trace.")
    parser.add_argument("--steps", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if find_browser() is None:
        parser.error("this needs Chromium on PATH")

    stretches: dict[bool, list[float]] = {False: [], True: []}
    with tempfile.TemporaryDirectory() as home, open_lab(Path(home)) as lab:
        lab.create(
            "drawing.ipynb", SETUP, *(TIMED.format(steps=options.steps, progress=p) for p in stretches)
        )
        lab.run(0).locator(".wl-chart").first.wait_for()
        for _ in range(options.repeats):
            for cell, drawn in enumerate(stretches, start=1):
                output = lab.run(cell)
                if drawn:
                    output.locator(".wl-chart").first.wait_for(state="attached")
                stretches[drawn].append(float(lab.value("globals().pop('stretch')")))

    for drawn, found in stretches.items():
        label = "with the trace" if drawn else "without"
        print(f"{label:15} clock time over time in steps: {min(found):.3f} to {max(found):.3f}")
    ratio = statistics.median(stretches[True]) / statistics.median(stretches[False])
    print(f"ratio of the medians: {ratio:.3f}")
    return 0 if ratio <= MAX_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
