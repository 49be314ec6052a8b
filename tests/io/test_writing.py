import csv
import os

import networkx as nx
import pytest
import scipy.io

import wpinq_lab as wl
from tests.io.helpers import arcs, edges, undirected
from wpinq_lab.io import atomic_write, check_output, load_graph

EXTENSIONS = [
    ".txt",
    ".edges",
    ".csv",
    ".tsv",
    ".graphml",
    ".gexf",
    ".gml",
    ".CSV.gz",
    ".txt.bz2",
    ".graphml.gz",
]
AWKWARD = [
    "#tag",
    "José Núñez",
    'a "b", c',
    "=1+1",
    "007",
    7,
    -3,
    "NA",
    "a;b",
    "<&>",
    "'=x",
    "%",
    "1 2",
    "source",
]


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("labels", [range(5), AWKWARD, []], ids=["numbers", "awkward", "empty"])
@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
def test_a_written_graph_reads_back(tmp_path, extension, labels):
    labels = [label for label in labels if label != "'=x" or "sv" in extension.lower()]
    if extension.startswith((".txt", ".edges")):
        labels = [label for label in labels if not set(str(label)) & set("#% ")]
    graph = nx.cycle_graph(labels, nx.DiGraph)
    wl.write_graph(graph, tmp_path / f"out{extension}")
    assert arcs(tmp_path / f"out{extension}") == set(graph.edges)


def test_other_programs_read_what_is_written(tmp_path):
    graph = nx.gnm_random_graph(20, 50, seed=0)
    readers = {
        "g.txt": lambda path: nx.read_edgelist(path, nodetype=int),
        "g.graphml": lambda path: nx.read_graphml(path, node_type=int),
        "g.gexf": lambda path: nx.read_gexf(path, node_type=int),
        "g.mtx": lambda path: nx.from_scipy_sparse_array(scipy.io.mmread(path)),
    }
    for name, read in readers.items():
        for written in (nx.Graph(list(graph.edges)[::-1]), load_graph(graph)[0]):
            wl.write_graph(written, tmp_path / name)
            assert undirected(read(tmp_path / name).edges) == undirected(graph.edges)


@pytest.mark.parametrize("label", ["José", "a;b", "a,b", "5%", "o'neil", 'a"b', "=1", "007", "user"])
def test_a_named_edge_list_reopens_in_networkx_and_igraph(tmp_path, label):
    igraph, path = pytest.importorskip("igraph"), tmp_path / "out.txt"
    graph = nx.Graph([("di", "ed"), (label, "ann"), ("ann", "bo")])
    wl.write_graph(graph, path)
    other = igraph.Graph.Read_Ncol(str(path), directed=False)
    reopened = [nx.read_edgelist(path).edges, nx.read_edgelist(path, delimiter="\t").edges, edges(path)]
    for pairs in [*reopened, [other.vs[pair]["name"] for pair in other.get_edgelist()]]:
        assert undirected(pairs) == undirected(graph.edges)


@pytest.mark.parametrize(
    "pair", [("#cats", "a"), ("a#b", "a"), ("Ann Lee", "a"), ('"a', "a"), ("from", "to")]
)
def test_an_edge_list_that_would_not_reopen_is_refused(tmp_path, pair):
    with pytest.raises(wl.DataError, match=r"Use \.graphml or \.csv"):
        wl.write_graph(nx.Graph([pair]), tmp_path / "out.txt")
    assert not os.listdir(tmp_path)
    for name in ("out.graphml", "out.csv"):
        wl.write_graph(nx.Graph([pair]), tmp_path / name)
        assert edges(tmp_path / name) == undirected([pair])


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    texts = ["=cmd()", "+1", "-x", "@a", "007", "1e5", "3/4", "SEPT2", "TRUE"]
    graph = nx.star_graph([-5, "é", *texts])
    wl.write_graph(graph, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "out.csv", encoding="utf-8", newline="") as file:
        assert list(csv.reader(file))[1:] == [["-5", "é"], *[["-5", "'" + text] for text in texts]]
    assert edges(tmp_path / "out.csv") == undirected(graph.edges)


@pytest.mark.parametrize("pair", [(7, "7"), ("a", " "), ("a", "b\nc"), ("a", "a ")])
def test_labels_that_would_not_read_back_leave_the_old_file(saved, pair):
    path = saved("old", "out.txt")
    with pytest.raises(wl.DataError, match="Relabel"):
        wl.write_graph(nx.Graph([pair]), path)
    assert path.read_text() == "old" and os.listdir(path.parent) == ["out.txt"]


def test_an_interrupted_write_leaves_the_old_file(saved):
    path = saved("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and os.listdir(path.parent) == [path.name]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_a_replaced_file_keeps_its_permissions(saved):
    path = saved("old")
    path.chmod(0o600)
    wl.write_graph(nx.path_graph(2), path)
    assert path.stat().st_mode & 0o777 == 0o600


def test_the_input_is_never_overwritten(saved, tmp_path):
    path = saved("1 2\n2 1\n", "in.txt")
    os.link(path, tmp_path / "alias.txt")
    with pytest.raises(wl.DataError, match="is the input"):
        check_output(tmp_path / "alias.txt", path)
    with pytest.raises(wl.DataError, match="is the input"):
        wl.write_graph(wl.read_graph(path), path)
    load_graph(path)
    with pytest.raises(wl.DataError, match="is the input"):
        wl.write_graph(nx.path_graph(2), path)
    assert path.read_text() == "1 2\n2 1\n"


def test_a_cell_that_writes_and_then_loads_can_run_again(tmp_path):
    for size in (2, 3):
        wl.write_graph(nx.path_graph(size), tmp_path / "practice.txt")
        assert len(edges(tmp_path / "practice.txt")) == size - 1


def test_a_bad_output_is_refused_beforehand(tmp_path):
    (tmp_path / "folder.txt").mkdir()
    for name, cause in [
        ("out.png", ".graphml"),
        ("no/out.txt", "does not exist"),
        ("folder.txt", "a folder"),
    ]:
        with pytest.raises(wl.DataError, match=cause):
            check_output(tmp_path / name)
    check_output(tmp_path / "out.txt", None)
    assert os.listdir(tmp_path) == ["folder.txt"]
