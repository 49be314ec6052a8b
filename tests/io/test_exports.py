"""The files and objects that the field's tools really give."""

import collections
import csv
import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.io.helpers import arcs, as_csv, as_xlsx, edges, undirected
from wpinq_lab.io import load_graph, load_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
GRAPH = nx.relabel_nodes(nx.gnm_random_graph(14, 45, seed=0, directed=True), lambda node: 101 + node)
ARCS = list(GRAPH.edges)
FAN = {(1, 2), (1, 3), (3, 2)}
NAMED = {("a", "b"), ("a", "c"), ("c", "b")}
CLUBS = {("ann", "chess"), ("bo", "chess"), ("bo", "go")}


def lines(template, header=""):
    rows = (
        template.format(u=u, v=v, n=n, t=20 * (n // 2), cu=u % 3, cv=v % 3)
        for n, (u, v) in enumerate(ARCS, 1)
    )
    return header + "".join(row + "\n" for row in rows)


def survey(gap, extra=False):
    width = max(degree for _, degree in GRAPH.out_degree)
    header = ["id", *["gender"] * extra, *(f"friend{n}" for n in range(1, width + 1))]
    rows = [[node, *["f"] * extra, *[*GRAPH[node], *[gap] * width][:width]] for node in GRAPH]
    return as_csv([header, *rows])


def r_matrix(name, delimiter=","):
    header = [""] * (delimiter == ",") + [name(place, node) for place, node in enumerate(GRAPH, 1)]
    rows = [[str(a), *(int(b in GRAPH[a]) for b in GRAPH)] for a in GRAPH]
    return as_csv([header, *rows], delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)


EXPORTS = {
    "SocioPatterns": lines("{t} {u} {v}"),
    "SocioPatterns with classes": lines("{t}\t{u}\t{v}\t{cu}A\t{cv}A"),
    "SocioPatterns with a header": lines("{t},{u},{v}", "t,i,j\n"),
    "a date and a time first": lines("2024-01-05 10:{n:02}:00 {u} {v}"),
    "a commented header": lines("{t} {u} {v}", "# t i j\n"),
    "pandas with an index": lines("{n},{u},{v},1.5", ",giver,taker,weight\n"),
    "pandas with no names": lines("{n},{t},{u},{v}", ",0,1,2\n"),
    "pandas with no header": lines("{n},{u},{v}"),
    "pandas twice over": lines("{n},{n},{u},{v}", ",Unnamed: 0,giver,taker\n"),
    "write.csv": lines('"{n}",{u},{v}', '"","V1","V2"\n'),
    "write.table": lines('"{n}" {u} {v} 2', '"ego" "alter" "weight"\n'),
    "networkDynamic": lines("0,{t},{u},{v}", "onset,terminus,tail,head\n"),
    "ties that held from, to": lines("{u},{v},1990,2001", "person1,person2,from,to\n"),
    "long survey": lines("{u},{v},{cu}", "id,friend_id,wave\n"),
    "unknown names": lines("x{cu},{u},{v},{t}", "ort,geber,nehmer,zeit\n"),
    "STRING": lines(
        "{u}\t{v}\t9606.{u}\t9606.{v}\t0.9", "#node1\tnode2\tnode1_string_id\tnode2_string_id\tscore\n"
    ),
    "STRING's links": lines("{u} {v} 900", "protein1 protein2 combined_score\n"),
    "KONECT": lines("{u} {v} 1 {t}", "% asym positive\n"),
    "nominations": survey(""),
    "nominations from R": survey("NA", extra=True),
    "R's matrix": r_matrix(lambda place, node: f"V{place}"),
    "R's matrix by write.table": r_matrix(lambda place, node: f"V{place}", " "),
    "R's checked names": r_matrix(lambda place, node: f"X{node}"),
    "NodeXL": as_xlsx(
        Edges=[
            [None, None, "Visual Properties", None, "Labels"],
            ["Vertex 1", "Vertex 2", "Color", "Width", "Label"],
            *ARCS,
        ],
        Vertices=[["Vertex", "Color"], [101, "red"]],
        **{"Group Edges": [["Group 1", "Group 2", "Edges"], ["G1", "G2", 3]]},
    ),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_exports(saved, tool):
    assert arcs(saved(EXPORTS[tool], "export.txt")) == set(ARCS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("dl n=3\ndata:\n0 1 1 0\n0 0 0 1 0", FAN),
        ("DL N = 3, FORMAT = FULLMATRIX DIAGONAL ABSENT\nDATA:\n1 1\n0 1E38\n0 2.5", FAN),
        ("dl n 3 format fullmatrix\nlabels:\na,b\nc\ndata:\n0 1 1\n0 0 0\n0 1 0", NAMED),
        ("DL\nN=3\nROW LABELS:\na\nb\nc\nCOLUMN LABELS:\na\nb\nc\nDATA:\n0 1 1\n0 0 0\n0 1 0", NAMED),
        ('dl n=3\nlabels embedded\ndata:\na b "c"\nc 0 1 0\nA 0 1 1\nb 0 0 0', NAMED),
        ("dl n=3 format=lowerhalf diagonal=absent data:\n1\n0 0", {(1, 2), (2, 1)}),
        ("dl n=3 format=upperhalf data:\n0 0 1\n0 0\n0", {(1, 3), (3, 1)}),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n1,3,0.5\n3 2 1\n2 1 0", FAN),
        ("dl n=3 format=edgelist1\nlabels embedded:\ndata:\na b\na c\nc b", NAMED),
        ("dl n=3\nlabels:\na b c\nformat=nodelist1\ndata:\n1 2 3\n2\n3 2", NAMED),
        ("dl n=3 format=nodelist1b data:\n2 2 3\n0\n1 2", FAN),
        ("dl nr=2, nc=2\nrow labels:\nann bo\ncol labels:\nchess go\ndata:\n1 0\n1 1", CLUBS),
        ("dl nr=2 nc=2 format=edgelist2 labels embedded data:\nann chess\nbo chess\nbo go", CLUBS),
        (
            "dl nr=2 nc=2 format=nl2 row labels embedded\ncol labels embedded\ndata:\nann chess\nbo chess go",
            CLUBS,
        ),
        ("dl nr=1 nc=2 format=nodelist2 data:\n1 1 2", {("left:1", "right:1"), ("left:1", "right:2")}),
    ],
)
def test_ucinet(saved, text, expected):
    assert arcs(saved(text, "graph.dat")) == expected


@pytest.mark.parametrize("data", ["data:\n0 1\n0 0\n0 0\n1 0", "format=edgelist1 data:\n1 2\n!\n2 1"])
def test_one_of_ucinets_relations(saved, data):
    path = saved(f"dl n=2 nm=2\nlevel labels:\nlike dislike\n{data}")
    assert (arcs(path, sheet=0), arcs(path, sheet="DISLIKE")) == ({(1, 2)}, {(2, 1)})


def test_sif(saved):
    graph, report = load_graph(saved("a b\tinteracts with\tc\td\nall by itself\n", "g.sif"), directed=True)
    assert (set(graph.pairs()), report.isolated) == ({("a b", "c"), ("a b", "d")}, 1)


@pytest.mark.parametrize(
    "data",
    [
        "name,chess,go\nann,1,0\nbo,2,1\n",
        '"chess" "go"\n"ann" 1 0\n"bo" 1 1\n',
        "Clubs\n,chess,go\nann,x,\nbo,x,x\n",
        pd.DataFrame({"chess": [1, 1], "go": [None, 1]}, index=["ann", "bo"]),
        pd.DataFrame({"who": ["ann", "bo"], "chess": [1, 1], "go": [0, 1]}),
    ],
    ids=range(5),
)
def test_two_mode(saved, data):
    assert arcs(saved(data) if isinstance(data, str) else data, format="two-mode") == CLUBS


def test_numbered_sides_of_two_modes_stay_apart(saved):
    expected = {("left:1", "right:2"), ("left:2", "right:1"), ("left:2", "right:3")}
    for text in ("0 1 0\n1 0 1\n", ",1,2,3\n1,0,1,0\n2,1,0,1\n", "id,1,2,3\n1,0,1,0\n2,1,0,1\n"):
        assert arcs(saved(text), format="two-mode") == expected
    assert arcs(saved("1 2\n2 1\n2 3\n"), format="two-mode", source=0, target=1) == expected
    assert arcs(np.array([[0, 1, 0], [1, 0, 1]]), format="two-mode") == {
        ("left:0", "right:1"),
        ("left:1", "right:0"),
        ("left:1", "right:2"),
    }


FRAME = pd.DataFrame([(0.5, u, v) for u, v in ARCS], columns=["weight", "source", "target"])
OBJECTS = {
    "polars": lambda: pytest.importorskip("polars").from_pandas(FRAME),
    "lazy polars": lambda: pytest.importorskip("polars").from_pandas(FRAME).lazy(),
    "arrow": lambda: pytest.importorskip("pyarrow").table(FRAME),
    "arrow batch": lambda: pytest.importorskip("pyarrow").RecordBatch.from_pandas(FRAME),
    "dict of lists": lambda: FRAME.to_dict("list"),
    "dict of series": lambda: dict(FRAME),
    "dicts": lambda: FRAME.to_dict("records"),
    "record array": lambda: FRAME.to_records(index=False),
    "named tuples": lambda: FRAME.itertuples(index=False),
}
GRAPHS = {
    "dict of dicts": FRAME.to_dict,
    "source in the index": lambda: FRAME.set_index("source"),
    "only the target outside it": lambda: FRAME.set_index("source")[["target"]],
    "both in the index": lambda: FRAME.set_index(["source", "target"]),
    "an unnamed index of pairs": lambda: FRAME.set_index(["source", "target"]).rename_axis([None, None]),
    "counts by pair": lambda: FRAME.groupby(["source", "target"]).size(),
    "a survey by respondent": lambda: pd.read_csv(io.StringIO(survey("")), index_col="id"),
    "a named index beside the ends": lambda: pd.DataFrame(ARCS, columns=["a", "b"]).rename_axis("case"),
    "series of pairs": lambda: pd.Series(ARCS),
    "shuffled index": lambda: FRAME.set_axis(["weight", "a", "b"], axis=1).sample(frac=1, random_state=0),
    "itertuples": lambda: pd.DataFrame(ARCS).itertuples(),
    "named tuples of other names": lambda: map(
        collections.namedtuple("Tie", "id b c")._make, [(*a, 1) for a in ARCS]
    ),
    "a matrix with its labels in a column": lambda: pd.read_csv(
        io.StringIO(nx.to_pandas_adjacency(GRAPH).to_csv())
    ),
    "a matrix with text above": lambda: nx.to_pandas_adjacency(GRAPH).rename(columns=str),
    "igraph": lambda: pytest.importorskip("igraph").Graph.TupleList(ARCS, directed=True),
}


@pytest.mark.parametrize("form", OBJECTS | GRAPHS)
def test_graphs_in_memory(form):
    assert arcs((OBJECTS | GRAPHS)[form]()) == set(ARCS)


@pytest.mark.parametrize("form", OBJECTS)
def test_tables_in_memory(form):
    table = load_table(OBJECTS[form]())
    assert (table.field_names, set(table.weights)) == (tuple(FRAME), {(0.5, u, v) for u, v in ARCS})


def test_parquet(tmp_path, saved):
    path = tmp_path / "ties"
    FRAME.sample(frac=1, random_state=0).to_parquet(path)
    assert arcs(path) == set(ARCS) and load_table(path).weights == load_table(FRAME).weights
    with pytest.raises(wl.DataError, match="damaged"):
        load_graph(saved(path.read_bytes()[:-20], "cut.parquet"))


def test_what_is_masked_is_missing():
    ends = np.ma.masked_equal([[1, 2], [2, -9]], -9)
    with pytest.raises(wl.DataError, match="Item 2 has a missing node"):
        arcs(ends)
    assert arcs(ends, missing="") == {(1, 2)} and set(load_table(ends).weights) == {(1, 2), (2, None)}
    assert arcs(np.ma.masked_equal([[0, 1], [9, 0]], 9), format="matrix") == {(0, 1)}


def test_a_column_that_cannot_be_a_record_is_named():
    frame = pd.DataFrame(
        {"month": pd.period_range("2024-01", periods=1, freq="M"), "stay": pd.to_timedelta(["1D"])}
    )
    with pytest.raises(wl.DataError, match="column 'stay': a duration.*columns="):
        load_table(frame)
    assert load_table(frame, columns=["month"]).weights == {("2024-01",): 1}


def test_a_code_for_nobody_is_pointed_out(saved):
    path = saved(survey(-9))
    with pytest.warns(UserWarning, match="Pass missing=-9"):
        assert {b for _, b in arcs(path) - set(ARCS)} == {-9}
    assert arcs(path, missing=-9) == set(ARCS)


@pytest.mark.parametrize("size", [20, 3000])
def test_a_single_zero_weight_is_pointed_out(saved, size):
    rows = [(n, n + 1, int(n != size * 0.95)) for n in range(size)]
    for data in (saved(as_csv(rows)), pd.DataFrame(rows, columns=["from", "to", "weight"])):
        with pytest.warns(UserWarning, match="weight=2"):
            assert len(arcs(data)) == size
        assert (len(arcs(data, weight=2)), len(arcs(data, weight=False))) == (size - 1, size)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            'graph [ directed 1 node [ id 1 label "C:\\" ] node [ id 2 label "b\\" x 1 ] '
            "edge [ source 01 target +2 ] ]",
            {("C:\\", "b\\")},
        ),
        (
            'graph [ directed 1 node [ id 1 label "a \\"b\\" c" ] node [ id 2 ] edge [ source 1 target 2 ] ]',
            {('a "b" c', 2)},
        ),
        (
            '<graphml><graph edgedefault="directed"><node id="1"><graph edgedefault="undirected">'
            '<edge source="2" target="3"/></graph></node><edge source="1" target="2"/></graph></graphml>',
            {(2, 3), (3, 2), (1, 2)},
        ),
        ("/* two\nlines */\n% more\n*Vertices 2\n/* */\n*Arcs\n1 2\n", {(1, 2)}),
        ("%%MatrixMarket matrix coordinate real general\n% 2025 12 25\n% 9 8 7\n2 2 1\n1 2 5\n", {(1, 2)}),
    ],
    ids=["GML backslash", "GML escapes", "nested GraphML", "Pajek comments", "Matrix Market comments"],
)
def test_the_specifications(saved, text, expected):
    assert arcs(saved(text)) == expected


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("graph [ node [ id 1 ] ]", {}, "by their ids, as none has a label"),
        ('graph [ node [ id 1 label "a" ] node [ id 2 ] ]', {}, "labels, and 1 node with none by id"),
        ("*Vertices 5\n*Edges\n1 2\n", {}, "3 nodes with no edge"),
        ("1 2\n3\n", {"format": "adjlist"}, "1 node with no edge"),
        ("1 2 0\n2 3 1\n", {"weight": 2}, "0 or nothing in column 2 are not edges"),
        ("1,2\n2,NA\n", {"missing": "NA"}, "Left out 1 pair with a missing node"),
    ],
)
def test_the_report_tells_the_truth(saved, text, options, said):
    assert said in str(load_graph(saved(text), **options)[1])


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("# a\nb 1\nc 2\n# b\nc 3\n", "LGL"),
        ("nodedef>name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        ("*Node data\nID age\n", "VNA"),
        ("c made by hand\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("SUID,interaction,name,shared name\n1,pp,a (pp) b,x\n2,pp,a (pp) c,x\n", "Cytoscape"),
        ("name,gender\nann,f\nbo,m\n", "node table"),
        ("id,age,grade\n1,9,3\n2,9,4\n3,10,4\n", "node table"),
        ("id,name,house\n1,ann,x\n2,bo,y\n3,cy,x\n", "node table"),
        ("id,colour,house\n1,red,x\n2,red,x\n3,red,x\n4,blue,y\n", "node table"),
    ],
)
def test_what_is_no_graph_of_ours_is_refused_by_name(saved, text, name):
    with pytest.raises(wl.DataError, match=name):
        load_graph(saved(text, "data.txt"))


@pytest.mark.parametrize(
    "text",
    [
        "user,item,rating\n1,1,5\n1,2,1\n2,3,2\n",
        "id,user,item\n1,1,a\n2,2,a\n3,3,b\n",
        "id,hero1,hero2\n1,a,b\n2,b,c\n3,a,c\n",
        "student,class\nann,x\nann,y\nbo,x\n",
    ],
)
def test_two_columns_that_are_left_over_are_the_ends(saved, text):
    frame = pd.read_csv(io.StringIO(text)).drop(columns=["id", "rating"], errors="ignore")
    assert edges(saved(text)) == undirected(
        pair for pair in frame.itertuples(index=False) if pair[0] != pair[1]
    )
