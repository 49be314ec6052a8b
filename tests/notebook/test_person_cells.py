"""%%wpinq cells where the unit is a whole person."""

import wpinq_lab as wl

LOAD = (
    "session = wl.Session()\n"
    "club = nx.karate_club_graph()\n"
    "ties = session.protect_graph(club, 2, nodes=True, person='node', max_ties=9, weight=False)"
)
MIXED = "ties.where(lambda e: ties.nodes[e.src].club != ties.nodes[e.dst].club)"


def test_a_cell_shows_the_cap_and_the_price_and_then_pays_once(notebook):
    notebook.run(LOAD)
    assert "costs 18ε" in notebook.run(f"%%wpinq\n{MIXED}").text
    shown = notebook.run(f"%%wpinq\nwl.mechanisms.capped_count({MIXED}, 'triangle', cap=7)").text
    assert "cap=7" in shown and "costs 7ε" in shown
    assert notebook.names["session"].spent("edges") == 0
    for body in (MIXED, MIXED, "ties.people.select(lambda p: p.club)"):
        assert "Officer" not in notebook.run(f"%%wpinq --name m --spend 0.5\n{body}").text
    assert notebook.names["session"].spent("edges") == 1


def test_any_other_cell_is_refused_with_what_is_allowed(notebook):
    notebook.run(LOAD)
    shown = notebook.attempt("%%wpinq --spend 1\nties.select(lambda e: e.src)")
    assert isinstance(shown.error, wl.PrivacyError) and "capped_count" in str(shown.error)
    assert notebook.names["session"].spent("edges") == 0


def test_a_result_says_that_it_is_capped(notebook):
    notebook.run(LOAD)
    shown = notebook.run(f"%%wpinq --spend 0.1\n{MIXED}").text
    assert "capped count" in shown and "At most 9 ties" in shown and "counts twice" in shown
    shown = notebook.run("%%wpinq --spend 0.1\nwl.mechanisms.capped_count(ties, 'edge', cap=7)").text
    assert "capped count" in shown and "counts twice" not in shown
    assert "capped" not in notebook.run("%%wpinq --spend 0.1\nties.people.select(lambda p: 0)").text


def test_a_statistic_that_no_chain_follows_names_no_engine(notebook):
    notebook.run(LOAD)
    shown = wl.notebook.plan(wl.mechanisms.capped_count(notebook.names["ties"], "edge", cap=7))._html
    assert "the swaps do not follow" in shown and "runs any query" not in shown
