"""person="node": what is priced, what is refused, what can be seen, and what comes out."""

import json
import re
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy.stats import ks_2samp

import wpinq_lab as wl
from tests.privacy.helpers import exact_loss_of_recipe
from wpinq_lab.cli import main
from wpinq_lab.cli.messages import in_flags
from wpinq_lab.inference.evidence import evidence_of
from wpinq_lab.measurements.observed import observed
from wpinq_lab.privacy import session_of
from wpinq_lab.statistics.catalogue import DEFINITIONS

pytestmark = pytest.mark.filterwarnings("ignore:The network is too small|max_ties=|the node table lacks")

DOMAIN = {"grade": range(7, 13), "smokes": ["no", "yes"]}
TIES = [*nx.complete_graph(8).edges, *nx.cycle_graph(range(7, 20)).edges, (9, 8)]
ROWS = {node: {"grade": 7 + node % 3, "smokes": ["no", "yes"][node % 2]} for node in range(20)}
NEWCOMERS = {
    "a hub joined to all": ([(node, 99) for node in range(20)] + [(99, node) for node in range(20)], True),
    "a member of the clique": ([(99, node) for node in range(8)], True),
    "one with no row, who brings others": ([(99, node) for node in range(15, 40)], False),
    "one with no tie": ([], True),
}


def protected(ties=TIES, rows=ROWS, session=None, **options):
    options = {"budget": 1e6, "max_ties": 4, "domain": DOMAIN, "directed": False} | options
    return (session or wl.Session.rehearsal()).protect_graph(ties, nodes=rows, person="node", **options)


@pytest.mark.filterwarnings("ignore:Every tie weighs 1")
@pytest.mark.parametrize("options", [{}, {"directed": True, "max_weight": 5}], ids=["plain", "arcs"])
@pytest.mark.parametrize("newcomer", NEWCOMERS)
def test_the_whole_recipe_loses_no_more_than_it_spends(newcomer, options, monkeypatch):
    ties, has_row = NEWCOMERS[newcomer]
    rows = ROWS | ({99: {"grade": 12, "smokes": "yes"}} if has_row else {})
    one, other = protected(**options), protected(TIES + ties, rows, **options)
    for first, second in [(one, other), (other, one)]:
        loss = exact_loss_of_recipe(monkeypatch, first, second, spend=20, keep=list(DOMAIN))
        assert 0 < loss <= session_of(first).spent("edges") == 20


def test_that_check_catches_clipping_by_degree(monkeypatch):
    def clipped(graph, cap):
        return {"total": float((graph.degrees()[graph.edges].max(axis=1) <= 2).sum())}

    monkeypatch.setitem(vars(DEFINITIONS["capped_joined_pairs"]), "compute", clipped)
    ring = list(nx.cycle_graph(400).edges)
    one, other = (protected(ties, None, domain=None) for ties in (ring, ring + [(n, -1) for n in range(400)]))
    with pytest.raises(AssertionError, match="rough_edges"):
        exact_loss_of_recipe(monkeypatch, one, other, spend=2)


def test_totals_are_capped_and_priced_for_a_person():
    ties = protected(max_ties=30)
    mixed = ties.where(lambda e: ties.nodes[e.src].smokes != ties.nodes[e.dst].smokes)
    truth = 2 * sum(a % 2 != b % 2 for a, b in nx.Graph(TIES).edges)
    assert mixed.cost(epsilon=1) == {"edges": 60} and round(mixed.noisy_total(spend=1e5)) == truth
    assert round(protected(nx.star_graph(19).edges).noisy_total(spend=1e5)) == 8
    assert round(wl.mechanisms.capped_count(ties, "triangle", cap=21, spend=1e5)) == 56
    assert round(ties.people.where(lambda p: p.smokes == "yes").noisy_total(spend=1e3)) == 10
    assert session_of(ties).spent("edges") == 201_000


@pytest.mark.parametrize(
    "attempt",
    [
        lambda t: t.select(lambda e: e.src),
        lambda t: t.noisy_count(epsilon=1),
        lambda t: t.join(t, lambda e: e.dst, lambda e: e.src),
        lambda t: t.people.concat(t),
        lambda t: t.partition(lambda e: e.src, [0]),
        lambda t: t.noisy_sum(lambda e: e.src, 0, 1, epsilon=1),
        lambda t: t.noisy_choice([0], lambda c, e: 1, epsilon=1),
        lambda t: t.where(lambda e: t.nodes[0].smokes == "yes"),
        lambda t: t.where(lambda e: t.nodes[e.src + 1].smokes == "yes"),
        lambda t: t.people.where(lambda p: t.nodes[p.grade].smokes == "yes"),
        lambda t: t.where(wl.trusted(lambda e: True)),
        lambda t: wl.queries.degree_ccdf(t),
        lambda t: t.nodes[0],
        lambda t: len(t.nodes),
        lambda t: list(t.nodes),
        lambda t: 0 in t.nodes,
        lambda t: wl.measure_graph(t, 1, keep_names=True),
        lambda t: wl.measure_graph(t, 1, communities=True),
        lambda t: wl.measure_graph(t, 1, recipe="tbi"),
        lambda t: wl.measure_graph(
            protected(session=session_of(t), domain=None, replace=True), 1, keep="grade"
        ),
    ],
)
def test_anything_else_is_refused_before_a_charge(attempt):
    ties = protected(session=wl.Session())
    with pytest.raises(wl.WpinqError, match="person|secret"):
        attempt(ties)
    assert session_of(ties).spent("edges") == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_ties": None}, "takes max_ties"),
        ({"max_ties": 0}, "max_ties"),
        ({"max_rows": 3}, "no max_rows"),
        ({"bins": {"grade": 3}}, "would reveal"),
        ({"domain": {"grade": "789"}}, "list of"),
        ({"domain": {"grade": ["7-12"]}}, "No value of 'grade' is in its domain, which has '7-12'"),
        ({"domain": {"age": [1]}}, "age"),
    ],
)
def test_bad_settings_name_their_cause(options, message):
    with pytest.raises(wl.DataError, match=message):
        protected(**options)


def test_nothing_of_the_secret_table_can_be_seen(tmp_path, monkeypatch):
    """With the noisy values held alike, neighbours must look alike everywhere."""
    monkeypatch.setattr(
        "wpinq_lab.privacy.curator.curator.Answer.noisy_values", lambda _, keys: [9.0] * len(keys)
    )

    def visible(ties, rows):
        secret = protected(ties, rows, session := wl.Session())
        smokers = secret.where(lambda e: secret.nodes[e.src].smokes == "yes")
        count = wl.mechanisms.capped_count(smokers, "edge", 3).noisy_count(spend=1)
        release = wl.Release(
            [*wl.measure_graph(secret, 2, keep=list(DOMAIN)).measurements, (count, ["total"])]
        )
        release.save(tmp_path / "release.json")
        shown = [secret, secret.nodes, secret.people, smokers, wl.Release.load(tmp_path / "release.json")]
        views = [wl.notebook.plan(each)._html for each in (secret, smokers, secret.people)]
        return json.dumps([*map(repr, shown), *views, session.statement(), release._to_json()])

    seen = visible(TIES, ROWS)
    assert seen == visible([*TIES, ("zed", 3)], ROWS | {"zed": {"grade": 99, "smokes": "cigars"}})
    assert "one whole person" in seen and "not protected" not in seen


def test_nor_in_what_the_command_says_and_writes(tmp_path, monkeypatch, capsys):
    """With a ledger on disk, which knows the table's digest, and through to the synthetic graph's report."""
    monkeypatch.setattr(
        "wpinq_lab.privacy.curator.curator.Answer.noisy_values", lambda _, keys: [9.0] * len(keys)
    )

    def visible(folder, ties, rows):
        folder.mkdir()
        monkeypatch.chdir(folder)
        (folder / "t.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in ties))
        lines = (f"{label},{row['grade']},{row['smokes']}\n" for label, row in rows.items())
        (folder / "p.csv").write_text("id,grade,smokes\n" + "".join(lines))
        line = "synthesize t.csv --nodes p.csv --max-ties 4 --domain grade=7..12 --keep grade --spend 20"
        with warnings.catch_warnings(action="always"):
            assert main(f"{line} --ledger l --seed 0 --steps 0 --out g.graphml --report r.html".split()) == 0
        texts = [*capsys.readouterr(), *((folder / name).read_text() for name in ("g.graphml", "r.html"))]
        statement = wl.Session(ledger="l").statement()
        return re.sub(r"\d+-\d+-\d+[T ][\d:]+|[\d.]+ m?s\b", "", "\n".join([*texts, statement])).splitlines()

    more = [*TIES[:-1], ("zed", 3), ("nobody", 4)], ROWS | {"zed": {"grade": "n/a", "smokes": "cigars"}}
    assert visible(tmp_path / "a", TIES[:-1], ROWS) == visible(tmp_path / "b", *more)


def test_a_ledger_replays_it_and_knows_when_the_table_has_changed(tmp_path):
    def study(rows=ROWS):
        ties = protected(TIES, rows, wl.Session(ledger=tmp_path / "ledger"), budget=2)
        return wl.measure_graph(ties, 2, keep="smokes")._to_json()

    assert study() == study()
    with pytest.raises(wl.DataError, match="replace=True"):
        study(ROWS | {0: {"grade": 7, "smokes": "yes"}})


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.slow
def test_a_school_keeps_its_figures_and_its_outcome(directed):
    """Seeded. At this spend, the limits are beyond five standard deviations of the noise."""
    school = wl.datasets.school()
    school = school.to_directed() if directed else school
    ties = protected(school, True, max_ties=70, directed=directed)
    run = wl.synthesize(wl.measure_graph(ties, 60, keep=list(DOMAIN)), seed=0)
    table = wl.compare(school, run)
    assert run.engine == "compiled" and run.graph.is_directed() == directed
    for name in ("edges", "triangles"):
        assert table.synthetic[name] == pytest.approx(table.true[name], rel=0.05)
    for name in ("homophily:grade", "homophily:smokes", *["reciprocity"] * directed):
        assert table.synthetic[name] == pytest.approx(table.true[name], abs=0.05)

    def old_smokers(graph):
        return sum(row["smokes"] == "yes" and row["grade"] > 10 for row in graph.nodes.values())

    assert old_smokers(run.graph) == pytest.approx(old_smokers(school), abs=8)
    assert "whole person" in repr(wl.notebook.report(run))


@pytest.mark.parametrize(
    ("max_ties", "spend", "caution"), [(20, 50, "too low"), (900, 50, "too high"), (70, 0.05, "too small")]
)
def test_a_run_says_what_is_amiss(max_ties, spend, caution):
    ties = protected(wl.datasets.school(), None, max_ties=max_ties, domain=None)
    assert any(
        caution in note for note in wl.synthesize(wl.measure_graph(ties, spend), seed=0, steps=0).notes
    )


def test_the_command_goes_from_two_tables_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wl.write_graph(wl.datasets.school(), "school.csv")
    line = "synthesize school.csv --nodes school.nodes.csv --max-ties 70 --domain grade=7..12 --keep grade"
    assert main(f"{line} --spend 20 --out made.graphml --report report.html".split()) == 0
    assert set(dict(nx.read_graphml("made.graphml").nodes(data="grade")).values()) >= set(range(7, 13))
    assert "one whole person" in (tmp_path / "report.html").read_text()


def test_the_report_says_what_is_modelled_and_how_well_an_answer_is_hidden(tmp_path):
    ties = protected(wl.datasets.school(), True, wl.Session(), max_ties=60)
    wl.notebook.report(wl.synthesize(wl.measure_graph(ties, 1), seed=0, steps=0)).save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    # Odds of e to 1 on taking part, and of e squared to 1 on an answer.
    assert re.findall(r"at most (\d+)% sure", page) == ["74", "89"]
    assert "twice that epsilon" in page and "smooth models" in page and "measurements alone" not in page


def test_the_command_asks_for_a_domain_in_its_own_terms():
    with pytest.raises(wl.QueryError) as refusal:
        wl.measure_graph(protected(domain=None), 1, keep="grade")
    assert "in --domain, or give cuts in --bins." in in_flags(str(refusal.value))


def test_those_who_name_nobody_and_the_popular_are_kept_apart():
    """Seeded. With directions by chance, the out-degrees' distance is 0.13."""
    rng, school = np.random.default_rng(0), nx.empty_graph(900, nx.DiGraph)
    popularity = rng.lognormal(0, 0.5, 900)
    for pupil, named in enumerate(rng.integers(1, 11, 900) * (rng.random(900) > 0.15)):
        friends = rng.choice(900, named, replace=False, p=popularity / popularity.sum())
        school.add_edges_from((pupil, friend) for friend in friends.tolist() if friend != pupil)
    ties = protected(school, None, wl.Session.rehearsal(0), max_ties=30, domain=None, directed=True)
    made = wl.synthesize(wl.measure_graph(ties, 20), seed=0, steps=0).graph
    for kind in ("out_degree", "in_degree", "degree"):
        degrees = ([degree for _, degree in getattr(graph, kind)] for graph in (school, made))
        assert ks_2samp(*degrees, method="asymp").statistic < 0.1


def test_no_draw_finds_a_far_denser_graph_behind_the_caps():
    """Seeded. The noise in the edges is about 4%, so the limit is beyond five standard deviations."""
    school = wl.datasets.school()
    for seed in range(6):
        ties = protected(school, True, wl.Session.rehearsal(seed), max_ties=60, name="pupils")
        assert wl.measure_graph(ties, 2, keep=list(DOMAIN)).degrees.sum() / 2 == pytest.approx(8181, rel=0.3)


@pytest.mark.slow
def test_a_rare_outcome_keeps_its_homophily_in_a_small_school():
    """Seeded. The median error is about 0.025, so the limit fails by chance under once in 500."""
    school = wl.datasets.school()
    ties, truth = (
        protected(school, True, max_ties=70),
        nx.attribute_assortativity_coefficient(school, "smokes"),
    )
    releases = [wl.measure_graph(ties, 2, keep=list(DOMAIN), fresh=True) for _ in range(9)]
    found = [evidence_of([*map(observed, each.measurements)]).homophily["smokes"].value for each in releases]
    assert np.median(np.abs(np.array(found) - truth)) < 0.075


@pytest.mark.parametrize("spend", [0.001, 2, 10_000])
def test_a_very_sparse_network_spends_all_and_no_count_twice(spend):
    ties = protected([(node, node + 1) for node in range(0, 3000, 2)], None, domain=None, max_ties=2)
    release = wl.measure_graph(ties, spend)
    assert session_of(ties).spent("edges") == pytest.approx(spend)
    assert sum(m.cost["edges"] for m in release.measurements) == pytest.approx(spend)


def test_a_forecast_is_of_this_unit():
    graph = nx.powerlaw_cluster_graph(200, 3, 0.5, seed=0)
    errors = wl.forecast(graph, [0.5, 500], draws=1, person="node", max_ties=50)
    assert errors.edges[500] < 0.02 < errors.attrs["reaches"]["edges"][0.5] / 10


@pytest.mark.filterwarnings("ignore:This interval")
def test_modelled_degrees_are_not_read_as_an_empty_curve():
    graph = nx.gnm_random_graph(200, 800, seed=0)
    ties = wl.Session.rehearsal(0).protect_graph(graph, budget=50, person="node", max_ties=20)
    release = wl.measure_graph(ties, spend=50)
    with pytest.raises(wl.QueryError, match="only modelled"):
        wl.estimates.stars(release, 2)
    with pytest.raises(wl.QueryError, match="only modelled"):
        wl.estimates.degrees(release, refine=False)
    low, high = wl.synthesize(release, pow=1, steps=500, seed=0).interval(nx.average_clustering)
    assert 0 < low <= high
