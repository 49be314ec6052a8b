"""Rules 3 to 6: nothing but a noisy value depends on the secret."""

import logging
import math
import random
import warnings

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from tests.privacy.helpers import distance, stored_entries
from wpinq_lab.measurements.observed import observed
from wpinq_lab.privacy.curator.noise import PrivateNoise

KARATE = list(nx.karate_club_graph().edges)


@pytest.fixture
def same_noisy_values(monkeypatch):
    """Makes each draw come out as it did the first time. Whatever still differs is then a leak."""
    drawn, add_laplace = {}, PrivateNoise.add_laplace

    def repeated(noise, values, scale, stream, keys):
        fresh = add_laplace(noise, values, scale, stream, keys)
        return [drawn.setdefault((stream, key), value) for key, value in zip(keys, fresh, strict=True)]

    monkeypatch.setattr(PrivateNoise, "add_laplace", repeated)
    monkeypatch.setattr(PrivateNoise, "choose", lambda *_: 0)


@pytest.fixture
def everything_visible(same_noisy_values, tmp_path_factory, capfd, caplog):
    caplog.set_level(logging.DEBUG, logger="wpinq_lab")

    def watch(protect, cells):
        path, seen = tmp_path_factory.mktemp("study") / "study.ledger", []
        session = wl.Session(ledger=path)
        caplog.clear()
        with warnings.catch_warnings(record=True, action="always") as caught:
            dataset = protect(session)
            for cell in cells:
                try:
                    seen.append(repr(cell(dataset)))
                except wl.WpinqError as error:
                    seen.append(repr(error))
        seen += [repr(session), session.statement(), session.history.to_csv(), session.history.to_html()]
        seen += [[str(warning.message) for warning in caught], capfd.readouterr(), caplog.messages]
        # The first entry holds the data's digest, which is why a ledger is as sensitive as the data.
        return seen + stored_entries(path)[1:]

    return watch


def noisy_log(value):
    return float(np.log(np.float64(value)))


GRAPH_CELLS = [
    lambda edges: (edges, edges.uses, edges.cost(epsilon=1)),
    lambda edges: edges.peek(),
    len,
    lambda edges: edges.noisy_count(epsilon=1e6),
    lambda edges: edges.select(lambda e: 1 / (e.src - 99)).noisy_count(epsilon=1).over([0, 1]),
    lambda edges: edges.select(lambda e: e.src * 1e307).noisy_count(epsilon=1),
    lambda edges: edges.where(lambda e: e.src < e.dst).noisy_count(epsilon=1)[0, 99],
    lambda edges: edges.group_by(lambda e: e.src, lambda g: 1 / (len(g) - 17)).noisy_count(epsilon=1),
    lambda edges: edges.select(wl.trusted(lambda e: noisy_log(99 - e[0]))).noisy_count(epsilon=1),
    lambda edges: [p.noisy_count(epsilon=1) for p in edges.partition(lambda e: e.src, [0, 99]).values()],
    lambda edges: edges.noisy_sum(lambda e: e.src, 0, 50, epsilon=1),
    lambda edges: edges.where(lambda e: e.src == 99).noisy_average(lambda e: e.dst, 0, 50, epsilon=1),
    lambda edges: edges.noisy_choice([0, 99], lambda c, e: 1 / (e.src - c), epsilon=1),
    lambda edges: wl.Release([(wl.queries.degree_ccdf(edges).noisy_count(epsilon=1), range(30))])._to_json(),
]
RECIPE_CELLS = [
    lambda edges, recipe=recipe: (release := wl.measure_graph(edges, 10, recipe), release._to_json())
    for recipe in ("layers", "tbi", "tbd", "jdd", "degrees")
]


@pytest.mark.parametrize(
    ("secret", "extra"),
    [(KARATE, (0, 99)), (KARATE, (33, "a name")), ([], (0, 1))],
    ids=["a new node", "a new type and a new largest degree", "the first edge"],
)
def test_neighbouring_graphs_look_alike(everything_visible, secret, extra):
    first, second = (
        everything_visible(
            lambda s, pairs=pairs: s.protect_graph(pairs, budget=100), GRAPH_CELLS + RECIPE_CELLS
        )
        for pairs in (secret, [extra, *secret])
    )
    assert first == second
    assert (
        sum(
            str(item).startswith(("PrivacyError", "BudgetError", "QueryError", "DataError")) for item in first
        )
        == 3
    )


@pytest.mark.parametrize("extra", ["cy,0", "cy,", "cy,inf", "cy,nan", "cy,unknown", "7,1e308", "cy,2.5"])
def test_neighbouring_files_look_alike(everything_visible, extra, tmp_path):
    cells = [
        repr,
        lambda rows: rows.select(lambda r: 100 // r.age).noisy_count(epsilon=1).over(range(5)),
        lambda rows: rows.select(lambda r: r.name.upper()).shave(0.5).noisy_count(epsilon=1),
        lambda rows: rows.noisy_sum(lambda r: r.age * 10, 0, 1000, epsilon=1),
        lambda rows: rows.noisy_average(lambda r: r.age, 0, 100, epsilon=1),
    ]

    def watch(lines):
        (tmp_path / "people.csv").write_text("\n".join(["name,age", *lines, "ann,31", "bo,45"]))
        return everything_visible(lambda s: s.protect(tmp_path / "people.csv", budget=9, header=True), cells)

    assert watch([]) == watch([extra])


def test_the_comparison_notices_a_leak(everything_visible):
    leak = [lambda edges: edges.select(wl.trusted(lambda e: print(e) if e[0] == 99 else 0)).noisy_count(1)]
    first, second = (
        everything_visible(lambda s, pairs=pairs: s.protect_graph(pairs, budget=9), leak)
        for pairs in (KARATE, [(0, 99), *KARATE])
    )
    assert first != second


@pytest.mark.parametrize("kind", [MemoryError, KeyError])
def test_a_failure_of_the_engine_quotes_no_data_and_costs_nothing(kind, monkeypatch):
    def failing(plan, sources):
        raise kind(*sources["rows"])

    monkeypatch.setattr("wpinq_lab.engine.evaluate.evaluate", failing)
    session = wl.Session()
    rows = session.protect(["Zanzibar"], budget=1, name="rows")
    with pytest.raises(wl.QueryError, match="could not be evaluated") as caught:
        rows.noisy_count(epsilon=1)
    assert "Zanzibar" not in str(caught.value) and caught.value.__context__ is None
    assert session.spent("rows") == 0


def test_a_release_holds_the_keys_it_was_given_and_no_others():
    m = wl.Session().protect(["Zanzibar", "asked"], budget=1).noisy_count(epsilon=1)
    m["looked up earlier"]
    release = wl.Release([(m, ["asked", "empty"])])
    saved = str(release._to_json())
    assert "Zanzibar" not in saved and "earlier" not in saved
    values = observed(release.measurements[0]).lookup(["asked", "empty", "Zanzibar"])
    assert values[:2].tolist() == [m["asked"], m["empty"]] and math.isnan(values[2])


def test_a_rehearsal_reports_the_records_that_a_private_session_drops():
    query = wl.Session.rehearsal().protect([0, 1, "x"], budget=1).select(lambda x: 1 / x)
    with pytest.warns(UserWarning, match="(?i)select dropped 2 records.*such as") as caught:
        assert query.peek() == {1: 1}
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="dropped 2 records"):
        query.noisy_count(epsilon=1)


def peek(query, records):
    return query(wl.Session.rehearsal().protect(records, budget=1)).peek()


@pytest.mark.parametrize(
    "reduce", [lambda g: tuple(g), wl.trusted(lambda g: tuple(g))], ids=["traced", "trusted"]
)
def test_a_group_is_a_set(reduce):
    def query(rows):
        return rows.group_by(lambda x: 0, reduce)

    # Were a group ordered by weight or arrival, this small change would move all of its weight.
    first, second = peek(query, {"a": 100, "b": 100.5, "c": -1}), peek(query, {"b": 99.5, "c": -1, "a": 100})
    assert first == {(0, ("a", "b")): 50, (0, ("b",)): 0.25}
    assert distance(first, second) <= 1


@pytest.mark.parametrize("one", [1.0, True, np.float32(1)])
def test_an_equal_record_in_another_form_cannot_change_the_others(one):
    def query(rows):
        return rows.select(wl.trusted(repr))

    assert peek(query, [one] + [1] * 50) == {"1": 51}


def test_functions_see_labels_and_one_cell_does_not_decide_the_type_of_another(tmp_path):
    def sources(lines):
        (tmp_path / "edges.txt").write_text("\n".join(lines))
        edges = wl.Session.rehearsal().protect_graph(tmp_path / "edges.txt", budget=1, header=False)
        return edges.select(lambda e: e.src).peek()

    lines = [f"{10 * a} {10 * b}" for a, b in KARATE]
    assert sources(lines)[330] == 17
    assert distance(sources(lines), sources(["-5 name", *lines])) == 2


def test_the_order_of_rows_changes_nothing_in_a_rehearsal():
    rng = random.Random(0)
    weighted = [(row, rng.random() * 10 ** rng.randint(-8, 6)) for row in range(300)]

    def shown(rows):
        query = wl.Session.rehearsal().protect(dict(rows), budget=1).select(lambda x: x % 7)
        return list(query.peek().items()), query.noisy_count(epsilon=1).over(range(7)).to_csv()

    assert shown(weighted) == shown(rng.sample(weighted, len(weighted)))
