import dataclasses
import datetime
from collections import Counter, namedtuple
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import wpinq_lab as wl
from tests.io.helpers import ENCODINGS, LAYOUTS, as_csv, as_xlsx
from wpinq_lab.io import load_table

HEADER = ("name", "code", "price")
RECORDS = [("José Núñez", "007", 1.5), ("Smith, Ann", 7, -3), ("NA", None, 1200.25), ("Smith, Ann", 7, -3)]
ROWS = [HEADER, *[["" if cell is None else cell for cell in record] for record in RECORDS]]


def read(data, **options):
    table = load_table(data, **options)
    return table.field_names, table.weights


@pytest.mark.parametrize("way", ENCODINGS)
def test_any_encoding_line_end_or_packing(saved, way):
    assert read(saved(ENCODINGS[way](as_csv(ROWS)))) == (HEADER, Counter(RECORDS))


@pytest.mark.parametrize("way", LAYOUTS)
def test_any_layout(saved, way, capsys, recwarn):
    assert read(saved(LAYOUTS[way](ROWS))) == (HEADER, Counter(RECORDS))
    assert capsys.readouterr() == ("", "") and not recwarn


def test_no_header(saved):
    path = saved(as_csv(ROWS[1:]))
    assert read(path) == ((), Counter(RECORDS))
    assert read(path, names=HEADER) == (HEADER, Counter(RECORDS))


def test_columns_are_chosen_in_any_case_or_order(saved):
    path = saved('Note,PRICE,Full Name\n"1,5",2,ann\nx,2,ann\n')
    assert read(path, columns=["full_name", "price"]) == (("Full Name", "PRICE"), {("ann", 2): 2})


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.0", 1),
        ("1e-05", 1e-05),
        ("\u22122", -2),
        ("１．５", 1.5),
        ("FALSE", 0),
        ("NaN", None),
        ("#DIV/0!", None),
        *[
            (text, text)
            for text in ["NA", "Nan", "+44", "1_000", "2310009E13", "1.0e999", "612 345 678", "65-"]
        ],
        *[(text, text) for text in ["2024-01-05", "31.01.2024", "10.0.0.1", "1,2,3", "9" * 5000]],
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_cell_is_typed_alone(saved, cell, value):
    _, weights = read(saved(as_csv([("id", "x"), (1, 10), (2, cell), (3, "word")])))
    assert repr(list(weights)) == repr([(1, 10), (2, value), (3, "word")])


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1,234", ".", 1234),
        ("1,234", ",", 1.234),
        ("1.234,5", ",", 1234.5),
        ("1\u00a0234,5 €", ",", 1234.5),
        ("-$1,234.50", ".", -1234.5),
        ("(3.75)", ".", -3.75),
        ("3.75-", ".", -3.75),
        ("12.5%", ".", 0.125),
    ],
)
def test_formatted_numbers_need_the_decimal_mark(saved, cell, decimal, value):
    path = saved(as_csv([("id", "x"), (1, cell)]))
    with pytest.raises(wl.DataError, match="line 2.*decimal="):
        load_table(path)
    assert read(path, decimal=decimal)[1] == {(1, value): 1}
    assert read(path, text=["x"])[1] == {(1, cell.replace("\u00a0", " ")): 1}


def test_decimal_commas_between_semicolons(saved):
    assert read(saved("id;x\n1;1,5\n2;0,125\n"))[1] == {(1, 1.5): 1, (2, 0.125): 1}
    with pytest.raises(wl.DataError, match="line 3.*decimal="):
        load_table(saved("id;x\n1;1,5\n2;1.200\n"))


def test_a_sheet_reads_as_its_csv(saved):
    book = as_xlsx(["day", "ok", "x"], [datetime.datetime(2024, 1, 5), True, 1.5])
    expected = read(saved("day,ok,x\n2024-01-05,TRUE,1.5\n"))
    assert read(saved(book)) == read(saved(book), decimal=",") == expected


@pytest.mark.parametrize(
    ("text", "names", "records"),
    [
        ("name,city\nann,Rome\n", ("name", "city"), [("ann", "Rome")]),
        ("word\nNew York\n#fff\n", ("word",), [("New York",), ("#fff",)]),
        ("n x\n1 a\n2 b\n", ("n", "x"), [(1, "a"), (2, "b")]),
        ("# a,b\n1,2\n", ("a", "b"), [(1, 2)]),
        ("#,tag\n1,#x\n# 2,y\n", ("#", "tag"), [(1, "#x"), ("# 2", "y")]),
        ("a,b,c\n1,2\n3,4,5\n", ("a", "b", "c"), [(1, 2, None), (3, 4, 5)]),
        ("name,age\n", ("name", "age"), []),
        ("", (), []),
    ],
)
def test_small_tables(saved, text, names, records):
    assert read(saved(text, "table.txt")) == (names, Counter(records))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("SECRET,Rome\nbob,Oslo\n", {}, "header="),
        ("SECRET,student\nbob,teacher\n", {}, "header="),
        ("SECRET,NA\nbob,3\ncy,4\n", {}, "header="),
        ("SECRET,<5\nbob,7\ncy,9\n", {}, "header="),
        ("place,2019,2020\nSECRET,1,2\n", {}, "header="),
        ("Survey,final\nname,age\nSECRET,3\n", {}, "skip="),
        ("name,age\nSECRET,3\nTotal,3\n", {}, "line 3.*footer=1"),
        ("name,age\nann,1\nSECRET, J,3\n", {}, "line 3 has more cells"),
        ("name,age\nann,1\nbob,2\nSECRET\n", {}, "line 4 has fewer cells"),
        ("name\nann\nSECRET, J\nbob\ncy\n", {}, "line 3 has more cells"),
        ("1,2\n3,4,SECRET\n5,6\n", {}, "line 2.*names="),
        ("a,a\n1,2\n", {}, "same name"),
        ("name,w\nann,1\nbob,SECRET\n", {"weight": "w"}, "line 3 has a weight"),
        ("SECRET,age\nann,1\n", {"weight": "w"}, "matches no column"),
        ("name,age\nann,1\n", {"names": ["x"]}, "one name for each"),
    ],
)
def test_refusals_quote_nothing(saved, text, options, cause):
    with pytest.raises(wl.DataError, match=cause) as caught:
        load_table(saved(text), **options)
    assert "SECRET" not in str(caught.value)


def test_weights_add_up_exactly_in_any_order(saved):
    rows = [("a", 1e16), ("a", 1.0), ("a", -1e16), ("b", 2), ("b", -2), ("c", -0.5)]
    for ordered in (rows, rows[::-1]):
        path = saved(as_csv([("item", "W"), *ordered]))
        assert read(path, weight="w") == (("item",), {("a",): 1, ("c",): -0.5})


Person = namedtuple("Person", "name age")
PEOPLE = [("ann", 30), ("bob", 41), ("ann", 30)]


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame(PEOPLE, columns=Person._fields),
        [Person(*row) for row in PEOPLE],
        [Person(*row)._asdict() for row in PEOPLE],
        [dataclasses.make_dataclass("Row", Person._fields)(*row) for row in PEOPLE],
        np.array(PEOPLE, dtype=[("name", "U3"), ("age", int)]),
        Counter(Person(*row) for row in PEOPLE),
    ],
    ids=["frame", "named tuples", "dicts", "dataclasses", "structured array", "counter"],
)
def test_named_rows_in_memory(data):
    assert read(data) == (Person._fields, Counter(PEOPLE))


def test_a_gap_in_a_frame_changes_no_other_row():
    frame = pd.DataFrame({"n": [1, None, np.inf], "day": pd.to_datetime(["2024-01-05", None, None])})
    assert repr(read(frame)[1]) == repr({(1, "2024-01-05"): 1.0, (None, None): 2.0})


def test_equal_records_are_one_record():
    rows = iter([True, 1.0, Decimal(1), {"b", "a"}, ["a", "b"], "1"])
    assert repr(read(rows)[1]) == repr({1: 3.0, ("a", "b"): 2.0, "1": 1.0})


def test_no_dict_chooses_the_fields_of_the_others():
    rows = [{"a": 1, "b": 2}, {"b": 4}]
    with pytest.raises(wl.DataError, match="Row 2.*names="):
        load_table(rows)
    assert read(rows, names=["b", "a"]) == (("b", "a"), {(2, 1): 1, (4, None): 1})


@pytest.mark.parametrize(
    ("data", "cause"),
    [(3, "not a table"), ([1, object()], "Row 2"), ({"a": float("nan")}, "weight"), ({"a": "1"}, "weight")],
)
def test_bad_objects(data, cause):
    with pytest.raises(wl.DataError, match=cause):
        load_table(data)
