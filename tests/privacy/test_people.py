"""One person as the unit: the audit with whole people added and removed, and a ledger that keeps its unit."""

import math
import random
import sys
from collections import Counter

import networkx as nx
import pandas as pd
import pytest
from scipy import stats

import wpinq_lab as wl
from tests.privacy.helpers import distance
from wpinq_lab.language.analysis import paths
from wpinq_lab.privacy import true_data

WARDS = ["A", "B", "C"]
BOUND = 3


def visits_of(patient, count):
    rng = random.Random(patient)
    return [(patient, rng.choice(WARDS), rng.randrange(30)) for _ in range(count)]


VISITS = [row for patient in range(12) for row in visits_of(patient, 1 + patient % 6)]
NEWCOMERS = {"one row": visits_of(99, 1), "500 rows": visits_of(99, 500), "500 alike": [(99, "A", 1)] * 500}
NEIGHBOURS = {name: VISITS + rows for name, rows in NEWCOMERS.items()}
NEIGHBOURS["one less"] = [row for row in VISITS if row[0] != 5]


def protected(rows, session=None, budget=1e9, **options):
    frame = pd.DataFrame(rows, columns=["patient", "ward", "days"])
    settings = {"person": "patient", "max_rows": BOUND} | options
    return (session or wl.Session.rehearsal()).protect(frame, budget, "visits", **settings)


def wards(rows):
    return rows.select(lambda r: r.ward)


def each_part(rows):
    return list(rows.partition(lambda r: r.ward, WARDS).values())


QUERIES = {
    "rows": lambda rows: [rows],
    "histogram twice": lambda rows: [wards(rows), wards(rows.where(lambda r: r.days > 3))],
    "visits per person": lambda rows: [rows.group_by(lambda r: r.patient, len).select(lambda g: g.value)],
    "self join": lambda rows: [rows.join(rows, lambda r: r.ward, lambda r: r.ward)],
    "layers": lambda rows: [wards(rows).shave(1)],
    "parts": each_part,
}


def share_of_charge_used(measure, query, one, other):
    """The exact loss of the measurements between two neighbours, over what the ledger charged."""
    session = wl.Session.rehearsal()
    pairs = zip(query(measure(one, session)), query(measure(other, None)), strict=True)
    loss = sum(distance(a.peek(), b.peek()) / a.noisy_count(epsilon=0.5).scale for a, b in pairs)
    return loss / session.history.cost.sum()


@pytest.mark.parametrize("neighbour", NEIGHBOURS)
@pytest.mark.parametrize("query", QUERIES)
def test_no_query_loses_more_than_its_charge_to_a_whole_person(query, neighbour):
    assert 0 < share_of_charge_used(protected, QUERIES[query], VISITS, NEIGHBOURS[neighbour]) <= 1


def test_the_charge_is_tight_so_the_audit_catches_a_price_for_one_row(monkeypatch):
    audit = (protected, each_part, VISITS, NEIGHBOURS["500 rows"])
    assert share_of_charge_used(*audit) > 0.999
    monkeypatch.setattr(paths, "weight_of_unit", lambda source: 1)
    assert share_of_charge_used(*audit) > 2.99


def test_private_answers_show_no_more_of_a_person_with_500_rows_than_was_spent():
    """A lower bound on epsilon from the answers alone, too high less than once in a million runs."""
    runs, threshold = 250, sum(protected(NEIGHBOURS["500 rows"]).peek().values())
    above = []
    for rows in (VISITS, NEIGHBOURS["500 rows"]):
        total = protected(rows, wl.Session(), budget=sys.maxsize).select(lambda r: 0)
        above.append(sum(total.noisy_count(spend=1, fresh=True)[0] > threshold for _ in range(runs)))
    rare, common = (stats.binomtest(count, runs).proportion_ci(1 - 1e-6) for count in above)
    assert math.log(common.low / rare.high) <= 1


def test_each_person_counts_for_their_rows_up_to_the_bound():
    rows = NEIGHBOURS["500 rows"]
    sizes, counts = Counter(row[0] for row in rows), Counter(rows)
    expected = {row: count * min(1, BOUND / sizes[row[0]]) for row, count in counts.items()}
    assert protected(rows).peek() == pytest.approx(expected)
    assert protected(rows[::-1]).peek() == protected(rows).peek()
    assert protected(rows, columns=["ward"]).select(lambda r: r[0]).peek() == pytest.approx(
        wards(protected(rows)).peek()
    )


def test_weights_and_positions():
    session = wl.Session.rehearsal()
    weighted = {("ann", "x"): 6, ("ann", "y"): -2, ("bo", "x"): 0.5}
    rows = session.protect(weighted, 1, person=0, max_rows=2)
    assert rows.peek() == {("ann", "x"): 1.5, ("ann", "y"): -0.5, ("bo", "x"): 0.5}
    assert "the same value in column 0" in repr(session)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"max_rows": None}, "needs max_rows"),
        ({"person": None}, "say with person="),
        *(({"max_rows": bad}, "whole number") for bad in (0, -1, 2.5, True, "3", math.inf, math.nan)),
        ({"person": "client"}, "Its columns are 'patient', 'ward', 'days'"),
        ({"person": 3}, "not one column"),
        ({"person": ["patient"]}, "not one column"),
        ({"person": 0, "weight": "days"}, "as a name"),
    ],
)
def test_a_bad_unit_is_refused_and_leaves_no_trace(options, cause):
    session = wl.Session()
    with pytest.raises(wl.DataError, match=cause):
        protected(VISITS, session, **options)
    assert "No data has been protected" in session.statement()


def test_rows_of_nobody_are_refused():
    with pytest.raises(wl.DataError, match="whose they are"):
        protected([*VISITS, (None, "A", 1)])


def test_prices_the_statement_and_a_release_speak_of_people(tmp_path):
    session = wl.Session()
    query = wards(protected(VISITS, session))
    assert (query.uses, query.cost(epsilon=0.5)) == ({"visits": 1}, {"visits": 1.5})
    m = query.noisy_count(spend=0.75)
    wl.Release([(m, WARDS)]).save(tmp_path / "wards.json")
    release = wl.Release.load(tmp_path / "wards.json")
    assert (m.epsilon, release.cost, release.spent) == (0.25, {"visits": 0.75}, {"visits": 0.75})
    for text in (repr(session), session.statement(), repr(release), repr(wl.notebook.budget(session))):
        assert "one person" in " ".join(text.split())
    assert "a person counts for up to 3 rows, so a count costs 3ε" in repr(wl.notebook.plan(query))


def test_the_probe_removes_a_whole_person():
    shown = repr(wl.notebook.plan(wards(protected(NEIGHBOURS["500 rows"])), without=99))
    assert "Without the person 99, the result changes by 3." in shown


@pytest.mark.parametrize("durable", [False, True])
def test_another_bound_is_paid_for_anew_and_another_unit_is_refused(durable, tmp_path):
    memory = wl.Session()

    def load(**options):
        # No patient has 10 rows, so both bounds leave the very same data.
        return protected(VISITS, wl.Session(tmp_path / "study") if durable else memory, **options)

    first = wards(load(max_rows=10)).noisy_count(epsilon=1)
    for unit in ({"person": None, "max_rows": None}, {"person": "ward", "max_rows": 10}):
        with pytest.raises(wl.DataError, match="whose unit is one person"):
            load(**unit, replace=True)
    with pytest.raises(wl.DataError, match="max_rows=10, not 20"):
        load(max_rows=20)
    wider = wards(load(max_rows=20, replace=True)).noisy_count(epsilon=1)
    again = wards(load(max_rows=10)).noisy_count(epsilon=1)
    assert (first.cost, wider.cost, again.cost) == ({"visits": 10}, {"visits": 20}, {"visits": 0})
    assert again["A"] == first["A"] != wider["A"]


def test_a_source_of_rows_cannot_become_one_of_people():
    session = wl.Session()
    protected(VISITS, session, person=None, max_rows=None)
    with pytest.raises(wl.DataError, match="whose unit is one row, not one person"):
        protected(VISITS, session, replace=True)


# Nominations.

NAMED = [(a, b) for a in range(20) for b in random.Random(a).sample(range(20), 1 + a % 7) if a != b]


def nominations(arcs, session=None):
    session = session or wl.Session.rehearsal()
    return session.protect_graph(arcs, 1e9, "named", directed=True, person="source", max_rows=BOUND)


def arc_queries(arcs):
    mutual = arcs.intersect(arcs.select(lambda e: (e.dst, e.src)))
    return [
        arcs,
        arcs.select(lambda e: e.dst).shave(1),
        mutual,
        arcs.join(arcs, lambda e: e.dst, lambda e: e.src),
    ]


@pytest.mark.parametrize("other", [NAMED + [(99, b) for b in range(500)], [a for a in NAMED if a[0] != 6]])
@pytest.mark.filterwarnings("ignore:.*drops more than a tenth")
def test_a_respondents_answers_change_nobody_elses(other):
    changed = nominations(NAMED).peek().keys() ^ nominations(other).peek().keys()
    assert len(changed) == BOUND and len({source for source, _ in changed}) == 1
    assert 0 < share_of_charge_used(nominations, arc_queries, NAMED, other) <= 1


@pytest.mark.filterwarnings("ignore:.*drops more than a tenth")
def test_trimming_keeps_whole_arcs_in_any_order_and_favours_no_name():
    kept = nominations(NAMED).peek()
    assert set(kept) <= set(NAMED) and set(kept.values()) == {1}
    assert Counter(a for a, _ in kept) == {a: min(n, BOUND) for a, n in Counter(a for a, _ in NAMED).items()}
    assert nominations(NAMED[::-1]).peek() == kept
    everyone = nominations([(a, -b) for a in range(600) for b in range(1, 7)]).select(lambda e: e.dst).peek()
    assert len(everyone) == 6 and all(240 < count < 360 for count in everyone.values())  # 5 deviations.


@pytest.mark.filterwarnings("ignore:.*drops more than a tenth")
def test_someone_named_only_in_dropped_answers_leaves_no_trace():
    session = wl.Session.rehearsal()
    nominations([(0, b) for b in range(1, 50)], session)
    assert len(true_data(session, "named").labels) == 1 + BOUND


@pytest.mark.filterwarnings("ignore:.*drops more than a tenth")
def test_the_statement_says_what_nominations_do_not_protect():
    session = wl.Session()
    assert nominations(NAMED, session).noisy_count(epsilon=0.5).cost == {"named": 1.5}
    assert "own answers are protected, and not what others say of them" in " ".join(
        session.statement().split()
    )


@pytest.mark.parametrize(
    "options, cause",
    [({"person": "source"}, "directed=True"), ({"person": "dst", "directed": True}, "'node' or 'source'")],
)
@pytest.mark.filterwarnings("ignore:.*seem to have directions")
def test_only_the_source_of_an_arc_can_be_the_person(options, cause):
    with pytest.raises(wl.DataError, match=cause):
        wl.Session().protect_graph(NAMED, budget=1, max_rows=3, **options)


@pytest.mark.parametrize(("one", "other"), [(7, "7"), ("ann", "ann "), (7, "7.0")])
def test_a_person_with_two_spellings_is_refused(one, other):
    session = wl.Session()
    rows = [{"who": who, "ward": ward} for who in (one, other) for ward in "ABC"]
    with pytest.raises(wl.DataError, match="two spellings"):
        session.protect(rows, budget=1, person="who", max_rows=2)
    session.protect(rows[:3], budget=1, person="who", max_rows=2)


@pytest.mark.filterwarnings("ignore:.*differ only in case")
def test_a_respondent_with_two_spellings_is_refused():
    answers = nx.DiGraph([(7, 1), (7, 2), ("7", 3), ("7", 4)])
    with pytest.raises(wl.DataError, match="two spellings"):
        wl.Session().protect_graph(answers, budget=1, directed=True, person="source", max_rows=2)


def test_a_lookup_by_person_warns_that_its_table_is_published():
    rows = wl.Session().protect([{"who": "ann", "ward": "A"}], budget=1, person="who", max_rows=2)
    with pytest.warns(UserWarning, match="names the people"):
        rows.lookup([{"who": "ann", "illness": "flu"}], on="who")
    assert rows.lookup([{"ward": "A", "floor": 2}], on="ward").columns == ("who", "ward", "floor")


def test_a_lookup_by_respondent_warns_too():
    arcs = wl.Session().protect_graph([(1, 2)], budget=1, directed=True, person="source", max_rows=2)
    with pytest.warns(UserWarning, match="names the people"):
        arcs.lookup([{"src": 1, "illness": "flu"}], on="src")


def test_a_table_whose_person_is_called_source_is_not_taken_for_a_survey():
    rows = wl.Session().protect([{"source": 1, "src": 2}], budget=1, person="source", max_rows=1)
    assert rows.lookup([{"src": 2, "kind": "a"}], on="src").columns == ("source", "src", "kind")
    with pytest.warns(UserWarning, match="names the people"):
        rows.lookup([{"source": 1, "kind": "a"}], on="source")
