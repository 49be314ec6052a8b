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
