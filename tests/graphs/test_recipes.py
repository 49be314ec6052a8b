import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from benchmarks.generated import backbone
from tests.graphs.helpers import rehearsed, sorted_degrees
from wpinq_lab.cli import arguments
from wpinq_lab.graphs.recipes.recipes import RECIPES
from wpinq_lab.inference.figures import exact_figures
from wpinq_lab.measurements.observed import observed
from wpinq_lab.privacy import session_of
from wpinq_lab.synthesis.moves.states import as_edge_list
from wpinq_lab.synthesis.start.random_graph import seed_graph

KARATE = nx.karate_club_graph()
each_recipe = pytest.mark.parametrize("recipe", RECIPES)


def test_the_command_offers_every_recipe():
    assert tuple(RECIPES) == arguments.RECIPES


@each_recipe
def test_a_recipe_costs_exactly_its_spend_and_replays_for_free(recipe):
    edges = rehearsed(KARATE, budget=1.4)
    first = wl.measure_graph(edges, 1.4, recipe)
    assert (session_of(edges).remaining("edges"), first.cost, first.recipe) == (0, {"edges": 1.4}, recipe)
    assert wl.measure_graph(edges, 1.4, recipe)._to_json() == first._to_json()


@each_recipe
def test_a_recipe_replays_after_a_restart(recipe, tmp_path):
    def release():
        edges = wl.Session(tmp_path / "study.ledger").protect_graph(KARATE, budget=5)
        return wl.measure_graph(edges, 5, recipe)._to_json()

    assert release() == release()


def test_fresh_pays_again_for_new_noise():
    edges = rehearsed(KARATE)
    first, second = (wl.measure_graph(edges, 1, "degrees", fresh=fresh) for fresh in (False, True))
    assert session_of(edges).spent("edges") == 2
    assert first["edge_count"]["edge"] != second["edge_count"]["edge"]


@each_recipe
def test_a_recipe_that_cannot_finish_spends_nothing(recipe):
    edges = rehearsed(KARATE, budget=1.3)
    with pytest.raises(wl.BudgetError):
        wl.measure_graph(edges, 1.4, recipe)
    assert session_of(edges).spent("edges") == 0


def test_tbi_is_the_papers_recipe():
    release = wl.measure_graph(rehearsed(KARATE), 1.4, "tbi")
    names = ["degree_ccdf", "degree_sequence", "node_count", "triangles_by_intersect"]
    assert {m.name: m.epsilon for m in release.measurements} == dict.fromkeys(names, 0.1)


@pytest.mark.parametrize(
    ("make", "spend", "recipe", "error"),
    [
        (lambda edges: edges, 1, "best", "choose from"),
        (lambda edges: edges, 1, ["tbi"], "choose from"),
        (lambda edges: edges, -1, "tbi", "spend"),
        (lambda edges: edges, float("nan"), "tbi", "spend"),
        (lambda edges: edges, 1e-100, "layers", "spend"),
        (lambda edges: KARATE, 1, "tbi", "protect_graph"),
        (lambda edges: edges.where(lambda e: e.src != 0), 1, "tbi", "derived datasets"),
    ],
)
def test_bad_arguments_cost_nothing(make, spend, recipe, error):
    edges = rehearsed(KARATE)
    with pytest.raises(wl.WpinqError, match=error):
        wl.measure_graph(make(edges), spend, recipe)
    assert session_of(edges).spent("edges") == 0


@each_recipe
@pytest.mark.parametrize("pairs", [[], [(0, 1)], [(0, 1), (1, 2), (2, 0)]], ids=["empty", "edge", "triangle"])
def test_tiny_graphs_give_releases(recipe, pairs):
    assert wl.measure_graph(rehearsed(pairs), 1.4, recipe).degrees.sum() < 1000
    exact = wl.measure_graph(rehearsed(pairs), 1e5, recipe)
    assert exact.degrees.tolist() == sorted_degrees(nx.Graph(pairs)).tolist()


@pytest.mark.slow
@each_recipe
@pytest.mark.parametrize("spend", [1e-4, 0.01])
def test_a_tiny_spend_gives_a_release_that_saves(recipe, spend, tmp_path):
    release = wl.measure_graph(rehearsed(KARATE, seed=1), spend, recipe)
    release.save(tmp_path / "release.json")
    assert wl.Release.load(tmp_path / "release.json").cost == {"edges": spend}


@each_recipe
def test_keys_and_plans_come_from_the_noisy_values_alone(recipe, monkeypatch):
    """Were anything else read, two very different graphs with the same noisy values would differ."""

    def same_values(self, keys):
        return np.array([3000 / (1 + key) ** 2 if type(key) is int else 25.0 for key in keys])

    monkeypatch.setattr(wl.Measurement, "_lookup", same_values)
    monkeypatch.setattr(wl.Measurement, "__getitem__", lambda self, key: 5000.0)
    first, second = (wl.measure_graph(rehearsed(g), 1.4, recipe) for g in (KARATE, nx.star_graph(400)))
    assert first._to_json() == second._to_json()


def generated(shape):
    rng = np.random.default_rng(5)
    degrees = {
        "sparse": lambda: rng.poisson(3, 20_000),
        "dense": lambda: rng.binomial(300, 0.5, 300),
        "heavy tail": lambda: (3 * (1 + rng.pareto(2.0, 6_000))).astype(int),
        "huge hub": lambda: np.append(rng.poisson(1, 25_000) + 1, [15_000, 3_000]),
    }[shape]()
    return seed_graph(degrees, rng).edges


def check_fit(pairs, spend, edges_within, squares_within):
    true = np.sort(np.bincount(np.ravel(pairs)))[::-1].astype(float)
    release = wl.measure_graph(rehearsed(pairs), spend, "degrees")
    fitted = release.degrees.astype(float)
    assert fitted.sum() == pytest.approx(true.sum(), rel=edges_within)
    assert (fitted**2).sum() == pytest.approx((true**2).sum(), rel=squares_within)
    assert sum(len(m.over()) for m in release.measurements) < 10_000
    return true, fitted


@pytest.mark.parametrize("shape", ["sparse", "dense", "heavy tail", "huge hub"])
def test_degrees_are_accurate_on_generated_graphs(shape):
    """The noise is seeded. With other noise, each bound is over four standard errors wide."""
    pairs = generated(shape)
    true, fitted = check_fit(pairs, 0.4, edges_within=0.01, squares_within=0.03)
    assert np.abs(fitted[:3] - true[:3]).mean() < 25
    assert all(abs((fitted == d).sum() - (true == d).sum()) < 60 for d in (1, 2, 3))
    check_fit(pairs, 0.1, edges_within=0.04, squares_within=0.2)


@pytest.mark.parametrize("name", ["ca-GrQc.txt.gz", "socfb-Caltech36.mtx", "p2p-Gnutella08.txt.gz"])
def test_degrees_are_accurate_on_real_graphs(shared, name):
    graph = nx.convert_node_labels_to_integers(wl.read_graph(shared / "data" / name, quiet=True))
    true, fitted = check_fit(np.array(graph.edges), 0.4, edges_within=0.01, squares_within=0.03)
    assert (fitted**3).sum() == pytest.approx((true**3).sum(), rel=0.1)


@pytest.mark.parametrize("recipe", ["tbd", "jdd"])
def test_the_keys_cover_the_true_weight(recipe):
    edges = rehearsed(nx.powerlaw_cluster_graph(400, 3, 0.7, seed=1))
    stored = wl.measure_graph(edges, 1000, recipe).measurements[-1]
    assert set(edges._with_plan(observed(stored).plan).peek()) <= set(observed(stored).keys)


@pytest.mark.slow
def test_triangles_that_crowd_between_hubs_are_found():
    """One draw has a spread of 8%, so other seeds would fail about once in fifty times."""
    graph = backbone(1, multihomed=0.3)
    true, found = exact_figures(as_edge_list(graph)), []
    for seed in range(5):
        edges = wl.Session.rehearsal(seed).protect_graph(graph, budget=1.4)
        found.append(
            exact_figures(as_edge_list(wl.synthesize(wl.measure_graph(edges, 1.4), seed=seed).graph))
        )
    assert np.median([each["triangles"] for each in found]) == pytest.approx(true["triangles"], rel=0.1)
    assert np.median([each["clustering"] for each in found]) == pytest.approx(true["clustering"], abs=0.06)
