"""Each statistic's bound on neighbouring inputs, and its value against an independent count."""

import zlib
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.privacy.helpers import distance
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.engine.compiled.swap_state import SwapState
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.language.plan import Source, Statistic
from wpinq_lab.node_table import NodeTable
from wpinq_lab.statistics import degrees, partners, structure, walks, weights
from wpinq_lab.statistics.catalogue import DEFINITIONS

SIZE = 9
PAIRS = list(combinations(range(SIZE), 2))
GROUP = {"column": "group"}
PARAMETERS = {
    "people_by": [{"columns": ()}, {"columns": ("group",)}],
    "ties_within_groups": [GROUP | {"caps": ((0, 1), (1, 3), (None, 2))}],
    "balance_of_ties": [GROUP | {"bonus": 5, "tolls": ((0, 2), (None, -1)), "cap": cap} for cap in (2, 9)],
    "capped_joined_pairs": [{"cap": 2}],
    "capped_degree_sum": [{"tails": 1, "heads": 3}],
    "capped_edges": [{"cap": 2}],
    "capped_mutual_pairs": [{"cap": 1}],
    "capped_arcs": [{"tails": 2, "heads": 1}],
    "capped_heavy_ties": [GROUP | {"least": 3, "within": within, "cap": 2} for within in (0, 1)],
    "triangles_capped_at_nodes": [{"cap": 1}, {"cap": 4}],
    "triangles_capped_at_edges": [{"cap": 1}, {"cap": 3}],
    "sorted_degrees": [{}],
    "scaled_joint_degrees": [{}],
    "degree_products": [{"top": top, "centre": centre} for top, centre in [(2, 1), (4, 2), (8, 4), (7, 6)]],
    "components": [{}],
    "core_layers": [{"loads": (1, 2, 3)}],
    "wedge_layers": [{"parts": (6, 3, 2)}],
    "capped_clustering": [{"least": least, "cap": cap} for least, cap in [(2, 1), (2, 3), (5, 1)]],
    "capped_partners": [{"usual": usual, "most": most} for usual, most in [(2, 1), (4, 2), (8, 5)]],
    "lingering_walks": [
        {"steps": steps, "top": top, "walkers": walkers, "ends": ends}
        for steps, top, walkers, ends in [(1, 9, 99, 12), (1, 1, 5, 6), (2, 3, 9, 20), (4, 9, 99, 60)]
    ],
    "weight_classes": [GROUP | {"top": 100}],
    "weight_by_kind": [GROUP | {"top": 100, "middle": 6}],
    "strength_layers": [{"full": full, "cuts": (0, 1, 3)} for full in (3, 70)],
}


@st.composite
def networks(draw):
    """From empty to complete, with a weight for each tie and a row for most people."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    density, directed = draw(st.sampled_from([0.1, 0.3, 0.6, 1.0])), draw(st.booleans())
    pairs = [*PAIRS, *((b, a) for a, b in PAIRS if directed)]
    ties = {pair: float(rng.choice([0.01, 1, 7, 55, 100])) for pair in pairs if rng.random() < density}
    return ties, {node: (int(rng.integers(2)),) for node in range(SIZE) if rng.random() < 0.8}, directed


def graph_of(ties, rows=None, directed=False):
    edges, table = np.array(list(ties), np.int32).reshape(-1, 2), NodeTable.of(rows or {}, ["group"])
    return EdgeList(range(SIZE), edges, directed, table, np.array(list(ties.values()), float))


def worst_share_of_bound(unit, one, other):
    shares = {}
    for name, choices in PARAMETERS.items():
        definition = DEFINITIONS[name]
        if bound := getattr(definition, unit):
            moves = [
                distance(*(definition.compute(g, **p) for g in (one, other))) / bound(**p) for p in choices
            ]
            shares[name] = max(moves) / (1 + 2 * definition.error)
    return max(shares.items(), key=lambda item: item[1])


def test_every_statistic_with_a_bound_is_covered():
    assert set(PARAMETERS) == {name for name, d in DEFINITIONS.items() if d.per_edge or d.per_person}


@settings(max_examples=120)
@given(networks(), st.integers(0, 100))
def test_one_tie_moves_no_statistic_beyond_its_bound(network, position):
    ties, rows, directed = network
    fewer = {pair: weight for i, (pair, weight) in enumerate(ties.items()) if i != position % len(ties)}
    name, share = worst_share_of_bound(
        "per_edge", graph_of(ties, rows, directed), graph_of(fewer, rows, directed)
    )
    assert share <= 1 + 1e-9, name


@settings(max_examples=80)
@given(networks())
def test_one_person_moves_no_statistic_beyond_its_bound(network):
    ties, rows, directed = network
    without = {pair: w for pair, w in ties.items() if 0 not in pair}, {n: row for n, row in rows.items() if n}
    name, share = worst_share_of_bound(
        "per_person", graph_of(ties, rows, directed), graph_of(*without, directed)
    )
    assert share <= 1 + 1e-9, name


def test_the_check_catches_counting_after_clipping_by_degree(monkeypatch):
    def clipped(graph, cap):
        return {"total": float((graph.degrees()[graph.edges].max(axis=1, initial=0) <= cap).sum())}

    monkeypatch.setitem(vars(DEFINITIONS["capped_edges"]), "compute", clipped)
    ring = dict.fromkeys(nx.cycle_graph(range(1, SIZE)).edges, 1.0)
    with_hub = ring | {(0, node): 1.0 for node in range(1, SIZE)}
    assert worst_share_of_bound("per_person", graph_of(ring), graph_of(with_hub)) == ("capped_edges", 4)


@settings(max_examples=40)
@given(networks())
def test_values_against_networkx_and_brute_force(network):
    ties = {pair: weight for pair, weight in network[0].items() if pair[0] < pair[1]}
    graph, simple = graph_of(ties), nx.Graph(list(ties))
    assert structure.components(graph)["total"] == nx.number_connected_components(simple)
    assert {n: c for n, c in enumerate(structure.core_numbers(graph)[0]) if c} == nx.core_number(simple)

    subsets = (set(nodes) for size in range(SIZE + 1) for nodes in combinations(range(SIZE), size))
    sizes = {(sum(a in nodes and b in nodes for a, b in ties), len(nodes)) for nodes in subsets}
    left_over = [max(inside - load * size for inside, size in sizes) for load in (1, 2, 3)]
    assert list(structure.core_layers(graph, (1, 2, 3)).values()) == list(-np.diff(left_over, append=0))

    paths = {
        pair: [1 / simple.degree[c] for c in nx.common_neighbors(simple, *pair)]
        for pair in combinations(simple, 2)
    }
    shared = [sum(each) for pair, each in paths.items() if simple.has_edge(*pair)]
    low, high = (sum(min(each, top) for each in shared) for top in (1 / 4, 1 / 2))
    reach = sum(max(each, default=0) for pair, each in paths.items() if not simple.has_edge(*pair))
    assert structure.wedge_layers(graph, (4, 2)) == pytest.approx({4: low, 2: high - low, "reach": reach})

    classes, ladder = weights.weight_classes(graph, 100, ""), weights.rungs(100)
    total = sum(max(weight, ladder[0]) for weight in ties.values())
    assert sum(count * ladder[rung] for (_, rung), count in classes.items()) == pytest.approx(total, rel=1e-4)


@settings(max_examples=40)
@given(networks())
def test_partners_and_walks_against_networkx_and_matrix_powers(network):
    ties = {pair: weight for pair, weight in network[0].items() if pair[0] < pair[1]} | {(0, 1): 1.0}
    graph, simple = graph_of(ties), nx.Graph(list(ties))
    weighted = sum(c * min(simple.degree[node], 3) / 2 for node, c in nx.clustering(simple).items())
    assert partners.capped_clustering(graph, 3, 16)["total"] == pytest.approx(weighted)
    shared = sum(min(len(list(nx.common_neighbors(simple, *tie))), 2) for tie in ties)
    assert partners.capped_partners(graph, SIZE, 2)["total"] == pytest.approx(shared / (2 * SIZE + 2))

    matrix = nx.to_numpy_array(simple)
    ends = matrix.sum(axis=1)
    excess = (np.linalg.matrix_power(matrix / ends[:, None], 3) - ends / 80).clip(0).sum(axis=1)
    assert walks.lingering_walks(graph, 3, 4, 80, 80)["total"] == pytest.approx(ends.clip(0, 4) @ excess)


def test_a_bridge_between_two_cliques_moves_the_walks_by_much_of_their_bound():
    apart = nx.disjoint_union(*[nx.complete_graph(40)] * 2)
    graphs = [EdgeList(range(80), np.array([*apart.edges, *more], np.int32)) for more in ([], [(0, 40)])]
    before, after = (walks.lingering_walks(graph, 4, 99, 3120, 3120)["total"] for graph in graphs)
    assert 7 < before - after <= DEFINITIONS["lingering_walks"].per_edge(steps=4)


def test_a_new_walker_may_both_raise_a_limit_and_take_a_place():
    """Nodes 0 and 1 share four neighbours. Their tie pushes out the last two starts, which linger most."""
    ties = [(end, shared) for shared in (2, 3, 4, 7) for end in (0, 1)] + [(5, 6)]
    ties += [(shared, 8 + 3 * i + leaf) for i, shared in enumerate((2, 3, 4, 7)) for leaf in range(3)]
    labels = sorted(range(20), key=lambda label: zlib.crc32(repr(label).encode()))
    graphs = [EdgeList(labels, np.array(ties + more, np.int32)) for more in ([], [(0, 1)])]
    before, after = (walks.lingering_walks(graph, 1, 5, 25, 25)["total"] for graph in graphs)
    assert 4 < abs(before - after) <= DEFINITIONS["lingering_walks"].per_edge(steps=1)


def test_the_walkers_starts_do_not_depend_on_the_order_of_the_data():
    edges = np.array(nx.powerlaw_cluster_graph(60, 2, 0.6, seed=0).edges, np.int32)
    labels = [f"p{node}" for node in range(60)]
    graphs = EdgeList(labels, edges), EdgeList(labels[::-1], 59 - edges[::-1])
    one, other = (walks.lingering_walks(graph, 3, 5, 40, 200) for graph in graphs)
    assert one == pytest.approx(other)


def test_a_chain_follows_what_is_measured():
    graph = EdgeList(range(60), np.array(nx.powerlaw_cluster_graph(60, 4, 0.6, seed=0).edges, np.int32))
    given = {
        "degree_products": {"top": 12, "centre": 8},
        "triangles_capped_at_edges": {"cap": 60},
        "capped_clustering": {"least": 5, "cap": 1},
        "capped_partners": {"usual": 8, "most": 2},
    }
    plans = [
        Statistic(Source("edges", "graph"), name, tuple(each.items()), 1) for name, each in given.items()
    ]
    state = SwapState(plans, graph, {})
    assert state.output(0) == pytest.approx(degrees.degree_products(graph, 12, 8))
    assert state.output(1) == pytest.approx({"total": GraphStatistics(graph).triangles})
    assert state.output(2) == pytest.approx(partners.capped_clustering(graph, 5, 1))
    assert state.output(3) == pytest.approx(partners.capped_partners(graph, 8, 2))
