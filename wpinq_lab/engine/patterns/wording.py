"""A term's weight as a formula that a person can read."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from string import ascii_lowercase
from typing import Any

import sympy

from wpinq_lab.engine.patterns.formula import Atom, Formula
from wpinq_lab.engine.patterns.symbols import LAYER, Symbol
from wpinq_lab.engine.patterns.terms import Term

_MOST_TERMS = 8
_MOST_CHARACTERS = 900


def weight_text(terms: Sequence[Term]) -> str | None:
    """A line per term, such as ``(a, b, c): 1/(2 d_b) for each a–b, b–c``. None if too long to help."""
    if not 0 < len(terms) <= _MOST_TERMS or any(term.size > len(ascii_lowercase) for term in terms):
        return None
    text = "\n".join(map(_line, terms))
    return text if len(text) <= _MOST_CHARACTERS else None


def _line(term: Term) -> str:
    weight = _expression(term.weight, _name)
    if term.load:
        each = _expression(term.load.each, lambda _: "w")
        weight *= sympy.Symbol(
            f"min({_expression(term.load.cap, _name)}, Σ {_text(each)} over common neighbours w)"
        )
    pattern = [f"{_name(a)}–{_name(b)}" for a, b in sorted(term.edges)] or ["node a"]
    pattern += [f"{_name(a)}≠{_name(b)}" for a, b in sorted(term.distinct)]
    return f"{_record(term.record)}: {_text(weight)} for each {', '.join(pattern)}"


def _name(vertex: int) -> str:
    return ascii_lowercase[vertex]


def _text(expression: Any) -> str:
    text = str(expression).replace("**2", "²").replace("**3", "³").replace("**", "^")
    return text.replace("*", " ")


def _record(symbol: Symbol) -> str:
    match symbol.op:
        case "tuple":
            return f"({', '.join(map(_record, symbol.args))})"
        case "vertex":
            return _name(symbol.value)
        case "const":
            return repr(symbol.value)
    read = ", ".join("i" if v == LAYER else f"d_{_name(v)}" for v in sorted(symbol.degrees))
    return read if symbol.op == "degree" else f"f({read})"


def _number(value: Fraction) -> Any:
    simple = value.limit_denominator(1000)
    return sympy.Rational(simple) if float(simple) == float(value) else sympy.Float(float(value), 4)


def _expression(formula: Formula, name: Any) -> Any:
    summands = [
        _number(coefficient) * sympy.Mul(*(_atom(atom, name) ** power for atom, power in monomial))
        for monomial, coefficient in formula.summands
    ]
    total = sympy.Add(*summands)
    return sympy.factor(total) if sympy.count_ops(total) < 60 and not total.has(sympy.Float) else total


def _atom(atom: Atom, name: Any) -> Any:
    if atom.kind == "degree":
        vertex = atom.args[0].value
        return sympy.Symbol("i" if vertex == LAYER else f"d_{name(vertex)}")
    if atom.kind == "holds":
        only_guards = atom.args[0].op == "then"
        return (
            sympy.Integer(1)
            if only_guards
            else sympy.Symbol(f"[{_record(atom.args[0]).replace('f', 'test', 1)}]")
        )
    operands = [_expression(arg, name) for arg in atom.args]
    if atom.kind == "inverse":
        return 1 / operands[0]
    return sympy.Symbol(f"{atom.kind}({', '.join(sorted(map(_text, operands)))})")
