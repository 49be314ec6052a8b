"""Directed graphs: what the recipe measures and what that costs in privacy, and the graph that comes out."""

import networkx as nx
import numpy as np
import pytest
from scipy.stats import ks_2samp

import wpinq_lab as wl
from tests.people.towns import mean_degrees, protected, town
from tests.privacy.helpers import distance
from wpinq_lab.engine.evaluate import evaluate
from wpinq_lab.engine.scratch import evaluate_from_scratch
from wpinq_lab.language.analysis.arcs import counts_pairs, on_one_end, on_skeleton
from wpinq_lab.privacy import plan_of, session_of, true_data, with_plan

Q = wl.queries


def directed_town():
    """Ties within a ward are mostly returned. Those between wards lead to the earlier ward."""
    ties, rng = town(), np.random.default_rng(0)
    graph, ward = nx.create_empty_copy(ties).to_directed(), ties.nodes(data="ward")
    for a, b in ties.edges:
        a, b = sorted((a, b), key=lambda node: -ward[node])
        graph.add_edges_from([(a, b), (b, a)][: 1 + (ward[a] == ward[b] and rng.random() < 0.7)])
    return graph


TOWN = directed_town()
SMALL = nx.gnp_random_graph(25, 0.2, seed=0, directed=True)
CLASSES = {node: {"class": node % 2, "seat": node % 12} for node in SMALL}


def arcs_of(graph, **options):
    return protected(graph, directed=True, **options)


@pytest.fixture(scope="module")
def release():
    return wl.measure_graph(arcs_of(TOWN), spend=20, keep="ward")


@pytest.fixture(scope="module")
def run(release):
    return wl.synthesize(release, seed=0)


def triangles(graph):
    return sum(nx.triangles(graph.to_undirected()).values()) / 3


def test_the_graph_has_the_arcs_the_reciprocity_the_degrees_and_the_mixing(run):
    made = run.graph
    assert made.is_directed() and not nx.number_of_selfloops(made) and run.engine == "compiled"
    assert len(made.edges) == pytest.approx(len(TOWN.edges), rel=0.01)
    assert nx.reciprocity(made) == pytest.approx(nx.reciprocity(TOWN), abs=0.01)
    assert triangles(made) == pytest.approx(triangles(TOWN), rel=0.05)
    for side in ("in_degree", "out_degree"):
        assert ks_2samp(*([d for _, d in getattr(g, side)] for g in (made, TOWN))).statistic < 0.08
    true, found = (nx.attribute_mixing_matrix(g, "ward", mapping={0: 0, 1: 1, 2: 2}) for g in (TOWN, made))
    assert np.abs(found - true).sum() < 0.03
    assert mean_degrees(made, "ward") == pytest.approx(mean_degrees(TOWN, "ward"), rel=0.03)


def test_the_trace_the_residuals_and_the_intervals_are_of_the_directed_graph(run):
    table, last = wl.assess(run), run.trace.iloc[-1]
    assert last.triangles == triangles(run.graph)
    assert last["homophily:ward"] == pytest.approx(nx.attribute_assortativity_coefficient(run.graph, "ward"))
    assert run.residuals.query("measurement == 'reciprocity'").synthetic.sum() == 2 * len(run.graph.edges)
    assert len(run.engines) == run.residuals.measurement.nunique()
    true = {
        "edges": len(TOWN.edges),
        "reciprocity": nx.reciprocity(TOWN),
        "homophily:ward": nx.attribute_assortativity_coefficient(TOWN, "ward"),
    }
    for name, value in true.items():
        assert value * 0.95 < table.low[name] <= value <= table.high[name] < value * 1.05


def test_a_file_a_checkpoint_and_reading_midway_change_nothing(release, run, tmp_path):
    release.save(tmp_path / "town.json")
    settings = {"seed": 0, "checkpoint": tmp_path / "run.npz"}
    again = wl.synthesize(tmp_path / "town.json", background=True, **settings)
    assert again.graph.is_directed()
    again.stop()
    assert set(wl.synthesize(tmp_path / "town.json", **settings).graph.edges) == set(run.graph.edges)


def test_another_query_or_walk_moves_the_arcs_themselves_from_the_same_seed():
    arcs = arcs_of(SMALL.edges, nodes=None)
    release = wl.measure_graph(arcs, spend=1000, recipe="degrees")
    paths = arcs.join(arcs, lambda x: x.dst, lambda y: y.src, lambda x, y: (x.src, x.dst, y.dst))
    cycles = paths.intersect(paths.select(lambda p: (p[1], p[2], p[0]))).select(lambda p: "cycle")
    for measured, walk in ((release, "swap"), ([release, cycles.noisy_count(spend=100)], None)):
        run = wl.synthesize(measured, walk=walk, steps=3000, seed=0)
        assert run.engine == "dataflow" and len(run.graph.edges) == len(SMALL.edges)
        assert nx.reciprocity(run.graph) == pytest.approx(nx.reciprocity(SMALL), abs=0.03)
    assert run.residuals.synthetic.iloc[-1] == pytest.approx(cycles.peek()["cycle"], rel=0.02)


@pytest.mark.parametrize("recipe", ["layers", "tbi", "tbd", "jdd", "degrees"])
def test_every_recipe_costs_its_spend_and_replays(recipe, tmp_path):
    def measured():
        session = wl.Session(tmp_path / "study")
        release = wl.measure_graph(session.protect_graph(SMALL, 50, directed=True), 50, recipe)
        return {name: release[name].over().value.tolist() for name in release}, session.spent("edges")

    first = measured()
    assert measured() == first and first[1] == 50


@pytest.mark.parametrize("graph", [nx.DiGraph(), nx.DiGraph([(0, 1)]), nx.complete_graph(5, nx.DiGraph)])
@pytest.mark.parametrize("spend", [0.1, 1e4])
@pytest.mark.slow
def test_degenerate_graphs_give_a_simple_directed_graph(graph, spend):
    run = wl.synthesize(wl.measure_graph(arcs_of(graph, nodes=None), spend), seed=0)
    assert run.graph.is_directed() and not nx.number_of_selfloops(run.graph)
    assert spend < 1 or nx.is_isomorphic(run.graph, graph)


@pytest.mark.filterwarnings("ignore:.*drops more than a tenth")
def test_a_surveys_synthetic_respondents_keep_to_the_bound():
    named = nx.DiGraph((node, (node + step) % 60) for node in range(60) for step in (1, 2, -1, 7, 9))
    arcs = arcs_of(named, nodes=None, person="source", max_rows=4)
    made = wl.synthesize(wl.measure_graph(arcs, spend=300), seed=0).graph
    assert len(made.edges) == pytest.approx(240, abs=3) and max(d for _, d in made.out_degree) <= 5
    assert np.mean([d == 4 for _, d in made.out_degree]) > 0.9


def test_what_is_recognised_gives_the_reference_evaluators_weights():
    arcs = arcs_of(SMALL, nodes=None)
    data, skeleton = true_data(session_of(arcs), "edges"), Q.undirected(arcs)
    for query in (
        Q.closed_wedges(skeleton, 5, 1),
        Q.degree_staircase(skeleton, 3),
        Q.joint_degrees(skeleton),
    ):
        plan = plan_of(query)
        expected = evaluate_from_scratch(plan, {"edges": data.weights()})
        assert on_skeleton(plan) and distance(evaluate(plan, {"edges": data}), expected) < 1e-9
    assert Q.reciprocity(arcs).peek()[1] == nx.reciprocity(SMALL) * len(SMALL.edges)


def test_a_plan_that_sees_more_is_not_recognised():
    arcs = arcs_of(SMALL, nodes=None)
    back, other = (
        arcs.select(lambda e: (e.dst, e.src)),
        session_of(arcs).protect_graph([(0, 1)], 1, "b", directed=True),
    )
    for query in (Q.undirected(arcs).intersect(arcs), arcs.union(arcs), other.union(back), arcs.concat(back)):
        assert on_skeleton(plan_of(query)) is None
    ends = [[on_one_end(plan_of(Q.degree_ccdf(q)), end) is not None for end in (0, 1)] for q in (arcs, back)]
    assert ends == [[True, False], [False, True]]
    assert on_one_end(plan_of(arcs.where(lambda e: e.dst > 3).select(lambda e: e.src)), 0) is None
    assert not counts_pairs(plan_of(arcs.concat(back).shave(2).select(lambda piece: piece.index)))


ONE_WAY = next((b, a) for a, b in SMALL.edges if not SMALL.has_edge(b, a))
UNITS = {
    "a new pair": ([next(p for p in nx.non_edges(SMALL.to_undirected()))], {}),
    "an arc returned": ([ONE_WAY], {}),
    "an arc to an outsider": ([(0, "outsider")], {}),
    "a respondent": ([("newcomer", node) for node in SMALL], {"person": "source", "max_rows": 6}),
}


@pytest.mark.filterwarnings("ignore:the node table lacks", "ignore:.*dropped")
@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.filterwarnings("ignore:.*drops more than a tenth")
def test_the_recipe_loses_no_more_than_it_spends(unit):
    added, options = UNITS[unit]
    graphs = [*SMALL.edges, *added], SMALL.edges
    arcs, other = (arcs_of(graph, nodes=CLASSES, **options) for graph in graphs)
    made, noisy_count = [], wl.Dataset.noisy_count
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            wl.Dataset, "noisy_count", lambda *a, **k: made.append(noisy_count(*a, **k)) or made[-1]
        )
        wl.measure_graph(arcs, spend=14, keep=["class", "seat"])
    losses = {m: distance(*(with_plan(d, plan_of(m)).peek() for d in (arcs, other))) / m.scale for m in made}
    assert session_of(arcs).spent("edges") == 14
    assert all(loss <= m.cost["edges"] * (1 + 1e-9) for m, loss in losses.items())
    assert sum(losses.values()) > 3
