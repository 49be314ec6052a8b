import math
import subprocess
import sys
import warnings

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.notebook.helpers import TRIANGLES
from wpinq_lab.notebook.rehearsal import probe

HOSTILE = "<img src=x onerror=alert(1)></svg>\"'&"


def test_a_shared_sub_plan_is_drawn_once_with_its_name_and_its_reads(rehearsal):
    labels = rehearsal.run(f"%%wpinq\n{TRIANGLES}").labels
    assert labels.count("paths = where") == labels.count("edges = source") == 1
    assert [label for label in labels if label.startswith("×")] == ["×1", "×1", "×2", "×2", "×4"]


def test_a_plan_written_twice_is_drawn_once(rehearsal):
    labels = rehearsal.run("edges.select(lambda e: e.src).concat(edges.select(lambda e: e.src))").labels
    assert labels.count("select") == 1 and "×2" in labels


def test_several_sources_and_public_data_are_told_apart(rehearsal):
    rehearsal.run("rows = session.protect([(0, 1)], budget=1)")
    shown = rehearsal.run("edges.concat(rows).concat(session.public([(0, 1)]))")
    assert {"edges×1", "rows×1", "free", "edges×1 rows×1"} <= set(shown.labels)


def test_the_change_from_removing_an_edge_matches_the_closed_form(rehearsal):
    def triangle_weight(graph):
        ends = [(a, b, len(set(graph[a]) & set(graph[b]))) for a, b in graph.edges]
        return sum(shared / max(graph.degree[a], graph.degree[b]) for a, b, shared in ends)

    graph, smaller = nx.karate_club_graph(), nx.karate_club_graph()
    smaller.remove_edge(0, 1)
    change = abs(triangle_weight(graph) - triangle_weight(smaller))
    shown = rehearsal.run("wl.notebook.plan(wl.queries.triangles_by_intersect(edges), without=(1, 0))")
    changes = [label for label in shown.labels if label.startswith("Δ")]
    assert (changes[0], changes[-1]) == ("Δ 2", f"Δ {change:.3g}")


def test_the_widget_lists_true_records_and_understands_typed_edges(notebook):
    notebook.in_lab = True
    (widget,) = notebook.run("wl.Session.rehearsal().protect_graph([('ann', 'bo'), ('bo', 7)], 1)").widgets
    for typed in ("bo, 7", "(7, 'bo')", widget.rehearsal["example"]):
        widget.answer({"remove": typed})
        assert widget.removal["changes"] == ["Δ 2"]
    widget.answer({"inspect": 0})
    records, changed = widget.contents["0"]["lists"]
    assert records["summary"] == "4 records of total weight 4" and len(changed["rows"]) == 2
    for typed in ("ann, 7", "", "{1: 2}", "(((", "1e999"):
        widget.answer({"remove": typed})
        assert list(widget.removal) == ["problem"]


def test_an_operator_too_large_to_list_says_so(rehearsal, monkeypatch):
    rehearsal.in_lab = True
    (widget,) = rehearsal.run("wl.queries.squares_by_degree(edges)").widgets
    monkeypatch.setattr(probe, "_MOST_RECORDS", 500)
    widget.answer({"remove": "0, 1"})
    widget.answer({"inspect": len(widget.operators) - 1})
    assert (widget.removal["changes"][0], widget.removal["changes"][-1]) == ("Δ 2", "Δ ?")
    assert "Too many records" in widget.contents[str(len(widget.operators) - 1)]["problem"]


def test_the_budget_follows_spending_until_its_cell_runs_again(rehearsal):
    rehearsal.in_lab = True
    (widget,) = rehearsal.run("%wpinq budget edges", cell="budget").widgets
    rehearsal.run("for i in range(20): edges.noisy_count(spend=0.125, fresh=True)")
    assert "7.5 left" in widget.accounts and "9 others" in widget.accounts
    (price,) = widget.prices
    assert (price["budget"], price["remaining"], dict(price["stops"])[0.1]) == (10, 7.5, 0.2)
    rehearsal.run("1", cell="budget")
    assert widget.comm is None and not rehearsal.names["session"]._curator.listeners


def test_what_is_shown_as_left_can_be_spent(rehearsal):
    rehearsal.run("%%wpinq --spend 10/3\nedges")
    assert "6.66666 left" in rehearsal.run("session").text


def test_a_measurement_shows_no_key_unasked_and_a_95_percent_interval_when_asked(rehearsal):
    assert "Which keys are real is secret" in rehearsal.run("m = edges.noisy_count(epsilon=0.1)\nm").text
    m = rehearsal.names["m"]
    value, reach = m[0, 1], m.scale * math.log(20)
    assert (
        f"{value - reach:.1f} to {value + reach:.1f}" in rehearsal.run("wl.notebook.values(m, [(0, 1)])").text
    )


@pytest.mark.parametrize(
    "keys", ["range(5000)", "[0, 0]", "[None, 'a', 10**400]", "[1e-300, 2e-300]", "[1e14, 1e14 + 1]"]
)
def test_awkward_keys_still_give_a_small_picture(rehearsal, keys):
    shown = rehearsal.run(f"wl.notebook.values(edges.noisy_count(epsilon=1), {keys})")
    assert len(shown.pictures) == 1 and len(shown.html) < 150_000


def test_a_few_compound_keys_all_get_their_label(rehearsal):
    shown = rehearsal.run(
        "wl.notebook.values(edges.noisy_count(epsilon=1), [('biscuit', i) for i in range(8)])"
    )
    assert {f"biscuit, {i}" for i in range(8)} <= set(shown.labels)


@pytest.mark.filterwarnings("ignore:.*cannot be a key")
def test_names_and_labels_stay_text(notebook):
    notebook.names["hostile"] = HOSTILE
    cells = [
        "session = wl.Session.rehearsal()\n"
        "graph = nx.relabel_nodes(nx.complete_graph(4), {0: hostile + chr(0)})\n"
        "edges = session.protect_graph(graph, budget=9, name=hostile)\n"
        "edges.where(lambda e: e.src != hostile)",
        "wl.notebook.plan(edges, without=(hostile + chr(0), 1))",
        "m = edges.noisy_count(epsilon=1, name=hostile)\nwl.notebook.values(m, [hostile, 1])",
        "session",
        "%wpinq history",
        "wl.Release([(m, [hostile])], recipe=hostile)",
        "wl.synthesize([m], start=graph, steps=5, name=hostile, chains=2, statistics={hostile: len})",
        "wl.notebook.drawing(**{hostile: graph})",
    ]
    for cell in cells:
        shown = notebook.run(cell)
        assert "&lt;img" in shown.html and "<img src=x" not in shown.html
        assert not any(svg.findall(".//{*}img") for svg in shown.pictures)


def test_the_report_has_the_true_graph_in_a_rehearsal_only(rehearsal):
    rehearsal.run("release = wl.measure_graph(edges, spend=10)")
    shown = rehearsal.run("run = wl.synthesize(release, steps=500, seed=0)\nrun")
    for graph, column in ((rehearsal.names["run"].graph, 1), (nx.karate_club_graph(), 2)):
        rows = {line.split()[0]: line.split() for line in shown.text.splitlines() if line.strip()}
        assert int(rows["triangles"][column]) == sum(nx.triangles(graph).values()) // 3
        assert rows["assortativity"][column] == f"{nx.degree_assortativity_coefficient(graph):.3g}"
    assert {"true: 45", "The true graph"} <= set(shown.labels)

    rehearsal.run("real = wl.Session().protect_graph(nx.karate_club_graph(), budget=10)")
    shown = rehearsal.run("wl.synthesize(wl.measure_graph(real, spend=10), steps=500)")
    assert "The synthetic graph" in shown.labels and not any("true" in label for label in shown.labels)


@pytest.mark.parametrize(("spend", "words"), [(1, "at most 74% sure"), (30, "all but certain")])
def test_the_page_opens_with_the_promise_in_plain_words(spend, words, tmp_path):
    """An even bet can become e / (1 + e), which is 73.1%, and a bound is rounded up."""
    edges = wl.Session().protect_graph(nx.path_graph(200), budget=spend)
    run = wl.synthesize(wl.measure_graph(edges, spend, "degrees"), steps=0, background=True)
    with warnings.catch_warnings(action="ignore"):
        wl.notebook.report(run.wait()).save(tmp_path / "page.html")
    opening = (tmp_path / "page.html").read_text("utf-8").partition("<h2>")[0]
    assert words in opening and "one undirected edge" in opening


def test_the_page_of_a_paused_run_says_first_that_it_is_unfinished(rehearsal, tmp_path):
    rehearsal.run("run = wl.synthesize(wl.measure_graph(edges, spend=10), steps=10**12, background=True)")
    run = rehearsal.names["run"]
    run.pause()
    wl.notebook.report(run).save(tmp_path / "page.html")
    run.stop()
    first = (tmp_path / "page.html").read_text("utf-8").split("<h2>")[1]
    assert first.startswith("Unfinished") and f"paused at step {run.steps:,}" in first


def test_a_table_has_a_report_without_a_graph(notebook):
    notebook.run("m = wl.Session.rehearsal().protect(list('aab'), budget=9).noisy_count(epsilon=9)")
    shown = notebook.run(
        "wl.synthesize([m], start=list('bbb'), walk=wl.walks.Replace(['a', 'b']), steps=50, seed=0)"
    )
    assert "mean residual" in shown.text and "Triangles" not in shown.text


@pytest.mark.parametrize(
    "graph", ["nx.Graph()", "nx.empty_graph(1)", "nx.complete_graph(200)", "nx.DiGraph([(0, 1)])"]
)
def test_any_graph_has_a_small_drawing(notebook, graph):
    shown = notebook.run(f"wl.notebook.drawing({graph})")
    assert len(shown.pictures) == 1 and len(shown.html) < 50_000


@pytest.mark.parametrize("view", wl.notebook.__all__)
@pytest.mark.parametrize("subject", [None, 3, "edges"])
def test_the_wrong_kind_of_thing_is_refused(view, subject):
    with pytest.raises(wl.WpinqError):
        getattr(wl.notebook, view)(subject, *[[1]] * (view == "values"))


def test_protected_data_is_not_drawn():
    with pytest.raises(wl.QueryError, match="no protected data"):
        wl.notebook.drawing(wl.Session().protect_graph([(0, 1)], budget=1))


@pytest.mark.slow
def test_plain_ipython_shows_text_and_importing_there_stays_light(tmp_path):
    script = tmp_path / "cells.ipy"
    script.write_text(
        "import sys, wpinq_lab as wl\n"
        "print('heavy:', [name for name in ('pandas', 'numba', 'anywidget') if name in sys.modules])\n"
        "%load_ext wpinq_lab\n"
        "rows = wl.Session().protect(['a'], budget=1)\n"
        "display(get_ipython().run_cell_magic('wpinq', '--spend 0.25', 'rows'))\n"
        "display(wl.privacy.session_of(rows))\n"
    )
    command = [sys.executable, "-X", "utf8", "-m", "IPython", f"--ipython-dir={tmp_path}", str(script)]
    printed = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    assert "heavy: []" in printed and "took 0.25 from 'rows'" in printed and "rows: 0.75 left of 1" in printed
