"""What a notebook shows of groups, of directions and of a synthetic table."""

import networkx as nx

CLUB = """\
edges = wl.Session.rehearsal(seed=0).protect_graph({}, budget=100, nodes=True, directed={})
run = wl.synthesize(wl.measure_graph(edges, spend=100, keep="club"), seed=0)
run"""
HOMOPHILY = nx.attribute_assortativity_coefficient(nx.karate_club_graph(), "club")


def test_a_run_shows_homophily_heat_maps_and_colours(notebook):
    shown = notebook.run(CLUB.format("nx.karate_club_graph()", False))
    maps = {f"Mixing by club: {name}" for name in ("measured", "synthetic", "true")}
    assert {*maps, f"homophily {HOMOPHILY:.3f}", f"true: {HOMOPHILY:.3g}"} <= set(shown.labels)
    assert "Homophily of club" in shown.text and "Colour is club" in shown.html
    assert "Node table (34 rows, not protected): club" in notebook.run("edges").text


def test_a_directed_run_shows_reciprocity_and_the_true_triangles(notebook):
    shown = notebook.run(CLUB.format("nx.karate_club_graph().to_directed()", True))
    rows = {line.split()[0]: line.split()[1:] for line in shown.text.splitlines() if line.strip()}
    assert rows["reciprocity"][1] == "1" and rows["edges"][1] == "156" and "true: 45" in shown.labels


def test_a_drawing_takes_its_colours_from_any_attribute(notebook):
    notebook.run("g = nx.karate_club_graph()\nnx.set_node_attributes(g, {v: v % 3 for v in g}, 'seat')")
    (picture,) = notebook.run("wl.notebook.drawing(g, colour_by='seat')").pictures
    dots = [path.get("d").count("M") for path in picture.findall(".//{*}path[@class='wl-member']")]
    assert sorted(dots) == [11, 11, 12]
    assert "'club', 'seat'" in str(notebook.attempt("wl.notebook.drawing(g, colour_by='age')").error)


def test_a_tables_run_shows_marginals_and_no_graph_charts(notebook):
    shown = notebook.run(
        "rows = wl.Session().protect([{'tea': 'mint'}] * 90 + [{'tea': 'green'}] * 10, budget=100)\n"
        "teas = rows.select(lambda r: r.tea).noisy_count(spend=100, name='teas')\n"
        "wl.synthesize(teas, walk=wl.walks.Replace({'tea': ['green', 'mint']}))"
    )
    assert {"measured", "synthetic", "green", "mint"} <= set(shown.labels) and "100 rows" in shown.text
    assert (
        "riangles" not in shown.text + shown.html and "dataflow engine:" not in shown.html.split("Report")[1]
    )
