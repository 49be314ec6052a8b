"""The library queries' exact weights, from their closed forms and NetworkX. No engine is involved."""

from collections import Counter
from fractions import Fraction
from itertools import combinations

import networkx as nx

import wpinq_lab as wl


def _cycles(graph, length):
    cycles = (c for c in nx.simple_cycles(graph, length_bound=length) if len(c) == length)
    return [[graph.degree[v] for v in cycle] for cycle in cycles]


def _arcs(graph):
    return [(graph.degree[a], graph.degree[b]) for a, b in graph.to_directed().edges]


def _layers(weight, widths):
    for layer, width in enumerate(map(Fraction, widths)):
        if weight > 0:
            yield layer, min(weight, width)
        weight -= width


def degree_ccdf(graph):
    return ((i, 1) for _, d in graph.degree for i in range(d))


def degree_sequence(graph):
    return enumerate(sorted((d for _, d in graph.degree if d), reverse=True))


def node_count(graph):
    return (("node", 1) for _, d in graph.degree if d)


def joint_degrees(graph):
    return (((a, b), Fraction(1, 2 + 2 * a + 2 * b)) for a, b in _arcs(graph))


def triangles_by_degree(graph, bucket=1):
    for degrees in _cycles(graph, 3):
        yield tuple(sorted(d // bucket for d in degrees)), Fraction(3, sum(d * d for d in degrees))


def squares_by_degree(graph):
    def g(x, y):
        return x * x * (y - 1) + y * y * (x - 1)

    for a, b, c, d in _cycles(graph, 4):
        yield tuple(sorted((a, b, c, d))), Fraction(2, g(a, b) + g(c, d)) + Fraction(2, g(b, c) + g(d, a))


def triangles_by_intersect(graph):
    for degrees in _cycles(graph, 3):
        yield "triangle", sum(Fraction(1, max(ends)) for ends in combinations(degrees, 2))


def triangle_layers(graph, widths):
    for degrees in _cycles(graph, 3):
        for ends in 2 * list(combinations(degrees, 2)):
            yield from _layers(Fraction(1, 2 * max(ends)), widths)


def degree_sum_layers(graph, c, widths):
    for a, b in _arcs(graph):
        yield from _layers(Fraction(c, 2 * c + a + b), widths)


def mixing(graph, attribute):
    group = dict(graph.nodes(data=attribute))
    return (((group[a], group[b]), 1) for a, b in graph.to_directed().edges)


def degrees_by_group(graph, attribute):
    return (((group, i), 1) for node, group in graph.nodes(data=attribute) for i in range(graph.degree[node]))


def triangles_within_groups(graph, attribute, widths=(1,)):
    for triangle in nx.simple_cycles(graph, length_bound=3):
        group, *others = {graph.nodes[node].get(attribute) for node in triangle}
        for ends in 2 * list(combinations(triangle, 2)) * (not others):
            weight = Fraction(1, 2 * max(graph.degree[end] for end in ends))
            yield from (((group, layer), piece) for layer, piece in _layers(weight, widths))


class Case:
    """A library query with its arguments, and how often the paper says that it uses the edges."""

    def __init__(self, form, uses, *arguments):
        self.form, self.uses, self.arguments = form, uses, arguments

    def __str__(self):
        return f"{self.form.__name__}{list(self.arguments) or ''}"

    def query(self, edges):
        return getattr(wl.queries, self.form.__name__)(edges, *self.arguments)

    def weights(self, graph):
        totals = Counter()
        for key, weight in self.form(graph, *self.arguments):
            totals[key] += weight
        return {key: float(weight) for key, weight in totals.items()}


CASES = [
    Case(degree_ccdf, 1),
    Case(degree_sequence, 1),
    Case(node_count, 1),
    Case(joint_degrees, 4),
    Case(triangles_by_degree, 9),
    Case(triangles_by_degree, 9, 4),
    Case(squares_by_degree, 12),
    Case(triangles_by_intersect, 4),
    Case(triangle_layers, 4, [0.025, 0.025, 0.05, 1]),
    Case(degree_sum_layers, 2, 5, [0.2, 0.05, 0.05, 1]),
]
# These need a node table, such as the karate club's own.
GROUP_CASES = [
    Case(mixing, 1, "club"),
    Case(degrees_by_group, 1, "club"),
    Case(triangles_within_groups, 4, "club"),
    Case(triangles_within_groups, 4, "club", [0.04, 0.03, 1]),
]
