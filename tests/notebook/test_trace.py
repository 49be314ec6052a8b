import gc
import re
import threading
import weakref

import numpy as np
import pytest

from wpinq_lab.notebook.runs.trace_record import record_of
from wpinq_lab.notebook.runs.trace_view import Scene

ENDLESS = "run = wl.synthesize(release, steps=10**12, background=True)"


@pytest.fixture
def measured(rehearsal):
    rehearsal.run("release = wl.measure_graph(edges, spend=10)")
    return rehearsal


def wait_for_boards():
    for thread in threading.enumerate():
        if thread.name == "wpinq-display":
            thread.join()


def test_a_batch_run_shows_one_repeatable_picture_and_no_widget(measured):
    cell = "for seed in (0, 1): wl.synthesize(release, steps=2000, seed=seed, name=f'seed {seed}')"
    first, second = measured.run(cell), measured.run(cell)
    assert first.bundles == second.bundles and len(first.bundles) == 1 and not first.widgets
    assert {"seed 0", "seed 1"} <= {label.partition(":")[0] for label in first.labels}


@pytest.mark.parametrize("in_lab", [False, True])
def test_a_run_that_ends_its_cell_shows_its_trace_once(measured, in_lab):
    measured.in_lab = in_lab
    shown = measured.run("run = wl.synthesize(release, steps=2000, seed=0)\nrun")
    assert [bundle["text/plain"].split()[0] for bundle in shown.bundles] == ["Synthesis", "Report"]
    assert "Finished after 2,000 steps" in shown.text
    later = measured.run("run").text
    assert later.count("Synthesis") == later.count("Report") == 1


def test_saved_output_never_refers_to_a_widget(measured):
    measured.in_lab = True
    for cell in ("edges", "session", ENDLESS):
        (bundle,) = measured.run(cell).bundles
        assert set(bundle) == {"text/plain", "text/html"}


@pytest.mark.parametrize("again", [{"cell": "a"}, {"cell": "b", "deleted": ["a"]}])
def test_running_again_or_deleting_the_cell_stops_its_chain(measured, again):
    measured.in_lab = True
    (widget,) = measured.run(ENDLESS, cell="a").widgets
    run = measured.names["run"]
    measured.run("1", cell="other")
    assert run.status == "running"
    measured.run("1", **again)
    assert run.wait(timeout=120).status == "stopped" and widget.comm is None


def test_the_saved_picture_keeps_up_with_a_long_run(measured, monkeypatch):
    monkeypatch.setattr("wpinq_lab.notebook.runs.trace_board._SAVE_SECONDS", 0)
    measured.in_lab = True
    shown = measured.run(ENDLESS)
    for _ in range(1200):
        if "Running" in shown.text:
            break
        measured.names["run"].wait(timeout=0.1)
    assert len(shown.pictures) >= 4 and "Running" in shown.text


def test_an_error_in_the_background_is_shown(measured):
    measured.in_lab = True
    shown = measured.run("run = wl.synthesize(release, background=True, statistics={'x': lambda g: 1 / 0})")
    wait_for_boards()
    assert "Failed" in shown.text and "ZeroDivisionError" in shown.text
    assert "ZeroDivisionError" in shown.widgets[0].status["summary"]
    assert "ZeroDivisionError" in measured.run("run").text


def test_an_overlay_follows_runs_from_other_cells(measured):
    measured.in_lab = True
    measured.run("run = wl.synthesize(release, steps=10**12, background=True, progress=False)")
    measured.run("done = wl.synthesize(release, steps=100)")
    shown = measured.run("wl.notebook.trace(run, done)")
    assert "run 2: Finished" in shown.text and shown.widgets[0].status["controls"]
    shown.widgets[0].answer({"action": "stop"})
    wait_for_boards()
    assert "run 1: Stopped" in shown.text and not shown.widgets[0].status["controls"]


@pytest.mark.parametrize("progress", [None, False])
@pytest.mark.parametrize("view", ["run", "wl.notebook.trace(run)"])
@pytest.mark.slow
def test_no_earlier_output_is_left_behind_by_a_run_that_goes_on(measured, progress, view):
    measured.in_lab = True
    started = measured.run(f"{ENDLESS[:-1]}, progress={progress})\nrun")
    running = measured.run(view)
    measured.run("run.stop()")
    stopped = measured.run(view)
    wait_for_boards()
    measured.run("run.extend(100).wait();")
    wait_for_boards()
    for shown in (started, running, stopped):
        assert f"Finished after {measured.names['run'].steps:,} steps" in shown.text
        assert not re.search("[Rr]unning|Stopped", shown.text)


def test_a_short_run_keeps_its_swaps_in_sight_beside_a_long_one(measured):
    measured.run("runs = [wl.synthesize(release, steps=n, seed=0, progress=False) for n in (500, 50_000)]")
    chart = Scene([record_of(run) for run in measured.names["runs"]]).charts[0]
    assert [series.x[-1] for series in chart.series] == pytest.approx([0.1, 1])
    assert "√" in chart.sections[0].name


def test_a_long_run_has_a_bounded_picture_and_is_not_kept_alive_by_it(measured):
    measured.in_lab = True
    shown = measured.run("run = wl.synthesize(release, steps=200_000, seed=0)")
    run = weakref.ref(measured.names["run"])
    wait_for_boards()
    triangles, *_, rates = Scene([record_of(run())]).charts
    (series,), trace = triangles.series, run().trace
    assert (series.x[0], series.x[-1], triangles.sections[0].last) == (0, 1, 200_000)
    assert series.y[-1] == trace.triangles.iloc[-1]
    accepted = (trace.acceptance * trace.step.diff()).sum()
    assert np.dot(rates.series[0].y, np.diff(rates.series[0].x, prepend=0)) * 200_000 == pytest.approx(
        accepted
    )
    assert len("".join(shown.widgets[0].charts)) < 40_000 and len(shown.html) < 50_000
    del measured.names["run"]
    wait_for_boards()
    gc.collect()
    assert run() is None


def test_the_trace_has_the_measurements_bands_and_the_cautions_in_place_of_warnings(measured, recwarn):
    measured.in_lab = True
    shown = measured.run("run = wl.synthesize(release, steps=2000, seed=0)\ntable = wl.assess(run)")
    table, charts = measured.names["table"], Scene([record_of(measured.names["run"])]).charts
    bands = {chart.title: chart.band for chart in charts}
    for name in ("triangles", "assortativity"):
        assert bands[name.title()] == (table.low[name], table.high[name])
    assert "cannot pin down" in shown.text and not any("pin down" in str(w.message) for w in recwarn)


@pytest.mark.slow
def test_a_forecast_shows_its_progress_and_then_each_figures_spread(rehearsal, monkeypatch):
    rehearsal.in_lab, bars = True, []
    monkeypatch.setattr("wpinq_lab.notebook.frontend.progress.line", bars.append)
    shown = rehearsal.run("table = wl.forecast(nx.path_graph(30), spends=[5, 50], draws=2)\ntable")
    assert (bars[0], bars[-1]) == ("Releases measured: 0 of 4", "Runs finished: 4 of 4")
    assert len(shown.pictures) == 9 and {"a rehearsal", "interval"} <= set(shown.labels)
    low, high = sorted(rehearsal.names["table"].attrs["errors"]["edges"][5])
    assert f"{(low + high) / 2:.2%} ({low:.2%} to {high:.2%})" in shown.text
