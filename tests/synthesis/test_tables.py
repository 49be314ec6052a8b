"""A synthetic table: its size and its start, its frame, and its file."""

from itertools import product

import networkx as nx
import pandas as pd
import pytest

import wpinq_lab as wl

DOMAIN = {"town": ["Ayr", "Bath", "Cork"], "age": [None, 20, 60], "pet": [0, 1]}
PEOPLE = pd.DataFrame(
    [("Ayr", 20, 0)] * 300 + [("Bath", None, 1)] * 150 + [("Cork", 60, 1)] * 50, columns=list(DOMAIN)
)


@pytest.fixture
def rows():
    return wl.Session.rehearsal(seed=0).protect(PEOPLE, budget=1e6)


def pairs(rows):
    return [rows.select(lambda r, a=a: (r.town, r[a])).noisy_count(epsilon=20) for a in ("age", "pet")]


def test_the_frame_is_the_table_with_its_columns_and_its_missing_values(rows):
    frame = wl.synthesize(pairs(rows), walk=wl.walks.Replace(DOMAIN), seed=0).frame
    true = PEOPLE.astype({"age": "Int64"})
    assert frame.dtypes.equals(true.dtypes) and len(frame) == len(true)
    counts = [table.value_counts(dropna=False).iloc[:3] for table in (frame, true)]
    pd.testing.assert_series_equal(*counts, atol=2, check_exact=False, check_index_type=False)


def test_the_start_has_each_columns_counts_and_nothing_more(rows):
    start = wl.synthesize(pairs(rows), walk=wl.walks.Replace(DOMAIN), steps=0, seed=0).frame
    assert len(start) == 500 and (start.town == "Ayr").mean() == pytest.approx(0.6, abs=0.08)
    assert start.pet[start.town == "Ayr"].mean() == pytest.approx(0.4, abs=0.1)


def test_only_a_count_of_all_the_rows_gives_the_size(rows):
    walk, (by_age, _) = wl.walks.Replace(DOMAIN), pairs(rows)
    total = rows.select(lambda r: "total").noisy_count(epsilon=20)
    assert len(wl.synthesize(total, walk=walk, steps=0).frame) == 500
    some_keys = wl.Release([(by_age, product(["Ayr"], DOMAIN["age"]))])
    for measured in (some_keys, rows.where(lambda r: r.pet).select(lambda r: r.town).noisy_count(epsilon=1)):
        with pytest.raises(wl.QueryError, match="how large"):
            wl.synthesize(measured, walk=walk)


def test_records_that_are_not_rows_make_one_column_and_a_graph_makes_none():
    letters = wl.Session.rehearsal().protect(["a", "a", (1, 2)], budget=100).noisy_count(epsilon=100)
    frame = wl.synthesize(letters, walk=wl.walks.Replace(["a", (1, 2)]), seed=0).frame
    assert frame.to_dict("list") == {"value": ["a", "a", (1, 2)]}
    edges = wl.Session.rehearsal().protect_graph(nx.path_graph(3), budget=100)
    with pytest.raises(wl.QueryError, match="run.graph"):
        _ = wl.synthesize(wl.measure_graph(edges, 100, "degrees"), steps=0).frame


TEXTS = ["007", "=1+1", "@x", "-", "1e5", "12", "TRUE", "3-4", "mar 1", "'5", "a,b", 'say "hi"', "Łódź", "#1"]


@pytest.mark.parametrize("name", ["rows.csv", "rows.tsv"])
def test_a_written_table_reads_back_the_same_and_holds_no_formula(name, tmp_path):
    frame = pd.DataFrame({"text": TEXTS, "=n": pd.array([None, *range(-1, len(TEXTS) - 2)], "Int64")})
    wl.write_table(frame, path := tmp_path / name)
    session = wl.Session.rehearsal()
    assert session.public(path, header=True).peek() == session.public(frame).peek()
    cells = pd.read_csv(path, sep="," if "csv" in name else "\t", dtype=str, header=None)
    assert not cells[0].str.match(r"[=@+\-0-9]").any() and cells[1][0] == "'=n"


def test_a_table_is_not_written_over_its_source_or_in_an_unknown_format(tmp_path):
    PEOPLE.to_csv(secret := tmp_path / "secret.csv", index=False)
    wl.Session.rehearsal().protect(secret, budget=1, header=True)
    for frame, path, cause in [
        (PEOPLE, secret, "secret.csv"),
        (PEOPLE, tmp_path / "rows.xlsx", r"\.csv or \.tsv"),
        ([1, 2], tmp_path / "rows.csv", "DataFrame"),
    ]:
        with pytest.raises(wl.DataError, match=cause):
            wl.write_table(frame, path)
    assert [path.name for path in tmp_path.iterdir()] == ["secret.csv"]
