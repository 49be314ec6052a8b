"""One JupyterLab and one Chromium tab for all the browser tests."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.lab import Lab, serve

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    browser = next(filter(None, map(shutil.which, BROWSERS)), None)
    if browser is None:
        reason = f"the browser tests need one of {', '.join(BROWSERS)} on PATH"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with serve(tmp_path_factory.mktemp("lab")) as server, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=["--no-sandbox"])
        yield Lab(chromium.new_page(viewport={"width": 1200, "height": 1400}), server)
        chromium.close()


@pytest.fixture
def lab(tab):
    yield tab
    problems, tab.problems[:] = list(tab.problems), []
    assert problems == []
