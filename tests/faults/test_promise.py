"""Whatever is published states one promise: the unit, a bound that is one, and what is left open."""

import html
import math
import re
import warnings
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpinq_lab as wl
from wpinq_lab.cli import main
from wpinq_lab.measurements.promise import bound_text
from wpinq_lab.node_table import NodeTable

TIES = list(nx.gnm_random_graph(40, 100, seed=0).edges)
PUPILS = {n: {"grade": 9 + n % 2, "status": "infected" if n == 7 else "well"} for n in range(40)}

pytestmark = pytest.mark.filterwarnings("ignore:(?!fewer than 5):UserWarning")


def published(session, release, folder):
    """The statement, the release as it is loaded again, and the report in a notebook and as a page."""
    release.save(folder / "release.json")
    loaded = wl.Release.load(folder / "release.json")
    report = wl.notebook.report(wl.synthesize(loaded, seed=0, steps=0))
    report.save(folder / "page.html")
    page = html.unescape((folder / "page.html").read_text("utf-8"))
    return [" ".join(text.split()) for text in (session.statement(), repr(loaded), repr(report), page)]


@given(st.floats(1e-100, 1e100), st.integers(1, 15))
def test_a_bound_is_rounded_up_and_by_little(bound, digits):
    exact = Fraction(repr(bound))
    assert exact <= Fraction(bound_text(bound, digits)) <= exact * (1 + Fraction(10) ** (1 - digits))


@pytest.mark.parametrize("spend", [12.344, 1.00000004, 1000.4])
def test_report_page_never_rounds_its_bound_down(spend, tmp_path):
    session = wl.Session()
    release = wl.measure_graph(session.protect_graph(TIES, budget=2000), spend, recipe="degrees")
    texts = published(session, release, tmp_path)
    assert "at most ε = " in texts[-1]
    for text in [*texts, repr(session)]:
        stated = re.findall(r"(?:epsilon =|at most ε =|costing|release:|: spent) ([\d.]*\d)", text)
        assert stated and all(float(each) >= spend for each in stated)
        assert all(float(each) >= math.exp(spend) for each in re.findall(r"([\d.]+) times as likely", text))


def test_report_says_its_intervals_are_of_trimmed_answers(tmp_path):
    session = wl.Session()
    arcs = session.protect_graph(TIES, budget=20, directed=True, person="source", max_rows=3)
    for text in published(session, wl.measure_graph(arcs, 20, recipe="degrees"), tmp_path):
        assert "cut to at most 3, so all figures and intervals are of the trimmed data" in text
        assert "not what others say of them" in text


def test_a_person_is_not_promised_cover_in_other_columns():
    session = wl.Session()
    rows = session.protect([{"who": "a", "ward": 1}], budget=1, person="who", max_rows=2)
    release = wl.Release([(rows.select(lambda r: r.ward).noisy_count(spend=1), [1])])
    for text in (" ".join(session.statement().split()), repr(release)):
        assert "one person" in text and "other columns" in text and "more than 2 were scaled down" in text


def test_report_page_says_what_is_protected_and_nothing_points_at_rare_people(tmp_path):
    session = wl.Session()
    edges = session.protect_graph(TIES, budget=2, nodes=PUPILS)
    with pytest.warns(UserWarning, match=r"fewer than 5 nodes .* \(10, 'infected'\)") as heard:
        release = wl.measure_graph(edges, 2, recipe="degrees", keep=["grade", "status"])
    assert len(heard) == 1
    texts = published(session, release, tmp_path)
    for text in texts:
        assert "one undirected edge" in text and "The node table of 'edges' is not protected" in text
        assert "Fewer than 5 nodes share 1 combination" in text
    assert "infected" not in texts[0] + texts[1]


@pytest.mark.parametrize(
    "measure",
    [
        lambda edges: wl.measure_graph(edges, 1, keep="status"),
        lambda edges: wl.measure_graph(edges, 1, keep="status", keep_names=True),
        lambda edges: by_column(edges, "status"),
    ],
)
def test_the_warning_of_rare_people_comes_before_any_charge(measure):
    session = wl.Session()
    edges = session.protect_graph(TIES, budget=1, nodes=PUPILS)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="'infected'"):
        measure(edges)
    assert session.remaining("edges") == 1
    edges.noisy_count(spend=1)


def by_column(edges, column):
    people = edges.nodes
    return edges.select(lambda e: people[e.src][column]).noisy_count(spend=1)


def test_columns_that_are_rare_only_together_are_pointed_out_when_the_second_is_read():
    table = {n: {"old": n < 20, "tall": n < 21} for n in range(40)}
    edges = wl.Session().protect_graph(TIES, budget=2, nodes=table)
    with warnings.catch_warnings(action="error"):
        by_column(edges, "old")
    with pytest.warns(UserWarning, match="values of 'old', 'tall'"):
        by_column(edges, "tall")


def test_a_ledger_that_holds_rare_values_does_not_publish_them(tmp_path, monkeypatch):
    summary = NodeTable.summary
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="fewer than 5"):
        patch.setattr(NodeTable, "summary", lambda table: f"{summary(table)}: 'infected'")
        by_column(wl.Session(tmp_path / "ledger").protect_graph(TIES, budget=1, nodes=PUPILS), "status")
    statement = " ".join(wl.Session(tmp_path / "ledger").statement().split())
    assert "single people out." in statement and "infected" not in statement


def test_the_command_states_the_promise(tmp_path, capsys):
    (tmp_path / "ties.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in TIES))
    files = [str(tmp_path / "ties.csv"), "--out", str(tmp_path / "release.json")]
    assert main(["measure", *files, "--spend", "1.2345641", "--recipe", "degrees"]) == 0
    said = " ".join(capsys.readouterr().err.split())
    assert "Spent 1.23457" in said and "epsilon = 1.23457" in said and "one undirected edge" in said
