"""Rules 2 and 8: a measurement has no key list, never changes its mind, and is replayed for free."""

import math

import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.privacy.helpers import open_rows, stored_entries
from wpinq_lab.measurements.observed import Observed, observed
from wpinq_lab.privacy import true_data


@pytest.mark.parametrize(
    "listing",
    [iter, list, len, reversed, dict, sorted, lambda holder: "a" in holder],
    ids=lambda f: f.__name__,
)
def test_keys_cannot_be_listed(listing):
    _, rows = open_rows()
    for holder in (rows, rows.noisy_count(epsilon=1)):
        assert holder
        with pytest.raises(wl.PrivacyError, match="cannot be listed"):
            listing(holder)


def test_no_form_of_a_measurement_and_no_file_holds_a_key_that_was_not_asked_for(tmp_path):
    session = wl.Session(ledger=tmp_path / "study.ledger")
    rows = session.protect(["Zanzibar"], budget=1)
    m = rows.noisy_count(epsilon=1)
    m["elsewhere"]
    shown = [repr(thing) + repr(vars(thing)) + str(dir(thing)) for thing in (session, rows, m)]
    assert "Zanzibar" not in "".join(shown)
    assert b"Zanzibar" not in (tmp_path / "study.ledger").read_bytes()
    assert "elsewhere" in "".join(stored_entries(tmp_path / "study.ledger"))


def test_empty_keys_are_as_constant_as_real_ones_across_a_restart(tmp_path):
    keys = ["a", "b", "empty", (1, None), 2.5, 10**5000, "\ud800"]
    first = open_rows(tmp_path / "study.ledger")[1].noisy_count(epsilon=1)
    values = [first[key] for key in keys]
    session, rows = open_rows(tmp_path / "study.ledger")
    again = rows.noisy_count(epsilon=1)
    late = again["first asked after the restart"]
    assert [again[key] for key in reversed(keys)] == values[::-1]
    assert first["first asked after the restart"] == late
    assert (len(set(values)), again.replayed, session.spent("rows")) == (len(keys), True, 1)


def test_a_key_first_asked_for_after_a_restart_has_its_true_weight(tmp_path):
    open_rows(tmp_path / "study.ledger", budget=1e6)[1].noisy_count(epsilon=1e6)
    again = open_rows(tmp_path / "study.ledger", budget=1e6)[1].noisy_count(epsilon=1e6)
    assert again["a"] == pytest.approx(2, abs=1e-3)


def test_values_are_neither_clamped_nor_rounded():
    values = open_rows()[1].noisy_count(epsilon=1).over(range(100)).value
    assert values.min() < 0 and not any(value.is_integer() for value in values)


def test_equal_keys_have_one_value_and_unequal_keys_their_own():
    m = open_rows()[1].noisy_count(epsilon=1)
    assert m[1] == m[1.0] == m[True] == m[np.int8(1)] != m["1"]
    assert m[1, 2] == m[[1.0, 2]] != m["(1, 2)"]
    assert m[0] == m[-0.0]


@pytest.mark.parametrize("key", [math.nan, slice(0, 2), {1}, object()], ids=lambda key: type(key).__name__)
def test_what_is_not_a_record_is_not_a_key(key):
    with pytest.raises(wl.QueryError, match="cannot be a key"):
        open_rows()[1].noisy_count(epsilon=1)[key]


def test_over_keeps_the_keys_as_given_and_covers_95_percent():
    m = wl.Session.rehearsal().protect(["a"], budget=1).noisy_count(epsilon=0.5)
    assert m.over([3, None, 2.5, 3]).key.tolist() == [3, None, 2.5, 3]
    assert m.over([(1, 2)]).value[0] == m[1, 2]
    assert list(m.over([]).columns) == ["key", "value", "low", "high"]
    table = m.over(range(10_000))
    assert ((table.low < 0) & (table.high > 0)).mean() == pytest.approx(0.95, abs=0.01)
    with pytest.raises(wl.QueryError, match="list of keys"):
        m.over("a")


def test_many_keys_are_drawn_and_stored_in_one_batch(tmp_path):
    m = open_rows(tmp_path / "study.ledger")[1].noisy_count(epsilon=1)
    before = len(stored_entries(tmp_path / "study.ledger"))
    values = m.over(range(100_000)).value
    assert values.nunique() == 100_000 and values[99_999] == m[99_999]
    assert len(stored_entries(tmp_path / "study.ledger")) == before + 1


def test_the_same_plan_at_the_same_scale_replays_even_with_no_budget_left():
    session = wl.Session()

    def cell(**amount):
        edges = session.protect_graph([(1, 2)], budget=0.2)
        return edges.select(lambda e: e.src).noisy_count(**amount)

    first, again = cell(epsilon=0.1), cell(spend=0.2, name="degrees")
    assert (again[1], again[7], again.scale) == (first[1], first[7], first.scale)
    assert (again.name, again.cost, len(session.history)) == ("degrees", {"edges": 0}, 1)
    assert isinstance(observed(again), Observed)


def test_anything_else_is_paid_for():
    session, rows = open_rows(budget=10)
    other = session.protect(["a"], budget=10, name="other")

    def matching(letter):
        return rows.where(lambda row: row == letter).noisy_count(epsilon=1)

    made = [rows.noisy_count(epsilon=1), rows.noisy_count(epsilon=2), rows.noisy_count(epsilon=1, fresh=True)]
    made += [other.noisy_count(epsilon=1), matching("a"), matching("b")]
    assert len({m["z"] for m in made}) == 6 and session.spent("rows") == 6
    assert rows.noisy_count(epsilon=1)["z"] == made[0]["z"]


def test_trusted_code_is_never_replayed_and_runs_only_when_paid_for():
    session, rows = open_rows(budget=1e7)
    label = ["before"]
    query = rows.select(wl.trusted(lambda row: label[0]))
    first = query.noisy_count(epsilon=1e6)
    label[0] = "after"
    second = query.noisy_count(epsilon=1e6)
    assert [round(m[key]) for m in (first, second) for key in ("before", "after")] == [4, 0, 0, 4]
    assert session.spent("rows") == 2e6 and session.history.trusted.all()


def test_only_a_rehearsal_or_public_data_can_be_seen():
    session, rows = open_rows()
    public = session.public(["a"])
    for attempt in (rows.peek, public.intersect(rows).peek, lambda: true_data(session, "rows")):
        with pytest.raises(wl.PrivacyError):
            attempt()
    assert public.peek() == {"a": 1}
    assert observed(rows.noisy_count(epsilon=1)).rehearsal_id is None


def test_everything_from_a_rehearsal_is_marked():
    from wpinq_lab.privacy import rehearsal_data

    session = wl.Session.rehearsal()
    rows = session.protect(["a"], budget=1, name="rows")
    m = rows.noisy_count(epsilon=1)
    assert all(
        "not private" in text.lower() for text in (repr(session), repr(rows), repr(m), session.statement())
    )
    assert not session.history.private.any()
    assert rehearsal_data(observed(m).rehearsal_id, "rows") == {"a": 1}
    assert rehearsal_data(observed(m).rehearsal_id, "other") is rehearsal_data(None, "rows") is None


@pytest.mark.parametrize("form", [np.array, lambda rows: pd.DataFrame(rows, columns=["a", "b"])])
def test_a_table_of_keys_gives_its_rows(form):
    keys = [(1, 2), (3, 4)]
    rows = wl.Session.rehearsal().protect(keys, budget=1)
    m = rows.noisy_count(epsilon=0.5)
    assert m.over(form(keys)).equals(m.over(keys))
    assert wl.Release([(m, form(keys))]).measurements[0].over().equals(m.over(keys))
    assert list(rows.partition(lambda row: row, form(keys))) == keys
    assert rows.noisy_choice(form(keys), lambda key, row: key == row, epsilon=0.5) in keys


@pytest.mark.parametrize("look_up", [lambda m, key: m[key], lambda m, key: m.over([key])])
def test_a_bare_key_for_rows_of_one_field_is_pointed_out(look_up, recwarn):
    m = wl.Session().protect(pd.DataFrame({"colour": ["red"]}), budget=1).noisy_count(epsilon=1)
    look_up(m, ("red",))
    assert not [warning for warning in recwarn if warning.category is UserWarning]
    with pytest.warns(UserWarning, match="one field 'colour'"):
        look_up(m, "red")
