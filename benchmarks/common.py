"""What the benchmarks share: the data folder, tables, plots and fresh processes."""

import argparse
import multiprocessing
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

import wpinq_lab as wl
from wpinq_lab.notebook.graphics.charts import Chart, Series, chart_svg
from wpinq_lab.notebook.graphics.markup import svg, svg_file, tag

# The benchmarks measure for themselves what these cautions say.
warnings.filterwarnings("ignore", "The release cannot pin down|The fit is poor|.* is not fitted closely")

_PANEL_WIDTH, _PANEL_HEIGHT = 300, 260

NAMES = {
    "GrQc": "ca-GrQc",
    "HepTh": "ca-HepTh",
    "HepPh": "ca-HepPh",
    "Caltech": "socfb-Caltech36",
    "Facebook": "facebook_combined",
    "Epinions": "soc-Epinions1",
    "Enron": "email-Enron",
    "Gnutella": "p2p-Gnutella08",
}


def run_parts(
    description: str, parts: dict[str, Callable[[argparse.Namespace], None]], draws: int = 5
) -> None:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "data", type=Path, help="the folder that holds the graphs, under their published names"
    )
    parser.add_argument(
        "--only", nargs="+", choices=list(parts), default=list(parts), help="the parts to run"
    )
    parser.add_argument("--draws", type=int, default=draws, help="repeats of each run")
    parser.add_argument("--plots", type=Path, help="a folder for the plots")
    options = parser.parse_args()
    os.environ["WPINQ_LAB_DATA"] = str(options.data)
    for name in options.only:
        print(f"\n## {name}\n", flush=True)
        parts[name](options)


@cache
def load(name: str) -> nx.Graph:
    """One of NAMES, or such a name followed by " shuffled"."""
    if name.endswith(" shuffled"):
        return wl.datasets.shuffled(load(name.removesuffix(" shuffled")), seed=0)
    return wl.datasets.load(NAMES[name])


def protect(graph: Any, draw: int = 0, **options: Any) -> wl.Dataset:
    """A rehearsal's noise has the same law as a private session's, and can be repeated."""
    return wl.Session.rehearsal(seed=draw).protect_graph(graph, budget=1000, name="edges", **options)


def on_all_cores(work: Callable[..., Any], jobs: Iterable[Sequence[Any]]) -> list[Any]:
    """For figures that are not times."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(work, *zip(*jobs, strict=True)))


def in_fresh_process(work: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_megabytes() -> float:
    """The most that this process has held in memory. Linux only."""
    (line,) = (
        line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM")
    )
    return int(line.split()[1]) * 1024 / 1e6


def show(rows: Iterable[dict[str, Any]]) -> None:
    """Prints a Markdown table."""
    table = pd.DataFrame(rows).fillna("")
    lines = [list(table.columns), ["---", *["--:"] * (table.shape[1] - 1)], *table.to_numpy().tolist()]
    print("\n".join(f"| {' | '.join(map(str, line))} |" for line in lines), end="\n\n", flush=True)


def plot_lines(
    options: argparse.Namespace,
    name: str,
    panels: dict[str, dict[str, tuple[Any, Any]]],
    x_label: str,
    logarithmic: bool = False,
) -> None:
    """One panel per title, one line per label."""
    if options.plots is None:
        return
    pictures = []
    for column, (title, lines) in enumerate(panels.items()):
        series = [Series(label, list(x), list(y), style=i) for i, (label, (x, y)) in enumerate(lines.items())]
        chart = Chart(title, x_label, series, log_x=logarithmic, log_y=logarithmic, width=_PANEL_WIDTH)
        pictures.append(tag("g", chart_svg(chart), transform=f"translate({column * _PANEL_WIDTH})"))
    whole = svg(len(panels) * _PANEL_WIDTH, _PANEL_HEIGHT, *pictures)
    (options.plots / f"{name}.svg").write_text(svg_file(whole), encoding="utf-8")
