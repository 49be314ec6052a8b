import gzip
import hashlib
import threading
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import networkx as nx
import numpy as np
import pytest

import wpinq_lab as wl
from wpinq_lab.datasets.shuffle import shuffle_edges
from wpinq_lab.io import load_graph


def triangles(graph):
    return sum(nx.triangles(graph).values()) // 3


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """A folder served on loopback in place of SNAP, with an empty cache. Yields it and the requests made."""
    folder, requests = tmp_path / "served", []
    folder.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            requests.append(self.path)

    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("WPINQ_LAB_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("WPINQ_LAB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("WPINQ_LAB_DATA", raising=False)
    yield folder, requests
    server.shutdown()
    server.server_close()


def test_the_sample_is_generated_clustered_and_fixed():
    graph = wl.datasets.sample()
    assert "generated" in graph.name and len(graph) == 3000
    assert triangles(graph) > 20 * triangles(wl.datasets.shuffled(graph, seed=0))
    assert nx.degree_assortativity_coefficient(graph) > 0.2
    # The tutorials' saved outputs rest on these very edges.
    assert hashlib.sha256(repr(sorted(graph.edges)).encode()).hexdigest()[:16] == "59ed661eedff802a"


def test_the_school_is_generated_mixes_by_group_and_is_fixed():
    graph = wl.datasets.school()
    assert "generated" in graph.name and nx.utils.graphs_equal(graph, wl.datasets.load("school"))
    for attribute in ("grade", "homeroom", "gender"):
        assert nx.attribute_assortativity_coefficient(graph, attribute) > 0.2
    assert triangles(graph) > 2 * triangles(wl.datasets.shuffled(graph, seed=0))
    assert hashlib.sha256(repr(sorted(graph.edges)).encode()).hexdigest()[:16] == "dd900be8c1b7d390"


def test_the_small_networks_need_no_network(mirror):
    sizes = [wl.datasets.load(name).number_of_edges() for name in wl.datasets.names()[1:5]]
    assert sizes == [78, 254, 20, 89] and not mirror[1]


def test_a_data_folder_comes_first(shared, monkeypatch, mirror):
    monkeypatch.setenv("WPINQ_LAB_DATA", str(shared / "data"))
    assert wl.datasets.load("ca-grqc", download=True).number_of_edges() == 14_484
    assert len(wl.datasets.load("socfb-Caltech36")) == 769 and not mirror[1]


def test_a_download_is_made_on_request_and_once(mirror):
    folder, requests = mirror
    ring = [(a, (a + step) % 5241) for step in (1, 2, 3) for a in range(5241)][:14_484]
    (folder / "ca-GrQc.txt.gz").write_bytes(gzip.compress("".join(f"{a}\t{b}\n" for a, b in ring).encode()))
    with pytest.raises(wl.DataError, match="download=True.*WPINQ_LAB_DATA"):
        wl.datasets.load("ca-GrQc")
    assert not requests
    assert wl.datasets.load("ca-GrQc", download=True).has_edge(0, 1)
    assert wl.datasets.load("ca-GrQc").has_edge(0, 1)
    assert requests == ["/ca-GrQc.txt.gz"]


@pytest.mark.parametrize("served", [None, b"<html>Sign in</html>", gzip.compress(b"1 2\n", mtime=0)])
def test_a_failed_download_is_not_cached(mirror, tmp_path, served):
    if served:
        (mirror[0] / "ca-GrQc.txt.gz").write_bytes(served)
    with pytest.raises(wl.DataError, match="Could not download"):
        wl.datasets.load("ca-GrQc", download=True)
    assert not list(tmp_path.glob("cache/*"))


def test_an_unknown_name_lists_the_known():
    with pytest.raises(wl.DataError, match="karate"):
        wl.datasets.load("judo")


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.gnm_random_graph(60, 40, seed=0, directed=True),
        nx.barabasi_albert_graph(1000, 4, seed=0),
        nx.complete_graph(5),
        nx.path_graph(2),
        nx.empty_graph(2),
    ],
    ids=str,
)
def test_a_shuffle_keeps_every_degree_and_repeats_from_its_seed(graph):
    before = list(graph.edges)
    twin = wl.datasets.shuffled(graph, seed=1)
    assert dict(twin.degree) == dict(graph.degree) and nx.number_of_selfloops(twin) == 0
    assert not graph.is_directed() or dict(twin.in_degree) == dict(graph.in_degree)
    assert twin.edges == wl.datasets.shuffled(graph, seed=1).edges and list(graph.edges) == before


@pytest.mark.slow
def test_a_shuffle_reaches_each_matching_equally_often():
    """Three outcomes in 150 draws: a fair shuffle leaves 25 to 75 with probability under 1 in 10,000."""
    graph, rng = load_graph([(0, 1), (2, 3)])[0], np.random.default_rng(0)
    counts = Counter(tuple(shuffle_edges(graph, rng).pairs()) for _ in range(150))
    assert len(counts) == 3 and all(25 <= count <= 75 for count in counts.values())
