"""Chains and sweeps, here and on a real cluster of worker processes on the loopback interface."""

import _thread
import os

import networkx as nx
import pytest

import wpinq_lab as wl
from tests.synthesis.run_helpers import assert_same_run, eventually, rehearsed, ring
from wpinq_lab.synthesis.job.job import make_job
from wpinq_lab.synthesis.running import batch, remote


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    # The scheduler serves health checks even without a dashboard: keep those on a free loopback port.
    options.update(dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False})
    with (
        distributed.LocalCluster(processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def release():
    return wl.measure_graph(rehearsed(nx.karate_club_graph()), spend=50, recipe="tbi")


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"steps": 20_000}, {"steps": 60, "engine": "dataflow", "pow": 1}])
def test_a_seed_gives_the_same_run_on_a_cluster(client, release, settings, monkeypatch):
    monkeypatch.setattr(remote, "_FIRST_SLICE_SECONDS", 0.002)  # So that a chain takes several slices.
    here, there = (wl.synthesize(release, seed=3, chains=2, executor=e, **settings) for e in (None, client))
    assert_same_run(there, here)
    assert there.residuals.round(6).equals(here.residuals.round(6))
    assert_same_run(there.extend(30), here.extend(30))
    if "pow" in settings:
        assert list(there.draws(nx.transitivity)) == list(here.draws(nx.transitivity))


@pytest.mark.slow
def test_a_run_stopped_on_a_cluster_goes_on_from_its_checkpoint_here(client, release, tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "_FIRST_SLICE_SECONDS", 0.002)
    settings = {"seed": 0, "pow": 5, "checkpoint": tmp_path / "run.npz", "steps": 10**12, "background": True}
    there = wl.synthesize(release, executor=client, **settings)
    eventually(lambda: there.steps > 0)
    there.stop()
    here = wl.synthesize(release, **settings)
    eventually(lambda: here.steps > there.steps)
    here.stop()
    assert here.records == wl.synthesize(release, seed=0, pow=5, steps=here.steps).records


@pytest.mark.slow
def test_a_live_measurement_is_never_sent(client, monkeypatch):
    monkeypatch.setattr(client, "submit", lambda *args, **options: pytest.fail("something was sent"))
    live = wl.queries.triangles_by_intersect(rehearsed(ring())).noisy_count(epsilon=1)
    with pytest.raises(wl.PrivacyError, match="only releases"):
        wl.synthesize(live, start=ring(), executor=client)
    with pytest.raises(wl.PrivacyError, match="only releases"):
        wl.sweep(live, start=ring(), executor=client)


@pytest.mark.slow
def test_what_is_sent_holds_no_secret(client):
    edges = rehearsed(nx.relabel_nodes(ring(), "secret-{}".format))
    parcel = remote.parcel_for_workers(make_job(wl.measure_graph(edges, spend=50)), client)
    assert b"secret-" not in parcel and b"wpinq_lab.privacy" not in parcel


@pytest.mark.slow
def test_a_sweep_is_the_same_here_and_on_a_cluster(client, release):
    vary = {"seed": [0, 1], "walk": ["swap", "guided"]}
    here, there = (wl.sweep({"karate": release}, vary, steps=500, executor=e) for e in (None, client))
    assert here.drop(columns="run").round(6).equals(there.drop(columns="run").round(6))
    assert list(zip(here.seed, here.walk, strict=True))[1] == (0, "guided")
    alone = wl.synthesize(release, seed=0, walk="guided", steps=500)
    assert_same_run(here.run[1], alone)
    assert_same_run(here.run[1].extend(50), alone.extend(50))


def test_a_sweep_checks_every_case_first_and_survives_a_failed_run(release):
    with pytest.raises(wl.QueryError, match="walk is one of"):
        wl.sweep(release, {"walk": ["swap", "hop"]}, steps=10**12)
    with pytest.raises(wl.QueryError, match="no setting 'sede'"):
        wl.sweep(release, {"sede": [0]})
    table = wl.sweep([release], {"pow": [lambda step: 1 / (5 - step), 3]}, steps=20)
    assert list(table.status) == ["failed", "finished"] and "ZeroDivisionError" in table.stop_reason[0]


def test_an_interrupted_sweep_keeps_the_runs_that_had_begun(release, monkeypatch, interruptible):
    interrupts = iter([_thread.interrupt_main])

    def pow(step):
        if step > 1000:
            next(interrupts, lambda: None)()
        return 1

    monkeypatch.setattr(batch, "cores", lambda executor: 1)
    table = wl.sweep(release, {"steps": [10, 10**9, 10]}, pow=pow)
    assert list(table.status) == ["finished", "interrupted"] and table.run[1].steps > 1000


@pytest.mark.slow
def test_a_lost_workers_chain_is_run_again(client, release, tmp_path):
    marker, own_process = tmp_path / "died", os.getpid()

    def pow(step):
        if step >= 50 and os.getpid() != own_process and not marker.exists():
            marker.touch()
            os._exit(1)
        return 100

    settings = {"pow": pow, "steps": 100, "seed": 0}
    there = wl.synthesize(release, executor=client, **settings)
    assert marker.exists()
    assert_same_run(there, wl.synthesize(release, **settings))
