"""A term's weight as a formula that a person can read.

The derivation leaves a join's weight as x y / (x + y), with x and y fractions themselves. Over a common
denominator most of that cancels, and what is left is the paper's closed form.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from string import ascii_lowercase
from typing import NamedTuple

from wpinq_lab.engine import work
from wpinq_lab.engine.patterns.formula import ZERO, Atom, Formula, Monomial, number
from wpinq_lab.engine.patterns.symbols import LAYER, NodeTrait, NotDerivable, Symbol
from wpinq_lab.engine.patterns.terms import Term

_MOST_TERMS = 8
_MOST_CHARACTERS = 900
_MOST_WORK = 20_000
_POWERS = {1: "", 2: "²", 3: "³"}


class _Product(NamedTuple):
    """Each factor is an atom or a polynomial in atoms, with its power, which may be negative."""

    coefficient: Fraction
    factors: Counter[Formula]


def weight_text(terms: Sequence[Term]) -> str | None:
    """A line per term, such as ``(a, b, c): 1/(2 d_b) for each a–b, b–c``. None if too long to help."""
    if 0 < len(terms) <= _MOST_TERMS and all(term.size <= len(ascii_lowercase) for term in terms):
        with suppress(work.OutOfWork, NotDerivable, OverflowError), work.limited(_MOST_WORK):
            text = "\n".join(map(_line, terms))
            return text if len(text) <= _MOST_CHARACTERS else None
    return None


def _line(term: Term) -> str:
    weight = _text(term.weight)
    if term.capped:
        each = _text(term.capped.each.renamed([ascii_lowercase.index("w")]))
        capped = f"min({_text(term.capped.cap)}, Σ {each} over common neighbours w)"
        weight = capped if weight == "1" else f"({weight}) {capped}"
    pattern = [f"{ascii_lowercase[a]}–{ascii_lowercase[b]}" for a, b in sorted(term.edges)] or ["node a"]
    pattern += [f"{ascii_lowercase[a]}≠{ascii_lowercase[b]}" for a, b in sorted(term.distinct)]
    return f"{_record(term.record)}: {weight} for each {', '.join(pattern)}"


def _record(symbol: Symbol) -> str:
    match symbol.op:
        case "tuple":
            return f"({', '.join(map(_record, symbol.args))})"
        case "vertex":
            return ascii_lowercase[symbol.value]
        case "const":
            return repr(symbol.value)
        case "degree" | "attribute":
            return _readings(symbol)
    return f"f({_readings(symbol)})"


def _readings(symbol: Symbol) -> str:
    def name(reading: NodeTrait) -> str:
        attribute = reading.trait.attribute
        column = (attribute.column or "listed") if attribute else "d"
        return "i" if reading.vertex == LAYER else f"{column}_{ascii_lowercase[reading.vertex]}"

    return ", ".join(map(name, sorted(symbol.readings)))


def _text(formula: Formula) -> str:
    atoms = (item for monomial, _ in formula.summands for item in monomial)
    if any(atom.kind == "inverse" or power < 0 for atom, power in atoms):
        return _product_text(_factored(formula))
    return _sum_text(formula)


def _factored(formula: Formula) -> _Product:
    """Takes out the factors that all summands share, denominators among them, and multiplies out the rest."""
    products = [_summand(monomial, coefficient) for monomial, coefficient in formula.summands]
    bases = {base for product in products for base in product.factors}
    shared = Counter({base: min(product.factors[base] for product in products) for base in bases})
    rest = ZERO
    for coefficient, factors in products:
        powers = (base for base in bases for _ in range(factors[base] - shared[base]))
        rest += math.prod(powers, start=number(coefficient))
    if len(rest.summands) == 1:
        coefficient, factors = _summand(*rest.summands[0])
        shared.update(factors)
        return _Product(coefficient, shared)
    content = _content(rest)
    shared[rest * number(1 / content)] += 1
    return _Product(content, shared)


def _summand(monomial: Monomial, coefficient: Fraction) -> _Product:
    simple = coefficient.limit_denominator(1000)
    coefficient = simple if float(simple) == float(coefficient) else coefficient
    factors: Counter[Formula] = Counter()
    for atom, power in monomial:
        if atom.kind == "inverse":
            below = _factored(atom.operands[0])
            coefficient /= below.coefficient**power
            factors.subtract({base: power * own for base, own in below.factors.items()})
        elif not (atom.kind == "holds" and atom.symbol.op == "then"):  # a test that only guards is left out
            factors[atom.formula()] += power
    return _Product(coefficient, factors)


def _content(polynomial: Formula) -> Fraction:
    """What to divide by for small whole coefficients, or failing that for a first coefficient of 1."""
    coefficients = [product.coefficient for product in _in_order(polynomial)] or [Fraction(1)]
    multiple = math.lcm(*((each / coefficients[0]).denominator for each in coefficients))
    return coefficients[0] / (multiple if multiple <= 1000 else 1)


def _in_order(polynomial: Formula) -> list[_Product]:
    """Highest powers first, and alphabetically among equals."""
    products = [_summand(monomial, coefficient) for monomial, coefficient in polynomial.summands]
    return sorted(products, key=lambda product: (-product.factors.total(), _powers(product.factors, 1)))


def _sum_text(polynomial: Formula) -> str:
    first, *rest = map(_product_text, _in_order(polynomial) or [_Product(Fraction(0), Counter())])
    return first + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in rest)


def _product_text(product: _Product) -> str:
    size = abs(product.coefficient)
    top, bottom = (size.numerator, size.denominator) if size.denominator <= 1000 else (float(size), 1)
    above = [f"{top:.4g}"] * (top != 1) + _powers(product.factors, 1)
    below = [str(bottom)] * (bottom != 1) + _powers(product.factors, -1)
    text = "-" * (product.coefficient < 0) + (" ".join(above) or "1")
    return f"{text}/({' '.join(below)})" if len(below) > 1 else "/".join([text, *below])


def _powers(factors: Counter[Formula], sign: int) -> list[str]:
    """The factors above the line, or with a sign of -1 those below. Those in brackets come last."""
    powers = ((base, sign * power) for base, power in factors.items() if sign * power > 0)
    texts = [_base(base) + _POWERS.get(power, f"^{power}") for base, power in powers]
    return sorted(texts, key=lambda text: (text[0] == "(", text))


def _base(base: Formula) -> str:
    if len(base.summands) != 1:
        return f"({_sum_text(base)})"
    (((atom, _),), _) = base.summands[0]
    return _atom(atom)


def _atom(atom: Atom) -> str:
    work.take(1)
    if atom.kind == "degree":
        return _readings(atom.symbol)
    if atom.kind == "holds":
        return f"[test({_readings(atom.symbol)})]"
    return f"{atom.kind}({', '.join(sorted(map(_text, atom.operands)))})"
