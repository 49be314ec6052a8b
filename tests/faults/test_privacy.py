"""A stated bound is one, and the honest mistakes that a session can see do not pass in silence."""

import gc
import json
import pickle
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from wpinq_lab.cli import main
from wpinq_lab.language.analysis.paths import operator_uses
from wpinq_lab.language.analysis.structure import fingerprint
from wpinq_lab.notebook.queries.release_view import release_view
from wpinq_lab.privacy import plan_of
from wpinq_lab.privacy.ledger.reports import query_text

# So every test without pytest.warns also checks that there is no false alarm.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The fit is poor")

KARATE = nx.Graph(nx.karate_club_graph().edges)
EDGES = list(KARATE.edges)
VISITS = pd.DataFrame({"name": [f"p{i}" for i in range(60)], "age": range(20, 80), "ward": ["A", "B"] * 30})
OLD = Path(__file__).parents[1] / "compatibility" / "fixtures" / "4c21221"


def flowing(session):
    return " ".join(session.statement().split())


def counted(session, epsilon, name="rows", records=("a", "b")):
    return session.protect(list(records), budget=100, name=name).noisy_count(epsilon=epsilon)


# One count of paths.


@pytest.mark.parametrize(
    "before, key, price",
    [
        (abs, lambda x: x % 2, 1),
        (abs, wl.trusted(lambda x: x % 2), 2),
        (wl.trusted(abs), lambda x: x % 2, 2),
    ],
)
def test_a_release_and_the_margin_count_what_the_ledger_charged(before, key, price):
    session = wl.Session()
    whole = session.protect(range(10), budget=5, name="rows").select(before)
    parts = whole.partition(key, [0, 1])
    both = parts[0].concat(parts[1])
    release = wl.Release([(both.noisy_count(epsilon=1), [0])])
    assert (
        release.cost["rows"] == release.spent["rows"] == session.spent("rows") == both.uses["rows"] == price
    )
    assert operator_uses(plan_of(both))[fingerprint(plan_of(whole))] == price


def test_the_counts_agree_on_random_plans():
    for seed in range(60):
        rng, session = random.Random(seed), wl.Session.rehearsal()
        whole = session.protect(range(6), budget=1e9, name="rows").select(abs)
        built = [whole]
        for _ in range(6):
            one, other = rng.choice(built), rng.choice(built)
            key = rng.choice([lambda x: x % 2, lambda x: x // 3, wl.trusted(lambda x: x % 2)])
            built += [*one.partition(key, [0, 1]).values(), one.concat(other)]
        query = built[-1].concat(built[-2]).concat(built[-3])
        stored = wl.Release([(query.noisy_count(epsilon=1), [0])])
        in_margin = operator_uses(plan_of(query))[fingerprint(plan_of(whole))]
        assert stored.cost["rows"] == session.spent("rows") == in_margin, seed


# release.spent.


def test_a_release_states_a_true_bound(tmp_path):
    edges = wl.Session().protect_graph(KARATE, budget=200, name="edges")
    nodes = len(wl.measure_graph(edges, spend=100, recipe="degrees").degrees)
    release = wl.Release([(wl.queries.degree_sequence(edges).noisy_count(spend=1), range(nodes))])
    edges.noisy_count(spend=50)
    release.save(tmp_path / "mine.json")
    for each in (release, wl.Release.load(tmp_path / "mine.json"), pickle.loads(pickle.dumps(release))):
        assert (each.cost, each.spent) == ({"edges": 1}, {"edges": 101})
        assert "101 of 'edges'" in repr(each)


def test_the_bound_covers_other_sources_earlier_processes_and_later_choices(tmp_path):
    counted(wl.Session(tmp_path / "study"), 0.25, "pilot", ["x"])
    session = wl.Session(tmp_path / "study")
    first = wl.Release([(counted(session, 1), ["a"])])
    counted(session, 2)
    assert first.spent == {"pilot": 0.25, "rows": 1}
    assert wl.Release(first.measurements).spent == {"pilot": 0.25, "rows": 3}


def test_separate_ledgers_add_up_and_one_file_counts_once(tmp_path):
    one, other = (wl.Release([(counted(wl.Session(), epsilon), ["a"])]) for epsilon in (0.1, 0.2))
    gc.collect()
    assert wl.Release([*one.measurements, *other.measurements]).spent == {"rows": 0.3}
    one.save(tmp_path / "one.json")
    twice = [wl.Release.load(tmp_path / "one.json").measurements[0] for _ in range(2)]
    assert wl.Release(twice).spent == {"rows": 0.1}


def test_no_bound_is_invented_for_format_1(tmp_path):
    old = wl.Release.load(OLD / "degrees.json")
    mixed = wl.Release([*old.measurements, (counted(wl.Session(), 1), ["a"])])
    mixed.save(tmp_path / "mixed.json")
    assert old.spent is mixed.spent is wl.Release.load(tmp_path / "mixed.json").spent is None
    assert "did not record a bound" in repr(old)


@pytest.mark.parametrize("spent", [{"rows": 0.5}, {}, {"rows": "1"}, [1], {"rows": 1, "other": -1}])
def test_a_file_with_a_false_bound_is_refused(spent, tmp_path):
    path = tmp_path / "release.json"
    wl.Release([(counted(wl.Session(), 1), ["a"])]).save(path)
    document = json.loads(path.read_text()) | {"spent": spent}
    del document["checksum"]
    path.write_text(json.dumps(document))
    with pytest.raises(wl.DataError, match="spent"):
        wl.Release.load(path)


# Captured tables.

PUPILS = [f"pupil{v}" for v in range(200)]
GROUP = {name: position % 2 for position, name in enumerate(PUPILS)}
CLASSES, CHOIR, FEW = {"A": PUPILS[:100], "B": PUPILS[100:]}, set(PUPILS), PUPILS[:12]


def mixing(function):
    session = wl.Session()
    edges = session.protect_graph(list(zip(PUPILS, PUPILS[1:], strict=False)), budget=1)
    return session, edges.select(function).noisy_count(spend=1)


@pytest.mark.parametrize(
    "function, size",
    [
        (lambda e: (GROUP[e.src], GROUP[e.dst]), 200),
        (lambda e: e.src in CHOIR, 200),
        (lambda e: PUPILS.index(e.src) % 2, 200),
        (lambda e: e.src in CLASSES.get(e.dst, ()), 200),
        (lambda e: any(e.src == name for name in FEW), 12),
    ],
)
def test_a_captured_roster_is_not_published_unawares(function, size, tmp_path, capsys):
    session, m = mixing(function)
    table = f"a captured table of {size} entries"
    with pytest.warns(UserWarning, match=table):
        release = wl.Release([(m, [])])
    release.save(tmp_path / "mixing.json")
    main(["inspect", str(tmp_path / "mixing.json")])
    for shown in (session.statement(), capsys.readouterr().out, str(release_view(release)._html)):
        assert table in shown and "pupil" not in shown


def test_small_and_declared_tables_are_listed_without_a_warning():
    pair = {"pupil1", "pupil2"}
    session, m = mixing(lambda e: e.src in pair)
    known = session.public(range(50)).noisy_count(epsilon=1)
    shown = repr(wl.Release([(m, [0]), (known, [0])]))
    assert "a public table of 50 records; a captured table of 2 entries" in shown
    assert "pupil" not in session.statement()


@pytest.mark.parametrize(
    "function",
    [
        "({'pupil0': 0, 'pupil1': 1, ...}[x.src], 1)",
        "x.src in {'pupil0'}",
        "x.src in ('pupil0',)",
        "x.src in ['pupil0']",
        "x.src in frozenset({\"pupil o'hara\", 'pupil1'})",
        "[('pupil0', 1), ('pupil1', 0), ...].index(x)",
        " or ".join(f"x.src == {name!r}" for name in FEW),
        "sum(extend([1] if 'pupil0' == x.src else [], [1]) if 'pupil1' == x.s...",
        "x.src in (7001, 7002, ...)",
        "f(x) + {'pupil0 cut off in the midd...",
    ],
)
def test_text_in_an_old_ledger_loses_its_entries(function):
    plain = "q2 = q1.select(lambda x: ('ccdf', x[1:2], x.get('a', 0)))\nq3 = q2.shave([0.5, 1])"
    shown = query_text({"query": f"q1 = edges.select(lambda x: {function})\n{plain}"})
    assert shown == f"q1 = edges.select(<a function with a table, whose size was not recorded>)\n{plain}"


def test_an_old_ledger_becomes_format_2_only_when_it_is_written_to(tmp_path):
    path = shutil.copyfile(OLD / "ledger.sqlite", tmp_path / "study")

    def version():
        with closing(sqlite3.connect(path)) as connection:
            return connection.execute("PRAGMA user_version").fetchone()[0]

    before = wl.Session(path).history
    assert version() == 1
    counted(wl.Session(path), 1, "newcomers", ["only here"])
    assert version() == 2 and wl.Session(path).history.iloc[:-1].equals(before)


# The secret, handed over again.


def shuffled(graph):
    return nx.double_edge_swap(nx.Graph(graph), nswap=200, max_tries=10**5, seed=0)


GRAPH_COPIES = {
    "itself": KARATE,
    "pairs": EDGES,
    "reversed": [(b, a) for a, b in reversed(EDGES)],
    "array": np.array(EDGES),
    "frame": pd.DataFrame(EDGES, columns=["source", "target"]),
    "text labels": nx.relabel_nodes(KARATE, str),
    "less some edges": nx.Graph(EDGES[8:]),
    "plus some edges": nx.Graph([*EDGES, *((100, v) for v in range(8))]),
    "relabelled": nx.relabel_nodes(KARATE, lambda v: 500 - v),
    "shuffled": shuffled(KARATE),
}
TABLE_COPIES = {
    "itself": VISITS,
    "tuples": list(VISITS.itertuples(index=False, name=None)),
    "other order": VISITS[["ward", "name", "age"]][::-1],
    "less some rows": VISITS[5:],
    "without names": VISITS[["age", "ward"]],
}
COPIES = [
    *(pytest.param("protect_graph", KARATE, copy, id=f"graph {name}") for name, copy in GRAPH_COPIES.items()),
    *(pytest.param("protect", VISITS, copy, id=f"table {name}") for name, copy in TABLE_COPIES.items()),
]


@pytest.mark.parametrize("protect, secret, copy", COPIES)
def test_the_secret_as_public_data_is_caught_in_either_order(protect, secret, copy):
    first, second = wl.Session(), wl.Session()
    getattr(first, protect)(secret, budget=1, name="secret")
    with pytest.warns(UserWarning, match="'secret'.*as public data"):
        first.public(copy)
    second.public(copy)
    with pytest.warns(UserWarning, match="'secret'.*as public data"):
        getattr(second, protect)(secret, budget=1, name="secret")


@pytest.mark.parametrize("protect, secret, copy", COPIES)
def test_the_same_data_under_two_names_is_caught_and_added_up(protect, secret, copy):
    session = wl.Session()
    getattr(session, protect)(secret, budget=1, name="first").noisy_total(spend=0.1)
    with pytest.warns(UserWarning, match="'second' holds the same data as 'first'"):
        again = getattr(session, protect)(copy, budget=1, name="second")
    again.noisy_total(spend=0.2)
    assert "'first' and 'second' hold the same data" in flowing(session)
    assert "protected at epsilon = 0.3." in flowing(session)


def test_a_ledger_knows_the_same_data_after_a_restart_and_under_another_unit(tmp_path):
    wl.Session(tmp_path / "study").protect(VISITS, budget=1, name="first").noisy_total(spend=0.5)
    with pytest.warns(UserWarning, match="same data as 'first'"):
        people = wl.Session(tmp_path / "study").protect(VISITS, 1, "second", person="name", max_rows=2)
    people.noisy_total(spend=0.25)
    assert "protected at epsilon = 0.75." in flowing(wl.Session(tmp_path / "study"))


def test_a_protected_table_as_a_node_table_is_caught():
    session = wl.Session()
    session.protect(VISITS, budget=1)
    with pytest.warns(UserWarning, match="as public data"):
        session.protect_graph([("p0", "p1")], budget=1, nodes=VISITS)


@pytest.fixture(scope="module")
def release():
    """Its session is gone."""
    made = wl.measure_graph(wl.Session().protect_graph(KARATE, 9, "club"), spend=9, recipe="degrees")
    gc.collect()
    return made


@pytest.mark.parametrize("form", GRAPH_COPIES)
def test_the_secret_as_a_start_is_caught(form, release):
    with pytest.warns(UserWarning, match="start= is the protected data 'club'") as caught:
        wl.synthesize(release, start=GRAPH_COPIES[form], steps=0, progress=False)
    assert caught[0].filename == __file__


def test_a_start_is_checked_for_a_loaded_release_and_for_a_table(release, tmp_path):
    release.save(tmp_path / "club.json")
    with pytest.warns(UserWarning, match="start="):
        wl.synthesize(tmp_path / "club.json", start={"club": KARATE}, steps=0, progress=False)
    m = wl.Session().protect(VISITS, budget=1).select(lambda row: row.ward).noisy_count(epsilon=1)
    with pytest.warns(UserWarning, match="start="):
        wl.synthesize(m, start=VISITS, walk=wl.walks.Replace([("p", 1, "A")]), steps=0, progress=False)


def test_honest_uses_raise_no_alarm(release):
    synthetic = wl.synthesize(release, steps=0, seed=0, progress=False).graph
    for start in (synthetic, nx.gnm_random_graph(34, 78, seed=0)):
        wl.synthesize(release, start=start, steps=0, progress=False)
    session = wl.Session()
    session.protect_graph(KARATE, budget=1)
    session.protect_graph(KARATE, budget=1)
    session.protect(VISITS, budget=1)
    for public in (nx.complete_graph(34), EDGES[:20], VISITS[["ward"]].drop_duplicates(), VISITS[:20]):
        session.public(public)
    rehearsal = wl.Session.rehearsal()
    edges = rehearsal.protect_graph(KARATE, budget=9, name="club")
    rehearsal.public(KARATE)
    run = wl.synthesize(wl.measure_graph(edges, 9, "degrees"), start=KARATE, steps=0, progress=False)
    assert run.graph.number_of_edges() == 78 and "same data" not in flowing(session)
