import bz2
import csv
import gzip
import io
import lzma
import tarfile
import unicodedata
import zipfile

import openpyxl

from wpinq_lab.io import load_graph


def arcs(data, **options):
    return set(load_graph(data, directed=True, **options)[0].pairs())


def edges(data, **options):
    return undirected(load_graph(data, **options)[0].pairs())


def undirected(pairs):
    return set(map(frozenset, pairs))


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def as_xlsx(*rows, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def as_zip(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def as_tar(members):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:bz2") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


def _padded(rows):
    return "".join(" , ".join(f'"{c}"' if "," in str(c) else str(c) for c in row) + " \n" for row in rows)


# Ways to save any text again, each from the text to the file's bytes.
ENCODINGS = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bare cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": lambda text: as_zip({"d/data.txt": text, "readme.html": "x", "__MACOSX/d/._data.txt": "x"}),
    "tar": lambda text: as_tar({"d/out.data": text.encode(), "d/meta.data": b"x", "d/README.data": b"x"}),
}
# Ways to lay out rows that start with a header, each from the rows to the file's content.
LAYOUTS = {
    "clean": as_csv,
    "semicolons": lambda rows: as_csv(rows, delimiter=";"),
    "tabs": lambda rows: as_csv(rows, delimiter="\t"),
    "bars": lambda rows: as_csv(rows, delimiter="|"),
    "sep line": lambda rows: "sep=;\n" + as_csv(rows, delimiter=";"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "stray spaces": _padded,
    "hard spaces": lambda rows: as_csv(rows).replace(" ", "\u00a0"),
    "trailing delimiter": lambda rows: as_csv([[*row, ""] for row in rows]),
    "rows of delimiters": lambda rows: as_csv([*rows[:2], ["", "", ""], *rows[2:], ["", ""]]),
    "title": lambda rows: "Survey of 2024\n\n" + as_csv(rows),
    "padded title": lambda rows: as_csv([["Survey, final", "", ""], ["", "", ""], *rows]),
    "title with a comma": lambda rows: "Survey, final\n" + as_csv(rows, delimiter=";"),
    "comments": lambda rows: "# Exported on Monday\n# by the registry\n" + as_csv(rows) + "# end\n",
    "joined files": lambda rows: as_csv(rows[:3]) + "\ufeff" + as_csv([rows[0], *rows[3:]]),
    "row numbers": lambda rows: as_csv(
        [[index - 1 if index else "", *row] for index, row in enumerate(rows)]
    ),
    "xlsx": lambda rows: as_xlsx(*rows),
    "xlsx with margins": lambda rows: as_xlsx([None, "Survey"], [], *[[None, *row] for row in rows]),
    "xlsx with notes": lambda rows: as_xlsx(Notes=[["see", "over"]], Data=rows, Empty=[]),
    "zipped xlsx": lambda rows: as_zip({"data.xlsx": as_xlsx(*rows)}),
}
