import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import networkx as nx
import pytest

import wpinq_lab as wl
from wpinq_lab.cli import arguments, main, tutorials
from wpinq_lab.io.options import GraphOptions

GRAPH = nx.powerlaw_cluster_graph(150, 3, 0.8, seed=0)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(GRAPH, "secret.txt", data=False)

    def command(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return command


def spent():
    return wl.Session("study.ledger").spent("edges")


def test_synthesize_writes_a_simple_graph_like_the_secret(run):
    status, out, err = run("synthesize secret.txt --spend 500 --out out.txt --steps 1e5 --seed 0")
    pairs = [line.split() for line in Path("out.txt").read_text().splitlines()]
    graph = nx.Graph(pairs)
    triangles = sum(nx.triangles(graph).values()) // 3
    assert status == 0 and len(pairs) == graph.size() == GRAPH.size() and not nx.number_of_selfloops(graph)
    assert triangles == pytest.approx(sum(nx.triangles(GRAPH).values()) / 3, rel=0.2)
    assert f"{triangles} triangles" in out and "Spent 500" in err and "NOT private" not in out


@pytest.mark.slow
def test_the_seed_fixes_the_chain_and_never_the_noise(run):
    for name in "ab":
        run(f"synthesize secret.txt --spend 5 --out {name}.txt --release {name}.json --steps 500 --seed 1")
    assert Path("a.json").read_text() != Path("b.json").read_text()
    Path("secret.txt").unlink()
    assert run("synthesize a.json --out again.txt --steps 500 --seed 1")[0] == 0
    assert Path("again.txt").read_text() == Path("a.txt").read_text()


@pytest.mark.filterwarnings("default:.*keeps its budget")
def test_a_ledger_replays_and_never_refills(run):
    line = "measure secret.txt --recipe degrees --ledger study.ledger"
    assert run(f"{line} --spend 1 --budget 2.5 --out a.json")[0] == 0
    status, _, err = run(f"{line} --spend 1 --out b.json")
    assert (status, spent()) == (0, 1) and "for free" in err and "warning" not in err
    assert Path("a.json").read_text() == Path("b.json").read_text()
    assert run(f"{line} --spend 1 --fresh --out b.json")[0] == 0
    status, _, err = run(f"{line} --spend 0.7 --budget 9 --out c.json")
    assert (status, spent(), Path("c.json").exists()) == (1, 2, False) and "keeps its budget" in err


def test_other_data_under_a_known_name_needs_a_decision(run):
    line = "--recipe degrees --ledger study.ledger --spend 1 --budget 2 --out a.json"
    run(f"measure secret.txt {line}")
    Path("other.txt").write_text("1 2\n")
    status, _, err = run(f"measure other.txt {line}")
    assert status == 1 and "--replace" in err and "--name" in err
    assert (run(f"measure other.txt {line} --replace")[0], spent()) == (0, 2)


def test_a_rehearsal_is_marked_wherever_it_goes(run):
    assert "NOT private" in run("measure secret.txt --spend 5 --rehearsal --out r.json")[1]
    assert "NOT private" in run("synthesize r.json --out out.csv --steps 10")[1]
    assert "not private" in run("inspect r.json")[1]


def test_without_a_file_it_uses_the_generated_sample(run):
    status, _, err = run("measure --spend 1.4 --recipe degrees --out r.json")
    assert status == 0 and "generated" in err
    assert len(wl.Release.load("r.json").degrees) == pytest.approx(len(wl.datasets.sample()), rel=0.05)


@pytest.mark.parametrize("content", ["", "1 2\n"])
def test_an_empty_or_tiny_graph_is_no_error(run, content):
    Path("tiny.txt").write_text(content)
    status, _, err = run("synthesize tiny.txt --spend 1000 --out out.txt")
    assert status == 0 and ("has no edges" in err) == (not content)
    assert len(Path("out.txt").read_text().splitlines()) == len(content.splitlines())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("synthesize secret.txt --out out.txt", "--spend"),
        ("synthesize secret.txt --out out.txt --epsilon 1.4", "--spend 1.4"),
        ("synthesize secret.txt --out out.txt --spend 0", "above zero"),
        ("synthesize secret.txt --out out.txt --spend nan", "above zero"),
        ("synthesize secret.txt --out out.txt --spend 1 --steps -5", "whole number"),
        ("synthesize secret.txt --out out.txt --spend 1 --seed 1.5", "whole number"),
        ("synthesize secret.txt --out out.txt --spend 1 --recipe best", "layers"),
        ("synthesize secret.txt --out out.txt --spend 2 --budget 1", "more than --budget"),
        ("synthesize secret.txt --out out.txt --spend 1 --rehearsal", "no ledger"),
        ("synthesize secret.txt --out out.txt --spend 1 --source 0", "--target"),
        ("synthesize secret.txt --out out.txt --spend 1 --release no/r.json", "folder"),
        ("synthesize secret.txt --out out.png --spend 1", "format"),
        ("synthesize secret.txt --out no/out.txt --spend 1", "folder"),
        ("synthesize secret.txt --out ./secret.txt --spend 1", "same file"),
        ("synthesize missing.txt --out out.txt --spend 1", "missing.txt"),
        ("synthesize missing.json --out out.txt", "no such file"),
        ("synthesize --out out.txt --spend 1 --no-header", "no FILE"),
        ("measure secret.txt --out study.ledger --spend 1", "same file"),
        ("measure secret.txt --out . --spend 1", "folder"),
    ],
)
def test_a_mistake_is_one_line_and_costs_nothing(run, line, cause):
    before = Path("secret.txt").read_bytes()
    status, out, err = run(f"{line} --ledger study.ledger")
    assert status in (1, 2) and not out and cause in err and err.count("\n") == 1
    assert not any(entry.spent for entry in wl.Session("study.ledger")._budgets())
    assert Path("secret.txt").read_bytes() == before and not Path("out.txt").exists()


def test_a_release_never_replaces_another_kind_of_file(run):
    Path("thesis.tex").write_text("years of work")
    status, _, err = run("measure secret.txt --spend 1 --out thesis.tex")
    assert (status, Path("thesis.tex").read_text()) == (1, "years of work") and "not a release" in err


def test_a_release_is_not_measured_again(run):
    run("measure secret.txt --spend 1 --recipe degrees --out r.json")
    assert "leave out --spend" in run("synthesize r.json --spend 1 --out out.txt")[2]
    assert "not a graph file" in run("measure r.json --spend 1 --out s.json")[2]
    Path("newer").write_text(json.dumps({**json.loads(Path("r.json").read_text()), "version": 99}))
    assert "newer than" in run("synthesize newer --out out.txt")[2]


@pytest.mark.parametrize(("failure", "expected"), [(MemoryError, 1), (KeyboardInterrupt, 130)])
def test_measurements_outlive_a_failed_fit(run, monkeypatch, failure, expected):
    def fail(*args, **kwargs):
        raise failure

    monkeypatch.setattr("wpinq_lab.synthesis.api.synthesize", fail)
    status, _, err = run("synthesize secret.txt --spend 1 --recipe degrees --out out.txt")
    assert status == expected and "out.txt.release.json" in err
    assert wl.Release.load("out.txt.release.json").cost == {"edges": 1}


def test_inspect_reports_what_was_read_and_takes_every_reading_option(run):
    Path("calls.csv").write_text("when;caller;callee\n1;a;b\n2;b;a\n3;c;c\n")
    status, out, _ = run("inspect calls.csv --source caller --target 2 --header")
    assert status == 0 and "2 nodes and 1 undirected edge" in out and "1 self-loop" in out
    assert "2 arcs" in run("inspect calls.csv --source caller --target callee --directed")[1]
    assert {field.name for field in fields(GraphOptions)} <= set(vars(arguments.parse(["inspect", "x"])))


@pytest.mark.filterwarnings("always:max_weight")
def test_inspect_checks_the_weights_against_their_bound(run):
    Path("calls.csv").write_text("source,target,minutes\nann,bo,50\nbo,cy,2\n")
    status, out, err = run("inspect calls.csv --weight minutes --max-weight 5")
    assert status == 0 and "2 undirected edges" in out and "cuts off over a fifth" in err
    assert "--weight=2" in run("inspect calls.csv --max-weight 5")[2]
    nx.write_gml(nx.Graph([(1, 2, {"weight": 0}), (2, 3, {"weight": 4})]), "calls.gml")
    assert "Dropped 0 self-loops" in run("inspect calls.gml --max-weight 5")[1]


def test_inspect_prints_a_ledgers_statement_and_leaves_another_database_alone(run):
    run("measure secret.txt --spend 1.25 --recipe degrees --ledger study.ledger --out r.json")
    status, out, _ = run("inspect study.ledger")
    assert (status, spent()) == (0, 1.25) and "epsilon = 1.25" in out
    with closing(sqlite3.connect("other.db")) as database:
        database.execute("CREATE TABLE friends (a, b)")
    before = Path("other.db").read_bytes()
    status, _, err = run("inspect other.db")
    assert (status, Path("other.db").read_bytes()) == (1, before) and "ledger" in err


def test_bare_it_copies_the_tutorials_keeps_edits_and_opens_the_quick_start(run, monkeypatch, tmp_path):
    bundle, launched, warmed = tmp_path / "bundle", [], []
    for name in (tutorials.QUICK_START, "more/lesson.ipynb", ".ipynb_checkpoints/old.ipynb"):
        (bundle / name).parent.mkdir(parents=True, exist_ok=True)
        (bundle / name).write_text("original")
    monkeypatch.setattr(tutorials, "bundled_folder", lambda name: bundle)
    monkeypatch.setattr(tutorials, "_hand_over", lambda *call: launched.append(call) or 0)
    monkeypatch.setattr(tutorials, "warm_up_in_background", lambda: warmed.append(True))
    folder = (tmp_path / "wpinq-tutorials").resolve()

    assert run("tutorials --copy-only")[0] == 0 and not launched and not warmed
    (folder / tutorials.QUICK_START).write_text("edited")
    (folder / "more/lesson.ipynb").unlink()
    assert run("")[0] == run("--no-browser --port 8890")[0] == 0
    copies = {path.name: path.read_text() for path in folder.rglob("*.ipynb")}
    assert copies == {tutorials.QUICK_START: "edited", "lesson.ipynb": "original"}
    command, where = launched[1]
    assert where == folder and command[-3:] == ["--no-browser", "--port", "8890"]
    assert command[3].endswith(tutorials.QUICK_START)
    assert warmed == [True] * 2
    assert "--folder" in run("--folder secret.txt")[2]


def test_it_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "wpinq_lab.cli", "--help"], capture_output=True, text=True)
    assert done.returncode == 0 and all(word in done.stdout for word in ("synthesize", "measure", "inspect"))
