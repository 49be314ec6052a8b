"""measure_graph(keep=...): what the release holds, and what the synthetic graph keeps."""

import json
import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from tests.people.towns import mean_degrees, protected, seed_of, town
from wpinq_lab.privacy import session_of

TOWN = town()
TOWN.add_node("person-alone", ward=0, shift="none", phone="phone-alone")
KEEP = ["ward", "shift"]
homophily = nx.attribute_assortativity_coefficient


def combinations(graph, names=KEEP):
    return Counter(tuple(row[name] for name in names) for row in graph.nodes.values())


@pytest.fixture(scope="module")
def edges():
    return protected(TOWN)


@pytest.fixture(scope="module")
def release(edges):
    return wl.measure_graph(edges, spend=20, keep=KEEP)


@pytest.fixture(scope="module")
def run(release):
    return wl.synthesize(release, seed=0, progress=False)


@pytest.mark.parametrize("recipe", ["layers", "tbi", "degrees"])
def test_it_costs_the_spend_and_replays_for_free(recipe):
    edges = protected(TOWN, budget=1.4)
    first, again = (wl.measure_graph(edges, spend=1.4, recipe=recipe, keep=KEEP) for _ in range(2))
    assert first.cost == first.spent == {"edges": 1.4}
    assert again["mixing:ward"].over().equals(first["mixing:ward"].over())
    with pytest.raises(wl.BudgetError):
        wl.measure_graph(edges, spend=1.4, recipe=recipe, keep="ward")


def test_the_synthetic_graph_has_the_people_their_mixing_and_their_degrees(run):
    graph = run.graph
    assert run.engine == "compiled"
    assert combinations(graph) == combinations(TOWN)
    assert mean_degrees(graph, "ward") == pytest.approx(mean_degrees(TOWN, "ward"), rel=0.03)
    assert sum(nx.triangles(graph).values()) == pytest.approx(sum(nx.triangles(TOWN).values()), rel=0.1)
    for name in KEEP:
        assert homophily(graph, name) == pytest.approx(homophily(TOWN, name), abs=0.01)
        assert run.trace[f"homophily:{name}"].iloc[-1] == pytest.approx(homophily(graph, name))


def test_no_label_and_no_other_column_leaves(edges, release, run, tmp_path):
    release.save(tmp_path / "release.json")
    statement = session_of(edges).statement()
    for left in (
        (tmp_path / "release.json").read_text(),
        str(pickle.dumps(release)),
        repr(release) + statement,
        str(pickle.dumps(run.graph)),
    ):
        assert "ward" in left and "person-" not in left and "phone" not in left
    for text in (repr(release), " ".join(statement.split())):
        assert "is not protected" in text and "single people out." in text and "'none'" not in text


def test_neither_the_release_nor_the_order_of_nodes_follows_the_labels(run):
    def without_values(graph):
        document = wl.measure_graph(protected(graph), spend=10**5, recipe="degrees", keep=KEEP)._to_json()
        return document["nodes"], document["plans"]["expressions"]

    renamed = nx.relabel_nodes(TOWN, dict(zip(TOWN, reversed(range(len(TOWN))), strict=True)))
    assert without_values(renamed) == without_values(TOWN)
    rows = [(row["ward"], row["shift"]) for row in run.graph.nodes.values()]
    assert list(run.graph) == list(range(len(TOWN))) and rows == sorted(rows)


@pytest.mark.parametrize("keep_names", [False, True])
def test_a_saved_release_gives_the_same_graph(keep_names, edges, tmp_path):
    release = wl.measure_graph(edges, spend=5, recipe="degrees", keep="ward", keep_names=keep_names)
    release.save(tmp_path / "release.json")
    graph = seed_of(tmp_path / "release.json")
    assert nx.utils.graphs_equal(graph, seed_of(release))
    assert (dict(graph.nodes(data="ward")) == dict(TOWN.nodes(data="ward"))) == keep_names
    assert {name for row in graph.nodes.values() for name in row} == {"ward"}


def test_names_can_be_kept_alone(edges):
    assert set(seed_of(wl.measure_graph(edges, spend=5, recipe="degrees", keep_names=True))) == set(TOWN)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [10**12]}, "different rows"),
        ({"rows": [[0, "day"]], "nodes": [10**12]}, "cells"),
        ({"rows": [[0, "day"]], "nodes": [-1]}, "neither counts nor labels"),
        ({"rows": [[0, "day"]], "nodes": [["a", "a"]]}, "twice"),
        ({"columns": ["ward", "ward"]}, "different names"),
        ({"columns": ["ward", "other"]}, "in no node table"),
        ({"rows": 3}, "lists"),
    ],
)
def test_a_forged_node_table_is_refused(change, message, release, tmp_path):
    document = release._to_json()
    document["nodes"]["edges"].update(change)
    (tmp_path / "forged.json").write_text(json.dumps(document))
    with pytest.raises(wl.DataError, match=message):
        wl.Release.load(tmp_path / "forged.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": ["wrad"]}, "columns are 'ward', 'shift', 'phone'"),
        ({"keep": ["phone"]}, "201 different values.*bins="),
        ({"keep": True}, "lists columns"),
        ({"communities": "yes"}, "True or False"),
    ],
)
def test_a_bad_request_spends_nothing(options, message):
    edges = protected(TOWN)
    with pytest.raises(wl.QueryError, match=message):
        wl.measure_graph(edges, spend=1, **options)
    with pytest.raises(wl.QueryError, match="no node table"):
        wl.measure_graph(protected(TOWN, nodes=None), spend=1, keep="ward")
    assert session_of(edges).spent("edges") == 0


@pytest.mark.filterwarnings("ignore:.*have no row in the node table")
def test_ends_outside_the_table_become_nodes_without_attributes():
    listed = {node: row for node, row in TOWN.nodes.items() if row["ward"] != 1}
    with pytest.warns(UserWarning, match="lacks"):
        edges = protected(TOWN, nodes=listed)
    graph = seed_of(wl.measure_graph(edges, spend=50, recipe="degrees", keep="ward"))
    ends = Counter(graph.nodes[a]["ward"] for a, _ in graph.to_directed().edges)
    assert ends[None] == pytest.approx(
        sum(TOWN.degree[node] for node in TOWN if node not in listed), rel=0.02
    )
    assert homophily(graph, "ward") == pytest.approx(homophily(TOWN, "ward"), abs=0.02)


def test_values_of_mixed_types_and_missing_ones_are_groups():
    graph = TOWN.copy()
    for row in graph.nodes.values():
        row["ward"] = [None, "one", 2.5][row["ward"]]
    result = seed_of(wl.measure_graph(protected(graph), spend=50, recipe="degrees", keep="ward"))
    assert mean_degrees(result, "ward") == pytest.approx(mean_degrees(graph, "ward"), rel=0.02)


@pytest.mark.parametrize("graph", [nx.empty_graph(1), nx.empty_graph(30), nx.complete_graph(8)])
@pytest.mark.parametrize("spend", [0.01, 100])
@pytest.mark.slow
def test_degenerate_graphs_give_a_simple_graph(graph, spend):
    nodes = {node: {"ward": node % 2, "town": "Ayr"} for node in graph}
    result = seed_of(wl.measure_graph(protected(graph, nodes=nodes), spend=spend, keep=["ward", "town"]))
    assert len(result) == len(graph) and not nx.number_of_selfloops(result)


def test_many_groups_keep_their_homophily_and_shed_their_noise():
    """At this seed. Over thirty seeds, no error came within a fifth of its bound."""
    graph = town([30] * 42, [1.0] * 42, within=40, density=0.006)
    release = wl.measure_graph(protected(graph), spend=0.6, recipe="degrees", keep="ward")
    order = {ward: ward for ward in range(42)}
    true, synthetic = (
        nx.attribute_mixing_matrix(g, "ward", None, order, False) for g in (graph, seed_of(release))
    )
    pairs = list(zip(*np.triu_indices(42, 1), strict=True))
    noisy = release["mixing:ward"].over(pairs)["value"].to_numpy() / 2
    between = np.triu_indices(42, 1)
    assert np.abs(synthetic - true)[between].mean() < np.abs(noisy - true[between]).mean() / 2
    assert synthetic.trace() / synthetic.sum() == pytest.approx(true.trace() / true.sum(), abs=0.03)


def night_owls(edges):
    people = edges.nodes
    return edges.select(lambda e: people[e.src].shift == "night" and people[e.dst].ward == 0)


@pytest.mark.parametrize("released", [False, True])
def test_a_query_of_your_own_is_fitted_beside_the_recipe(released, edges):
    base = wl.measure_graph(edges, spend=20, recipe="degrees", keep="ward")
    own = night_owls(edges).noisy_count(epsilon=5)
    measured = wl.Release([*base.measurements, (own, [0, 1])]) if released else [base, own]
    graph = wl.synthesize(measured, seed=0, progress=False).graph
    assert combinations(graph) == combinations(TOWN) and "person-0" not in graph
    assert night_owls(protected(graph)).peek()[1] == pytest.approx(night_owls(edges).peek()[1], abs=3)


def test_measurements_without_a_common_table_are_refused(edges):
    def kept(edges, name):
        return wl.measure_graph(edges, spend=1, recipe="degrees", keep=name)

    with pytest.raises(wl.QueryError, match="which values go together"):
        seed_of([kept(edges, "ward"), kept(edges, "shift")])
    with pytest.raises(wl.QueryError, match="different node tables"):
        seed_of([kept(edges, "ward"), kept(protected(town((50, 50, 100))), "ward")])


def test_a_start_brings_its_own_attributes(release, run):
    start = nx.relabel_nodes(run.graph, lambda node: f"n{node}")
    assert nx.utils.graphs_equal(seed_of(release, start=start), start)
    with pytest.raises(wl.QueryError, match="attributes 'ward', 'shift'"):
        seed_of(release, start=nx.path_graph(9))


def test_a_checkpoint_resumes_with_its_attributes(release, tmp_path):
    options = {"steps": 2000, "seed": 1, "progress": False, "checkpoint": tmp_path / "run.npz"}
    first = wl.synthesize(release, **options)
    again = wl.synthesize(release, **options)
    assert nx.utils.graphs_equal(again.graph, first.graph) and combinations(again.graph) == combinations(TOWN)
    assert again.trace.equals(first.trace)


def test_the_statement_tells_of_names_that_a_free_replay_released(tmp_path):
    session = wl.Session(ledger=tmp_path / "ledger")
    edges = session.protect_graph(nx.karate_club_graph(), budget=2, nodes=True)
    wl.measure_graph(edges, 2, keep="club")
    assert "labels" not in session.statement()
    wl.measure_graph(edges, 2, keep="club", keep_names=True)
    reopened = " ".join(wl.Session(ledger=tmp_path / "ledger").statement().split())
    assert "the labels of its 34 nodes, each with its 'club'" in reopened
    assert "holds their columns together" in reopened


def test_names_do_not_gain_a_column_in_silence():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: node % 2 for node in graph}, "ill")
    edges = wl.Session().protect_graph(graph, budget=9, nodes=True)
    nodes = edges.nodes
    both = edges.select(lambda e: (nodes[e[0]]["ill"], nodes[e[0]]["club"])).noisy_count(spend=1)
    named = wl.measure_graph(edges, 2, keep="club", keep_names=True)
    with pytest.warns(UserWarning, match="each name's 'ill'"):
        wl.Release([*named.measurements, (both, [(0, "Officer")])])
