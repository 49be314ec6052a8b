"""Parallel composition: never less than the loss, and no more than the heaviest part."""

import random

import numpy as np
import pytest

import wpinq_lab as wl
from tests.privacy.helpers import distance
from wpinq_lab.engine.scratch import evaluate_from_scratch


def numbers(path=None, budget=10):
    session = wl.Session(ledger=path)
    return session, session.protect(range(12), budget=budget, name="rows")


def halves(dataset):
    return dataset.partition(lambda x: x % 2, [0, 1])


def thirds(dataset):
    return dataset.partition(lambda x: x % 3, [0, 1, 2])


def pairs(left, right):
    return left.join(right, lambda x: 0, lambda y: 0, lambda x, y: x + y)


def test_the_parent_pays_for_the_heaviest_part():
    session, rows = numbers(budget=0.5)
    parts = thirds(rows)
    steps = [(0, 0.3), (1, 0.2), (1, 0.25), (2, 0.5), (0, 0.2)]
    assert [parts[k].noisy_count(epsilon=e).cost["rows"] for k, e in steps] == [0.3, 0, 0.15, 0.05, 0]
    with pytest.raises(wl.BudgetError):
        parts[1].noisy_count(epsilon=0.06)
    assert session.spent("rows") == 0.5


@pytest.mark.filterwarnings("ignore:This join")
def test_a_part_joined_with_itself_pays_twice_and_with_its_sibling_once():
    _, rows = numbers()
    even, odd = halves(rows).values()
    assert (
        pairs(even, even).uses == pairs(even, rows).uses == pairs(even, thirds(rows)[0]).uses == {"rows": 2}
    )
    assert pairs(even, odd).cost(epsilon=1) == {"rows": 1}
    assert pairs(even, odd).noisy_count(epsilon=1).cost == {"rows": 1}
    # The join has loaded both parts, so neither has any credit left.
    assert odd.noisy_count(epsilon=1).cost == {"rows": 1}


def test_different_partitions_and_the_whole_add_up():
    session, rows = numbers()
    for dataset in (halves(rows)[0], thirds(rows)[1], halves(rows.select(lambda x: x + 1))[1], rows):
        dataset.noisy_count(epsilon=1)
    assert session.spent("rows") == 4


def test_nested_partitions_and_a_graph_multiply_through():
    session = wl.Session()
    edges = session.protect_graph([(1, 2)], budget=10)
    sources = edges.concat(edges).select(lambda e: e.src)
    for half in halves(sources).values():
        for third in thirds(half).values():
            third.noisy_count(epsilon=0.5)
    assert session.spent("edges") == 2


def test_parts_keep_their_credit_across_a_restart(tmp_path):
    path = tmp_path / "study.ledger"
    thirds(halves(numbers(path)[1])[0])[0].noisy_count(epsilon=1)
    session, rows = numbers(path)
    even, odd = halves(rows).values()
    costs = [
        d.noisy_count(epsilon=1, fresh=True).cost["rows"] for d in (thirds(even)[1], odd, thirds(even)[0])
    ]
    assert (costs, session.spent("rows")) == ([0, 0, 1], 2)


def test_equal_keys_name_one_part():
    session, rows = numbers()
    for key in (1, 1.0, True):
        rows.partition(lambda x: x % 2, [key])[key].noisy_count(epsilon=1, fresh=True)
    assert session.spent("rows") == 3


def test_parts_of_replaced_data_share_nothing_with_the_old_parts():
    session, rows = numbers()
    halves(rows)[0].noisy_count(epsilon=1)
    halves(session.protect(range(1, 13), budget=10, name="rows", replace=True))[1].noisy_count(epsilon=1)
    assert session.spent("rows") == 2


def test_a_trusted_key_that_changes_its_mind_is_paid_for():
    session, rows = numbers()
    wanted = [0]
    for key, part in rows.partition(wl.trusted(lambda x: wanted[0]), [0, 1]).items():
        wanted[0] = key
        part.noisy_count(epsilon=1)
    assert session.spent("rows") == 2


def test_many_levels_of_splitting_and_merging_are_priced_without_blowing_up():
    _, rows = numbers()
    for _ in range(60):
        even, odd = halves(rows).values()
        rows = even.concat(odd)
    assert rows.uses == {"rows": 1}
    assert rows.noisy_count(epsilon=1).scale == pytest.approx(1, rel=1e-3)


STEPS = {
    "even": lambda a, b: halves(a)[0],
    "odd": lambda a, b: halves(a)[1],
    "third": lambda a, b: thirds(a)[1],
    "shift": lambda a, b: a.select(lambda x: x + 1),
    "spread": lambda a, b: a.select_many(lambda x: [x, x + 1]),
    "concat": lambda a, b: a.concat(b),
    "union": lambda a, b: a.union(b),
    "join": pairs,
}


def random_series(rng):
    """Steps that mostly build on recent results, and the epsilon at which each is measured, if any."""
    return [
        (rng.choice(sorted(STEPS)), -rng.randint(1, 3), -rng.randint(1, 3), rng.choice([0, 0, 1, 2]))
        for _ in range(rng.randint(1, 6))
    ]


def test_the_true_loss_of_any_series_of_measurements_is_within_the_spend():
    # Heavy neighbours make a join pass on nearly all of a change.
    records = {0: 50, 1: 1, 2: 50, 4: 50}
    neighbours = [records | {added: records.get(added, 0) + 1} for added in (0, 1, 3, 4)]
    shares = []
    for seed in range(150):
        session = wl.Session.rehearsal()
        rows = session.protect(records, budget=1e6, name="rows")
        built, losses = [rows, *halves(rows).values()], np.zeros(len(neighbours))
        for step, left, right, epsilon in random_series(random.Random(seed)):
            built.append(query := STEPS[step](built[left], built[right]))
            assert query.uses == query.cost(epsilon=1)
            if epsilon:
                changed = [evaluate_from_scratch(query._plan, {"rows": other}) for other in neighbours]
                scale, truth = query.noisy_count(epsilon=epsilon, fresh=True).scale, query.peek()
                losses += [distance(truth, other) / scale for other in changed]
        assert losses.max() <= session.spent("rows"), f"seed {seed}"
        shares.append(losses.max() / (session.spent("rows") or 1))
    assert sum(share > 0.99 for share in shares) > 30, "the charge is often tight, so a lower one would show"
