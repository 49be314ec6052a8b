"""The default recipe's direct measurements, and the graph that is grown in blocks from them."""

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graph_statistics import GraphStatistics
from wpinq_lab.statistics.modularity import modularity


def rehearsed(graph):
    return wl.Session.rehearsal().protect_graph(graph, budget=1000)


@pytest.fixture(scope="module")
def towns():
    graph = nx.random_partition_graph([30, 40, 50, 60, 70, 80, 90, 100], 0.15, 0.002, seed=1)
    return nx.disjoint_union_all([graph, *[nx.complete_graph(size) for size in (2, 2, 3, 4) * 8]])


@pytest.fixture(scope="module")
def run(towns):
    return wl.synthesize(wl.measure_graph(rehearsed(towns), 14), seed=0)


def test_what_recipients_compute_is_kept(towns, run):
    """Seeded. At this spend the limits are far beyond the noise."""
    table = wl.compare(towns, run)
    errors = (table.synthetic - table.true).abs()
    assert errors["assortativity"] < 0.025 and errors["triangles"] < 0.02 * table.true["triangles"]
    assert errors["giant component"] < 0.02 and errors["largest k-core"] <= 2
    assert errors["modularity"] < 0.1 and errors["path length"] < 0.15 * table.true["path length"]


@pytest.mark.slow
def test_a_large_clique_is_found_and_outlasts_the_swaps():
    """Seeded. Its top layers are over six noise scales."""
    graph = nx.compose(nx.powerlaw_cluster_graph(1500, 3, 0.8, seed=2), nx.complete_graph(range(1465, 1500)))
    run = wl.synthesize(wl.measure_graph(rehearsed(graph), 4), seed=0)
    assert max(nx.core_number(run.graph).values()) == pytest.approx(34, abs=3)


def test_no_communities_are_invented_in_a_random_graph():
    graph = nx.gnm_random_graph(400, 4000, seed=0)
    table = wl.compare(graph, wl.synthesize(wl.measure_graph(rehearsed(graph), 4), seed=0))
    assert table.synthetic["modularity"] < table.true["modularity"] + 0.06


@pytest.mark.parametrize("graph", [nx.les_miserables_graph(), nx.powerlaw_cluster_graph(500, 3, 0.5, seed=0)])
def test_modularity_and_paths_against_networkx(graph):
    graph = nx.Graph(nx.convert_node_labels_to_integers(graph).edges)
    edges = EdgeList(range(len(graph)), np.array(graph.edges, np.int32))
    louvain = nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0))
    assert modularity(edges) == pytest.approx(louvain, abs=0.015)
    assert GraphStatistics(edges).path_length == pytest.approx(nx.average_shortest_path_length(graph))


def test_each_measured_figure_has_an_interval_that_holds(towns, run):
    true, table = wl.compare(towns, run).true, wl.assess(run)
    assert {"largest k-core", "giant component", "components", "shared partners", "two-step reach"} < {
        *table.index
    }
    assert [name for name in table.index if not table.low[name] <= true[name] <= table.high[name]] == []


def test_the_report_has_the_panel_of_fit(run):
    html = wl.notebook.report(run)._html
    for words in ("at least this degree", "Shared partners, and reach", "only a consequence", "dense cores"):
        assert words in html


def test_the_measurements_of_the_layers_keep_their_names(towns):
    assert set(wl.measure_graph(rehearsed(towns), 1.4, "layers")) < set(
        wl.measure_graph(rehearsed(towns), 1.4)
    )


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(), nx.path_graph(2), nx.star_graph(40), nx.complete_graph(12)]
)
@pytest.mark.parametrize("spend", [0.5, 1000])
@pytest.mark.slow
def test_odd_graphs_and_spends(graph, spend):
    assert wl.synthesize(wl.measure_graph(rehearsed(graph), spend), seed=0).status == "finished"


def test_the_triangles_interval_allows_for_what_the_cap_cuts_off():
    """Seeded. The cap cuts off a fifth between two hubs, and two thirds where it is 1."""
    graph = nx.powerlaw_cluster_graph(500, 2, 0.5, seed=0)
    plain = rehearsed(graph)
    graph.add_edges_from((hub, node) for hub in (0, 1) for node in range(hub + 1, 500))
    capped = wl.mechanisms.capped_count(plain, "triangle", 1).noisy_count(spend=10)
    for measured, edges in (
        (wl.measure_graph(rehearsed(graph), 10), graph),
        ([wl.measure_graph(plain, 10, "degrees"), capped], nx.powerlaw_cluster_graph(500, 2, 0.5, seed=0)),
    ):
        row = wl.assess(wl.synthesize(measured, steps=0, seed=0)).loc["triangles"]
        assert row.low <= sum(nx.triangles(edges).values()) / 3 <= row.high


def test_large_components_stay_apart_and_open_the_giants_interval():
    run = wl.synthesize(wl.measure_graph(rehearsed(nx.caveman_graph(4, 9)), 1000), seed=0)
    assert nx.number_connected_components(run.graph) == 4
    assert wl.assess(run).low["giant component"] <= 0.25


@pytest.mark.slow
def test_some_of_the_statistics_are_enough_to_grow_from(towns):
    release = wl.measure_graph(rehearsed(towns), 14)
    names = ["edge_count", "degree_ccdf", "degree_staircase", "lingering_walks", "components"]
    assert "growth" in set(wl.synthesize([release[name] for name in names], seed=0).trace.stage)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.slow
def test_the_triangles_that_the_cap_cuts_from_a_clique_are_put_back(directed):
    """Seeded. The cap cuts off about a quarter, and the noise is under 1%."""
    graph = nx.compose(nx.watts_strogatz_graph(3000, 4, 0.3, seed=0), nx.complete_graph(range(22)))
    true = sum(nx.triangles(graph).values()) / 3
    edges = wl.Session.rehearsal().protect_graph(list(graph.edges), budget=12, directed=directed)
    run = wl.synthesize(wl.measure_graph(edges, 8 if directed else 4), seed=0)
    row = wl.assess(run).loc["triangles"]
    assert wl.mechanisms.capped_count(edges, "triangle", 14).noisy_count(spend=4)["total"] < 0.9 * true
    assert row.low <= true <= row.high and row.synthetic == pytest.approx(true, rel=0.1)


@pytest.mark.slow
def test_communities_do_not_cost_the_triangles():
    """Seeded. The classes are far smaller than the groups, so the first swaps cannot make enough."""
    graph = nx.Graph(nx.planted_partition_graph(24, 25, 0.4, 0.006, seed=0).edges)
    edges = wl.Session.rehearsal(seed=2).protect_graph(graph, budget=9, nodes=True)
    release = wl.measure_graph(edges, 3, communities=True)
    row = wl.assess(wl.synthesize(release, seed=0)).loc["triangles"]
    assert row.low <= row.synthetic <= row.high


@pytest.mark.slow
def test_the_graph_has_the_communities_that_were_found():
    """Seeded. Pairs of towns have close ties, so the groups that are found there mix."""
    chances = [[0.3 if a == b else 0.08 if a // 2 == b // 2 else 0.01 for b in range(6)] for a in range(6)]
    graph = nx.Graph(nx.stochastic_block_model([80] * 6, chances, seed=0).edges)
    edges = wl.Session.rehearsal().protect_graph(graph, budget=9, nodes=True)
    made = wl.synthesize(wl.measure_graph(edges, 3, communities=True, keep_names=True), seed=0).graph
    group = dict(made.nodes(data="community"))
    within = [np.mean([group[a] == group[b] for a, b in each.edges]) for each in (graph, made)]
    assert within[1] == pytest.approx(within[0], abs=0.05)
    found = nx.community.louvain_communities(made, seed=0)
    own = {node: number for number, nodes in enumerate(found) for node in nodes}
    members = [[own[node] for node in made if group[node] == each] for each in set(group.values())]
    assert sum(np.bincount(each).max() for each in members) > 0.85 * len(graph)


@pytest.mark.parametrize("block", [nx.complete_bipartite_graph(30, 30), nx.gnp_random_graph(70, 0.4, seed=0)])
@pytest.mark.slow
def test_no_triangles_are_put_back_for_a_dense_part_that_is_no_clique(block):
    """Seeded. The noise has a scale of under 2%."""
    graph = nx.disjoint_union(nx.watts_strogatz_graph(3000, 4, 0.3, seed=0), nx.Graph(block.edges))
    estimate = wl.estimates.total_triangles(wl.measure_graph(rehearsed(graph), 4))
    assert estimate.value == pytest.approx(sum(nx.triangles(graph).values()) / 3, rel=0.08)


@pytest.mark.parametrize("recipe", [None, "structure", "layers"])
def test_a_ledger_of_the_edition_before_replays(monkeypatch, recipe):
    edges = wl.Session.rehearsal().protect_graph(nx.powerlaw_cluster_graph(300, 3, 0.5, seed=0), budget=1)
    with monkeypatch.context() as earlier:
        earlier.setattr("wpinq_lab.graphs.recipes.recipes._EDITIONS", (1, 2, 3))
        first = wl.measure_graph(edges, 1, recipe)
    again = wl.measure_graph(edges, 1, recipe)
    assert list(again) == list(first) and again["edge_count"]["edge"] == first["edge_count"]["edge"]


@pytest.mark.parametrize("engine", ["auto", "dataflow"])
@pytest.mark.parametrize("walk", ["toggle", "swap"])
@pytest.mark.parametrize("start", [None, nx.cycle_graph(30)])
def test_any_walk_and_engine_take_the_default_release(walk, engine, start):
    release = wl.measure_graph(rehearsed(nx.karate_club_graph()), 100)
    assert wl.synthesize(release, start=start, walk=walk, engine=engine, steps=20, seed=0).steps == 20
