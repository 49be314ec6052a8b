"""Losses above the charge, wrong figures and fragile caches. Each function returns True when all is well."""

import contextlib
import gc
import os
import random
import re
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd

import wpinq_lab as wl


@contextlib.contextmanager
def _scene():
    """A temporary folder, and the user warnings that are given meanwhile."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield Path(folder), heard


def _distance(a, b):
    return sum(abs(a.get(key, 0) - b.get(key, 0)) for key in {*a, *b})


def _intervals(graph, spend, seed, nodes=None, **recipe):
    edges = wl.Session.rehearsal(seed).protect_graph(graph, budget=spend, nodes=nodes)
    return wl.assess(wl.synthesize(wl.measure_graph(edges, spend, **recipe), seed=0, steps=0))


def _one_person_is_within_the_charge(light, heavy):
    with _scene() as (folder, heard):
        answers = []
        for rows in (0, 200):
            path = folder / f"visits{rows}.csv"
            path.write_text("patient,ward\n" + f"{light},A\n" * 5 + f"{heavy},B\n" * rows + "31,C\n44,C\n")
            try:
                table = wl.Session.rehearsal().protect(path, budget=1, person="patient", max_rows=5)
            except wl.DataError:
                return True
            answers.append(table.select(lambda r: r.ward).peek())
        return bool(heard) or _distance(*answers) <= table.cost(epsilon=1)["rows"] + 1e-9


def person_ids_12_1_and_12_10_are_two_people():
    """Adding patient 12.10 to a CSV that has patient 12.1 moves a count by no more than is charged."""
    return _one_person_is_within_the_charge("12.1", "12.10")


def respondent_in_the_second_column_is_bounded():
    """With person='source', a file headed alter_id,ego_id bounds the ego's answers, or warns or refuses."""
    for header in ("alter_id,ego_id", "nominee,nominator", "friend,respondent"):
        with _scene() as (folder, heard):
            kept = []
            for answers in (0, 20):
                path = folder / f"survey{answers}.csv"
                own = "".join(f"{10 + i},1\n" for i in range(answers))
                path.write_text(f"{header}\n1,10\n11,10\n10,11\n{own}")
                with contextlib.suppress(wl.DataError):
                    session = wl.Session.rehearsal()
                    arcs = session.protect_graph(path, budget=1, directed=True, person="source", max_rows=2)
                    kept.append(arcs.peek())
            if len(kept) == 2 and not heard and _distance(*kept) > 2:
                return False
    return True


def report_page_never_rounds_its_bound_down():
    """The epsilon after 'at most' on a saved report is no less than what was spent."""
    with _scene() as (folder, _):
        session = wl.Session()
        edges = session.protect_graph(nx.gnm_random_graph(40, 100, seed=0), budget=100)
        run = wl.synthesize(wl.measure_graph(edges, 12.344, recipe="degrees"), seed=0, steps=1)
        wl.notebook.report(run).save(folder / "page.html")
        stated = re.search(r"at most ε = ([0-9.]*[0-9])", (folder / "page.html").read_text("utf-8"))
        return float(stated[1]) >= session.spent("edges")


def hundred_groups_survive_an_unlisted_node():
    """Keeping 100 groups keeps their ties within, also when one node of the graph has no row."""
    with _scene():
        graph = nx.planted_partition_graph(100, 10, 0.6, 0.002, seed=0)
        ties = [*graph.edges, *((node, 5000) for node in range(0, 1000, 10))]
        table = {node: {"room": node // 10} for node in graph}
        edges = wl.Session.rehearsal(0).protect_graph(ties, budget=20, nodes=table)
        made = wl.synthesize(wl.measure_graph(edges, 20, keep="room"), seed=0).graph
        room = dict(made.nodes(data="room"))
        within = sum(room[a] == room[b] for a, b in made.edges)
        return within > 0.8 * sum(a // 10 == b // 10 for a, b in graph.edges)


def forecast_counts_the_answers_that_max_rows_drops():
    """If max_rows drops 70% of the stand-in's arcs, forecast shows that error in edges, or warns of it."""
    with _scene() as (_, heard):
        survey = nx.DiGraph(nx.watts_strogatz_graph(200, 10, 0.1, seed=0))
        errors = wl.forecast(survey, [20], draws=1, person="source", max_rows=3, progress=False)
        return bool(errors.edges.iloc[0] > 0.5) or any("max_rows" in str(each.message) for each in heard)


def report_says_its_intervals_are_of_trimmed_answers():
    """A report on a survey cut by max_rows covers the true reciprocity, or says that answers were cut."""
    with _scene():
        survey = nx.DiGraph(nx.watts_strogatz_graph(200, 10, 0.1, seed=0))
        session = wl.Session()
        arcs = session.protect_graph(survey, budget=20, directed=True, person="source", max_rows=3)
        run = wl.synthesize(wl.measure_graph(arcs, 20), seed=0)
        text = repr(wl.notebook.report(run)) + " ".join(run.notes)
        says_so = re.search(r"max_rows|respondent|nominations|answers|at most 3", text)
        return bool(says_so or wl.assess(run).high["reciprocity"] > 0.99)


def assortativity_interval_covers_a_complete_bipartite_graph():
    """The 95% interval holds the true assortativity, -1, of K(20, 60) in at least 6 of 8 rehearsals."""
    with _scene():
        graph = nx.complete_bipartite_graph(20, 60)
        return sum(_intervals(graph, 2, seed).low["assortativity"] <= -0.99 for seed in range(8)) >= 6


def edge_interval_is_wide_when_all_is_noise():
    """When the noise swamps the graph, the interval for edges is not narrow and far from the truth."""
    with _scene():
        ring = nx.cycle_graph(30)
        table = _intervals(ring, 0.01, 1, nodes={node: {"g": node % 2} for node in ring}, keep="g")
        low, high = table.low["edges"], table.high["edges"]
        return bool(low <= 30 <= high or high - low > low)


def parquet_node_table_keeps_its_index_as_labels():
    """A frame saved by pandas as Parquet gives the same node table as the frame itself, or is refused."""
    with _scene() as (folder, _):
        columns = {"rank": [2, 0, 1, 3], "group": list("abab")}
        for index in (pd.RangeIndex(4, name="id"), pd.Index([3, 2, 0, 1], name="pupil")):
            frame = pd.DataFrame(columns, index=index)
            frame.to_parquet(path := folder / f"{index.name}.parquet")
            with contextlib.suppress(wl.DataError):
                nodes = wl.Session.rehearsal().protect_graph([(0, 1)], budget=1, nodes=path).nodes
                if any(nodes[label].group != frame.group[label] for label in index):
                    return False
        return True


def _fitted_with(query_of, keys, ties, table):
    """The synthetic graph, or None if the product refused or said that the labels are lost."""
    with _scene() as (_, heard):
        edges = wl.Session.rehearsal(0).protect_graph(ties, budget=8, nodes=table)
        degrees = wl.measure_graph(edges, 4, recipe="degrees")
        try:
            mine = query_of(edges, edges.nodes).noisy_count(spend=4)
            run = wl.synthesize(wl.Release([*degrees.measurements, (mine, keys)]), seed=0)
        except wl.QueryError:
            return None
        return None if any(re.search("label|keep_names", str(each.message)) for each in heard) else run


def query_that_looks_up_a_fixed_label_is_not_misread():
    """people['p1'].grade keeps its value in a release without names, so no nodes are invented."""
    graph = nx.relabel_nodes(nx.gnp_random_graph(100, 0.1, seed=0), "p{}".format)
    table = {f"p{i}": {"grade": 4 + i % 2} for i in range(100)}
    run = _fitted_with(
        lambda edges, people: edges.select(lambda e: people[e.src].grade == people["p1"].grade),
        [0, 1],
        list(graph.edges),
        table,
    )
    return run is None or len(run.graph) == 100


def write_table_headers_read_back():
    """protect takes the guarding apostrophe off a column's name, as it does off a cell."""
    with _scene() as (folder, _):
        frame = pd.DataFrame({"town": ["Ayr", "Bath"], "+1 dose": [1, 2], "@home": [3, 4]})
        wl.write_table(frame, folder / "rows.csv")
        rows = wl.Session.rehearsal().protect(folder / "rows.csv", budget=1, header=True)
        return rows.columns == tuple(frame.columns)


def finding_communities_gives_its_memory_back():
    """Once the session and the release are dropped, under 2 kB a node of the search's working stays held."""
    nodes, ties = 2500, list(nx.gnm_random_graph(2500, 12500, seed=0).edges)

    def measure(communities):
        edges = wl.Session.rehearsal().protect_graph(ties, budget=5, nodes=list(range(nodes)))
        wl.measure_graph(edges, 5, recipe="degrees", communities=communities)

    measure(False)
    tracemalloc.start()
    try:
        measure(True)
        gc.collect()
        return tracemalloc.get_traced_memory()[0] < 2000 * nodes
    finally:
        tracemalloc.stop()


_KERNEL = """
import resource, signal, sys
import networkx as nx, wpinq_lab as wl
if sys.argv[1] == "full":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
edges = wl.Session().protect_graph(nx.gnp_random_graph(60, 0.2, seed=1), budget=1)
wl.queries.triangles_by_intersect(edges).noisy_count(spend=1)["triangle"]
"""


def _measures(cache, how):
    settings = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run([sys.executable, "-c", _KERNEL, how], env=settings, capture_output=True, text=True)
    if os.environ.get("VERBOSE"):
        print("   ", how, done.stderr.strip().splitlines()[-1:])
    return done.returncode == 0


def kernels_run_when_their_cache_cannot_be_written():
    """On a full disk a kernel is compiled and used without its cache, as in a folder that is read-only."""
    with _scene() as (folder, _):
        return _measures(folder, "full")


def one_row_does_not_change_which_columns_are_the_ends():
    """A headerless file of date,id,id rows gains one row with the id 1403.5: one more edge, or a refusal."""
    day = random.Random(0).randint
    pairs = nx.gnm_random_graph(60, 200, seed=1).edges
    rows = [f"2024-{day(1, 12):02}-{day(1, 28):02},{1400 + 3 * a},{1400 + 3 * b}" for a, b in pairs]
    with _scene() as (folder, _):
        read = []
        for more in ([], ["2024-01-22,1403.5,1418"]):
            (path := folder / f"{len(more)}.csv").write_text("\n".join(rows + more) + "\n")
            with contextlib.suppress(wl.DataError):
                read.append(wl.Session.rehearsal().protect_graph(path, budget=1).peek())
        return len(read) < 2 or _distance(*read) <= 2


def person_who_is_also_in_another_column_is_pointed_out():
    """Contacts as rows (i, j) with person='i': a warning or the statement says that column j is not
    covered."""
    with _scene() as (_, heard):
        session = wl.Session()
        rows = pd.DataFrame(nx.gnm_random_graph(75, 900, seed=0).edges, columns=["i", "j"])
        session.protect(rows, person="i", max_rows=30, budget=2).noisy_total(spend=1)
        return bool(heard) or bool(re.search(r"'j'|other (rows|columns|people)", session.statement()))


def _with_a_rare_pupil():
    table = {
        node: {"grade": 9 + node % 2, "status": "infected" if node == 7 else "well"} for node in range(200)
    }
    session = wl.Session()
    edges = session.protect_graph(list(nx.gnm_random_graph(200, 1500, seed=0).edges), nodes=table, budget=2)
    return session, wl.measure_graph(edges, 2, keep=["grade", "status"])


def statement_does_not_point_at_rare_people():
    """The owner is warned of a combination that one person has. The publishable statement does not spell it
    out."""
    with _scene() as (_, heard):
        session, _ = _with_a_rare_pupil()
        return bool(heard) and "infected" not in session.statement()


def report_page_says_what_is_protected():
    """The saved page names the unit, and says that the node table is not protected."""
    with _scene() as (folder, _):
        wl.notebook.report(wl.synthesize(_with_a_rare_pupil()[1], seed=0)).save(folder / "page.html")
        page = (folder / "page.html").read_text("utf-8")
        return (
            bool(re.search(r"(one|single|each) (undirected )?(edge|tie)", page)) and "not protected" in page
        )


def dropped_directions_are_pointed_out():
    """A DiGraph that is protected without directed= brings a warning that its directions are dropped."""
    with _scene() as (_, heard):
        wl.Session().protect_graph(nx.gnp_random_graph(50, 0.1, directed=True, seed=0), budget=1)
        return any("direct" in str(each.message) for each in heard)


def synthetic_survey_keeps_its_limit_of_answers():
    """max_rows is public, so no synthetic respondent names more people than that."""
    with _scene():
        pick = random.Random(0).sample
        named = [(a, b) for a in range(150) for b in pick(range(150), 3) if a != b]
        for seed in range(8):
            session = wl.Session.rehearsal(seed)
            arcs = session.protect_graph(named, budget=2, directed=True, person="source", max_rows=6)
            if any(d > 6 for _, d in wl.synthesize(wl.measure_graph(arcs, 1.4), seed=0).graph.out_degree):
                return False
        return True


def large_mixing_cell_is_fitted():
    """Beside many groups of one, a cell that stands far above its noise is kept within 5%, not shrunk."""
    with _scene():
        sizes = [*[90] * 6, 60, 60, *[1] * 25]

        def paired(g, h):
            return g // 2 == h // 2 and g < 8

        def chance(g, h):
            return (0.25 if g < 6 else 0.07) if paired(g, h) else (0.04 if max(g, h) < 6 else 0.003)

        graph = nx.stochastic_block_model(
            sizes, [[chance(g, h) for g in range(33)] for h in range(33)], seed=0
        )
        table = {node: {"g": block} for node, block in graph.nodes(data="block")}
        edges = wl.Session.rehearsal(0).protect_graph(list(graph.edges), nodes=table, budget=4)
        made = wl.synthesize(wl.measure_graph(edges, 4, keep="g"), seed=0).graph
        true = sum({table[a]["g"], table[b]["g"]} == {6, 7} for a, b in graph.edges)
        return (
            abs(sum({made.nodes[a]["g"], made.nodes[b]["g"]} == {6, 7} for a, b in made.edges) / true - 1)
            < 0.05
        )


def one_release_has_one_interval_for_triangles():
    """wl.estimates.total_triangles and wl.assess agree."""
    with _scene():
        release = wl.measure_graph(wl.Session.rehearsal(0).protect_graph(wl.datasets.school(), budget=2), 1.4)
        estimate, row = (
            wl.estimates.total_triangles(release),
            wl.assess(wl.synthesize(release, seed=0)).loc["triangles"],
        )
        return bool(abs(estimate.low - row.low) < 1 and abs(estimate.high - row.high) < 1)
