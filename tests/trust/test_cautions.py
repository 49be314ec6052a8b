"""What a run says without being asked."""

import warnings

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.synthesis.run_helpers import chosen, eventually, rehearsed, rehearsed_rows

CLUSTERED = nx.powerlaw_cluster_graph(200, 3, 0.8, seed=0)


@pytest.fixture(scope="module")
def rough():
    return wl.measure_graph(rehearsed(CLUSTERED), spend=0.7)


@pytest.fixture(scope="module")
def sharp():
    return wl.measure_graph(rehearsed(CLUSTERED), spend=100)


def test_a_figure_that_is_not_pinned_down_is_a_note_and_a_warning_at_the_users_line(rough):
    with pytest.warns(UserWarning, match="cannot pin down .*assortativity") as caught:
        run = wl.synthesize(rough, seed=0)
    assert caught[0].filename == __file__ and str(caught[0].message) in run.notes
    with warnings.catch_warnings(action="error"):
        run.wait()


def test_a_sharp_release_that_is_fitted_gives_no_warning(sharp):
    with warnings.catch_warnings(action="error"):
        run = wl.synthesize(sharp, seed=0)
    assert not any("pin down" in note for note in run.notes)


def test_what_is_not_measured_is_named():
    run = wl.synthesize(wl.measure_graph(rehearsed(CLUSTERED), 100, "tbi"), steps=10, seed=0)
    assert "The release cannot pin down assortativity, which it does not measure." in run.notes


def test_a_stopped_run_names_its_poor_fit(sharp):
    run = wl.synthesize(sharp, walk="swap", pow=0, steps=10**12, seed=0, background=True)
    eventually(lambda: run.steps > 0)
    assert not any("poor" in note for note in run.notes)
    run.stop()
    notes = " ".join(run.notes)
    assert "was stopped" in notes and "The fit is poor: the graph has triangles" in notes
    assert "not fitted closely" in notes
    with pytest.warns(UserWarning) as caught:
        run.wait()
    assert any("The fit is poor" in str(warning.message) for warning in caught)


def influence(run, f):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run.interval(f)
    return " ".join(str(each.message) for each in caught if "far from the truth" in str(each.message))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_posterior_interval_warns_when_the_prior_outweighs_the_measurements():
    cliques = nx.disjoint_union_all([nx.complete_graph(5)] * 120)
    run = wl.synthesize(wl.measure_graph(rehearsed(cliques), 2, "tbi"), pow=1, steps=20_000, seed=0)
    assert "the prior outweighs" in influence(run, nx.number_of_edges)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_posterior_interval_warns_of_what_nothing_measures_and_of_fixed_degrees():
    release = wl.measure_graph(rehearsed(nx.karate_club_graph()), 2, "degrees")
    run = wl.synthesize(release, pow=1, steps=20_000, seed=0)
    assert "the prior decides" in influence(run, nx.transitivity)
    assert "the fixed degrees decide" in influence(run, nx.number_of_edges)


@pytest.mark.parametrize(("scale", "warns"), [(0.3, False), (100, True)])
def test_a_posterior_interval_is_silent_when_the_measurements_decide(scale, warns):
    counts = chosen(rehearsed_rows(["a"]), {"a": 17.0}, scale)
    run = wl.synthesize(counts, walk=wl.walks.Replace(["a", "b"], size=20), pow=1, steps=8000, seed=0)
    assert bool(influence(run, lambda table: table.get("a", 0))) == warns
