"""What users wrote and stored with a released version keeps working. The fixtures are never remade."""

import json
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest

import wpinq_lab as wl
from tests.compatibility import hubs, programs

FIXTURES = Path(__file__).parent / "fixtures"
# Users get these from the library, and never construct one.
NOT_CONSTRUCTED = {"wl.Dataset", "wl.Measurement", "wl.Run"}
of_every_release = pytest.mark.parametrize("stored", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)

pytestmark = pytest.mark.filterwarnings("ignore:Synthesis cannot fit 'low'")


@pytest.fixture
def stored():
    """The release files and checkpoints of the next release are in test_studies.py."""
    return FIXTURES / "4c21221"


@pytest.fixture
def facts(stored):
    return json.loads((stored / "_facts.json").read_text())


@of_every_release
@pytest.mark.filterwarnings("ignore:.* cannot be a key|group_by is not a|This join with a public")
def test_a_notebook_replays_for_free_with_the_same_values(stored, facts, tmp_path):
    shown, spent, _ = programs.notebook(shutil.copyfile(stored / "ledger.sqlite", tmp_path / "study.ledger"))
    assert spent == facts["spent"]
    assert shown == facts["shown"]


def test_a_recipe_that_has_changed_replays_as_it_was(stored, tmp_path):
    def values(release):
        return {name: release[name].over().value.tolist() for name in release}

    release, session, edges = hubs.notebook(shutil.copyfile(stored / "hubs.sqlite", tmp_path / "study"))
    assert values(release) == values(wl.Release.load(stored / "hubs.json")) and session.spent("edges") == 5
    assert set(release) - set(wl.measure_graph(edges, 5, "layers", fresh=True)) == {"triangle_layers"}
    assert values(wl.measure_graph(edges, spend=5)) == values(release)


def test_releases_open_whole(stored, facts, tmp_path):
    for label, was in facts["releases"].items():
        wl.Release.load(stored / f"{label}.json").save(tmp_path / "again.json")
        for release in map(wl.Release.load, (stored / f"{label}.json", tmp_path / "again.json")):
            assert {name: release[name].over().value.tolist() for name in release} == was["values"]
            assert release.cost == pytest.approx(was["cost"])
            assert (None if release.degrees is None else release.degrees.tolist()) == was["degrees"]


@pytest.mark.parametrize("name", programs.fits())
def test_a_finished_checkpoint_gives_its_data_and_goes_on(name, stored, facts, tmp_path):
    shutil.copy(stored / f"{name}-finished.npz", tmp_path)
    run = programs.fit(name, stored, tmp_path, finished=True)
    assert programs.records_of(run) == facts["finished"][name]
    assert run.extend(100).steps == 400


@pytest.mark.parametrize("name", programs.fits())
def test_an_unfinished_checkpoint_resumes_where_it_stopped(name, stored, facts, tmp_path):
    shutil.copy(stored / f"{name}-paused.npz", tmp_path)
    was, run = facts["paused"][name], programs.fit(name, stored, tmp_path, finished=False)
    while (steps := run.steps) <= was["steps"] and run.status == "running":
        assert steps in (0, was["steps"])
        time.sleep(0.001)
    run.stop()
    assert run.error is None and run.steps > was["steps"]
    assert run.trace.misfit[0] == was["misfits"][0]


@of_every_release
def test_every_public_name_parameter_and_flag_is_still_there(stored):
    now = programs.surface()
    for name, before in json.loads((stored / "_surface.json").read_text()).items():
        assert name in now
        if before and name not in NOT_CONSTRUCTED:
            assert takes_every_call_of(now[name], before), (name, before, now[name])


def test_leaving_directed_unsaid_reads_what_the_old_default_did():
    session = wl.Session.rehearsal()
    with pytest.warns(UserWarning, match="directions"):
        unsaid = session.protect_graph(
            pd.DataFrame({"sender": [1, 2, 3], "recipient": [2, 1, 1]}), 1, "unsaid"
        )
    assert unsaid.peek() == dict.fromkeys([(1, 2), (2, 1), (1, 3), (3, 1)], 1)


def takes_every_call_of(now, before):
    def by_position(parameters):
        return [name for name, kind, _ in parameters if kind.startswith(("POSITIONAL", "VAR_POSITIONAL"))]

    defaults = {name: default for name, _, default in now}
    # None now stands for these defaults. The tests above show that old calls read and replay as they did.
    reopened = {name for name in ("directed", "recipe") if defaults.get(name) == "None"}
    before = [(name, kind, None if name in reopened else default) for name, kind, default in before]
    known = {name for name, _, _ in before}
    return (
        by_position(now)[: len(by_position(before))] == by_position(before)
        and all(name in defaults and default in (None, defaults[name]) for name, _, default in before)
        and all(name in known or default or kind.startswith("VAR") for name, kind, default in now)
    )
