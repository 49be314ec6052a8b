"""Given the same noisy values, nothing that a notebook shows tells two neighbouring secrets apart."""

import json
import re
import warnings

import networkx as nx
import pytest

from tests.notebook.helpers import TRIANGLES
from tests.notebook.test_trace import wait_for_boards
from wpinq_lab.notebook.queries import plan_view
from wpinq_lab.notebook.rehearsal.probe import Probe
from wpinq_lab.privacy.curator.noise import PrivateNoise, RehearsalNoise

CELLS = [
    "session = wl.Session()\nedges = session.protect_graph(secret, budget=100)\nsession",
    "edges",
    f"%%wpinq --name tbi\n{TRIANGLES}",
    "%wpinq budget tbi",
    "%%wpinq --epsilon 0.5 --name m\ntbi",
    "%%wpinq --epsilon 0.5 --name by_node\nedges.select(lambda e: e.src + 1)",
    "wl.notebook.values(by_node, [1, 34, 'stranger'])",
    "wl.notebook.plan(tbi, without=(33, 'stranger'))",
    "%%wpinq --epsilon 1000\ntbi",
    "release = wl.measure_graph(edges, spend=20, recipe='tbi')\nrelease",
    "release.measurements[0]",
    "wl.notebook.degrees(release)",
    "wl.synthesize(release, steps=300, seed=0)",
    "wl.synthesize([m], start=nx.cycle_graph(9), steps=50, seed=0, engine='dataflow')",
    "%wpinq history",
]


@pytest.fixture
def same_noisy_values(monkeypatch):
    """Every measurement comes out as it first did, which either secret could have produced."""
    first, noise = {}, RehearsalNoise(0)

    def add_laplace(self, values, scale, stream, keys):
        drawn = noise.add_laplace(values, scale, "", keys)
        return [first.setdefault((scale, len(keys), key), v) for key, v in zip(keys, drawn, strict=True)]

    monkeypatch.setattr(PrivateNoise, "add_laplace", add_laplace)


def everything_visible(notebook, secret, cells, capsys):
    notebook.shell.reset()
    notebook.run("import networkx as nx, wpinq_lab as wl")
    notebook.names["secret"] = secret
    notebook.in_lab = True
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        outputs = [notebook.attempt(cell) for cell in cells]
    wait_for_boards()
    widgets = [widget for shown in outputs for widget in shown.widgets]
    for widget in widgets:
        if hasattr(widget, "operators"):  # what a rehearsal's controls would send
            widget.answer({"remove": "(0, 1)"})
            widget.answer({"inspect": 0})
    visible = {
        "outputs": [(shown.bundles, shown.tracebacks) for shown in outputs],
        "widgets": [widget.get_state() for widget in widgets],
        "warnings": [str(each.message) for each in warned if each.category is UserWarning],
        "streams": capsys.readouterr(),
    }
    random_names = r"wl-[0-9a-f]{32}|IPY_MODEL_[0-9a-f]{32}"
    return json.loads(re.sub(random_names, "", json.dumps(visible)))


def neighbours():
    """The extra edge brings a new node, a new largest degree, and a record on which a function fails."""
    graph = nx.Graph(nx.karate_club_graph().edges)
    return graph, nx.Graph([(33, "stranger"), *graph.edges])


def test_neighbouring_secrets_look_the_same(notebook, same_noisy_values, capsys, monkeypatch):
    monkeypatch.setattr("wpinq_lab.notebook.runs.trace_record._REST_PER_FRAME", 0)  # or the clock picks them
    one, other = (everything_visible(notebook, secret, CELLS, capsys) for secret in neighbours())
    assert one == other
    assert len(one["widgets"]) == 6
    assert [index for index, (_, errors) in enumerate(one["outputs"]) if errors] == [7, 8]
    assert all(bundles or errors for bundles, errors in one["outputs"])


def test_the_comparison_catches_a_planted_leak(notebook, same_noisy_values, capsys, monkeypatch):
    secrets = []
    monkeypatch.setattr("wpinq_lab.privacy.curator.curator.Curator.true_data", lambda self, name: secrets[-1])
    monkeypatch.setattr(plan_view, "_probe", lambda dataset, without: Probe(dataset))
    seen = []
    for graph in neighbours():
        secrets.append({arc: 1.0 for a, b in graph.edges for arc in ((a, b), (b, a))})
        seen.append(everything_visible(notebook, graph, CELLS[:2], capsys))
    assert seen[0]["widgets"] != seen[1]["widgets"]
