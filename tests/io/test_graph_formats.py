import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import wpinq_lab as wl
from tests.io.helpers import ENCODINGS, arcs, as_xlsx, edges, undirected
from wpinq_lab.io import load_graph

BANNER = "%%MatrixMarket matrix coordinate "
FAN = {(1, 2), (1, 3)}
GML = """Creator "x"
# a comment
graph [ directed 1
  node [ id 1 label "Zo&#235; [a]" graphics [ id 9 ] ]
  node [ id 2 label "José" ]
  node [ id 3 ]
  edge [ source 1 target 2 ] edge [ source 1 target 2 ] edge [ source 3 target 1 value -1.5 ]
]
"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="k" for="node" attr.name="name"/>
<graph edgedefault="directed"><node id="José"><data key="k">A &amp; B</data></node><node id="007"/>
<edge source="José" target="007"/><edge source="7" target="007" directed="false"/></graph></graphml>
"""
PAJEK = """% a comment
*Network x
*Vertices 4
1 "José Núñez" 0.1 0.2
2 bob
*Arcslist
1 2 3
*Edgeslist
3 4
*Partition p
*Vertices 4
1
1
2
2
"""
DOCUMENTS = {
    GML: {("Zoë [a]", "José"), (3, "Zoë [a]")},
    GRAPHML: {("José", "007"), (7, "007"), ("007", 7)},
    PAJEK: {("José Núñez", "bob"), ("José Núñez", 3), (3, 4), (4, 3)},
    BANNER + "pattern general\n3 3 2\n1 2\n1 3\n": FAN,
    ",José,Bob\nJosé,0,1\nBob,0,0\n": {("José", "Bob")},
}


@pytest.mark.parametrize("way", ENCODINGS)
@pytest.mark.parametrize("text", DOCUMENTS, ids=["gml", "graphml", "pajek", "mtx", "matrix"])
@pytest.mark.filterwarnings("ignore:.*differ only in case")
def test_each_format_is_known_by_its_content_however_it_is_saved(saved, text, way):
    assert arcs(saved(ENCODINGS[way](text), "graph")) == DOCUMENTS[text]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("form", ["gml", "graphml", "gexf", "pajek", "adjlist", "edgelist"])
def test_what_networkx_writes(tmp_path, form, kind):
    graph = kind(nx.relabel_nodes(nx.gnm_random_graph(15, 40, seed=1, directed=True), lambda n: f"é{n}"))
    graph.add_edges_from([("é1", "é2"), ("é1", "é2"), ("é3", "é3")])
    path = tmp_path / f"graph.{form}"
    getattr(nx, f"write_{form}")(graph, path)
    assert edges(path) == undirected((a, b) for a, b in graph.edges() if a != b)
    if not form.endswith("list"):
        assert arcs(path) == {(a, b) for a, b in graph.to_directed().edges() if a != b}


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("sign", [0, 1, -1])
def test_what_scipy_writes(tmp_path, dense, sign):
    matrix = np.triu(np.random.default_rng(0).integers(0, 2, (6, 6)), 1) * 0.25
    matrix = matrix + sign * matrix.T
    scipy.io.mmwrite(tmp_path / "m.mtx", matrix if dense else scipy.sparse.coo_array(matrix))
    assert arcs(tmp_path / "m.mtx") == set(map(tuple, np.argwhere(matrix) + 1))


@pytest.mark.parametrize(
    "text",
    [
        "%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 1\n",
        BANNER + "pattern symmetric\n% 3 3 2\n2 1\n3 1\n",
        BANNER + "integer symmetric\n%3 3 3\n2 1 5\n3 1 5\n2 2 1\n",
        BANNER + "integer general\n% 3 3 3\n2 2 7\n2 1 5\n3 1 5\n",
        BANNER + "real general\n%\n 3  3  2\n 2  1  1e-3\n\n 1  3  0\n",
        "3 3 2\n2 1\n3 1\n",
    ],
)
def test_matrix_market_as_it_is_found(saved, text):
    assert edges(saved(text, "graph.mtx")) == undirected(FAN)


@pytest.mark.parametrize("size", ["1 2 2", "% 1 2 5"])
def test_an_oblong_matrix_is_bipartite(saved, size):
    found = arcs(saved(f"{BANNER}pattern general\n{size}\n1 1\n1 2\n"))
    assert found == {("left:1", "right:1"), ("left:1", "right:2")}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('*Vertices 3\n*Arcs :1 "likes"\n1 2 0.5 c Blue\n1: 1 3\n', FAN),
        ("*vertices 3\n*matrix\n0 1 2\n0 0 0\n0 0\n0\n", FAN),
        ("*Vertices 3 1\n*Matrix\n1 1\n", FAN),
        ("*Vertices 999999999999\n*Edges\n1 2\n", {(1, 2), (2, 1)}),
    ],
)
def test_pajek_sections(saved, text, expected):
    assert arcs(saved(text, "graph.net")) == expected


@pytest.mark.filterwarnings("ignore:.*differ only in case")
def test_ids_or_labels_on_request(saved):
    assert arcs(saved(GML), labels="id") == {(1, 2), (3, 1)}
    assert ("A & B", "007") in arcs(saved(GRAPHML), labels="label")


@pytest.mark.filterwarnings("ignore:.*differ only in case")
def test_a_declared_code_page_is_honoured(saved):
    text = GRAPHML.replace("UTF-8", "windows-1251").replace("José", "Иван")
    assert ("Иван", "007") in arcs(saved(text.encode("cp1251")))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (";a;b;c\na;0;1;0,5\nb;0;0;0\nc;0,0;0;0\n", {}),
        ("name,a,b,c\nc,,,\na,,1,2\nb,,,\n", {}),
        ('"a" "b" "c"\n"a" 0 1 1\n"b" 0 0 0\n"c" 0 0 0\n', {}),
        ("Who knows whom\n\n\tc\tb\ta\na\t1\t1\t0\nb\t0\t0\t0\nc\t0\t0\t0\n", {}),
        (as_xlsx([None, "a", "b", "c"], ["a", None, 1, "x"], ["b"], ["c", 0]), {}),
        ("a,b,c\n0,1,1\n0,0,0\n0,0,0\n", {"format": "matrix"}),
        ("a,0,1,1\nb,0,0,0\nc,0,0,0\n", {"format": "matrix"}),
    ],
    ids=range(7),
)
def test_labelled_matrices(saved, content, options):
    assert arcs(saved(content), **options) == {("a", "b"), ("a", "c")}


@pytest.mark.parametrize("size", [3, 29, 30, 45])
@pytest.mark.parametrize("name", [int, "n{}".format])
def test_matrices_that_pandas_and_numpy_write(tmp_path, size, name):
    graph = nx.relabel_nodes(nx.gnp_random_graph(size, 0.7, seed=2, directed=True), name)
    path = tmp_path / "matrix.csv"
    nx.to_pandas_adjacency(graph).to_csv(path)
    assert arcs(path) == set(graph.edges)
    np.savetxt(path, nx.to_numpy_array(graph))
    with pytest.raises(wl.DataError, match="format='matrix'"):
        load_graph(path)
    assert {(name(a), name(b)) for a, b in arcs(path, format="matrix")} == set(graph.edges)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BANNER + "pattern general\n3 3 3\n1 2\n", "cut short"),
        (BANNER + "pattern general\n3 3 1\n1 4\n", "outside the size"),
        (BANNER + "pattern general\n3 3 1\nSECRET 2\n", "line 3"),
        ('graph [\nnode [ id 1 label "SECRET" ]\nnode [ id 2 label "SECRET" ] ]', "line 3.*labels='id'"),
        ('graph [ node [ id 1 ]\nedge [ source 1 target "SECRET" ] ]', "line 2.*not declared"),
        ("graph [ node [ id SECRET", "cut short"),
        ("graph [ ]\ngraph [ ]", "second graph"),
        ('<graphml><graph>\n<edge source="SECRET"/></graph></graphml>', "line 2.*no target"),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", "hyperedge"),
        ("<gexf>\n<SECRET></gexf>", "line 2 is not valid XML"),
        ("<html><body>SECRET</body></html>", "neither GraphML nor GEXF"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3"),
        ("*Vertices 2\n*SECRET\n", "line 2"),
        ("*Vertices 2\n*Matrix\n0 1\n", "one entry for each pair"),
        (",a,b,c\na,0,1,1\nb,0,0,0\nSECRET,0,0,0\n", "same distinct labels"),
        (",a,b\na,0,1\nb,SECRET,0\n", "line 3.*not a number"),
        ('{"nodes": ["SECRET"]}', "JSON"),
        ("(1, 2)\n(2, 3)\n", "Python"),
        ("digraph G {\n a -> b\n}", "DOT"),
    ],
)
def test_broken_files_are_refused_without_quoting_them(saved, text, cause):
    with pytest.raises(wl.DataError, match=cause) as caught:
        load_graph(saved(text))
    assert "SECRET" not in str(caught.value)
