"""Studies of node tables, arcs, communities and persons, as 0.1.0 stored them, replay and open whole."""

import shutil
from pathlib import Path

import pytest

import wpinq_lab as wl
from tests.compatibility import studies

STORED = Path(__file__).parent / "fixtures" / "e52f703"
FACTS = studies.read(STORED / "_studies.json") | studies.read(STORED / "_studies.no-avx512.json")
RUNS = studies.read(STORED / "_runs.json")

# A later version may have more to say about the same program. It may not charge or answer differently.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("label", [*studies.STUDIES, *(f"{n}.no-avx512" for n in studies.WITHOUT_AVX512)])
def test_a_study_replays_for_free_with_the_same_values(label, tmp_path):
    ledger = shutil.copyfile(STORED / f"{label}.sqlite", tmp_path / "study.ledger")
    _, now = studies.run_study(label.partition(".")[0], ledger, tmp_path)
    for what in ("spent", "release", "shown"):
        assert now[what] == FACTS[label][what], what


@pytest.mark.parametrize("name", studies.STUDIES)
def test_a_ledger_opens_whole_without_its_data(name, tmp_path):
    session = wl.Session(shutil.copyfile(STORED / f"{name}.sqlite", tmp_path / "study.ledger"))
    spent = FACTS[name]["spent"]
    assert {source: session.spent(source) for source in set(session.history.source)} == spent
    assert all(source in session.statement() for source in spent)


@pytest.mark.parametrize("name", studies.STUDIES)
def test_a_release_opens_whole_and_saves_again(name, tmp_path):
    wl.Release.load(STORED / f"{name}.json").save(tmp_path / "again.json")
    for release in map(wl.Release.load, (STORED / f"{name}.json", tmp_path / "again.json")):
        assert studies.values(release) == FACTS[name]["release"]
        assert release.cost == pytest.approx(FACTS[name]["cost"])
        assert release.spent == pytest.approx(FACTS[name]["spent on the release"])


@pytest.mark.parametrize("name", studies.FITTED)
def test_a_finished_default_run_gives_its_graph_and_goes_on(name, tmp_path):
    run = studies.fit(STORED / f"{name}.json", shutil.copy(STORED / f"{name}-finished.npz", tmp_path))
    assert run.steps == RUNS[name]["steps"]
    assert studies.graph_of(run) == RUNS[name]["graph"]
    assert run.extend(100).steps == RUNS[name]["steps"] + 100


@pytest.mark.parametrize("name", studies.FITTED)
def test_a_stopped_default_run_resumes_to_its_end(name, tmp_path):
    run = studies.fit(STORED / f"{name}.json", shutil.copy(STORED / f"{name}-paused.npz", tmp_path))
    assert run.status == "finished" and run.steps > RUNS[name]["paused at"]
    assert RUNS[name]["first misfit"] in run.trace.misfit.tolist()
    assert run.graph.number_of_edges() == len(RUNS[name]["graph"]["edges"])
