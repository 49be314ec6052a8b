"""communities=True, and the audit of the recipes that read a node table."""

import networkx as nx
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.people.towns import protected, seed_of, town
from tests.privacy.helpers import distance
from wpinq_lab.graphs.recipes import communities
from wpinq_lab.privacy import plan_of, session_of, with_plan

VILLAGES = town((40, 40, 40), (1, 1, 1), within=30, density=0.02)


@pytest.fixture
def few_batches(monkeypatch):
    monkeypatch.setattr(communities, "_BATCHES", 6)


def test_planted_communities_are_found_and_kept():
    edges = protected(VILLAGES, budget=8)
    release = wl.measure_graph(edges, spend=8, recipe="degrees", communities=True, keep_names=True)
    assert release.spent == {"edges": 8} and session_of(edges).remaining("edges") == 0
    graph = seed_of(release)
    found, true = pd.Series(dict(graph.nodes(data="community"))), pd.Series(dict(VILLAGES.nodes(data="ward")))
    assert pd.crosstab(found, true).max(axis=1).sum() > 0.9 * len(true)
    villages = true.groupby(true).groups.values()
    assert nx.community.modularity(graph, villages) > 0.8 * nx.community.modularity(VILLAGES, villages)


def test_without_names_only_counts_leave_and_a_restart_replays(few_batches, tmp_path):
    documents = []
    for _ in range(2):
        session = wl.Session(ledger=tmp_path / "ledger")
        edges = session.protect_graph(VILLAGES, budget=4, nodes=True)
        release = wl.measure_graph(edges, spend=4, recipe="degrees", communities=True, keep="shift")
        documents.append(release._to_json())
    assert documents[0] == documents[1]
    assert documents[0]["nodes"]["edges"]["columns"] == ["shift", "community"]
    assert "person-" not in str(documents[0]) + session.statement()


def test_a_sparse_graph_is_told_so_and_spends_elsewhere():
    edges = protected(nx.cycle_graph(2000))
    with pytest.warns(UserWarning, match="no communities were sought.*mean degree"):
        release = wl.measure_graph(edges, spend=2, recipe="degrees", communities=True)
    assert release.cost == {"edges": 2}


def test_the_rest_of_the_spend_stays_reserved_during_a_pass(few_batches, monkeypatch, tmp_path):
    """The batches share one price, so they must not use up the reservation one by one."""
    edges = wl.Session(ledger=tmp_path / "ledger").protect_graph(VILLAGES, budget=4, nodes=True)
    rival = wl.Session(ledger=tmp_path / "ledger").protect_graph(VILLAGES, budget=4)
    number = communities._largest_first

    def interrupted(groups):
        with pytest.raises(wl.BudgetError):
            rival.noisy_count(spend=0.5)
        return number(groups)

    monkeypatch.setattr(communities, "_largest_first", interrupted)
    wl.measure_graph(edges, spend=4, recipe="degrees", communities=True)


KARATE = nx.karate_club_graph()
MEMBERS = {node: {"club": club, "seat": node % 12} for node, club in KARATE.nodes(data="club")}


def exact_losses(monkeypatch, tie, **options):
    """The privacy loss of each measurement that a recipe makes, between graphs that differ by ``tie``."""
    made, noisy_count = [], wl.Dataset.noisy_count

    def recorded(dataset, *args, **keywords):
        made.append(noisy_count(dataset, *args, **keywords))
        return made[-1]

    monkeypatch.setattr(wl.Dataset, "noisy_count", recorded)
    edges, other = protected([*KARATE.edges, tie], nodes=MEMBERS), protected(KARATE, nodes=MEMBERS)
    wl.measure_graph(edges, spend=14, **options)
    assert session_of(edges).spent("edges") == 14
    answers = {m: [with_plan(each, plan_of(m)).peek() for each in (edges, other)] for m in made}
    return {m.name: distance(*answers[m]) / m.scale for m in made}


@pytest.mark.filterwarnings("ignore:the node table lacks", "ignore:.*dropped")
@pytest.mark.parametrize("tie", [(0, 33), (0, 9), (0, "outsider"), ("outsider", "stranger")])
@pytest.mark.parametrize("options", [{"keep": ["club", "seat"]}, {"communities": True, "recipe": "degrees"}])
def test_a_recipe_with_people_loses_no_more_than_it_spends(options, tie, few_batches, monkeypatch):
    losses = exact_losses(monkeypatch, tie, **options)
    assert 1 < sum(losses.values()) <= 14
    # The charge for a pass is tight, so the audit would see an edge that was read twice.
    batches = [loss for name, loss in losses.items() if name.startswith("community pass 1") and loss]
    assert len(batches) == ("communities" in options and "outsider" not in tie)
