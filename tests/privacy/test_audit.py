"""Rule 1, and an audit on neighbouring graphs: no query moves by more than it is charged for."""

import math
import sys
from itertools import combinations
from unittest import mock

import networkx as nx
import pytest
from scipy import stats

import wpinq_lab as wl
from tests.privacy.helpers import distance, exact_loss_of_recipe
from wpinq_lab.engine import evaluate as engine
from wpinq_lab.engine import rules
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language.analysis import paths
from wpinq_lab.privacy import session_of, true_data
from wpinq_lab.statistics.degrees import scaled_joint_degrees

LIBRARY = {
    "edge_count": (),
    "node_count": (),
    "degree_ccdf": (),
    "degree_sequence": (),
    "joint_degrees": (),
    "triangles_by_degree": (),
    "squares_by_degree": (),
    "triangles_by_intersect": (),
    "triangle_layers": ([0.02, 0.05, 0.2],),
    "degree_sum_layers": (3, [0.1, 0.1, 0.3]),
    "motif": (nx.cycle_graph(4),),
    "degree_staircase": (3,),
    "closed_wedges": (4, 1.5),
    "degree_gap_layers": (3, [0.1, 0.1, 0.3]),
    "mixing": ("group",),
    "degrees_by_group": ("group",),
    "triangles_within_groups": ("group", [0.02, 1]),
    "undirected": (),
    "reciprocity": (),
}


def toggled(graph, a, b):
    """The edges of a graph, and those of its neighbour across the pair (a, b)."""
    edges = {tuple(sorted(edge)) for edge in graph.edges}
    return sorted(edges), sorted(edges ^ {(a, b)})


# The paper's figure 1: one edge closes a triangle with every other node.
WORST_CASE = toggled(nx.complete_bipartite_graph(2, 24), 0, 1)
NEIGHBOURS = [
    WORST_CASE,
    toggled(nx.empty_graph(), 0, 1),
    toggled(nx.path_graph(3), 0, 2),
    toggled(nx.path_graph(4), 0, 3),
    toggled(nx.complete_graph(6), 0, 1),
    toggled(nx.star_graph(9), 0, 10),
    toggled(nx.disjoint_union(nx.star_graph(6), nx.star_graph(6)), 0, 7),
    *(toggled(nx.gnp_random_graph(6, 0.5, seed=1), a, b) for a, b in combinations(range(6), 2)),
]


def rehearsed(pairs, **options):
    return wl.Session.rehearsal().protect_graph(pairs, budget=1e6, **options)


def share_of_charge_used(dataset, neighbours, **options):
    """The exact privacy loss of the Laplace mechanism, over what the ledger took for it."""
    first, second = (rehearsed(pairs, **options)._with_plan(dataset._plan) for pairs in neighbours)
    m = first.noisy_count(epsilon=0.1)
    return distance(first.peek(), second.peek()) / m.scale / m.cost["edges"]


@pytest.fixture
def join_without_scaling(monkeypatch):
    def by_records(plan, sources, on_drop=None):
        return evaluate_from_scratch(plan, {name: graph.weights() for name, graph in sources.items()})

    scaled = rules.join
    monkeypatch.setattr(rules, "join", lambda result, left, right, total: scaled(result, left, right, 1.0))
    monkeypatch.setattr(engine, "evaluate", by_records)


def test_the_audit_covers_the_library():
    assert set(LIBRARY) == set(wl.queries.__all__)


@pytest.mark.parametrize("name", LIBRARY)
def test_each_library_query_changes_within_its_charge(name):
    people = [{"id": node, "group": node % 4 // 3} for node in range(10)]  # some ends have no row
    query = getattr(wl.queries, name)(rehearsed([(0, 1)], nodes=people), *LIBRARY[name])
    assert 0.02 < max(share_of_charge_used(query, neighbours) for neighbours in NEIGHBOURS) <= 1


def test_the_bespoke_joint_degrees_change_within_their_charge():
    for neighbours in NEIGHBOURS:
        graphs = [true_data(session_of(rehearsed(pairs)), "edges") for pairs in neighbours]
        assert 0 < distance(*map(scaled_joint_degrees, graphs)) <= 1


@pytest.mark.parametrize("directed", [False, True])
def test_the_unit_is_one_edge_and_the_charge_is_tight(directed):
    edges = rehearsed([], directed=directed)
    assert edges.cost(epsilon=0.1) == {"edges": 0.1 if directed else 0.2}
    assert 0.999 < share_of_charge_used(edges, WORST_CASE, directed=directed) <= 1


def test_repeats_and_weights_cannot_make_an_edge_count_for_more():
    heavy = nx.MultiGraph([(0, 1, {"weight": 9}), (1, 0, {"weight": 9}), (1, 1, {})])
    assert rehearsed(heavy).peek() == {(0, 1): 1, (1, 0): 1}


def test_the_audit_catches_a_join_without_its_scaling(join_without_scaling):
    assert share_of_charge_used(wl.queries.triangles_by_intersect(rehearsed([])), WORST_CASE) > 1


def test_the_audit_catches_a_charge_for_one_direction_only(monkeypatch):
    monkeypatch.setattr(paths, "weight_of_unit", lambda source: 1)
    assert share_of_charge_used(wl.queries.degree_ccdf(rehearsed([])), WORST_CASE) > 1


@pytest.mark.parametrize("recipe", ["structure", "layers", "tbi", "tbd", "jdd", "degrees"])
def test_a_whole_recipe_loses_no_more_than_it_spends(recipe, monkeypatch):
    for neighbours in (WORST_CASE, toggled(nx.karate_club_graph(), 0, 33)):
        edges, other = map(rehearsed, neighbours)
        loss = exact_loss_of_recipe(monkeypatch, edges, other, spend=14, recipe=recipe)
        assert 0 < loss <= session_of(edges).spent("edges") == 14


def loss_seen_from_outside(query, key, spend, runs):
    """A lower bound on epsilon from private answers alone, too high less than once in a million audits."""
    threshold = max(query(rehearsed(pairs)).peek().get(key, 0) for pairs in WORST_CASE)
    above = []
    for pairs in WORST_CASE:
        dataset = query(wl.Session().protect_graph(pairs, budget=sys.maxsize))
        truth = engine.evaluate(dataset._plan, dataset._curator.read_by(dataset._plan)[0])
        with mock.patch.object(engine, "evaluate", return_value=truth):  # Once is enough.
            answers = [dataset.noisy_count(spend=spend, fresh=True)[key] for _ in range(runs)]
        above.append(sum(answer > threshold for answer in answers))
    rare, common = (stats.binomtest(count, runs).proportion_ci(1 - 1e-6) for count in above)
    return math.log(common.low / rare.high)


@pytest.mark.slow
def test_private_answers_alone_show_a_loss_within_epsilon():
    assert 0.3 < loss_seen_from_outside(wl.queries.edge_count, "edge", spend=2, runs=1000) <= 2


@pytest.mark.slow
def test_private_answers_alone_expose_the_planted_fault(join_without_scaling):
    assert loss_seen_from_outside(wl.queries.triangles_by_intersect, "triangle", spend=0.4, runs=400) > 0.4
