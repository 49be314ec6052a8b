import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.io.helpers import ENCODINGS, LAYOUTS, arcs, as_csv, as_xlsx, edges, undirected
from wpinq_lab.io import load_graph
from wpinq_lab.io.graphs.formats import edges as edge_rows
from wpinq_lab.io.grid import fast as even_lines

ARCS = [("José Núñez", "Smith, Ann"), ("NA", "007"), (7, "José Núñez"), ('Bob "B" Ray', "NA")]
ROWS = [("source", "target", "weight"), *[(a, b, 2) for a, b in ARCS]]
PATH = {(1, 2), (2, 3), (3, 10)}
NAMES = {("ann", "bob"), ("bob", "cy")}


@pytest.mark.parametrize("way", ENCODINGS)
@pytest.mark.parametrize("header", [0, 1])
@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
def test_any_encoding_line_end_or_packing(saved, way, header):
    assert arcs(saved(ENCODINGS[way](as_csv(ROWS[1 - header :])))) == set(ARCS)


@pytest.mark.parametrize("way", LAYOUTS)
@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
def test_any_layout(saved, way):
    assert arcs(saved(LAYOUTS[way](ROWS))) == set(ARCS)


@pytest.mark.parametrize(
    "text",
    [
        "# Nodes: 4\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t10\n",
        "% sym positive\n% 3 4 4\n1 2 1 1700000000\n2 3\t1 1700000001\n3 10 1 1700000002\n",
        "1 2\t0.5\n2 3\t1\n3 10\t1\n",
        "  1   2\n  2   3 # a note\n# more\n  3  10\n",
        "1\t2\n2 3\n3\t10\n",
        "1 2 {'weight': 1, 'kind': 'a b'}\n2 3 {}\n3 10 {}\n",
        "1.000000000000000000e+00 2.000000000000000000e+00\n2.0 3\n3 1.0e+01\n",
        "1;2;0,5\n2;3;1,5\n3;10;2\n",
        "1,2,a;b\n2,3,c;d\n3,10,e;f\n",
        "#made today\n1 2\n2 3\n3 10\n",
        "#time,target,source\n5,2,1\n5,3,2\n5,10,3\n",
        "Target,WEIGHT,SOURCE\n2,9,1\n3,9,2\n10,9,3\n",
        "id,to_id,from_id\n0,2,1\n1,3,2\n2,10,3\n",
        "txId1,txId2\n1,2\n2,3\n3,10\n",
        "Edges from A to B\n\nfrom to\n1 2\n2 3\n3 10\n",
        "Exported,Monday\n\nsource,target\n1,2\n2,3\n3,10\n",
        "My graph\n1,2\n2,3\n3,10\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,10\n",
        "Source,Target,Type,Id,Label,timeset,Weight\n1,2,Directed,0,,,1\n2,3,Directed,1,,,1\n3,10,Directed,2,,,1\n",
        'source,target,note\n1,2,"two\n4,5"\n2,3,\n3,10\n',
    ],
)
def test_numbered_nodes(saved, text):
    assert arcs(saved(text, "graph.txt")) == PATH


@pytest.mark.parametrize(
    "text",
    [
        "ann bob\nbob cy\n",
        "ann bob {'a': 1, 'b': 2}\nbob cy {}\n",
        '"ann" "bob" 1\n"bob" "cy" 2\n',
        "ann,bob,friend\nbob,cy,rival\n",
        "person,friend\nann,bob\nbob,cy\n",
        "Node 2,Node 1\nbob,ann\ncy,bob\n",
        "hero1,hero2\nann,bob\nbob,cy\n",
        "giver,taker,weight\nann,bob,1\nbob,cy,2\n",
        "start,end,caller,callee,node1,node2\n1,2,x,x,ann,bob\n3,4,x,x,bob,cy\n",
        "0,1\nann,bob\nbob,cy\n",
    ],
)
def test_named_nodes(saved, text):
    assert arcs(saved(text, "graph.txt")) == NAMES


def test_nodes_named_like_a_header_are_nodes(saved):
    assert len(arcs(saved("node1,node2\nnode2,node3\nnode3,node4\n"))) == 3


@pytest.mark.parametrize(
    ("content", "named", "options", "expected"),
    [
        ("giver,taker\nann,bob\nbob,cy\n", "header=", {"header": True}, NAMES),
        ("ann,bob\ncy,dee\n", "header=", {"header": False}, {("ann", "bob"), ("cy", "dee")}),
        ("u v\nv w\n", "header=", {"header": False}, {("u", "v"), ("v", "w")}),
        ("in,on\nfrom,to\n", "header=False", {"header": False}, {("in", "on"), ("from", "to")}),
        ("made,today\nsource,target\nann,bob\nbob,cy\n", "skip=1", {"skip": 1}, NAMES),
        ("a,b,c\n9,1,2\n9,2,3\n9,3,10\n", "source=", {"source": "B", "target": "c"}, PATH),
        ("ann pp bob\nbob pp cy\n", "source=", {"source": 0, "target": 2}, NAMES),
        ("1 -> 2\n2 -> 3\n3 -> 10\n", "source=0", {"source": 0, "target": 2}, PATH),
        ("a;x,b\nb,a;x\n", "delimiter=", {"delimiter": ","}, {("a;x", "b"), ("b", "a;x")}),
        ("#a,#b\n#b,c\nc,d\n", "comments=", {"comments": ""}, {("#a", "#b"), ("#b", "c"), ("c", "d")}),
        ("#a #b\n#b #a\n", "comments=", {"comments": ""}, {("#a", "#b"), ("#b", "#a")}),
        ("ann,bob\n#x,y\nbob,cy\n", "comments=", {"comments": "#"}, NAMES),
        ("ann,bob\nbob,cy\n2 rows\n", "footer=", {"footer": 1}, NAMES),
        (
            "1 2 3 4\n2 3 4\n3 4\n",
            "adjlist",
            {"format": "adjlist"},
            {(a, b) for b in range(5) for a in range(1, b)},
        ),
        ("0 1 0\n0 0 1\n0 0 0\n", "format='matrix'", {"format": "matrix"}, {(0, 1), (1, 2)}),
        ("Иван,1\n".encode("cp1251"), "encoding=", {"encoding": "cp1251"}, {("Иван", 1)}),
        ("Dvořák,1\n".encode("cp1250"), "encoding=", {"encoding": "cp1250"}, {("Dvořák", 1)}),
        ("张伟,1\n".encode("gbk"), "encoding=", {"encoding": "gbk"}, {("张伟", 1)}),
        (as_xlsx(A=[[5, 6]], B=sorted(PATH)), "sheet=", {"sheet": "b"}, PATH),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_ambiguous_names_the_option_that_settles_it(saved, content, named, options, expected):
    path = saved(content)
    with pytest.raises(wl.DataError, match=named):
        load_graph(path)
    assert arcs(path, **options) == expected


@pytest.mark.parametrize(
    "line",
    [
        b"SECRET",
        b"SECRET,",
        b",SECRET",
        b'"SECRET,x',
        b"SECRET, J,x",
        b"SECRET\0,x",
        b"SECRET\x81,x",
        b'"SECRET,a\nb",c',
    ],
)
@pytest.mark.parametrize("first", [b"source,target", b"a,b"])
@pytest.mark.filterwarnings("ignore:.*opens a quote")
def test_a_bad_line_is_reported_by_number_only(saved, first, line):
    with pytest.raises(wl.DataError, match="line 4") as caught:
        load_graph(saved(first + b"\na,c\n\n" + line + b"\nc,d\n"))
    assert "SECRET" not in str(caught.value)
    assert caught.value.__suppress_context__ and caught.value.__cause__ is None


@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
def test_each_cell_is_typed_alone(saved):
    text = "1,007\n7,NA\n1.1,1.10\n+7,7.0\n2310009E13,-3\nTrue,null\n99999999999999999999,1\n"
    assert arcs(saved(text)) == {
        (1, "007"),
        (7, "NA"),
        ("1.1", "1.10"),
        ("+7", 7),
        ("2310009E13", -3),
        ("True", "null"),
        (99999999999999999999, 1),
    }


def test_one_line_does_not_change_the_encoding_of_others(saved):
    assert arcs(saved("Zoë,1\n".encode() + "René,2\n".encode("cp1252"))) == {("Zoë", 1), ("René", 2)}


def test_konect_bipartite_sides_stay_apart(saved):
    assert arcs(saved("% bip unweighted\n1 1\n1 2\n")) == {("left:1", "right:1"), ("left:1", "right:2")}


def test_the_workbook_sheet_with_edges_is_found(saved):
    book = as_xlsx(Nodes=[["Id", "Label"], [1, "x"]], Edges=[["Source", "Target"], *sorted(PATH)])
    assert arcs(saved(book, "graph.xlsx")) == PATH


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "Source,Target\n", "5 5\n"])
def test_an_empty_graph_loads(saved, text):
    graph, _ = load_graph(saved(text))
    assert (list(graph.labels), graph.edges.shape) == ([], (0, 2))


def test_the_owner_is_told_and_loading_is_silent(saved, capsys, recwarn):
    path = saved("1 2\n2 1\n1 2\n1 2\n2 3\n4 4\n")
    _, report = load_graph(path)
    assert (report.listed, report.repeated, report.reversed, report.self_loops, report.isolated) == (
        6,
        2,
        1,
        1,
        1,
    )
    assert capsys.readouterr() == ("", "") and not recwarn
    graph = wl.read_graph(path)
    assert "3 nodes and 2 undirected edges" in graph.graph["report"]
    assert capsys.readouterr().err == graph.graph["report"] + "\n"


def test_row_order_leaves_no_trace(saved):
    one, other = (load_graph(saved(text))[0] for text in ("9,b\nb,1\n1,a\n", "a,1\n1,b\nb,9\n"))
    assert (one.labels, one.edges.tolist()) == (other.labels, other.edges.tolist())


def _outcome(path, **options):
    try:
        return edges(path, **options)
    except wl.DataError:
        return None


def _outcome_and_warnings(path, **options):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", UserWarning)
        return _outcome(path, **options), {str(warning.message) for warning in heard}


CELLS = st.sampled_from(
    [
        "0",
        "1",
        "7",
        "10",
        "123456",
        "007",
        "-1",
        "1.0",
        "",
        " 7",
        "x",
        "é\u00a0y",
        "source",
        "9" * 19,
        '"',
        "#",
    ]
)
NUMBERS = st.integers(0, 10**18 - 1).map(str) | st.integers(0, 20).map(str)


@settings(max_examples=500)
@given(data=st.data(), delimiter=st.sampled_from(" \t,"), width=st.integers(2, 4))
@pytest.mark.slow
def test_the_fast_path_agrees_with_the_row_reader(tmp_path_factory, data, delimiter, width):
    rows = data.draw(st.lists(st.lists(NUMBERS, min_size=width, max_size=width), min_size=1, max_size=8))
    for odd in data.draw(st.lists(st.lists(CELLS, min_size=width - 1, max_size=width + 1), max_size=2)):
        rows.insert(data.draw(st.integers(1, len(rows))), odd)
    rows = data.draw(st.sampled_from([[], [["source", "target", "w", "t"][:width]]])) + rows
    options = data.draw(st.sampled_from([{}, {"source": width - 1, "target": 0}]))
    path = tmp_path_factory.getbasetemp() / "fast.txt"
    path.write_text("".join(delimiter.join(row) + "\n" for row in rows))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(even_lines, "_BLOCK_BYTES", 16)
        fast = _outcome_and_warnings(path, **options)
        patch.setattr(edge_rows, "_quickly", lambda *arguments: None)
        assert fast == _outcome_and_warnings(path, **options)


def test_even_lines_take_the_fast_path():
    text = b"a,b,c\n10,x,0\n3,y,456\n\n"
    assert even_lines.EvenLines(text, 2, ",", (2, 0)).integer_pairs().tolist() == [[0, 10], [456, 3]]
    pairs, cells = even_lines.EvenLines(text, 2, ",", (1, 0)).coded_pairs()
    assert [[cells[code] for code in pair] for pair in pairs] == [["x", "10"], ["y", "3"]]


NODES = st.sampled_from(["1", "2", "07", "ann", "bob", "cy", "Lee, A", "a;b", "x y", "é", "NA", "#t", "user"])


@settings(max_examples=400)
@given(data=st.data(), delimiter=st.sampled_from(",;\t"), pairs=st.lists(st.tuples(NODES, NODES), max_size=5))
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
@pytest.mark.filterwarnings("ignore:.*second row of the header")
@pytest.mark.slow
def test_one_more_row_changes_one_edge_or_brings_a_refusal(tmp_path_factory, data, delimiter, pairs):
    path = tmp_path_factory.getbasetemp() / "neighbours.csv"
    extra, place = data.draw(st.tuples(NODES, NODES)), data.draw(st.integers(0, len(pairs)))
    graphs = []
    for rows in (pairs, [*pairs[:place], extra, *pairs[place:]]):
        path.write_bytes(as_csv([("source", "target"), *rows], delimiter=delimiter).encode())
        graphs.append(_outcome(path))
    if None not in graphs:
        label = {"1": 1, "2": 2}
        assert graphs[1] - graphs[0] <= undirected([[label.get(node, node) for node in extra]])
        assert graphs[0] <= graphs[1]
