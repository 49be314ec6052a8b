"""Adding a public table's columns to rows, without the scaling of a join.

A join must divide by the size of each key, since one record on either side can meet many. Here one side is
public, and has at most one row for a key. Each row then becomes exactly one row, by a function of itself.
That is a ``select``, and is stable for the same reason, so a look-up needs no operator of its own.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from wpinq_lab.errors import QueryError
from wpinq_lab.field_names import matches
from wpinq_lab.language.expressions import ARGUMENT, Expr, const, item
from wpinq_lab.language.plan import Plan, Select
from wpinq_lab.language.record_types import field_names
from wpinq_lab.node_table import as_number
from wpinq_lab.records import Record, order_key


def lookup(plan: Plan, rows: Iterable[Record], names: Sequence[str], on: str | Sequence[str]) -> Select:
    """``rows`` and ``names`` are the public table's. A row without a match gets None in the new columns."""
    own, wanted = field_names(plan), _column_names(on)
    own_keys, keys = _positions(wanted, own, "this dataset"), _positions(wanted, names, "the public table")
    added = [position for position in range(len(names)) if position not in keys]
    if not added:
        raise QueryError(f"the public table has no column to add besides {', '.join(map(repr, wanted))}")
    if clashes := [names[position] for position in added if names[position] in own]:
        raise QueryError(f"both tables have a column {clashes[0]!r}; rename it in the public one, or drop it")
    key = Expr("tuple", tuple(item(ARGUMENT, position) for position in own_keys))
    found = Expr(".get", (const(_by_key(rows, keys, added)), key, _nothing(len(added))))
    fields = [item(ARGUMENT, i) for i in range(len(own))] + [item(found, i) for i in range(len(added))]
    return Select(plan, Expr("tuple", tuple(fields), (*own, *(names[position] for position in added))))


class LookedUp(NamedTuple):
    # A key for each row of the public table.
    keys: tuple[Record, ...]
    on: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.keys)


def looked_up(node: Plan) -> LookedUp | None:
    """What the node looks up, if it is exactly what ``lookup`` makes."""
    match node:
        case Select(below, Expr("tuple", (*_, Expr("item", (Expr(".get") as found, _))) as fields, tuple())):
            own = field_names(below)
        case _:
            return None
    copies = [item(ARGUMENT, position) for position in range(len(own))]
    added = [item(found, position) for position in range(len(fields) - len(own))]
    match found.args:
        case (Expr("const", _, dict() as table), Expr("tuple", keys), default) if (
            list(fields) == copies + added and set(keys) <= set(copies) and default == _nothing(len(added))
        ):
            return LookedUp(tuple(table), tuple(own[copies.index(key)] for key in keys))
    return None


def lookup_cautions(node: Select, people: Collection[object]) -> Iterator[str]:
    """For what ``lookup`` made. ``people`` are the columns that say whose a protected row is."""
    found = looked_up(node)
    assert found is not None
    if named := [name for name in found.on if name in people]:
        yield (
            f"this looks up by {named[0]!r}, which names the people that are protected. The public table is "
            "not protected, and goes whole into a release. If it is secret, merge it in before protect()."
        )
    for name, values in zip(found.on, zip(*found.keys, strict=True), strict=False):
        if all(type(value) is str and type(as_number(value)) is int for value in values):
            yield (
                f"the public table's {name!r} holds numbers as text, such as {values[0]!r}. A file's whole "
                "numbers are read as numbers, which text never matches. Convert one side if they differ."
            )


def _nothing(width: int) -> Expr:
    return const((None,) * width)


def _column_names(on: object) -> list[str]:
    names: list[Any] = list(on) if isinstance(on, list | tuple) else [on]
    if not names or not all(isinstance(name, str) for name in names):
        raise QueryError(
            f"on= takes the name of a column that both tables have, or a list of them, not {on!r}"
        )
    return names


def _positions(wanted: list[str], names: Sequence[str], whose: str) -> list[int]:
    if not names:
        raise QueryError(f"lookup matches columns by name, and {whose} has no named columns")
    found = [matches(name, names) for name in wanted]
    for name, positions in zip(wanted, found, strict=True):
        if len(positions) != 1:
            raise QueryError(f"{whose} has no column {name!r}; its columns are {', '.join(map(repr, names))}")
    return [position for (position,) in found]


def _by_key(rows: Iterable[Record], keys: list[int], added: list[int]) -> dict[Record, Record]:
    """In the order of the keys, so that the same table in another order is the same query."""
    table: dict[Record, Record] = {}
    for row in rows:
        key, values = tuple(row[i] for i in keys), tuple(row[i] for i in added)
        if table.setdefault(key, values) != values:
            raise QueryError(
                f"the public table has rows that differ for {', '.join(map(repr, key))}. A lookup needs at "
                "most one row for each key; join matches several, and shares the weight out."
            )
    return {key: table[key] for key in sorted(table, key=order_key)}
