"""Functions as a user of pandas and NumPy writes them: what is captured, what is refused, and dates."""

import bisect
import datetime
import re

import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.language.corpus import ROWS, traced
from wpinq_lab.language import build

FRAME = pd.DataFrame(
    {"age": [15, None, 42, 70], "day": pd.to_datetime(["2023-12-31", "2024-02-29", None, "2024-03-07"])}
)
AT_HAND = {
    "values": [15, 70],
    "low": 18,
    "high": 65,
    "cuts": [18, 65],
    "bisect": bisect,
    "datetime": datetime,
}


@pytest.fixture
def rows():
    return wl.Session.rehearsal(seed=0).protect(FRAME, budget=1)


def test_captured_arrays_series_and_measurements():
    cuts, names, step = np.array([10, 20]), pd.Series({1: "one"}), np.int64(2)
    measured = wl.Session.rehearsal(seed=0).protect(["a"], budget=1, name="rows").noisy_count(epsilon=1)
    function = traced(lambda x: (cuts[x], x in cuts, names[x], names.get(0), x // step, measured["a"] + x))
    assert function(1) == (20, False, "one", None, 0, measured["a"] + 1)


@pytest.mark.parametrize("function, named", [(lambda x: np.random.rand(), "rand"), (np.log, "use math.log")])
def test_other_library_functions_are_refused_by_name(function, named):
    with pytest.raises(wl.QueryError, match=f"it uses .*{named}.*wl.trusted"):
        build.select(ROWS, function)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "habit, expected",
    [
        (lambda r: r.age.isin([15, 70]), FRAME.age.isin([15, 70])),
        (lambda r: r.age.between(18, 65), FRAME.age.between(18, 65)),
        (lambda r: np.isnan(r.age), FRAME.age.isna()),
        (lambda r: pd.notna(r.age), FRAME.age.notna()),
        (lambda r: r.age.clip(18, 65), FRAME.age.clip(18, 65)),
        (lambda r: r.day.year, FRAME.day.dt.year),
        (lambda r: r.day.dt.year, FRAME.day.dt.year),
        (lambda r: r.day.quarter, FRAME.day.dt.quarter),
        (lambda r: r.day.weekday(), FRAME.day.dt.day_of_week),
    ],
)
def test_the_spelling_in_a_refusal_gives_what_pandas_would(habit, expected, rows):
    with pytest.raises(wl.QueryError, match="instead of") as refusal:
        rows.select(habit)
    spelling = re.search("`(.*?)`", str(refusal.value))[1]
    (row,) = set(re.findall(r"(\w+)\.(?:age|day)\b", spelling))
    counts = {None if pd.isna(key) else key: n for key, n in expected.value_counts(dropna=False).items()}
    assert rows.select(eval(f"lambda {row}: {spelling}", AT_HAND)).peek() == counts


def test_dates_are_keys_and_can_be_compared_and_subtracted(rows):
    dated = rows.where(lambda r: r.day is not None)
    assert dated.select(lambda r: r.day[:7]).peek() == {"2023-12": 1, "2024-02": 1, "2024-03": 1}
    assert sum(dated.where(lambda r: r.day >= "2024-01-01").peek().values()) == 2
    read = datetime.date.fromisoformat
    assert dated.select(lambda r: (read(r.day) - read("2024-02-28")).days).peek() == {-59: 1, 1: 1, 8: 1}


@pytest.mark.parametrize("key", ["2024-02-29", datetime.date(2024, 2, 29), pd.Timestamp("2024-02-29")])
def test_a_count_by_date_is_looked_up_by_any_form_of_the_date(key):
    days = wl.Session().protect(FRAME, budget=1e6).select(lambda r: r.day).noisy_count(epsilon=1e6)
    assert round(days[key]) == round(days.over([key]).value[0]) == 1
