"""What a pandas user writes first: totals, look-ups, and a hint before budget is spent on nothing."""

import math
import warnings

import networkx as nx
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.privacy.helpers import distance
from wpinq_lab.graphs.recipes.recipes import RECIPES
from wpinq_lab.notebook.queries.measurement_view import measurement_view

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PEOPLE = pd.DataFrame(
    {"sex": ["f", "m", "f"] * 40, "region": [1, 2, 3, 9] * 30, "age": [20, None, 40, 50, 60] * 24}
)
REGIONS = pd.DataFrame({"region": [1, 2, 3], "side": ["north", "north", "south"], "coast": [1, 0, None]})


@pytest.fixture
def session():
    return wl.Session()


@pytest.fixture
def rows(session):
    return session.protect(PEOPLE, budget=1e9)


def rehearsed(frame=PEOPLE):
    return wl.Session.rehearsal().protect(frame, budget=1e9)


def test_a_table_shows_its_columns(rows, session):
    assert rows.columns == rows.where(lambda r: r.age).columns == ("sex", "region", "age")
    assert rows.select(lambda r: r.sex).columns == ()
    for shown in (repr(rows), repr(wl.notebook.plan(rows))):
        assert "Columns: sex, region, age" in shown


def test_a_total_is_a_float_that_is_charged_once(rows, session):
    women = rows.where(lambda r: r.sex == "f")
    total = women.noisy_total(epsilon=1e6, name="women")
    assert type(total) is float and round(total) == 80
    assert women.noisy_total(spend=1e6) == total != women.noisy_total(1e6, fresh=True)
    assert session.spent("rows") == 2e6 and session.history.name[0] == "women"


def test_lookup_is_a_left_merge_that_keeps_each_rows_weight(tmp_path):
    REGIONS.to_csv(tmp_path / "regions.csv", index=False)
    merged = rehearsed(PEOPLE.merge(REGIONS, on="region", how="left"))
    session = wl.Session.rehearsal()
    rows = session.protect(PEOPLE, budget=1)
    for table in (REGIONS, session.public(REGIONS), tmp_path / "regions.csv", REGIONS.to_dict("records") * 2):
        found = rows.lookup(table, on="region")
        assert (found.columns, found.peek(), found.uses) == (merged.columns, merged.peek(), {"rows": 1})


def test_lookup_on_several_columns():
    pay = pd.DataFrame({"pay": [1, 2], "region": [1, 1], "sex": ["f", "m"]})
    merged = PEOPLE.merge(pay, on=["sex", "region"], how="left")
    assert rehearsed().lookup(pay, on=["sex", "region"]).peek() == rehearsed(merged).peek()


def test_one_row_moves_a_lookup_by_one():
    whole = rehearsed().lookup(REGIONS, on="region").peek()
    for row in range(4):
        assert distance(whole, rehearsed(PEOPLE.drop(row)).lookup(REGIONS, on="region").peek()) == 1


def test_a_lookup_replays_and_is_released_as_a_public_table(rows, tmp_path):
    states = pd.DataFrame({"region": range(50), "side": ["north", "south"] * 25, "coast": 0})
    first, again = (
        rows.lookup(table, on="region").select(lambda r: r.side).noisy_count(epsilon=1e6)
        for table in (states, states[::-1])
    )
    assert again.replayed and round(first["south"]) == 90
    wl.Release([(first, ["north", "south"])]).save(tmp_path / "sides.json")
    assert "without noise: a public table of 50 records." in repr(wl.Release.load(tmp_path / "sides.json"))


@pytest.mark.parametrize(
    "table, on, cause",
    [
        (REGIONS, "side", "this dataset has no column 'side'; its columns are 'sex'"),
        (REGIONS, "sex", "the public table has no column 'sex'"),
        (REGIONS, 0, "on= takes the name"),
        (REGIONS, [], "on= takes the name"),
        ([(1, "north")], "region", "no named columns"),
        (REGIONS[["region"]], "region", "no column to add"),
        (REGIONS.assign(age=1), "region", "both tables have a column 'age'"),
        (REGIONS.assign(region=1), "region", "rows that differ for 1"),
    ],
)
def test_a_lookup_that_cannot_be_made_says_why(rows, table, on, cause):
    with pytest.raises(wl.QueryError, match=cause):
        rows.lookup(table, on=on)


@pytest.mark.parametrize("make", [wl.Session, wl.Session.rehearsal])
def test_a_protected_table_cannot_be_looked_up(make):
    session = make()
    with pytest.raises(wl.PrivacyError, match="join"):
        session.protect(PEOPLE, budget=1).lookup(session.protect(REGIONS, 1, "regions"), on="region")


def by_sex(rows, reduce=len):
    return rows.group_by(lambda r: r.sex, reduce)


def joined(rows, other):
    return rows.join(other, lambda r: r.region, lambda r: r.region, lambda r, _: r.sex)


def kept(test):
    return lambda rows, _: rows.where(test).select(lambda r: 0)


MISTAKES = {
    "public join": (lambda rows, s: joined(rows, s.public(REGIONS)), "rows.lookup"),
    "join on the right": (lambda rows, s: joined(s.public(PEOPLE[:3]), rows), "rows.lookup"),
    "cross join": (lambda rows, _: rows.join(rows, lambda r: 0, lambda r: 0), "one key for all"),
    "rows": (lambda rows, _: rows, "noisy_total"),
    "filtered rows": (lambda rows, _: rows.where(lambda r: r.sex == "f"), "noisy_total"),
    "looked-up rows": (lambda rows, _: rows.lookup(REGIONS, on="region"), "noisy_total"),
    "histogram": (lambda rows, _: by_sex(rows), r"select\(lambda row: row.sex\)"),
    "histogram's keys": (lambda rows, _: by_sex(rows).select(lambda g: g.key), "not a histogram"),
    "sums": (lambda rows, _: by_sex(rows, lambda g: sum(r.region for r in g)), "noisy_sum"),
    "isnan": (kept(lambda r: math.isnan(r.age)), "is None"),
    "isnan of a float": (kept(lambda r: math.isnan(float(r.age))), "is None"),
    "not finite": (kept(lambda r: not math.isfinite(r.age)), "is None"),
    "unequal to itself": (kept(lambda r: r.age != r.age), "is None"),
    "equal to nan": (kept(lambda r: r.age == math.nan), "is None"),
}
SOUND = {
    "marginal": lambda rows, _: rows.select(lambda r: (r.sex, r.region)),
    "every column": lambda rows, _: rows.select(lambda r: (r.sex, r.region, r.age)),
    "group sizes": lambda rows, _: by_sex(rows).select(lambda g: g.value),
    "distinct keys": lambda rows, _: by_sex(rows, lambda g: 1),
    "self join": lambda rows, _: joined(rows, rows),
    "heavy public join": lambda rows, s: joined(rows, s.public(REGIONS.assign(w=1e6), weight="w")),
    "public only": lambda _, s: joined(s.public(PEOPLE[:3]), s.public(REGIONS)),
    "missing": kept(lambda r: r.age is None or math.isnan(r.age)),
    "finite": kept(lambda r: math.isfinite(r.age)),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_hint_comes_before_the_charge_and_says_what_to_write(mistake, rows, session):
    build, advice = MISTAKES[mistake]
    query = build(rows, session)
    with pytest.raises(UserWarning, match=advice) as raised:
        query.noisy_count(epsilon=1)
    assert session.spent("rows") == 0 and str(raised.value) in repr(wl.notebook.plan(query))
    with pytest.warns(UserWarning, match=advice):
        assert query.noisy_count(epsilon=1).cost["rows"] >= 1


def test_other_aggregations_get_only_the_hints_that_concern_them(rows):
    rows.noisy_sum(lambda r: r.age, 0, 100, epsilon=1)
    with pytest.warns(UserWarning, match="is None"):
        rows.noisy_average(lambda r: math.isnan(r.age), 0, 1, epsilon=1)
    with pytest.warns(UserWarning, match="is None"):
        rows.where(lambda r: math.isnan(r.age)).noisy_total(epsilon=1)


@pytest.mark.parametrize("query", SOUND)
def test_a_sound_query_gets_no_hint(query, rows, session):
    built = SOUND[query](rows, session)
    built.noisy_count(epsilon=1)
    assert "Hint" not in repr(wl.notebook.plan(built))


def test_the_librarys_own_queries_and_recipes_get_no_hint(session):
    edges = session.protect_graph(nx.wheel_graph(6), budget=1e9)
    plain = ("node_count", "degree_sequence", "joint_degrees", "triangles_by_degree", "squares_by_degree")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for query in (
            *(getattr(wl.queries, name)(edges) for name in plain),
            wl.queries.motif(edges, nx.star_graph(3)),
        ):
            query.noisy_count(epsilon=1)
        for recipe in RECIPES:
            wl.measure_graph(edges, spend=10, recipe=recipe)
    assert [str(each.message) for each in caught if each.category is UserWarning] == []


@pytest.mark.parametrize(
    "build, key, form",
    [
        (lambda rows: by_sex(rows, lambda g: 1), "f", r"\(key, value\)"),
        (lambda rows: rows.select(lambda r: (r.sex, r.region)), ("f",), r"\(a value, a value\)"),
        (lambda rows: rows.select(lambda r: r.sex == "f"), "f", "a number"),
        (lambda rows: rows.select(lambda r: str(r.region)), 1, "a string"),
        (
            lambda rows: rows.select(lambda r: (r.sex, r.region)).shave(1),
            ("f", 0),
            r"\(\(a value, a value\), index",
        ),
    ],
)
def test_a_key_of_the_wrong_shape_says_so(build, key, form, rows):
    m = build(rows).noisy_count(epsilon=1)
    for look_up in (lambda: m[key], lambda: m.over([key]), lambda: wl.Release([(m, [key])])):
        with pytest.warns(UserWarning, match=f"cannot be a key.*Each key is {form}"):
            look_up()
    assert "cannot be a key" in repr(wl.notebook.values(m, [key]))


@pytest.mark.parametrize(
    "build, key, value",
    [
        (lambda rows: rows.select(lambda r: "n"), "n", 120),
        (lambda rows: rows.select(lambda r: ("all", 1)).where(lambda k: k[1]), ("all", 1), 120),
        (lambda rows: rows.select(lambda r: 0).concat(rows.select(lambda r: 0)), 0, 240),
        (lambda rows: rows.select(lambda r: "n" if r.sex == "f" else None).select(lambda k: k), "n", 80),
        (lambda rows: rows.join(rows, lambda r: r.sex, lambda r: r.sex, lambda a, b: "pairs"), "pairs", 60),
    ],
)
def test_a_measurement_shows_the_number_where_its_plan_names_the_key(build, key, value, rows):
    *_, last = repr(measurement_view(build(rows).noisy_count(epsilon=1e3))).splitlines()
    assert round(float(last.strip().removeprefix(repr(key)).split()[0])) == value


def test_a_lookup_by_numbers_held_as_text_warns():
    rows = wl.Session().protect([{"zip": 1234}], budget=1)
    with pytest.warns(UserWarning, match="numbers as text"):
        rows.lookup([{"zip": "1234", "town": "Ayr"}], on="zip")


@pytest.mark.parametrize("test", [lambda r: ~r.ok, lambda r: r.n > 1 and ~r.ok])
def test_inverting_a_flag_is_pointed_out(test):
    rows = wl.Session().protect([{"ok": True, "n": 2}], budget=1)
    with pytest.warns(UserWarning, match="Write `not`"):
        rows.where(test).noisy_total(spend=0.1)


def test_a_mean_by_group_by_is_pointed_out():
    rows = wl.Session().protect([{"sex": "f", "age": 2}], budget=1)
    means = rows.group_by(lambda r: r.sex, lambda g: sum(r.age for r in g) / len(g))
    with pytest.warns(UserWarning, match="noisy_average"):
        means.noisy_count(spend=0.1)


def test_membership_in_a_series_says_that_it_reads_the_index():
    rows, towns = wl.Session().protect([{"town": "Ayr"}], budget=1), pd.Series(["Ayr", "Oz"])
    with pytest.warns(UserWarning, match=r"in set\(series\)"):
        rows.where(lambda r: r.town in towns)


def test_text_that_looks_like_a_number_or_a_gap_is_written_as_text(tmp_path):
    texts = ["nan", "NaN", "inf", "(5)", "5 €", "€5", "1,5%", "1'000", "$-3", "#N/A", "'nan"]
    wl.write_table(pd.DataFrame({"code": texts, "n": 1}), tmp_path / "rows.csv")
    rows = wl.Session.rehearsal().protect(tmp_path / "rows.csv", budget=1, header=True)
    assert set(rows.peek()) == {(text, 1) for text in texts}


def test_a_named_index_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="reset_index"):
        wl.write_table(pd.DataFrame({"town": ["Ayr"], "n": 1}).set_index("town"), tmp_path / "rows.csv")
