"""Bounds what each person adds to a source, so that a person can be the unit.

What becomes of a person's rows depends on those rows alone, and not on their order. Adding or removing a
person therefore changes nobody else's, and moves the source by a total weight of at most ``max_rows``. Every
price is multiplied by that bound.
"""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from numbers import Integral

import numpy as np

from wpinq_lab.alerts import alert
from wpinq_lab.edge_list import EdgeList
from wpinq_lab.errors import DataError, QueryError
from wpinq_lab.field_names import matches
from wpinq_lab.io.grid.cells import node_label
from wpinq_lab.io.grid.ids import GAP_MARKS, has_lookalikes, marks_for_nobody, warn_of_lookalikes
from wpinq_lab.language.parameters import whole_number
from wpinq_lab.privacy.curator.rounding import SIZE_LIMIT
from wpinq_lab.privacy.record_text import record_text
from wpinq_lab.records import Record, Weights


def checked_bound(person: object, max_rows: object) -> int | None:
    """None if the unit is not a person."""
    if person is None:
        if max_rows is not None:
            raise DataError("max_rows= bounds the rows of one person, so say with person= whose they are.")
        return None
    if max_rows is None:
        raise DataError(
            "person= needs max_rows=, the most rows that one person counts for. Choose it without looking at "
            "the data: the noise grows with it, and people with more rows count for less than they have."
        )
    try:
        return whole_number(max_rows, "max_rows", most=int(SIZE_LIMIT))
    except QueryError as error:
        raise DataError(f"{error}.") from None


def person_column(person: object, names: Sequence[str]) -> int:
    if isinstance(person, Integral) and not isinstance(person, bool):
        if 0 <= int(person) < (len(names) or math.inf):
            return int(person)
    elif isinstance(person, str) and len(found := matches(person, names)) == 1:
        return found[0]
    known = f"Its columns are {', '.join(map(repr, names))}" if names else "Its columns have only positions"
    raise DataError(f"person={person!r} is not one column of this table. {known}.")


def scaled(rows: Weights, column: int, max_rows: int, is_literal: bool = False) -> Weights:
    """A person with more than ``max_rows`` rows counts as that many, shared evenly among all of theirs.

    To drop rows instead would give the same totals on average, with more variance. Unless the ids are
    asked for as literal text, NA and the like are gaps.
    """
    weights: dict[Record, list[float]] = defaultdict(list)
    gaps = {None, "", *(() if is_literal else GAP_MARKS)}
    for row, weight in rows.items():
        # Rows without a person might all be one person's, or each of another, so no bound would be true.
        if type(row) is not tuple or len(row) <= column or row[column] in gaps:
            raise DataError(
                "Some rows have no value in the person= column, or a mark such as NA, so nothing says whose "
                "they are. Fill them in or leave them out, or name the column in text= if the mark is "
                "somebody's id. Nothing was protected."
            )
        weights[row[column]].append(abs(weight))
    check_ids(weights)
    try:
        shrink = {person: max(1.0, math.fsum(own) / max_rows) for person, own in weights.items()}
    except OverflowError:
        raise DataError("The weights are too large to add up.") from None
    return {row: kept for row, weight in rows.items() if (kept := weight / shrink[row[column]])}


def check_ids(people: Collection[Record]) -> None:
    """Someone under two ids would have twice the bound. To merge the ids could join two people instead."""
    if len({node_label(person) if type(person) is str else person for person in people}) < len(people):
        raise DataError(
            "Some people have two spellings, like the number 7 and the text '7', or 'ann' and 'ann ', so "
            "their rows cannot be bounded together. Give each person one id. Nothing was protected."
        )
    if has_lookalikes(people):
        warn_of_lookalikes("Some people's ids", "Someone with two of them is protected at twice the epsilon.")
    if marks := marks_for_nobody(people):
        alert(
            f"The id {str(marks[0]).lower()!r} may mark rows whose person is not known, but was read as one "
            "person. The people behind those rows are not protected at the stated epsilon. Fill them in or "
            "leave them out."
        )


def trimmed(arcs: EdgeList, max_rows: int) -> EdgeList:
    """Keeps at most ``max_rows`` arcs from each node, whole, so that the result is still a graph.

    A hash of the two labels chooses them. To keep the first by name would make early names look popular.
    """
    sources = arcs.edges[:, 0]
    check_ids([arcs.labels[node] for node in np.unique(sources).tolist()])
    crowded = np.flatnonzero(np.bincount(sources, minlength=1)[sources] > max_rows)
    texts = [record_text(label) for label in arcs.labels]
    answers: dict[int, list[tuple[bytes, int]]] = defaultdict(list)
    for arc, (source, target) in zip(crowded.tolist(), arcs.edges[crowded].tolist(), strict=True):
        answers[source].append((hashlib.sha256(f"{texts[source]} {texts[target]}".encode()).digest(), arc))
    dropped = [arc for own in answers.values() for _, arc in sorted(own)[max_rows:]]
    left = np.delete(np.arange(len(sources)), np.array(dropped, np.intp))
    kept, weights = arcs.edges[left], None if arcs.edge_weights is None else arcs.edge_weights[left]
    # Someone named only in dropped answers must leave no trace.
    present, ends = np.unique(kept, return_inverse=True)
    labels = [arcs.labels[node] for node in present.tolist()]
    return EdgeList(labels, ends.reshape(kept.shape).astype(np.int32), True, arcs.nodes, weights)
