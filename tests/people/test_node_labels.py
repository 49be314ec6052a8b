"""A release says when its queries depend on the nodes' labels, which no synthetic graph can follow."""

import networkx as nx
import pytest

import wpinq_lab as wl
from wpinq_lab.cli import main

GRAPH = nx.relabel_nodes(nx.gnp_random_graph(60, 0.1, seed=0), "p{}".format)
GRAPH.add_edges_from(("p1", f"p{other}") for other in range(2, 25))


def protected():
    table = {node: {"head": node == "p1"} for node in GRAPH}
    return wl.Session.rehearsal().protect_graph(GRAPH, budget=1000, nodes=table)


def total(query):
    return query.select(lambda _: "total")


def heard(query):
    return "depend on the nodes' labels" in repr(wl.Release([(query.noisy_count(spend=1), [])]))


@pytest.mark.parametrize(
    "query",
    [
        lambda edges: total(edges.where(lambda e: e.src == "p1")),
        lambda edges: total(edges.where(lambda e: e.dst in {"p1", "p2"})),
        lambda edges: total(edges.where(lambda e: "p1" in e)),
        lambda edges: total(edges.where(lambda e: e == ("p1", "p2"))),
        lambda edges: total(edges.select(lambda e: min(e)).where(lambda node: node < "p3")),
        lambda edges: total(edges.partition(lambda e: e.src, ["p1"])["p1"]),
        lambda edges: total(edges.group_by(lambda e: e.src, len).where(lambda g: g.key != "p1")),
        lambda edges: edges.select(lambda e: e.src.startswith("p1")),
        lambda edges: edges.select(lambda e: len(e.src)),
        lambda edges: edges.select(lambda e: {"p1": "a"}.get(e.src)),
        lambda edges: edges.lookup([{"src": "p1", "side": "a"}], on="src").select(lambda e: e.side),
        lambda edges: edges.select(lambda e: e.src),
        lambda edges: edges.select_many(lambda e: [e.src, e.dst]).shave(1),
        lambda edges: edges,
    ],
)
def test_a_query_that_depends_on_labels_is_pointed_out(query):
    assert heard(query(protected()))


@pytest.mark.parametrize(
    "query",
    [
        lambda edges: total(edges.where(lambda e: e.src < e.dst)),
        lambda edges: total(edges.select(lambda e: tuple(sorted(e))).where(lambda e: e[0] != e[1])),
        lambda edges: total(edges.select_many(lambda e: {e.src: 0.5})),
        lambda edges: edges.select(lambda e: len(e)),
        lambda edges: wl.queries.mixing(edges, "head"),
        lambda edges: wl.queries.triangles_within_groups(edges, "head"),
        lambda edges: wl.queries.motif(edges, nx.diamond_graph()),
        wl.queries.degree_sequence,
        wl.queries.joint_degrees,
        wl.queries.triangles_by_degree,
        wl.queries.squares_by_degree,
    ],
)
def test_a_query_of_structure_or_attributes_is_not(query):
    assert not heard(query(protected()))


@pytest.mark.filterwarnings("always:Synthesis cannot fit")
def test_its_maker_is_warned_and_its_reader_is_told(tmp_path, capsys):
    degrees = wl.measure_graph(edges := protected(), 10, recipe="degrees")
    each = edges.select(lambda e: e.src).noisy_count(spend=1, name="each")
    with pytest.warns(UserWarning, match="cannot fit 'each':"):
        wl.Release([*degrees.measurements, (each, ["p1"])]).save(path := tmp_path / "each.json")
    main(["synthesize", str(path), "--steps", "10", "--out", str(tmp_path / "made.csv")])
    assert "cannot fit 'each':" in "".join(capsys.readouterr())


def test_the_remedy_works():
    made = wl.synthesize(wl.measure_graph(protected(), 100, recipe="degrees", keep="head"), seed=0).graph
    (head,) = (node for node, is_head in made.nodes(data="head") if is_head)
    assert made.degree[head] == pytest.approx(GRAPH.degree["p1"], abs=1)
