"""Programs as users write them, in public names only, and the public surface as data.

A release's fixtures are what these programs stored when that release ran them. So a program here must never
be edited: add another. To make the fixtures of a release, put that release first on the path and run

    python programs.py fixtures/<commit>
"""

import argparse
import bisect
import importlib
import inspect
import json
import math
import re
import sys
import time
from pathlib import Path

import networkx as nx

import wpinq_lab as wl

RECIPES = ["layers", "tbi", "tbd", "jdd", "degrees"]
KARATE = nx.Graph(list(nx.karate_club_graph().edges))
ARCS = nx.DiGraph([(v, (v * k + 1) % 20) for v in range(20) for k in (2, 3, 7) if v != (v * k + 1) % 20])
ROWS = [(f"p{i}", 18 + i * 7 % 60, ["north", "south", "east"][i % 3], i / 8) for i in range(120)]
CLUB = {v: "ab"[v % 2] for v in KARATE}
CUTS = [2, 5, 11]


def band(edge):
    if edge.src is None:
        return -1
    for index, cut in enumerate(CUTS):
        if edge.src < cut:
            return index
    return 3


OF_AN_EDGE = [
    lambda e: e.src,
    lambda e: (e.src if e.src < 5 else 5) // 2,
    lambda e: (e.src > 1 or e.dst > 2) and e.src != 7,
    lambda e: int(2 < e.src < 9),
    lambda e: min(e.src, e.dst) % 3,
    lambda e: not e.src or e.dst is None,
    lambda e: CLUB[e.src] == CLUB[e.dst],
    lambda e: sum(e) % 4,
    lambda e: sum(e.src > cut for cut in CUTS),
    lambda e: bisect.bisect(CUTS, e.dst),
    lambda e: len({v % 3 for v in e}),
    lambda e: any(v in {0, 33} for v in e),
    lambda e: math.floor(math.log2(e.src + 1)),
    lambda e: len(f"{e.src}-{e.dst}") - 3,
    band,
]
OF_A_ROW = [
    lambda r: r[2].upper(),
    lambda r: f"{r[2]}:{r[1] // 40}",
    lambda r: "old" if r[1] >= 65 else "young" if r[1] < 30 else r[2],
    lambda r: re.sub(r"\d", "", r[0]),
    lambda r: round(sum((r[3], 0.1, 0.2)) / 10),
    lambda r: r[2].startswith(("n", "e")) and r[1] > 40,
]
KEYS = [0, 1, 2, 3, "NORTH", "north:0", "old", "p"]


def notebook(ledger):
    """Every noisy value that it shows, what it has spent, and its releases."""
    session = wl.Session(ledger=ledger)
    edges = session.protect_graph(KARATE, budget=500, name="edges")
    arcs = session.protect_graph(ARCS, budget=50, name="arcs", directed=True)
    rows = session.protect(ROWS, budget=50, name="rows")
    shown = {}

    releases = {recipe: wl.measure_graph(edges, spend=20, recipe=recipe) for recipe in RECIPES}
    releases["layers at 1.4"] = wl.measure_graph(edges, spend=1.4)
    for label, release in releases.items():
        for name in release:
            shown[f"{label}: {name}"] = release[name].over().value.tolist()

    def count(name, dataset, keys):
        measured = dataset.noisy_count(epsilon=1, name=name)
        shown[name] = [measured[key] for key in keys]
        return measured, keys

    for index, function in enumerate(OF_AN_EDGE):
        count(f"edge function {index}", edges.select(function), KEYS)
    for index, function in enumerate(OF_A_ROW):
        count(f"row function {index}", rows.select(function), KEYS)
    count("motif", wl.queries.motif(edges, nx.cycle_graph(4)), ["motif"])
    count("squares", wl.queries.squares_by_degree(edges, bucket=8), [(0, 0, 0, 0), (0, 0, 1, 2)])
    count("sums", wl.queries.degree_sum_layers(edges, 5, [0.2, 1]), [0, 1])
    count("groups", rows.group_by(lambda r: r[2], len), [("north", 40), ("east", 1)])
    count("many", rows.select_many(lambda r: [r[2], r[1] // 40]).shave(0.5), [(0, 0), ("east", 3)])
    towns = session.public([("north", "cold"), ("south", "warm")])
    count("joined", rows.join(towns, lambda r: r[2], lambda t: t[0], lambda r, t: t[1]), ["cold", "warm"])
    for town, part in rows.partition(lambda r: r[2], ["north", "south"]).items():
        count(f"part {town}", part.select(lambda r: r[1] // 40), [0, 1])

    by_town = count("towns", rows.select(lambda r: r[2]), ["north", "south", "east"])
    by_age = count("ages", rows.select(lambda r: r[1] // 40), [0, 1])
    releases["table"] = wl.Release([by_town, by_age])
    mutual = arcs.intersect(arcs.select(lambda e: (e.dst, e.src))).select(lambda e: "mutual")
    releases["arcs"] = wl.Release([count("mutual", mutual, ["mutual"])])
    low = count("low", edges.where(lambda e: e.src < e.dst).select(lambda e: e.src % 4), [0, 1, 2, 3])
    releases["mixed"] = wl.Release([*releases["tbi"].measurements, low])

    shown["sum"] = rows.noisy_sum(lambda r: r[1], 0, 100, epsilon=1)
    shown["average"] = rows.noisy_average(lambda r: r[3], 0, 20, epsilon=1)
    shown["choice"] = rows.noisy_choice(["north", "south", "west"], lambda r, c: r[2] == c, epsilon=0.01)
    shown["isotonic"] = wl.mechanisms.isotonic_degrees(edges, 34, spend=1).tolist()
    shown["joint"] = wl.mechanisms.joint_degree_counts(edges, 3, spend=1).value.tolist()
    return shown, {name: session.spent(name) for name in ("edges", "arcs", "rows")}, releases


def fits():
    """By name: the release, and the other arguments of `synthesize`."""
    domain = {"name": ["p"], "age": [20, 60], "town": ["north", "south", "east"], "score": [0]}
    return {
        "search": ("layers", {}),
        "posterior": ("tbi", {"pow": 1, "chains": 2}),
        "dataflow": ("tbi", {"engine": "dataflow"}),
        "toggle": ("tbi", {"walk": "toggle", "pow": 10}),
        "mixed": ("mixed", {}),
        "arcs": ("arcs", {"start": ARCS}),
        "table": ("table", {"walk": wl.walks.Replace(domain, size=120)}),
    }


def fit(name, releases, checkpoints, *, finished):
    """A short run to its end, or an endless one in the background."""
    release, options = fits()[name]
    file = checkpoints / f"{name}-{'finished' if finished else 'paused'}.npz"
    length = {"steps": 300} if finished else {"steps": 10**12, "background": True}
    path = releases / f"{release}.json"
    return wl.synthesize(path, seed=1, checkpoint=file, progress=False, **length, **options)


def records_of(run):
    return sorted([list(record), weight] for record, weight in run.records.items())


def surface():
    """Each public name, with its parameters if it has any, and each flag of the command."""
    found = {}

    def visit(owner, prefix):
        names = owner.__all__ if inspect.ismodule(owner) else [n for n in dir(owner) if not n.startswith("_")]
        for name in names:
            member, path = getattr(owner, name), f"{prefix}.{name}"
            ours = callable(member) and (getattr(member, "__module__", "") or "").startswith("wpinq_lab")
            is_error = inspect.isclass(member) and issubclass(member, Exception)
            found[path] = _parameters(member) if ours and not is_error else []
            if inspect.ismodule(member) or (ours and inspect.isclass(member) and not is_error):
                visit(member, path)

    visit(wl, "wl")
    parser = importlib.import_module("wpinq_lab.cli.arguments")._parser()
    commands = next(a for a in parser._actions if isinstance(a, argparse._SubParsersAction)).choices
    for name, command in commands.items():
        found.update({f"wpinq-lab {name} {flag}": [] for flag in command._option_string_actions})
    return found


def _parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def store(folder):
    folder.mkdir(parents=True)
    shown, spent, releases = notebook(folder / "ledger.sqlite")
    facts = {"shown": shown, "spent": spent, "releases": {}, "finished": {}, "paused": {}}
    for label, release in releases.items():
        if " " not in label:
            release.save(folder / f"{label}.json")
            facts["releases"][label] = {
                "cost": release.cost,
                "degrees": None if release.degrees is None else release.degrees.tolist(),
                "values": {name: release[name].over().value.tolist() for name in release},
            }
    for name in fits():
        facts["finished"][name] = records_of(fit(name, folder, folder, finished=True))
        run = fit(name, folder, folder, finished=False)
        while run.steps < 200:
            time.sleep(0.01)
        run.stop()
        facts["paused"][name] = {"steps": run.steps, "misfits": run.trace.misfit[:2].tolist()}
    for name, content in {"facts": facts, "surface": surface()}.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"_{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    store(Path(sys.argv[1]))
