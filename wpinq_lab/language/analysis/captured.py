"""The tables that a query carries with it.

A function that looks a record up in a dictionary holds a copy of that dictionary, and a release saves the
function. A roster of names can so be published by someone who meant only to group by it. This module finds
such tables, so that a release can point them out and a statement can leave their entries out.
"""

from __future__ import annotations

from dataclasses import dataclass

from wpinq_lab.language.analysis.lookup import looked_up
from wpinq_lab.language.analysis.structure import expressions, walk_distinct
from wpinq_lab.language.expressions import Expr, subexpressions
from wpinq_lab.language.plan import Plan, Public

# Fewer entries are taken for a coding of categories, not for a list of people.
ROSTER_SIZE = 10
# A tuple up to this long is one key or one row.
_LONGEST_ROW = 8


@dataclass(frozen=True)
class HeldTable:
    size: int
    # Given to ``session.public`` or ``lookup``, and so not captured unawares.
    declared: bool = False

    def __str__(self) -> str:
        kind, noun = ("public", "record") if self.declared else ("captured", "entry")
        nouns = noun if self.size == 1 else noun.replace("try", "trie") + "s"
        return f"a {kind} table of {self.size:,} {nouns}"


def tables_in(*plans: Plan) -> list[HeldTable]:
    """Each table of these plans once, largest first."""
    nodes = walk_distinct(*plans)
    roots = expressions(*(node for node in nodes if not looked_up(node)))
    sizes = [_size(expr.value) for expr in subexpressions(*roots) if _is_table(expr)]
    sizes += map(len, {texts for root in roots if (texts := _spelled_out(root))})
    tables = [HeldTable(len(node.weights), True) for node in nodes if isinstance(node, Public)]
    tables += [HeldTable(found.size, True) for found in dict.fromkeys(map(looked_up, nodes)) if found]
    return sorted([*map(HeldTable, sizes), *tables], key=lambda table: -table.size)


def stand_ins(function: Expr) -> dict[Expr, str]:
    """What to print in place of each constant that is a table, or an entry of one."""
    tables = (expr for expr in subexpressions(function) if _is_table(expr))
    texts = _spelled_out(function)
    return {expr: f"<table of {_size(expr.value):,}>" for expr in tables} | dict.fromkeys(
        texts, f"<1 of {len(texts):,}>"
    )


def _is_table(expr: Expr) -> bool:
    if expr.op != "const" or not isinstance(expr.value, dict | set | frozenset | list | tuple):
        return False
    is_key = type(expr.value) is tuple and len(expr.value) <= 3 and all(map(_is_number, expr.value))
    return bool(expr.value) and not is_key


def _is_number(value: object) -> bool:
    return isinstance(value, int | float)


def _size(value: object, nested: bool = False) -> int:
    """Lists within a table count by their entries, so that two classes of 100 pupils are 200."""
    if not isinstance(value, dict | set | frozenset | list | tuple):
        return 1
    if nested and type(value) is tuple and len(value) <= _LONGEST_ROW:
        return 1
    return max(1, sum(_size(item, True) for item in (value.values() if isinstance(value, dict) else value)))


def _spelled_out(function: Expr) -> frozenset[Expr]:
    """Tracing unrolls a loop over a short table, which leaves its entries as separate constants."""
    texts = frozenset(e for e in subexpressions(function) if e.op == "const" and isinstance(e.value, str))
    return texts if len(texts) >= ROSTER_SIZE else frozenset()
