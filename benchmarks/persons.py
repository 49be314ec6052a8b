"""Accuracy and time where the unit is a whole person.

    python benchmarks/persons.py DATA [--only accuracy held_out time] [--draws 5]

The total is 2, and from draw to draw max_ties goes from 1 to 2 times the 99th percentile of the degrees.
The recipe's constants were chosen on the networks of `accuracy` and a dozen like them, and without
those of `held_out`.
"""

import argparse
import time
import warnings
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from common import in_fresh_process, load, on_all_cores, peak_megabytes, protect, run_parts, show
from scipy.stats import ks_2samp

import wpinq_lab as wl

SPEND, HEADROOMS = 2, (1.5, 1, 2, 1.25, 1.75)
KEPT = {
    "caltech36": ["dorm", "gender"],
    "haverford76": ["year", "gender"],
    "cora": ["topic"],
    "facebook_pages": ["page_type"],
    "school": ["grade", "smokes"],
    "GrQc": [],
    "Facebook": [],
    "directed school": ["grade"],
    "650 nominations": ["grade", "smokes"],
    "caltech36 ": ["year", "status"],
}
HELD_OUT = {
    "HepTh": [],
    "900 nominations": ["sex", "smokes"],
    "directed cora": ["topic"],
    "company pages": [],
}


def nominations(pupils: int) -> nx.DiGraph:
    """A secondary school. Most pupils name up to ten friends, who are like them and live near them."""
    rng = np.random.default_rng(pupils)
    grade, sex, home = rng.integers(7, 13, pupils), rng.integers(0, 2, pupils), rng.random((pupils, 2))
    smokes = rng.random(pupils) < (0.04 + 0.03 * (grade - 7)) * np.where(home[:, 0] < 0.3, 3, 0.6)
    apart, rapport = np.linalg.norm(home[:, None] - home, axis=2), np.triu(rng.gumbel(size=(pupils, pupils)))
    liking = 0.75 * (rapport + rapport.T) - 9 * apart**0.7 - 2.6 * np.abs(grade[:, None] - grade) ** 0.5
    liking += 0.5 * (sex[:, None] == sex) + 0.5 * (smokes[:, None] == smokes)
    liking += 0.55 * (rng.normal(size=pupils) + rng.gumbel(size=liking.shape))
    np.fill_diagonal(liking, -np.inf)
    named = rng.binomial(10, rng.beta(2, 1.7, pupils)) * (rng.random(pupils) > 0.12)
    graph = nx.DiGraph()
    for pupil, row in enumerate(
        pd.DataFrame({"grade": grade, "sex": sex, "smokes": 1 * smokes}).to_dict("records")
    ):
        graph.add_node(pupil, **row)
        graph.add_edges_from((pupil, other) for other in np.argsort(-liking[pupil])[: named[pupil]].tolist())
    return graph


@cache
def network(data: Path, name: str) -> nx.Graph:
    if name == "school":
        return wl.datasets.school()
    if name.endswith("nominations"):
        return nominations(int(name.split()[0]))
    if name.endswith(" pages"):
        pages = network(data, "facebook_pages")
        kinds = pages.nodes(data="page_type")
        return nx.Graph((a, b) for a, b in pages.edges if kinds[a] == kinds[b] == name.split()[0])
    if name.startswith("directed"):  # Two ties in five are returned.
        skeleton, rng = network(data, name.split()[1]), np.random.default_rng(0)
        graph = skeleton.to_directed()
        graph.remove_edges_from(
            rng.permutation(np.array(edge, object)) for edge in skeleton.edges if rng.random() > 0.4
        )
        return graph
    if name[0].isupper():
        return load(name)
    stem = data / "people" / name.strip()
    graph = nx.from_pandas_edgelist(pd.read_csv(f"{stem}.edges.csv.gz"))
    graph.add_nodes_from(
        pd.read_csv(f"{stem}.nodes.csv.gz", index_col="id", dtype=str)
        .rename(index=int)
        .to_dict("index")
        .items()
    )
    return graph


def released(graph: nx.Graph, keep: list[str], draw: int, whole_persons: bool = True) -> wl.Run:
    unit = {"directed": graph.is_directed(), "nodes": True if keep else None}
    if whole_persons:
        degrees = [degree for _, degree in graph.to_undirected().degree]
        unit |= {"person": "node", "max_ties": round(HEADROOMS[draw % 5] * np.quantile(degrees, 0.99))}
    if whole_persons and keep:
        unit["domain"] = {name: set(dict(graph.nodes(data=name)).values()) for name in keep}
    return wl.synthesize(wl.measure_graph(protect(graph, draw, **unit), SPEND, keep=keep), seed=draw)


def figures(graph: nx.Graph, keep: list[str]) -> dict[str, float]:
    found = {
        "edges": graph.number_of_edges(),
        "triangles": sum(nx.triangles(graph.to_undirected()).values()) / 3,
    }
    found |= {f"homophily:{name}": nx.attribute_assortativity_coefficient(graph, name) for name in keep}
    return found | ({"reciprocity": nx.reciprocity(graph)} if graph.is_directed() else {})


def shares(graph: nx.Graph, name: str) -> pd.Series:
    return pd.Series(dict(graph.nodes(data=name))).astype(str).value_counts(normalize=True)


def errors(data: Path, name: str, keep: list[str], draw: int) -> dict[str, float]:
    warnings.simplefilter("ignore", UserWarning)
    graph = network(data, name)
    run = released(graph, keep, draw)
    made, table = run.graph, wl.assess(run)
    true, found = figures(graph, keep), figures(made, keep)
    gaps = {
        key: found[key] / true[key] - 1 if key in ("edges", "triangles") else found[key] - true[key]
        for key in true
    }
    degrees = ([degree for _, degree in each.degree if degree] for each in (graph, made))
    gaps["degrees"] = ks_2samp(*degrees).statistic
    for end in ("out_degree", "in_degree") * graph.is_directed():
        degrees = ([degree for _, degree in getattr(each, end)] for each in (graph, made))
        gaps[f"out, in:{end}"] = ks_2samp(*degrees).statistic
    gaps |= {
        f"shares:{key}": shares(graph, key).sub(shares(made, key), fill_value=0).abs().max() for key in keep
    }
    return gaps | {
        "held": np.mean([table.low[key] <= value <= table.high[key] for key, value in true.items()])
    }


def table(options: argparse.Namespace, cases: dict[str, list[str]]) -> None:
    rows = []
    for name, keep in cases.items():
        draws = pd.DataFrame(
            on_all_cores(errors, [(options.data, name, keep, d) for d in range(options.draws)])
        )
        median = draws.abs().median()
        row = {"network": name, "keeps": ", ".join(keep)} | {
            key: f"{median[key]:.1%}" for key in ("edges", "triangles")
        }
        for kind in ("degrees", "out, in", "homophily", "reciprocity", "shares"):
            row[kind] = ", ".join(f"{value:.3f}" for key, value in median.items() if key.startswith(kind))
        rows.append(row | {"intervals that held": f"{draws.held.mean():.0%}"})
    show(rows)


def timed(data: Path, name: str, whole_persons: bool) -> tuple[float, float]:
    warnings.simplefilter("ignore", UserWarning)
    graph, began = network(data, name), time.perf_counter()
    wl.assess(released(graph, KEPT[name], 0, whole_persons))
    return time.perf_counter() - began, peak_megabytes()


def times(options: argparse.Namespace) -> None:
    rows = []
    for name in KEPT:
        (edge, _), (person, memory) = (
            in_fresh_process(timed, options.data, name, unit) for unit in (False, True)
        )
        rows.append(
            {
                "network": name,
                "one tie": f"{edge:.1f} s",
                "one person": f"{person:.1f} s",
                "ratio": f"{person / edge:.1f}",
                "peak": f"{memory:,.0f} MB",
            }
        )
    show(rows)


if __name__ == "__main__":
    run_parts(
        __doc__,
        {"accuracy": lambda o: table(o, KEPT), "held_out": lambda o: table(o, HELD_OUT), "time": times},
    )
