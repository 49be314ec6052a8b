"""What a reader is sent, in Firefox and in both themes: a saved notebook, and a report on a phone."""

import io
from pathlib import Path

import nbformat
import numpy as np
import pytest
from PIL import Image

import wpinq_lab as wl
from tests.browser.firefox import COLOUR_SCHEMES, find_firefox, open_firefox
from tests.browser.lab import serve

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.skipif(find_firefox() is None, reason="Firefox is not on PATH"),
]

QUICK_START = Path(__file__).parents[2] / "notebooks" / "00-quick-start.ipynb"
CHART = 'img[alt^="Chart: "]'
ALL_DRAWN = "[...document.querySelectorAll('img[src^=data]')].every((image) => image.naturalWidth > 0)"
PHONE = 360


@pytest.fixture(scope="module", params=COLOUR_SCHEMES)
def theme(request):
    return request.param


@pytest.fixture(scope="module")
def firefox(theme, tmp_path_factory):
    with open_firefox(tmp_path_factory.mktemp("firefox") / "profile", theme) as browser:
        yield browser


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("lab")) as running:
        notebook = nbformat.read(QUICK_START, as_version=4)
        notebook.cells = [cell for cell in notebook.cells if cell.source.startswith("run = wl.synthesize")]
        nbformat.write(notebook, running.root / "saved.ipynb")
        yield running


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    edges = wl.Session.rehearsal(seed=0).protect_graph(wl.datasets.school(), nodes=True, budget=0.3)
    run = wl.synthesize(wl.measure_graph(edges, spend=0.3, keep=["grade"]), steps=0, seed=0, background=True)
    path = tmp_path_factory.mktemp("report") / "report.html"
    with pytest.warns(UserWarning):  # So the table has its verdicts, and is at its widest.
        run.wait()
    wl.notebook.report(run).save(path)
    return path


def expect_legible(firefox, selector, theme):
    """It is on the theme's paper, and has marks that stand out from that."""
    shades = np.asarray(Image.open(io.BytesIO(firefox.screenshot(selector))).convert("L"), float)
    paper = np.median(shades)
    assert paper < 50 if theme == "dark" else paper > 230
    assert np.mean(abs(shades - paper) > 100) > 0.002


def test_a_saved_notebook_shows_its_run(firefox, server, theme):
    firefox.visit(f"{server.url}/lab/tree/saved.ipynb?token={server.token}", width=1200, height=1400)
    firefox.wait_for(f"document.querySelector('{CHART}') && !document.getElementById('jupyterlab-splash')")
    firefox.wait_for(
        f"document.body.dataset.jpThemeLight === '{str(theme == 'light').lower()}' && {ALL_DRAWN}"
    )
    assert "Finished after" in firefox.evaluate("document.querySelector('.wl-card').innerText")
    for selector in (CHART, 'img[alt^="A dot for each tie"]', ".wl-card"):
        expect_legible(firefox, selector, theme)


def test_a_report_fits_a_phone(firefox, report, theme):
    firefox.visit(report.as_uri(), width=PHONE)
    assert firefox.evaluate(ALL_DRAWN)
    assert firefox.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert firefox.evaluate("document.querySelector('table').getBoundingClientRect().right") <= PHONE
    for selector in (CHART, 'img[alt^="Drawing"]', "table"):
        expect_legible(firefox, selector, theme)
