"""A sheet of an xlsx workbook as rows of text, so that it reads as the CSV saved from it would."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded
from wpinq_lab.io import limits
from wpinq_lab.io.grid.cells import object_value, tidy
from wpinq_lab.io.grid.columns import likely_ends, named_ends
from wpinq_lab.io.grid.text import HEAD_ROWS, Grid, Row, trimmed
from wpinq_lab.io.options import FileOptions, GraphOptions, TableOptions
from wpinq_lab.io.raw.xml import parse_xml

_NOTES_TITLE = re.compile(r"readme|notes?|info|about|instructions|legend|metadata|codebook|cover")
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f\b[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def sheet_grid(data: bytes, options: FileOptions) -> Grid:
    import openpyxl

    try:
        _check_parts(zipfile.ZipFile(io.BytesIO(data)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheet = _chosen_sheet(book.worksheets, options)
            rows = list(_rows(sheet, options))
    except (DataError, MemoryError):
        raise
    except Exception:
        # openpyxl passes on whatever a damaged part makes its parsers raise.
        raise DataError("the workbook is damaged.") from None
    return Grid(iter(rows), options.footer, notes=[f"The sheet {sheet.title!r} was read."])


def _check_parts(archive: zipfile.ZipFile) -> None:
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            part = archive.read(name)
            parse_xml(part)
            if _UNCALCULATED.search(part):
                raise DataError(
                    "it has formulas with no stored values. Open it in a spreadsheet and save it."
                )


def _chosen_sheet(sheets: list[Any], options: FileOptions) -> Any:
    if isinstance(options.sheet, str):
        found = [sheet for sheet in sheets if sheet.title.casefold() == options.sheet.casefold()]
    elif options.sheet is not None:
        found = sheets[options.sheet : options.sheet + 1]
    else:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        heads = {sheet: list(islice(_rows(sheet, options), HEAD_ROWS)) for sheet in visible}
        found = [sheet for sheet in visible if heads[sheet]] or visible[:1]
        found = [sheet for sheet in found if not _NOTES_TITLE.fullmatch(folded(sheet.title))] or found
        if isinstance(options, GraphOptions):
            for ends in (named_ends, likely_ends):
                found = [sheet for sheet in found if any(ends(row) for _, row in heads[sheet])] or found
    if len(found) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise DataError(f"pass sheet= to choose one of the workbook's sheets: {titles}.")
    return found[0]


def _rows(sheet: Any, options: FileOptions) -> Iterator[Row]:
    has_commas = isinstance(options, TableOptions) and options.decimal == ","
    # Some programs record the wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row)
        if number > limits.MAX_SHEET_ROWS or seen > limits.MAX_SHEET_CELLS:
            raise DataError(
                f"the sheet is over the limit of {limits.MAX_SHEET_ROWS:,} rows or "
                f"{limits.MAX_SHEET_CELLS:,} cells. Save it as CSV."
            )
        cells = trimmed(["" if cell.value is None else _text(cell, has_commas) for cell in row])
        is_comment = cells and tidy(cells[0]).startswith(tuple(options.comments or ""))
        if cells and number > (options.skip or 0) and not is_comment:
            yield number, cells


def _text(cell: Any, has_commas: bool) -> str:
    value = cell.value
    if cell.data_type == "e":
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date | datetime.time):
        return object_value(value)
    if not isinstance(value, int | float):
        return str(value)
    text = str(object_value(value))
    if "." in text:
        return text.replace(".", ",") if has_commas else text
    # The number 7 in the format 000 is the code 007.
    return text.zfill(len(cell.number_format)) if set(cell.number_format) == {"0"} else text
