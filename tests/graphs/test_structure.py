"""The default recipe's direct measurements, and the graph that is grown in blocks from them."""

import networkx as nx
import pytest

import wpinq_lab as wl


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
def test_odd_graphs_and_spends(graph, spend):
    assert wl.synthesize(wl.measure_graph(rehearsed(graph), spend), seed=0).status == "finished"
