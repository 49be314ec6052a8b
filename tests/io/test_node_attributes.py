import csv
import os
from contextlib import nullcontext

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.io.helpers import arcs
from wpinq_lab.io import check_output, declared_nodes, load_graph
from wpinq_lab.io.tables.nodes import load_node_table

PEOPLE = {
    "ann": {"grade": 4, "height": 1.5, "club": 'A & "B" <c>'},
    "bo": {"grade": 5, "height": 2},
    "alone": {"club": "007"},
}
READERS = {".graphml": nx.read_graphml, ".gexf": nx.read_gexf, ".gml": nx.read_gml}


def school(kind=nx.Graph, people=PEOPLE):
    graph = kind([("bo", "ann")])
    graph.add_nodes_from(people.items())
    return graph


def rows(table):
    return {
        label: {name: value for name, value in zip(table.columns, row, strict=True) if value is not None}
        for label, row in zip(table.labels, table.rows(), strict=True)
    }


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_what_networkx_declares_in_a_file(tmp_path, write):
    write(school(people={**PEOPLE, "bo": {"grade": 5, "height": 2.0}}), tmp_path / "graph")
    assert rows(declared_nodes(tmp_path / "graph")) == PEOPLE


def test_a_protected_file_gives_its_own_nodes(tmp_path):
    nx.write_gml(school(), tmp_path / "school.gml")
    edges = wl.Session.rehearsal().protect_graph(tmp_path / "school.gml", budget=1, nodes=True)
    people = edges.nodes
    assert edges.select(lambda e: people[e.src].grade).peek() == {4: 1, 5: 1} and "alone" in people


def test_graphs_in_memory_declare_their_nodes():
    graph = school()
    graph.nodes["ann"]["style"] = {"colour": "red"}
    assert rows(declared_nodes(graph)) == PEOPLE
    other = pytest.importorskip("igraph").Graph(
        3, [(0, 1)], vertex_attrs={"name": ["a", "b", "c"], "n": [1, None, 3]}
    )
    assert rows(declared_nodes(other)) == {"a": {"n": 1}, "b": {}, "c": {"n": 3}}


def test_defaults_types_and_keys_for_other_things(saved):
    text = """<graphml><key id="a" for="node" attr.name="on" attr.type="boolean"><default>true</default></key>
    <key id="b" for="edge" attr.name="w"><default>9</default></key><key id="c" attr.name="n" attr.type="int"/>
    <graph><node id="1"><data key="a">false</data><data key="c">many</data></node>
    <node id="2"><graph><node id="3"><data key="c">3</data></node></graph><data key="c">2</data></node>
    <edge source="1" target="SECRET"/></graph></graphml>"""
    expected = {1: {"on": 0, "n": "many"}, 2: {"on": 1, "n": 2}, 3: {"on": 1, "n": 3}}
    assert rows(declared_nodes(saved(text))) == expected


def test_pajek_declares_every_vertex_up_to_its_count(saved):
    text = '*Vertices 3\n1 "ann"\n*Edges\n1 2\n*Partition class\n*Vertices 3\n7\n7\n8\n'
    assert rows(declared_nodes(saved(text))) == {"ann": {"class": 7}, 2: {"class": 7}, 3: {"class": 8}}


def test_an_edge_list_declares_none(saved):
    pairs = iter([(1, 2)])
    assert declared_nodes(saved("1 2\n")) is declared_nodes(pairs) is None
    assert arcs(pairs) == {(1, 2)}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("extension", READERS)
def test_networkx_reopens_attributes_and_direction(tmp_path, extension, kind):
    wl.write_graph(school(kind), tmp_path / f"out{extension}")
    found = READERS[extension](tmp_path / f"out{extension}")
    assert type(found) is kind and found.has_edge("bo", "ann") and found.size() == 1
    assert {
        node: {k: v for k, v in row.items() if k != "label"} for node, row in found.nodes.items()
    } == PEOPLE
    assert rows(declared_nodes(tmp_path / f"out{extension}")) == PEOPLE


@pytest.mark.filterwarnings("ignore:This format cannot")
@pytest.mark.parametrize("extension", [*READERS, ".csv"])
def test_awkward_names_and_mixed_values_lose_nothing(tmp_path, extension):
    names = [
        "id",
        "id_",
        "label",
        "start",
        "key",
        "Year of birth",
        "Year_of_birth",
        "2nd",
        "âge",
        "年",
        "inf",
    ]
    people = {
        "ann": dict.fromkeys(names, 4),
        "bo": {name: f"v{at}" for at, name in enumerate(names)},
        "cy": {},
    }
    path = tmp_path / f"out{extension}"
    wl.write_graph(school(nx.DiGraph, people), path)
    assert arcs(path) == {("bo", "ann")}
    table = load_node_table(tmp_path / "out.nodes.csv") if extension == ".csv" else declared_nodes(path)
    assert sorted(rows(table)["bo"].values()) == sorted(people["bo"].values()) and rows(table)["cy"] == {}
    if extension in READERS:
        assert set(people["bo"].values()) <= set(READERS[extension](path).nodes["bo"].values())


@pytest.mark.parametrize(("extension", "names"), [(".graphml", "id"), (".gml", "label")])
def test_igraph_reopens_attributes_and_direction(tmp_path, extension, names):
    igraph = pytest.importorskip("igraph")
    graph = school(nx.DiGraph)
    graph.nodes["bo"]["home town"] = "Ayr"
    with pytest.warns(UserWarning, match="written as 'home_town'") if extension == ".gml" else nullcontext():
        wl.write_graph(graph, tmp_path / f"out{extension}")
    found = igraph.read(str(tmp_path / f"out{extension}"))
    ann = found.vs.find(**{names: "ann"})
    assert found.is_directed() and found.vs[found.get_edgelist()[0]][names] == ["bo", "ann"]
    assert {name: ann[name] for name in PEOPLE["ann"]} == PEOPLE["ann"] and found.vcount() == 3


def test_a_node_table_goes_beside_a_csv_and_its_text_stays_text(tmp_path):
    people = {"ann": {"=sum": "=cmd()", "n": -1.5}, "bo": {"=sum": "007"}, "@cy": {"=sum": "a,\nb", "n": 2}}
    wl.write_graph(school(people=people), tmp_path / "out.csv")
    with open(tmp_path / "out.nodes.csv", newline="") as file:
        assert list(csv.reader(file)) == [
            ["Id", "'=sum", "n"],
            ["bo", "'007", ""],
            ["ann", "'=cmd()", "-1.5"],
            ["'@cy", "a,\nb", "2"],
        ]
    wl.write_graph(nx.path_graph(2), tmp_path / "bare.csv")
    assert sorted(os.listdir(tmp_path)) == ["bare.csv", "out.csv", "out.nodes.csv"]


def test_a_node_table_replaces_no_data_and_leaves_no_half(saved, tmp_path):
    theirs = saved("1,2\n", "out.nodes.csv")
    with pytest.raises(wl.DataError, match="would replace"):
        wl.write_graph(school(), tmp_path / "out.csv")
    with pytest.raises(wl.DataError, match="would replace"):
        check_output(tmp_path / "out.csv", with_attributes=True)
    old = saved("old", "out.csv")
    load_graph(theirs)
    with pytest.raises(wl.DataError, match="is the input"):
        wl.write_graph(school(), old)
    assert (theirs.read_text(), old.read_text()) == ("1,2\n", "old")
    with pytest.raises(wl.DataError, match="Relabel"):
        wl.write_graph(school(people={7: {"n": 1}, "7 ": {}, 7.5: {}, " ": {}}), tmp_path / "new.csv")
    assert sorted(os.listdir(tmp_path)) == ["out.csv", "out.nodes.csv"]
