"""The measurements that count edges, triangles or squares by their degrees, and the weights to divide out.

A weight can be divided out only if it is exactly the one expected. So what a copy of the pattern adds to each
key, by the plan's derived form, is compared with the formula for many combinations of degrees.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from math import isclose
from typing import NamedTuple

import numpy as np

from wpinq_lab.engine.patterns.form import Form
from wpinq_lab.engine.patterns.pattern import EDGE, standard_form
from wpinq_lab.engine.weighing.tabulate import tabulate_degrees
from wpinq_lab.inference.degrees.lattice import Floats, Ints
from wpinq_lab.records import Record

# Every small degree, and larger ones at even ratios.
_DEGREES = np.unique(np.geomspace(2, 10**7, 200).astype(np.int64))
_COMBINATIONS = 400
# So large that its bucket's number gives the bucket's width exactly.
_HUGE_DEGREE = 2**50

# By a row of degrees and a key.
Added = Mapping[tuple[int, Record], float]


class ByDegree(NamedTuple):
    """A query whose keys are the degrees around a cycle of ``size`` nodes. An edge is a cycle of two."""

    query: str
    size: int
    # From a row of degrees for each corner: how many copies weigh 1 at each of their keys.
    copies_per_unit: Callable[[Floats], Floats]

    def keys(self, degrees: Sequence[int]) -> list[tuple[int, ...]]:
        """An edge adds to both orders of its degrees, and a longer cycle to the least way to read them."""
        orders = [(*way[i:], *way[:i]) for way in (degrees, degrees[::-1]) for i in range(self.size)]
        return orders[:2] if self.size == 2 else [min(orders)]

    def bucket_in(self, form: Form) -> int | None:
        """The width of the buckets of degrees, if the form is this query's."""
        at_huge = [key for _, key in _added_by(form, np.full((1, self.size), _HUGE_DEGREE), layered=False)]
        match at_huge:
            case [(int(number), *_)] if 0 < number <= _HUGE_DEGREE:
                bucket, degrees, wanted = _HUGE_DEGREE // number, _some_degrees(self.size), Counter[Record]()
                for row, copies in enumerate(self.copies_per_unit(degrees.T.astype(float))):
                    for key in self.keys((degrees[row] // bucket).tolist()):
                        wanted[row, key] += 1 / copies
                return bucket if _are_alike(_added_by(form, degrees), wanted) else None
        return None


def _squares_per_unit(x: Floats) -> Floats:
    y = np.roll(x, -1, axis=0)
    ab, bc, cd, da = x**2 * (y - 1) + y**2 * (x - 1)
    return (ab + cd) * (bc + da) / np.maximum(2 * (ab + bc + cd + da), 1)


EDGES = ByDegree("joint_degrees", 2, lambda degrees: 2 + 2 * degrees.sum(axis=0))
TRIANGLES = ByDegree("triangles_by_degree", 3, lambda degrees: (degrees**2).sum(axis=0) / 3)
SQUARES = ByDegree("squares_by_degree with cyclic=True", 4, _squares_per_unit)


def is_triangle_layers(form: Form, widths: Sequence[float]) -> bool:
    degrees = _some_degrees(3)
    sides = 1 / (2 * np.maximum(degrees, np.roll(degrees, 1, axis=1)))[:, :, None]
    layers = 2 * np.clip(sides - (np.cumsum(widths) - widths), 0, widths).sum(axis=1)
    return _are_alike(_added_by(form, degrees), dict(np.ndenumerate(layers)), rounding=1e-15)


def _some_degrees(size: int) -> Ints:
    return np.random.default_rng(0).choice(_DEGREES, (_COMBINATIONS, size))


def _added_by(form: Form, degrees: Ints, layered: bool = True) -> Added:
    """What a cycle with each row's degrees around it adds. Empty if the form counts anything else.

    A term with layers has one for each unit of a weight, so at huge degrees it must be ruled out.
    """
    size = degrees.shape[1]
    cycle, place = standard_form(size, frozenset((i, (i + 1) % size) for i in range(size if size > 2 else 1)))
    terms = form.patterns.get(cycle, [])
    counts_more = form.capped or form.patterns.keys() - {cycle} or (form.sides and size != 3)
    if counts_more or (not layered and any(term.layers is not None for term in [*terms, *form.sides])):
        return {}
    parts = [(terms, cycle, degrees[:, np.argsort(place)])]
    parts += [(form.sides, EDGE, degrees[:, side]) for side in cycle.edges if form.sides]
    added = Counter[tuple[int, Record]]()
    for part in parts:
        for rows, codes, weights, keys in tabulate_degrees(*part):
            for row, code, weight in zip(rows.tolist(), codes.tolist(), weights.tolist(), strict=True):
                added[row, keys[code]] += weight
    return added


def _are_alike(one: Added, other: Added, rounding: float = 0) -> bool:
    return all(
        isclose(one.get(at, 0), other.get(at, 0), rel_tol=1e-6, abs_tol=rounding) for at in {*one, *other}
    )
