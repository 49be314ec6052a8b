"""A plan's terms, sorted by what the kernels must count for them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

from wpinq_lab.engine.patterns.derive import Derived
from wpinq_lab.engine.patterns.shapes import EDGE, MAX_VERTICES, TRIANGLE, VERTEX, Shape, standard_form
from wpinq_lab.engine.patterns.symbols import LAYER, NotDerivable
from wpinq_lab.engine.patterns.terms import Term, combine, sum_out


@dataclass
class Form:
    """A copy of a shape adds each of its terms once per symmetry of the shape."""

    shapes: dict[Shape, list[Term]] = field(default_factory=lambda: defaultdict(list))
    # Terms of an edge, added once for each triangle that the edge is a side of. Triangle terms that read
    # at most two degrees go here, as a table over pairs of degrees is small enough to fill beforehand.
    sides: list[Term] = field(default_factory=list)
    loads: list[Term] = field(default_factory=list)

    @property
    def reads_only_degrees(self) -> bool:
        return not self.sides and not self.loads and set(self.shapes) <= {VERTEX}


def form_of(derived: Derived) -> Form:
    form = Form()
    for term in combine(part for whole in derived.terms for part in sum_out(whole)):
        if term.record.vertices and term.size > 1:
            raise NotDerivable("its records name nodes, so there are as many keys as patterns")
        if term.size > MAX_VERTICES:
            raise NotDerivable(f"its pattern has more than {MAX_VERTICES} nodes")
        if not term.load:
            for copy in _without_repeats(term):
                _file(copy, form)
        elif term.degrees_read():
            raise NotDerivable("it splits a capped sum over common neighbours by degree")
        else:
            form.loads.append(term)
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
    shape, to = standard_form(term.size, term.edges)
    read = sorted(term.degrees_read() - {LAYER})
    if shape == TRIANGLE and len(read) <= 2:
        side = term.numbered(dict.fromkeys([*read, 0, 1, 2]))
        form.sides.append(replace(side, size=EDGE.size, edges=frozenset(EDGE.edges)))
    else:
        form.shapes[shape].append(term.numbered(sorted(range(term.size), key=to.__getitem__)))
