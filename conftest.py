"""Fixtures for the tests and for the examples in docstrings."""

import doctest
import pydoc
import signal
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import settings

import wpinq_lab as wl

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def shared():
    """The folder of real graphs that sits beside the checkout."""
    folder = Path(__file__).parent.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real graphs are not in a folder named 'shared' beside the checkout")
    return folder


@pytest.fixture
def interruptible():
    """Lets Ctrl-C through, which a process started by `nohup` or `&` ignores."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    """Examples have `wl` and `nx` at hand, and write their files to a scratch folder."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    doctest_namespace.update(wl=wl, nx=nx)
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    # A class can set the scene once for the examples of all its members.
    owner = pydoc.locate(request.node.name.rpartition(".")[0])
    if isinstance(owner, type) and "The examples below" in (owner.__doc__ or ""):
        request.node.dtest.globs.update(doctest_namespace)
        exec(doctest.script_from_examples(owner.__doc__), request.node.dtest.globs)
