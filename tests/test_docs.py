"""The examples in the README, the manual and the docstrings are tests, and no public name lacks one."""

import doctest
import inspect
import re
from pathlib import Path

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from tools import write_reference as reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def shell(tmp_path, monkeypatch, same_draws):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    return InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run(page, shell):
    for kind, code in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            assert shell.run_cell(code).success, code
        else:
            examples = doctest.DocTestParser().get_doctest(code, shell.user_ns, page.name, str(page), 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            assert not runner.run(examples, clear_globs=False).failed
            shell.user_ns.update(examples.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_public_name_has_an_example():
    found = {name: member for name, member in reference.public_names() if not inspect.ismodule(member)}
    assert "wl.Dataset.join" in found
    assert [name for name, member in found.items() if ">>>" not in reference.docstring(member)] == []


def test_the_reference_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run: make reference"
