import json
import threading

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from tests.synthesis.run_helpers import (
    assert_same_run,
    eventually,
    quick_run,
    rehearsed_rows,
    ring,
    triangle_target,
)
from wpinq_lab.synthesis.running import driver
from wpinq_lab.synthesis.running.stepper import Stepper

TABLE = {"walk": wl.walks.Replace([None, 0.5, "a", ("b", 2)], size=9)}
SETTINGS = {
    "compiled search": {"start": ring(), "steps": 5000},
    "compiled search that stops by itself": {"start": ring()},
    "compiled sampling": {"start": ring(), "pow": 1, "steps": 5000, "chains": 2},
    "guided dataflow": {"start": ring(), "engine": "dataflow", "steps": 300},
    "a user's swaps on a tracker": {
        "start": ring(),
        "walk": type("Mine", (wl.walks.Swap,), {})(),
        "steps": 300,
    },
    "table that stops by itself": TABLE,
    "table sampled until mixed": {**TABLE, "pow": 1},
}


def measurement_for(settings):
    if "start" in settings:
        return triangle_target()
    return rehearsed_rows(["a"] * 6 + [0.5] * 3).noisy_count(epsilon=1)


def stopped_part_way(monkeypatch, after, begin):
    """Stops a background run once its first chain has passed a step."""
    runs, known, make_steps = [], threading.Event(), Stepper._make_steps

    def step_then_stop(self, steps):
        make_steps(self, steps)
        if self.steps >= after and known.wait():
            runs[0].stop(wait=False)

    with monkeypatch.context() as patch:
        patch.setattr(Stepper, "_make_steps", step_then_stop)
        runs.append(begin())
        known.set()
        return runs[0].wait()


@pytest.mark.parametrize("name", SETTINGS)
def test_resuming_gives_exactly_the_unbroken_run(name, tmp_path, monkeypatch):
    settings = SETTINGS[name]

    def run(**more):
        return wl.synthesize(measurement_for(settings), **settings, **more)

    unbroken, path = run(seed=7), tmp_path / "run.npz"
    part = stopped_part_way(
        monkeypatch, unbroken.steps * 0.6, lambda: run(seed=7, checkpoint=path, background=True)
    )
    assert part.status == "stopped" and max(chain.steps for chain in part.chains) < unbroken.steps

    stepped, make_steps = [], Stepper._make_steps
    monkeypatch.setattr(
        Stepper, "_make_steps", lambda self, steps: (stepped.append(self.steps), make_steps(self, steps))
    )
    resumed = run(checkpoint=path)
    assert min(stepped) == min(chain.steps for chain in part.chains)
    assert_same_run(resumed, unbroken)
    if settings.get("pow") == 1:
        assert list(resumed.draws(nx.to_dict_of_lists if "start" in settings else None)) == list(
            unbroken.draws(nx.to_dict_of_lists if "start" in settings else None)
        )
    stepped.clear()
    assert_same_run(run(checkpoint=path), unbroken)
    assert not stepped and list(tmp_path.iterdir()) == [path]


def test_a_long_run_saves_as_it_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "CHECKPOINT_SECONDS", 0)
    run = quick_run(steps=10**12, background=True, checkpoint=tmp_path / "run.npz")
    eventually((tmp_path / "run.npz").exists)
    assert run.status == "running"
    run.stop()


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"pow": 2}, {"steps": 51}, {"start": nx.empty_graph(8)}, {"walk": "swap"}, {"chains": 2}],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(change, tmp_path):
    path = tmp_path / "run.npz"
    quick_run(steps=50, checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(wl.DataError, match=f"another run, which differs in its {next(iter(change))}"):
        quick_run(**{"steps": 50, **change}, checkpoint=path)
    assert path.read_bytes() == saved


@pytest.mark.parametrize("live", [False, True])
def test_other_noise_is_another_run(live, tmp_path):
    def run(noise):
        if live:
            measurement = rehearsed_rows(["a"] * 50, seed=noise).noisy_count(epsilon=1)
            return wl.synthesize(measurement, **settings, walk=wl.walks.Replace(["a"], size=3))
        return wl.synthesize(triangle_target(6.0 + noise), **settings, start=ring(), engine="dataflow")

    settings = {"steps": 20, "seed": 0, "checkpoint": tmp_path / "run.npz"}
    run(0)
    saved = settings["checkpoint"].read_bytes()
    with pytest.raises(wl.DataError, match="another run"):
        run(1)
    assert settings["checkpoint"].read_bytes() == saved


def test_a_file_that_is_not_a_checkpoint_is_left_alone(tmp_path):
    path = tmp_path / "run.npz"
    quick_run(steps=50, checkpoint=path)
    good = path.read_bytes()
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], object))
    flipped = good[:400] + bytes([good[400] ^ 1]) + good[401:]
    for content in [b"", b"1 2\n", good[: len(good) // 2], flipped, (tmp_path / "pickled.npz").read_bytes()]:
        path.write_bytes(content)
        with pytest.raises(wl.DataError, match="not a checkpoint"):
            quick_run(steps=50, checkpoint=path)
        assert path.read_bytes() == content
    header = json.dumps({"format": "wpinq-lab checkpoint", "version": 3}).encode()
    np.savez(path, header=np.frombuffer(header, np.uint8))
    with pytest.raises(wl.DataError, match="format 3"):
        quick_run(steps=50, checkpoint=path)
    with pytest.raises(wl.DataError, match="not a writable folder"):
        quick_run(steps=50, checkpoint=tmp_path / "missing" / "run.npz")


def test_a_failed_write_keeps_the_last_checkpoint_and_the_run(tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    path = tmp_path / "run.npz"
    run = quick_run(steps=50, checkpoint=path)
    saved = path.read_bytes()
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.warns(RuntimeWarning, match="No space left"):
        run.extend(50)
    assert (run.status, run.steps, path.read_bytes()) == ("finished", 100, saved)
