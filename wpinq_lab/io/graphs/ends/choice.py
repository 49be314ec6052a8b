"""The one rule for which columns hold the ends of an edge, in files, frames and rows alike.

The caller's word comes first, then names such as Source and Target. Failing those, the usual reading (the
first two columns, or the only two that are not named like a weight or a time) stands unless the evidence
favours another. That other is taken only where the evidence is plain. A refusal gives positions, as names
could be a row.

Two files that differ in one row must not be read by different columns, or that row would change every edge.
So a guess is checked by a jackknife: it is refused if leaving a row out gives another. Then the larger of
two such files is read like the smaller, or one of them is refused. That is a proof where each row is left
out in turn. Of a sample, or of more rows than `_JACKKNIFE_CELLS` allows, groups are left out, which catches a
row that stands out. A group whose absence only brings a refusal may hide such a row, so each half is tried.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from typing import TypeAlias

from wpinq_lab.alerts import alert
from wpinq_lab.errors import DataError
from wpinq_lab.field_names import folded
from wpinq_lab.io.graphs.ends.evidence import Cells, ColumnPair, Evidence
from wpinq_lab.io.graphs.ends.lookalikes import (
    nominations,
    possible_survey,
    refuse_matrix,
    refuse_neighbours,
    refuse_node_table,
)
from wpinq_lab.io.graphs.weights import are_unequal
from wpinq_lab.io.grid import columns
from wpinq_lab.io.grid.columns import Names, find_column
from wpinq_lab.io.options import GraphOptions

# Gives the evidence of at most so many rows.
Sampler: TypeAlias = Callable[[int], Evidence]

_SAMPLE_ROWS = 400
# In a large graph it takes this many rows for an id to turn up in both ends.
_LARGE_SAMPLE_ROWS = 20_000
_FEWEST_TELLING_ROWS = 6
_MOST_CANDIDATES = 40
# The jackknife reads about this many cells in all: each of 100 rows of 5 columns can be left out in turn.
_JACKKNIFE_CELLS = 50_000
# Enough halves to follow one row of a sample down to itself.
_GROUPS, _MOST_HALVES = 4, 16
_ZEROS = {0, "0.0", "FALSE", "False", "false", "no", "No"}


@dataclass(frozen=True)
class Ends:
    """Each row ties its ``source`` to each of its ``targets``. With several, a gap is no nomination."""

    source: int
    targets: tuple[int, ...]
    # The column that weight= names.
    weight: int | None = None
    # A column that may be one, and that was not named.
    likely_weight: int | None = None
    # Of all the columns, if they have names.
    names: tuple[str, ...] = ()
    # Neither the caller nor their names said which end is the source.
    is_by_position: bool = False
    # A column that seems to say how strong each tie is, and that was not named.
    unread_weight: int | None = None

    def names_of(self, *positions: int | None) -> list[str]:
        return [self.names[at] for at in positions if at is not None and at < len(self.names)]

    def describe(self) -> str:
        *others, last = self.source, *self.targets
        ignored = "Weights, times and other columns are ignored."
        if self.weight is not None:
            ignored = f"Rows with 0 or nothing in column {self.weight} are not edges."
        return f"ends in columns {', '.join(map(str, others))} and {last} (from 0). {ignored}"


def choose_ends(names: Names | None, width: int | None, sampler: Sampler, options: GraphOptions) -> Ends:
    sampler = cache(sampler)
    evidence = sampler(_SAMPLE_ROWS)
    asked = options.weight
    weight = None if asked is None or asked is False else find_column(asked, names, width, "weight")
    source, *targets = _given(names, width, options) or _steady(
        lambda rows: _found(names, rows, weight, options), sampler
    )
    if weight in (source, *targets):
        raise DataError("weight= names a column that holds the ends of the edges.")
    ends = Ends(source, tuple(targets), weight)
    if names is not None and not columns.are_default_names(names):
        is_told = options.source is not None or columns.named_ends(names) == (source, *targets)
        ends = replace(ends, names=tuple(map(str, names)), is_by_position=not is_told)
    if options.weight is not None or len(targets) > 1:
        return ends
    likely = _likely_weight(names, evidence, (source, *targets))
    amounts = [c for c, name in enumerate(names or ()) if columns.is_amount(name)]
    for column in amounts if likely is None else [likely]:
        if not evidence.column(column).is_unix_time and are_unequal(evidence.column(column).ids):
            ends = replace(ends, unread_weight=column)
    if likely is not None and evidence.column(likely).ids & _ZEROS:
        warn_of_zeros(likely)
        likely = None
    return replace(ends, likely_weight=None if evidence.is_whole else likely)


def warn_of_zeros(column: int) -> None:
    alert(
        f"Some rows have 0 in column {column} (from 0), which may mean no tie, and they count as edges. "
        f"Pass weight={column} to leave them out, or weight=False to keep them."
    )


def _given(names: Names | None, width: int | None, options: GraphOptions) -> list[int] | None:
    if options.source is None:
        return None
    found = [find_column(options.source, names, width, "source")]
    found += [find_column(target, names, width, "target") for target in options.targets]
    if len(set(found)) < len(found):
        raise DataError("source= and target= name the same column.")
    return found


def _steady(guess: Callable[[Sampler], Sequence[int]], sampler: Sampler) -> Sequence[int]:
    """The guess, unless it changes when a row, or a group of rows, is left out."""
    found, evidence = list(guess(sampler)), sampler(_SAMPLE_ROWS)
    height = evidence.height
    is_affordable = evidence.is_whole and height**2 * evidence.width <= _JACKKNIFE_CELLS
    groups = min(height, height if is_affordable else _GROUPS) if evidence.width > 2 else 0
    waiting, halves = [(first, groups) for first in range(groups)], 0

    def without(first: int, stride: int, size: int) -> Evidence:
        return sampler(size).without(range(first, sampler(size).height, stride))

    while waiting:
        first, stride = waiting.pop()
        try:
            other = list(guess(cache(partial(without, first, stride))))
        except DataError:
            if first + stride < height and halves < _MOST_HALVES:
                halves += 2
                waiting += [(first, 2 * stride), (first + stride, 2 * stride)]
            continue
        if other != found:
            readings = (f"source={a}, target={b if len(b) > 1 else b[0]}" for a, *b in (found, other))
            raise DataError(
                "Which columns look like the ends of an edge depends on a few rows. With columns counted "
                f"from 0, pass {'; or '.join(readings)}."
            )
    return found


def _found(names: Names | None, sampler: Sampler, weight: int | None, options: GraphOptions) -> Sequence[int]:
    evidence = sampler(_SAMPLE_ROWS)
    if names is not None and (named := _named(names, evidence)):
        return named
    is_trusted = options.format == "edges"
    if not is_trusted:
        refuse_matrix(names, evidence)
    if names is None or columns.are_default_names(names):
        width = evidence.width if names is None else len(names)
        unnamed = [
            c for c in range(width) if c != weight and (names is None or not columns.is_index(names[c]))
        ]
        if is_trusted or len(unnamed) < 3:
            return unnamed[:2] if len(unnamed) > 1 else (0, 1)
        return _by_place(unnamed, sampler)
    if likely := columns.likely_ends(names):
        return likely
    return (None if is_trusted else nominations(names, evidence)) or _by_kind(names, sampler, weight)


def _named(names: Names, evidence: Evidence) -> tuple[int, int] | None:
    """Start and End, or From and To, may also be the times at which a tie held."""
    named = columns.named_ends(names)
    word = folded(names[named[0]]) if named else ""
    others = sum(not columns.is_attribute(name) for name in names) - 2
    if not named or word not in ("start", "from") or others < 2:
        return named
    reading = evidence.reading(*named)
    ends = (reading.source, reading.target)
    is_period = all(end.span and end.span[0] >= 1800 and end.span[-1] <= 2100 for end in ends) and all(
        a <= b for a, b in reading.pairs
    )
    is_time = is_period or all(end.is_measure or end.is_unix_time for end in ends)
    rest = [c for c in range(min(len(names), _MOST_CANDIDATES)) if c not in named]
    return None if word == "start" or (is_time and _plausible(rest, evidence)) else named


def _by_place(candidates: list[int], sampler: Sampler) -> tuple[int, int]:
    """With no names, the usual reading is the first two columns."""
    candidates = candidates[:_MOST_CANDIDATES]
    evidence = sampler(_SAMPLE_ROWS).without_odd_rows(candidates)
    if _needs_more_rows(candidates, evidence):
        evidence = sampler(_LARGE_SAMPLE_ROWS).without_odd_rows(candidates)
    usual = evidence.reading(*candidates[:2])
    refuse_neighbours(candidates, evidence)
    rivals = [rival for rival in _plausible(candidates, evidence) if _rivals(rival, usual)]
    if not rivals and not usual.has_a_time_or_measure:
        return usual.columns
    passed_over = [column for column in candidates if rivals and column < rivals[0].target.position]
    return _plainly(rivals, usual, passed_over, evidence) or _refuse(rivals, usual, candidates, evidence)


def _by_kind(names: Names, sampler: Sampler, weight: int | None) -> tuple[int, int]:
    """The names rule some columns out. The usual reading is the other two, if just two are left."""
    left = [c for c, name in enumerate(names) if c != weight and not columns.is_attribute(name)]
    keys = [c for c, name in enumerate(names) if c not in left and columns.is_key(name)]
    evidence = sampler(_SAMPLE_ROWS)
    refuse_node_table(names, evidence, left)
    if (
        len(names) == 2
        and left
        and (not any(map(columns.is_weight, names)) or evidence.reading(0, 1).overlap > 0.5)
    ):
        return 0, 1
    if len(left) != 2 and not evidence.is_whole:
        evidence = sampler(_LARGE_SAMPLE_ROWS)
    candidates = sorted(left + keys)[:_MOST_CANDIDATES]
    evidence = evidence.without_odd_rows(candidates)
    usual = evidence.reading(*left) if len(left) == 2 else None
    rivals = [
        rival
        for rival in _plausible(candidates, evidence)
        if not _numbers_the_rows(rival, keys, names) and (usual is None or _rivals(rival, usual))
    ]
    if usual and not rivals and not usual.has_a_time_or_measure:
        return usual.columns
    if len(left) == 1 and len(rivals) == 1 and columns.is_relation(names[left[0]]):
        return rivals[0].columns
    return _plainly(rivals, usual, left, evidence) or _refuse(rivals, usual, left + keys, evidence)


def _numbers_the_rows(reading: ColumnPair, keys: list[int], names: Names) -> bool:
    """An id that counts the rows meets the nodes' numbers by chance, unless the other is named like a tie."""
    return any(
        key.position in keys
        and key.is_distinct
        and key.span is not None
        and (key.span[0] <= 1 or columns.is_index(names[key.position]))
        and not columns.is_relation(names[other.position])
        for key, other in ((reading.source, reading.target), (reading.target, reading.source))
    )


def _plausible(candidates: list[int], evidence: Evidence) -> list[ColumnPair]:
    """Those that share most ids come first, since the classes of two people share only a few."""
    readings = (evidence.reading(*pair) for pair in combinations(candidates, 2))
    return sorted((each for each in readings if each.is_plausible), key=lambda each: -each.shared)


def _needs_more_rows(candidates: list[int], evidence: Evidence) -> bool:
    usual, *others = (evidence.reading(*pair) for pair in combinations(candidates, 2))
    is_borne_out = usual.overlap >= 0.3 or (usual.has_like_spans and not usual.source.is_numbering)
    if evidence.is_whole or (is_borne_out and not usual.has_a_time_or_measure):
        return False

    def could_be_ids(cells: Cells) -> bool:
        return len(cells.ids) > 10 and not cells.is_measure

    return any(
        could_be_ids(each.source)
        and could_be_ids(each.target)
        and (each.has_like_spans or not (each.source.span or each.target.span))
        for each in others
    )


def _rivals(rival: ColumnPair, usual: ColumnPair) -> bool:
    """Whether the evidence favours a plausible reading over the usual one."""
    if rival.columns == usual.columns:
        return False
    if usual.has_a_time_or_measure or usual.source.is_measure or usual.source.is_unix_time:
        return not usual.is_plausible or rival.shared > usual.shared
    if _is_a_weight_beside(usual, rival):
        return False
    index = _index_in(usual)
    if index is not None and index not in rival.columns and 20 * rival.loops <= len(rival.pairs):
        return len(usual.pairs) >= 12 or rival.overlap >= 0.75 * usual.overlap
    flaws = usual.loops + (0 if rival.repeats else usual.repeats)
    if (
        not rival.loops
        and flaws >= 3
        and rival.overlap >= 0.9 * usual.overlap
        and rival.shared >= usual.shared
    ):
        return True
    if usual.has_like_spans and (usual.overlap >= 0.1 or len(usual.pairs) > 100) or _is_simple(usual, rival):
        return False
    return rival.shared > usual.shared and rival.overlap > 2.5 * usual.overlap


def _is_a_weight_beside(usual: ColumnPair, rival: ColumnPair) -> bool:
    """In ``u v weight`` the counts meet an end's numbers by chance, and in a two-mode list only they do.

    So where the usual reading is a simple graph, a rival that ends in a later column of numbers needs more.
    """
    late, rows = rival.target, len(usual.pairs)
    if late.position < usual.target.position or not late.span or usual.loops or 50 * usual.repeats > rows:
        return False
    if rows < _FEWEST_TELLING_ROWS or (rival.source is usual.target and len(usual.source.ids) <= 10):
        return False
    if (index := _index_in(usual)) is not None:
        # Counts beside a tree's parents would now and then equal them, or repeat a pair.
        is_ordered = rows >= 12 and all(type(a) is int and a < b for a, b in rival.pairs)
        if not (rival.loops or rival.repeats) and (is_ordered or rival.chance_loops >= 3):
            return False
        # A tree is listed child by child, each with an earlier parent. Row numbers are soon below some id.
        pairs = usual.pairs if index == usual.source.position else [pair[::-1] for pair in usual.pairs]
        return usual.overlap >= 0.1 and all(type(parent) is int and parent < child for child, parent in pairs)
    return not (rival.overlap >= 0.6 and rival.has_like_spans and 4 * rival.loops < rival.chance_loops)


def _index_in(usual: ColumnPair) -> int | None:
    """The one of its columns that numbers the rows. Along a path or a ring both count, and neither does."""
    rows = len(usual.pairs)
    steps = [b - a for a, b in usual.pairs] if usual.source.span and usual.target.span else []
    if 2 * max(map(steps.count, steps[:3]), default=0) > rows:
        return None
    # The leaves of a small star or tree count upwards too.
    found = [
        cells
        for cells, fewest in ((usual.source, 4), (usual.target, 12))
        if cells.is_numbering and rows >= fewest
    ]
    return found[0].position if found else None


def _is_simple(usual: ColumnPair, rival: ColumnPair) -> bool:
    """A star's ends share no id, nor do people and their clubs. Ratings then meet them only by chance."""
    if usual.loops or usual.repeats or usual.source.is_distinct:
        return False
    is_numbered = bool(usual.source.span and usual.target.span)
    has_no_gaps = is_numbered and len(usual.ids) >= 0.9 * (max(usual.ids) - min(usual.ids) + 1)
    return has_no_gaps or (rival.target.is_rating and 20 * rival.loops >= len(rival.pairs))


def _plainly(
    rivals: list[ColumnPair], usual: ColumnPair | None, passed_over: list[int], evidence: Evidence
) -> tuple[int, int] | None:
    """The first rival, if nothing speaks against it and each column that it passes over holds no nodes."""
    if not rivals or evidence.height < _FEWEST_TELLING_ROWS:
        return None
    best, *others = rivals
    is_strong = (best.overlap >= 0.3 or best.shared >= 20) and 500 * best.loops <= len(best.pairs)
    # A column between the two that could be an end itself: the usual reading then has no repeats.
    is_skipping = usual is not None and usual.source is best.source and 50 * usual.repeats <= len(usual.pairs)
    if is_skipping and usual and not usual.has_a_time_or_measure:
        return None
    if not is_strong or (best.source.is_rating and best.target.is_rating):
        return None
    if any(2 * other.shared > best.shared for other in others):
        return None
    paired = {column for other in others if other.overlap >= 0.3 for column in other.columns}
    rest = [evidence.column(column) for column in passed_over if column not in best.columns]
    is_wholly_other = usual is not None and not set(usual.columns) & set(best.columns)
    if usual and is_wholly_other and not (usual.has_a_time_or_measure or usual.source.is_measure):
        return None
    is_clear = all(
        _holds_no_nodes(cells, best) and not (usual and cells.position in paired) for cells in rest
    )
    return best.columns if is_clear else None


def _holds_no_nodes(cells: Cells, reading: ColumnPair) -> bool:
    if cells.is_measure or ColumnPair(cells, reading.source).has_a_time_or_measure:
        return True
    if cells.span and reading.source.span and reading.target.span:
        low, high = min(reading.ids), max(reading.ids)
        return 5 * sum(low <= value <= high for value in cells.ids) <= len(cells.ids)
    # Beside a pair of numbers, many different words are as likely to be the nodes as the numbers are.
    is_kind = cells.is_numeric or not reading.source.is_numeric or 3 * len(cells.ids) <= len(reading.ids)
    return is_kind and cells.ids.isdisjoint(reading.ids)


def _refuse(
    rivals: list[ColumnPair], usual: ColumnPair | None, candidates: list[int], evidence: Evidence
) -> tuple[int, int]:
    likely = [reading.columns for reading in rivals[:3]]
    could_be = [
        c for c in candidates if not evidence.column(c).is_measure and not evidence.column(c).is_unix_time
    ]
    likely = likely or list(combinations(could_be[:3], 2))
    likely += [usual.columns] if usual else [] if likely else [(0, 1)]
    likely += list(combinations(sorted(could_be)[:2], 2))
    options = [f"source={a}, target={b}" for a, b in dict.fromkeys(likely)]
    if survey := possible_survey(evidence):
        options.insert(0, f"source={survey[0]}, target={survey[1:]} if each row is a respondent's answers")
    readings = "; or ".join(options)
    cause = "Nothing says which columns are the ends of an edge"
    if usual and usual.source.position not in likely[0]:
        place = "the first column" if usual.source.position == 0 else f"column {usual.source.position}"
        cause += f", and {place} may be a time, an index or a weight"
    raise DataError(
        f"{cause}. The likeliest reading comes first, with columns counted from 0. Pass {readings}."
    )


def _likely_weight(names: Names | None, evidence: Evidence, ends: tuple[int, ...]) -> int | None:
    width = evidence.width if names is None else len(names)
    rest = [column for column in range(width) if column not in ends]
    if names is None or columns.are_default_names(names):
        after = [evidence.column(column) for column in rest if column > max(ends)][:1]
        # A time starts at 0 once, and a multigraph's keys may all be 0.
        return next((c.position for c in after if c.ids - _ZEROS and not _rises(c)), None)
    named = [column for column in rest if columns.is_weight(names[column])]
    unknown = [c for c in rest if not columns.is_attribute(names[c]) and not columns.is_trait(names[c])]
    is_flag = (
        len(unknown) == 1 and len(ids := evidence.column(unknown[0]).ids) == 2 and len(ids - _ZEROS) == 1
    )
    return named[0] if named else unknown[0] if is_flag else None


def _rises(cells: Cells) -> bool:
    return cells.span is not None and len(cells.ids) > 2 and cells.filled == sorted(cells.filled)
