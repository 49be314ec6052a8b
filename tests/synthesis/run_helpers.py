"""Small measurements and runs that the tests of synthesis share."""

import time

import networkx as nx
import pandas as pd

import wpinq_lab as wl
from wpinq_lab.measurements.observed import Listed, Observed
from wpinq_lab.privacy import plan_of


def chosen(query, values, scale=1.0, name="chosen"):
    """A released measurement whose values the test chooses."""
    return Observed(
        name, scale, 1 / scale, True, plan_of(query), Listed(values, values.values()), tuple(values)
    )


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
    return chosen(
        wl.queries.triangles_by_intersect(rehearsed(ring())), {"triangle": weight}, scale, "triangles"
    )


def quick_run(**settings):
    """A sampler over small graphs, at little cost a step."""
    count = chosen(wl.queries.edge_count(rehearsed(ring())), {"edge": 20.0}, 4.0, "size")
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
