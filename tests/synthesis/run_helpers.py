"""Small measurements and runs that the tests of synthesis share."""

import time

import networkx as nx
import numpy as np
import pandas as pd

import wpinq_lab as wl


class Chosen:
    """A released measurement whose values the test chooses."""

    private = True
    _rehearsal_id = None

    def __init__(self, query, values, scale=1.0, name="chosen"):
        self._plan, self.scale, self.name = query._plan, scale, name
        self.values = values
        self._keys, self._values = tuple(values), np.array(list(values.values()), float)

    def _lookup(self, keys):
        return np.array([self.values.get(key, np.nan) for key in keys], float)


def rehearsed(graph, seed=0, **options):
    return wl.Session.rehearsal(seed=seed).protect_graph(graph, budget=10**6, name="edges", **options)


def rehearsed_rows(rows, seed=0):
    return wl.Session.rehearsal(seed=seed).protect(rows, budget=10**6, name="rows")


def edge_set(graph):
    return frozenset(graph.edges if graph.is_directed() else map(frozenset, graph.edges))


def triangle_weight(graph):
    """Triangles by intersect, from its closed form."""
    degree = graph.degree
    return sum(
        len(list(nx.common_neighbors(graph, a, b))) / max(degree[a], degree[b]) for a, b in graph.edges
    )


def triangles(graph):
    return sum(nx.triangles(graph).values()) // 3


def ring():
    """Twelve nodes of degree 4, with no triangle."""
    return nx.circulant_graph(12, [1, 3])


def triangle_target(weight=6.0, scale=0.1):
    return Chosen(
        wl.queries.triangles_by_intersect(rehearsed(ring())), {"triangle": weight}, scale, "triangles"
    )


def quick_run(**settings):
    """A sampler over small graphs, at little cost a step."""
    count = Chosen(wl.queries.edge_count(rehearsed(ring())), {"edge": 20.0}, 4.0, "size")
    return wl.synthesize(
        count, **{"start": nx.empty_graph(7), "walk": "toggle", "pow": 1, "seed": 0, **settings}
    )


def assert_same_run(run, other):
    assert (run.steps, run.stop_reason) == (other.steps, other.stop_reason)
    assert [chain.records for chain in run.chains] == [chain.records for chain in other.chains]
    pd.testing.assert_frame_equal(run.trace, other.trace, check_exact=True)


def eventually(condition):
    """Waits for another thread. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
