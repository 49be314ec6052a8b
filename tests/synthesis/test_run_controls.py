import _thread
import asyncio
import subprocess
import sys
import threading
import time

import pytest

import wpinq_lab as wl
from tests.synthesis.run_helpers import assert_same_run, eventually, quick_run, ring, triangle_target
from wpinq_lab.synthesis.running import watching, workers

FOR_EVER = 10**12


class Recorder:
    def __init__(self, run):
        self.run, self.thread, self.seen = run, threading.current_thread(), []

    def update(self, status):
        self.seen.append(self.run.status)

    def close(self, status):
        self.seen.append(f"closed: {self.run.status}")


@pytest.fixture
def watchers(monkeypatch):
    made = []
    monkeypatch.setattr(watching, "_factory", lambda run: made.append(Recorder(run)) or made[-1])
    return made


@pytest.fixture
def endless(watchers):
    run = quick_run(steps=FOR_EVER, background=True)
    eventually(lambda: run.steps > 0)
    yield run
    run.stop()


def test_pause_resume_and_stop_leave_the_chain_as_if_unbroken(endless, watchers):
    assert (endless.status, endless.stop_reason, len(endless.graph)) == ("running", None, 7)
    endless.pause()
    paused_at = endless.steps
    eventually(lambda: watchers[0].seen.count("paused") >= 2)
    assert (endless.status, endless.steps) == ("paused", paused_at)
    with pytest.raises(wl.QueryError, match="still paused"):
        endless.extend(1)
    endless.resume()
    eventually(lambda: endless.steps > paused_at)
    endless.stop()
    assert (endless.status, watchers[0].seen[-1]) == ("stopped", "closed: stopped")
    assert watchers[0].thread is threading.current_thread()
    assert endless.records == quick_run(steps=endless.steps).records
    eventually(lambda: not any(thread.name.startswith("wpinq") for thread in threading.enumerate()))


def test_a_stopped_run_can_be_resumed_or_extended(endless, watchers):
    endless.stop()
    stopped_at = endless.steps
    endless.resume()
    eventually(lambda: endless.steps > stopped_at)
    endless.stop()
    goal = endless.steps + 77
    assert (endless.extend(77).wait().steps, endless.status, len(watchers)) == (goal, "finished", 3)


@pytest.mark.parametrize("engine", ["dataflow", "compiled"])
def test_extending_equals_a_longer_run(engine):
    settings = {"start": ring(), "pow": 2, "seed": 0, "engine": engine}
    extended = wl.synthesize(triangle_target(), steps=70, **settings).extend(130)
    assert extended.records == wl.synthesize(triangle_target(), steps=200, **settings).records


def test_a_run_that_stopped_by_itself_can_be_extended():
    run = wl.synthesize(triangle_target(), start=ring(), seed=0)
    goal = run.steps + 500
    assert run.extend(500).steps == run.trace.step.iloc[-1] == goal


def test_an_interrupt_keeps_the_graph_so_far(interruptible):
    interrupts = iter([_thread.interrupt_main])

    def pow(step):
        if step > 0:
            next(interrupts, lambda: None)()
        return 1

    run = quick_run(pow=pow, steps=10**6)
    assert (run.status, run.stop_reason) == ("interrupted", "it was interrupted")
    assert run.extend(10).records == quick_run(steps=run.steps).records


def test_writing_the_graph_of_an_unfinished_run_warns(endless, tmp_path):
    path = tmp_path / "graph.csv"
    with pytest.warns(UserWarning, match=r"graph.csv gets .* unfinished run \(still running after"):
        wl.write_graph(endless.graph, path)
    endless.stop()
    for graph in (endless.graph.copy(), *endless.data.values()):
        with pytest.warns(UserWarning, match=f"stopped after {endless.steps:,} steps"):
            wl.write_graph(graph, path)
    assert endless.extend(1).wait().graph.graph == {}


def test_writing_the_table_of_an_unfinished_run_warns(watchers, tmp_path):
    rows = wl.Session.rehearsal(seed=0).protect([{"tea": "mint"}] * 3, budget=100)
    teas, walk = rows.select(lambda row: row.tea).noisy_count(spend=100), {"tea": ["green", "mint"]}
    run = wl.synthesize(teas, walk=wl.walks.Replace(walk), steps=FOR_EVER, background=True)
    run.stop()
    with pytest.warns(UserWarning, match="unfinished run"):
        wl.write_table(run.frame, tmp_path / "teas.csv")


def test_awaiting_leaves_the_event_loop_free(endless):
    async def main():
        asyncio.get_running_loop().call_soon(endless.stop, False)
        return await endless

    assert asyncio.run(main()) is endless and endless.status == "stopped"


def test_cancelling_the_wait_interrupts_the_run(endless):
    assert endless.wait(timeout=0.01).status == "running"

    async def main():
        await asyncio.wait_for(endless, 0.01)

    with pytest.raises(TimeoutError):
        asyncio.run(main())
    assert endless.status == "interrupted"


def test_an_error_in_the_background_is_kept_and_ends_every_chain(watchers):
    class Fragile(wl.walks.Toggle):
        def propose(self, data, rng):
            if len(data) == 5:
                raise ZeroDivisionError("five edges")
            return super().propose(data, rng)

    run = quick_run(walk=Fragile(), steps=FOR_EVER, background=True, chains=2)
    with pytest.raises(ZeroDivisionError):
        run.wait()
    assert (run.status, run.stop_reason) == ("failed", "ZeroDivisionError: five edges")
    assert isinstance(run.error, ZeroDivisionError) and watchers[0].seen[-1] == "closed: failed"
    assert 5 in [chain.graph.number_of_edges() for chain in run.chains]
    with pytest.raises(wl.QueryError, match="cannot go on"):
        run.resume()


def test_a_broken_display_does_not_cost_the_run(watchers, monkeypatch):
    monkeypatch.setattr(Recorder, "close", lambda self, status: 1 / 0)
    with pytest.warns(RuntimeWarning, match="display failed"):
        run = quick_run(steps=100)
    assert_same_run(run, quick_run(steps=100, progress=False))
    assert "ZeroDivisionError" in run.notes[-1]


@pytest.mark.slow
def test_the_bar_is_for_terminals_or_on_request(capsys):
    quick_run(steps=100)
    assert capsys.readouterr() == ("", "")
    quick_run(steps=100, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "100%" in err and "triangles" in err


def test_a_run_says_when_it_is_compiling(capsys, monkeypatch):
    said, build = [], workers.Sampler

    def slow_build(*arguments):
        eventually(lambda: said.append(capsys.readouterr().err) or "Compiling" in "".join(said))
        return build(*arguments)

    monkeypatch.setattr("wpinq_lab.synthesis.running.workers.must_compile", lambda *_: True)
    monkeypatch.setattr(workers, "Sampler", slow_build)
    assert quick_run(steps=10).status == "finished"
    assert "".join([*said, capsys.readouterr().err]).count("Compiling") == 1


def test_a_run_stopped_while_it_compiles_makes_no_step(monkeypatch):
    compiled, build = threading.Event(), workers.Sampler
    monkeypatch.setattr(workers, "Sampler", lambda *arguments: compiled.wait() and build(*arguments))
    run = quick_run(steps=FOR_EVER, background=True)
    run.stop()
    assert run.status == "stopped" and run.trace.empty
    compiled.set()
    assert run.graph.number_of_edges() == 0
    time.sleep(0.05)
    assert run.steps == 0


@pytest.mark.slow
def test_a_background_run_lets_python_exit_and_saves_its_checkpoint(tmp_path, pytestconfig):
    script = (
        "import sys; from tests.synthesis.run_helpers import *;"
        "run = quick_run(steps=10**12, background=True, checkpoint=sys.argv[1]);"
        "eventually(lambda: run.steps > 0)"
    )
    command = [sys.executable, "-c", script, tmp_path / "run.npz"]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "") and (tmp_path / "run.npz").exists()
