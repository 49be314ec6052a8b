"""Graphs and rehearsals for the tests of the query library and what is built on it."""

from collections import Counter

import networkx as nx
import numpy as np

import wpinq_lab as wl


def rehearsed(graph, seed=0, budget=1e12, **options):
    return wl.Session.rehearsal(seed).protect_graph(graph, budget=budget, name="edges", **options)


def sorted_degrees(graph):
    return np.array(sorted((d for _, d in graph.degree if d), reverse=True), dtype=np.int64)


def cycles_by_degree(graph, length):
    """Each cycle's degrees in order around it, counted."""
    cycles = (c for c in nx.simple_cycles(graph, length_bound=length) if len(c) == length)
    return Counter(tuple(graph.degree[v] for v in cycle) for cycle in cycles)


def readings_of(cycle):
    turns = [cycle[i:] + cycle[:i] for i in range(len(cycle))]
    return turns + [turn[::-1] for turn in turns]
