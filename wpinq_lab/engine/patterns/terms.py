"""Terms: a dataset on a simple graph is a sum of them.

A term stands for: for every way to lay its pattern along the graph's edges, add ``weight`` to ``record``.
Two vertices may land on one node unless they are adjacent or listed as distinct.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, TypeVar

from wpinq_lab.engine import work
from wpinq_lab.engine.patterns.formula import ONE, ZERO, Formula, degree_of, holds
from wpinq_lab.engine.patterns.symbols import NodeTrait, NotDerivable, Renaming, Symbol, bundle

Pair: TypeAlias = tuple[int, int]
Result = TypeVar("Result")

MAX_TERMS = 400


def pair(a: int, b: int) -> Pair:
    return (a, b) if a < b else (b, a)


class CappedSum(NamedTuple):
    """A factor on an edge's weight: the sum of ``each`` over its ends' common neighbours, up to ``cap``."""

    each: Formula  # in the traits of the neighbour, as vertex 0
    cap: Formula  # a plain number


@dataclass(frozen=True)
class Term:
    size: int
    edges: frozenset[Pair]
    distinct: frozenset[Pair]
    record: Symbol
    weight: Formula
    # Conditions on traits that the weight already includes, so that functions need not branch on them again.
    assumed: frozenset[Symbol] = frozenset()
    # After an endless shave, the term is repeated for each LAYER below this.
    layers: Formula | None = None
    capped: CappedSum | None = None

    def renamed(self, to: Renaming) -> Term | None:
        """Vertices given one name become one. None if that cannot happen in a simple graph."""
        if any(to[a] == to[b] for a, b in self.edges | self.distinct):
            return None
        edges = frozenset(pair(to[a], to[b]) for a, b in self.edges)
        return replace(
            self,
            size=1 + max(to.values() if isinstance(to, dict) else to),
            edges=edges,
            distinct=frozenset(pair(to[a], to[b]) for a, b in self.distinct) - edges,
            record=self.record.renamed(to),
            weight=self.weight.renamed(to),
            assumed=frozenset(condition.renamed(to) for condition in self.assumed),
            layers=self.layers and self.layers.renamed(to),
        )

    def numbered(self, order: Iterable[int]) -> Term:
        """The same term, with the listed vertices as 0, 1, ...; any other must be unused."""
        kept = {old: new for new, old in enumerate(order)}
        term = replace(self, assumed=frozenset()).renamed(kept)
        assert term is not None
        return term

    def merged(self, pairs: Iterable[Pair]) -> Term | None:
        names = list(range(self.size))
        for a, b in pairs:
            names = [min(names[a], names[b]) if name in (names[a], names[b]) else name for name in names]
        left = sorted(set(names))
        return self.renamed([left.index(name) for name in names])

    def apart(self, a: int, b: int) -> bool:
        return pair(a, b) in self.edges or pair(a, b) in self.distinct

    def scaled(self, factor: Formula) -> Term:
        return replace(self, weight=self.weight * factor)

    def holding(self, record: Symbol) -> Term:
        return replace(self, record=record)

    @property
    def readings(self) -> frozenset[NodeTrait]:
        return self.weight.readings | self.record.readings | (self.layers or ZERO).readings

    @property
    def vertices_read(self) -> frozenset[int]:
        return frozenset(reading.vertex for reading in self.readings)


class Undecided(Exception):
    """The answer depends on whether two vertices are one node, or on a condition on traits."""

    def __init__(self, question: Pair | Symbol) -> None:
        self.question = question


def cases(term: Term, work: Callable[[Term], Result]) -> Iterator[tuple[Term, Result]]:
    """Splits the term until ``work`` can decide on each part."""
    waiting = [term]
    for _ in range(MAX_TERMS):
        if not waiting:
            return
        part = waiting.pop()
        try:
            result = work(part)
        except Undecided as undecided:
            waiting += _both_ways(part, undecided.question)
        else:
            yield part, result
    raise NotDerivable("it splits into too many cases")


def _both_ways(term: Term, question: Pair | Symbol) -> list[Term]:
    if isinstance(question, Symbol):
        answers = (question, Symbol("not", [question]))
        return [replace(term.scaled(holds(answer)), assumed=term.assumed | {answer}) for answer in answers]
    same = term.merged([question])
    return [replace(term, distinct=term.distinct | {question}), *([same] if same else [])]


class Match(NamedTuple):
    """What makes two records equal: these pairs of vertices are one, and these pairs of values are equal."""

    vertices: list[Pair]
    values: list[tuple[Symbol, Symbol]]


def match(left: Symbol, right: Symbol) -> Match | None:
    """None if the records are never equal. Pairs are given as (left's, right's)."""
    work.take(1)
    if left.op == right.op == "vertex":
        return Match([(left.value, right.value)], [])
    if left.op == right.op == "const":
        return Match([], []) if left.value == right.value else None
    lefts, rights = left.parts(), right.parts()
    if lefts is not None and rights is not None:
        if len(lefts) != len(rights):
            return None
        both = Match([], [])
        # Labels last, as a mismatch elsewhere settles the matter without them.
        for items in sorted(
            zip(lefts, rights, strict=True), key=lambda x: bool(x[0].vertices | x[1].vertices)
        ):
            found = match(*items)
            if found is None:
                return None
            both.vertices.extend(found.vertices)
            both.values.extend(found.values)
        return both
    if not left.vertices and not right.vertices:
        return Match([], [(left, right)])
    if {left.op, right.op} == {"tuple", "const"}:
        return None
    raise NotDerivable("it compares a node's label with something other than a node")


def all_equal(values: Iterable[tuple[Symbol, Symbol]]) -> Formula:
    factor = ONE
    for left, right in values:
        if left != right:
            factor *= holds(Symbol("eq", [left, right]))
    return factor


def glue(
    left: Term, right: Term, key: Callable[[Symbol], Symbol], both: Callable[[Formula, Formula], Formula]
) -> Term | None:
    """The pairs (left's record, right's record) with equal keys, weighing ``both(w_left, w_right)``."""
    shifted = right.renamed(range(left.size, left.size + right.size))
    assert shifted is not None
    found = match(key(left.record), key(shifted.record))
    if found is None:
        return None
    if not found.vertices:
        raise NotDerivable("it pairs records that share no node")
    together = Term(
        shifted.size,
        left.edges | shifted.edges,
        left.distinct | shifted.distinct,
        bundle(left.record, shifted.record, *(bundle(*values) for values in found.values)),
        both(left.weight, shifted.weight),
    ).merged(found.vertices)
    if together is None:
        return None
    records, values = together.record.args[:2], together.record.args[2:]
    return together.holding(bundle(*records)).scaled(all_equal((v.args[0], v.args[1]) for v in values))


def sum_out(term: Term) -> list[Term]:
    """Sums over vertices that hang by one edge and that nothing reads, each giving a factor of a degree.

    The result is the same dataset. Vertices that cannot be summed this way stay.
    """
    read = term.record.vertices | term.vertices_read
    for leaf in reversed(range(term.size)):
        touching = [edge for edge in term.edges if leaf in edge]
        if leaf in read or len(touching) != 1 or term.capped:
            continue
        for unlike in sorted(term.distinct):
            if leaf in unlike:  # all placements, less those in which the two are one node
                free = replace(term, distinct=term.distinct - {unlike})
                same = free.merged([unlike])
                return combine(sum_out(free) + (sum_out(same.scaled(-ONE)) if same else []))
        rest = replace(term, edges=term.edges - {touching[0]}).scaled(degree_of(sum(touching[0]) - leaf))
        return sum_out(rest.numbered(v for v in range(term.size) if v != leaf))
    return [term]


def combine(terms: Iterable[Term]) -> list[Term]:
    """Adds up terms that differ only in weight."""
    totals: dict[Term, Formula] = {}
    for term in terms:
        term = term.numbered(dict.fromkeys([*term.record.vertex_order(), *range(term.size)]))
        weightless = replace(term, weight=ZERO)
        totals[weightless] = totals.get(weightless, ZERO) + term.weight
    if len(totals) > MAX_TERMS:
        raise NotDerivable("it splits into too many cases")
    return [replace(term, weight=weight) for term, weight in totals.items() if weight]


def by_record(terms: Iterable[Term], why_not: str) -> list[Term]:
    """The same dataset as terms in which a record names every vertex, so that it arises in one way each."""
    summed = combine(part for term in terms for part in sum_out(term))
    if any(len(term.record.vertices) < term.size for term in summed):
        raise NotDerivable(why_not)
    return summed


def weight_at(terms: Iterable[Term], host: Term, record: Symbol, why_not: str) -> Formula:
    """The weight that terms from `by_record` give to a record made of the host's vertices."""
    total = ZERO
    for term in terms:
        found = match(term.record, record)
        if found is None:
            continue
        to = dict(found.vertices)
        same = [(to[own], theirs) for own, theirs in found.vertices]
        if any(to[a] == to[b] for a, b in term.edges | term.distinct):
            continue
        if not all(same_node(host, a, b) for a, b in same):
            continue
        if any(same_node(host, to[a], to[b]) for a, b in sorted(term.edges | term.distinct)):
            continue
        if any(pair(to[a], to[b]) not in host.edges for a, b in term.edges):
            raise NotDerivable(why_not)
        total += term.weight.renamed(to) * all_equal(
            (own.renamed(to), theirs) for own, theirs in found.values
        )
    return total


def same_node(term: Term, a: int, b: int) -> bool:
    if a != b and not term.apart(a, b):
        raise Undecided(pair(a, b))
    return a == b
