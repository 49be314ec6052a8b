import gc
import itertools
import math
import pickle
import weakref

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from wpinq_lab.measurements.observed import observed
from wpinq_lab.privacy import with_plan


@pytest.fixture
def rows():
    return wl.Session().protect(["apple", "apple", "secret pear"], budget=10, name="rows")


def test_a_release_holds_the_listed_keys_and_no_other(rows, tmp_path):
    live = rows.noisy_count(epsilon=1, name="fruit")
    release = wl.Release([(live, ["plum", "apple", 1.0, True])])
    stored = release["fruit"]
    assert observed(stored).keys == ("plum", "apple", 1)
    assert stored.over().equals(live.over(observed(stored).keys))
    assert math.isnan(observed(stored).lookup(["secret pear"])[0]) and "secret pear" not in stored
    with pytest.raises(wl.QueryError, match="not released"):
        stored["secret pear"]
    release.save(tmp_path / "release.json")
    assert b"secret pear" not in (tmp_path / "release.json").read_bytes() + pickle.dumps(release)
    assert pickle.loads(pickle.dumps(release))["fruit"]["apple"] == live["apple"]


def test_a_release_does_not_keep_its_session():
    session = wl.Session()
    release = wl.Release([(session.protect(["a"], budget=1).noisy_count(epsilon=1), ["a"])])
    alive = weakref.ref(session)
    del session
    gc.collect()
    assert alive() is None and len(release) == 1


def test_names_are_made_distinct_and_costs_add_even_for_replays(rows):
    rows.noisy_count(epsilon=0.1)
    release = wl.Release({rows.noisy_count(epsilon=e, name="fruit"): ["apple"] for e in (0.1, 0.2)})
    assert (list(release), release.cost, release.degrees) == (["fruit", "fruit (2)"], {"rows": 0.3}, None)
    with pytest.raises(wl.QueryError, match=r"fruit \(2\)"):
        release["vegetables"]


def test_one_rehearsed_measurement_marks_the_whole_release(rows, tmp_path):
    real = wl.Release([(rows.noisy_count(epsilon=1), ["apple"])])
    rehearsed = wl.Session.rehearsal().protect(["a"], budget=1).noisy_count(epsilon=1)
    wl.Release([*real.measurements, (rehearsed, ["a"])]).save(tmp_path / "mixed.json")
    mixed = wl.Release.load(tmp_path / "mixed.json")
    assert real.private and "not private" not in repr(real)
    assert not mixed.private and "not private" in repr(mixed)
    assert observed(rehearsed).rehearsal_id not in (tmp_path / "mixed.json").read_text()


def test_a_release_cannot_be_changed_by_accident():
    release = wl.measure_graph(wl.Session().protect_graph(nx.path_graph(9), 100), 100, "degrees")
    for array in (release.degrees, observed(release["edge_count"]).values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (lambda m: [], "at least one"),
        (lambda m: m, "list of"),
        (lambda m: "release.json", "Release.load"),
        (lambda m: [m], "pair"),
        (lambda m: [(with_plan(m, m._plan), ["a"])], "pair"),
        (lambda m: [(m, "apple")], "list or a range"),
        (lambda m: [(m, with_plan(m, m._plan))], "list or a range"),
        (lambda m: [(m, [np.nan])], "must be a record"),
        (lambda m: [(m, itertools.count())], "more than"),
    ],
)
def test_bad_entries_are_refused(rows, entries, cause):
    with pytest.raises(wl.QueryError, match=cause):
        wl.Release(entries(rows.noisy_count(epsilon=1)))


def test_trusted_code_is_not_saved(rows, tmp_path):
    release = wl.Release([(rows.select(wl.trusted(len)).noisy_count(epsilon=1), [5])])
    with pytest.raises(wl.DataError, match="trusted"):
        release.save(tmp_path / "release.json")
    assert not list(tmp_path.iterdir())
