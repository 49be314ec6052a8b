"""A cell costs no more than its flags say, and no view shows an old or a wrong budget."""

import subprocess
import sys
import time

import pytest
from IPython.core.error import UsageError

import wpinq_lab as wl
from tests.notebook.conftest import notebook, rehearsal  # noqa: F401

QUERY = "edges.select(lambda e: e.src)"


@pytest.fixture
def cells(rehearsal):  # noqa: F811
    return rehearsal


@pytest.fixture
def lab(notebook, tmp_path):  # noqa: F811
    notebook.in_lab = True
    notebook.names["path"] = tmp_path / "study.ledger"
    return notebook


def spent(cells):
    return cells.names["session"].spent("edges")


@pytest.mark.parametrize(
    "cell",
    [
        f"%%wpinq --spend 0.2\n{QUERY}.noisy_count(epsilon=0.2)",
        f"%%wpinq --spend 0.1\nm = {QUERY}.noisy_count(spend=0.3)\n{QUERY}",
        f"%%wpinq --spend 0.5\nm = edges.noisy_total(spend=0.1)\n{QUERY}",
        f"%%wpinq --spend 0.5 --limit 5\nm = edges.noisy_total(spend=0.1)\n{QUERY}",
        f"%%wpinq --epsilon 0.1\nm = edges.noisy_total(spend=0.1)\n{QUERY}",
        "%%wpinq --spend 1\nwl.measure_graph(edges, spend=1)",
        "%%wpinq --spend 1\nrelease = wl.measure_graph(edges, spend=1)\nedges",
        f"%%wpinq --epsilon 0.1 --limit 1\n{QUERY}.noisy_count(epsilon=0.1)",
        "%%wpinq --epsilon 0.1 --limit 1 --keys missing\nedges.noisy_total(spend=0.1)\nedges",
        "%%wpinq --epsilon 0.1 --limit 1 --keys range(\nedges.noisy_total(spend=0.1)\nedges",
        "%%wpinq --limit 1\nedges.noisy_total(spend=0.1)\nreturn",
        f"%%wpinq --spend 0.1 --keys range(int(edges.noisy_total(spend=1)))\n{QUERY}",
        f"%%wpinq --spend {{abs(edges.noisy_total(spend=1)) / 1000}}\n{QUERY}",
        "%%wpinq --spend 0.1 --keys range(3)\nedges",
        f"%%wpinq --spend 0.1 --keys []\n{QUERY}",
        f"%%wpinq --spend 0.1 --spend 1\n{QUERY}",
        f"%%wpinq --spend 1 --limit 0.5\n{QUERY}",
        "%%wpinq --spend 0.1\nfrom concurrent.futures import ThreadPoolExecutor as Pool\n"
        "with Pool() as pool: pool.submit(edges.noisy_total, spend=1).result()\nedges",
        "%wpinq plan edges.noisy_count(spend=1)",
        *(f"%%wpinq --spend 0.1 --name {name}\n{QUERY}" for name in ("edges", "session", "wl", "Out")),
        f"%%wpinq --name edges\n{QUERY}",
        "%%wpinq --limit 1 --name release\nr = wl.measure_graph(edges, spend=1)",
    ],
)
def test_a_refusal_comes_before_any_charge_and_loses_no_variable(cells, cell):
    before = {name: cells.names[name] for name in ("edges", "session", "wl")}
    assert isinstance(cells.attempt(cell).error, UsageError | wl.WpinqError)
    assert all(cells.names[name] is held for name, held in before.items()) and spent(cells) == 0


@pytest.mark.parametrize(
    "flags",
    [
        "--spend 0.05 --keys range(3)  # --fresh",
        "--keys range(3) --spend 0.05 # don't --fresh",
        "--spend 0.05#--fresh",
        "--spend 0.05 --keys [' --fresh', '#']",
        "--spend 0.05  # {edges.noisy_total(spend=1)} --keys nonsense --name edges",
    ],
)
def test_a_flag_in_a_comment_or_a_string_does_nothing(cells, flags):
    for _ in range(2):
        cells.run(f"%%wpinq {flags}\n{QUERY}")
    assert spent(cells) == 0.05


@pytest.mark.parametrize("last", ["", "\nprint('done')", "\nrelease.spent", "\nrelease"])
def test_name_keeps_what_the_body_paid_for(cells, last):
    body = "release = wl.measure_graph(edges, spend=5, recipe='degrees')"
    cells.run(f"%%wpinq --limit 5 --name release\n{body}{last}")
    cells.attempt(f"%%wpinq --spend 1 --name release\n{QUERY}")
    assert isinstance(cells.names["release"], wl.Release) and spent(cells) == 5


def test_name_replaces_what_was_paid_for_only_by_its_like(cells):
    cells.run(f"%%wpinq --spend 1 --name m\n{QUERY}")
    assert "paid for" in str(cells.attempt("%%wpinq --name m\nedges").error)
    with pytest.warns(UserWarning, match="left as it was"):
        cells.run("%%wpinq --limit 1 --name m\nedges.noisy_total(spend=1)")
    assert isinstance(cells.names["m"], wl.Measurement)


def test_name_does_not_replace_the_query_that_it_measures(cells):
    cells.run(f"q = {QUERY}")
    assert "run again" in str(cells.attempt("%%wpinq --spend 1 --name q\nq").error)
    for _ in range(2):
        cells.run(f"%%wpinq --spend 1 --name own --keys few\nown, few = {QUERY}, range(3)\nown")
    assert spent(cells) == 1


def test_advice_is_in_the_terms_of_the_cell(cells):
    unnamed = cells.run(f"%%wpinq --spend 2\n{QUERY}").text
    assert "--keys" in unnamed and "[key]" not in unnamed
    assert "degree[key]" in cells.run(f"%%wpinq --spend 2 --name degree\n{QUERY}").text
    assert "m[key]" not in cells.run("edges.noisy_count(spend=2)").text
    for flags in ("--spend 20", "--epsilon 1 --limit 1"):
        refusal = str(cells.attempt(f"%%wpinq {flags}\nedges.concat(edges)").error)
        assert "--spend" in refusal and "spend=" not in refusal and "epsilon=" not in refusal
    bare = str(cells.attempt(f"%%wpinq\n{QUERY}.noisy_count(epsilon=0.25)").error)
    assert "Drop the call" in bare and "--spend 0.5" in bare
    assert "use --spend" in str(cells.attempt("%%wpinq\nm = edges.noisy_count(epsilon=0.25)").error)


def test_a_source_is_found_by_its_own_name(cells):
    cells.run("t = session.protect([1], budget=3, name='my rows')")
    for name in ("my rows", "'my rows'"):
        assert "takes ε from 'my rows'" in cells.run(f"%wpinq budget {name}").text


def test_the_keys_of_a_frame_are_its_rows(cells):
    cells.run("import pandas as pd\nwanted = pd.DataFrame({'src': [0, 5], 'dst': [1, 6]})")
    assert "(5, 6)" in cells.run("%%wpinq --spend 1 --keys wanted\nedges").text
    shown = cells.run(f"%%wpinq --spend 1 --name m --keys wanted[['src']]\n{QUERY}").text
    assert f"{cells.names['m'][5]:.2f}" in shown and "src" not in shown


def test_true_and_false_are_shown_as_written_and_share_the_noise_of_one_and_zero(cells):
    shown = cells.run("%%wpinq --spend 1 --name m --keys [True, False]\nedges.select(lambda e: e.src < 9)")
    m = cells.names["m"]
    assert ["True", f"{m[1]:.2f}"] in [line.split()[:2] for line in shown.text.splitlines()]
    assert {"True", "False"} <= set(shown.labels)
    assert repr(m.over([True]).key.tolist()) == "[True]" and m.over([True]).value[0] == m[1]


def test_min_is_drawn_as_it_was_written(cells):
    assert "min(x.src, 5)" in cells.run("edges.select(lambda e: min(e.src, 5))").text


OPEN = "session = wl.Session({})\nedges = session.protect_graph(nx.karate_club_graph(), budget=1)"


def test_views_follow_the_ledger_after_the_sessions_cell_runs_again(lab):
    lab.run(OPEN.format("path"))
    budget, plan = lab.run("display(session, edges)").widgets
    lab.run(OPEN.format("path"))
    lab.names["edges"].noisy_count(spend=0.9)
    assert "0.1 left" in budget.accounts and plan.prices[0]["remaining"] == 0.1
    assert budget.outdated == plan.outdated == ""


@pytest.mark.slow
def test_views_follow_another_process_with_no_cell_run(lab):
    lab.run(OPEN.format("path"))
    (budget,) = lab.run("session").widgets
    script = "import sys, wpinq_lab as wl; wl.Session(sys.argv[1]).raise_budget('edges', to=3)"
    subprocess.run([sys.executable, "-c", script, lab.names["path"]], check=True)
    while "3 left" not in budget.accounts:  # The test's time limit ends a failure.
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("ledger", "change", "reason"),
    [
        ("", OPEN.format(""), "another budget"),
        ("", "edges = wl.Session().protect_graph([(0, 1)], budget=1)", "another budget"),
        ("path", OPEN.format("path.with_name('other.ledger')"), "another budget"),
        ("path", "path.unlink()", "moved or deleted"),
        ("", "edges = session.protect_graph([(0, 1)], budget=1, replace=True)", "no longer holds"),
    ],
)
def test_a_view_that_cannot_follow_says_so(lab, ledger, change, reason):
    lab.run(OPEN.format(ledger))
    widgets = lab.run("display(wl.notebook.budget(edges), edges)").widgets
    lab.run(change)
    assert [reason in widget.outdated for widget in widgets] == [True, True]


def test_a_saved_budget_says_when_it_was_true(lab):
    shown = lab.run(OPEN.format("") + "\nsession")
    assert all(f"as it stood at {time.strftime('%Y-')}" in saved for saved in (shown.text, shown.html))
    assert "as it stood" not in shown.widgets[0].accounts


@pytest.mark.parametrize("epsilon", [0.1, 0.2, 0.3, 0.5])
@pytest.mark.parametrize("query", ["parts[0]", "parts[1]", "parts[1].concat(edges)", "edges"])
def test_the_slider_gives_what_the_ledger_then_charges(lab, query, epsilon):
    lab.run(OPEN.format("") + "\nparts = edges.partition(lambda e: e.src % 2, [0, 1])")
    (widget,) = lab.run(f"q = {query}\nwl.notebook.budget(q)").widgets
    lab.run("m = parts[0].noisy_count(epsilon=0.2)")
    quoted = dict(widget.prices[0]["stops"])[epsilon]
    lab.run(f"session.raise_budget('edges', to=9)\nm = q.noisy_count(epsilon={epsilon})")
    assert (quoted is None, quoted or 0) == (lab.names["m"].replayed, lab.names["m"].cost["edges"])


def test_named_free_rows_are_not_folded_away(cells):
    cells.run(
        "for k, p in edges.partition(lambda e: e.src, [0, 1]).items(): p.noisy_count(1, name=f'part_{k}')"
    )
    cells.run("for _ in range(20): edges.noisy_count(0.01, fresh=True)")
    assert "part_1" in cells.run("session").text


def test_a_click_says_why_records_are_missing_there_and_further_on(lab):
    lab.run("edges = wl.Session.rehearsal().protect_graph([('a', 'b')], budget=1)")
    (widget,) = lab.run("edges.select(lambda e: e.src + 1).where(lambda x: x != 0)").widgets
    for index in range(3):
        widget.answer({"inspect": index})
    source, failing, after = (widget.contents[str(index)]["dropped"] for index in range(3))
    assert source == [] and failing == after
    assert "select dropped 2 records" in failing[0] and "TypeError" in failing[0]
