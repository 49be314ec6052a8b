"""The rows that survey tools put under the header: the questions, their parts, and the tool's own codes."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded
from wpinq_lab.io.grid.cells import MISSING, is_numeric, tidy
from wpinq_lab.io.grid.frames import Frame

_IMPORT_ID = re.compile(r"""\s*\{["']ImportId["']""")
_WHOLE_ANSWER = {"Response", "Open-Ended Response"}
# Columns that Qualtrics and REDCap add, and name again in words in the row of questions.
_TOOLS_OWN = {"startdate", "responseid", "recordid"}
_FIRST_ROWS = 30


def survey_header(rows: Sequence[list[str]]) -> tuple[list[str], int]:
    """The names, if the first row is the header, and how many rows below it bear a survey tool's mark.

    >>> survey_header([["Respondent ID", "Team", "Clubs", ""], ["", "Response", "Chess", "Go"]])
    (['Respondent ID', 'Team', 'Clubs Chess', 'Clubs Go'], 1)
    """
    names, second = rows[0], list(map(tidy, rows[1]))
    for place, cells in enumerate(rows[1:3], 1):
        if _IMPORT_ID.match(cells[0]) and all(map(_IMPORT_ID.match, filter(tidy, cells))):
            return names, place
    # SurveyMonkey leaves the cells under its own columns empty. No respondent's answers may pass for names.
    own = list(map(folded, names[:2]))
    is_marked = own == ["respondentid", "collectorid"] or (own[0] == "respondentid" and "Response" in second)
    if own[0] and not second[0] and (is_marked or "Open-Ended Response" in second):
        question, joined = "", []
        for place in range(max(len(names), len(second))):
            name, part = (tidy(row[place]) if place < len(row) else "" for row in (names, second))
            question = name or question
            joined.append(f"{question} {part}" if part and part not in _WHOLE_ANSWER else name)
        return joined, 1
    restated = {
        folded(a) for a, b in zip(names, second, strict=False) if tidy(a) != b and folded(a) == folded(b)
    }
    return names, int(bool(restated & _TOOLS_OWN) or second[:2] == ["ResponseID", "ResponseSet"])


def warn_of_second_header(rows: Sequence[tuple[int, list[str]]], place: str) -> None:
    """For the rows under a file's header."""
    if _is_of_questions([cells for _, cells in rows]):
        alert(
            f"{place} {rows[0][0]} was read as data, but may be a second row of the header, such as a "
            f"survey's questions. If so, delete it from the file. Pass skip={rows[0][0] - 1} if it is the "
            "header itself, or header=True to keep it quietly."
        )


def check_first_rows(frame: Frame, used: Sequence[int]) -> None:
    """In a frame those rows have already turned every column into text, so they cannot just be left out."""
    if not frame.names or not used or any(frame.column(at).dtype != object for at in used):
        return
    tops = (frame.column(at)[:_FIRST_ROWS] for at in used)
    rows = [[cell if isinstance(cell, str) else "" for cell in row] for row in zip(*tops, strict=False)]
    advice = "Pass the path of the file that the survey tool wrote, or read that again without them."
    if rows and survey_header([[str(frame.names[at]) for at in used], *rows])[1]:
        raise DataError(f"The first rows are a survey tool's further header rows, and not people. {advice}")
    if rows and all(" " in cell for cell in rows[0]) and _is_of_questions(rows):
        alert(f"The first row was read as data, but may hold a survey's questions. {advice}")


def _is_of_questions(rows: Sequence[list[str]]) -> bool:
    """Whether the first row is of questions, or of words above codes and numbers."""
    if len(rows) < 4:
        return False
    first, *below = rows
    columns = [
        (cell, [row[at] for row in below if at < len(row) and row[at].lower() not in MISSING])
        for at, cell in enumerate(first)
        if cell.lower() not in MISSING
    ]
    if any(is_numeric(cell) or cell in cells for cell, cells in columns):
        return False
    is_code = re.compile(r"\S*[0-9]\S*").fullmatch
    return any(cells and not is_code(cell) and all(map(is_code, cells)) for cell, cells in columns) or any(
        cell.endswith("?") and not any(each.endswith("?") for each in cells) for cell, cells in columns
    )
