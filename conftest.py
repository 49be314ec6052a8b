"""Fixtures for the tests and for the examples in docstrings.

`make pythons` runs the language's tests without NumPy, so whatever needs it is imported where it is used.
"""

import doctest
import gc
import itertools
import pydoc
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import pytest
from hypothesis import settings

import wpinq_lab as wl

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_collection_finish():
    """Thousands of tests and their modules need not be searched for garbage so often."""
    gc.set_threshold(20_000)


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
def _no_shell_is_left():
    """An IPython shell takes over `__main__`, after which no process can be spawned, and shows later runs."""
    main = sys.modules["__main__"]
    yield
    ipython = sys.modules.get("IPython")
    if ipython and (shell := ipython.get_ipython()):
        from wpinq_lab.synthesis.running.watching import set_watcher_factory

        shell.restore_sys_module_state()
        shell.clear_instance()
        set_watcher_factory(None)
    sys.modules["__main__"] = main


@pytest.fixture
def same_draws(monkeypatch):
    """Examples are written as users would write them, with private noise and no seeds. This seeds both."""
    import numpy as np

    from wpinq_lab.privacy import session
    from wpinq_lab.privacy.curator.noise import RehearsalNoise

    seeds, default_rng = itertools.count(), np.random.default_rng
    monkeypatch.setattr(session, "PrivateNoise", lambda: RehearsalNoise(next(seeds)))
    monkeypatch.setattr(session, "secrets", SimpleNamespace(randbits=lambda bits: next(seeds)))
    monkeypatch.setattr(
        np.random, "default_rng", lambda seed=None: default_rng(next(seeds) if seed is None else seed)
    )


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    """Examples have `wl` and `nx` at hand, and write their files to a scratch folder."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    request.getfixturevalue("same_draws")
    doctest_namespace.update(wl=wl, nx=nx)
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    # A class can set the scene once for the examples of all its members.
    owner = pydoc.locate(request.node.name.rpartition(".")[0])
    if isinstance(owner, type) and "The examples below" in (owner.__doc__ or ""):
        request.node.dtest.globs.update(doctest_namespace)
        exec(doctest.script_from_examples(owner.__doc__), request.node.dtest.globs)
