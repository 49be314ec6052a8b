import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.synthesis.run_helpers import (
    assert_same_run,
    chosen,
    edge_set,
    quick_run,
    rehearsed,
    rehearsed_rows,
    ring,
    triangle_target,
    triangle_weight,
    triangles,
)
from wpinq_lab.engine import free_memory
from wpinq_lab.synthesis.running import workers

ENGINES = ["dataflow", "compiled"]


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("walk", ["swap", "guided"])
def test_a_fit_keeps_the_degrees_and_reports_what_networkx_finds(engine, walk):
    start = nx.relabel_nodes(nx.barabasi_albert_graph(16, 2, seed=1), "n{}".format)
    start.add_node("alone")
    before = edge_set(start)
    run = wl.synthesize(triangle_target(9.0, 0.5), start=start, walk=walk, steps=400, seed=0, engine=engine)
    graph, last = run.graph, run.trace.iloc[-1]
    assert edge_set(start) == before
    assert (run.engine, run.steps, run.status, last.step) == (engine, 400, "finished", 400)
    assert dict(graph.degree) == dict(start.degree) and nx.number_of_selfloops(graph) == 0
    assert last.triangles == triangles(graph) > triangles(start)
    assert last.assortativity == pytest.approx(nx.degree_assortativity_coefficient(graph))
    off = triangle_weight(graph) - 9
    assert run.misfit == pytest.approx((abs(off) - 9) / 0.5)
    assert last.residual == pytest.approx(abs(off) / 0.5, abs=1e-9)
    assert list(run.residuals.residual) == pytest.approx([off / 0.5])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_seed_fixes_the_run_however_the_clock_cuts_it(engine, monkeypatch):
    def run(seed):
        return wl.synthesize(triangle_target(), start=ring(), steps=300, seed=seed, engine=engine)

    first = run(None)
    monkeypatch.setattr("wpinq_lab.synthesis.running.stepper._CALL_SECONDS", 0)
    monkeypatch.setattr(workers, "SLICE_SECONDS", 0.001)
    assert_same_run(run(first.seed), first)
    assert run(first.seed + 1).records != first.records


def test_a_release_needs_no_start_and_may_be_a_file(tmp_path):
    release = wl.measure_graph(rehearsed(nx.karate_club_graph()), spend=1000, recipe="tbi")
    release.save(tmp_path / "karate.json")
    run = wl.synthesize(release, steps=2000, seed=0)
    assert sorted(dict(run.graph.degree).values()) == sorted(dict(nx.karate_club_graph().degree).values())
    assert_same_run(wl.synthesize(tmp_path / "karate.json", steps=2000, seed=0), run)


def test_one_run_mixes_engines_and_says_why():
    edges = rehearsed(ring())
    labels = chosen(
        edges.where(lambda e: e[0] < 3).select(lambda e: e[0] + e[1]), {1: 2.0, 3: 2.0}, name="labels"
    )
    measured = [triangle_target(), labels]
    run = wl.synthesize(measured, start=ring(), steps=300, seed=0)
    assert list(run.engines.engine) == ["compiled", "dataflow"]
    assert "where" in run.engines.reason[1].lower()
    assert list(run.residuals.synthetic)[0] == pytest.approx(triangle_weight(run.graph))
    assert list(run.residuals.synthetic)[1:] == [
        sum(a < 3 and a + b == total for a, b in run.records) for total in (1, 3)
    ]
    with pytest.raises(wl.QueryError, match="'labels' cannot run compiled"):
        wl.synthesize(measured, start=ring(), engine="compiled")


def test_each_measurement_counts_by_its_own_scale():
    size = wl.queries.edge_count(rehearsed(ring()))
    for sharp, blunt in [(8.0, 30.0), (30.0, 8.0)]:
        measured = [chosen(size, {"edge": sharp}, 1.0), chosen(size, {"edge": blunt}, 3.0)]
        run = wl.synthesize(measured, start=nx.empty_graph(8), walk="toggle", pow=100, steps=300, seed=0)
        assert 2 * run.graph.number_of_edges() == sharp


def test_keys_outside_a_release_add_nothing_but_a_live_measurement_has_them_all():
    rows = rehearsed_rows(["a"] * 5 + ["b"] * 15)
    settings = {"walk": wl.walks.Replace(["a", "b", "c"], size=20), "steps": 600, "pow": 100, "seed": 0}
    partial = wl.synthesize(chosen(rows, {"a": 5.0}), **settings)
    assert partial.misfit == -5 and partial.records["c"] > 0
    assert wl.synthesize(rows.noisy_count(epsilon=100), **settings).records == {"a": 5, "b": 15}


def test_the_same_noise_is_not_counted_twice():
    rows = rehearsed_rows(["a", "b"])
    first, replayed = rows.noisy_count(epsilon=1), rows.noisy_count(epsilon=1)
    fresh = rows.noisy_count(epsilon=1, fresh=True)
    run = wl.synthesize([first, replayed, fresh], walk=wl.walks.Replace(["a", "b"], size=2), steps=0)
    assert len(run.engines) == 2
    halves = [chosen(rows, {"a": 1.25, "b": 0.5}), chosen(rows, {"b": 0.5, "c": 0.75})]
    run = wl.synthesize(halves, walk=wl.walks.Replace(["a", "b"], size=2), steps=0)
    assert list(run.residuals.key) == ["a", "b", "c"]


def test_a_table_is_fitted_from_its_marginals():
    people = pd.DataFrame({"age": [1] * 12 + [2] * 6 + [3] * 2, "town": ["x", "y", "y", "y"] * 5})
    rows = rehearsed_rows(people)
    measured = [rows.select(f).noisy_count(epsilon=100) for f in (lambda r: r.age, lambda r: r.town)]
    walk = wl.walks.Replace({"age": range(5), "town": {"x", "y", "z"}}, size=19.8)
    run = wl.synthesize(measured, walk=walk, seed=0)
    table = list(Counter({record: int(n) for record, n in run.records.items()}).elements())
    assert Counter(age for age, _ in table) == Counter(people.age)
    assert Counter(town for _, town in table) == Counter(people.town)
    with pytest.raises(wl.QueryError, match="run.records"):
        _ = run.graph
    with pytest.raises(wl.QueryError, match="fields"):
        wl.synthesize(measured, walk=wl.walks.Replace({"town": ["x"], "age": [1]}, size=3))


def test_several_sources_move_together_or_stay_fixed():
    session = wl.Session.rehearsal(seed=0)
    edges = session.protect_graph(nx.star_graph(3), budget=10**4, name="edges")
    members = session.protect([0, 0], budget=10**4, name="members")
    joined = edges.join(members, lambda e: e[0], lambda m: m, lambda e, m: e[1])
    measured = [query.noisy_count(epsilon=100) for query in (joined, members, edges.select(lambda e: e[0]))]
    start = {"edges": nx.empty_graph(4), "members": [3, 2]}
    walk = {"edges": "toggle", "members": wl.walks.Replace(range(4))}
    run = wl.synthesize(measured, start=start, walk=walk, pow=0.02, steps=1500, seed=0).extend(0)
    assert set(run.data) == {"edges", "members"} and run.engines.reason[0] == "it reads several sources"
    best = wl.synthesize(measured, start=run.data, walk=walk, pow=(0.02, 10), steps=1500, seed=0)
    assert edge_set(best.graph) == edge_set(nx.star_graph(3)) and best.records == {0: 2}
    held = wl.synthesize(measured, start=start, walk={"edges": "toggle"}, steps=200, seed=0)
    assert held.records == {2: 1, 3: 1} and held.graph.number_of_edges() > 0


def test_a_directed_graph_keeps_both_degrees_and_gains_mutual_arcs():
    start = nx.DiGraph(nx.gnm_random_graph(12, 30, seed=0, directed=True))
    arcs = rehearsed(start, directed=True)
    mutual = chosen(arcs.intersect(arcs.select(lambda e: (e[1], e[0]))).select(lambda e: 0), {0: 16.0}, 0.1)
    run = wl.synthesize(mutual, start=start, seed=0)
    graph = run.graph
    assert (dict(graph.in_degree), dict(graph.out_degree)) == (dict(start.in_degree), dict(start.out_degree))
    assert nx.reciprocity(graph) == pytest.approx(16 / 30)
    assert run.trace.assortativity.iloc[-1] == pytest.approx(nx.degree_assortativity_coefficient(graph))


def test_pow_is_a_number_a_ramp_or_a_function():
    assert set(quick_run(pow=3, steps=100).trace["pow"][1:]) == {3}
    ramp = quick_run(pow=(1, 100), steps=100).trace.set_index("step")["pow"]
    assert (ramp[1], ramp[51]) == pytest.approx((1, 10))
    stairs = quick_run(pow=lambda step: 1 + step // 50, steps=100).trace.set_index("step")["pow"]
    assert (stairs[50], stairs[51]) == (1, 2)


def test_a_run_stops_by_itself_and_says_why():
    settings = {"start": ring(), "seed": 0, "pow": 1000}
    fitted = wl.synthesize(triangle_target(6.0, 0.5), **settings)
    assert fitted.stop_reason == "the fit is at noise level" and abs(triangle_weight(fitted.graph) - 6) <= 0.5
    impossible = wl.synthesize(triangle_target(1000.0, 0.5), **settings)
    assert impossible.stop_reason == "the fit no longer improves"
    assert any("not fitted closely" in note for note in impossible.notes)
    size = chosen(wl.queries.edge_count(rehearsed(ring())), {"edge": 500.0})
    assert wl.synthesize(size, **settings).stop_reason == "the walk changes none of the measurements"
    sampled = quick_run()
    assert "at least 100 independent draws" in sampled.stop_reason and len(sampled.draws()) >= 200


def test_notes_name_a_rehearsal_and_a_measurement_that_is_mostly_noise():
    def notes(measurement):
        return " ".join(wl.synthesize(measurement, start=ring(), steps=200, seed=0, engine="dataflow").notes)

    assert notes(triangle_target(3.0, scale=0.5)) == ""
    assert "'triangles' is mostly noise" in notes(triangle_target(3.0, scale=5))
    assert "rehearsal" in notes(wl.queries.triangles_by_intersect(rehearsed(ring())).noisy_count(epsilon=1))
    assert "changes none" in notes(chosen(wl.queries.edge_count(rehearsed(ring())), {"edge": 48.0}))


def test_the_trace_is_bounded_even_and_takes_the_users_statistics():
    run = wl.synthesize(triangle_target(), start=ring(), walk="swap", pow=1, steps=300_001, seed=0)
    trace = run.trace
    assert 500 <= len(trace) <= 1001 and trace.step.diff()[1:-1].nunique() == 1
    assert trace.step.iloc[-1] == 300_001 and trace.acceptance[1:].between(0, 1).all()
    run = quick_run(steps=1001, statistics={"edges": nx.number_of_edges})
    assert len(run.trace) <= 102 and run.trace.edges.iloc[-1] == run.graph.number_of_edges()


def test_acceptance_is_the_share_of_steps_that_moved():
    class EveryOtherEdge(wl.walks.Walk):
        def propose(self, data, rng):
            return wl.walks.Move(add=[[np.int64(0), len(data) + 1]]) if len(data) < 3 else None

    trace = quick_run(walk=EveryOtherEdge(), pow=0, steps=6).trace
    assert list(trace.acceptance[1:]) == [1, 1, 1, 0, 0, 0]


def test_chains_differ_and_are_compared():
    run = quick_run(steps=4000, chains=3)
    assert_same_run(run.chains[0], quick_run(steps=4000))
    assert len({edge_set(chain.graph) for chain in run.chains}) == 3
    assert list(run.trace.chain.unique()) == [0, 1, 2]
    assert run.diagnostics.r_hat["misfit"] < 1.1 and run.diagnostics.ess["misfit"] > 50
    assert len(run.draws()) == 3 * len(run.chains[1].draws())


@pytest.mark.filterwarnings("ignore:This interval may be far")
def test_chains_that_have_not_mixed_are_flagged():
    run = quick_run(start=nx.complete_graph(30), steps=200, chains=2)
    assert run.diagnostics.r_hat["misfit"] > 1.1
    with pytest.warns(RuntimeWarning, match="not reliable"):
        run.interval(nx.number_of_edges)


@pytest.mark.parametrize(
    "settings",
    [{"walk": "guided", "pow": 1}, {"walk": "swap", "pow": 2}, {"walk": "swap"}, {"pow": lambda step: 1}],
)
def test_a_search_is_never_presented_as_a_sample(settings):
    run = wl.synthesize(triangle_target(), start=ring(), steps=10, engine="dataflow", **settings)
    for summary in (run.draws, run.interval):
        with pytest.raises(wl.QueryError, match="not a posterior sample"):
            summary(triangles)


def test_a_plan_too_large_for_memory_is_refused_with_an_estimate(monkeypatch):
    monkeypatch.setattr(free_memory, "available_bytes", lambda: 4 * 10**9)
    # Twenty thousand edges, and four hundred million paths.
    with pytest.raises(wl.QueryError, match=r"at least [\d,.]+ GB .* 4.0 GB is free .* 'triangles'"):
        wl.synthesize(triangle_target(), start=nx.star_graph(20_000), engine="dataflow")


@pytest.mark.parametrize(("engine", "size"), list(itertools.product(ENGINES, [0, 1, 2, 3])))
@pytest.mark.filterwarnings("ignore:start= is the protected data")
def test_a_tiny_start_stays_as_it_is(engine, size):
    run = wl.synthesize(triangle_target(), start=nx.complete_graph(size), seed=0, engine=engine)
    assert run.status == "finished" and edge_set(run.graph) == edge_set(nx.complete_graph(size))


def proposing(move, **flags):
    return type("Odd", (wl.walks.Walk,), {"propose": lambda self, data, rng: move, **flags})()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"steps": -1}, "steps must be a whole number"),
        ({"steps": 2.5}, "steps must be a whole number"),
        ({"chains": 0}, "chains must be"),
        ({"seed": "x"}, "seed must be"),
        ({"pow": math.nan}, "pow must be a finite number"),
        ({"pow": -1}, "pow must be a finite number"),
        ({"pow": (1, 10), "steps": None}, "give steps="),
        ({"pow": lambda step: 3 - step}, "pow must be a finite number"),
        ({"engine": "gpu"}, "engine is one of"),
        ({"walk": "hop"}, "walk is one of 'swap'"),
        ({"walk": wl.walks.Replace([1])}, "moves a table"),
        ({"walk": wl.walks.Walk()}, "must define propose"),
        ({"walk": proposing("edge")}, "must return a wl.walks.Move"),
        ({"walk": proposing(wl.walks.Move(add=[(0, "new")]))}, "not a pair of the graph's nodes"),
        ({"walk": proposing(wl.walks.Move(add=[(0, 2)], log_ratio=math.nan))}, "NaN"),
        ({"walk": proposing(wl.walks.Move(add=[(0, 2)]), only_swaps=True)}, "must propose Move.swap"),
        ({"start": None}, "nothing says how large"),
        ({"start": {}}, "nothing says how large"),
        ({"start": nx.DiGraph([(0, 1)])}, "must be undirected"),
        ({"start": {"egdes": ring()}}, "names 'egdes'"),
        ({"statistics": {"misfit": len}}, "already has"),
        ({"statistics": {"nodes": list}}, "must give a number"),
        ({"executor": "cluster"}, "dask.distributed Client"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(wl.QueryError, match=message):
        wl.synthesize(triangle_target(), **{"start": ring(), "steps": 10, **settings})


def test_only_measurements_can_be_fitted():
    edges = rehearsed(ring())
    for measured, message in [(edges, "must be measured"), ([], "nothing to fit"), (ring(), "not a Graph")]:
        with pytest.raises(wl.QueryError, match=message):
            wl.synthesize(measured)
    with pytest.raises(wl.QueryError, match="public data"):
        wl.synthesize(triangle_target(), start=edges)
    with pytest.raises(wl.QueryError, match="Replace"):
        wl.synthesize(rehearsed_rows(["a"]).noisy_count(epsilon=1))


def test_a_start_may_be_a_view_of_edges():
    graph = nx.karate_club_graph()
    count = wl.Session.rehearsal().protect_graph(graph, budget=1).noisy_count(spend=1)
    assert edge_set(wl.synthesize(count, start=graph.edges, steps=0).graph) == edge_set(graph)


def test_columns_in_another_order_are_never_misread():
    table = pd.DataFrame({"age": [31, 45], "town": ["Ayr", "Ely"]})
    count = wl.Session.rehearsal().protect(table, budget=1).noisy_count(epsilon=1)
    turned = table[["town", "age"]]
    run = wl.synthesize(count, start=turned, walk=wl.walks.Replace(table), steps=0)
    assert run.records == {(31, "Ayr"): 1, (45, "Ely"): 1}
    with pytest.raises(wl.QueryError, match="columns in the order"):
        wl.synthesize(count, start=table, walk=wl.walks.Replace(turned), steps=0)


@pytest.mark.parametrize(
    ("settings", "stage"),
    [
        ({"grow": True}, "growth aims at it"),
        ({"grow": False}, "nothing fits it"),
        ({"start": nx.gnm_random_graph(34, 78, seed=0)}, "nothing fits it"),
    ],
)
def test_the_engines_say_which_stage_fits_what_no_chain_follows(settings, stage):
    release = wl.measure_graph(rehearsed(nx.karate_club_graph()), spend=10)
    engines = wl.synthesize(release, steps=0, seed=0, **settings).engines.set_index("measurement")
    assert engines.engine["core_layers"] == "none" and stage in engines.reason["core_layers"]
