"""Ties with weights, from loading to the written graph."""

import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.privacy.helpers import exact_loss_of_recipe
from wpinq_lab.cli import main
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.graphs.recipes.weights import measure_weights
from wpinq_lab.inference.weights import weight_law
from wpinq_lab.io import load_graph
from wpinq_lab.privacy import session_of
from wpinq_lab.release.release import observed_in
from wpinq_lab.synthesis.finish.weights import weighted

CONTACTS = pd.DataFrame({"source": [1, 2, 2, 3], "target": [2, 1, 3, 4], "seconds": [20, 40, 110, 0.5]})


def protected(graph, **options):
    return wl.Session.rehearsal().protect_graph(graph, **{"budget": 1e6, "max_weight": 100} | options)


@pytest.fixture(scope="module")
def school():
    graph, rng = wl.datasets.school(), np.random.default_rng(0)
    for a, b, tie in graph.edges(data=True):
        is_within = graph.nodes[a]["grade"] == graph.nodes[b]["grade"]
        tie["weight"] = min(float(rng.lognormal(1.5 if is_within else 0, 1)), 100)
    return graph


@pytest.fixture(scope="module")
def run(school):
    return wl.synthesize(wl.measure_graph(protected(school, nodes=True), 5, keep="grade"), seed=0)


def test_rows_add_up_and_are_cut_under_one_budget():
    ties = protected(CONTACTS, weight="seconds", directed=False)
    assert ties.weighted.peek() == {(1, 2, 60): 1, (2, 3, 100): 1, (3, 4, 0.5): 1}
    assert ties.weighted.noisy_sum(lambda e: e.weight, 0, 100, spend=1e5) == pytest.approx(160.5, abs=0.1)
    ties.noisy_total(spend=1)
    assert session_of(ties).spent("edges") == 100_001
    assert "one undirected edge with its weight" in " ".join(session_of(ties).statement().split())
    with pytest.raises(wl.QueryError, match="cannot be combined"):
        ties.concat(ties.weighted)


def test_a_graph_in_memory_says_which_attribute_and_sightings_count_one_each():
    assert protected(nx.Graph([(1, 2, {"s": 3})]), weight="s").weighted.peek() == {(1, 2, 3): 1}
    assert protected(CONTACTS, weight=False, directed=False).weighted.peek()[1, 2, 2] == 1
    assert wl.Session.rehearsal().protect_graph(nx.karate_club_graph(), 1, weight=False).peek()[0, 1] == 1


@pytest.mark.parametrize(("cell", "cause"), [(-1, "negative"), (None, "no weight"), ("long", "not a number")])
def test_a_bad_weight_is_refused_at_loading(cell, cause):
    with pytest.raises(wl.DataError, match=cause):
        protected(CONTACTS.assign(seconds=[20, 40, cell, 1]), weight="seconds")


def test_a_weight_too_large_for_a_float_is_refused():
    with pytest.raises(wl.DataError, match="infinite"):
        protected(nx.Graph([(1, 2, {"weight": 10**400})]))


def test_a_partition_of_the_weighted_ties_shares_no_cost_with_one_of_the_edges():
    ties = protected(nx.karate_club_graph())
    plain, heavy = (each.partition(lambda e: e.src < 9, [True, False]) for each in (ties, ties.weighted))
    for part in (plain[True], heavy[False], heavy[True]):
        part.noisy_count(spend=1)
    assert session_of(ties).spent("edges") == 2


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (nx.path_graph(9), {}, "Every tie weighs 1"),
        (nx.karate_club_graph(), {"max_weight": 1e6}, "so high"),
        (nx.DiGraph(nx.karate_club_graph()), {"directed": False}, "both ways"),
    ],
)
def test_weights_that_are_likely_misread_are_pointed_out(data, options, words):
    with pytest.warns(UserWarning, match=words):
        protected(data, **options)


def test_compare_reads_the_weights_of_a_written_file(school, run, tmp_path):
    wl.write_graph(run.graph, path := tmp_path / "made.csv")
    total = wl.compare(school, path, max_weight=100).synthetic["total weight"]
    assert total == pytest.approx(run.graph.size("weight"))


def test_compare_does_not_pass_over_weights_that_were_asked_for(run, tmp_path):
    wl.write_graph(run.graph, path := tmp_path / "made.csv")
    with pytest.raises(wl.QueryError, match="max_weight="):
        wl.compare(CONTACTS, path, weight="seconds")


def test_spans_of_time_are_refused_with_a_remedy():
    spans = CONTACTS.assign(seconds=pd.to_timedelta(CONTACTS.seconds, unit="s"))
    with pytest.raises(wl.DataError, match="total_seconds"):
        protected(spans, weight="seconds")


def test_what_is_published_is_the_same_whatever_the_labels_and_the_other_columns():
    def published(name, other):
        club = nx.relabel_nodes(nx.karate_club_graph(), name.format)
        nx.set_node_attributes(club, other, "other")
        release = wl.measure_graph(ties := protected(club, nodes=True), 10, keep="club")
        weights = wl.Release([release["weight_classes"], release["weight_by_kind:club"]])
        lines = [line for line in session_of(ties).statement().splitlines() if "edges.weight_" in line]
        return [re.sub(r"middle\W+\d+", "", str(each)) for each in (weights._to_json()["plans"], *lines)]

    assert published("p{}", 1) == published("q{}", 2)


def test_a_secret_table_leaves_no_digest_in_what_is_published():
    options = {"nodes": True, "person": "node", "max_ties": 20, "domain": {"club": ["Mr. Hi", "Officer"]}}
    release = wl.measure_graph(ties := protected(nx.karate_club_graph(), **options), 10, keep="club")
    published = str(release._to_json()["plans"]) + session_of(ties).statement()
    assert "capped_heavy_ties" in published
    assert not re.search(r"""['"][0-9a-f]{8,}['"]""", published)


def test_weights_by_group_are_replayed_only_for_the_same_groups():
    session, club = wl.Session.rehearsal(), nx.karate_club_graph()
    tables = [{node: {"side": node < cut} for node in club} for cut in (17, 34, 17)]
    loaded = [session.protect_graph(club, 1e7, max_weight=10, nodes=table) for table in tables]
    split, whole, again = (wl.measure_graph(ties, 1e5, keep="side")["weight_classes"] for ties in loaded)
    between = sum((a < 17) != (b < 17) for a, b in club.edges)
    found = [sum(m[0, rung] for rung in range(10)) for m in (split, whole)]
    assert found == pytest.approx([between, 0], abs=0.01)
    assert again[1, 8] == split[1, 8] and session.spent("edges") < 2.0001e5


def test_noise_on_whole_persons_heavy_ties_shows_in_the_interval():
    """By hand: noise has made every count as large as all the ties, of which none is heavy."""
    club = protected(nx.karate_club_graph(), person="node", max_ties=20)
    counts = [m for m in observed_in(wl.measure_graph(club, 2)) if m.name.startswith("heavy")]
    law = weight_law([m.holding(["total"], np.array([78 + 2 * m.scale])) for m in counts], [0, 78])
    assert law.total.low < law.total.value / 2


def test_the_statement_tells_the_weighted_ties_from_the_edges():
    (ties := protected(nx.karate_club_graph())).weighted.where(lambda e: e.weight > 2).noisy_count(spend=1)
    assert "edges.weighted.where(" in session_of(ties).statement()


def test_a_ledger_knows_when_a_weight_has_changed(tmp_path):
    options = {"budget": 1, "weight": "seconds", "max_weight": 200, "directed": False}
    wl.Session(ledger=tmp_path / "ledger").protect_graph(CONTACTS, **options)
    with pytest.raises(wl.DataError, match=r"replace=True.*another max_weight"):
        wl.Session(ledger=tmp_path / "ledger").protect_graph(CONTACTS.assign(seconds=1), **options)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weight", [0.001, 7, 100])
def test_the_whole_recipe_loses_no_more_than_it_spends(weight, directed, monkeypatch):
    club = nx.karate_club_graph()
    other = nx.DiGraph(club) if directed else club.copy()
    one = other.copy()
    other.add_edge(0, 33, weight=weight)
    one, other = (protected(graph, nodes=True, directed=directed) for graph in (one, other))
    assert 0 < exact_loss_of_recipe(monkeypatch, one, other, spend=14, keep="club") <= 14


def test_a_respondent_with_their_weights_loses_no_more_than_is_spent(monkeypatch):
    other = nx.DiGraph(nx.karate_club_graph())
    one = nx.restricted_view(other, [], list(other.out_edges(0))).copy()
    options = {"nodes": True, "directed": True, "person": "source", "max_rows": 16}
    one, other = (protected(graph, **options) for graph in (one, other))
    assert 0 < exact_loss_of_recipe(monkeypatch, one, other, spend=14, keep="club") <= 14


def law_of(graph, max_weight, seed=0, spend="1.4"):
    ties = wl.Session.rehearsal(seed=seed).protect_graph(graph, 1e6, max_weight=max_weight)
    return weight_law(measure_weights(ties, max_weight, None, Fraction(spend), fresh=False)[0])


def contacts(sociability):
    """A random graph with the heavy tail of badges' counts: from 1 to 1,000."""
    graph, rng = nx.gnm_random_graph(200, 4000, seed=0), np.random.default_rng(0)
    own = sociability * rng.normal(size=200)
    ranked = sorted(graph.edges, key=lambda tie: own[tie[0]] + own[tie[1]] + rng.normal())
    weights = np.sort(np.ceil(1 / (1 / rng.lognormal(1.2, 1.8, 4000) + 1 / 1000)))
    nx.set_edge_attributes(graph, dict(zip(ranked, weights.tolist(), strict=True)), "weight")
    return graph


@pytest.mark.parametrize("max_weight", [100, 1000, 10_000])
def test_a_poor_guess_of_max_weight_keeps_the_total(max_weight):
    """Seeded. If one draw in six missed by 8%, this median would about once in thirty."""
    graph = contacts(0)
    total = sum(min(weight, max_weight) for *_, weight in graph.edges(data="weight"))
    assert (
        np.median([abs(law_of(graph, max_weight, seed).total.value / total - 1) for seed in range(5)]) < 0.08
    )


@pytest.mark.parametrize("ties", [3400, 4600])
def test_the_total_is_kept_on_a_graph_with_another_number_of_ties(ties):
    true, other = contacts(0), EdgeList(range(200), np.array(nx.gnm_random_graph(200, ties, seed=1).edges))
    made = weighted(other, law_of(true, 1000, spend=1000), np.random.default_rng(0))
    assert made.edge_weights.sum() == pytest.approx(true.size("weight"), rel=0.01)


@pytest.mark.parametrize("sociability", [0, 0.9])
def test_heavy_ties_are_as_unevenly_spread_as_the_true_ones(sociability):
    true = contacts(sociability)
    made = weighted(load_graph(true)[0], law_of(true, 1000, spend=100), np.random.default_rng(0))
    outbreak = wl.compare(true, made.to_networkx()).loc["outbreak size"]
    assert outbreak.synthetic == pytest.approx(outbreak.true, abs=0.05)


def test_the_weights_are_kept_and_their_intervals_hold(school, run):
    """Seeded. Each interval would miss about once in fifty draws."""
    table, intervals = wl.compare(school, run), wl.assess(run)
    assert table.true["total weight"] == pytest.approx(school.size("weight"))
    for name in ("total weight", "weight within:grade"):
        assert table.synthetic[name] == pytest.approx(table.true[name], rel=0.03)
        assert intervals.low[name] <= table.true[name] <= intervals.high[name]
    assert table.synthetic["outbreak size"] == pytest.approx(table.true["outbreak size"], abs=0.05)
    assert "Ties by weight" in wl.notebook.report(run)._html


@pytest.mark.parametrize(
    ("ending", "read"),
    [
        ("txt", nx.read_weighted_edgelist),
        ("graphml", nx.read_graphml),
        ("gexf", nx.read_gexf),
        ("gml", nx.read_gml),
    ],
)
def test_networkx_reads_each_weight_back_on_its_own_tie(ending, read, tmp_path):
    graph = nx.Graph(weighted=True)
    graph.add_weighted_edges_from([("a", "b", 20), ("c", "d", 2.5e-7), ("d", "e", 3e21)])
    wl.write_graph(graph, path := tmp_path / f"made.{ending}")
    back = read(path)
    assert all(back[a][b]["weight"] == weight for a, b, weight in graph.edges(data="weight"))


@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "graphml", "gexf", "gml", "mtx"])
def test_every_format_holds_them(run, ending, tmp_path):
    wl.write_graph(run.graph, path := tmp_path / f"made.{ending}")
    read = load_graph(path, True, **({"weight": 2} if ending in ("csv", "tsv", "txt") else {}))[0]
    assert sorted(read.edge_weights) == sorted(weight for *_, weight in run.graph.edges(data="weight"))


def test_any_other_graph_is_written_without_its_weights(tmp_path):
    wl.write_graph(nx.karate_club_graph(), tmp_path / "club.txt")
    assert (tmp_path / "club.txt").read_text().startswith("0 1\n")


@pytest.mark.parametrize("unit", [{"directed": True}, {"person": "node", "max_ties": 70}], ids=str)
@pytest.mark.slow
def test_with_directions_and_with_whole_persons(school, unit, tmp_path):
    graph = school.to_directed() if "directed" in unit else school
    options = unit | ({"domain": {"grade": range(7, 13)}} if "person" in unit else {})
    wl.measure_graph(protected(graph, nodes=True, **options), 100, keep="grade").save(tmp_path / "it.json")
    run = wl.synthesize(tmp_path / "it.json", seed=0)
    assert run.engine == "compiled"
    assert run.graph.size("weight") == pytest.approx(graph.size("weight"), rel=0.15)


def test_the_command(school, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.to_pandas_edgelist(school).to_csv("ties.csv", index=False)
    line = "synthesize ties.csv --weight weight --max-weight 100 --spend 20 --out made.csv"
    assert main(line.split()) == 0
    assert pd.read_csv("made.csv").Weight.sum() == pytest.approx(school.size("weight"), rel=0.05)
