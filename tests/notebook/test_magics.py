import pytest
from IPython.core.completer import provisionalcompleter
from IPython.core.error import UsageError

import wpinq_lab as wl
from tests.notebook.helpers import TRIANGLES


def spent(notebook):
    return notebook.names["session"].spent("edges")


def test_a_bare_cell_shows_the_price_and_spends_nothing(rehearsal):
    shown = rehearsal.run(f"%%wpinq --name tbi\n{TRIANGLES}")
    assert "reads 'edges' 4 times" in shown.text and "costs 8ε" in shown.text
    assert rehearsal.names["tbi"].uses == {"edges": 4}
    assert spent(rehearsal) == 0


def test_a_bare_cell_does_not_let_its_body_spend(rehearsal):
    shown = rehearsal.attempt("%%wpinq\nedges.noisy_count(epsilon=1)\nedges")
    assert isinstance(shown.error, wl.BudgetError) and "--limit" in shown.tracebacks[0]
    assert spent(rehearsal) == 0


@pytest.mark.parametrize(
    "flags", ["--epsilon 0.1", "--spend 0.8", "--spend=4/5", "--epsilon {0.2 / 2}  # why"]
)
def test_measuring_binds_charges_and_replays(rehearsal, flags):
    cell = f"%%wpinq --name m {flags}\n{TRIANGLES}"
    first = rehearsal.run(cell)
    assert f"{rehearsal.names['m']['triangle']:.1f}" in first.text and "took 0.8 from 'edges'" in first.text
    assert "Replayed for free" in rehearsal.run(cell).text
    assert spent(rehearsal) == 0.8
    rehearsal.run(cell.replace("--name", "--fresh --name"))
    assert spent(rehearsal) == 1.6


def test_keys_are_an_expression_with_spaces_and_quotes(rehearsal):
    shown = rehearsal.run("%%wpinq --keys [(0, 1), 'no such'] --epsilon 1 --name m\nedges")
    assert f"{rehearsal.names['m'][0, 1]:.2f}" in shown.text and "'no such'" in shown.text


def test_the_body_is_not_expanded(rehearsal):
    rehearsal.run("x = 5")
    rehearsal.run("%%wpinq\ntext = '{x} $x'\nedges")
    assert rehearsal.names["text"] == "{x} $x"


def test_a_limit_caps_the_whole_cell(rehearsal):
    shown = rehearsal.attempt(
        "%%wpinq --limit 0.5 --epsilon 0.15\nedges.select(len).noisy_count(spend=0.3)\nedges"
    )
    assert "would take 0.3" in str(shown.error) and "0.2 is left" in str(shown.error)
    assert spent(rehearsal) == 0.3
    rehearsal.run("%%wpinq --limit 1\nm = edges.noisy_count(spend=1)")
    rehearsal.run("edges.noisy_count(spend=2)")
    assert spent(rehearsal) == 3.3


def test_a_refusal_says_what_was_asked_what_is_left_and_what_fits(rehearsal):
    (traceback,) = rehearsal.attempt(f"%%wpinq --epsilon 2\n{TRIANGLES}").tracebacks
    assert all(part in traceback for part in ("BudgetError", "16", "10", "1.25"))
    assert ".py" not in traceback


@pytest.mark.parametrize(
    "cell",
    [
        "%%wpinq --epsilon lots\nedges",
        "%%wpinq --epsilon -1\nedges",
        "%%wpinq --epsilon 0\nedges",
        "%%wpinq --epsilon nan\nedges",
        "%%wpinq --epsilon 1 --spend 1\nedges",
        "%%wpinq --eps 1\nedges",
        "%%wpinq --epsilon 1 --name 2x\nedges",
        "%%wpinq --epsilon 1 --name 'open\nedges",
        "%%wpinq --epsilon 1 --keys missing\nedges",
        "%%wpinq --epsilon 1 --keys 'a'\nedges",
        "%%wpinq --epsilon 1 --keys [object()]\nedges",
        "%%wpinq --keys [1]\nedges",
        "%%wpinq --epsilon 1\nq = edges",
        "%%wpinq --epsilon 1\n42",
        "%wpinq plan",
        "%wpinq plan missing",
        "%wpinq plan session",
        "%wpinq budget nx",
        "%wpinq spend",
        "%wpinq --epsilon 1",
    ],
)
def test_misuse_is_refused_before_anything_is_spent(rehearsal, cell):
    assert isinstance(rehearsal.attempt(cell).error, UsageError | wl.WpinqError)
    assert spent(rehearsal) == 0


@pytest.mark.parametrize(
    ("slip", "kind"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("edges.select(lambda e: id(e))", "QueryError"),
        ("x = = 1", "SyntaxError"),
    ],
)
def test_an_error_gives_one_short_traceback_at_its_line(rehearsal, slip, kind):
    shown = rehearsal.attempt(f"%%wpinq\n\nq = edges\n{slip}\nq")
    (traceback,) = shown.tracebacks
    assert shown.error is not None
    assert traceback.startswith(f"Cell In[2], line 4\n    {slip}\n\n{kind}: ")


def test_a_verbose_traceback_shows_no_variable_of_the_library(notebook):
    notebook.run("%xmode Verbose")
    notebook.run("rows = wl.Session().protect(['confi' + 'dential'], budget=1)")
    (traceback,) = notebook.attempt("rows.noisy_count(epsilon=2)").tracebacks
    assert "BudgetError" in traceback and "self" not in traceback and "confidential" not in traceback


def test_line_magics_find_the_session(rehearsal):
    rehearsal.run("%%wpinq --spend 2 --name arcs\nedges")
    rehearsal.run("del session")
    assert "edges: 8 left of 10, 2 spent" in rehearsal.run("%wpinq budget").text
    assert "arcs" in rehearsal.run("%wpinq history").text
    assert "costs 2ε" in rehearsal.run("%wpinq plan arcs").text


def test_with_two_sessions_a_name_chooses(rehearsal):
    rehearsal.run("other = wl.Session()\nrows = other.protect('ab'.split(), budget=3)")
    assert "session, edges, other, rows" in str(rehearsal.attempt("%wpinq budget").error)
    assert "rows: 3 left" in rehearsal.run("%wpinq budget rows").text
    assert "Nothing has been measured" in rehearsal.run("%wpinq history other").text


def test_the_examples_in_the_help_run(rehearsal, capsys):
    capsys.readouterr()
    rehearsal.run("%wpinq help")
    examples = capsys.readouterr().out.split("Examples:")[1].strip("\n").split("\n\n")
    for example in examples:
        rehearsal.run("\n".join(line.strip() for line in example.splitlines()))
    assert spent(rehearsal) == 1.6


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("%%wpinq --ep", "--epsilon"),
        ("%%wpinq --spend 1 --l", "--limit"),
        ("%wpinq hi", "history"),
        ("%wpinq plan ed", "edges"),
    ],
)
def test_completion(rehearsal, typed, offered):
    with provisionalcompleter():
        completions = list(rehearsal.shell.Completer.completions(typed, len(typed)))
    assert typed[: completions[0].start] + completions[0].text == f"{typed.rpartition(' ')[0]} {offered}"
