"""What the live trace costs a run, in a real JupyterLab with Chromium drawing it on the same machine.

    python benchmarks/drawing.py [--steps 5000000] [--repeats 5]

The same seeded run is made with and without its trace, in turns. The cost is the ratio of the best times.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.browser.lab import find_browser, open_lab

MAX_RATIO = 1.1
SETUP = """\
import time, wpinq_lab as wl
edges = wl.Session.rehearsal(seed=0).protect_graph(wl.datasets.sample(), budget=2)
release = wl.measure_graph(edges, spend=1.4)
warm_up = wl.synthesize(release, steps=1000, seed=0)"""
TIMED = """\
began = time.perf_counter()
wl.synthesize(release, steps={steps}, seed=0, progress={progress})
seconds = time.perf_counter() - began"""


def main() -> int:
    parser = argparse.ArgumentParser(description="Time a run with and without its live trace.")
    parser.add_argument("--steps", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if find_browser() is None:
        parser.error("this needs Chromium on PATH")

    times: dict[bool, list[float]] = {False: [], True: []}
    with tempfile.TemporaryDirectory() as home, open_lab(Path(home)) as lab:
        lab.create("drawing.ipynb", SETUP, *(TIMED.format(steps=options.steps, progress=p) for p in times))
        lab.run(0).locator(".js-plotly-plot").first.wait_for()
        for _ in range(options.repeats):
            for cell, drawn in enumerate(times, start=1):
                output = lab.run(cell)
                if drawn:
                    output.locator(".js-plotly-plot .js-line").first.wait_for(state="attached")
                times[drawn].append(float(lab.value("globals().pop('seconds')")))

    for drawn, seconds in times.items():
        label = "with the trace" if drawn else "without"
        print(f"{label:15} best {min(seconds):.2f} s, worst {max(seconds):.2f} s, {options.steps:,} steps")
    ratio = min(times[True]) / min(times[False])
    print(f"ratio {ratio:.3f} (at most {MAX_RATIO})")
    return 0 if ratio <= MAX_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
