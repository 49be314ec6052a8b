"""A small network with people in it, and ways to read its figures with NetworkX."""

import networkx as nx
import numpy as np

import wpinq_lab as wl


def town(sizes=(40, 60, 100), activity=(2.0, 1.0, 0.6), within=6.0, density=0.03, seed=0):
    """Wards that differ in their degrees and keep to themselves, and a shift that has no effect."""
    chances = density * np.outer(activity, activity) * (1 + (within - 1) * np.eye(len(sizes)))
    blocks = nx.stochastic_block_model(sizes, chances.clip(0, 0.9).tolist(), seed=seed)
    graph, rng = nx.Graph(), np.random.default_rng(seed)
    for node, ward in blocks.nodes(data="block"):
        shift = ["day", "night"][rng.integers(2)]
        graph.add_node(f"person-{node}", ward=ward, shift=shift, phone=f"phone-{node}")
    graph.add_edges_from((f"person-{a}", f"person-{b}") for a, b in blocks.edges)
    return graph


def protected(graph, seed=0, nodes=True, budget=10**6, **options):
    return wl.Session.rehearsal(seed).protect_graph(graph, budget=budget, nodes=nodes, **options)


def mean_degrees(graph, name):
    degrees = {}
    for node, group in graph.nodes(data=name):
        degrees.setdefault(group, []).append(graph.degree[node])
    return {group: np.mean(listed) for group, listed in degrees.items()}


def seed_of(measured, **options):
    return wl.synthesize(measured, steps=0, seed=0, progress=False, **options).graph
