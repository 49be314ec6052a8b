import gzip
import io
import random
import zipfile

import pytest

import wpinq_lab as wl
from tests.io.helpers import ENCODINGS, arcs, as_xlsx, as_zip
from tests.io.test_graph_formats import DOCUMENTS
from wpinq_lab.io import limits, load_graph, load_table

ENTITIES = (
    '<?xml version="1.0"?>\n<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>\n<graphml>&b;</graphml>'
)


def with_sheet(change):
    book = zipfile.ZipFile(io.BytesIO(as_xlsx([1, 2], [2, 3])))
    parts = {name: book.read(name) for name in book.namelist()}
    parts["xl/worksheets/sheet1.xml"] = change(parts["xl/worksheets/sheet1.xml"])
    return as_zip(parts)


REFUSED = {
    "line 2 is longer": "1 2\n" + "x" * (limits.MAX_LINE_BYTES + 1),
    "not closed": 'source,target\n"' + "a,b\n" * 300_000,
    "XML entities": ENTITIES,
    "DOCTYPE": with_sheet(lambda sheet: b'<!DOCTYPE w [<!ENTITY a "b">]>' + sheet),
    "nested deeper": "<graphml>" + "<a>" * 1000,
    "limit of 100 levels": "graph [" + " a [" * 1000,
    "rows or": with_sheet(lambda sheet: sheet.replace(b'<row r="2"', b'<row r="999999999"')),
    "formulas": as_xlsx([1, "=A1+1"]),
    "workbook is damaged": as_zip({"xl/workbook.xml": "<a/>"}),
    "times over": gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1 2")))),
    "cut short": gzip.compress(b"1 2\n" * 100)[:-10],
    "member=": as_zip({"a.txt": "1 2", "b.txt": "3 4"}),
    "archive is empty": as_zip({}),
    "not text": b"\x89PNG\r\n\x1a\n\0\0\0\r",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(saved, cause):
    with pytest.raises(wl.DataError, match=cause):
        load_graph(saved(REFUSED[cause]))


@pytest.mark.parametrize("way", ["gz", "bz2", "xz", "zip", "tar"])
def test_unpacking_stops_at_the_limit(saved, monkeypatch, way):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 1 << 16)
    with pytest.raises(wl.DataError, match="unpacks to more than"):
        load_graph(saved(ENCODINGS[way]("\n" * (1 << 20))))


@pytest.mark.parametrize("start", [b"", b"1 2\n", b"<graphml>", b"graph ["])
def test_an_endless_line_is_refused_as_it_unpacks(saved, start):
    """The file is cut short after 24 MiB, so a reader that went on to its end would say that instead."""
    packed = gzip.compress(start) + gzip.compress(b"x" * (1 << 20)) * 24
    with pytest.raises(wl.DataError, match="longer than the limit"):
        load_graph(saved(packed[:-10]))


def test_a_long_line_of_xml_is_ordinary(saved):
    padding = " " * limits.MAX_LINE_BYTES
    text = f'<gexf><graph><edges>{padding}<edge source="1" target="2"/></edges></graph></gexf>'
    assert arcs(saved(text)) == {(1, 2), (2, 1)}
    assert arcs(saved(gzip.compress(text.replace(padding, padding * 9).encode()))) == {(1, 2), (2, 1)}


def test_a_member_is_chosen_by_name(saved):
    assert arcs(saved(REFUSED["member="]), member="b.txt") == {(3, 4)}


@pytest.mark.parametrize("load", [load_graph, load_table])
def test_what_is_not_a_readable_file(tmp_path, saved, load):
    for path, cause in [(tmp_path / "x", "no such file"), (tmp_path, "folder"), (saved("x", "a.xls"), "CSV")]:
        with pytest.raises(wl.DataError, match=cause):
            load(path)


@pytest.mark.filterwarnings("ignore:.*differ only in case")
@pytest.mark.filterwarnings("ignore:.*may mark a missing node")
@pytest.mark.filterwarnings("ignore:.*which may mean no tie")
@pytest.mark.slow
def test_damaged_files_raise_nothing_but_data_errors(saved):
    rng = random.Random(0)
    texts = [*DOCUMENTS, 'Title\nsource,target,w\n"a b",c,1\nc,d,2\n', "# x\n1 2\n2 3\n", "a;b\n1,5;x\n2;y\n"]
    samples = [text.encode() for text in texts] + [
        ENCODINGS[way](texts[-1]) for way in ("zip", "tar", "utf-16")
    ]
    noise = [b"", *(bytes([byte]) for byte in b'\n\r\t ",;#%*[]<>0-.\xe9'), "\u00a0".encode(), "²".encode()]
    refused = 0
    for _ in range(1500):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 8, 50])] = rng.choice(noise)
        for load in (load_graph, load_table):
            try:
                load(saved(bytes(data), "damaged.txt"), header=rng.choice([None, None, True]))
            except wl.DataError:
                refused += 1
    assert 0 < refused < 3000
