"""Directed graphs at a total of 1.4. Errors are medians over the draws, and are computed by NetworkX.

The degrees' error is the Kolmogorov-Smirnov distance. Triangles are counted with the directions left out.
"""

import argparse
import time
from pathlib import Path

import generated
import networkx as nx
import numpy as np
import pandas as pd
from common import run_parts, show
from people import mean_degrees, triangles
from scipy.stats import ks_2samp

import wpinq_lab as wl

FILES = {"Oz": "moreno_oz.edges", "Gnutella": "p2p-Gnutella08.txt.gz", "Epinions": "soc-Epinions1.txt.gz"}
MOST_ANSWERS = 5
FORMS = {"arcs": ".2%", "triangles": ".1%", "mean degree": ".1%", "seconds": ".1f"}


def network(name: str, data: Path) -> nx.DiGraph | None:
    if name not in FILES:
        return generated.survey(0, MOST_ANSWERS) if name.startswith("survey") else generated.e_mail(0)
    path = next(data.resolve().parent.rglob(FILES[name]), None)
    return path and wl.read_graph(path, directed=True, quiet=True)


def errors(graph: nx.DiGraph, draw: int, **unit: object) -> dict[str, float]:
    keep = list(next(iter(graph.nodes.values())))
    began = time.process_time()
    arcs = wl.Session.rehearsal(seed=draw).protect_graph(graph, 2, directed=True, nodes=bool(keep), **unit)
    made = wl.synthesize(wl.measure_graph(arcs, 1.4, "layers", keep=keep), seed=draw, progress=False).graph
    found = {
        "seconds": time.process_time() - began,
        "arcs": len(made.edges) / len(graph.edges) - 1,
        "reciprocity": nx.reciprocity(made) - nx.reciprocity(graph),
        "triangles": triangles(made.to_undirected()) / triangles(graph.to_undirected()) - 1,
    }
    for end in ("out", "in"):
        degrees = ([d for _, d in getattr(each, f"{end}_degree") if d] for each in (graph, made))
        found[f"{end}-degrees"] = ks_2samp(*degrees, method="asymp").statistic
    for name in keep:
        true, synthetic = (nx.attribute_assortativity_coefficient(each, name) for each in (graph, made))
        found["homophily"] = synthetic - true
        found["mean degree"] = (mean_degrees(made, name) / mean_degrees(graph, name) - 1).abs().max()
    return found


def directed(options: argparse.Namespace) -> None:
    rows = []
    errors(generated.survey(1, MOST_ANSWERS), 0)  # Loads the kernels, so that no job is timed so.
    for name in (*FILES, "e-mail, 42 groups", "survey", "survey, by respondent"):
        if (graph := network(name, options.data)) is not None:
            unit = {"person": "source", "max_rows": MOST_ANSWERS} if "respondent" in name else {}
            draws = options.draws if len(graph.edges) < 100_000 else 1
            found = pd.DataFrame(errors(graph, draw, **unit) for draw in range(draws))
            medians = {key: f"{np.median(found[key].abs()):{FORMS.get(key, '.3f')}}" for key in found}
            rows.append({"network": f"{name} ({len(graph.edges):,} arcs)", **medians})
    show(rows)


if __name__ == "__main__":
    run_parts(__doc__, {"directed": directed})
