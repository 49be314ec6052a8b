"""While data is read, no row may change how the others are read, or become public."""

import io

import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.io.helpers import arcs, as_xlsx
from wpinq_lab.io import load_table

pytestmark = pytest.mark.filterwarnings("error")
DECLARED = {"header": True, "delimiter": ",", "encoding": "utf-8"}
STRAY = '0,"SECRET said\n' + "".join(f"{i},ok\n" for i in range(1, 1001)) + '1001,5 ft 11"\n'


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.csv"


def written(path, text):
    path.write_text(text)
    return path


@pytest.mark.parametrize("index", [None, ["ann", "bo", "cy", "di"]])
def test_header_true_takes_the_first_row(path, index):
    pd.DataFrame({"diagnosis": ["rare", "flu", "cold", "flu"]}, index=index).to_csv(path)
    rows = wl.Session.rehearsal().protect(path, budget=1, **DECLARED)
    assert rows.select(lambda r: r.diagnosis).peek() == {"rare": 1, "flu": 2, "cold": 1}


@pytest.mark.parametrize(
    "content",
    [
        b'"","diagnosis"\n"1","rare"\n"2","flu"\n',
        b'"diagnosis"\n"1" "rare"\n"2" "flu"\n',
        as_xlsx([None, "diagnosis"], ["ann", "rare"], ["bo", "flu"]),
    ],
    ids=["write.csv", "write.table", "xlsx"],
)
def test_one_named_column_beside_row_names(path, content):
    path.write_bytes(content)
    table = load_table(path, header=True)
    assert (table.field_names, table.weights) == (("diagnosis",), {("rare",): 1, ("flu",): 1})


@pytest.mark.parametrize(
    "text",
    [
        "who\nSECRET, Ann\nLee, Bo\nRay, Cy\n",
        "diagnosis,\nSECRET,yes\nflu,no\n",
        "# of ward,who\nSECRET,ann\nwest,bo\n",
        "% done\n17\n40\n",
    ],
)
def test_a_row_under_a_title_or_a_comment_does_not_become_the_header(path, text):
    with pytest.raises(wl.DataError, match="header could be line 2.*skip=1") as caught:
        load_table(written(path, text), **DECLARED)
    assert "SECRET" not in str(caught.value)


@pytest.mark.parametrize("top", ["Survey\nname,age", "Survey\n\nname,age", "# made, today\nname,age"])
def test_a_header_that_vouches_for_itself_may_have_a_title(path, top):
    assert load_table(written(path, top + "\nann,3\n"), **DECLARED).field_names == ("name", "age")


@pytest.mark.parametrize("above", ["giver,taker\nann,bo", "ann,cy"])
def test_an_edge_that_looks_like_a_header_does_not_drop_those_above_it(path, above):
    with pytest.raises(wl.DataError, match="could be edges"):
        arcs(written(path, above + "\n\nfrom,to\ncy,di\n"), **DECLARED)


def test_a_commented_header_costs_no_edge(path):
    assert arcs(written(path, "# giver,taker\n1,2\n2,3\n"), **DECLARED) == {(1, 2), (2, 3)}


@pytest.mark.parametrize("header", ["id,note\n", ""])
def test_a_stray_quote_does_not_swallow_rows(path, header):
    written(path, header + STRAY)
    options = {**DECLARED, "header": bool(header)}
    with pytest.raises(wl.DataError, match="opens a quote.*multiline=False") as caught:
        load_table(path, **options)
    assert "SECRET" not in str(caught.value)
    assert len(load_table(path, multiline=False, **options).weights) == 1002
    assert len(load_table(path, multiline=True, **options).weights) == 1


def test_a_stray_quote_does_not_swallow_edges(path):
    written(path, "source,target,note\n" + "".join(f"-1,{line}\n" for line in STRAY.splitlines()))
    with pytest.raises(wl.DataError, match="multiline=False"):
        arcs(path)
    assert len(arcs(path, multiline=False)) == 1002


def test_a_stray_quote_in_the_header_publishes_no_row(path):
    with pytest.raises(wl.DataError, match="multiline=False"):
        load_table(written(path, 'id,"note\n1,5 ft 11"\n2,ok\n'), **DECLARED)


def test_a_cell_of_several_lines_is_read_and_remarked_on_only_if_they_look_like_rows(path):
    assert len(load_table(written(path, 'id,note\n1,"Dear Sir,\n\nno\nthanks"\n2,ok\n')).weights) == 2
    with pytest.warns(UserWarning, match="Line 2 was read as one row"):
        assert len(load_table(written(path, 'id,note\n1,"he said\n2,5 ft 11"\n')).weights) == 1


def turned(value="40"):
    return pd.read_csv(io.StringIO("age\n" + f"{value}\n" * 1000 + "SECRET\n"))


@pytest.mark.parametrize(
    "data",
    [turned(), turned("1.5"), turned("True"), turned().age, turned().to_numpy(), turned().to_dict("records")],
    ids=["whole", "decimal", "truth", "series", "array", "dicts"],
)
def test_a_column_that_pandas_turned_to_text_is_pointed_out(data):
    with pytest.warns(UserWarning, match="as text, beside a few words") as caught:
        wl.Session().protect(data, budget=1)
    assert "SECRET" not in str(caught[0].message) and caught[0].filename == __file__
    load_table(data, text=[0])


def test_text_that_no_row_brought_about_passes():
    frame = pd.DataFrame({"zip": ["02139", "10001"], "name": ["ann", "bo"], "mixed": [40, "unknown"]})
    assert len(load_table(frame).weights) == 2
    assert len(load_table(turned().assign(n=1), columns=["n"]).weights) == 1


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.to_numpy()])
def test_ends_that_pandas_turned_to_text_are_pointed_out(form):
    frame = pd.read_csv(io.StringIO("source,target\n1,2\n2,3\n3,1\n4,unknown\n"))
    with pytest.warns(UserWarning, match="targets holds numbers"), pytest.warns(match="spell them alike"):
        wl.Session().protect_graph(form(frame), budget=1)


def test_ids_that_one_gap_rounded_are_pointed_out():
    with pytest.warns(UserWarning, match="'id' holds whole numbers too long"):
        load_table(pd.DataFrame({"id": [2**60 + 1, np.nan]}))


def test_a_row_that_pandas_took_for_the_header_is_pointed_out():
    with pytest.warns(UserWarning, match="column names are public") as caught:
        load_table(pd.read_csv(io.StringIO("SECRET,31\nbo,45\n")))
    assert "SECRET" not in str(caught[0].message)
    load_table(pd.DataFrame({"place": ["Ayr"], "2019": [1], "2021": [2]}))
