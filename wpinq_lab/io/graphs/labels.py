"""Cells that would become a node and are not one: a mark for a gap, a code for "nobody", or several names.

They are looked for among the distinct labels, so the cost does not grow with the edges.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.io.graphs.simplify import Pairs, counted
from wpinq_lab.io.grid.cells import node_label
from wpinq_lab.io.grid.ids import CODES_FOR_NOBODY, GAP_MARKS
from wpinq_lab.io.options import GraphOptions
from wpinq_lab.records import Record


def settle_labels(pairs: Pairs, options: GraphOptions, *, are_nominations: bool = False) -> Pairs:
    """Applies ``missing=`` and ``split=``, and where they are not given, says if they seem to be needed."""
    if options.split:
        pairs = _split(pairs, options.split)
    elif options.split is None:
        _refuse_lists(pairs.labels or ())
    if options.missing is None and not are_nominations:
        _warn_of_gaps([mark for mark in GAP_MARKS if mark in pairs.labels] if pairs.labels else [])
        return pairs
    marks = GAP_MARKS if options.missing is None else options.missing_marks
    dropped = pairs.drop_nodes({None, *marks, *(node_label(str(mark)) for mark in marks), *map(str, marks)})
    if not are_nominations:
        pairs.notes.append(f"Left out {counted(dropped, 'pair')} with a missing node.")
    elif options.missing is None:
        _warn_of_gaps(_codes_for_nobody(pairs), also=["NA"] * bool(dropped))
    return pairs


def _warn_of_gaps(marks: list[Record], also: Collection[Record] = ()) -> None:
    """The marks come from the lists above, so no row is quoted."""
    if marks:
        given = [*marks, *also] if len(marks) > 1 or also else marks[0]
        alert(
            f"{' and '.join(map(str, marks))} may mark a missing node, but was read as a node of its own. "
            f"Pass missing={given!r} to leave out those ties, or missing='' to keep it."
        )


def _codes_for_nobody(pairs: Pairs) -> list[Record]:
    """A usual code that was named more than once, and that answered no survey."""
    labels = pairs.labels or ()
    named, answered = (np.bincount(pairs.ends[:, side], minlength=len(labels)) for side in (1, 0))
    suspects = {label for label, a, b in zip(labels, named, answered, strict=True) if a > 1 and not b}
    return [code for code in CODES_FOR_NOBODY if code in suspects]


def _parts(label: Record, mark: str) -> list[Record]:
    if not isinstance(label, str) or mark not in label:
        return [label]
    return [part for part in map(node_label, label.split(mark)) if part is not None]


def _refuse_lists(labels: Collection[Record]) -> None:
    """A cell lists nodes if its parts turn up as nodes. A comma is common in a name, so it takes more."""
    texts = [label for label in labels if type(label) is str]
    for mark in filter("".join(texts).__contains__, "|;,"):
        known = set(labels)
        lists = [[part in known for part in parts] for text in texts if len(parts := _parts(text, mark)) > 1]
        if 2 * sum(map(all if mark == "," else any, lists)) >= max(len(lists), 1):
            raise DataError(
                f"A cell seems to list several nodes, with {mark!r} between them. Pass split={mark!r} to "
                "make an edge for each, or split='' if such a cell is one name."
            )


def _split(pairs: Pairs, mark: str) -> Pairs:
    if pairs.labels is None:
        return pairs
    parts = [_parts(label, mark) for label in pairs.labels]
    listed = ((a, b) for source, target in pairs.ends.tolist() for a in parts[source] for b in parts[target])
    found = Pairs.of(listed, pairs.form)
    split = replace(pairs, ends=found.ends, labels=found.labels)
    if pairs.weights is not None:
        split.weights = np.repeat(
            pairs.weights, np.array(list(map(len, parts)), int)[pairs.ends].prod(axis=1)
        )
    return split
