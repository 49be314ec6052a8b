"""A plan's form: its terms, sorted by what must be counted for them.

A term lets two of its vertices land on one node, and numbers them as the query happened to. What can be
counted is copies: distinct nodes, once for all the symmetric ways to lay the pattern on them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

from wpinq_lab.engine.patterns.pattern import EDGE, MAX_VERTICES, TRIANGLE, VERTEX, Pattern, standard_form
from wpinq_lab.engine.patterns.symbols import DEGREE, LAYER, NotDerivable, Trait
from wpinq_lab.engine.patterns.terms import Term, combine, sum_out


@dataclass
class Form:
    """A copy of a pattern adds each of its terms once per symmetry of the pattern."""

    patterns: dict[Pattern, list[Term]] = field(default_factory=dict)
    # Terms of an edge, added once for each triangle that the edge is a side of. Triangle terms that read
    # at most two degrees go here, as a table over pairs of degrees is small enough to fill beforehand.
    sides: list[Term] = field(default_factory=list)
    capped: list[Term] = field(default_factory=list)

    @property
    def reads_only_nodes(self) -> bool:
        """If so, no swap changes the plan's output."""
        return not self.sides and not self.capped and set(self.patterns) <= {VERTEX}

    @property
    def reads_only_pairs(self) -> bool:
        """Whether tables over pairs of degrees give all of it, so that any graph is quick to weigh."""
        return set(self.patterns) <= {VERTEX, EDGE} and not attributes_of(self.patterns.get(EDGE, []))

    @property
    def reads_triangles(self) -> bool:
        return bool(self.sides or self.capped) or TRIANGLE in self.patterns


def traits_of(terms: Iterable[Term]) -> frozenset[Trait]:
    return frozenset(read.trait for term in terms for read in term.readings if read.vertex != LAYER)


def attributes_of(terms: Iterable[Term]) -> frozenset[Trait]:
    return traits_of(terms) - {DEGREE}


def form_of(terms: Iterable[Term]) -> Form:
    form = Form()
    for term in combine(part for whole in terms for part in sum_out(whole)):
        if term.record.vertices and term.size > 1:
            raise NotDerivable("its records name nodes, so there are as many keys as patterns")
        if term.size > MAX_VERTICES:
            raise NotDerivable(f"its pattern has more than {MAX_VERTICES} nodes")
        if not term.capped:
            for copy in _without_repeats(term):
                _file(copy, form)
        elif term.readings:
            raise NotDerivable("it splits a capped sum over common neighbours by degree or attribute")
        else:
            form.capped.append(term)
    return form


def _without_repeats(term: Term) -> Iterator[Term]:
    """Splits by which vertices land on one node, so that in each part none do."""
    for a, b in combinations(range(term.size), 2):
        if not term.apart(a, b):
            yield from _without_repeats(replace(term, distinct=term.distinct | {(a, b)}))
            if same := term.merged([(a, b)]):
                yield from _without_repeats(same)
            return
    yield term


def _file(term: Term, form: Form) -> None:
    pattern, to = standard_form(term.size, term.edges)
    read = sorted(term.vertices_read - {LAYER})
    if pattern == TRIANGLE and len(read) <= 2 and not attributes_of([term]):
        side = term.numbered(dict.fromkeys([*read, 0, 1, 2]))
        form.sides.append(replace(side, size=EDGE.size, edges=frozenset(EDGE.edges)))
    else:
        standard = term.numbered(sorted(range(term.size), key=to.__getitem__))
        form.patterns.setdefault(pattern, []).append(standard)
