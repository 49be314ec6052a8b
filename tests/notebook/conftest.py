import threading

import networkx as nx
import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import wpinq_lab as wl
from tests.notebook.helpers import Notebook
from wpinq_lab.notebook.frontend import cells
from wpinq_lab.synthesis.running.watching import set_watcher_factory


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """A shell with the extension loaded, whose cells seem to come from a batch run."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    InteractiveShell.clear_instance()  # An example in the docs may have left one.
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}), user_ns={})
    shell.user_ns.update(wl=wl, nx=nx)
    yield Notebook(shell)
    for cell in cells._latest.values():
        cells._call_all(cell.when_replaced)
    cells._latest.clear()
    # A display that is updated after the shell has gone would make a new one.
    for thread in [thread for thread in threading.enumerate() if thread.name == "wpinq-display"]:
        thread.join()
    set_watcher_factory(None)
    del wl.WpinqError._render_traceback_
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


@pytest.fixture
def rehearsal(notebook):
    notebook.run(
        "session = wl.Session.rehearsal(seed=0)\n"
        "edges = session.protect_graph(nx.karate_club_graph(), budget=10)"
    )
    return notebook
