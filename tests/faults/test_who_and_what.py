"""Who counts as one person, which row is whose and what is public, in every form that data comes in."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import wpinq_lab as wl
from tests.io.helpers import arcs
from wpinq_lab.cli.messages import in_flags
from wpinq_lab.io import load_graph

NAMES = ["ann", "bob", "cy", "di", "ed", "flo"]
TIES = [("ann", "bob"), ("ann", "cy"), ("bob", "cy"), ("cy", "di"), ("di", "ed"), ("ed", "flo")]
MATRIX = nx.to_pandas_adjacency(nx.Graph(TIES), NAMES, dtype=int)
WEIGHTS = {(1, 2): 3, (2, 3): 1, (1, 4): 2, (3, 4): 5}
WEIGHTED = nx.Graph((a, b, {"weight": w}) for (a, b), w in WEIGHTS.items())


@pytest.fixture
def saved(tmp_path):
    def save(data, name="data.csv"):
        path = tmp_path / name
        path.write_text(data) if isinstance(data, str) else data.to_parquet(path)
        return path

    return save


def graph(ties, **options):
    return wl.Session.rehearsal().protect_graph(ties, budget=1, **options)


def visits(rows, person="patient"):
    return wl.Session.rehearsal().protect(rows, budget=1, person=person, max_rows=1)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("+447", "447"),
        ("Di.", "Di"),
        ("Jos\u00e9", "Jose"),
        ("O\u2019Neil", "O'Neil"),
        ("a\u200bb", "ab"),
        ("A\u20131", "A-1"),
    ],
)
def test_one_rule_says_which_ids_look_alike(one, other):
    for load in (
        lambda: visits({"patient": [one, other, "x", "y"]}),
        lambda: graph([(each, "x") for each in (one, other, "y", "z")]),
        lambda: graph([(one, "x")], nodes=[one, other, "x"]),
    ):
        with pytest.warns(UserWarning, match="spell them alike"):
            load()


@pytest.mark.parametrize("mark", ["N.A.", "--", "(blank)", "Not available", "undefined", 999, -99])
def test_a_mark_for_nobody_is_not_silently_one_person(mark):
    with pytest.warns(UserWarning, match="whose person is not known"):
        visits({"patient": [mark, mark, 31, 32]})
    visits({"patient": [998, 999, 1000]})


@pytest.mark.parametrize(
    "unit", [{"person": "source", "max_rows": 2, "directed": True}, {"person": "node", "max_ties": 2}]
)
def test_people_in_a_graph_whose_ids_are_floats_are_pointed_out(unit):
    with pytest.warns(UserWarning, match="12.1 and 12.10"):
        graph(pd.read_csv(io.StringIO("source,target\n12.1,3\n12.10,4\n")), **unit)


def test_a_persons_position_is_not_silently_moved_by_row_numbers(saved):
    with pytest.warns(UserWarning, match="person=1 is the column 'ward'"):
        visits(saved(",patient,ward\n0,p1,A\n1,p2,B\n"), person=1)


@pytest.mark.parametrize("callee", ["d{}".format, str])
def test_a_few_callers_who_are_also_called_are_pointed_out(callee):
    caller = int if callee is str else callee
    rows = [(caller(n % 5), callee((n + 1) % 40)) for n in range(200)]
    with pytest.warns(UserWarning, match="'j' seems to name people too"):
        visits(pd.DataFrame(rows, columns=["i", "j"]), "i")
    visits({"i": range(9), "copy": range(9)}, "i")


@pytest.mark.parametrize(
    ("ties", "said"),
    [
        (nx.path_graph(3), "an answer from both its ends"),
        (pd.DataFrame({"from": [1, 3], "to": [2, 2], "respondent": [7, 7]}), "column 'respondent'"),
    ],
)
def test_a_source_who_did_not_answer_is_pointed_out(ties, said):
    with pytest.warns(UserWarning, match=said):
        graph(ties, directed=True, person="source", max_rows=5)


def test_a_parquet_index_labels_a_matrix_and_holds_ends(saved):
    assert arcs(saved(MATRIX.iloc[::-1], "a.parquet"), format="matrix") == {*TIES, *(t[::-1] for t in TIES)}
    answers = pd.DataFrame({"friend": [2, 3, 1]}, index=pd.RangeIndex(1, 4, name="id"))
    assert arcs(saved(answers, "b.parquet")) == {(1, 2), (2, 3), (3, 1)}


def test_a_parquet_index_that_counts_is_a_rival_to_the_id_column(saved):
    people = pd.DataFrame({"id": [3, 2, 1], "team": list("abc")}, index=pd.RangeIndex(1, 4, name="pupil"))
    with pytest.warns(UserWarning, match="could be 'pupil'"):
        graph([(1, 2)], nodes=saved(people, "people.parquet"))


def test_a_bare_matrix_does_not_silently_meet_some_of_the_ids():
    with pytest.warns(UserWarning, match="neighbours' attributes"):
        wl.Session().protect_graph(MATRIX.to_numpy(), budget=1, nodes=[0, 2, 3, 7, 9, 5])


def test_a_first_person_with_no_tie_is_not_silently_the_header(saved):
    rows = "".join(f"{name},red,{21 + n}\n" for n, name in enumerate(NAMES))
    with pytest.warns(UserWarning, match="taken for a header"):
        graph(TIES, nodes=saved("zed,green,20\n" + rows))
    with pytest.warns(UserWarning, match="header may be a row"):
        graph(TIES, nodes=pd.read_csv(io.StringIO("zed,red,old\n" + rows)))


@pytest.mark.parametrize("form", ["pandas", "polars", "parquet"])
def test_a_survey_tools_header_rows_in_a_frame_are_not_people(saved, form):
    def frame(*top):
        rows = pd.DataFrame([*top, *((f"P{n}", f"P{n + 1}") for n in range(6))], columns=["id", "friend"])
        return rows if form == "pandas" else pl.from_pandas(rows) if form == "polars" else saved(rows, "q")

    questions, codes = ("Your code", "Who is your friend?"), ('{"ImportId":"QID1"}', '{"ImportId":"QID2"}')
    for load in (
        arcs,
        lambda rows: graph([("P0", "P5")], nodes=rows),
        lambda rows: wl.Session().protect(rows, 1),
    ):
        with pytest.raises(wl.DataError, match="further header rows"):
            load(frame(questions, codes))
        with pytest.warns(UserWarning, match="survey's questions"):
            load(frame(questions))


SURVEY = pd.DataFrame(
    {"id": range(1, 7), "team": list("aaabbb"), "boss": [2, 1, 1, 1, 2, 2], "hours": range(3, 9)}
)


@pytest.mark.parametrize(
    ("data", "options", "public"),
    [
        (MATRIX, {}, ()),
        (SURVEY, {"source": "boss", "target": "id", "weight": False}, ("team", "hours")),
        (SURVEY, {"source": "id", "target": "boss", "weight": "hours", "max_weight": 9}, ("team",)),
    ],
)
def test_what_the_ties_were_read_from_is_left_out_of_the_node_table(data, options, public):
    with pytest.warns(UserWarning, match="left out of it"):
        assert graph(data, nodes=data, directed=True, **options).nodes.columns == public


@pytest.mark.parametrize(
    "people",
    [
        MATRIX.copy(),
        {name: {"pals": tuple(nx.Graph(TIES)[name])} for name in NAMES},
        {name: {"pals": " ".join(nx.Graph(TIES)[name])} for name in NAMES},
        {name: {"Degree": degree} for name, degree in nx.Graph(TIES).degree},
        {name: {"pagerank": n / 9} for n, name in enumerate(NAMES)},
    ],
)
def test_ties_in_a_public_table_are_pointed_out(people):
    with pytest.warns(UserWarning, match="seems to hold ties"):
        graph(TIES, nodes=people)


def test_a_degree_from_a_university_is_not_a_tie():
    graph(TIES, nodes={name: {"degree": n % 2} for n, name in enumerate(NAMES)})


@pytest.mark.parametrize("form", ["rows", "dicts", "text", "pairs"])
def test_networkx_weights_are_kept_or_said_to_be_dropped(saved, form):
    data = {
        "rows": list(WEIGHTED.edges(data=True)),
        "dicts": nx.to_dict_of_dicts(WEIGHTED),
        "text": saved("\n".join(nx.generate_edgelist(WEIGHTED)), "ties.txt"),
        "pairs": WEIGHTS,
    }[form]
    assert {(a, b): w for a, b, w in load_graph(data, True)[0].weighted_pairs()} == WEIGHTS
    with pytest.warns(UserWarning, match="weights, which are dropped"):
        graph(data)
    graph(data, weight=False)


def test_the_weights_of_a_dl_file_are_said_to_be_dropped(saved):
    with pytest.warns(UserWarning, match="weights, which are dropped"):
        graph(saved("dl n=3 format=edgelist1\ndata:\n1 2 5\n2 3 7\n", "ties.dl"))


@pytest.mark.parametrize(
    "data",
    [
        "Source,Target,Type\n1,2,Directed\n2,3,Directed\n",
        "# Directed graph\n1\t2\n2\t3\n",
        "% asym unweighted\n1 2\n2 3\n",
        "sender,receiver\n1,2\n2,3\n",
        np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]]),
    ],
)
def test_directions_that_are_never_returned_are_said_to_be_dropped(saved, data):
    data = saved(data, "ties.txt") if isinstance(data, str) else data
    with pytest.warns(UserWarning, match="directions, which are dropped"):
        graph(data)
    graph(data, directed=False)


def test_a_rehearsal_does_not_show_ties_in_place_of_rows():
    people = {name: {"old": n % 2} for n, name in enumerate(NAMES)}
    whole = graph(TIES, person="node", max_ties=5, nodes=people, domain={"old": [0, 1]})
    for rows in (whole, whole.people, graph(WEIGHTED, max_weight=9).weighted):
        with pytest.raises(wl.QueryError, match="peek"):
            wl.notebook.plan(rows, without="cy")


def test_the_command_spells_a_bound_as_it_is_typed():
    assert (
        in_flags("max_rows=3, or max_rows=. End it in .csv")
        == "--max-answers 3, or --max-answers. End it in .csv"
    )
