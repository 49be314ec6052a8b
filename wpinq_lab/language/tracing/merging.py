"""Joins the two sides of a branch into one state, so that n branches in a row are not 2**n paths."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from wpinq_lab.language.expressions import Expr, const
from wpinq_lab.language.tracing.symbolic import Symbolic
from wpinq_lab.language.tracing.values import NULL, Ref, Refusal, State, Unusable, same


def merge(symbolic: Symbolic, condition: Expr, yes: State, no: State) -> State:
    if yes.failure is not None or no.failure is not None:
        survivor = no if yes.failure is not None else yes
        sides = [
            const(None) if side.failure is None else Expr("fail", (), side.failure) for side in (yes, no)
        ]
        # Records that go the other way have failed, so from here on the survivor speaks for all.
        return replace(survivor, effects={symbolic.choose(condition, *sides): None, **survivor.effects})
    chosen: list[tuple[Expr, Expr]] = []

    def either(a: Any, b: Any) -> Any:
        if same(a, b):
            return a
        if isinstance(a, Unusable) or isinstance(b, Unusable):
            return a if isinstance(a, Unusable) else b
        try:
            pair = symbolic.expr(yes, a), symbolic.expr(no, b)
        except Refusal as refusal:
            return Unusable(f"a choice, made by the record, that involves {refusal}")
        chosen.append(pair)
        return symbolic.value(symbolic.choose(condition, *pair))

    def in_heap(ref: Ref) -> Any:
        if ref not in yes.heap or ref not in no.heap:
            return yes.heap[ref] if ref in yes.heap else no.heap[ref]
        a, b = yes.heap[ref], no.heap[ref]
        if ref.kind == "iterator" and a is not b:
            return Unusable("an iterator that is read on one side of a branch and again later")
        value = either(a, b)
        return (
            value
            if ref.kind in ("cell", "iterator") or isinstance(value, Unusable)
            else symbolic.expr(yes, value)
        )

    merged = State(yes.position, finished=yes.finished)
    merged.stack = [either(a, b) for a, b in zip(yes.stack, no.stack, strict=True)]
    names = yes.variables | no.variables
    merged.variables = {n: either(yes.variables.get(n, NULL), no.variables.get(n, NULL)) for n in names}
    merged.heap = {ref: in_heap(ref) for ref in yes.heap | no.heap}
    merged.returned = either(yes.returned, no.returned)
    # A side that goes on to a loop's next turn has no result, and so agrees with any constant.
    results = [side.result for side in (yes, no) if side.returned is not False]
    if len(results) == 1 and not isinstance(results[0], Expr):
        merged.result = results[0]
    elif results:
        merged.result = either(yes.result, no.result)
    merged.sealed = yes.sealed | no.sealed

    for a, b in chosen:
        if symbolic.certain(a) & yes.effects.keys() or symbolic.certain(b) & no.effects.keys():
            merged.effects[symbolic.choose(condition, a, b)] = None
    rest = [
        symbolic.uncovered(side.effects, [pair[i] for pair in chosen]) for i, side in enumerate((yes, no))
    ]
    if any(rest):
        merged.effects[symbolic.choose(condition, *(symbolic.after(r, const(None)) for r in rest))] = None
    return merged
