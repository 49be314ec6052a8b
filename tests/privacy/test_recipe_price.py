"""A recipe's whole price is checked first, held while it runs, and paid only once."""

import os
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.privacy import helpers
from tests.privacy.helpers import open_rows, processes
from wpinq_lab.privacy import reserved
from wpinq_lab.privacy.ledger.limits import OverLimit, spending_limit


@pytest.fixture(params=["memory", "file"])
def path(request, tmp_path):
    return tmp_path / "study.ledger" if request.param == "file" else None


def two_steps(rows, between=lambda: None, fresh=False):
    """Costs 0.9, and its second query depends on the first one's noise."""
    with reserved(rows, 0.9, "two steps", fresh=fresh):
        first = rows.noisy_count(spend=0.4)["a"]
        between()
        return first, rows.select(lambda row: first).noisy_count(spend=0.5)[first]


def interrupt():
    raise KeyboardInterrupt


def test_a_recipe_that_cannot_be_finished_is_not_begun(path):
    session, rows = open_rows(path, budget=0.8)
    with pytest.raises(wl.BudgetError, match="recipe would take 0.9"):
        two_steps(rows)
    session.raise_budget("rows", to=1)
    with spending_limit(0.5), pytest.raises(OverLimit):
        two_steps(rows)
    assert session.spent("rows") == 0


def test_a_finished_recipe_replays_with_no_budget_left(path):
    session, rows = open_rows(path, budget=0.9)
    first = two_steps(rows)
    with spending_limit(0):
        assert two_steps(open_rows(path, budget=0.9)[1] if path else rows) == first
    assert session.spent("rows") == 0.9


def test_an_interrupted_recipe_goes_on_at_the_unpaid_price(path):
    session, rows = open_rows(path, budget=0.9)
    with pytest.raises(KeyboardInterrupt):
        two_steps(rows, interrupt)
    assert session.spent("rows") == 0.4
    two_steps(open_rows(path, budget=0.9)[1] if path else rows)
    assert session.spent("rows") == 0.9


def test_a_step_that_was_measured_beforehand_counts_as_paid(path):
    session, rows = open_rows(path, budget=1.3)
    rows.noisy_count(spend=0.4)
    with pytest.raises(KeyboardInterrupt):
        two_steps(rows, interrupt)
    rows.noisy_count(spend=0.4, fresh=True)
    two_steps(rows)
    assert session.remaining("rows") == 0


def test_a_fresh_recipe_pays_again_and_the_first_run_stays_the_one_replayed(path):
    session, rows = open_rows(path, budget=2.2)
    by_hand = rows.noisy_count(spend=0.4)["a"]
    first, second = two_steps(rows, fresh=True), two_steps(rows, fresh=True)
    assert len({by_hand, first[0], second[0]}) == 3 and session.remaining("rows") == 0
    assert two_steps(rows) == first
    with pytest.raises(wl.BudgetError):
        two_steps(rows, fresh=True)


def test_recipes_on_the_parts_of_a_partition_share_their_price(path):
    session, rows = open_rows(path, budget=0.9)
    for part in rows.partition(lambda row: row, ["a", "b"]).values():
        two_steps(part)
    assert session.spent("rows") == 0.9


def test_a_recipe_on_trusted_code_checks_its_whole_price_each_time(path):
    session, rows = open_rows(path, budget=1.5)
    trusted = rows.select(wl.trusted(lambda row: row))
    two_steps(trusted)
    with pytest.raises(wl.BudgetError):
        two_steps(trusted)
    assert session.spent("rows") == 0.9


def test_another_thread_gets_only_what_the_recipe_does_not_need(path):
    session, rows = open_rows(path)

    def compete():
        with ThreadPoolExecutor(1) as pool:
            with pytest.raises(wl.BudgetError, match="reserved"):
                pool.submit(rows.noisy_count, 0.2).result()
            pool.submit(rows.noisy_count, 0.1).result()

    two_steps(rows, compete)
    assert session.remaining("rows") == 0
    assert path is None or os.listdir(path.parent) == [path.name]


def test_the_same_recipe_in_two_places_is_paid_for_once(path):
    session, rows = open_rows(path, budget=0.9)
    with ThreadPoolExecutor(1) as pool:
        other = []
        mine = two_steps(rows, lambda: other.append(pool.submit(two_steps, rows).result()))
    assert other == [mine] and session.spent("rows") == 0.9


def test_another_process_s_recipe_holds_the_budget_until_it_dies(tmp_path):
    context, path = processes(), tmp_path / "study.ledger"
    here, there = context.Pipe()
    process = context.Process(target=helpers.pause_in_a_recipe, args=(path, there))
    process.start()
    there.close()
    try:
        here.recv()
        session, rows = open_rows(path)
        with pytest.raises(wl.BudgetError, match="reserved"):
            rows.noisy_count(epsilon=0.6)
    finally:
        process.kill()
        process.join()
    rows.noisy_count(epsilon=0.6)
    assert session.remaining("rows") == 0 and os.listdir(tmp_path) == [path.name]


@pytest.mark.parametrize("recipe", ["layers", "tbi", "tbd", "jdd", "degrees"])
def test_the_library_s_adaptive_recipes_give_the_same_release_after_a_restart(recipe, tmp_path):
    def cells():
        session = wl.Session(ledger=tmp_path / "study.ledger")
        edges = session.protect_graph(nx.karate_club_graph(), budget=14)
        return wl.measure_graph(edges, spend=14, recipe=recipe)._to_json(), session.spent("edges")

    first = cells()
    assert cells() == first and first[1] == 14
