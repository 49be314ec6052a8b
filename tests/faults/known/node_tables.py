"""Node tables and ids that are misread or refused. Each function returns True when all is well."""

import re
import subprocess
import sys
import tempfile
import warnings
from importlib.metadata import requires
from pathlib import Path

import networkx as nx
import pandas as pd
from packaging.requirements import Requirement

import wpinq_lab as wl

INPUTS = Path(__file__).parent.parent / "inputs"
TEAMS = dict(zip(range(1, 7), ["red"] * 3 + ["blue"] * 3, strict=True))


def _heard(action):
    """The result (None if refused), and the text of the refusal or the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = action()
        except wl.DataError as error:
            return None, str(error)
    return result, " ".join(str(warning.message) for warning in caught)


def _graph(ties, nodes, rehearsal=False, **options):
    session = wl.Session.rehearsal(seed=0) if rehearsal else wl.Session()
    nodes = INPUTS / nodes if isinstance(nodes, str) else nodes
    return _heard(lambda: session.protect_graph(INPUTS / ties, nodes=nodes, budget=9, **options))


def _people(name, person="patient"):
    session = wl.Session.rehearsal(seed=0)
    return _heard(lambda: session.protect(INPUTS / name, budget=1, person=person, max_rows=1))


def _teams_right_or_told(nodes):
    edges, said = _graph("ties.csv", nodes)
    return bool(said) or all(i in edges.nodes and edges.nodes[i].team == TEAMS[i] for i in TEAMS)


def _synthesis(ties, nodes):
    edges, _ = _graph(ties, nodes, rehearsal=True)
    return _heard(
        lambda: wl.synthesize(
            wl.measure_graph(edges, spend=4, keep=["team"]), seed=0, steps=500, progress=False
        )
    )


def _command(*arguments):
    command = [sys.executable, "-m", "wpinq_lab.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def _command_reads_or_names_a_flag(ties, nodes, *more):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "r.json"
        done = _command(
            "measure", INPUTS / ties, "--nodes", INPUTS / nodes, "--spend", 1, "--out", out, *more
        )
    return done.returncode == 0 or bool(re.search(r"--nodes?-(?!id)\w", done.stderr))


# Wrong figures


def homophily_interval_with_unlisted_ends():
    """With ends that have no row, the 95% interval for homophily is near the truth (about 0), not near 1."""
    graph = nx.Graph(pd.read_csv(INPUTS / "ties_90.csv").values.tolist())
    teams = pd.read_csv(INPUTS / "people_30_of_90.csv").set_index("id").team
    nx.set_node_attributes(graph, {node: teams.get(node, "none") for node in graph}, "team")
    truth = nx.attribute_assortativity_coefficient(graph, "team")
    row = wl.assess(_synthesis("ties_90.csv", "people_30_of_90.csv")[0]).loc["homophily:team"]
    return bool(row.low - 0.01 <= truth <= row.high + 0.01)


# Silent misreads


def bare_matrix_beside_ids_from_one():
    """An unlabelled 6 x 6 matrix meets a table of ids 1 to 6 row by row, or a private session says it does
    not."""
    if _graph("bare_matrix.dat", "people.csv", format="matrix")[1]:
        return True
    edges, _ = _graph("bare_matrix.dat", "people.csv", rehearsal=True, format="matrix")
    return {end for edge in edges.peek() for end in edge} == set(TEAMS)


def pandas_index_column_is_not_the_id():
    """After to_csv(), the labels are student_id and not the unnamed 0..5 before it (or node_id= is asked
    for)."""
    return _teams_right_or_told("people_pandas_index.csv")


def frame_with_repeated_ids():
    """A frame with three rows for each student_id is refused as its file is, not joined by row number."""
    return _teams_right_or_told(pd.read_csv(INPUTS / "people_three_waves.csv"))


def headerless_table_with_text_ids():
    """The row P01,red,20 is a person and not a header: six nodes, or a request for names."""
    edges, said = _graph("ties_coded.csv", "people_coded_no_header.csv")
    return bool(said) or len(edges.nodes) == 6


def qualtrics_nominations():
    """Qualtrics' question and ImportId rows are not ties: 12 arcs, or a refusal or warning."""
    path = INPUTS / "qualtrics_nominations.csv"
    graph, said = _heard(lambda: wl.read_graph(path, directed=True, quiet=True))
    return bool(said) or graph.number_of_edges() == 12


def qualtrics_node_table():
    """Qualtrics' question and ImportId rows are not nodes: six rows, or a refusal or warning."""
    edges, said = _graph("ties.csv", "qualtrics_people.csv", node_id="pid")
    return bool(said) or len(edges.nodes) == 6


def most_ends_unlisted_is_pointed_out():
    """When the noisy counts show that most ends have no row (041 against 41), measuring or fitting says
    so."""
    said = _synthesis("ties_padded.csv", "people_unpadded.csv")[1]
    return bool(re.search(r"node table|no row|without a row|unlisted", said))


def changing_gexf_attribute():
    """A GEXF attribute that changes over time brings a warning or refusal, or takes its latest value,
    blue."""
    edges, said = _graph("changing_team.gexf", True)
    return bool(said) or "team" not in edges.nodes.columns or edges.nodes["a"].team == "blue"


# Silent loss of privacy


def nomination_columns_stay_out_of_the_node_table():
    """With one survey as ties and as node table, the friend columns are not public, or there is a warning."""
    edges, said = _graph(
        "survey.csv", "survey.csv", directed=True, source="id", target=["friend1", "friend2"]
    )
    return bool(said) or "friend1" not in edges.nodes.columns


def person_id_in_two_cases():
    """Ann@ and ann@ are one id in two spellings: refused, warned of, or bounded together."""
    rows, said = _people("visits_id_case.csv")
    return bool(said) or sum(rows.peek().values()) == 2


def person_id_na():
    """R's NA in a person column is a row with no id, so it is refused or warned of, not made one person."""
    return bool(_people("visits_id_na.csv")[1])


# Crash


def installs_beside_colabs_pins():
    """The requirements allow Colab's IPython 7.34, under which %load_ext wpinq_lab now raises ImportError."""
    needs = {need.name.lower(): need for need in map(Requirement, requires("wpinq-lab")) if not need.marker}
    return "ipython" not in needs or needs["ipython"].specifier.contains("7.34.0")


# Refusals whose remedy does not work


def node_file_encoding_remedy():
    """A refusal of the node file names node_options=, since encoding= reaches only the edge file."""
    edges, said = _graph("ties.csv", "people_cp1251.csv")
    return edges is not None or "node_options" in said


def node_file_sheet_remedy():
    """With sheet= already given for the ties, the refusal for the node sheet names node_options=."""
    edges, said = _graph("study.xlsx", "study.xlsx", sheet="ties")
    return edges is not None or "node_options" in said


def command_headerless_node_table():
    """The command reads a node table with no header, or names a flag of its own that would."""
    return _command_reads_or_names_a_flag("ties.csv", "people_no_header.tsv")


def command_one_workbook():
    """The command takes ties and people from two sheets of one workbook, or names a flag that would."""
    return _command_reads_or_names_a_flag("study.xlsx", "study.xlsx", "--sheet", "ties")


def matrix_with_column_numbers_remedy():
    """A matrix under a row 1..n is read, or the refusal names header=, which works, and not just two-mode."""
    edges, said = _graph("matrix_with_column_numbers.csv", "people.csv", format="matrix")
    return edges is not None or "header" in said


def r_write_table_with_names():
    """R's write.table with people's names as row names is read, or the refusal speaks of row names."""
    edges, said = _graph("ties_named.csv", "people_r_write_table.txt")
    return len(edges.nodes) == 6 if edges is not None else bool(re.search(r"row name|names=|'names'", said))


def node_table_second_header_row():
    """SurveyMonkey's second header row is passed over or named as the cause, as protect names it."""
    edges, said = _graph("ties.csv", "people_two_row_header.csv")
    return len(edges.nodes) == 6 if edges is not None else "header" in said.split(".csv")[-1]


def graphml_names_remedy():
    """When igraph's GraphML (ids n0, n1) meets a table of names, the refusal names labels=, which works."""
    edges, said = _graph("names_as_attribute.graphml", "people_named.csv")
    return edges is not None or "labels=" in said


def node_id_names_an_index_level():
    """node_id= may name a level of a MultiIndex, or the refusal says to reset the index."""
    frame = pd.read_csv(INPUTS / "people.csv").assign(school=1).set_index(["school", "id"])
    edges, said = _graph("ties.csv", frame, node_id="id")
    return edges is not None or "index" in said


# Wrong message


def command_counts_the_nodes_it_wrote():
    """The command's last line gives the number of nodes in the file, isolated ones too."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out.graphml"
        ties, nodes = INPUTS / "ties_90.csv", INPUTS / "people_with_isolates.csv"
        options = ["--keep", "team", "--spend", 4, "--steps", 200, "--rehearsal", "--out", out]
        done = _command("synthesize", ties, "--nodes", nodes, *options)
        return f"{len(nx.read_graphml(out))} nodes" in done.stdout.split("Wrote")[-1]
