"""Each operator's weight rule, applied to terms.

These restate `rules` for all graphs at once. A rule that is linear in the weights acts on each term alone.
Any other needs a record's whole weight, so it first asks for terms in which each record arises in one way.
A rule that cannot be sure raises `NotDerivable`, and the plan then runs record by record.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import accumulate, combinations, count, product
from weakref import WeakKeyDictionary

from wpinq_lab.engine import work
from wpinq_lab.engine.patterns.form import Form, form_of
from wpinq_lab.engine.patterns.formula import ONE, ZERO, Formula, degree_of, greatest, holds, least, number
from wpinq_lab.engine.patterns.functions import apply
from wpinq_lab.engine.patterns.symbols import LAYER, NotDerivable, Symbol, bundle, constant, degree, vertex
from wpinq_lab.engine.patterns.terms import (
    MAX_TERMS,
    CappedSum,
    Result,
    Term,
    by_record,
    cases,
    combine,
    glue,
    match,
    weight_at,
)
from wpinq_lab.engine.rules import MAX_WEIGHT
from wpinq_lab.language import plan as nodes
from wpinq_lab.language.expressions import Expr, Function, Trusted
from wpinq_lab.language.plan import Plan

_NORM = "the total weight at a key is not a function of degrees"
_RECORD = "a record's weight sums over nodes that the record does not name"


# Counted in symbols and formulas made, along the costliest path through the plan. Each operator adds a
# little, so that a long chain of simple ones compiles.
_MOST_WORK, _WORK_PER_OPERATOR = 200_000, 300
_TOO_MUCH = "deriving its pattern form is too much work"


@dataclass(frozen=True)
class Derived:
    source: str
    terms: Sequence[Term]
    signed: bool = False  # some record's weight may be negative
    work_left: int = _MOST_WORK


@dataclass(frozen=True)
class Obstacle:
    node: Plan | None  # None for the plan that was asked about, so that its cache entry can be freed
    reason: str
    is_refuted: bool = False  # there are terms, but they did not pass the check


_results: WeakKeyDictionary[Plan, Derived | Obstacle] = WeakKeyDictionary()


def derive(plan: Plan) -> Derived | Obstacle:
    """The plan's output as terms, or the first operator that has no such form."""
    return nodes.bottom_up(plan, _derive, _results)


def derive_form(plan: Plan) -> Form | Obstacle:
    """Not yet checked: what runs a plan takes its form from `explain.checked_form`."""
    derived = derive(plan)
    if isinstance(derived, Obstacle):
        return derived
    return _attempt(lambda: form_of(derived.terms), _MOST_WORK)[0]


def _derive(plan: Plan, below: list[Derived | Obstacle]) -> Derived | Obstacle:
    inputs: list[Derived] = []
    for node, found in zip(plan.inputs, below, strict=True):
        if isinstance(found, Obstacle):
            return Obstacle(found.node or node, found.reason)
        inputs.append(found)
    if len({found.source for found in inputs}) > 1:
        return Obstacle(None, "it reads two protected sources")
    allowed = min((found.work_left for found in inputs), default=_MOST_WORK) + _WORK_PER_OPERATOR
    terms, left = _attempt(lambda: combine(_rule(plan, *inputs)), allowed)
    if isinstance(terms, Obstacle):
        return terms
    if isinstance(plan, nodes.Source):
        return Derived(plan.name, terms)
    signed = isinstance(plan, nodes.Except) or any(found.signed for found in inputs)
    signed &= not isinstance(plan, nodes.Shave | nodes.GroupBy)
    return Derived(inputs[0].source, terms, signed, min(left, _MOST_WORK))


def _attempt(step: Callable[[], Result], allowed: int) -> tuple[Result | Obstacle, int]:
    """Also gives the work that is left."""
    try:
        with work.limited(allowed) as allowance:
            return step(), allowance.left
    except NotDerivable as refusal:
        return Obstacle(None, str(refusal)), 0
    except (work.OutOfWork, RecursionError):
        return Obstacle(None, _TOO_MUCH), 0


def _rule(plan: Plan, *inputs: Derived) -> Iterable[Term]:
    match plan:
        case nodes.Source(kind="graph"):
            return [Term(2, frozenset([(0, 1)]), frozenset(), bundle(vertex(0), vertex(1)), ONE)]
        case nodes.Source():
            raise NotDerivable("it is not an undirected graph")
        case nodes.Select(function=f):
            return [part.holding(value) for term in inputs[0].terms for part, value in apply(f, term)]
        case nodes.Where(predicate=test) | nodes.Part(key=Trusted() as test):
            return _kept(inputs[0], test)
        case nodes.Part(key=Expr() as key):
            return _kept(inputs[0], Expr("eq", (Expr("record", (key,)), Expr("const", value=plan.part))))
        case nodes.SelectMany():
            return _select_many(plan, *inputs)
        case nodes.Shave():
            return _shave(plan, *inputs)
        case nodes.GroupBy():
            return _group_by(plan, *inputs)
        case nodes.Damp():
            return _damp(plan, *inputs)
        case nodes.Join():
            return _join(plan, *inputs)
        case nodes.Concat():
            return [*inputs[0].terms, *inputs[1].terms]
        case nodes.Except():
            return [*inputs[0].terms, *_negated(inputs[1].terms)]
        case nodes.Union():
            return [*inputs[0].terms, *inputs[1].terms, *_negated(_minimum(*inputs))]
        case nodes.Intersect():
            return _capped_sums(*inputs) or _capped_sums(*inputs[::-1]) or _minimum(*inputs)
    raise NotDerivable("it is not a pattern in the graph")


def _kept(data: Derived, predicate: Function) -> Iterator[Term]:
    for term in data.terms:
        for part, test in apply(predicate, term, gives="test"):
            yield part.scaled(holds(test))


def _select_many(plan: nodes.SelectMany, data: Derived) -> Iterable[Term]:
    for term in data.terms:
        for part, value in apply(plan.function, term, gives="sequence"):
            items = value.parts() or ()
            yield from (part.holding(item).scaled(number(Fraction(1, len(items)))) for item in items)


def _minimum(left: Derived, right: Derived) -> list[Term]:
    """min(A, B) = min(A+, B+) - max(A-, B-), as an absent record weighs 0."""
    lefts, rights = _one_term_per_record(left), _one_term_per_record(right)
    if not left.signed and not right.signed:
        return _overlap(lefts, rights)
    below = [_positive(_negated(lefts)), _positive(_negated(rights))]
    return [*_overlap(_positive(lefts), _positive(rights)), *_negated(below[0] + below[1]), *_overlap(*below)]


def _overlap(lefts: list[Term], rights: list[Term]) -> list[Term]:
    glued = (glue(left, right, lambda record: record, least) for left, right in product(lefts, rights))
    return [term.holding(term.record.args[0]) for term in glued if term]


def _capped_sums(wedges: Derived, edges: Derived) -> list[Term]:
    """Paths known only by their ends, met with the edges: each edge weighs its common neighbours, capped."""
    is_wedge = (t.edges == {(0, 2), (1, 2)} and t.weight.vertices_read <= {2} for t in _plain(wedges))
    is_edge = (t.size == 2 and t.record.vertices == {0, 1} and t.weight.number for t in _plain(edges))
    if wedges.signed or edges.signed or not all(is_wedge) or not all(is_edge):
        return []
    for terms in (wedges.terms, edges.terms):
        if any(match(one.record, other.record) for one, other in combinations(terms, 2)):
            return []
    pairs = [(w, e) for w, e in product(wedges.terms, edges.terms) if match(w.record, e.record)]
    if any(wedge.record != edge.record for wedge, edge in pairs):
        return []
    return [replace(e, weight=ONE, capped=CappedSum(w.weight.renamed({2: 0}), e.weight)) for w, e in pairs]


def _shave(plan: nodes.Shave, data: Derived) -> Iterable[Term]:
    for term in _one_term_per_record(data):
        if isinstance(plan.widths, Expr | Trusted):
            for part, widths in apply(plan.widths, term):
                yield from _layers(part, _fixed_widths(widths))
        else:
            yield from _layers(term, plan.widths)


def _fixed_widths(widths: Symbol) -> float | tuple[float, ...]:
    items = widths.parts()
    values = [item.value if item.op == "const" else None for item in ([widths] if items is None else items)]
    if not all(isinstance(value, int | float) and value > 0 and value is not True for value in values):
        raise NotDerivable("its widths are not fixed positive numbers")
    return values[0] if items is None else tuple(values)  # type: ignore[arg-type,return-value]


def _layers(term: Term, widths: float | tuple[float, ...]) -> Iterator[Term]:
    def layer(index: Symbol, start: Formula, width: Formula) -> Term:
        weight = greatest(ZERO, least(width, term.weight - start))
        return replace(term, record=bundle(term.record, index), weight=weight)

    if isinstance(widths, tuple):
        if len(widths) > MAX_TERMS:
            raise NotDerivable(f"it has more than {MAX_TERMS} widths")
        sizes = [number(min(width, MAX_WEIGHT)) for width in widths]
        yield from map(layer, map(constant, count()), accumulate(sizes, initial=ZERO), sizes)
    else:
        size = number(min(widths, MAX_WEIGHT))
        yield replace(
            layer(degree(LAYER), degree_of(LAYER) * size, size), layers=term.weight * size.inverse()
        )


def _group_by(plan: nodes.GroupBy, data: Derived) -> Iterable[Term]:
    members = _keyed(_one_term_per_record(data), plan.key)
    if (
        len(members) != 1
        or data.signed
        or not members[0].weight.vertices_read <= _key(members[0].record).vertices
    ):
        raise NotDerivable("the records of a group may differ in weight")
    member = members[0].holding(_key(members[0].record))
    member = member.numbered(dict.fromkeys([*member.record.vertex_order(), *range(member.size)]))
    sizes = by_record([replace(member, weight=ONE)], "a group's size is not a function of degrees")
    if len(sizes) != 1:
        raise NotDerivable("a group's size is not a function of degrees")
    # With equal weights, the only prefix of a group that keeps any weight is the whole group, at half.
    size = _as_symbol(sizes[0].weight)
    weight = member.weight * number(0.5) * (ONE if size.op == "degree" else holds(size))
    group = replace(sizes[0], record=bundle(sizes[0].record, Symbol("group", [size])), weight=weight)
    for part, value in apply(plan.reduce, group, lambda record: record.args[1:]):
        yield part.holding(bundle(part.record.args[0], value))


def _as_symbol(size: Formula) -> Symbol:
    """A polynomial in degrees with whole coefficients, as something a function can compute with."""

    def fold(op: str, operands: list[Symbol]) -> Symbol:
        return reduce(lambda left, right: Symbol(op, [left, right]), operands)

    summands = []
    for monomial, coefficient in size.summands:
        factors = [atom.symbol for atom, power in monomial for _ in range(power)]
        bare = coefficient == 1 and factors
        summands.append(fold("mul", factors if bare else [constant(int(coefficient)), *factors]))
    return fold("add", summands)


def _join(plan: nodes.Join, left: Derived, right: Derived) -> Iterable[Term]:
    lefts, left_norms = _keyed_with_norms(left, plan.left_key)
    rights, right_norms = _keyed_with_norms(right, plan.right_key)
    norms = combine(left_norms + right_norms)
    for x, y in product(lefts, rights):
        glued = glue(x, y, _key, Formula.__mul__)
        if glued is None:
            continue
        for term, norm in cases(glued, _norm_at(norms, lambda record: _key(record.args[0]))):
            scaled = term.scaled(norm.inverse())
            results = apply(plan.result, scaled, lambda record: [side.args[0] for side in record.args])
            yield from (part.holding(value) for part, value in results)


def _damp(plan: nodes.Damp, data: Derived) -> Iterable[Term]:
    keyed, norms = _keyed_with_norms(data, plan.key)
    c = number(min(plan.c, MAX_WEIGHT))
    for whole in keyed:
        for term, norm in cases(whole, _norm_at(norms, _key)):
            yield term.holding(term.record.args[0]).scaled(c * (c + norm).inverse())


def _norm_at(norms: list[Term], key: Callable[[Symbol], Symbol]) -> Callable[[Term], Formula]:
    return lambda term: weight_at(norms, term, key(term.record), _NORM)


def _key(keyed_record: Symbol) -> Symbol:
    return keyed_record.args[1]


def _keyed(terms: Iterable[Term], key: Function) -> list[Term]:
    """Terms of the records (record, its key)."""
    return [part.holding(bundle(part.record, value)) for term in terms for part, value in apply(key, term)]


def _keyed_with_norms(data: Derived, key: Function) -> tuple[list[Term], list[Term]]:
    terms = _one_term_per_record(data) if data.signed else _plain(data)
    keyed = _keyed(terms, key)
    sizes = [replace(t, weight=greatest(t.weight, -t.weight)) for t in keyed] if data.signed else keyed
    return keyed, by_record((term.holding(_key(term.record)) for term in sizes), _NORM)


def _plain(data: Derived) -> Sequence[Term]:
    if any(term.layers is not None for term in data.terms):
        raise NotDerivable("it follows a shave with no last layer; give that shave a list of widths")
    if any(term.capped for term in data.terms):
        raise NotDerivable(_RECORD)
    return data.terms


def _one_term_per_record(data: Derived) -> list[Term]:
    """What a rule needs that is not linear in a record's weight."""
    terms = by_record(_plain(data), _RECORD)
    if any(_overlap([one], [other]) for one, other in combinations(terms, 2)):
        raise NotDerivable("one record can arise from several patterns")
    return terms


def _negated(terms: Iterable[Term]) -> list[Term]:
    return [term.scaled(-ONE) for term in terms]


def _positive(terms: Iterable[Term]) -> list[Term]:
    return [replace(term, weight=greatest(term.weight, ZERO)) for term in terms]
