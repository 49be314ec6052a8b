"""Advice must work when followed. The options are taken from each message, as a user would copy them."""

import ast
import io
import re
import shlex
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.io.helpers import arcs
from wpinq_lab.cli import main
from wpinq_lab.io import load_graph

VALUE = r"(?:'[^']*'|\[[^\]]*\]|-?\d+|True|False)"
ARGUMENTS = re.compile(rf"\w+={VALUE}(?:, \w+={VALUE})*")
FLAG = r"--[\w-]+(?:=(?:'[^']*'|-?\w+))?"
FLAGS = re.compile(rf"{FLAG}(?: {FLAG})*")
PATH = {(1, 2), (2, 3), (3, 4)}
SURVEY = {(1, 2), (1, 3), (2, 1), (2, 4), (3, 4), (3, 1), (4, 2), (4, 1)}
# Each input, and the graph that the first piece of advice must give.
FILES = {
    "20 1 2\n40 2 3\n60 3 4\n": PATH,
    "1.5,1,2\n2.5,2,3\n0.5,3,4\n": PATH,
    "a,b,c\n9,1,2\n9,2,3\n9,3,4\n": PATH,
    "1 pp 2\n2 pp 3\n3 pp 4\n": PATH,
    "1 -> 2\n2 -> 3\n3 -> 4\n": PATH,
    "from to\n7 1 2\n8 2 3\n9 3 4\n": PATH,
    "made,today\nsource,target\n1,2\n2,3\n3,4\n": PATH,
    "source,target\n1,2\n2,3\n3,4\n5,\n": PATH,
    "source,target\n1,2\n2,3\n3,4\n5,NA\n6,null\n": PATH,
    "ego,alter,tie\n1,2,1\n2,3,1\n3,4,1\n1,4,0\n": PATH,
    'source,target,note\n1,2,"a\n2,3,b\n3,4,c\n3,4,d"\n': PATH,
    "From,To\n1,2 | 3\n2,3\n": {(1, 2), (1, 3), (2, 3)},
    "id,friend1,friend2\n1,2,3\n2,1,4\n3,4,1\n4,2,1\n": SURVEY,
    "id,age,q1,q2\n1,9,2,3\n2,9,1,4\n3,8,4,1\n4,9,2,1\n": SURVEY,
    "id,friend1,friend2,advice1,advice2\n1,2,3,4,\n2,1,4,3,\n3,4,1,2,1\n4,2,1,,\n": SURVEY,
    "id,friend1,friend2,friend3\n1,2,3,-9\n2,1,4,-9\n3,4,1,\n4,2,1,NA\n": SURVEY,
    "1 2 3\n2 3\n3 4 1\n4 2\n": {(1, 2), (1, 3), (2, 3), (3, 4), (3, 1), (4, 2)},
    "ann,bo,cy\nbo,cy,ann\n": {("ann", "bo"), ("ann", "cy"), ("bo", "cy"), ("bo", "ann")},
    "a,b,c\n0,1,0\n0,0,1\n0,0,0\n": {("a", "b"), ("b", "c")},
    ",chess,go\nann,1,0\nbo,1,1\ncy,0,1\n": {("ann", "chess"), ("bo", "chess"), ("bo", "go"), ("cy", "go")},
    "0 1 0 0\n1 0 0 1\n": {("left:1", "right:2"), ("left:2", "right:1"), ("left:2", "right:4")},
    "name,gender\nann,f\nbo,m\n": {("ann", "f"), ("bo", "m")},
    "giver,taker\nann,bo\nbo,cy\n": {("ann", "bo"), ("bo", "cy")},
    "dl n=2 nm=2 data:\n0 1\n0 0\n0 0\n1 0\n": {(1, 2)},
    'graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]': {
        (1, 2)
    },
}
OBJECTS = {
    "times first": ([(20, 1, 2), (40, 2, 3), (60, 3, 4), (80, 3, 4)], PATH),
    "a header row": ([["giver", "taker"], [1, 2], [2, 3], [3, 4]], PATH),
    "a gap": (pd.DataFrame({"from": [1, 2, 3, 4], "to": [2, 3, 4, None]}), PATH),
    "columns": ({"giver": [1, 2, 3], "taker": [2, 3, 4]}, PATH),
    "survey": (pd.DataFrame({"id": [1, 2, 3, 4], "friend1": [2, 1, 4, 2], "friend2": [3, 4, 1, 1]}), SURVEY),
    "neighbours": ([(1, 2, 3), (2, 3), (3, 4, 1), (4, 2)], {(1, 2), (1, 3), (2, 3), (3, 4), (3, 1), (4, 2)}),
    "matrix": (pd.DataFrame({"a": [0, 0, 0], "b": [1, 0, 0], "c": [0, 1, 0]}), {("a", "b"), ("b", "c")}),
    "two modes": (
        pd.DataFrame({"x": [1, 0], "y": [0, 1], "z": [0, 0]}, index=["a", "b"]),
        {("a", "x"), ("b", "y")},
    ),
    "three by three": (np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]]), {(0, 1), (1, 2)}),
}


def first_advice(data):
    with warnings.catch_warnings(), pytest.raises((wl.DataError, UserWarning)) as caught:
        warnings.simplefilter("error")
        load_graph(data)
    call = ast.parse(f"f({ARGUMENTS.search(str(caught.value))[0]})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", FILES)
def test_in_python_and_in_the_command(saved, capsys, text):
    path = saved(text, "graph.txt")
    options = first_advice(path)
    assert arcs(path, **options) == FILES[text]
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        main(["inspect", str(path)])
    flags = shlex.split(FLAGS.search(capsys.readouterr().err)[0])
    assert main(["inspect", str(path), *flags]) == 0
    assert capsys.readouterr().out == f"{load_graph(path, **options)[1]}\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OBJECTS)
def test_in_memory(name):
    data, expected = OBJECTS[name]
    assert arcs(data, **first_advice(data)) == expected


def test_a_console_that_cannot_show_a_name(saved, monkeypatch, tmp_path):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    path, out = saved("1 2\n2 3\n"), tmp_path / "Łódź.json"
    assert main(["measure", str(path), "--spend", "1", "--recipe", "degrees", "--out", str(out)]) == 0
    assert out.exists() and rb"\u0141" in console.buffer.getvalue()
