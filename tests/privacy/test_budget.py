"""Rule 7: the budget is exact, and is charged for all sources or none."""

import copy
import math
import os
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wpinq_lab as wl
from tests.privacy.helpers import open_rows
from wpinq_lab.privacy import on_change
from wpinq_lab.privacy.ledger.limits import OverLimit, spending_limit

BAD_AMOUNTS = [0, -1, -0.0, math.nan, math.inf, "0.1", True, 1j, [0.1], 1e-200, 10**400, Decimal("NaN")]


@pytest.mark.parametrize("tenth", [0.1, np.float64(0.1), np.float32(0.1), Decimal("0.1"), Fraction(1, 10)])
def test_three_tenths_fit_a_budget_of_point_three_and_nothing_more_does(tenth):
    session, rows = open_rows(budget=0.3)
    for _ in range(3):
        rows.noisy_count(epsilon=tenth, fresh=True)
    assert (session.spent("rows"), session.remaining("rows")) == (0.3, 0)
    with pytest.raises(wl.BudgetError):
        rows.noisy_count(epsilon=1e-30)


@given(st.floats(0.01, 100), st.fractions(Fraction(1, 100), Fraction(99, 100)))
def test_what_remains_can_be_spent(budget, share):
    session = wl.Session.rehearsal()
    rows = session.protect(["a"], budget=budget, name="rows")
    rows.noisy_count(spend=Fraction(repr(budget)) * share)
    rows.concat(rows).concat(rows).noisy_count(spend=session.remaining("rows"))
    assert 0 <= session.remaining("rows") < budget * 1e-15


@pytest.mark.parametrize("amount", BAD_AMOUNTS, ids=lambda amount: repr(amount)[:20])
def test_a_bad_amount_is_refused_and_costs_nothing(amount):
    session, rows = open_rows()
    for attempt in (
        lambda: rows.noisy_count(epsilon=amount),
        lambda: rows.noisy_count(spend=amount),
        lambda: rows.cost(epsilon=amount),
        lambda: session.protect(["x"], budget=amount, name="other"),
        lambda: session.raise_budget("rows", to=amount),
    ):
        with pytest.raises(wl.BudgetError, match="must"):
            attempt()
    assert [(each.name, each.remaining) for each in session._budgets()] == [("rows", 1)]


@pytest.mark.parametrize("amounts", [{}, {"epsilon": 0.1, "spend": 0.1}])
def test_exactly_one_amount_is_given(amounts):
    with pytest.raises(wl.BudgetError, match="exactly one"):
        open_rows()[1].noisy_count(**amounts)


def test_a_refusal_says_what_was_asked_what_is_left_and_what_fits():
    edges = wl.Session().protect_graph([(1, 2)], budget=1)
    edges.noisy_count(spend=0.7)
    with pytest.raises(
        wl.BudgetError, match=r"take 0.8 from 'edges'.* 0.3 left.*spend=0.3 \(or epsilon=0.15\)"
    ):
        edges.noisy_count(epsilon=0.4)


@pytest.mark.filterwarnings("ignore:This join")
def test_several_sources_are_charged_together_or_not_at_all():
    session = wl.Session()
    people = session.protect([(1, "x")], budget=5, name="people")
    edges = session.protect_graph([(1, 2)], budget=1, name="edges")
    towns = session.public([("x", "north")])
    query = people.join(edges, lambda p: p[0], lambda e: e.src, lambda p, e: p[1])
    query = query.join(towns, lambda town: town, lambda row: row[0])
    assert query.uses == {"edges": 1, "people": 1}
    with pytest.raises(wl.BudgetError, match="'edges'"):
        query.noisy_count(epsilon=0.6)
    assert session.history.empty
    assert query.noisy_count(spend=1).cost == {"edges": 1, "people": 0.5}
    assert list(zip(session.history.source, session.history.remaining, strict=True)) == [
        ("edges", 0),
        ("people", 4.5),
    ]


def test_public_data_costs_nothing():
    session, _ = open_rows()
    assert session.public(["a"]).noisy_count(spend=100).cost == {}
    assert session.spent("rows") == 0


def test_an_interrupted_evaluation_costs_nothing():
    def interrupted(row):
        raise KeyboardInterrupt

    session, rows = open_rows()
    with pytest.raises(KeyboardInterrupt):
        rows.select(wl.trusted(interrupted)).noisy_count(epsilon=1)
    assert session.spent("rows") == 0


def test_no_data_is_read_for_a_measurement_that_is_refused():
    seen = []
    with pytest.raises(wl.BudgetError):
        open_rows()[1].select(wl.trusted(lambda row: seen.append(row))).noisy_count(epsilon=2)
    assert seen == []


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_nothing_that_holds_a_budget_can_be_copied(duplicate):
    session, rows = open_rows()
    for holder in (session, rows, rows.noisy_count(epsilon=1)):
        with pytest.raises(wl.PrivacyError, match="cannot be copied"):
            duplicate(holder)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_cannot_spend_its_copy_of_a_budget_in_memory():
    _, rows = open_rows()
    if (child := os.fork()) == 0:
        try:
            rows.noisy_count(epsilon=1)
        except wl.PrivacyError:
            os._exit(7)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


@pytest.mark.parametrize("operator", ["union", "intersect", "concat", "except_", "join"])
def test_sessions_do_not_mix(operator):
    mine = open_rows()[1]
    keys = (lambda x: x, lambda y: y) if operator == "join" else ()
    for other in (open_rows()[1], wl.Session.rehearsal().protect(["a"], budget=1, name="rows")):
        for left, right in ((mine, other), (other, mine)):
            with pytest.raises(wl.PrivacyError, match="two sessions"):
                getattr(left, operator)(right, *keys)
    with pytest.raises(wl.QueryError, match="session.public"):
        getattr(mine, operator)(["a"], *keys)


@pytest.mark.parametrize("durable", [False, True])
def test_threads_share_one_budget_and_one_answer(durable, tmp_path):
    session, rows = open_rows(tmp_path / "study.ledger" if durable else None)

    def work(_):
        seen = rows.noisy_count(epsilon=0.5)["a"]
        try:
            return seen, rows.noisy_count(epsilon=0.1, fresh=True).cost["rows"]
        except wl.BudgetError:
            return seen, 0

    with ThreadPoolExecutor(8) as pool:
        seen, costs = zip(*pool.map(work, range(24)), strict=True)
    assert (len(set(seen)), costs.count(0.1), session.spent("rows")) == (1, 5, 1)


def test_a_limit_caps_a_block_and_allows_replays():
    session, rows = open_rows(budget=10)
    with spending_limit(0.3):
        for epsilon in (0.1, 0.2):
            rows.noisy_count(epsilon=epsilon)
        with spending_limit(5), pytest.raises(OverLimit):
            rows.noisy_count(epsilon=0.01)
    with spending_limit(0):
        assert rows.noisy_count(epsilon=0.2).replayed
    rows.noisy_count(epsilon=1)
    assert session.spent("rows") == 1.3


def test_listeners_hear_of_changes_and_cannot_lose_an_answer():
    session, rows = open_rows()
    heard = []
    stop = on_change(session, lambda: heard.append(session.spent("rows")))
    rows.noisy_count(epsilon=0.25)
    stop()
    on_change(session, lambda: 1 / 0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert math.isfinite(rows.noisy_count(epsilon=0.5)["a"])
    assert heard == [0.25]
    assert "could not be updated" in str(caught[0].message)


def test_an_unknown_source_lists_the_known_ones():
    with pytest.raises(wl.BudgetError, match="'row'.*'rows'"):
        open_rows()[0].remaining("row")
