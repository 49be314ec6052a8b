"""Rows as CSV that a spreadsheet shows as they are: text stays text, and accents stay accents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import IO

from wpinq_lab.io.grid.cells import guard_text
from wpinq_lab.records import Record

DELIMITERS = {".csv": ",", ".tsv": "\t"}


def quoted(text: str, delimiter: str) -> str:
    # A spreadsheet may split at a semicolon or a tab, whichever delimiter the file has.
    needs_quotes = text.startswith(("#", "%")) or any(mark in text for mark in f'{delimiter};\t"\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def write_sheet(file: IO[bytes], rows: Iterable[Sequence[Record]], delimiter: str) -> None:
    def cell(value: Record) -> str:
        text = str(value) if isinstance(value, int | float) else guard_text(str(value))
        return "" if value is None else quoted(text, delimiter)

    # An empty line would be no row at all.
    text = "".join((delimiter.join(map(cell, row)) or '""') + "\n" for row in rows)
    # Without a byte-order mark, Excel reads accents in the local code page.
    file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace"))
