"""`assess`, `compare`, `forecast` and the saved report, against NetworkX."""

import datetime
import re
import warnings

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.synthesis.run_helpers import quick_run, rehearsed, triangles
from wpinq_lab.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
KARATE = nx.karate_club_graph()


def figures(graph):
    return {
        "edges": graph.number_of_edges(),
        "triangles": triangles(graph),
        "assortativity": nx.degree_assortativity_coefficient(graph),
        "clustering": nx.average_clustering(graph, [node for node, degree in graph.degree if degree]),
        "homophily:club": nx.attribute_assortativity_coefficient(graph, "club"),
    }


def test_assess_needs_only_the_release_and_does_not_depend_on_the_fit(tmp_path):
    session = wl.Session.rehearsal()
    wl.measure_graph(session.protect_graph(KARATE, 99, nodes=True), 50, keep="club").save(tmp_path / "r.json")
    run, unfitted = (wl.synthesize(tmp_path / "r.json", steps=steps, seed=0) for steps in (None, 0))
    table = wl.assess(run)
    assert table.synthetic[list(figures(KARATE))].to_dict() == pytest.approx(figures(run.graph))
    assert all(table.low[name] <= value <= table.high[name] for name, value in figures(KARATE).items())
    assert table[["low", "high"]].equals(wl.assess(unfitted)[["low", "high"]])
    assert session.spent("edges") == 50 and "not private" in repr(table)


def test_assess_says_what_it_needs():
    with pytest.raises(wl.QueryError, match="takes a run"):
        wl.assess(KARATE)
    with pytest.raises(wl.QueryError, match="its degrees"):
        wl.assess(quick_run(steps=1))


def test_compare_agrees_with_networkx():
    other = nx.disjoint_union(KARATE, KARATE.subgraph(range(5)))
    table = wl.compare(KARATE, other)
    others = {
        "transitivity": nx.transitivity(KARATE),
        "largest k-core": 4,
        "giant component": 1,
        "path length": nx.average_shortest_path_length(KARATE),
    }
    assert table.true[[*figures(KARATE), *others]].to_dict() == pytest.approx(figures(KARATE) | others)
    assert table.synthetic["giant component"] == pytest.approx(34 / 39)
    assert 0.38 < table.true["modularity"] < 0.42
    assert "not private" in repr(table) and "not private" in table.to_html() and not table.attrs["private"]


def test_compare_takes_arcs_and_empty_graphs_and_refuses_a_protected_one():
    arcs = nx.gnm_random_graph(12, 50, seed=0, directed=True)
    table = wl.compare(arcs, nx.DiGraph())
    assert table.true["reciprocity"] == pytest.approx(nx.reciprocity(arcs))
    assert (table.true["triangles"], table.synthetic["edges"]) == (triangles(arcs.to_undirected()), 0)
    pairs = nx.Graph([(0, 1), (2, 3)])
    assert wl.compare(pairs, pairs).true["outbreak size"] == 0.5
    with pytest.raises(wl.QueryError, match="directed"):
        wl.compare(arcs, KARATE)
    with pytest.raises(wl.QueryError, match="protected"):
        wl.compare(rehearsed(KARATE), KARATE)


def test_a_forecast_is_the_error_of_a_rehearsal():
    errors = wl.forecast(KARATE, spends=[30, 3], keep="club", draws=1, seed=4)
    edges = wl.Session.rehearsal(4).protect_graph(KARATE, 99, "stand-in", nodes=True)
    run = wl.synthesize(wl.measure_graph(edges, 3, keep="club"), seed=4)
    found, true = (
        figures(graph) | {"largest k-core": max(nx.core_number(graph).values())}
        for graph in (run.graph, KARATE)
    )
    scales = {"edges": 78, "triangles": 45, "largest k-core": 4}
    assert list(errors.index) == [3, 30] and list(errors.columns) == list(wl.assess(run).index)
    assert errors.loc[3, list(true)].to_dict() == pytest.approx(
        {k: abs(found[k] - true[k]) / scales.get(k, 1) for k in true}
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"spends": []}, "lists the totals"),
        ({"spends": [1, -1]}, "each spend"),
        ({"draws": 0}, "draws must"),
        ({"keep": "age"}, "age"),
    ],
)
def test_a_forecast_names_a_bad_argument(arguments, cause):
    with pytest.raises(wl.WpinqError, match=cause):
        wl.forecast(KARATE, **arguments)


def test_the_saved_report_stands_alone_and_leaves_out_the_true_graph(tmp_path):
    run = wl.synthesize(wl.measure_graph(rehearsed(KARATE), 5, "tbi"), seed=0, name="<script>")
    report = wl.notebook.report(run)
    report.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert " true " in repr(report) and ">true<" not in page and "The true graph" not in page
    assert "Not measured, and often wrong: assortativity, transitivity" in page and "Not private" in page
    assert "<script" not in page and all(
        link.startswith("data:") for link in re.findall(r'src="(.*?)"', page)
    )
    edges = wl.assess(run).loc["edges"]
    assert f">{int(edges.low)} to {int(edges.high) + 1}<" in page


def test_the_command_checks_the_reports_name_before_it_spends(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("default")
    wl.write_graph(KARATE, "secret.txt")
    command = [
        "synthesize",
        "secret.txt",
        "--spend",
        "1",
        "--ledger",
        "l.db",
        "--out",
        "out.txt",
        "--steps",
        "100",
        "--report",
    ]
    assert main([*command, "notes.txt"]) == main([*command, "missing/report.html"]) == 1
    assert not (tmp_path / "l.db").exists()
    capsys.readouterr()
    assert main([*command, "report.html"]) == 0
    assert capsys.readouterr().err.count("cannot pin down edges") == 1
    assert "at most ε = 1 for" in (tmp_path / "report.html").read_text("utf-8")


def test_compare_bins_the_true_attribute_as_the_synthetic_one_was():
    true = nx.karate_club_graph()
    nx.set_node_attributes(true, {node: node for node in true}, "age")
    copy = nx.Graph(true.edges)
    nx.set_node_attributes(copy, {node: "under 17" if node < 17 else "17 or more" for node in true}, "age")
    with pytest.warns(UserWarning, match="bins="):
        assert "homophily:age" not in wl.compare(true, copy).index
    row = wl.compare(true, copy, bins={"age": [17]}).loc["homophily:age"]
    assert list(row) == pytest.approx([nx.attribute_assortativity_coefficient(copy, "age")] * 2)


def test_compare_reads_the_attributes_and_directions_of_files(tmp_path):
    graph = nx.gnp_random_graph(30, 0.2, seed=0, directed=True)
    nx.set_node_attributes(graph, {node: node % 3 for node in graph}, "team")
    nx.write_graphml(graph, path := tmp_path / "graph.graphml")
    table = wl.compare(path, path, directed=True)
    assert table.true["reciprocity"] == pytest.approx(nx.reciprocity(graph))
    assert table.true["homophily:team"] == pytest.approx(
        nx.attribute_assortativity_coefficient(graph, "team")
    )


def test_a_forecast_finds_its_column_as_measure_graph_does():
    errors = wl.forecast(nx.karate_club_graph(), 50, keep="Club", communities=True, draws=1, progress=False)
    assert [name for name in errors.columns if ":" in name] == ["homophily:club"]


def test_a_graph_far_from_the_measured_clustering_is_a_poor_fit():
    edges = wl.Session.rehearsal().protect_graph(nx.connected_caveman_graph(60, 6), budget=50)
    run = wl.synthesize(wl.measure_graph(edges, 50), steps=1, start=nx.random_regular_graph(5, 360, 0))
    assert any("poor" in note and "clustering" in note for note in run.notes)


def test_compare_keeps_dates_and_leaves_out_what_is_not_the_same_grouping():
    true = nx.karate_club_graph()
    for node, row in true.nodes.items():
        row.update(joined=datetime.date(2020, 1, 1 + node % 2), photo=b"x", community=node % 8)
    copy = true.copy()
    nx.set_node_attributes(copy, {node: node // 17 for node in copy}, "community")
    with pytest.warns(UserWarning, match="'community' has other groups"):
        names = wl.compare(true, copy).index
    assert [name for name in names if "homophily" in name] == ["homophily:club", "homophily:joined"]
