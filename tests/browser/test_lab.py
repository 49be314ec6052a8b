"""The widgets in a real JupyterLab. Every test also fails on a console error or an outside request."""

import json
import re
import subprocess
import sys

import networkx as nx
import pytest
from playwright.sync_api import expect

import wpinq_lab as wl
from tests.notebook.helpers import TRIANGLES

pytestmark = pytest.mark.xdist_group("browser")

SETUP = """\
%load_ext wpinq_lab
import networkx as nx, wpinq_lab as wl
session = wl.Session.rehearsal(seed=0)
edges = session.protect_graph(nx.karate_club_graph(), budget=12, weight=False)
release = wl.measure_graph(edges, spend=10)"""
ENDLESS = "steps=10**12, seed=0"
# ipywidgets throws this on opening any notebook with no kernel, even an empty one.
IPYWIDGETS_ERROR = r"TypeError: .* null \(reading 'kernel'\)\n.*@jupyter-widgets/jupyterlab-manager/"
RECORD_FRAMES = """() => {
    window.seen = { charts: new Set(), graphs: new Set(), words: new Set() };
    new MutationObserver(() => {
        const trace = [...document.querySelectorAll(".wl-trace")].at(-1);
        if (!trace?.textContent.includes("watched")) return;
        seen.charts.add(trace.querySelector(".wl-chart")?.innerHTML);
        seen.graphs.add(trace.querySelector(".wl-films img")?.src);
        seen.words.add(trace.querySelectorAll(".wl-status strong")[1].textContent);
    }).observe(document.body, { childList: true, subtree: true });
}"""


@pytest.fixture(scope="module")
def shared_notebook(tab):
    tab.create("shared.ipynb", SETUP)
    tab.run(0)


@pytest.fixture
def work(lab, shared_notebook):
    lab.open("shared.ipynb")
    yield lab
    # A test that fails may leave an endless run, which would hold up all the others.
    if lab.page.evaluate("panel.content.widgets.some(cell => cell.model.executionState === 'running')"):
        lab.page.evaluate("panel.sessionContext.session.kernel.interrupt()")


def wait_for_growth(output):
    expect(status(output)).to_contain_text("Running at step")
    expect(status(output)).not_to_have_text(status(output).text_content())
    expect(output.locator(".wl-chart .wl-line").first).to_be_attached()


def status(output):
    return output.locator(".wl-status")


def expect_pictures(output, count):
    expect(output.locator("img:visible")).to_have_count(count)
    for image in output.locator("img:visible").element_handles():
        output.page.wait_for_function("image => image.naturalWidth > 0", arg=image)


def test_clicking_a_plan_node_and_removing_an_edge(work):
    output = work.run(f"%%wpinq\n{TRIANGLES}")
    inspector = output.locator(".wl-inspector")
    output.get_by_role("button", name="join").click()
    expect(inspector).to_contain_text("1/(2 d_b)")
    expect(inspector).to_contain_text("compiled")
    expect(inspector).to_contain_text("1,212 records of total weight 78")  # the sum of d², and of d / 2
    expect(output.locator("img")).to_be_hidden()

    work.page.keyboard.press("ArrowDown")
    expect(output.get_by_role("button", name="paths = where")).to_be_focused()
    expect(inspector).to_contain_text("1,056 records")
    output.get_by_label("The edge to remove").fill("0, 33")
    work.page.keyboard.press("Enter")
    expect(output.get_by_role("status")).to_contain_text("is not in the protected data")
    output.get_by_label("The edge to remove").fill("0, 1")
    work.page.keyboard.press("Enter")
    expect(output.locator(".wl-change").first).to_have_text("Δ 2")
    expect(inspector).to_contain_text("Changed by the removal")


def test_a_large_plan_zooms_and_pans(work):
    output = work.run("wl.queries.motif(edges, nx.complete_graph(5))")
    viewport, picture = output.locator(".wl-viewport"), output.locator(".wl-viewport > svg")
    expect(picture).to_have_attribute("style", re.compile("width"))
    before = picture.bounding_box()["width"]
    for _ in range(4):
        output.get_by_role("button", name="Zoom in").press("Enter")
    assert picture.bounding_box()["width"] == pytest.approx(before * 1.25**4, abs=3)

    viewport.evaluate("view => view.scrollTo(0, 0)")
    viewport.hover(position={"x": 8, "y": 300})
    frame = viewport.bounding_box()
    work.page.mouse.down()
    work.page.mouse.move(frame["x"] + 8, frame["y"] + 200, steps=2)
    work.page.mouse.up()
    assert viewport.evaluate("view => view.scrollTop") == pytest.approx(100, abs=2)

    output.get_by_role("button", name="Fit the whole plan").click()
    assert viewport.evaluate("v => v.scrollWidth <= v.clientWidth && v.scrollHeight <= v.clientHeight")


def test_the_budget_moves_and_the_slider_spends_nothing(work):
    output = work.run("rows = session.protect(list('abc'), budget=1)\nwl.notebook.budget(rows.concat(rows))")
    live = output.locator(".wl-budget")
    expect(live).to_contain_text("rows: 1 left of 1")
    output.get_by_label("epsilon").press("ArrowRight")
    expect(live).to_contain_text("error ± 20 (95%)")
    expect(live).to_contain_text("takes 0.3 from 'rows' and leaves 0.7")
    assert work.value("session.spent('rows')") == "0.0"

    work.run("%%wpinq --spend 0.75 --name letters\nrows")
    expect(live).to_contain_text("rows: 0.25 left of 1")
    expect(live).to_contain_text("letters")
    expect(live).to_contain_text("does not fit: 0.25 is left")


def test_pause_resume_and_stop_while_the_cell_awaits(work):
    output = work.start(work.add(f"run = wl.synthesize(release, {ENDLESS}, background=True)\nawait run"))
    wait_for_growth(output)
    expect(output.locator(".wl-chart").first).to_contain_text("true: 45")
    output.get_by_role("button", name="Pause").press("Enter")
    expect(status(output)).to_contain_text("Paused")
    expect(output.get_by_role("button", name="Resume")).to_be_focused()
    work.page.keyboard.press("Space")
    expect(status(output)).to_contain_text("Running")
    wait_for_growth(output)
    output.get_by_role("button", name="Stop").click()
    work.wait_for_cell()
    expect(status(output)).to_contain_text(f"Stopped after {int(work.value('run.steps')):,} steps")
    expect(output.get_by_role("button", name="Stop")).to_be_hidden()
    expect(output).to_contain_text("mean residual")


@pytest.mark.parametrize("waiting", [")", ", background=True)\nawait run"], ids=["blocking", "awaiting"])
def test_an_interrupt_stops_run_all_and_the_run_can_go_on(work, waiting):
    write, half = "wl.write_graph(run.graph, 'half.csv')", work.server.root / "half.csv"
    half.unlink(missing_ok=True)
    first = work.add(f"run = wl.synthesize(release, {ENDLESS}{waiting}\n{write}")
    work.add(write)
    output = work.start(first, "notebook:run-all-below")
    wait_for_growth(output)
    work.command("notebook:interrupt-kernel")
    expect(output.get_by_text("the run keeps its result")).to_have_count(1)
    work.wait_until_idle()
    expect(status(output)).to_contain_text("Interrupted")
    expect(output).not_to_contain_text("Traceback")
    steps = int(work.value("run.steps"))
    assert steps > 0 and int(work.value("run.graph.number_of_edges()")) > 50 and not half.exists()
    expect(work.run(first + 1)).to_contain_text("unfinished run")
    for shown in (work.run("run = run.extend(1000)"), output):
        expect(status(shown)).to_contain_text(f"Finished after {steps + 1000:,} steps")
        expect(shown.locator(".wl-chart")).to_have_count(4)


def test_running_a_cell_again_leaves_no_orphan(work):
    work.run("runs = []")
    cell = work.add(f"runs.append(wl.synthesize(release, {ENDLESS}, background=True))")
    work.run(cell)
    work.run(cell)
    assert work.value("[runs[0].wait().status, runs[1].status]") == "['stopped', 'running']"
    work.value("runs[1].stop()")


def test_a_run_that_finishes_after_a_reload_is_saved_as_finished(work):
    cell = work.add("run = wl.synthesize(release, steps=300_000, seed=0, background=True)\nrun.pause()")
    expect(status(work.run(cell))).to_contain_text("Paused")
    work.save()
    work.reload()
    work.open("shared.ipynb")
    output, ending = work.output(cell), "Finished after 300,000 steps"
    output.get_by_role("button", name="Resume").click()
    expect(status(output)).to_contain_text(ending)
    work.page.wait_for_function(
        "([cell, ending]) => JSON.stringify(panel.model.cells.get(cell).toJSON()).includes(ending)",
        arg=[cell, ending],
    )
    work.save()
    saved = json.loads((work.server.root / "shared.ipynb").read_text(encoding="utf-8"))
    (shown,) = saved["cells"][cell]["outputs"]
    assert ending in "".join(shown["data"]["text/plain"])
    assert "".join(shown["data"]["text/html"]).count("<img") == 5


def test_a_default_run_is_seen_to_move_and_can_be_replayed(work):
    work.run(
        "graph = nx.powerlaw_cluster_graph(20_000, 6, 0.7, seed=0)\n"
        "large = wl.Session.rehearsal(seed=0).protect_graph(graph, budget=2)\n"
        "measured = wl.measure_graph(large, spend=1.4)"
    )
    work.page.evaluate(RECORD_FRAMES)
    output = work.run("watched = wl.synthesize(measured, seed=0, name='watched')")
    expect(status(output)).to_contain_text("Finished")
    assert work.page.evaluate("Math.min(seen.charts.size, seen.graphs.size)") >= 4
    assert "Growing" in work.page.evaluate("[...seen.words]")
    output.get_by_label("Go back through the run").press("Home")
    expect(output.locator(".wl-films")).to_contain_text("the random start")
    output.get_by_role("button", name="Replay").click()
    expect(output.locator(".wl-films")).to_contain_text("growth, trial")
    output.locator(".wl-distances button").last.click()
    expect(output.locator(".wl-dataflow .wl-node").first).to_be_visible()


def test_a_refused_run_leaves_no_bar_behind(work):
    output = work.run("wl.synthesize(release, steps=-1)")
    expect(output).to_contain_text("steps")
    expect(output.locator("progress")).to_have_count(0)


def test_markup_in_names_and_labels_stays_text(work):
    hostile = "<img src=x onerror=window.hacked=1><b>$x$</b>"
    output = work.run(
        f"name = {hostile!r}\n"
        "graph = nx.relabel_nodes(nx.cycle_graph(4), {0: name})\n"
        "odd = wl.Session.rehearsal().protect_graph(graph, budget=9, name=name)\n"
        "m = odd.noisy_count(epsilon=1, name=name)\n"
        "display(odd.where(lambda e: e.src == name), wl.privacy.session_of(odd),"
        " wl.notebook.values(m, [name]))\n"
        "for seed in (0, 1): wl.synthesize([m], start=graph, steps=9, seed=seed, name=name)"
    )
    output.get_by_role("button", name="where").click()
    expect(output.locator(".wl-records")).to_contain_text(hostile)
    expect(output.locator(".wl-budget")).to_contain_text(hostile)
    expect(output.locator(".wl-chart").first).to_contain_text("<img")
    expect(output.locator(".wl-distances")).to_contain_text(hostile)
    assert output.locator("img[src=x], b, mjx-container").count() == 0
    assert work.page.evaluate("window.hacked") is None


def test_restart_and_run_all_then_save_and_reopen_with_no_kernel(lab):
    run = "run = wl.synthesize(release, steps=20_000, seed=0)"
    lab.create("saved.ipynb", SETUP, f"%%wpinq\n{TRIANGLES}", "%wpinq budget", run, "print('the end')")
    lab.run(0)
    expect(lab.run(1).locator(".wl-dataflow")).to_be_visible()
    lab.command("runmenu:restart-and-run-all")
    lab.page.get_by_role("button", name="Confirm Kernel Restart").click()
    expect(lab.output(4)).to_contain_text("the end")
    lab.output(1).get_by_role("button", name="join").click()
    expect(lab.output(1).locator(".wl-inspector")).to_contain_text("1,212 records")
    expect(lab.output(2).locator(".wl-budget")).to_contain_text("2 left of 12")
    expect(lab.output(3).locator(".wl-chart")).to_have_count(4)
    lab.close()

    path = lab.server.root / "saved.ipynb"
    assert path.stat().st_size < 500_000 and "jupyter.widget" not in path.read_text(encoding="utf-8")
    untrusted = json.loads(path.read_text(encoding="utf-8"))
    untrusted["cells"][4]["source"] = "# changed, so its signature no longer holds"
    (lab.server.root / "mailed.ipynb").write_text(json.dumps(untrusted), encoding="utf-8")
    assert lab.problems == []
    for name in ("saved.ipynb", "mailed.ipynb"):
        lab.open(name, kernel=False)
        expect_pictures(lab.output(1), 1)
        expect_pictures(lab.output(3), 5)
        expect(lab.output(3)).to_contain_text("Finished after 20,000 steps")
    lab.problems[:] = [problem for problem in lab.problems if not re.match(IPYWIDGETS_ERROR, problem)]

    command = [sys.executable, "-m", "nbconvert", "--to=html", "--template=basic", "--stdout", path]
    exported = lab.page.context.browser.new_page(java_script_enabled=False, offline=True)
    exported.set_content(subprocess.run(command, capture_output=True, check=True).stdout.decode())
    expect(exported.get_by_alt_text(re.compile("^Dataflow: .*intersect"))).to_be_visible()
    expect(exported.get_by_alt_text(re.compile("^Chart: "))).to_have_count(4)
    exported.close()


def test_a_widget_outlives_its_tab_but_gives_way_to_its_picture_when_the_kernel_goes(lab):
    lab.create("gone.ipynb", "import wpinq_lab as wl\nsession = wl.Session()\nsession.protect(['a'], 1)")
    output = lab.run(0)
    expect(output.locator(".wl-dataflow")).to_be_visible()
    expect(output.locator(".wl-removal")).to_have_count(0)
    lab.save()
    lab.page.evaluate("panel.dispose()")
    lab.open("gone.ipynb")
    output = lab.output(0)
    lab.value("session.raise_budget('rows', to=7)")
    expect(output.locator(".wl-dataflow")).to_contain_text("leaves 6.9")
    lab.page.evaluate("panel.sessionContext.restartKernel()")
    expect_pictures(output, 1)
    lab.wait_until_idle()
    lab.close()


SCHOOL_FILES = """\
import networkx as nx, pandas as pd, wpinq_lab as wl
school = wl.datasets.school()
nx.to_pandas_edgelist(school).to_csv("ties.csv", index=False)
pd.DataFrame.from_dict(dict(school.nodes), orient="index").to_csv("people.csv", index_label="id")"""
SCHOOL_JOB = """\
pupils = wl.Session().protect_graph("ties.csv", nodes="people.csv", budget=2)
run = wl.synthesize(wl.measure_graph(pupils, spend=1.4, keep=["grade", "gender"]))
wl.write_graph(run.graph, "school.graphml")
run"""


def test_a_school_goes_from_two_tables_to_graphml(work):
    """The noise is private. An error of 0.1 in the homophily is over twenty standard errors."""
    work.run(SCHOOL_FILES)
    output = work.run(SCHOOL_JOB)
    homophily_chart = output.locator(".wl-chart").filter(has_text="Homophily of grade").first
    expect(homophily_chart.locator(".wl-line").first).to_be_attached()
    expect(homophily_chart).to_contain_text("synthetic: 0.5")
    for name in (
        "Heat map: Mixing by grade: measured",
        "Mixing by gender: synthetic",
        "Drawing: The synthetic",
    ):
        expect(output.get_by_role("img", name=name)).to_be_visible()
    made = nx.read_graphml(work.server.root / "school.graphml")
    homophily = [
        nx.attribute_assortativity_coefficient(each, "grade") for each in (made, wl.datasets.school())
    ]
    assert len(made) == 585 and homophily[0] == pytest.approx(homophily[1], abs=0.1)
