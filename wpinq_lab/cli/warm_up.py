"""Compiles the kernels while the user reads the first lesson, so that the first synthesis need not wait.

numba keeps what it compiles on disk, so one small rehearsal in another process does it for every notebook.
"""

from __future__ import annotations

import os
import subprocess
import sys
from contextlib import suppress
from subprocess import DEVNULL

_YIELD_TO_OTHERS = 10


def warm_up_in_background() -> None:
    """In a session of its own, so that it does not hear a Ctrl-C that is meant for JupyterLab."""
    command = [sys.executable, "-m", __name__]
    # If it cannot start, the first synthesis compiles the kernels, and says so.
    with suppress(OSError):
        subprocess.Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL, start_new_session=True)


def warm_up() -> None:
    import networkx as nx

    from wpinq_lab.graphs.recipes.recipes import measure_graph
    from wpinq_lab.privacy import Session
    from wpinq_lab.synthesis.api import synthesize

    caves = nx.connected_caveman_graph(20, 6)
    edges = Session.rehearsal(seed=0).protect_graph(caves, budget=100)
    synthesize(measure_graph(edges, spend=100), seed=0, progress=False)
    # The default recipe is ready by now. Groups, directions and the general engine follow.
    people = {node: {"cave": node // 6 % 2} for node in caves}
    arcs = Session.rehearsal(seed=0).protect_graph(caves.edges, budget=100, directed=True, nodes=people)
    release = measure_graph(arcs, spend=100, keep="cave")
    synthesize(release, seed=0, progress=False)
    synthesize(release, seed=0, steps=10, engine="dataflow", progress=False)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(_YIELD_TO_OTHERS)
    warm_up()
