"""Which column of a node table holds the labels.

Row numbers and small whole numbers pass for labels, and then give people their neighbours' attributes. So
the table's other columns may bring a warning or a refusal, though they never choose another column.
"""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded, matches
from wpinq_lab.io.grid.columns import is_attribute, is_index, is_trait, named_like
from wpinq_lab.io.options import Column
from wpinq_lab.node_table import as_number
from wpinq_lab.records import Record

# In order of preference. Failing these, the labels are in the first column.
ID_NAMES = ("id", "nodeid", "node", "vertexid", "vertex")
_is_counter = named_like(r"[xv]?1?|c0|column[01]|level0|n|no|nr|obs|row(?:s|id|no|nr|num|number|names?)?")
names_people = named_like(
    r"(?:[eprsu]|study|record|response)?id|(?:actor|author|child|customer|ego|employee|member|node|participant"
    r"|patient|person|player|pupil|respondent|staff|student|subject|user|vertex)(?:id|no|nr|num|number|code)?"
)


def label_column(names: Sequence[str], node_id: Column | None) -> int:
    if node_id is None:
        spelled = list(map(folded, names))
        return next((spelled.index(name) for name in ID_NAMES if name in spelled), 0)
    if isinstance(node_id, Integral) and not isinstance(node_id, bool) and 0 <= node_id < len(names):
        return int(node_id)
    return names.index(column_named(node_id, names, "node_id"))


def column_named(name: object, names: Sequence[str], argument: str) -> str:
    """The names of a node table's columns are public, so a refusal may list them."""
    found = matches(name, names) if isinstance(name, str) else []
    if len(found) != 1:
        known = ", ".join(map(repr, names)) or "none, besides the labels"
        raise DataError(f"{argument}= names {name!r}, but the node table's columns are {known}.")
    return names[found[0]]


def _numbers_rows(name: str) -> bool:
    return is_index(name) or _is_counter(name)


def _describes(name: str) -> bool:
    is_value = is_trait(name) or is_attribute(name) or folded(name) == "rank"
    return is_value and not (names_people(name) or _numbers_rows(name) or folded(name) in ("key", "label"))


def check_guess(names: Sequence[str], columns: Sequence[Sequence[Record]], at: int) -> None:
    """Asks for ``node_id=`` where the ties may mean another column's numbers, which would pass unnoticed."""
    labels, name = list(map(as_number, columns[at])), names[at]
    numbers = {label for label in labels if type(label) is int}
    is_doubtful = _numbers_rows(name) or _describes(name)
    is_count = labels in (list(range(start, start + len(labels))) for start in (0, 1))
    taken = f"its column {name!r}" if name and name != "(index)" else "its row numbers"
    keep = repr(name) if name and name != "(index)" else "'index'"
    others = [index for index in range(len(names)) if index != at and not _numbers_rows(names[index])]
    for index in sorted(others, key=lambda index: not names_people(names[index])):
        rival, values = names[index], list(map(as_number, columns[index]))
        distinct = set(values) - {None}
        if values == labels or numbers.isdisjoint(distinct) or _describes(rival):
            continue
        # With several rows for each person, there are still more people than rows for each.
        is_key = len(distinct) == len(values) - values.count(None) > len(values) / 2
        is_repeated_key = (
            is_doubtful and (names_people(rival) or index == others[0]) and len(distinct) ** 2 > len(values)
        )
        is_suspect = names_people(rival) or is_doubtful or (is_count and not names_people(name))
        if is_suspect and (is_key or is_repeated_key):
            question = f"Pass node_id={rival!r} if the ties use that column, or else node_id={keep}."
            if is_doubtful and names_people(rival):
                raise DataError(f"The node table's labels could be {taken}, or {rival!r}. {question}")
            return alert(
                f"The node table's labels are taken from {taken}, but could be {rival!r}. {question}"
            )
    if numbers and _describes(name):
        alert(
            f"The node table's labels are taken from {taken}, which sounds like an attribute. Pass "
            f"node_id='index' if the ties use its row numbers, or else node_id={keep}."
        )
    return None
