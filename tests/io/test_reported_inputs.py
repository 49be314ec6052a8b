"""Small inputs that were misread or refused. ``inputs/cases.json`` gives each call and its right result."""

import contextlib
import csv
import json
import shutil
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.io.helpers import undirected

INPUTS = Path(__file__).parent / "inputs"
CASES = {case["id"]: case for case in json.loads((INPUTS / "cases.json").read_text())}
LIBRARIES = {"ig": "igraph", "pl": "polars", "dd": "dask.dataframe"}
# The cases that are refused, with what the refusal must say. All others must give the right result.
REFUSALS = {
    "two_mode_bare.txt": "two-mode matrix.*format='two-mode'",
    "nominations.csv": "one row for each respondent.*format='adjlist', header=True",
    "adjlist_with_header.csv": "line 1 could be a header.*header=True",
    "adjlist_short_rows.txt": "uneven length.*format='adjlist'.*format='edges'",
    "node_table.csv": "node table.*no columns that name the ends",
    "weights.lgl": r"\.lgl files are not read",
    "excel_rounded_ids.csv": "line 2 has an id in scientific notation, which has lost",
    "kumu_several_targets.csv": r"list several nodes.*split='\|'",
    "two_rows_of_ends": "two long rows.*Transpose",
    "igraph_adjlist": r"neighbours.*dict\(enumerate\(rows\)\)",
    "open_file_as_table": "open file. Pass its path",
    "numpy_timedelta": "a duration",
    "hash_label_in_networkx": r"\.graphml",
    "multiline.adjlist": "a multi-line adjacency list",
}
WARNINGS = {"dyads_zero_one.csv": {"weight": 2}, "r_missing_alter.csv": {"missing": "NA"}}


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(INPUTS, tmp_path / "inputs"))

    def run(code):
        used = {short: pytest.importorskip(name) for short, name in LIBRARIES.items() if f"{short}." in code}
        used["open"] = lambda path: files.enter_context(Path(path).open())  # noqa: SIM115
        return eval(code, {"wl": wl, "nx": nx, "np": np, "pd": pd, "csv": csv, **used})

    with contextlib.ExitStack() as files:
        yield run


@pytest.mark.parametrize("name", sorted(CASES.keys() - REFUSALS.keys() - WARNINGS.keys()))
@pytest.mark.filterwarnings("ignore:Dask support")
def test_read_rightly(call, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        found, right = call(CASES[name]["call"]), CASES[name]["right"]
    if "edges" in right:
        assert undirected(found.edges) == undirected(right["edges"])
    elif "records" in right:
        assert found == dict.fromkeys(map(tuple, right["records"]), 1)
    else:
        assert right["report_contains"] in found


@pytest.mark.parametrize("name", REFUSALS)
def test_refused_with_the_cause(call, name):
    assert {"refusal_naming", "or_refusal_naming"} & CASES[name]["right"].keys()
    with pytest.raises(wl.DataError, match=REFUSALS[name]):
        call(CASES[name]["call"])


@pytest.mark.parametrize("name", WARNINGS)
def test_read_as_documented_with_a_warning_and_an_option(call, name):
    ((option, value),) = WARNINGS[name].items()
    with pytest.warns(UserWarning, match=f"Pass {option}={value!r}"):
        documented = call(CASES[name]["call"])
    found = wl.read_graph(name, quiet=True, **WARNINGS[name])
    assert undirected(found.edges) == undirected(CASES[name]["right"]["edges"]) < undirected(documented.edges)
