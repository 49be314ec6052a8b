"""An expression as the Python that a reader would recognise, with fields by name."""

from __future__ import annotations

import keyword
import reprlib
from collections.abc import Sequence

from wpinq_lab.language.analysis.captured import stand_ins
from wpinq_lab.language.expressions import Expr, const, subexpressions
from wpinq_lab.language.operations.catalogue import PREFIXES, SYMBOLS
from wpinq_lab.language.record_types import ValueType, ValueTypes
from wpinq_lab.node_table import LISTED

# Python's order of precedence, loosest first.
_LEVELS = "if, or, and, not, eq ne lt le gt ge in, bitor, bitxor, bitand, lshift rshift, add sub"
_LEVELS += ", mul truediv floordiv mod, neg pos invert, pow, atom"
_BINDING = {op: level for level, ops in enumerate(_LEVELS.split(", ")) for op in ops.split()}
_ATOM = _BINDING["atom"]
_CALLED = {"to_tuple": "tuple", "to_list": "list"}
# An expression that shares its parts can be exponentially long when written out.
_MAX_LENGTH = 600
_SHORT = reprlib.Repr()
_SHORT.maxstring, _SHORT.maxtuple, _SHORT.maxlist = 60, 8, 8


def short_repr(value: object) -> str:
    return _SHORT.repr(value)


def _field(name: str) -> str:
    return f".{name}" if name.isidentifier() and not keyword.iskeyword(name) else f"[{name!r}]"


def expression_text(
    expr: Expr, names: Sequence[str], types: Sequence[ValueType], *, entries: bool = True
) -> str:
    printer = _Printer(names, ValueTypes(types))
    if not entries:
        printer.done.update({table: (text, _ATOM) for table, text in stand_ins(expr).items()})
    printer.types.of(expr)  # A loop gives its variable a type, so this goes from the top down.
    return [printer.text(part) for part in subexpressions(expr)][-1]


class _Printer:
    def __init__(self, names: Sequence[str], types: ValueTypes) -> None:
        self.names, self.types = names, types
        self.done: dict[Expr, tuple[str, int]] = {}

    def text(self, expr: Expr, at_least: int = 0) -> str:
        if expr not in self.done:
            text, binding = self._written(expr)
            self.done[expr] = (text if len(text) <= _MAX_LENGTH else text[:_MAX_LENGTH] + "..."), binding
        text, binding = self.done[expr]
        return text if binding >= at_least else f"({text})"

    def _listed(self, args: Sequence[Expr], keywords: Sequence[str] | None = None) -> str:
        labels = [""] * (len(args) - len(keywords or ())) + [f"{name}=" for name in keywords or ()]
        return ", ".join(map(str.__add__, labels, map(self.text, args)))

    def _written(self, expr: Expr) -> tuple[str, int]:
        op, args = expr.op, expr.args
        if op == "if":
            return self._choice(*args)
        if op == "then":
            return self.text(args[-1]), self.done[args[-1]][1]
        if op == "not" and args[0].op == "in":
            return " not in ".join(self.text(arg, _BINDING["bitor"]) for arg in args[0].args), _BINDING["in"]
        if op == "attribute" and expr.value.column == LISTED:
            return f"{self.text(args[0], _BINDING['bitor'])} in {expr.value.source}.nodes", _BINDING["in"]
        if op in PREFIXES:
            return PREFIXES[op] + self.text(args[0], _BINDING[op]), _BINDING[op]
        if op in SYMBOLS and len(args) == 2 and not expr.value:
            level, symbol = _BINDING[op], SYMBOLS[op]
            if op in ("eq", "ne") and args[1] == const(None):
                symbol = "is" if op == "eq" else "is not"
            left = self.text(args[0], level + (op == "pow" or level == _BINDING["eq"]))
            return f"{left} {symbol} {self.text(args[1], level + 1)}", level
        if op == "const":
            text = short_repr(expr.value)
            return text, _BINDING["neg"] if text.startswith("-") else _ATOM
        return self._atom(expr), _ATOM

    def _choice(self, condition: Expr, yes: Expr, no: Expr) -> tuple[str, int]:
        for word, other, repeated, settled in (("and", yes, no, False), ("or", no, yes, True)):
            if repeated in (condition, const(settled)):
                level = _BINDING[word]
                return f"{self.text(condition, level)} {word} {self.text(other, level)}", level
        return f"{self.text(yes, 1)} if {self.text(condition, 1)} else {self.text(no)}", 0

    def _atom(self, expr: Expr) -> str:
        op, args = expr.op, expr.args
        match op:
            case "arg":
                return self.names[expr.value]
            case "element" | "state":
                return ("v" if op == "element" else "state") + (str(expr.value + 1) if expr.value else "")
            case "fail":
                return "error()"
            case "tuple":
                return f"({self._listed(args, expr.value)}{',' * (len(args) == 1)})"
            case "list":
                return f"[{self._listed(args)}]"
            case "pairs":
                pairs = zip(map(self.text, args[::2]), map(self.text, args[1::2]), strict=True)
                return "{" + ", ".join(f"{key}: {entry}" for key, entry in pairs) + "}"
            case "item":
                return self.text(args[0], _ATOM) + self._selector(*args)
            case "attribute":
                return f"{expr.value.source}.nodes[{self.text(args[0])}]{_field(expr.value.column)}"
            case "slice":
                bounds = ":".join("" if arg == const(None) else self.text(arg) for arg in args[1:])
                return f"{self.text(args[0], _ATOM)}[{bounds.removesuffix(':')}]"
            case "min" | "max" if args[0].op == "tuple" and len(args[0].args) > 1:
                return f"{op}({self._listed(args[0].args)})"
            case "each":
                return self._comprehension(expr)
            case "fold":
                variables = [self.text(Expr(name, (), expr.value)) for name in ("state", "element")]
                return f"fold({self._listed(args[:2])}, lambda {', '.join(variables)}: {self.text(args[2])})"
        if op.startswith(".") and len(args) > len(expr.value or ()):
            return f"{self.text(args[0], _ATOM)}{op}({self._listed(args[1:], expr.value)})"
        return f"{_CALLED.get(op, op)}({self._listed(args, expr.value)})"

    def _selector(self, container: Expr, index: Expr) -> str:
        names = self.types.of(container).names
        if index.op == "const" and type(index.value) is int and 0 <= index.value < len(names):
            return _field(names[index.value])
        return f"[{self.text(index)}]"

    def _comprehension(self, loop: Expr) -> str:
        clauses: list[str] = []
        body = loop
        while len(clauses) < 20:
            if body.op == "each":
                variable = self.text(Expr("element", (), body.value))
                clauses.append(f"for {variable} in {self.text(body.args[0], 1)}")
                body = body.args[1]
            elif body.op == "if" and body.args[2] == Expr("list"):
                clauses.append(f"if {self.text(body.args[0], 1)}")
                body = body.args[1]
            elif body.op == "then":
                body = body.args[-1]
            else:
                break
        is_single = body.op == "list" and len(body.args) == 1
        item = self.text(body.args[0]) if is_single else "*" + self.text(body, _ATOM)
        return f"[{item} {' '.join(clauses)}]"
