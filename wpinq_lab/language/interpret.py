"""Turns an expression into a Python function, by writing its source.

The source is made of fixed templates and numbered names. No text of the expression gets into it, so an
expression read from a file cannot carry code.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from wpinq_lab.language.expressions import LOOP_VARIABLES, LOOPS, Expr, Function, Trusted, free_loops
from wpinq_lab.language.operations.bounded import check_length
from wpinq_lab.language.operations.catalogue import OPERATIONS, PREFIXES, SYMBOLS, apply
from wpinq_lab.language.operations.uniform import in_order
from wpinq_lab.language.trust import with_named_fields

# These differ from Python's own operators, to stay silent and within bounds.
_GUARDED = {"add", "mul", "mod", "pow", "lshift", "in", "invert"}
# Python's parser takes only so many nested brackets.
_NESTING = 30
_COMPILED = "_compiled"


def as_callable(function: Function) -> Callable[..., Any]:
    """The function as Python. It raises where the original would, and its result is not yet canonical."""
    if isinstance(function, Trusted):
        return with_named_fields(function)
    # Kept on the expression and not in a cache, which would hold the node tables that it reads.
    if _COMPILED not in vars(function):
        vars(function)[_COMPILED] = _Writer(function).function()
    return vars(function)[_COMPILED]


def _fail(reason: str | None) -> None:
    raise ValueError(reason or "the function raises an exception on this record")


def _each(items: Any, body: Callable[..., Any]) -> list[Any]:
    result: list[Any] = []
    for item in in_order(items):
        result += body(item, None, {})
        check_length(len(result))
    return result


def _fold(items: Any, state: Any, body: Callable[..., Any]) -> Any:
    for item in in_order(items):
        state = body(item, state, {})
        if state[0]:
            break
    return state


def _with_keywords(op: str, keywords: tuple[str, ...], *values: Any) -> Any:
    return apply(op, list(values), keywords)


class _Writer:
    """A part that is used twice, or inside a loop that it does not depend on, becomes a function of its
    own. It runs when first needed, and is remembered for the call or for one turn of its innermost loop.
    """

    def __init__(self, root: Expr) -> None:
        self.root = root
        self.free = free_loops(root)
        if self.free[root]:
            raise ValueError("a loop variable is used outside its loop")
        arity = 1 + max((expr.value for expr in self.free if expr.op == "arg"), default=-1)
        self.parameters = [f"a{index}" for index in range(arity)]
        self.names: dict[str, Any] = {"__builtins__": {}, "fail": _fail, "each": _each, "fold": _fold}
        self.definitions: list[str] = []
        self.text: dict[Expr, str] = {}

    def function(self) -> Callable[..., Any]:
        remembered = self._worth_remembering()
        nesting: dict[Expr, int] = {}
        for expr in self.free:
            self.text[expr] = self._source(expr)
            nesting[expr] = 1 + max((nesting[arg] for arg in expr.args), default=0)
            if expr in remembered or nesting[expr] > _NESTING:
                self.text[expr], nesting[expr] = self._define(expr), 1
        memory = "    m = {}\n" if self.definitions else ""
        signature = ", ".join([*self.parameters, "*_"])
        main = f"def function({signature}):\n{memory}    return {self.text[self.root]}"
        exec(compile("\n".join([*self.definitions, main]), "<query>", "exec"), self.names)
        return self.names["function"]

    def _worth_remembering(self) -> set[Expr]:
        uses: Counter[Expr] = Counter()
        for expr in self.free:
            for position, arg in enumerate(expr.args, 1):
                is_body = expr.op in LOOPS and position == len(expr.args)
                loop = expr.value if is_body else max(self.free[expr], default=None)
                uses[arg] += 1 if loop is None or loop in self.free[arg] else 2
        return {expr for expr, count in uses.items() if count > 1 and not _is_cheap(expr)}

    def _define(self, expr: Expr) -> str:
        number, loops = len(self.definitions), sorted(self.free[expr])
        scope = ", ".join([*self.parameters, "m", *map(_loop_parameters, loops)])
        memory = f"m{loops[-1]:d}" if loops else "m"
        self.definitions.append(
            f"def part{number}({scope}):\n    {memory}[{number}] = v = {self.text[expr]}\n    return v"
        )
        return f"({memory}[{number}] if {number} in {memory} else part{number}({scope}))"

    def _name(self, value: object) -> str:
        name = f"c{len(self.names)}"
        self.names[name] = value
        return name

    def _source(self, expr: Expr) -> str:
        op, args = expr.op, [self.text[arg] for arg in expr.args]
        if op == "arg":
            return f"a{expr.value:d}"
        if op in LOOP_VARIABLES:
            return f"{op}{expr.value:d}"
        if op == "const":
            return self._name(expr.value)
        if op == "fail":
            return f"fail({self._name(expr.value)})"
        if op == "attribute":
            return f"{self._name(expr.value.look_up())}({args[0]})"
        if op in ("tuple", "then"):
            return "(" + "".join(f"{arg}, " for arg in args) + (")[-1]" if op == "then" else ")")
        if op == "if":
            return f"({args[1]} if {args[0]} else {args[2]})"
        if op in LOOPS:
            return f"{op}({', '.join(args[:-1])}, lambda {_loop_parameters(expr.value)}: {args[-1]})"
        if expr.value:
            return f"{self._name(partial(_with_keywords, op, expr.value))}({', '.join(args)})"
        # Python warns about source that indexes a tuple display with another.
        if op == "item" and len(args) == 2 and expr.args[0].op != "tuple":
            return f"{args[0]}[{args[1]}]"
        if op in SYMBOLS and op not in _GUARDED and len(args) == 2:
            return f"({args[0]} {SYMBOLS[op]} {args[1]})"
        if op in PREFIXES and op not in _GUARDED and len(args) == 1:
            return f"({PREFIXES[op]}{args[0]})"
        return f"{self._name(OPERATIONS[op].function)}({', '.join(args)})"


def _loop_parameters(loop: int) -> str:
    return f"element{loop:d}, state{loop:d}, m{loop:d}"


def _is_cheap(expr: Expr) -> bool:
    while expr.op == "item" and len(expr.args) == 2 and not expr.args[1].args:
        expr = expr.args[0]
    return not expr.args
