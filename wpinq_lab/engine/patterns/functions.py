"""Applies a query's function to a term's record, keeping track of where the vertices go.

A symbol is no value: it must never reach code that would hash, compare or print it. So an operation is run
here in only two cases: all its operands are constants, or it moves the items of tuples and lists about. Any
other is kept as a symbol, to be run later on real traits, or is refused if a node's label would go into it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from wpinq_lab.engine import rules, work
from wpinq_lab.engine.patterns.formula import ONE, holds
from wpinq_lab.engine.patterns.symbols import SEQUENCES, NotDerivable, Symbol, Trait, bundle, constant, trait
from wpinq_lab.engine.patterns.terms import Term, Undecided, cases, match, same_node
from wpinq_lab.language.expressions import LOOPS, Expr, Function, Trusted
from wpinq_lab.language.interpret import as_callable
from wpinq_lab.records import canonical

FAIL = Symbol("fail")
_READS_LABELS = "its function reads a node's label, beyond testing whether two nodes are the same"
_READS_GROUP = "its reducer reads more of the group than its size"
# On tuples, lists and plain values, these move items about without looking at them. On a set or a dictionary
# some would hash the items.
_REARRANGING = {
    *("item", "len", "slice", "unpack", "to_tuple", "to_list", "reversed", "add", "mul", "extend", "zip"),
    *("enumerate", "itertools.combinations", "itertools.permutations", "itertools.pairwise"),
}
_PLAIN = (type(None), bool, int, str, range, tuple, list)


class _AlwaysFails(Exception):
    pass


def apply(
    function: Function,
    term: Term,
    arguments: Callable[[Symbol], Sequence[Symbol]] = lambda record: [record],
    *,
    gives: Literal["record", "test", "sequence"] = "record",
) -> Iterator[tuple[Term, Symbol]]:
    """The function's value on each part of the term, with no weight left where the function fails."""
    if isinstance(function, Trusted):
        raise NotDerivable("its function is trusted code, which cannot be read")

    def evaluate(part: Term) -> tuple[Symbol, list[Symbol]]:
        call = _Call(part, arguments(part.record))
        return call.guarded(lambda: getattr(call, gives)(call.value(function)))

    for part, (value, may_fail) in cases(term, evaluate):
        succeeds = holds(Symbol("then", [*may_fail, constant(True)])) if may_fail else ONE
        if value != FAIL:
            yield part.scaled(succeeds), value


def operation(op: str, count: int, value: object) -> Callable[..., object]:
    """One operation of the language as a Python function of its operands."""
    if op == "test":
        return rules.truth
    return as_callable(Expr(op, tuple(Expr("arg", value=i) for i in range(count)), value))


class _Call:
    def __init__(self, term: Term, arguments: Sequence[Symbol]) -> None:
        self.term, self.arguments = term, arguments
        # Python would fail on these even if the result never uses them.
        self.may_fail: list[Symbol] = []
        self.known: dict[int, Symbol] = {}

    def guarded(self, compute: Callable[[], Symbol]) -> tuple[Symbol, list[Symbol]]:
        """Computes something that runs only on one branch, with what may fail on the way."""
        work.take(len(self.known) // 100)
        outer = self.may_fail, self.known
        self.may_fail, self.known = [], dict(self.known)
        try:
            return compute(), self.may_fail
        except _AlwaysFails:
            return FAIL, []
        finally:
            self.may_fail, self.known = outer

    def value(self, expr: Expr) -> Symbol:
        work.take(1)
        if id(expr) not in self.known:
            self.known[id(expr)] = self._compute(expr)
        return self.known[id(expr)]

    def _compute(self, expr: Expr) -> Symbol:
        if expr.op == "arg":
            return self.arguments[expr.value]
        if expr.op == "const":
            return constant(expr.value)
        if expr.op == "if":
            return self._branch(*expr.args)
        if expr.op in LOOPS:
            raise NotDerivable("its function loops over something whose length is not fixed")
        args = [self.value(arg) for arg in expr.args]
        if (rearranged := _rearranged(expr, args)) is not None:
            return rearranged
        match expr.op:
            case "tuple" | "list":
                return Symbol(expr.op, args)
            case "then":
                return args[-1]
            case "record":
                return self.record(args[0])
            case "attribute":
                if args[0].op != "vertex":
                    raise NotDerivable("its function reads an attribute of something other than a node")
                return trait(args[0].value, Trait(repr(expr.value), expr.value))
            case "not" | "bool":
                return self._opaque(expr.op, [self.truth(args[0])])
            case "len" if args[0].op == "group":
                return args[0].args[0]
            case "item" if args[0].op in SEQUENCES and args[1].op == "const":
                raise _AlwaysFails
            case "in" if args[1].op in SEQUENCES and args[1].vertices:
                tests = [self._equal(args[0], item) for item in args[1].args]
                if all(test.op == "const" for test in tests):
                    return constant(any(test.value for test in tests))
            case "eq" | "ne" if args[0].vertices or args[1].vertices:
                equal = self._equal(*args)
                return equal if expr.op == "eq" else self._opaque("not", [equal])
        return self._opaque(expr.op, args, expr.value)

    def _opaque(self, op: str, args: Sequence[Symbol], value: object = None) -> Symbol:
        _refuse_groups(args)
        if any(arg.vertices for arg in args):
            raise NotDerivable(_READS_LABELS)
        if all(arg.op == "const" for arg in args):
            try:
                folded = operation(op, len(args), value)(*(arg.value for arg in args))
            except Exception:
                raise _AlwaysFails from None
            # Constants are told apart by their text, and that of a match is cut short.
            if not isinstance(folded, re.Match):
                return constant(folded)
        result = Symbol(op, args, value)
        covered = args[:1] if op == "if" else args
        self.may_fail = [earlier for earlier in self.may_fail if earlier not in covered] + [result]
        return result

    def truth(self, value: Symbol) -> Symbol:
        _refuse_groups([value])
        if value.op == "vertex":
            raise NotDerivable(_READS_LABELS)
        return constant(bool(value.args)) if value.op in SEQUENCES else value

    def test(self, value: Symbol) -> Symbol:
        return self._opaque("test", [self.truth(value)])

    def sequence(self, value: Symbol) -> Symbol:
        if value.op not in SEQUENCES and not (value.op == "const" and type(value.value) in (tuple, list)):
            raise NotDerivable("its function does not give a list of fixed length")
        return self.record(value)

    def record(self, value: Symbol) -> Symbol:
        if value.op in SEQUENCES:
            return bundle(*map(self.record, value.args))
        if value.op == "const":
            try:
                return constant(canonical(value.value))
            except ValueError:
                raise _AlwaysFails from None
        return (
            value
            if value.op in ("vertex", "degree", "attribute", "record")
            else self._opaque("record", [value])
        )

    def _branch(self, test: Expr, if_true: Expr, if_false: Expr) -> Symbol:
        condition = self.truth(self.value(test))
        if condition.op == "const":
            return self.value(if_true if condition.value else if_false)
        if condition in self.term.assumed:
            return self.value(if_true)
        if Symbol("not", [condition]) in self.term.assumed:
            return self.value(if_false)
        arms = [self.guarded(lambda: self.value(if_true)), self.guarded(lambda: self.value(if_false))]
        _refuse_groups([value for value, _ in arms])
        if any(value.vertices for value, _ in arms):
            raise Undecided(condition)
        values = [Symbol("then", [*may_fail, value]) if may_fail else value for value, may_fail in arms]
        return self._opaque("if", [condition, *values])

    def _equal(self, left: Symbol, right: Symbol) -> Symbol:
        _refuse_groups([left, right])
        found = match(left, right)
        if found is None or not all(same_node(self.term, a, b) for a, b in found.vertices):
            return constant(False)
        if not found.values:
            return constant(True)
        return self._opaque("eq", [bundle(*side) for side in zip(*found.values, strict=True)])


def _rearranged(expr: Expr, args: Sequence[Symbol]) -> Symbol | None:
    """None if the operation cannot be run on these symbols, or fails."""
    if expr.op not in _REARRANGING or expr.value or not any(arg.op in SEQUENCES for arg in args):
        return None
    if not all(arg.op in SEQUENCES or (arg.op == "const" and type(arg.value) in _PLAIN) for arg in args):
        return None
    try:
        result = operation(expr.op, len(args), None)(*map(_unwrapped, args))
    except Exception:
        return None
    return _wrapped(result)


def _unwrapped(value: Symbol) -> object:
    if value.op in SEQUENCES:
        return SEQUENCES[value.op](map(_unwrapped, value.args))
    return value.value if value.op == "const" else value


def _wrapped(value: object) -> Symbol:
    if isinstance(value, tuple | list):
        return Symbol(type(value).__name__, map(_wrapped, value))
    return value if isinstance(value, Symbol) else constant(value)


def _refuse_groups(values: Sequence[Symbol]) -> None:
    for value in values:
        if value.op == "group":
            raise NotDerivable(_READS_GROUP)
        if value.op in SEQUENCES:
            _refuse_groups(value.args)
