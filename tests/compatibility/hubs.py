"""A notebook on a graph for which the default recipe has changed since 4c21221. Never edit it.

With that release first on the path, `python hubs.py fixtures/4c21221` made its ledger and its release.
"""

import sys
from pathlib import Path

import wpinq_lab as wl

EDGES = [(hub, node) for node in range(3, 300) for hub in (node % 3, node % 2)] + [(0, 1), (0, 2), (1, 2)]


def notebook(ledger):
    session = wl.Session(ledger)
    edges = session.protect_graph(EDGES, budget=10, name="edges")
    return wl.measure_graph(edges, spend=5), session, edges


if __name__ == "__main__":
    notebook(Path(sys.argv[1], "hubs.sqlite"))[0].save(Path(sys.argv[1], "hubs.json"))
