"""One JupyterLab and one Chromium tab for all the browser tests."""

import os

import pytest

from tests.browser.lab import BROWSERS, find_browser, open_lab


# Playwright keeps an event loop running in this thread, so it must end before other tests start theirs.
@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    if find_browser() is None:
        reason = f"the browser tests need one of {', '.join(BROWSERS)} on PATH"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with open_lab(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


@pytest.fixture
def lab(tab):
    yield tab
    problems, tab.problems[:] = list(tab.problems), []
    assert problems == []
