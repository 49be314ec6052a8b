"""Compiles the kernels by making a few small rehearsals. ``synthesis/chains/warming.py`` runs it."""

from __future__ import annotations

import os

_YIELD_TO_OTHERS = 10


def warm_up() -> None:
    import networkx as nx

    from wpinq_lab.graphs.recipes.recipes import measure_graph
    from wpinq_lab.privacy import Session
    from wpinq_lab.synthesis.api import synthesize
    from wpinq_lab.synthesis.chains.dataflow.chain import kernels_are_cached

    if kernels_are_cached(with_patterns=True):  # They are the last that this compiles.
        return
    caves = nx.connected_caveman_graph(20, 6)
    edges = Session.rehearsal(seed=0).protect_graph(caves, budget=100)
    release = measure_graph(edges, spend=100)
    synthesize(release, seed=0, steps=10, progress=False)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if hasattr(os, "nice"):
        os.nice(_YIELD_TO_OTHERS)
    synthesize(release, seed=0, progress=False)
    # The default recipe is ready by now. Groups, directions and the general engine follow.
    people = {node: {"cave": node // 6 % 2} for node in caves}
    arcs = Session.rehearsal(seed=0).protect_graph(caves.edges, budget=100, directed=True, nodes=people)
    release = measure_graph(arcs, spend=100, keep="cave")
    synthesize(release, seed=0, progress=False)
    synthesize(release, seed=0, steps=10, engine="dataflow", progress=False)


if __name__ == "__main__":
    warm_up()
