"""Faults in which the engines disagreed, or one of them never finished."""

import itertools
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.engine.stepping import dataflow
from wpinq_lab.engine import explain as verdicts
from wpinq_lab.engine.explain import checked_form, explain
from wpinq_lab.engine.patterns import functions
from wpinq_lab.engine.patterns.derive import derive_form
from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.privacy import plan_of

KARATE = nx.karate_club_graph()
ARCS = list(KARATE.to_directed().edges)
EXACT = {"epsilon": 1e6}


def protected(graph=KARATE, **options):
    return wl.Session().protect_graph(graph, budget=1e12, **options)


def counted(dataset):
    return dataset.select(lambda x: "n")


def total(dataset):
    return round(counted(dataset).noisy_count(**EXACT)["n"])


def reason_of(dataset):
    return getattr(checked_form(plan_of(dataset)), "reason", "")


def with_degrees(edges):
    """(d_a, d_b) for each arc, at weight 1 / (2 + 2 d_a + 2 d_b)."""
    return wl.queries.joint_degrees(edges)


def updated(container, items):
    container.update(items)
    return container


BUILDING_SETS = {
    "a set comprehension": lambda e: {v for v in e} & {0, 33},  # noqa: C416
    "a set with its own end in it": lambda e: e[0] in {v for v in e},  # noqa: C416
    "an unpacked set": lambda e: 3 in {*e},
    "an updated set": lambda e: len(updated({0, 1, 2}, e)) == 3,
    "a set of pairs": lambda e: (0, 1) in {*[e]},
    "a frozenset": lambda e: frozenset(e) <= {0, 1, 2, 3},
    "a dictionary's keys": lambda e: 2 in {v: 1 for v in e},  # noqa: C420
    "a dictionary's values": lambda e: dict([("first", e[0]), ("second", e[1])])["second"] == 3,  # noqa: C406
    "an updated dictionary": lambda e: updated({1: 0}, [(e[0], 1)])[1],
    "a counter": lambda e: Counter(e)[2],
    "a set in a list": lambda e: [{*e}, 0][0] == {0, 1},
}


@pytest.mark.parametrize("name", BUILDING_SETS)
@pytest.mark.parametrize("on_degrees", [False, True])
def test_a_collection_built_in_a_function_holds_values(name, on_degrees):
    test, edges = BUILDING_SETS[name], protected()
    if on_degrees:
        query = counted(with_degrees(edges).where(test))
        pairs = [(KARATE.degree[a], KARATE.degree[b]) for a, b in ARCS]
        expected = sum(1 / (2 + 2 * sum(pair)) for pair in pairs if test(pair))
    else:
        query, expected = counted(edges.where(test)), sum(bool(test(arc)) for arc in ARCS)
    assert query.noisy_count(**EXACT)["n"] == pytest.approx(expected, abs=1e-4)
    # The cause is mended, and not only caught.
    assert "differs" not in reason_of(query)


def test_engines_agree_on_a_partitions_key():
    def answers(graph):
        session = wl.Session()
        edges = session.protect_graph(graph, budget=1e12)
        tagged = edges.select_many(lambda e: [(e[0], e[1], i) for i in range(10)])
        parts = tagged.partition(lambda r: r[2] == 0 or 0 in {v for v in r[:2]}, [True, False])  # noqa: C416
        rest, chosen = counted(parts[False]).noisy_count(**EXACT), parts[True].noisy_count(**EXACT)
        keys = list(itertools.product(range(3), range(3), range(10)))
        return [rest["n"] / rest.scale, *(chosen.over(keys).value / chosen.scale)], session.spent("edges")

    (before, spent), (after, _) = answers([(1, 2)]), answers([(1, 2), (0, 1)])
    assert sum(abs(a - b) for a, b in zip(before, after, strict=True)) < 1.01 * spent


@pytest.mark.parametrize("label", [33, 1234.5, "ann", ("ann", 2)])
def test_a_symbol_in_a_set_is_caught_at_the_plans_own_label(label, monkeypatch):
    monkeypatch.setattr(functions, "_PLAIN", (*functions._PLAIN, set))
    query = counted(protected(nx.relabel_nodes(KARATE, {33: label})).where(lambda e: {*e} & {label}))
    assert isinstance(derive_form(plan_of(query)), Form)
    assert query.noisy_count(**EXACT)["n"] == pytest.approx(34, abs=1e-3)
    explanation = explain(plan_of(query))
    assert (explanation.engine, explanation.constant, explanation.weight) == ("dataflow", False, None)
    assert "differs from the reference" in explanation.reason


def mistranslate(monkeypatch, query, as_if):
    wrong = derive_form(plan_of(as_if))
    assert isinstance(wrong, Form)
    monkeypatch.setattr(
        verdicts, "derive_form", lambda plan: replace(wrong) if plan is plan_of(query) else derive_form(plan)
    )


@pytest.mark.parametrize("degree", [2, 7, 17, 60])
def test_a_form_that_errs_at_one_degree_is_caught(degree, monkeypatch):
    graph = nx.star_graph(degree)
    pairs = with_degrees(protected(graph))
    query = counted(pairs.where(lambda d: d[0] >= degree))
    mistranslate(monkeypatch, query, as_if=counted(pairs.where(lambda d: d[0] > degree)))
    assert query.noisy_count(**EXACT)["n"] == pytest.approx(degree / (4 + 2 * degree), abs=1e-4)


@pytest.mark.filterwarnings("ignore:.*share these values")
def test_a_form_that_errs_at_one_value_of_an_attribute_is_caught(monkeypatch):
    edges = protected(nodes=[{"id": v, "room": f"room {v // 2}"} for v in KARATE])
    people = edges.nodes
    query = counted(edges.where(lambda e: people[e.src].room != "room 16"))
    mistranslate(monkeypatch, query, as_if=counted(edges))
    assert round(query.noisy_count(**EXACT)["n"]) == len(ARCS) - KARATE.degree[32] - KARATE.degree[33]


def test_synthesis_does_not_run_a_refuted_form(monkeypatch):
    edges = protected()
    query = wl.queries.triangles_by_intersect(edges)
    mistranslate(monkeypatch, query, as_if=wl.queries.edge_count(edges))
    measured = query.noisy_count(epsilon=1)
    with pytest.raises(wl.QueryError, match="differs from the reference"):
        wl.synthesize([measured], start=nx.cycle_graph(9), steps=1, engine="compiled", progress=False)


@pytest.mark.slow
def test_deriving_a_pattern_gives_up_in_time():
    degrees = protected().group_by(lambda e: e.src, len)
    query = degrees.select_many(lambda r: [i for i in range(30) if r.value > i])
    assert query.noisy_count(**EXACT)[0] == pytest.approx(sum(0.5 / d for _, d in KARATE.degree), abs=1e-4)
    assert "too much work" in reason_of(query)


@pytest.mark.slow
def test_a_record_that_doubles_is_not_written_out():
    records = protected()
    for _ in range(60):
        records = records.select(lambda r: (r, r))
    assert "too long" in reason_of(counted(records))


def test_a_form_that_cannot_be_checked_is_not_used():
    layers = protected().shave(1e-6).select(lambda piece: piece.index)
    assert "too much work to check" in reason_of(layers)
    assert layers.noisy_count(epsilon=1e9)[7] == pytest.approx(len(ARCS) * 1e-6, rel=1e-3)


def test_a_long_chain_of_parts_works():
    parts = list(wl.Session().protect(range(10), budget=1e12).partition(lambda x: x, range(1200)).values())
    whole = parts[0]
    for part in parts[1:]:
        whole = whole.concat(part)
    assert total(whole) == 10


@pytest.mark.parametrize("engine", ["compiled", "dataflow"])
@pytest.mark.slow
def test_a_long_chain_of_operators_is_measured_and_fitted(engine):
    paths = edges = protected()
    for _ in range(1200):
        paths = paths.select(lambda e: (e[1], e[0]))
    query = wl.queries.triangles_by_intersect(paths)
    measured = query.noisy_count(**EXACT)
    expected = wl.queries.triangles_by_intersect(edges).noisy_count(**EXACT)["triangle"]
    assert measured["triangle"] == pytest.approx(expected, abs=1e-4)
    run = wl.synthesize([measured], start=nx.wheel_graph(9), steps=5, engine=engine, progress=False)
    assert run.graph.number_of_edges() == 16


@pytest.mark.slow
def test_a_long_chain_of_functions_on_degrees_falls_back():
    degrees = protected().group_by(lambda e: e.src, len).select(lambda r: r.value)
    for _ in range(1200):
        degrees = degrees.select(lambda d: d + 1)
    assert reason_of(degrees)
    assert degrees.noisy_count(**EXACT)[1217] == pytest.approx(0.5, abs=1e-4)
    assert dataflow([plan_of(degrees)], {"edges": dict.fromkeys(ARCS, 1.0)}).output(0)[1217] == 0.5


def test_a_long_chain_of_shaves_works():
    curve = protected().select(lambda e: e.src)
    for _ in range(600):
        curve = curve.shave(1).select(lambda piece: piece.index)
    assert round(curve.noisy_count(**EXACT)[0]) == 17
