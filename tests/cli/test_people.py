"""The command on a network with people in it."""

from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from tests.people.towns import town
from wpinq_lab.cli import main

TOWN = town()
JOB = "synthesize ties.csv --spend 20 --ledger study.ledger --seed 0"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nx.to_pandas_edgelist(TOWN).to_csv("ties.csv", index=False)
    people = pd.DataFrame.from_dict(dict(TOWN.nodes), orient="index").assign(age=range(len(TOWN)))
    people.to_csv("people.csv", index_label="id")
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.slow
def test_two_tables_become_graphml_with_the_kept_attributes_only(run):
    status, out, err = run(f"{JOB} --nodes people.csv --keep ward,age --bins age=2 --out town.graphml")
    made = nx.read_graphml("town.graphml")
    homophily = nx.attribute_assortativity_coefficient(made, "ward")
    assert status == 0 and f"homophily of ward {homophily:.3f}" in out and "is not protected" in err
    assert homophily == pytest.approx(nx.attribute_assortativity_coefficient(TOWN, "ward"), abs=0.02)
    assert {tuple(row) for row in made.nodes.values()} == {("ward", "age")}
    assert "person-" not in Path("town.graphml").read_text()


@pytest.mark.slow
def test_arcs_and_names_go_through_a_release_to_two_tables(run):
    measure = "measure ties.csv --spend 20 --directed --nodes people.csv --keep ward shift --keep-names"
    assert run(f"{measure} --max-answers 50 --out r.json")[0] == 0
    status, out, _ = run("synthesize r.json --out made.csv --steps 100")
    nodes = pd.read_csv("made.nodes.csv", index_col="Id")
    assert status == 0 and " arcs, " in out and "made.nodes.csv" in out
    assert nodes.ward.to_dict() == dict(TOWN.nodes(data="ward"))


@pytest.mark.slow
def test_a_graph_file_can_declare_its_own_nodes(run):
    nx.write_graphml(TOWN, "town.graphml")
    line = "synthesize town.graphml --nodes --communities --spend 20 --recipe degrees --out made.gml"
    assert run(line)[0] == 0
    assert len(set(nx.get_node_attributes(nx.read_gml("made.gml"), "community").values())) > 1


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--keep ward --out o.gml", "pass --nodes"),
        ("--nodes --out o.gml", "--nodes alone needs a graph that declares"),
        ("--nodes people.csv --keep wart --out o.gml", "'ward'"),
        ("--nodes people.csv --keep age --out o.gml", "--bins age=5"),
        ("--nodes people.csv --keep ward --out o.txt", "cannot hold the nodes' attributes"),
        ("--nodes people.csv --keep ward --out people.csv", "the same file"),
        ("--max-answers 3 --out o.gml", "add --directed"),
    ],
)
@pytest.mark.slow
def test_a_mistake_is_named_in_the_commands_words_and_spends_nothing(options, cause, run):
    status, _, err = run(f"{JOB} {options}")
    assert status == 1 and cause in err
    assert run(f"{JOB} --steps 0 --out o.txt")[0] == 0
