import networkx as nx
import pytest
import scipy.io

import wpinq_lab as wl
from tests.io.helpers import edges, undirected
from wpinq_lab.io import load_graph

COUNTS = {
    "data/ca-GrQc.txt.gz": (5_241, 14_484, 81),
    "data/ca-HepTh.txt.gz": (9_875, 25_973, 65),
    "data/ca-HepPh.txt.gz": (12_006, 118_489, 491),
    "data/socfb-Caltech36.mtx": (769, 16_656, 248),
    "data/soc-Epinions1.txt.gz": (75_879, 405_740, 3_044),
    "data/facebook_combined.txt.gz": (4_039, 88_234, 1_045),
    "data/email-Enron.txt.gz": (36_692, 183_831, 1_383),
    "data/p2p-Gnutella08.txt.gz": (6_301, 20_777, 97),
    "formats/out.arenas-email": (1_133, 5_451),
    "formats/ca-netscience.mtx": (379, 914),
    "formats/soc-dolphins.mtx": (62, 159),
    "formats/moreno_oz.edges": (217, 1_839),
    "formats/quaker-edges.csv": (96, 162),
    "formats/quakers-network.graphml": (96, 162),
    "formats/football.gml": (115, 613),
    "formats/LesMiserables.gexf": (77, 254),
}


@pytest.mark.parametrize("name", COUNTS)
def test_published_counts(shared, name):
    graph, _ = load_graph(shared / name)
    expected = COUNTS[name]
    assert (len(graph.labels), len(graph.edges), graph.degrees().max())[: len(expected)] == expected


def test_edges_agree_with_other_readers(shared):
    snap = nx.read_edgelist(shared / "data/ca-GrQc.txt.gz", nodetype=int)
    assert edges(shared / "data/ca-GrQc.txt.gz") == undirected((a, b) for a, b in snap.edges if a != b)
    folder = shared / "formats"
    assert edges(folder / "football.gml") == undirected(nx.read_gml(folder / "football.gml").edges())
    quakers = undirected(nx.read_graphml(folder / "quakers-network.graphml").edges())
    assert edges(folder / "quakers-network.graphml") == edges(folder / "quaker-edges.csv") == quakers
    rows, columns = scipy.io.mmread(folder / "soc-dolphins.mtx").nonzero()
    assert edges(folder / "soc-dolphins.mtx") == undirected(zip(rows + 1, columns + 1, strict=True))


def test_gexf_labels_on_request(shared):
    graph = wl.read_graph(shared / "formats/LesMiserables.gexf", labels="label", quiet=True)
    assert graph.degree["Valjean"] == 36
