"""The last steps from a traced expression to the one in the plan, so that one function has one digest."""

from __future__ import annotations

from wpinq_lab.language.expressions import LOOP_VARIABLES, LOOPS, Expr, const, rewritten, subexpressions
from wpinq_lab.language.operations.catalogue import OPERATIONS


def renumbered(root: Expr) -> Expr:
    """Loops numbered 0, 1, ... in the order they were met, whatever else the tracer counted meanwhile."""
    met = sorted({expr.value for expr in subexpressions(root) if expr.op in LOOPS})
    numbers = {old: new for new, old in enumerate(met)}

    def renumber(expr: Expr) -> Expr:
        return Expr(expr.op, expr.args, numbers[expr.value]) if expr.op in LOOPS + LOOP_VARIABLES else expr

    return rewritten(root, renumber)


def with_tuples(expr: Expr, done: dict[Expr, Expr]) -> Expr:
    """The result's lists as the tuples that they become in a record, which engines can read."""
    if expr not in done:
        skipped = {"list": 0, "tuple": 0, "if": 1, "then": len(expr.args) - 1}.get(expr.op)
        done[expr] = expr
        if skipped is not None:
            args = (*expr.args[:skipped], *(with_tuples(arg, done) for arg in expr.args[skipped:]))
            done[expr] = Expr("tuple" if expr.op == "list" else expr.op, args, expr.value)
    return done[expr]


def without_version(root: Expr) -> Expr:
    """Removes what only some versions of Python keep, or word in their own way."""
    return rewritten(root, _plainest)


def _plainest(expr: Expr) -> Expr:
    first = expr.args[0] if expr.args else expr
    if expr.op == "fail":
        return Expr("fail", (), expr.value.partition(":")[0])
    if expr.op == first.op == "not" and _is_test(first.args[0]):
        return first.args[0]
    if expr.op in LOOPS and first.op == "const" and type(first.value) is set:
        return Expr(expr.op, (const(frozenset(first.value)), *expr.args[1:]), expr.value)
    return expr


def _is_test(expr: Expr) -> bool:
    return expr.op in OPERATIONS and OPERATIONS[expr.op].kind == "bool"
