"""The ledger across restarts: budgets, versions of the data, the history and the statement."""

import gzip
import os
import random
import shutil
import stat
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.privacy.helpers import ROWS, open_rows
from wpinq_lab.privacy import reserved

FIXTURES = Path(__file__).parent / "fixtures"
STORED_VALUES = [31.277166143636194, 7.807778234626953, 4.54242511539088, -0.6205474721422766, 40]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my study #1?%.ledger" if os.name == "posix" else tmp_path / "my study #1%.ledger"


@pytest.fixture(params=["memory", "file"])
def restart(request, path):
    """Gives the session in which the cells are run again."""
    session = wl.Session()
    return (lambda: session) if request.param == "memory" else (lambda: wl.Session(ledger=path))


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_the_ledger_is_one_file_that_only_its_owner_can_read(path):
    open_rows(path)[1].noisy_count(epsilon=1)["a"]
    assert list(path.parent.iterdir()) == [path]
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    path.chmod(0o664)
    wl.Session(ledger=path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_release_cannot_be_saved_over_the_ledger(path):
    session, rows = open_rows(path)
    with pytest.raises(wl.DataError, match="Cannot write"):
        wl.Release([(rows.noisy_count(epsilon=1), ["a"])]).save(path)
    assert session.spent("rows") == 1


def test_a_session_says_where_its_ledger_is(path):
    assert "in memory" in repr(wl.Session()) and path.name in repr(wl.Session(ledger=path))


def test_a_relative_path_keeps_its_meaning_when_the_directory_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, rows = open_rows("study.ledger")
    monkeypatch.chdir(tmp_path.parent)
    rows.noisy_count(epsilon=1)
    assert wl.Session(ledger=tmp_path / "study.ledger").spent("rows") == 1


def test_protecting_again_never_refills(restart):
    restart().protect(ROWS, budget=1, name="rows").noisy_count(epsilon=0.75)
    session = restart()
    session.protect(ROWS, budget=1, name="rows")
    with pytest.warns(UserWarning, match="keeps its budget of 1.*raise_budget") as caught:
        rows = session.protect(ROWS, budget=100, name="rows")
    assert caught[0].filename == __file__ and session.remaining("rows") == 0.25
    with pytest.raises(wl.BudgetError):
        rows.noisy_count(epsilon=0.5)


@pytest.mark.filterwarnings("error")
def test_raising_a_budget_is_recorded_once_however_often_its_cell_runs(restart):
    for _ in range(2):
        session = restart()
        session.protect(ROWS, budget=1, name="rows")
        session.raise_budget("rows", to=2, reason="approved")
        session.raise_budget("rows", to=3)
    assert session.history[["action", "remaining", "query"]].values.tolist() == [
        ["raise_budget", 2, "approved"],
        ["raise_budget", 3, ""],
    ]
    with pytest.raises(wl.BudgetError, match="new total"):
        session.raise_budget("rows", to=0.5)


def test_other_data_under_a_known_name_is_refused_and_can_go_on_with_the_spend_kept(restart):
    old_rows = restart().protect(ROWS, budget=3e6, name="rows")
    old = old_rows.noisy_count(epsilon=1e6)
    session = restart()
    with pytest.raises(wl.DataError, match="spent 1000000 of 3000000.*replace=True.*another name"):
        session.protect([*ROWS, "a"], budget=3e6, name="rows")
    new = session.protect([*ROWS, "a"], budget=3e6, name="rows", replace=True).noisy_count(epsilon=1e6)
    assert (round(old["a"]), round(new["a"]), session.spent("rows")) == (2, 3, 2e6)
    assert session.history.action.tolist() == ["noisy_count", "replace", "noisy_count"]
    assert restart().protect(ROWS, budget=3e6, name="rows").noisy_count(epsilon=1e6)["a"] == old["a"]


def test_a_dataset_of_replaced_data_is_refused_rather_than_misread():
    session, rows = open_rows()
    session.protect([("other", "columns")], budget=1, name="rows", replace=True)
    with pytest.raises(wl.QueryError, match="no longer holds"):
        rows.noisy_count(epsilon=1)


def test_a_name_keeps_its_unit(restart):
    restart().protect_graph([(1, 2)], budget=1)
    with pytest.raises(wl.DataError, match="undirected edge, not one directed"):
        restart().protect_graph([(1, 2)], budget=1, directed=True, replace=True)


def test_a_graph_is_recognised_in_any_order_and_form(restart, tmp_path):
    graph = nx.karate_club_graph()
    pairs = [(b, a) for a, b in graph.edges] + [(0, 1), (5, 5)]
    random.Random(0).shuffle(pairs)
    with gzip.open(tmp_path / "graph.txt.gz", "wt") as file:
        file.writelines(f"{a}\t{b}\n" for a, b in pairs)
    graph.add_node("isolated")
    forms = [graph, pairs, np.array(pairs, dtype=float), pd.DataFrame(pairs), tmp_path / "graph.txt.gz"]
    assert len({restart().protect_graph(form, budget=1).noisy_count(spend=1)[0, 1] for form in forms}) == 1
    relabelled = nx.relabel_nodes(graph, {33: 34})
    for other in (pairs + [(0, 9)], relabelled, nx.double_edge_swap(graph.copy(), seed=0)):
        with pytest.raises(wl.DataError, match="not the data"):
            restart().protect_graph(other, budget=1)


def test_an_arc_s_direction_is_part_of_the_data(restart):
    restart().protect_graph([(1, 2)], budget=1, directed=True)
    with pytest.raises(wl.DataError, match="not the data"):
        restart().protect_graph([(2, 1)], budget=1, directed=True)


@pytest.mark.filterwarnings("ignore:.*cannot be a key")
@pytest.mark.filterwarnings("ignore:.*has whole rows as keys")
def test_a_table_is_recognised_in_any_order_and_form(restart, tmp_path):
    rows = [("ann", 31), ("bo", 45), ("ann", 31)]
    (tmp_path / "rows.csv").write_text("name,age\nbo,45\nann,31\nann,31\n")
    frame = pd.DataFrame(rows, columns=["name", "age"]).astype({"age": float})
    forms = [rows, rows[::-1], {("bo", 45.0): 1, ("ann", 31): 2}, frame, tmp_path / "rows.csv"]
    assert len({restart().protect(form, budget=1).noisy_count(spend=1)[0] for form in forms}) == 1
    for other in (rows[:2], [("ann", "31"), *rows[1:]]):
        with pytest.raises(wl.DataError, match="not the data"):
            restart().protect(other, budget=1)


def test_a_failed_load_enters_nothing(path):
    session = wl.Session(ledger=path)
    for attempt in (
        lambda: session.protect_graph(path.parent / "missing.txt", budget=1),
        lambda: session.protect(nx.path_graph(3), budget=1),
        lambda: session.protect(ROWS, budget=1, name=""),
    ):
        with pytest.raises(wl.DataError):
            attempt()
    assert session._budgets() == []


def test_the_statement_gives_the_unit_the_total_the_measurements_and_the_trust(path):
    session = wl.Session(ledger=path)
    edges = session.protect_graph([(1, 2)], budget=1)
    edges.select(lambda e: e.src).noisy_count(epsilon=0.1, name="degrees")
    assert "No measurement relied on trusted code" in session.statement()
    session.raise_budget("edges", to=2)
    edges.noisy_sum(wl.trusted(lambda e: 1), 0, 3, epsilon=0.25, name="size")
    said = " ".join(wl.Session(ledger=path).statement().split())
    for fact in (
        "epsilon = 0.7 ",
        "one undirected edge",
        "raised from 1 to 2",
        "degrees: counts with Laplace noise of scale 10; charged 0.2",
        "size: a sum with Laplace noise of scale 12; charged 0.5",
        "relies on trusted code in 'size'",
    ):
        assert fact in said


def stored_study(path):
    """The cells that made fixtures/ledger-v1.sqlite. They use every kind of entry."""
    session = wl.Session(ledger=path)
    edges = session.protect_graph([(1, 2), (2, 3), (3, "é")], budget=1, name="edges")
    degrees = edges.select(lambda e: e.src).noisy_count(epsilon=0.1, name="degrees")
    session.raise_budget("edges", to=2, reason="approved")
    with reserved(edges, 0.6, "two steps"):
        edges.select(lambda e: e.src).noisy_count(epsilon=0.1)
        arcs = edges.noisy_count(spend=0.4)
    session.protect([1, 2], budget=1, name="rows")
    parts = session.protect([1, 2, 3], budget=1, name="rows", replace=True).partition(lambda x: x % 2, [0, 1])
    total = parts[1].noisy_sum(lambda x: x, 0, 5, epsilon=0.5)
    choice = parts[0].noisy_choice(range(100), lambda c, x: c == x, epsilon=0.25)
    return session, [degrees[2], degrees["é"], arcs[1, 2], total, choice]


def test_a_version_1_ledger_still_replays_for_free(path):
    shutil.copy(FIXTURES / "ledger-v1.sqlite", path)
    session, values = stored_study(path)
    assert values == STORED_VALUES
    assert (session.spent("edges"), session.remaining("edges"), session.spent("rows")) == (0.6, 1.4, 0.5)
    assert path.read_bytes() == (FIXTURES / "ledger-v1.sqlite").read_bytes()
