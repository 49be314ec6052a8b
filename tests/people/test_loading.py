"""Node tables in every form, and the awkward ones."""

import networkx as nx
import pandas as pd
import pytest

import wpinq_lab as wl

TIES = [(1, 2), (2, 3)]
GRADES = {1: "a", 2: "b", 3: None, 4: "a"}
FRAME = pd.DataFrame({"id": list(GRADES), "grade": list(GRADES.values())})


def loaded(nodes, ties=TIES, **options):
    return wl.Session().protect_graph(ties, budget=1, nodes=nodes, **options).nodes


def column(nodes, name="grade"):
    return {label: nodes[label][name] for label in nodes}


@pytest.fixture
def written(tmp_path):
    def write(text, name="people.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def declaring():
    graph = nx.Graph(TIES)
    graph.add_nodes_from((node, {"grade": grade} if grade else {}) for node, grade in GRADES.items())
    return graph


@pytest.mark.parametrize(
    "table",
    [
        FRAME,
        FRAME[["grade", "id"]],
        FRAME.rename(columns={"id": "pupil"}),
        FRAME.rename(columns={"id": "pupil"}).iloc[::-1],
        FRAME.set_index("id"),
        FRAME.set_index("id").rename_axis(None).assign(year=1)[["year", "grade"]],
        FRAME.set_index("id")["grade"],
        FRAME.to_dict("records"),
        FRAME.to_dict("list"),
        FRAME.set_index("id").to_dict("index"),
        pd.concat([FRAME, FRAME]),
        declaring().nodes,
        declaring().nodes(data=True),
    ],
)
def test_a_table_in_memory(table):
    assert column(loaded(table)) == GRADES


@pytest.mark.parametrize(
    "text",
    [
        "id,grade\n1,a\n2,b\n3,\n4,a\n",
        "grade;Node ID\na;1\nb;2\n;3\na;4\n;\n",
        "pupil\tgrade\n1.0\ta\n2.0\tb\n3.0\t\n4.0\ta\n",
        ",grade\n1,a\n2,b\n3,\n4,a\n",
        ",id,grade\n0,1,a\n1,2,b\n2,3,\n3,4,a\n",
    ],
)
def test_a_table_in_a_file(text, written):
    nodes = loaded(written(text))
    assert column(nodes) == GRADES
    assert nodes.columns == ("grade",)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_a_workbook_and_parquet(suffix, tmp_path):
    path = tmp_path / f"people.{suffix}"
    (FRAME.to_excel if suffix == "xlsx" else FRAME.to_parquet)(path, index=False)
    assert column(loaded(path)) == GRADES


@pytest.mark.parametrize("suffix", [None, "graphml", "gml", "gexf"])
def test_a_graph_that_declares_its_nodes(suffix, tmp_path):
    graph = declaring()
    if suffix:
        getattr(nx, f"write_{suffix}")(graph, graph := tmp_path / f"school.{suffix}")
    assert column(loaded(True, graph)) == GRADES


def test_an_edge_list_has_no_public_nodes(written):
    for ties in (TIES, written("1 2\n2 3\n", "ties.txt"), pd.DataFrame(TIES)):
        with pytest.raises(wl.DataError, match="declares its nodes"):
            loaded(True, ties)


def test_labels_alone(written):
    for table in (range(1, 5), written("1\n2\n3\n4\n"), written("id\n1\n2\n3\n4\n", "ids.csv")):
        nodes = loaded(table)
        assert (list(nodes), nodes.columns) == ([1, 2, 3, 4], ())


def test_node_id_names_the_column():
    table = FRAME.assign(pupil=[4, 3, 2, 1])
    assert column(loaded(table, node_id="Pupil")) == {4: "a", 3: "b", 2: None, 1: "a"}
    assert column(loaded(table, node_id="index")) == {0: "a", 1: "b", 2: None, 3: "a"}


@pytest.mark.parametrize(("in_ties", "in_table"), [(int, str), (str, int), (float, str)])
def test_a_number_and_its_text_are_one_node(in_ties, in_table):
    ties = [tuple(map(in_ties, tie)) for tie in TIES]
    table = {in_table(label): {"grade": grade} for label, grade in GRADES.items()}
    edges = wl.Session.rehearsal().protect_graph(ties, budget=1, nodes=table)
    assert edges.select(lambda e: edges.nodes[e.src].grade).peek() == {"a": 1, "b": 2, None: 1}


@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
def test_labels_in_a_file_are_read_as_the_ties_are(written):
    ties = written("source,target\n1.1,1.10\n007,7\nTRUE,NaN\n", "ties.csv")
    table = written("id,grade\n1.1,a\n1.10,b\n007,c\n7,d\nTRUE,e\nNaN,f\n")
    edges = wl.Session.rehearsal().protect_graph(ties, budget=1, nodes=table)
    assert edges.select(lambda e: edges.nodes[e.src].grade).peek() == dict.fromkeys("abcdef", 1)


def test_bins_at_cuts_and_of_equal_size():
    table = pd.DataFrame({"id": range(7), "age": [3, 17.5, 18, 40, 65, 90, "unknown"]})
    young, adult, old = "under 18", "18 to under 65", "65 or more"
    for bins in ([18, 65], 3):
        ages = column(loaded(table, bins={"age": bins}), "age")
        assert list(ages.values()) == [young, young, adult, adult, old, old, None]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.concat([FRAME, FRAME.assign(grade="z")]), {}, "rows for 1 that differ.*node_id="),
        ([{"id": None, "grade": "a"}], {}, "no label"),
        (FRAME.iloc[:0], {}, "no rows"),
        (FRAME.assign(id=list("wxyz")), {}, "No node of the graph is in the node table"),
        (FRAME, {"node_id": "pupil"}, "columns are 'id', 'grade'"),
        (FRAME, {"bins": {"grade": 2}}, "needs numbers"),
        (FRAME.assign(age=1), {"bins": {"age": [65, 18]}}, "rising cuts"),
        (FRAME.assign(age=1), {"bins": {"age": 1}}, "2 or more"),
        (FRAME, {"bins": 3}, "maps columns"),
        ([(1, "a"), (2, "b")], {}, "need names"),
        (GRADES, {}, "each label to its attributes"),
        (None, {"node_id": "id"}, "pass one as nodes="),
        ("no such file.csv", {}, "no such file.csv"),
    ],
)
def test_a_bad_table_is_refused_and_nothing_is_protected(table, options, message):
    session = wl.Session()
    with pytest.raises(wl.DataError, match=message):
        session.protect_graph(TIES, budget=1, nodes=table, **options)
    assert "No data has been protected" in session.statement()
